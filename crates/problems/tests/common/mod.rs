//! Random data in every layout, and the objective in plain loops.
#![allow(dead_code, unreachable_pub)]

pub mod case;

use problems::faer::Mat;
use problems::sprs::{CsMatI, TriMatI};
use problems::{Loss, OwnedMatrix};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

pub fn uniform(rng: &mut impl Rng, len: usize, size: f64) -> Vec<f64> {
    (0..len).map(|_| size * rng.random_range(-1.0..1.0)).collect()
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

pub fn random_matrix(rng: &mut impl Rng, nrows: usize, ncols: usize, density: f64) -> Mat<f64> {
    Mat::from_fn(nrows, ncols, |_, _| {
        if rng.random_bool(density) { rng.random_range(-1.0..2.0) } else { 0.0 }
    })
}

pub fn sparse(matrix: &Mat<f64>) -> CsMatI<f64, u32, usize> {
    let mut entries = TriMatI::new(matrix.shape());
    for j in 0..matrix.ncols() {
        let rows = (0..matrix.nrows()).filter(|&i| matrix[(i, j)] != 0.0);
        rows.for_each(|i| entries.add_triplet(i, j, matrix[(i, j)]));
    }
    entries.to_csr()
}

pub fn layouts(matrix: &Mat<f64>) -> [OwnedMatrix; 4] {
    [
        OwnedMatrix::Dense(matrix.clone()),
        OwnedMatrix::DenseTransposed(matrix.transpose().to_owned()),
        OwnedMatrix::Sparse(sparse(matrix)),
        OwnedMatrix::Sparse(sparse(matrix).to_csc()),
    ]
}

pub fn scores(matrix: &Mat<f64>, w: &[f64]) -> Vec<f64> {
    (0..matrix.nrows())
        .map(|i| w.iter().enumerate().map(|(j, w)| matrix[(i, j)] * w).sum())
        .collect()
}

/// Noisy targets; labels 0 and 1, with both present, for the logistic loss.
pub fn targets(rng: &mut impl Rng, matrix: &Mat<f64>, loss: Loss) -> Vec<f64> {
    let w = uniform(rng, matrix.ncols(), 2.0 / (matrix.ncols() as f64).sqrt());
    let mut y: Vec<f64> =
        scores(matrix, &w).iter().map(|z| z + rng.random_range(-2.0..2.0)).collect();
    if loss == Loss::Logistic {
        y.iter_mut().for_each(|y| *y = f64::from(*y > 0.0));
        y[..2].copy_from_slice(&[0.0, 1.0]);
    }
    y
}

/// The loss and its derivative.
pub fn loss_of(loss: Loss, z: f64, y: f64) -> (f64, f64) {
    match loss {
        Loss::Logistic => {
            let t = if y == 1.0 { -z } else { z };
            (t.max(0.0) + (-t.abs()).exp().ln_1p(), (1.0 - 2.0 * y) / (1.0 + (-t).exp()))
        }
        Loss::Proportion => (z.exp().ln_1p() - y * z, 1.0 / (1.0 + (-z).exp()) - y),
        Loss::Poisson => (z.exp() - y + if y > 0.0 { y * (y.ln() - z) } else { 0.0 }, z.exp() - y),
        Loss::Gamma => (y / z.exp() - 1.0 - y.ln() + z, 1.0 - y / z.exp()),
        Loss::Tweedie(power) => {
            let (a, b, mean) = (2.0 - power, 1.0 - power, z.exp());
            let value = y.powf(a) / (a * b) - y * mean.powf(b) / b + mean.powf(a) / a;
            (value, mean.powf(a) - y * mean.powf(b))
        }
        Loss::Huber(delta) if (z - y).abs() > delta => {
            (delta * ((z - y).abs() - delta / 2.0), delta.copysign(z - y))
        }
        _ => ((z - y) * (z - y) / 2.0, z - y),
    }
}

/// The summed loss, its gradient, and its derivative in the intercept.
pub fn plain(
    loss: Loss,
    matrix: &Mat<f64>,
    y: &[f64],
    w: &[f64],
    intercept: f64,
) -> (f64, Vec<f64>, f64) {
    let rows: Vec<_> =
        scores(matrix, w).iter().zip(y).map(|(z, &y)| loss_of(loss, z + intercept, y)).collect();
    let gradient =
        (0..w.len()).map(|j| rows.iter().enumerate().map(|(i, row)| matrix[(i, j)] * row.1).sum());
    (rows.iter().map(|row| row.0).sum(), gradient.collect(), rows.iter().map(|row| row.1).sum())
}

pub const LOSSES: [Loss; 3] = [Loss::Squared, Loss::Logistic, Loss::Huber(0.5)];
