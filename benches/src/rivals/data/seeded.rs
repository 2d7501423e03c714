//! Seeded tables with a few true columns, after Friedman, Hastie and Tibshirani (2010).

use std::f64::consts::TAU;

use problems::faer::Mat;
use problems::sprs::TriMatI;
use problems::{Loss, OwnedMatrix};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Data;

/// The columns with a coefficient other than 0, for each class.
const TRUE_COLUMNS: usize = 10;
/// The deviation of the noise of a squared loss, where that of the true scores is 1.
const NOISE: f64 = 1.0 / 3.0;
/// The deviation of the true scores of classes.
const SEPARATION: f64 = 2.0;
const CLASSES: usize = 5;

/// A dense table in which every two columns have this correlation.
pub(in crate::rivals) fn dense(loss: Loss, shape: (usize, usize), correlation: f64) -> Data {
    let ((nrows, ncols), rng) = (shape, &mut ChaCha8Rng::seed_from_u64(1));
    let shared: Vec<f64> = (0..nrows).map(|_| correlation.sqrt() * normal(rng)).collect();
    let matrix =
        Mat::from_fn(nrows, ncols, |i, _| shared[i] + (1.0 - correlation).sqrt() * normal(rng));
    let matrix = OwnedMatrix::Dense(matrix);
    let targets = targets(rng, loss, &matrix);
    Data::new(loss, matrix, targets)
}

/// A sparse table, stored by rows. With a skew above 1 its first columns are the fullest, as with words.
pub(in crate::rivals) fn sparse(
    loss: Loss,
    shape: (usize, usize),
    draws_a_row: usize,
    skew: i32,
) -> Data {
    let ((nrows, ncols), rng) = (shape, &mut ChaCha8Rng::seed_from_u64(1));
    let mut entries = TriMatI::new(shape);
    for i in (0..nrows).flat_map(|i| std::iter::repeat_n(i, draws_a_row)) {
        entries.add_triplet(
            i,
            (ncols as f64 * rng.random::<f64>().powi(skew)) as usize,
            normal(rng),
        );
    }
    let matrix = OwnedMatrix::Sparse(entries.to_csr());
    let targets = targets(rng, loss, &matrix);
    Data::new(loss, matrix, targets)
}

fn targets(rng: &mut impl Rng, loss: Loss, matrix: &OwnedMatrix) -> Vec<f64> {
    let outputs = if loss == Loss::Multinomial { CLASSES } else { 1 };
    let scores: Vec<_> = (0..outputs).map(|k| true_scores(matrix, k * TRUE_COLUMNS)).collect();
    let row = |i: usize| scores.iter().map(|scores| scores[i]).collect::<Vec<_>>();
    (0..matrix.shape().0).map(|i| draw(rng, loss, &row(i))).collect()
}

/// Of coefficients that fall and alternate in sign, scaled to a mean square of 1.
fn true_scores(matrix: &OwnedMatrix, first: usize) -> Vec<f64> {
    let term = |i, j: usize| (-0.9f64).powi(j as i32) * matrix.get(i, first + j).unwrap_or(0.0);
    let scores: Vec<f64> =
        (0..matrix.shape().0).map(|i| (0..TRUE_COLUMNS).map(|j| term(i, j)).sum()).collect();
    let size = (scores.iter().map(|z| z * z).sum::<f64>() / scores.len() as f64).sqrt();
    scores.iter().map(|z| z / size).collect()
}

fn draw(rng: &mut impl Rng, loss: Loss, scores: &[f64]) -> f64 {
    let z = scores[0];
    match loss {
        Loss::Logistic => class(rng, &[0.0, z]),
        Loss::Multinomial => class(rng, scores),
        Loss::Poisson => count(rng, z.exp()),
        Loss::Gamma => z.exp() * (exponential(rng) + exponential(rng)) / 2.0,
        // A sum of a Poisson number of exponential amounts has the power 1.5.
        Loss::Tweedie(_) => {
            let root = (z / 2.0).exp();
            (0..count(rng, root) as usize).fold(0.0, |sum, _| sum + root * exponential(rng))
        }
        _ => z + NOISE * normal(rng),
    }
}

/// The greatest score after Gumbel noise has the softmax's distribution.
fn class(rng: &mut impl Rng, scores: &[f64]) -> f64 {
    let noisy = scores.iter().map(|z| SEPARATION * z - exponential(rng).ln());
    noisy.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |best| best.0 as f64)
}

fn count(rng: &mut impl Rng, mean: f64) -> f64 {
    let arrivals = std::iter::successors(Some(0.0), |time| Some(time + exponential(rng)));
    arrivals.skip(1).take_while(|&time| time < mean).count() as f64
}

fn exponential(rng: &mut impl Rng) -> f64 {
    -(1.0 - rng.random::<f64>()).ln()
}

fn normal(rng: &mut impl Rng) -> f64 {
    (2.0 * exponential(rng)).sqrt() * (TAU * rng.random::<f64>()).cos()
}
