//! The logistic loss of a share `y` from 0 to 1: `ln(1 + eᶻ) − y·z`.

use estimate_core::{InputError, vector};
use qd::Quad;

use super::logistic::Logistic;
use super::{Bend, Cuts, Family, Nature, Rows, Tails, Targets, smooth};
use crate::Error;
use crate::elementary::{exp_without_overflow, ln_1p_of_fraction};

#[derive(Debug)]
pub(super) struct Proportion;

/// The loss and two derivatives.
#[inline(always)]
fn at(z: f64, y: f64) -> [f64; 3] {
    let small = exp_without_overflow(-z.abs());
    let (lesser, against) = (small / (1.0 + small), if z > 0.0 { 1.0 - y } else { y });
    let slope = if z > 0.0 { against - lesser } else { lesser - against };
    [ln_1p_of_fraction(small) + against * z.abs(), slope, lesser * (1.0 - lesser)]
}

/// Whether targets can only be meant as shares: they lie from 0 to 1, and are more than two labels.
pub(super) fn are_proportions(targets: &[f64]) -> bool {
    let Some(&first) = targets.first() else { return false };
    let second = targets.iter().copied().find(|&y| y != first).unwrap_or(first);
    vector::sum([targets], move |[y]| f64::from((y != first) & (y != second))) > 0.0
        && targets.iter().all(|y| (0.0..=1.0).contains(y))
}

impl Family for Proportion {
    fn validate(&self) -> Result<(), InputError> {
        Ok(())
    }

    fn nature(&self) -> Nature {
        Nature { bend: Bend::Smooth, largest_curvature: 0.25, least_mistake: None }
    }

    fn mean(&self, prediction: f64) -> f64 {
        Logistic.mean(prediction)
    }

    fn is_of_residual(&self) -> bool {
        false
    }

    fn quadratic_range(&self) -> f64 {
        0.0
    }

    fn objection(&self, target: f64) -> Option<&'static str> {
        (!(0.0..=1.0).contains(&target)).then_some("from 0 to 1")
    }

    fn encode(&self, _: &mut [f64]) -> Result<Option<Vec<f64>>, InputError> {
        Ok(None)
    }

    fn fit_null(&self, targets: &mut Targets) -> Result<(), Error> {
        let terms = [&targets.values[..], &targets.weights];
        let sides =
            [vector::sum(terms, |[y, w]| w * y), vector::sum(terms, |[y, w]| w * (1.0 - y))];
        targets.set_odds(sides)
    }

    fn value_and_slopes(&self, rows: Rows<'_>, z: &[f64], slopes: &mut [f64]) -> f64 {
        let terms = [z, rows.targets, rows.weights];
        vector::assign(
            slopes,
            terms,
            #[inline(always)]
            |[z, y, weight]| weight * at(z, y)[1],
        );
        vector::sum(
            terms,
            #[inline(always)]
            |[z, y, weight]| weight * at(z, y)[0],
        )
    }

    fn slope_along(&self, rows: Rows<'_>, z: &[f64], steps: &[f64], length: f64) -> f64 {
        vector::sum(
            [z, steps, rows.targets, rows.weights],
            #[inline(always)]
            move |[z, d, y, weight]| weight * d * at(z + length * d, y)[1],
        )
    }

    fn curvatures(&self, rows: Rows<'_>, z: &[f64], _: &[f64], damping: f64, out: &mut [f64]) {
        vector::assign(
            out,
            [z, rows.weights],
            #[inline(always)]
            move |[z, weight]| weight * (at(z, 0.0)[2] + damping / (4.0 + z * z) + 1e-30),
        );
    }

    fn divergence(&self, rows: Rows<'_>, z: &[f64], steps: &[f64]) -> f64 {
        Logistic.divergence(rows, z, steps)
    }

    fn shrinking_cost(&self, rows: Rows<'_>, z: &[f64], _: &[f64], cuts: Cuts) -> f64 {
        vector::sum(
            [z, rows.targets, rows.weights],
            #[inline(always)]
            move |[z, y, weight]| weight * smooth::shrinking_cost(at(z, y), cuts),
        )
    }

    fn least_cut(&self, rows: Rows<'_>, _: &[f64], moves: &[f64]) -> f64 {
        smooth::least_cut(rows, moves)
    }

    fn tails(&self, rows: Rows<'_>) -> Option<Tails> {
        let side = |&y: &f64| f64::from(y == 1.0) - f64::from(y == 0.0);
        Some(Tails { sides: rows.targets.iter().map(side).collect(), base: 0.0 })
    }

    fn without_outliers(&self, _: Rows<'_>, _: &[f64]) -> Option<f64> {
        None
    }

    fn exact_origin(&self, _: f64) -> Quad {
        Quad::ZERO
    }

    fn exact_slope(&self, z: Quad, y: f64) -> Quad {
        let nearer = f64::from(z.0 > 0.0);
        let to_nearer = Logistic.exact_slope(z, 2.0 * nearer - 1.0);
        to_nearer.add_accurate(Quad::from(nearer).sub_accurate(y.into()))
    }

    fn exact_curvature(&self, z: f64, y: f64, weight: f64, damping: f64) -> f64 {
        Logistic.exact_curvature(z, y, weight, damping)
    }
}
