//! The penalty along a step, on which coefficients may reach a kink.

use super::{CoefficientPenalty, Piece};

/// The end of its piece that a change takes a coefficient to, or beyond.
#[inline(always)]
pub(in crate::model) fn reached_end([low, high]: Piece, w: f64, change: f64) -> Option<f64> {
    match change {
        _ if change < 0.0 && w + change <= low => Some(low),
        _ if change > 0.0 && w + change >= high => Some(high),
        _ => None,
    }
}

/// The end of the first of these shares of a step that `gains`, with each coefficient stopped at the
/// end of its piece.
pub(in crate::model) fn first_clipped_point(
    (w, pieces): (&[f64], &[Piece]),
    step: &[f64],
    shares: impl IntoIterator<Item = f64>,
    mut gains: impl FnMut(&[f64]) -> bool,
) -> Option<Vec<f64>> {
    let [mut point, mut clipped] = [(); 2].map(|()| vec![0.0; step.len()]);
    let is_found = shares.into_iter().any(|share| {
        for j in 0..step.len() {
            let change = share * step[j];
            (point[j], clipped[j]) = match reached_end(pieces[j], w[j], change) {
                Some(end) => (end, end - w[j]),
                None => (w[j] + change, change),
            };
        }
        gains(&clipped)
    });
    is_found.then_some(point)
}

impl CoefficientPenalty {
    /// The l2 term at `x + length·step`, plus the change of the l1 term from `x`.
    pub(in crate::model) fn value_along(&self, x: &[f64], step: &[f64], length: f64) -> f64 {
        self.sum([x, step], move |term, [w, d]| {
            let moved = w + length * d;
            term.l2 / 2.0 * moved * moved + term.l1 * (moved.abs() - w.abs())
        })
    }

    /// The slope of both terms there.
    pub(in crate::model) fn slope_along(&self, x: &[f64], step: &[f64], length: f64) -> f64 {
        self.sum([x, step], move |term, [w, d]| {
            let moved = w + length * d;
            d * (term.l2 * moved + term.slope_beside(if w == 0.0 { d } else { moved }))
        })
    }

    /// The reciprocal of the length at which a coefficient first reaches a kink.
    pub(in crate::model) fn closing_rate(&self, x: &[f64], step: &[f64]) -> f64 {
        self.max([x, step], |term, [w, d]| {
            let [low, high] = term.piece(w, d);
            if d > 0.0 { d / (high - w) } else { -d / (w - low) }
        })
    }
}
