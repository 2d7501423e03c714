//! Seeded tables for the tests of the steps.

use faer::Mat;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sprs::TriMatI;

use crate::{AsMatrix, Loss, OwnedMatrix};

pub(super) struct Table {
    pub(super) matrix: OwnedMatrix,
    scores: Vec<f64>,
}

impl Table {
    /// Dense columns that share a factor; or sparse ones, of which a few are common, as words are.
    pub(super) fn new(nrows: usize, ncols: usize, per_row: Option<usize>) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(0);
        let mut number = || rng.random_range(-1.0..1.0_f64);
        let matrix = if let Some(per_row) = per_row {
            let mut entries = TriMatI::new((nrows, ncols));
            for row in (0..nrows).flat_map(|row| std::iter::repeat_n(row, per_row)) {
                entries.add_triplet(
                    row,
                    (number().powi(2) * ncols as f64) as usize,
                    1.5 + number(),
                );
            }
            OwnedMatrix::Sparse(entries.to_csr())
        } else {
            let shared: Vec<f64> = (0..nrows).map(|_| number()).collect();
            OwnedMatrix::Dense(Mat::from_fn(nrows, ncols, |row, _| shared[row] + number()))
        };
        let w: Vec<f64> = (0..ncols).map(|j| number() / (1.0 + j as f64).sqrt()).collect();
        let mut scores = matrix.as_matrix().unwrap().multiply(&w).unwrap();
        scores.iter_mut().for_each(|score| *score += number() + number().powi(9) * 5.0);
        Self { matrix, scores }
    }

    pub(super) fn targets(&self, loss: Loss) -> Vec<f64> {
        let target = |&score: &f64| match loss {
            Loss::Logistic => f64::from(score > 0.0),
            Loss::Multinomial => score.round().clamp(-1.0, 1.0),
            Loss::Poisson => (score / 3.0).exp().round(),
            _ => score,
        };
        self.scores.iter().map(target).collect()
    }
}
