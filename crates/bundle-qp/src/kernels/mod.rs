//! Loops shaped so that the compiler vectorises them.

pub(crate) mod lanes;

use alloc::vec::Vec;

pub(crate) use self::lanes::{Lanes, Portable, Quad, with_lanes};
use crate::Error;

pub(crate) fn add_scaled(target: &mut [f64], weight: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += weight * source;
    }
}

/// Writes `start` plus a weighted sum of rows, a strip at a time, whose sums stay in registers.
#[inline(always)]
pub(crate) fn combine<'a>(
    lanes: impl Lanes,
    start: &[f64],
    rows: impl Iterator<Item = (f64, &'a [f64])> + Clone,
    target: &mut [f64],
) {
    match target.len() {
        0..4 => {
            target.copy_from_slice(start);
            rows.for_each(|(weight, row)| add_scaled(target, weight, row));
        }
        4..8 => combine_strips::<1>(lanes, start, rows, target),
        8..16 => combine_strips::<2>(lanes, start, rows, target),
        16..32 => combine_strips::<4>(lanes, start, rows, target),
        _ => combine_strips::<8>(lanes, start, rows, target),
    }
}

#[inline(always)]
fn combine_strips<'a, const QUADS: usize>(
    lanes: impl Lanes,
    start: &[f64],
    rows: impl Iterator<Item = (f64, &'a [f64])> + Clone,
    target: &mut [f64],
) {
    let width = 4 * QUADS;
    for strip in 0..target.len().div_ceil(width) {
        // The last strip overlaps the one before it.
        let first = (strip * width).min(target.len() - width);
        let mut sums = [[0.0; 4]; QUADS];
        sums.as_flattened_mut().copy_from_slice(&start[first..][..width]);
        for (weight, row) in rows.clone() {
            let quads = row[first..][..width].as_chunks().0;
            for k in 0..QUADS {
                sums[k] = lanes.mul_add([weight; 4], quads[k], sums[k]);
            }
        }
        target[first..][..width].copy_from_slice(sums.as_flattened());
    }
}

/// One instruction, where `f64::min` takes several to handle a NaN in `least`.
pub(crate) fn lesser(least: f64, value: f64) -> f64 {
    if value < least { value } else { least }
}

pub(crate) fn greater(greatest: f64, value: f64) -> f64 {
    if value > greatest { value } else { greatest }
}

pub(crate) fn clamp(value: f64, lower: f64, upper: f64) -> f64 {
    lesser(upper, greater(lower, value))
}

pub(crate) fn least(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::INFINITY, lesser)
}

pub(crate) fn largest_magnitude(values: &[f64]) -> f64 {
    values
        .iter()
        .fold(0.0, |largest, value| if value.abs() > largest { value.abs() } else { largest })
}

/// Scales non-negative weights to a total. Returns false, and changes nothing, if all are zero.
#[inline]
pub(crate) fn normalise(weights: &mut [f64], total: f64) -> bool {
    let present: f64 = weights.iter().sum();
    if present == total {
        return true;
    }
    if present.is_normal() {
        weights.iter_mut().for_each(|weight| *weight = *weight / present * total);
        return true;
    }
    let largest = largest_magnitude(weights);
    if largest == 0.0 {
        return false;
    }
    weights.iter_mut().for_each(|weight| *weight /= largest);
    let sum: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight = *weight / sum * total);
    true
}

/// An empty vector with room for `capacity × columns` items, or an error where `Vec` would abort.
pub(crate) fn reserve<T>(capacity: usize, columns: usize) -> Result<Vec<T>, Error> {
    let mut storage = Vec::new();
    storage
        .try_reserve_exact(capacity.saturating_mul(columns))
        .map_err(|_| Error::OutOfMemory { capacity })?;
    Ok(storage)
}
