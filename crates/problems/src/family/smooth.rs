//! Dual costs of a loss whose third derivative is never larger than its second, `h`.
//!
//! Such a loss takes every slope within `h` of its present one, and a dual value that is `t·h` away
//! adds at most `t²·h` to a duality gap (Bach, "Self-concordant analysis for logistic regression",
//! 2010).

use estimate_core::vector;

use super::{Cuts, Rows};

/// The largest move of a prediction that a dual point may follow. A Newton step along a direction
/// without a minimum moves some prediction by 1 or more.
pub(super) const LARGEST_MOVE: f64 = 0.25;

/// For one row's loss and two derivatives. The loss is at least 0, so convexity gives a second bound.
#[inline(always)]
pub(super) fn shrinking_cost([value, slope, curvature]: [f64; 3], cuts: Cuts) -> f64 {
    let cut = cuts.of(slope);
    let change = (cut * slope).abs();
    let (by_squares, by_convexity) = (change * (change / curvature), cut * value);
    if change <= curvature && by_squares < by_convexity { by_squares } else { by_convexity }
}

pub(super) fn least_cut(rows: Rows<'_>, moves: &[f64]) -> f64 {
    let is_far =
        |[d, weight]: [f64; 2]| if weight == 0.0 || d.abs() <= LARGEST_MOVE { 0.0 } else { 1.0 };
    vector::max([moves, rows.weights], is_far)
}
