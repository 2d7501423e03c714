//! Half the square of the residual.

use estimate_core::{InputError, vector};
use qd::Quad;

use super::{Bend, Cuts, Family, Nature, Rows, Tails, Targets};
use crate::Error;

#[derive(Debug)]
pub(super) struct Squared;

impl Family for Squared {
    fn validate(&self) -> Result<(), InputError> {
        Ok(())
    }

    fn nature(&self) -> Nature {
        Nature { bend: Bend::Constant, largest_curvature: 1.0, least_mistake: None }
    }

    fn mean(&self, prediction: f64) -> f64 {
        prediction
    }

    fn is_of_residual(&self) -> bool {
        true
    }

    fn quadratic_range(&self) -> f64 {
        f64::INFINITY
    }

    fn objection(&self, _: f64) -> Option<&'static str> {
        None
    }

    fn encode(&self, _: &mut [f64]) -> Result<Option<Vec<f64>>, InputError> {
        Ok(None)
    }

    fn fit_null(&self, targets: &mut Targets) -> Result<(), Error> {
        if targets.has_intercept {
            // Relative to one target, so that equal targets cancel exactly.
            let Targets { values, weights, total_weight, .. } = &*targets;
            let base = values[weights.iter().position(|&w| w > 0.0).unwrap_or(0)];
            targets.shift_by(
                base + vector::sum([values, weights], move |[y, w]| w * (y - base)) / total_weight,
            );
            targets.intercept =
                vector::dot(&targets.values, &targets.weights) / targets.total_weight;
        }
        targets.check_spread()
    }

    fn value_and_slopes(&self, rows: Rows<'_>, z: &[f64], slopes: &mut [f64]) -> f64 {
        vector::assign(slopes, [z, rows.targets, rows.weights], |[z, y, weight]| weight * (z - y));
        vector::sum([z, rows.targets, slopes], |[z, y, slope]| slope * ((z - y) / 2.0))
    }

    fn slope_along(&self, rows: Rows<'_>, z: &[f64], steps: &[f64], length: f64) -> f64 {
        let terms = [z, steps, rows.targets, rows.weights];
        vector::sum(terms, move |[z, d, y, weight]| weight * d * (z + length * d - y))
    }

    fn curvatures(&self, rows: Rows<'_>, _: &[f64], _: &[f64], _: f64, out: &mut [f64]) {
        out.copy_from_slice(rows.weights);
    }

    fn divergence(&self, rows: Rows<'_>, _: &[f64], steps: &[f64]) -> f64 {
        vector::sum([steps, rows.weights], |[d, weight]| weight * d * (d / 2.0))
    }

    fn shrinking_cost(&self, rows: Rows<'_>, z: &[f64], slopes: &[f64], cuts: Cuts) -> f64 {
        vector::sum([z, slopes, rows.targets], move |[z, slope, y]| {
            cuts.of(slope) * slope * (cuts.of(slope) * (z - y) / 2.0)
        })
    }

    fn least_cut(&self, _: Rows<'_>, _: &[f64], _: &[f64]) -> f64 {
        0.0
    }

    fn tails(&self, _: Rows<'_>) -> Option<Tails> {
        None
    }

    fn without_outliers(&self, _: Rows<'_>, _: &[f64]) -> Option<f64> {
        None
    }

    fn exact_origin(&self, target: f64) -> Quad {
        Quad::from(-target)
    }

    fn exact_slope(&self, residual: Quad, _: f64) -> Quad {
        residual
    }

    fn exact_curvature(&self, _: f64, _: f64, weight: f64, _: f64) -> f64 {
        weight
    }
}
