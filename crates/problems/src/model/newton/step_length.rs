//! A search along a Newton step that needs no product with the matrix.
//!
//! A full step can overshoot far, where it flips rows whose curvature was all but 0, and early
//! steps are often too short. Backtracking by halves would take several times the iterations.

use design_matrix::threads::chunks;
use estimate_core::{Penalty, vector};

use crate::LinearLoss;
use crate::model::penalty::CoefficientPenalty;

/// A length is good enough once the slope is this share of the first.
const FLAT: f64 = 0.05;
/// The whole step is worth more slope, since it keeps the exact zeros that it found.
const FLAT_AT_WHOLE: f64 = 0.2;
const CHUNK: usize = 256;
const LONGEST: f64 = 8.0;
const MOST_TRIALS: usize = 20;

/// The objective along `x + length·step`, where the oracle has settled at `x`.
pub(super) struct Ray<'a> {
    pub(super) oracle: &'a LinearLoss<'a>,
    pub(super) penalty: &'a CoefficientPenalty,
    pub(super) x: &'a [f64],
    pub(super) step: &'a [f64],
    /// The change of the predictions.
    pub(super) image: &'a [f64],
}

impl Ray<'_> {
    /// The length near the minimum, by regula falsi with bisection as a safeguard.
    pub(super) fn best_length(&self) -> f64 {
        let first = vector::dot(&self.oracle.slopes, self.image) + self.penalty_slope(1e-300);
        let (mut low, mut high, mut length) = ((0.0, first), None, 1.0);
        let longest =
            if self.penalty.is_zero() { LONGEST } else { self.first_kink().clamp(1.0, LONGEST) };
        for trial in 0..MOST_TRIALS {
            let slope = self.slope(length);
            // Past a sharp bend the slope can be small although the objective has risen.
            let has_fallen = || {
                slope <= 0.0
                    || self.change(length) <= 0.1 * length * first + 1e-12 * self.oracle.value
            };
            let flat = if trial == 0 && slope > 0.0 && !self.penalty.is_zero() {
                FLAT_AT_WHOLE
            } else {
                FLAT
            };
            if first >= 0.0
                || (slope.abs() <= -flat * first && has_fallen())
                || (slope < 0.0 && length >= longest)
            {
                return length;
            }
            if slope < 0.0 {
                low = (length, slope);
            } else {
                high = Some((length, slope));
            }
            length = match high {
                // A flat end says little about where the bend is.
                Some((end, rise)) if rise < -FLAT * first && !has_fallen() => {
                    f64::midpoint(low.0, end)
                }
                Some((end, rise)) => {
                    low.0 + (end - low.0) * within(low.1 / (low.1 - rise), 0.15, 0.85)
                }
                None => {
                    (length * within(1.0 + 1.5 * slope / (first - slope), 1.1, 3.0)).min(longest)
                }
            };
        }
        length
    }

    /// The objective's slope from the left.
    fn slope(&self, length: f64) -> f64 {
        self.oracle.family.slope_along(self.oracle.rows(), &self.oracle.image, self.image, length)
            + self.penalty_slope(length * (1.0 - 1e-9))
    }

    fn change(&self, length: f64) -> f64 {
        let (mut z, mut slopes) = ([0.0; CHUNK], [0.0; CHUNK]);
        let mut change = self.penalty.value_along(self.x, self.step, length) - self.oracle.value;
        for rows in chunks(self.image.len(), CHUNK) {
            let (z, slopes, image) =
                (&mut z[..rows.len()], &mut slopes[..rows.len()], &self.image[rows.clone()]);
            vector::assign(z, [&self.oracle.image[rows.clone()], image], move |[z, d]| {
                z + length * d
            });
            change += self.oracle.family.value_and_slopes(self.oracle.rows().part(rows), z, slopes);
        }
        change
    }

    fn penalty_slope(&self, length: f64) -> f64 {
        self.penalty.slope_along(self.x, self.step, length)
    }

    /// Just short of where a coefficient would reach 0.
    fn first_kink(&self) -> f64 {
        0.99 / self.penalty.closing_rate(self.x, self.step)
    }
}

/// Unlike `clamp`, this turns NaN into the lower end.
fn within(value: f64, low: f64, high: f64) -> f64 {
    value.max(low).min(high)
}
