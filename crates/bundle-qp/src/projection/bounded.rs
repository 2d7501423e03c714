//! The projection under bounds: `xᵢ = clamp(pointᵢ − θ)`, for the `θ` that gives the total.

use crate::kernels::{self, clamp};
use crate::region::{Bounded, Region};

/// Passes after which every other one bisects the bits of the bracket, which ends within 128 more.
const NEWTON_PASSES: usize = 12;
/// Where entries dwarf the bounds, `θ` is sought again as an offset from the entry nearest to it.
/// The first such entry may be a neighbour of the right one in the last bit.
const ORIGINS: usize = 3;

pub(crate) fn onto_bounded(point: &[f64], region: Bounded, projection: &mut [f64]) {
    let mut origin = 0.0;
    for _ in 0..ORIGINS {
        let offset = find_offset(point, origin, region, projection);
        if offset.abs() <= region.mass(projection) {
            break;
        }
        let distance = |entry: &&f64| (**entry - origin - offset).abs();
        let nearest = point.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        match nearest {
            Some(&nearest) if nearest != origin => origin = nearest,
            _ => break,
        }
    }
    region.restore_total(projection);
}

/// Finds `θ − origin` by Newton's method within a bracket, and leaves its point in `x`.
fn find_offset(point: &[f64], origin: f64, region: Bounded, x: &mut [f64]) -> f64 {
    let (mut low, mut high) = bracket(point, origin, region);
    let mut offset = clamp(0.0, low, high);
    for pass in 0.. {
        let (mut excess, mut mass, mut inside) = (-region.total, 0.0, 0_usize);
        for ((weight, entry), (lower, upper)) in x.iter_mut().zip(point).zip(region.bounds()) {
            *weight = clamp((entry - origin) - offset, lower, upper);
            (excess, mass) = (excess + *weight, mass + weight.abs());
            inside += usize::from((lower < *weight) & (*weight < upper));
        }
        let newton = offset + excess / inside as f64;
        if excess.abs() <= 4.0 * f64::EPSILON * f64::min(mass, f64::MAX) || newton == offset {
            break;
        }
        (low, high) = if excess > 0.0 { (offset, high) } else { (low, offset) };
        let is_patient = pass < NEWTON_PASSES;
        let guesses = [
            (is_patient || pass % 2 == 0).then_some(newton),
            is_patient.then_some(low.midpoint(high)),
            Some(halfway_in_bits(low, high)),
        ];
        match guesses.into_iter().flatten().find(|&guess| low < guess && guess < high) {
            Some(guess) => offset = guess,
            None => break,
        }
    }
    offset
}

/// Offsets so far beyond the entries that any variable alone would make up the total.
fn bracket(point: &[f64], origin: f64, region: Bounded) -> (f64, f64) {
    let smallest: f64 = region.smallest_weights().map(f64::abs).sum();
    let margin = 2.0 * (smallest + region.total.abs());
    let greatest = point.iter().copied().fold(f64::NEG_INFINITY, kernels::greater);
    let (low, high) = (kernels::least(point) - origin - margin, greatest - origin + margin);
    (low.next_down().max(f64::MIN), high.next_up().min(f64::MAX))
}

/// The number with as many others between it and `low` as between it and `high`.
fn halfway_in_bits(low: f64, high: f64) -> f64 {
    let rank = |value: f64| value.abs().to_bits() as i64 * if value < 0.0 { -1 } else { 1 };
    let middle = rank(low).midpoint(rank(high));
    f64::from_bits(middle.unsigned_abs()).copysign(middle as f64)
}
