//! The logistic loss of two classes, whose targets are ±1.

use std::f64::consts::LN_2;

use estimate_core::{InputError, check, vector};
use qd::Quad;

use super::{Bend, Cuts, Family, Nature, Rows, Tails, Targets, smooth};
use crate::Error;
use crate::elementary::{exp_without_overflow, ln_1p_of_fraction};

#[derive(Debug)]
pub(super) struct Logistic;

impl Family for Logistic {
    fn validate(&self) -> Result<(), InputError> {
        Ok(())
    }

    fn nature(&self) -> Nature {
        Nature { bend: Bend::Smooth, largest_curvature: 0.25, least_mistake: Some(LN_2) }
    }

    fn mean(&self, prediction: f64) -> f64 {
        (1.0 + (-prediction).exp()).recip()
    }

    fn is_of_residual(&self) -> bool {
        false
    }

    fn quadratic_range(&self) -> f64 {
        0.0
    }

    fn objection(&self, _: f64) -> Option<&'static str> {
        None
    }

    fn encode(&self, labels: &mut [f64]) -> Result<Option<Vec<f64>>, InputError> {
        let check = |label: &f64| {
            check::range("a label", *label, [-1.0, 0.0, 1.0].contains(label), "1, 0 or -1")
        };
        labels.iter().try_for_each(check)?;
        make_signs(labels, 1.0);
        Ok(None)
    }

    fn fit_null(&self, targets: &mut Targets) -> Result<(), Error> {
        let positive = positive_label(&targets.values, targets.positive_label)?;
        make_signs(&mut targets.values, positive);
        let terms = [&targets.values[..], &targets.weights];
        let weight_of =
            |sign: f64| vector::sum(terms, move |[y, w]| if y == sign { w } else { 0.0 });
        let sides = [weight_of(1.0), weight_of(-1.0)];
        targets.set_odds(sides)
    }

    fn value_and_slopes(&self, rows: Rows<'_>, z: &[f64], slopes: &mut [f64]) -> f64 {
        vector::assign(
            slopes,
            [z],
            #[inline(always)]
            |[z]| exp_without_overflow(-z.abs()),
        );
        let value = vector::sum(
            [z, rows.targets, rows.weights, slopes],
            #[inline(always)]
            |[z, y, weight, small]| weight * softplus(-y * z, small),
        );
        let terms = [z, rows.targets, rows.weights];
        vector::update(slopes, terms, |small, [z, y, weight]| weight * slope(z, y, small));
        value
    }

    fn slope_along(&self, rows: Rows<'_>, z: &[f64], steps: &[f64], length: f64) -> f64 {
        vector::sum(
            [z, steps, rows.targets, rows.weights],
            #[inline(always)]
            move |[z, d, y, weight]| {
                let z = z + length * d;
                weight * d * slope(z, y, exp_without_overflow(-z.abs()))
            },
        )
    }

    fn curvatures(&self, rows: Rows<'_>, z: &[f64], slopes: &[f64], damping: f64, out: &mut [f64]) {
        vector::assign(out, [z, slopes, rows.weights], move |[z, slope, weight]| {
            let p = if weight > 0.0 { slope.abs() / weight } else { 0.0 };
            weight * (p * (1.0 - p).abs() + damping / (4.0 + z * z) + 1e-30)
        });
    }

    fn divergence(&self, rows: Rows<'_>, z: &[f64], steps: &[f64]) -> f64 {
        vector::sum(
            [z, steps, rows.weights],
            #[inline(always)]
            |[z, d, weight]| weight * divergence(z, d),
        )
    }

    /// The lesser of two bounds on the relative entropy between `(1 − cut)·p` and `p`.
    fn shrinking_cost(&self, rows: Rows<'_>, z: &[f64], slopes: &[f64], cuts: Cuts) -> f64 {
        vector::sum(
            [z, slopes, rows.targets, rows.weights],
            #[inline(always)]
            move |[z, slope, y, weight]| {
                let (t, small, cut) = (-y * z, exp_without_overflow(-z.abs()), cuts.of(slope));
                let by_squares = cut * if t < 0.0 { small } else { small.recip() };
                let by_convexity = softplus(t, small);
                cut * weight * if by_squares < by_convexity { by_squares } else { by_convexity }
            },
        )
    }

    fn least_cut(&self, rows: Rows<'_>, _: &[f64], moves: &[f64]) -> f64 {
        smooth::least_cut(rows, moves)
    }

    fn tails(&self, rows: Rows<'_>) -> Option<Tails> {
        Some(Tails { sides: rows.targets.to_vec(), base: 0.0 })
    }

    fn without_outliers(&self, _: Rows<'_>, _: &[f64]) -> Option<f64> {
        None
    }

    fn exact_origin(&self, _: f64) -> Quad {
        Quad::ZERO
    }

    fn exact_slope(&self, z: Quad, y: f64) -> Quad {
        let small = (-z.abs()).exp();
        let mistake = if y * z.0 > 0.0 { small } else { Quad::ONE } / (Quad::ONE + small);
        mistake * Quad::from(-y)
    }

    fn exact_curvature(&self, z: f64, _: f64, weight: f64, _: f64) -> f64 {
        weight * (2.0 * (z / 2.0).cosh()).powi(-2).max(1e-200)
    }
}

/// The label that was named, or else the greater of two.
fn positive_label(labels: &[f64], named: Option<f64>) -> Result<f64, Error> {
    if let Some(label) = named {
        return if labels.contains(&label) { Ok(label) } else { Err(Error::NoSuchLabel { label }) };
    }
    let first = labels[0];
    let second = *labels.iter().find(|&&y| y != first).ok_or(Error::OneClass)?;
    let is_third = move |y: f64| (y != first) & (y != second);
    // Counting has no branch to mispredict on shuffled labels.
    if vector::sum([labels], move |[y]| f64::from(is_third(y))) > 0.0
        && let Some(&third) = labels.iter().find(|&&y| is_third(y))
    {
        return Err(Error::ManyClasses { labels: [first, second, third] });
    }
    Ok(first.max(second))
}

fn make_signs(labels: &mut [f64], positive: f64) {
    vector::update(labels, [], move |y, []| if y == positive { 1.0 } else { -1.0 });
}

/// `ln(1 + eᵗ)`, given `small = e^−|t|`.
#[inline(always)]
fn softplus(t: f64, small: f64) -> f64 {
    (if t < 0.0 { 0.0 } else { t }) + ln_1p_of_fraction(small)
}

#[inline(always)]
fn slope(z: f64, y: f64, small: f64) -> f64 {
    -y * (if y * z > 0.0 { small } else { 1.0 }) / (1.0 + small)
}

/// The divergence is the same for both classes, and under a change of both signs.
#[inline(always)]
fn divergence(z: f64, step: f64) -> f64 {
    let (t, d) = (-z.abs(), if z > 0.0 { -step } else { step });
    let small = exp_without_overflow(t);
    let p = small / (1.0 + small);
    let (h, skew) = (p * (1.0 - p), 1.0 - 2.0 * p);
    let cubic = (1.0 - 6.0 * h) * (1.0 / 24.0) + d * skew * (1.0 - 12.0 * h) * (1.0 / 120.0);
    let series = h * d * d * (0.5 + d * (skew * (1.0 / 6.0) + d * cubic));
    let moved = softplus(t + d, exp_without_overflow(-(t + d).abs()));
    if d.abs() < 1e-2 { series } else { moved - ln_1p_of_fraction(small) - p * d }
}
