//! Loops over vectors, for the inner parts of oracles, penalties and methods.
//!
//! Each loop is compiled for every instruction set and chosen at run time. Sums use a fixed number
//! of partial sums and no fused multiply-add, so they round alike on every processor. A loop runs
//! over its output, or else its first input, and panics if another input is shorter.
//!
//! ```
//! use estimate_core::vector;
//!
//! let (point, weights, mut shrunk) = ([3.0, -0.5], [1.0, 2.0], [0.0; 2]);
//! vector::assign(&mut shrunk, [&point, &weights], |[x, w]| x - x.clamp(-w, w));
//! assert_eq!(vector::sum([&shrunk, &weights], |[x, w]| w * x.abs()), 2.0);
//! ```

use std::array;

use pulp::{Arch, Simd, WithSimd};

/// Enough independent partial sums to hide the latency of an addition.
const LANES: usize = 16;

/// `Σᵢ term(inputs[..][i])`, over the length of the first input.
#[inline]
pub fn sum<const N: usize>(inputs: [&[f64]; N], term: impl Fn([f64; N]) -> f64) -> f64 {
    Arch::new().dispatch(Reduce { inputs, term, join: |a, b| a + b })
}

/// The largest of 0 and the terms. NaN terms are skipped.
#[inline]
pub fn max<const N: usize>(inputs: [&[f64]; N], term: impl Fn([f64; N]) -> f64) -> f64 {
    Arch::new().dispatch(Reduce { inputs, term, join: |a, b| if b > a { b } else { a } })
}

/// `out[i] = entry(out[i], inputs[..][i])`.
#[inline]
pub fn update<const N: usize>(
    out: &mut [f64],
    inputs: [&[f64]; N],
    entry: impl Fn(f64, [f64; N]) -> f64,
) {
    Arch::new().dispatch(Update { out, inputs, entry });
}

/// `out[i] = entry(inputs[..][i])`.
#[inline]
pub fn assign<const N: usize>(
    out: &mut [f64],
    inputs: [&[f64]; N],
    entry: impl Fn([f64; N]) -> f64,
) {
    update(
        out,
        inputs,
        #[inline(always)]
        move |_, values| entry(values),
    );
}

/// `⟨a, b⟩`.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum([a, b], |[a, b]| a * b)
}

/// `out += factor · x`.
pub fn add_scaled(out: &mut [f64], factor: f64, x: &[f64]) {
    update(out, [x], move |out, [x]| out + factor * x);
}

/// `out *= factor`.
pub fn scale(out: &mut [f64], factor: f64) {
    update(out, [], move |out, []| out * factor);
}

/// `out = a − b`.
pub fn difference(out: &mut [f64], a: &[f64], b: &[f64]) {
    assign(out, [a, b], |[a, b]| a - b);
}

/// Whether no value is NaN or infinite.
pub fn all_finite(values: &[f64]) -> bool {
    sum([values], |[value]| value * 0.0) == 0.0
}

/// Zero for numbers so small that arithmetic on them would soon leave the fast, normal range.
#[inline(always)]
pub fn flush(value: f64) -> f64 {
    if value.abs() < 1e-290 { 0.0 } else { value }
}

struct Reduce<'a, const N: usize, T, J> {
    inputs: [&'a [f64]; N],
    term: T,
    join: J,
}

impl<const N: usize, T: Fn([f64; N]) -> f64, J: Fn(f64, f64) -> f64> WithSimd
    for Reduce<'_, N, T, J>
{
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> f64 {
        let Self { inputs, term, join } = self;
        let len = inputs[0].len();
        let mut rest = inputs;
        let mut total = 0.0;
        if len >= LANES {
            let mut partial = [0.0; LANES];
            for _ in 0..len / LANES {
                let mut block = [&[0.0; LANES]; N];
                for (block, rest) in block.iter_mut().zip(&mut rest) {
                    (*block, *rest) = rest.split_first_chunk().expect("inputs of one length");
                }
                for (lane, partial) in partial.iter_mut().enumerate() {
                    *partial = join(*partial, term(array::from_fn(|k| block[k][lane])));
                }
            }
            // Opaque, so that the compiler does not lay the loop out to suit this tail.
            let partial = std::hint::black_box(partial);
            for lane in 0..4 {
                let pair = |at: usize| join(partial[at], partial[at + 4]);
                total = join(total, join(pair(lane), pair(lane + 8)));
            }
        }
        (0..len % LANES).map(|index| term(array::from_fn(|k| rest[k][index]))).fold(total, join)
    }
}

struct Update<'a, const N: usize, F> {
    out: &'a mut [f64],
    inputs: [&'a [f64]; N],
    entry: F,
}

impl<const N: usize, F: Fn(f64, [f64; N]) -> f64> WithSimd for Update<'_, N, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { out, mut inputs, entry } = self;
        for input in &mut inputs {
            *input = &input[..out.len()];
        }
        for (index, out) in out.iter_mut().enumerate() {
            *out = entry(*out, array::from_fn(|k| inputs[k][index]));
        }
    }
}
