//! A safe upper bound on the largest eigenvalue of a positive semidefinite operator.

use estimate_core::vector;
use faer::{Mat, Side};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

use crate::Error;

/// The estimate is taken to be at most this share too low.
const SHORTFALL: f64 = 0.02;
/// The chance, over the random start, that it is lower still.
const RISK: f64 = 1e-10;

/// Lanczos's method from a seeded random start. By a theorem of Kuczyński and Woźniakowski, `k`
/// steps fall short by more than `ε` with probability at most `1.648·√n·exp(−√ε·(2k − 1))`,
/// whatever the spectrum.
pub(super) fn largest_eigenvalue(
    dimension: usize,
    mut apply: impl FnMut(&[f64], &mut [f64]) -> Result<(), Error>,
) -> Result<f64, Error> {
    let exponent = (1.648 * (dimension as f64).sqrt() / RISK).ln();
    let steps = ((exponent / SHORTFALL.sqrt() + 1.0) / 2.0).ceil() as usize;
    let normal = StandardNormal.sample_iter(ChaCha8Rng::seed_from_u64(0));
    let mut current: Vec<f64> = normal.take(dimension).collect();
    let (mut previous, mut next) = (vec![0.0; dimension], vec![0.0; dimension]);
    let (mut diagonal, mut beside) = (Vec::new(), Vec::new());
    let mut length = vector::dot(&current, &current).sqrt();
    for _ in 0..steps.min(2 * dimension) {
        vector::scale(&mut current, length.recip());
        apply(&current, &mut next)?;
        vector::add_scaled(&mut next, -length, &previous);
        let product = vector::dot(&next, &current);
        vector::add_scaled(&mut next, -product, &current);
        length = vector::dot(&next, &next).sqrt();
        diagonal.push(product);
        beside.push(length);
        if !(length.is_normal() && length > 1e-14 * product) {
            break;
        }
        (previous, current, next) = (current, next, previous);
    }
    let entry = |i: usize, j: usize| match i.abs_diff(j) {
        0 => diagonal[i],
        1 => beside[i.min(j)],
        _ => 0.0,
    };
    let eigenvalues =
        Mat::from_fn(diagonal.len(), diagonal.len(), entry).self_adjoint_eigenvalues(Side::Lower);
    let largest = eigenvalues.ok().and_then(|values| values.last().copied());
    Ok(largest.unwrap_or(f64::INFINITY) / (1.0 - SHORTFALL))
}
