//! Loops shaped so that the compiler vectorises them.

use alloc::vec::Vec;

use crate::Error;

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    let (left_chunks, left_tail) = left.as_chunks::<4>();
    let (right_chunks, right_tail) = right[..left.len()].as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (left, right) in left_chunks.iter().zip(right_chunks) {
        for lane in 0..4 {
            sums[lane] += left[lane] * right[lane];
        }
    }
    let tail: f64 = left_tail.iter().zip(right_tail).map(|(a, b)| a * b).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + tail
}

pub(crate) fn add_scaled(target: &mut [f64], weight: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += weight * source;
    }
}

/// Four `add_scaled` in one pass over the target.
#[inline]
pub(crate) fn add_four_scaled(target: &mut [f64], weights: [f64; 4], sources: [&[f64]; 4]) {
    let len = target.len();
    let (a, b, c, d) =
        (&sources[0][..len], &sources[1][..len], &sources[2][..len], &sources[3][..len]);
    for i in 0..len {
        target[i] +=
            (weights[0] * a[i] + weights[1] * b[i]) + (weights[2] * c[i] + weights[3] * d[i]);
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
pub(crate) fn normalise(weights: &mut [f64], total: f64) -> bool {
    let factor = total / weights.iter().sum::<f64>();
    if factor.is_normal() {
        weights.iter_mut().for_each(|weight| *weight *= factor);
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
