//! The penalty along a step, on which coefficients may reach their kink at 0.

use estimate_core::vector;

use super::CoefficientPenalty;

/// Whether a change takes a coefficient to 0 or beyond.
#[inline(always)]
pub(in crate::model) fn crosses(w: f64, change: f64) -> bool {
    (w > 0.0 && w + change <= 0.0) || (w < 0.0 && w + change >= 0.0)
}

/// The first of these shares of a step that `gains`, with each coefficient stopped at its kink.
pub(in crate::model) fn first_clipped_step(
    w: &[f64],
    step: &[f64],
    shares: impl IntoIterator<Item = f64>,
    mut gains: impl FnMut(&[f64]) -> bool,
) -> Option<Vec<f64>> {
    let mut clipped = vec![0.0; step.len()];
    let is_found =
        shares.into_iter().any(|share| {
            vector::assign(&mut clipped, [w, step], move |[w, d]| {
                if crosses(w, share * d) { -w } else { share * d }
            });
            gains(&clipped)
        });
    is_found.then_some(clipped)
}

impl CoefficientPenalty {
    /// The l2 term at `x + length·step`, plus the change of the l1 term from `x`.
    pub(in crate::model) fn value_along(&self, x: &[f64], step: &[f64], length: f64) -> f64 {
        let Self { l1, l2, len, .. } = *self;
        vector::sum([&x[..len], step], move |[w, d]| {
            let moved = w + length * d;
            l2 / 2.0 * moved * moved + l1 * (moved.abs() - w.abs())
        })
    }

    /// The slope of both terms there.
    pub(in crate::model) fn slope_along(&self, x: &[f64], step: &[f64], length: f64) -> f64 {
        let this = *self;
        vector::sum([&x[..self.len], step], move |[w, d]| {
            let moved = w + length * d;
            d * (this.l2 * moved + this.slope_beside(if w == 0.0 { d } else { moved }))
        })
    }

    /// The reciprocal of the length at which a coefficient first reaches 0.
    pub(in crate::model) fn closing_rate(&self, x: &[f64], step: &[f64]) -> f64 {
        vector::max([&x[..self.len], step], |[w, d]| if w == 0.0 { 0.0 } else { -d / w })
    }
}
