//! `exp` and `ln(1 + x)` without branches or tables, so that loops over them vectorise.

use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

/// The range of the series of `exp`.
pub(crate) const SMALL: f64 = LN_2 / 2.0;
/// `ln 2` in two parts; the first has so few digits that its small multiples are exact.
const LN_2_PARTS: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
/// Adding this rounds to an integer and leaves it in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// `1/2!, 1/3!, …, 1/13!`.
const EXP_SERIES: [f64; 12] = {
    let (mut series, mut factorial, mut index) = ([0.0; 12], 1.0, 0);
    while index < 12 {
        factorial *= (index + 2) as f64;
        series[index] = 1.0 / factorial;
        index += 1;
    }
    series
};

/// `1/3, 1/5, …, 1/21`.
const ATANH_SERIES: [f64; 10] = {
    let (mut series, mut index) = ([0.0; 10], 0);
    while index < 10 {
        series[index] = 1.0 / (2 * index + 3) as f64;
        index += 1;
    }
    series
};

/// Horner's rule in `x²` on pairs of terms, which halves the chain of dependent operations.
#[inline(always)]
fn polynomial<const N: usize>(coefficients: [f64; N], x: f64) -> f64 {
    let (square, mut total) = (x * x, coefficients[N - 2] + coefficients[N - 1] * x);
    for pair in (0..N / 2 - 1).rev() {
        total = total * square + (coefficients[2 * pair] + coefficients[2 * pair + 1] * x);
    }
    total
}

/// `eˣ − 1 − x` without cancellation, for `|x| ≤` [`SMALL`].
#[inline(always)]
pub(crate) fn exp_tail(x: f64) -> f64 {
    x * x * polynomial(EXP_SERIES, x)
}

/// `eˣ`, which is infinite above `e⁷⁰⁹`.
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    if x > 709.0 { f64::INFINITY } else { exp_without_overflow(x) }
}

/// `eˣ` for `x ≤ 709`. Below `e⁻⁶⁰⁰` it is 0, which keeps later products out of the slow
/// subnormal range.
#[inline(always)]
pub(crate) fn exp_without_overflow(x: f64) -> f64 {
    let (scale, rest) = reduce(x);
    let value = scale * (1.0 + (rest + exp_tail(rest)));
    if x < -600.0 { 0.0 } else { value }
}

/// A power of 2 and a small rest, with `eˣ = power·e^rest`.
#[inline(always)]
fn reduce(x: f64) -> (f64, f64) {
    let shifted = x * LOG2_E + ROUNDER;
    let power = shifted - ROUNDER;
    let rest = (x - power * LN_2_PARTS[0]) - power * LN_2_PARTS[1];
    (f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52), rest)
}

/// `eˣ`, `eˣ − 1` and `eˣ − 1 − x`, each to a few ulps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Exponential {
    pub(crate) whole: f64,
    pub(crate) growth: f64,
    pub(crate) tail: f64,
}

impl Exponential {
    pub(crate) const OF_ZERO: Self = Self { whole: 1.0, growth: 0.0, tail: 0.0 };
}

/// With the limits of [`exp`].
#[inline(always)]
pub(crate) fn exponential(x: f64) -> Exponential {
    let (scale, rest) = reduce(x);
    let series = exp_tail(rest);
    let within = |value: f64, low: f64| match x {
        _ if x < -600.0 => low,
        _ if x > 709.0 => f64::INFINITY,
        _ => value,
    };
    let growth = within(scale * (rest + series) + (scale - 1.0), -1.0);
    Exponential {
        whole: within(scale * (1.0 + (rest + series)), 0.0),
        growth,
        tail: if x.abs() < SMALL { series } else { growth - x },
    }
}

/// `ln(1 + x)` for `0 ≤ x ≤ 1`.
#[inline(always)]
pub(crate) fn ln_1p_of_fraction(x: f64) -> f64 {
    let (near, base) = if x > SQRT_2 - 1.0 { ((x - 1.0) / 2.0, LN_2) } else { (x, 0.0) };
    let ratio = near / (2.0 + near);
    let square = ratio * ratio;
    base + 2.0 * (ratio + ratio * square * polynomial(ATANH_SERIES, square))
}

/// `ln(1 + x)` for a finite `x` that is at least about 0.
#[inline(always)]
pub(crate) fn ln_1p(x: f64) -> f64 {
    let exponent = (1.0 + x).to_bits() >> 52;
    let power = f64::from_bits(ROUNDER.to_bits() | exponent) - (ROUNDER + 1023.0);
    let fraction = (1.0 + x) * f64::from_bits(2046_u64.wrapping_sub(exponent) << 52) - 1.0;
    let (power, fraction) = if x < 1.0 { (0.0, x) } else { (power, fraction) };
    power * LN_2 + ln_1p_of_fraction(fraction)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ulps(ours: f64, reference: f64) -> u64 {
        ours.to_bits().abs_diff(reference.to_bits())
    }

    #[test]
    fn both_are_within_a_few_ulps_of_the_standard_library() {
        for step in 0..=200_000 {
            let share = f64::from(step) / 200_000.0;
            for x in [share, share.powi(40)] {
                assert!(ulps(exp_without_overflow(-600.0 * x), (-600.0 * x).exp()) <= 2, "{x}");
                assert!(ulps(exp(709.0 * x), (709.0 * x).exp()) <= 2, "{x}");
                assert!(ulps(ln_1p_of_fraction(x), x.ln_1p()) <= 3, "{x}");
                assert!(ulps(ln_1p(1e3 * x), (1e3 * x).ln_1p()) <= 3, "{x}");
            }
        }
        assert_eq!([-601.0, -1e300, f64::NEG_INFINITY].map(exp_without_overflow), [0.0; 3]);
        assert_eq!([710.0, 1e300, f64::INFINITY].map(exp), [f64::INFINITY; 3]);
        assert!(exp_without_overflow(f64::NAN).is_nan());
    }

    #[test]
    fn the_parts_of_an_exponential_keep_their_digits() {
        for x in (-400..=400).map(|step| (f64::from(step) / 100.0).powi(3)) {
            let Exponential { whole, growth, tail } = exponential(x);
            assert!(ulps(whole, x.exp()) <= 2 && ulps(growth, x.exp_m1()) <= 4, "{x}");
            let exact = qd::Quad::from(x).exp().sub_accurate(1.0.into()).sub_accurate(x.into());
            assert!((tail - exact.0).abs() <= 16.0 * f64::EPSILON * exact.0, "{x}");
        }
        assert_eq!([-1e300, 1e300].map(|x| exponential(x).tail), [1e300, f64::INFINITY]);
    }
}
