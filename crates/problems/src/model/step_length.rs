//! A search along a Newton step that needs no product with the matrix.
//!
//! A full step can overshoot far, where it flips rows whose curvature was all but 0, and early
//! steps are often too short. Backtracking by halves would take several times the iterations.

use estimate_core::Penalty;

use crate::Error;
use crate::family::{Bend, Nature};
use crate::model::penalty::CoefficientPenalty;
use crate::oracles::FitObjective;

/// A step that promises less than this share of the objective is where the model is accurate.
pub(super) const SMALL_GAIN: f64 = 1e-4;
/// A length is good enough once the slope is this share of the first.
const FLAT: f64 = 0.05;
/// The whole step is worth more slope, since it keeps the exact zeros that it found.
const FLAT_AT_WHOLE: f64 = 0.2;
/// Early steps are often too short.
const LONGEST: f64 = 8.0;
/// A slope this many times the first has met an exponential wall, and says nothing of where it is.
const WALL: f64 = 1e3;
/// Only ends the search: the guard checks whatever it found.
const MOST_TRIALS: usize = 20;

#[derive(Clone, Copy, Default)]
pub(super) struct LineSearch {
    /// Extra curvature for the rows that have next to none; it rises when steps overshoot.
    damping: Option<f64>,
}

impl LineSearch {
    pub(super) fn damping(&mut self, bend: Bend) -> f64 {
        // Such a loss may start with no row on a curved piece.
        *self.damping.get_or_insert(if bend == Bend::Piecewise { 0.05 } else { 0.0 })
    }

    /// The best length of a step, given the objective and about its slope along the step.
    pub(super) fn length(
        &mut self,
        mut ray: Ray<'_, '_>,
        objective: f64,
        slope: f64,
    ) -> Result<f64, Error> {
        let Nature { bend, largest_curvature, .. } = ray.objective.sums.nature();
        let mut length = 1.0;
        if bend == Bend::Piecewise || (bend == Bend::Smooth && -slope > SMALL_GAIN * objective) {
            let first = ray.aim()?;
            if largest_curvature.is_infinite() && -slope > objective / 2.0 {
                length = ray.stride(objective)?;
            }
            if length == 1.0 {
                length = ray.best_length(first)?;
            }
        }
        self.note(length);
        Ok(length)
    }

    /// Learns from the length that a step had.
    pub(super) fn note(&mut self, length: f64) {
        self.damping = self.damping.map(|damping| match length {
            0.5.. => damping / 5.0,
            _ => (damping.max(1e-3) / length.max(0.03)).min(1.0),
        });
    }
}

/// The objective along `x + length·step`, where the sums have settled at `x`.
pub(super) struct Ray<'a, 's> {
    pub(super) objective: &'a mut FitObjective<'s>,
    /// That of the loss and the l2 term at `x`.
    pub(super) value: f64,
    /// The variables that the rest speaks of, if not all.
    pub(super) set: Option<&'a [usize]>,
    pub(super) penalty: &'a CoefficientPenalty,
    pub(super) x: &'a [f64],
    pub(super) step: &'a [f64],
}

impl Ray<'_, '_> {
    /// Returns the slope at the start.
    fn aim(&mut self) -> Result<f64, Error> {
        let of_loss = match self.set {
            Some(set) => self.objective.aim_on(set, self.step)?,
            None => self.objective.aim(self.step)?,
        };
        Ok(of_loss + self.penalty.slope_along(self.x, self.step, 1e-300))
    }

    /// The longest length that keeps clear of the kinks, or the whole step.
    fn before_kink(&self) -> f64 {
        if self.penalty.is_zero() {
            f64::INFINITY
        } else {
            (0.99 / self.penalty.closing_rate(self.x, self.step)).max(1.0)
        }
    }

    /// The smooth part, plus the change of the rest.
    fn value_at(&mut self, length: f64) -> Result<f64, Error> {
        Ok(self.penalty.value_along(self.x, self.step, length)
            + self.objective.sums.value_along(length)?)
    }

    /// Down an exponential a Newton step gains only a factor of `e`, however far the bottom is. So the
    /// step is doubled for as long as that halves the objective.
    fn stride(&mut self, objective: f64) -> Result<f64, Error> {
        let (longest, of_l1) = (self.before_kink(), objective - self.value);
        let mut at = |length: f64| Ok::<_, Error>(of_l1 + self.value_at(length)?);
        let (mut length, mut least) = (1.0, at(1.0)?);
        while 2.0 * length <= longest
            && let next = at(2.0 * length)?
            && next < least.min(objective) / 2.0
        {
            (length, least) = (2.0 * length, next);
        }
        Ok(length)
    }

    /// The length near the minimum, by regula falsi with bisection as a safeguard.
    fn best_length(&mut self, first: f64) -> Result<f64, Error> {
        let Self { penalty, x, step, .. } = *self;
        let (mut low, mut high, mut length) = ((0.0, first), None, 1.0);
        let longest = self.before_kink().min(LONGEST);
        for trial in 0..MOST_TRIALS {
            // From the left.
            let slope = self.objective.sums.slope_along(length)?
                + penalty.slope_along(x, step, length * (1.0 - 1e-9));
            let flat =
                if trial == 0 && slope > 0.0 && !penalty.is_zero() { FLAT_AT_WHOLE } else { FLAT };
            if first >= 0.0
                || (slope.abs() <= -flat * first && self.has_fallen(length, slope, first)?)
                || (slope < 0.0 && length >= longest)
            {
                break;
            }
            if slope < 0.0 {
                low = (length, slope);
            } else {
                high = Some((length, slope));
            }
            length = match high {
                Some((end, rise)) if rise.is_nan() || rise > -WALL * first => match low.0 {
                    0.0 => end * end.min(0.1),
                    start => (start * end).sqrt(),
                },
                // A flat end says little about where the bend is.
                Some((end, rise))
                    if rise < -FLAT * first && !self.has_fallen(length, slope, first)? =>
                {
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
        Ok(length)
    }

    /// Past a sharp bend the slope can be small although the objective has risen.
    fn has_fallen(&mut self, length: f64, slope: f64, first: f64) -> Result<bool, Error> {
        if slope <= 0.0 {
            return Ok(true);
        }
        let change = self.value_at(length)? - self.value;
        Ok(change <= 0.1 * length * first + 1e-12 * self.value)
    }
}

/// Unlike `clamp`, this turns NaN into the lower end.
fn within(value: f64, low: f64, high: f64) -> f64 {
    value.max(low).min(high)
}
