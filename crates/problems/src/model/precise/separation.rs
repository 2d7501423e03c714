//! Telling a fit without a finite optimum from one with rows that are merely easy.

use std::ops::ControlFlow;

use estimate_core::{Penalty, vector};

use super::Effort;
use super::data::{Data, State};
use super::dependence::{Dependence, Zero};
use crate::family::Tails;

/// A margin beyond which a fitted probability is within `1e-8` of 0 or 1.
pub(in crate::model) const EXTREME_MARGIN: f64 = 18.5;

/// Whether the rows that are not fitted with all but certainty leave a direction free, along which
/// no other row loses. The columns are those that may move, and independent if nothing has a bound.
pub(super) fn is_partly_separable(
    data: &Data<'_>,
    state: &State,
    columns: &[usize],
    effort: &mut Effort<'_>,
) -> ControlFlow<(), bool> {
    let rows = data.rows;
    let Some(tails) = data.family.tails(rows) else { return ControlFlow::Continue(false) };
    let mut weights = rows.weights.to_vec();
    vector::update(&mut weights, [&state.arguments, &tails.sides], |weight, [z, side]| {
        if tails.margin(side, z) > EXTREME_MARGIN { 0.0 } else { weight }
    });
    let mut open: Vec<usize> =
        columns.iter().copied().filter(|&j| data.penalty.term(j).is_open()).collect();
    if data.penalty.has_weight() || open.is_empty() || weights == rows.weights {
        return ControlFlow::Continue(false);
    }
    if weights.iter().all(|&weight| weight == 0.0) || has_one_sided_column(data) {
        return ControlFlow::Continue(true);
    }
    if !data.penalty.is_zero() {
        let factor = effort.factorize(data, open, rows.weights.to_vec(), true)?;
        open = Dependence::new(&factor, Zero::OfData).basis;
    }
    let factor = effort.factorize(data, open, weights, true)?;
    ControlFlow::Continue(match &Dependence::new(&factor, Zero::OfData).null_directions[..] {
        [] => false,
        [direction] => {
            let moves = data.moves(&factor.step(direction, data.matrix.ncols(), |_| None));
            let [up, down] = [1.0, -1.0]
                .map(|sign| vector::max([&moves, &tails.sides], move |[d, side]| sign * side * d));
            up.min(down) <= 1e-6 * up.max(down)
        }
        _ => true,
    })
}

/// The usual cause, which needs no factorisation: a column that speaks for one class only,
/// or for counts of 0.
pub(in crate::model) fn has_one_sided_column(data: &Data<'_>) -> bool {
    let Some(Tails { sides, .. }) = data.family.tails(data.rows) else { return false };
    let mut signs = vec![[false; 2]; data.matrix.ncols()];
    data.matrix.for_each_entry(|row, column, value| {
        if value != 0.0 && data.rows.weights[row] > 0.0 {
            let gain = value * sides[row];
            signs[column] = [signs[column][0] || gain <= 0.0, signs[column][1] || gain >= 0.0];
        }
    });
    (0..signs.len()).any(|j| {
        let [falls, rises] = signs[j];
        falls != rises && data.penalty.term(j).is_open_toward(if rises { 1.0 } else { -1.0 })
    })
}
