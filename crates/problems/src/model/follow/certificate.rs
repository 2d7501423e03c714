//! The duality gap on a working set. It is that of the whole problem once the screen has shown that
//! the same dual point leaves the other coefficients at 0.
//!
//! The dual point is the loss's derivatives `θ`, balanced as in [`DualityGap`](crate::model::duality).
//! Here the balancing takes no pass over the columns: how far it moves `θ` counts as a doubt.

use estimate_core::vector;

use super::Task;
use super::anchor::Drift;
use super::point::Point;
use crate::Error;
use crate::family::Cuts;
use crate::model::columns::Columns;
use crate::model::duality::{ROUNDED_SUM, of_predictions, round_off};
use crate::model::free::{FreeStep, unheld};
use crate::model::penalty::{Balance, CoefficientPenalty, DualPoint};

/// The share of a column's squared norm that allows for the round-off of its spread.
const ROUNDED_SPREAD: f64 = 1e-10;
/// A smaller sum of squares may have lost its terms, and bounds nothing.
const UNDERFLOW: f64 = 1e-280;
/// The backward error of the free variables' step, for each of them.
const ROUNDED_STEP: f64 = 1e-14;

#[derive(Clone, Copy, Debug)]
pub(in crate::model) struct Proof {
    pub(in crate::model) objective: f64,
    pub(in crate::model) gap: f64,
    /// The largest second derivative of a row.
    pub(in crate::model) steepest: f64,
}

/// How far a column's product with the dual point may be from its slope.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Doubt {
    /// For a column of norm 1.
    pub(super) round_off: f64,
    /// For a column of [radius](radius) 1.
    pub(super) moved: f64,
}

impl Doubt {
    pub(super) fn of(self, columns: &Columns, j: usize) -> f64 {
        self.round_off * columns.norms[j] + self.moved * radius(columns, j)
    }

    /// At least all of it, for a column of radius 1.
    pub(super) fn whole(self) -> f64 {
        self.round_off / ROUNDED_SPREAD.sqrt() + self.moved
    }
}

/// At least the norm of a column once it is centred.
pub(super) fn radius(columns: &Columns, j: usize) -> f64 {
    (columns.spreads[j] + ROUNDED_SPREAD * columns.norms[j] * columns.norms[j]).sqrt()
}

/// The working set's coefficients, side by side.
pub(super) struct Certificate {
    penalty: CoefficientPenalty,
    norms: Vec<f64>,
    radii: Vec<f64>,
    w: Vec<f64>,
    correlations: Vec<f64>,
    excesses: Vec<f64>,
    slacks: Vec<f64>,
}

impl Certificate {
    pub(super) fn new(Task { columns, penalty, .. }: &Task<'_, '_>, set: &[usize]) -> Self {
        let penalty = penalty.on(set);
        let set = &set[..penalty.len()];
        let [w, correlations, excesses, slacks] = [(); 4].map(|()| vec![0.0; set.len()]);
        let norms = set.iter().map(|&j| columns.norms[j]).collect();
        let radii = set.iter().map(|&j| radius(columns, j)).collect();
        Self { penalty, norms, radii, w, correlations, excesses, slacks }
    }

    /// About the gap, without work on the rows.
    pub(super) fn estimate(&mut self, task: &Task<'_, '_>, point: &Point) -> f64 {
        for (at, &j) in point.set[..self.w.len()].iter().enumerate() {
            (self.w[at], self.correlations[at]) = (point.x[j], point.slopes[j]);
        }
        self.penalty
            .assign(&mut self.excesses, [&self.correlations], |term, [u]| u.abs() - term.l1);
        let first = if task.penalty.has_free() { 0 } else { self.w.len() };
        let unbalanced = |&j: &usize| {
            let (term, spread) = (task.penalty.term(j), task.columns.spread(j));
            let pull = term.pull(point.x[j], point.slopes[j]).max(0.0);
            if term.is_free() && spread > 0.0 { pull * pull / spread } else { 0.0 }
        };
        let moved = point.set[first..].iter().map(unbalanced).sum::<f64>().sqrt();
        let (doubt, balance) = (Doubt { round_off: 0.0, moved }, Balance::Cut(Cuts::default()));
        // As for the squared loss.
        let of_rows = |cuts: Cuts| Ok(cuts.negative * cuts.negative * point.loss);
        let gap = self.gap((doubt, balance), of_rows).unwrap_or(f64::NAN);
        if (0..self.w.len()).any(|at| !self.penalty.term(at).is_free()) {
            gap
        } else {
            gap + moved * moved
        }
    }

    /// Follows an estimate at the same point. `None` if there is no dual point.
    pub(super) fn prove(
        &mut self,
        task: &mut Task<'_, '_>,
        point: &Point,
        tolerance: f64,
    ) -> Result<Option<(Proof, Doubt)>, Error> {
        let (of_penalty, reach) = (self.penalty.total(&self.w), self.reach());
        let objective = point.loss + of_penalty;
        if let Some(anchor) = &point.anchor {
            let gap = self.by_anchor(task, point, anchor.drift(&point.x, task.columns))?;
            let gap = gap + ROUNDED_SUM * objective;
            return Ok(Some((Proof { objective, gap, steepest: 1.0 }, Doubt::default())));
        }

        let (sums, steepest) = (task.objective.sums.slope_sums()?, task.objective.sums.steepest()?);
        if sums.squares < UNDERFLOW && sums.negative + sums.positive > 0.0 {
            return Ok(None);
        }
        let round_off = round_off(sums.squares);
        let dual = if task.penalty.has_free() || task.penalty.len() < task.columns.norms.len() {
            let Some(dual) = by_step(task, point, round_off, steepest)? else { return Ok(None) };
            dual
        } else {
            let has_intercept = task.objective.centres().is_some();
            let cuts = if has_intercept { sums.balancing_cuts() } else { Cuts::default() };
            let moved = cuts.negative.max(cuts.positive) * sums.squares.sqrt();
            (Doubt { round_off, moved }, Balance::Cut(cuts))
        };
        let rows = &mut task.objective.sums;
        let of_free = point.set[self.w.len()..].iter().filter(|&&j| j < task.columns.norms.len());
        let reach = reach + of_free.map(|&j| point.x[j].abs() * task.columns.norms[j]).sum::<f64>();
        let gap = self.gap(dual, |cuts| rows.shrinking_cost(cuts))?
            + of_predictions(round_off, reach + sums.origins.sqrt(), steepest);
        let is_inflated =
            rows.without_outliers()?.is_some_and(|loss| gap > tolerance * (loss + of_penalty));
        let proof = Proof { objective, gap: gap + ROUNDED_SUM * objective, steepest };
        Ok((!is_inflated).then_some((proof, dual.0)))
    }

    fn reach(&self) -> f64 {
        vector::sum([&self.w, &self.norms], |[w, norm]| w.abs() * norm)
    }

    /// For the squared loss, where an intercept takes from the residuals their mean.
    fn by_anchor(
        &mut self,
        task: &Task<'_, '_>,
        point: &Point,
        drift: Drift,
    ) -> Result<f64, Error> {
        let of_intercept =
            |pull: &f64| pull.abs() / task.columns.total_weight.sqrt() + drift.of_slopes;
        let moved = point.slopes.get(self.w.len()).map_or(0.0, of_intercept);
        let doubt = Doubt { round_off: drift.of_slopes, moved };
        let balance = Balance::Step { decrement: moved * moved, least_cut: 0.0 };
        let loss = point.loss.max(0.0) + drift.of_loss;
        let gap = self.gap((doubt, balance), |cuts| Ok(cuts.negative * cuts.negative * loss))?;
        let reach = self.reach() + drift.reach;
        Ok(gap + drift.of_loss + of_predictions(round_off(2.0 * loss), reach, 1.0))
    }

    fn gap(
        &mut self,
        (Doubt { round_off, moved }, balance): (Doubt, Balance),
        of_rows: impl FnMut(Cuts) -> Result<f64, Error>,
    ) -> Result<f64, Error> {
        let Self { penalty, norms, radii, w, correlations, excesses, slacks } = self;
        vector::assign(slacks, [norms, radii], move |[norm, radius]| {
            round_off * norm + moved * radius
        });
        DualPoint { w, correlations, excesses, slacks, balance }.gap(penalty, of_rows)
    }
}

/// Balances by a Newton step of the variables that have no penalty.
fn by_step(
    Task { objective, columns, penalty }: &mut Task<'_, '_>,
    Point { x, slopes, .. }: &Point,
    round_off: f64,
    steepest: f64,
) -> Result<Option<(Doubt, Balance)>, Error> {
    let at = (&x[..columns.norms.len()], &slopes[..]);
    let set = unheld(penalty, columns, at, |j| 1e3 * round_off * columns.norms[j]);
    let Some(free) = FreeStep::new(objective, columns, set, slopes)? else { return Ok(None) };
    let Balance::Step { decrement, .. } = free.balance else { return Ok(None) };
    let error = ROUNDED_STEP * (free.set.len() + 1) as f64 * free.growth * free.growth;
    let moved = (steepest * decrement).sqrt() * (1.0 + error);
    let doubt = Doubt { round_off: round_off * free.growth, moved };
    let is_held = unheld(penalty, columns, at, |j| doubt.of(columns, j))
        .iter()
        .all(|j| free.set.binary_search(j).is_ok());
    Ok(is_held.then_some((doubt, free.balance)))
}
