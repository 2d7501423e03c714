//! Huber's loss: half the square of the residual up to a threshold, and straight beyond it.

use estimate_core::{InputError, check, vector};
use qd::Quad;

use super::{Bend, Cuts, Family, Nature, Rows, Tails, Targets};
use crate::Error;

/// A residual of this many times the lower quartile is an outlier's.
const OUTLIER: f64 = 100.0;

#[derive(Debug)]
pub(super) struct Huber {
    pub(super) threshold: f64,
}

#[inline(always)]
fn clip(value: f64, limit: f64) -> f64 {
    let below = if value > limit { limit } else { value };
    if below < -limit { -limit } else { below }
}

/// Of a residual of this size.
pub(super) fn loss(size: f64, threshold: f64) -> f64 {
    size.min(threshold) * (size - size.min(threshold) / 2.0)
}

/// The size beyond which a residual is an outlier's, given their lower quartile.
pub(super) fn cap(quartile: f64, threshold: f64) -> f64 {
    OUTLIER * (threshold + quartile)
}

impl Huber {
    /// The root of the derivative, by bisection.
    fn location(&self, Targets { values, weights, .. }: &Targets) -> f64 {
        let (threshold, ends) = (self.threshold, (f64::INFINITY, f64::NEG_INFINITY));
        let weighted = values.iter().zip(weights).filter(|row| *row.1 > 0.0);
        let (mut low, mut high) = weighted.fold(ends, |(l, h), (&y, _)| (l.min(y), h.max(y)));
        // However far out an outlier lies, the end is measured by the threshold.
        let resolution = f64::EPSILON * threshold.min(high - low);
        while high - low > resolution {
            let middle = f64::midpoint(low, high);
            if middle <= low || middle >= high {
                break;
            }
            let pull =
                vector::sum([values, weights], move |[y, w]| w * clip(y - middle, threshold));
            (low, high) = if pull > 0.0 { (middle, high) } else { (low, middle) };
        }
        high
    }
}

impl Family for Huber {
    fn validate(&self) -> Result<(), InputError> {
        check::positive("the Huber threshold", self.threshold)
    }

    fn nature(&self) -> Nature {
        Nature { bend: Bend::Piecewise, largest_curvature: 1.0, least_mistake: None }
    }

    fn mean(&self, prediction: f64) -> f64 {
        prediction
    }

    fn is_of_residual(&self) -> bool {
        true
    }

    fn quadratic_range(&self) -> f64 {
        self.threshold
    }

    fn objection(&self, _: f64) -> Option<&'static str> {
        None
    }

    fn encode(&self, _: &mut [f64]) -> Result<Option<Vec<f64>>, InputError> {
        Ok(None)
    }

    fn fit_null(&self, targets: &mut Targets) -> Result<(), Error> {
        if targets.has_intercept {
            targets.shift_by(self.location(targets));
        }
        targets.check_spread()
    }

    fn value_and_slopes(&self, rows: Rows<'_>, z: &[f64], slopes: &mut [f64]) -> f64 {
        let (limit, terms) = (self.threshold, [z, rows.targets, rows.weights]);
        vector::assign(slopes, terms, move |[z, y, weight]| weight * clip(z - y, limit));
        vector::sum([z, rows.targets, slopes], move |[z, y, slope]| {
            slope * ((z - y) - clip(z - y, limit) / 2.0)
        })
    }

    fn slope_along(&self, rows: Rows<'_>, z: &[f64], steps: &[f64], length: f64) -> f64 {
        let (limit, terms) = (self.threshold, [z, steps, rows.targets, rows.weights]);
        vector::sum(terms, move |[z, d, y, weight]| weight * d * clip(z + length * d - y, limit))
    }

    fn curvatures(&self, rows: Rows<'_>, z: &[f64], _: &[f64], damping: f64, out: &mut [f64]) {
        let limit = self.threshold;
        vector::assign(out, [z, rows.targets, rows.weights], move |[z, y, weight]| {
            let size = (z - y).abs();
            if size > limit { weight * damping.max(1e-10) * limit / size } else { weight }
        });
    }

    fn divergence(&self, rows: Rows<'_>, z: &[f64], steps: &[f64]) -> f64 {
        let limit = self.threshold;
        vector::sum([z, steps, rows.targets, rows.weights], move |[z, d, y, weight]| {
            let (from, to) = (z - y, (z - y) + d);
            let is_inside = from.abs() <= limit && to.abs() <= limit;
            let turn = if is_inside { d } else { clip(to, limit) - clip(from, limit) };
            weight * turn * (turn / 2.0 + (to - clip(to, limit)))
        })
    }

    fn shrinking_cost(&self, rows: Rows<'_>, z: &[f64], slopes: &[f64], cuts: Cuts) -> f64 {
        let limit = self.threshold;
        vector::sum([z, slopes, rows.targets], move |[z, slope, y]| {
            let (clipped, cut) = (clip(z - y, limit), cuts.of(slope));
            cut * slope * (cut * clipped / 2.0 + ((z - y) - clipped))
        })
    }

    fn least_cut(&self, rows: Rows<'_>, curvatures: &[f64], moves: &[f64]) -> f64 {
        let share =
            |[h, d, weight]: [f64; 3]| if weight > 0.0 { (h * d).abs() / weight } else { 0.0 };
        vector::max([curvatures, moves, rows.weights], share) / self.threshold
    }

    fn tails(&self, _: Rows<'_>) -> Option<Tails> {
        None
    }

    fn without_outliers(&self, rows: Rows<'_>, z: &[f64]) -> Option<f64> {
        let residuals = || {
            let terms = z.iter().zip(rows.targets).zip(rows.weights);
            terms.filter(|term| *term.1 > 0.0).map(|((z, y), weight)| ((z - y).abs(), weight))
        };
        let mut sizes: Vec<f64> = residuals().map(|term| term.0).collect();
        let (limit, quarter) = (self.threshold, sizes.len() / 4);
        sizes.first()?;
        let cap = cap(*sizes.select_nth_unstable_by(quarter, f64::total_cmp).1, limit);
        let has_outlier = sizes.iter().any(|&size| size > cap);
        has_outlier
            .then(|| residuals().map(|(size, weight)| weight * loss(size.min(cap), limit)).sum())
    }

    fn exact_origin(&self, target: f64) -> Quad {
        Quad::from(-target)
    }

    fn exact_slope(&self, residual: Quad, _: f64) -> Quad {
        let is_straight = residual.abs() > Quad::from(self.threshold);
        if is_straight { self.threshold.copysign(residual.0).into() } else { residual }
    }

    fn exact_curvature(&self, residual: f64, _: f64, weight: f64, damping: f64) -> f64 {
        let (limit, size) = (self.threshold, residual.abs());
        if size > limit { weight * damping * (limit / size).max(1e-6) } else { weight }
    }
}
