//! Half the unit deviance of a Tweedie distribution, under a log link: Poisson's at the power 1, and
//! the gamma's at 2.
//!
//! With `a = 2 − power`, `b = power − 1` and the argument `r = z − ln y`, it is
//! `yᵃ·((eᵃʳ − 1 − ar)/a + (e⁻ᵇʳ − 1 + br)/b)`. Both terms are at least 0, so large counts cancel
//! nothing. A target of 0 has the argument `z` and the loss `eᵃᶻ/a`. The sums take `yᵃ` as the target.

use estimate_core::{InputError, check, vector};
use pulp::{Arch, Simd, WithSimd};
use qd::Quad;

use super::{Bend, Cuts, Family, Nature, Rows, Tails, Targets, smooth};
use crate::Error;
use crate::elementary::{Exponential, exponential};

/// The rows whose values are held on the stack at once.
const CHUNK: usize = 256;

/// `RISES` and `FALLS` say whether `a` and `b` are positive, which spares the two ends an exponential.
#[derive(Clone, Copy, Debug)]
pub(super) struct Deviance<const RISES: bool, const FALLS: bool> {
    power: f64,
    /// `a` and `b`, and their reciprocals or 0.
    rates: [f64; 2],
    inverses: [f64; 2],
}

/// The loss of one row without its weight, and two derivatives.
struct Local {
    value: f64,
    slope: f64,
    curvature: f64,
}

/// A row without weight counts for nothing, even where its loss overflows.
#[inline(always)]
fn weighted(weight: f64, value: f64) -> f64 {
    if weight > 0.0 { weight * value } else { 0.0 }
}

impl<const RISES: bool, const FALLS: bool> Deviance<RISES, FALLS> {
    pub(super) fn new(power: f64) -> Self {
        let rates = [2.0 - power, power - 1.0];
        Self {
            power,
            rates,
            inverses: rates.map(|rate| if rate > 0.0 { rate.recip() } else { 0.0 }),
        }
    }

    #[inline(always)]
    fn both_ways(self, r: f64) -> [Exponential; 2] {
        [
            if RISES { exponential(self.rates[0] * r) } else { Exponential::OF_ZERO },
            if FALLS { exponential(-self.rates[1] * r) } else { Exponential::OF_ZERO },
        ]
    }

    #[inline(always)]
    fn at(self, r: f64, scale: f64) -> Local {
        let ([up, down], [a, b], [over_a, over_b]) = (self.both_ways(r), self.rates, self.inverses);
        let pick = |of_positive: f64, of_zero: f64| {
            if scale > 0.0 { scale * of_positive } else { of_zero }
        };
        Local {
            value: pick(up.tail * over_a + down.tail * over_b, up.whole * over_a),
            slope: pick(up.growth - down.growth, up.whole),
            curvature: pick(a * up.whole + b * down.whole, a * up.whole),
        }
    }
}

/// The rows' values and slopes in one loop, which share their exponentials.
struct Both<'a, D> {
    this: D,
    inputs: [&'a [f64]; 3],
    outputs: [&'a mut [f64]; 2],
}

impl<const RISES: bool, const FALLS: bool> WithSimd for Both<'_, Deviance<RISES, FALLS>> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { this, inputs: [z, scales, weights], outputs: [values, slopes] } = self;
        let len = values.len();
        let (z, scales, weights) = (&z[..len], &scales[..len], &weights[..len]);
        for (row, slope) in slopes[..len].iter_mut().enumerate() {
            let local = this.at(z[row], scales[row]);
            values[row] = weighted(weights[row], local.value);
            *slope = weighted(weights[row], local.slope);
        }
    }
}

/// `ln Σ factor·e^exponent`, over the terms with a positive factor.
fn log_sum(terms: impl Iterator<Item = (f64, f64)> + Clone) -> f64 {
    let terms = terms.filter(|term| term.0 > 0.0);
    let top = terms.clone().map(|term| term.1).fold(f64::NEG_INFINITY, f64::max);
    top + terms.map(|(factor, exponent)| factor * (exponent - top).exp()).sum::<f64>().ln()
}

impl<const RISES: bool, const FALLS: bool> Family for Deviance<RISES, FALLS> {
    fn validate(&self) -> Result<(), InputError> {
        let is_valid = (1.0..=2.0).contains(&self.power);
        check::range("the Tweedie power", self.power, is_valid, "from 1 to 2")
    }

    fn nature(&self) -> Nature {
        Nature { bend: Bend::Smooth, largest_curvature: f64::INFINITY, least_mistake: None }
    }

    fn mean(&self, prediction: f64) -> f64 {
        prediction.exp()
    }

    fn is_of_residual(&self) -> bool {
        false
    }

    fn quadratic_range(&self) -> f64 {
        f64::INFINITY
    }

    fn objection(&self, target: f64) -> Option<&'static str> {
        match target {
            1e-140..1e140 => None,
            0.0 if RISES => None,
            ..=0.0 if RISES => Some("at least 0"),
            ..=0.0 => Some("positive"),
            _ => Some("from 1e-140 to 1e140"),
        }
    }

    fn encode(&self, targets: &mut [f64]) -> Result<Option<Vec<f64>>, InputError> {
        let origins = targets.iter().map(|&y| if y > 0.0 { -y.ln() } else { 0.0 }).collect();
        if FALLS {
            targets.iter_mut().for_each(|y| *y = y.powf(self.rates[0]));
        }
        Ok(Some(origins))
    }

    fn fit_null(&self, targets: &mut Targets) -> Result<(), Error> {
        let own = self.encode(&mut targets.values)?;
        targets.add_origins(own);
        if let (true, Some(origins)) = (targets.has_intercept, &targets.origins) {
            let rows = || targets.values.iter().zip(&targets.weights).zip(origins);
            let [a, b] = self.rates;
            let of_means = rows().map(|((&s, w), r)| (w * if s > 0.0 { s } else { 1.0 }, a * r));
            targets.intercept =
                log_sum(rows().map(|((s, w), r)| (w * s, -b * r))) - log_sum(of_means);
        }
        if targets.intercept == f64::NEG_INFINITY { Err(Error::AllTargetsZero) } else { Ok(()) }
    }

    fn value_and_slopes(&self, rows: Rows<'_>, z: &[f64], slopes: &mut [f64]) -> f64 {
        let (this, mut values, mut total) = (*self, [0.0; CHUNK], 0.0);
        for (first, slopes) in (0..).step_by(CHUNK).zip(slopes.chunks_mut(CHUNK)) {
            let (len, part) = (slopes.len(), first..first + slopes.len());
            let inputs = [z, rows.targets, rows.weights].map(|all| &all[part.clone()]);
            Arch::new().dispatch(Both { this, inputs, outputs: [&mut values[..len], slopes] });
            total += vector::sum([&values[..len]], |[value]| value);
        }
        total
    }

    fn slope_along(&self, rows: Rows<'_>, z: &[f64], steps: &[f64], length: f64) -> f64 {
        let this = *self;
        vector::sum(
            [z, steps, rows.targets, rows.weights],
            #[inline(always)]
            move |[r, d, scale, weight]| weighted(weight, d * this.at(r + length * d, scale).slope),
        )
    }

    /// The damping adds about the curvature that would take a row back to its target.
    fn curvatures(&self, rows: Rows<'_>, z: &[f64], _: &[f64], damping: f64, out: &mut [f64]) {
        let this = *self;
        vector::assign(
            out,
            [z, rows.targets, rows.weights],
            #[inline(always)]
            move |[r, scale, weight]| {
                let Local { slope, curvature, .. } = this.at(r, scale);
                let extra = damping * slope.abs() / (1.0 + r.abs()) + 1e-30 * scale + 1e-200;
                weighted(weight, curvature + extra)
            },
        );
    }

    fn divergence(&self, rows: Rows<'_>, z: &[f64], steps: &[f64]) -> f64 {
        let (this, [over_a, over_b]) = (*self, self.inverses);
        vector::sum(
            [z, steps, rows.targets, rows.weights],
            #[inline(always)]
            move |[r, d, scale, weight]| {
                let ([up, down], [rise, fall]) = (this.both_ways(r), this.both_ways(d));
                // Where one factor has underflowed the other may overflow.
                let product =
                    |start: f64, tail: f64| if tail < 1e200 { start * tail } else { tail };
                let above = product(up.whole, rise.tail) * over_a;
                let both = scale * (above + product(down.whole, fall.tail) * over_b);
                weighted(weight, if scale > 0.0 { both } else { above })
            },
        )
    }

    fn shrinking_cost(&self, rows: Rows<'_>, z: &[f64], _: &[f64], cuts: Cuts) -> f64 {
        let this = *self;
        vector::sum(
            [z, rows.targets, rows.weights],
            #[inline(always)]
            move |[r, scale, weight]| {
                let Local { value, slope, curvature } = this.at(r, scale);
                weighted(weight, smooth::shrinking_cost([value, slope, curvature], cuts))
            },
        )
    }

    fn least_cut(&self, rows: Rows<'_>, _: &[f64], moves: &[f64]) -> f64 {
        smooth::least_cut(rows, moves)
    }

    /// The margin of a target of 0 is the logarithm of how far its slope is below a typical `yᵃ`.
    fn tails(&self, rows: Rows<'_>) -> Option<Tails> {
        let typical =
            vector::dot(rows.targets, rows.weights) / vector::sum([rows.weights], |[w]| w);
        let side = |&scale: &f64| if scale > 0.0 { 0.0 } else { -self.rates[0] };
        RISES.then(|| Tails {
            sides: rows.targets.iter().map(side).collect(),
            base: if typical > 0.0 { typical.ln() } else { 0.0 },
        })
    }

    fn without_outliers(&self, _: Rows<'_>, _: &[f64]) -> Option<f64> {
        None
    }

    fn exact_origin(&self, target: f64) -> Quad {
        if target > 0.0 { -Quad::from(target).ln() } else { Quad::ZERO }
    }

    fn exact_slope(&self, r: Quad, scale: f64) -> Quad {
        let [a, b] = self.rates.map(Quad::from);
        let up = if RISES { (a * r).exp() } else { Quad::ONE };
        if scale == 0.0 {
            return up;
        }
        up.sub_accurate(if FALLS { (-b * r).exp() } else { Quad::ONE }) * Quad::from(scale)
    }

    fn exact_curvature(&self, r: f64, scale: f64, weight: f64, _: f64) -> f64 {
        weighted(weight, self.at(r, scale).curvature.max(1e-200))
    }
}
