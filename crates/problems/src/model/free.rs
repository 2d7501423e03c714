//! A Newton step of the variables that have no penalty, which makes their slopes vanish in a dual
//! point. That it moves no prediction far also proves that their optimum is finite.

use design_matrix::Gram;
use estimate_core::vector;

use super::columns::Columns;
use super::face::Face;
use super::penalty::{Balance, CoefficientPenalty, MOST_FREE};
use crate::Error;
use crate::oracles::FitObjective;

/// The least curvature of the free variables, as a share of what their columns' norms suggest, at
/// which round-off leaves the step some digits.
const LEAST_CURVATURE: f64 = 1e-11;

pub(super) struct FreeStep {
    pub(super) balance: Balance,
    /// The coefficients that it moves, in rising order.
    pub(super) set: Vec<usize>,
    /// How much an error in their slopes, for columns of norm 1, can grow in another column's.
    pub(super) growth: f64,
    /// The variables that change, in rising order, and their changes.
    moved: Vec<usize>,
    changes: Vec<f64>,
}

/// The free coefficients that no bound holds against their slopes, by a margin of `slack`.
pub(super) fn unheld(
    penalty: &CoefficientPenalty,
    columns: &Columns,
    (w, slopes): (&[f64], &[f64]),
    slack: impl Fn(usize) -> f64,
) -> Vec<usize> {
    let is_unheld = |&j: &usize| {
        let term = penalty.term(j);
        term.is_free() && columns.spreads[j] > 0.0 && term.pull(w[j], slopes[j]) + slack(j) >= 0.0
    };
    // Past the penalty's own coefficients come those that are always free.
    let first = if penalty.has_free() || !penalty.has_weight() { 0 } else { penalty.len() };
    (first..w.len()).filter(is_unheld).collect()
}

/// The factor of a set's Gram matrix, and its least curvature as a share of what rows of this typical
/// curvature would give. `None` if it is too nearly singular.
pub(super) fn regular_factor(
    gram: &Gram,
    set: &[usize],
    columns: &Columns,
    typical: f64,
) -> Option<(Face, f64)> {
    let share = |(at, &j): (usize, &usize)| gram.matrix[(at, at)] / (typical * columns.spreads[j]);
    let mut least = set.iter().enumerate().map(share).fold(1.0, f64::min);
    let mut face = Face::default();
    if !set.is_empty() {
        face.factorize(set, || gram.matrix.clone());
        least *= face.least_curvature(set.iter().copied()).unwrap_or(0.0);
    }
    (least >= LEAST_CURVATURE).then_some((face, least))
}

impl FreeStep {
    /// For these coefficients and any intercept, at the point where the sums have settled. `None` if
    /// their Hessian is too large or too nearly singular.
    pub(super) fn new(
        objective: &mut FitObjective<'_>,
        columns: &Columns,
        set: Vec<usize>,
        gradient: &[f64],
    ) -> Result<Option<Self>, Error> {
        let mut moved = set.clone();
        objective.sums.drop_redundant(&mut moved);
        if moved.len() > 2 * MOST_FREE {
            return Ok(None);
        }
        let typical = objective.sums.measure_curvatures(0.0)?.total / columns.total_weight;
        let gram = objective.gram(&moved)?;
        let Some((face, least)) = regular_factor(&gram, &moved, columns, typical) else {
            return Ok(None);
        };

        let intercept = objective.centres().map(<[f64]>::len);
        let pull = intercept.map_or(0.0, |index| gradient[index]);
        let mut changes: Vec<f64> =
            moved.iter().zip(&gram.drifts).map(|(&j, drift)| drift * pull - gradient[j]).collect();
        face.solve(&mut changes);
        let growth = 1.0 + ((moved.len() + 1) as f64 / least).sqrt();
        if let Some(index) = intercept {
            moved.push(index);
            changes.push(-pull / gram.total - vector::dot(&gram.drifts, &changes));
        }
        let decrement = objective.aim_on(&moved, &changes)?.abs();
        let balance = Balance::Step { decrement, least_cut: objective.sums.least_cut()? };
        Ok(Some(Self { balance, set, growth, moved, changes }))
    }

    /// The change of all `len` variables.
    pub(super) fn step(&self, len: usize) -> Vec<f64> {
        let mut step = vec![0.0; len];
        self.moved.iter().zip(&self.changes).for_each(|(&j, &change)| step[j] = change);
        step
    }

    pub(super) fn proves_finite_optimum(&self) -> bool {
        matches!(self.balance, Balance::Step { least_cut: ..0.5, .. })
    }
}
