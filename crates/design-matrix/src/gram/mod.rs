//! The weighted products of some columns with each other.

mod narrow;
mod packed;

use estimate_core::vector;
use faer::Mat;

use self::packed::{Source, of_packed, over_rows};
use crate::lines::{Lines, SparseLines, typed};
use crate::threads::chunks;
use crate::{Design, cost};

/// `AᵀDA` on a set of columns, for row weights `D`. With an intercept, the columns are taken less
/// their weighted means, which eliminates it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Gram {
    /// The lower triangle, and after [`mirrored`](Self::mirrored) the upper too. Its diagonal is
    /// positive.
    pub matrix: Mat<f64>,
    /// Each column's weighted mean less its centre, or 0 without an intercept. That is how far the
    /// best intercept falls as the column's coefficient rises by 1. If no row has weight, it is only
    /// finite.
    pub drifts: Vec<f64>,
    /// The sum of the weights.
    pub total: f64,
}

impl Design<'_> {
    /// The Gram matrix of these columns, in rising order. An intercept comes with a centre for each
    /// column of the matrix: a value near its mean, which saves digits.
    pub fn gram(&self, set: &[usize], weights: &[f64], centres: Option<&[f64]>) -> Gram {
        self.check_set(set);
        assert_eq!(weights.len(), self.nrows(), "a weight for each row");
        let centres = centres.map(|all| set.iter().map(|&j| all[j]).collect::<Vec<_>>());
        let centres = centres.as_deref();
        if let Lines::Sparse(lines) = &self.lines {
            let rows = match (self.by_rows, set.len() == self.ncols()) {
                (true, true) => lines.borrowed(),
                (true, false) => lines.keep_indices(set),
                (false, _) => lines.transposed_lines(set),
            };
            return Gram::of_sparse_rows(&rows, weights, centres);
        }
        let products = of_packed(Source::Dense(self, set), set.len(), weights, centres);
        Gram::eliminate_intercept(products, centres.is_some())
    }
}

impl Gram {
    pub(crate) fn of_sparse_rows(
        rows: &SparseLines<'_>,
        weights: &[f64],
        centres: Option<&[f64]>,
    ) -> Self {
        assert_eq!(weights.len(), rows.count(), "a weight for each row");
        let (size, entries) = (rows.width(), rows.len());
        let sparse_cost = cost::sparse_gram(rows.count(), size, entries);
        if cost::dense_gram(rows.count(), size) < sparse_cost {
            let products = of_packed(Source::Sparse(rows), size, weights, centres);
            return Self::eliminate_intercept(products, centres.is_some());
        }
        let outer_products = |range| typed!(rows, rows => rows.outer_products(range, weights));
        let parts = over_rows(rows.count(), size + 1, sparse_cost, outer_products);
        let triangle = parts
            .into_iter()
            .reduce(|mut total, part| {
                vector::add_scaled(&mut total, 1.0, &part);
                total
            })
            .unwrap_or_else(|| outer_products(0..0));
        let mut products = Mat::zeros(size + 1, size + 1);
        for block in chunks(size + 1, 8) {
            for i in block.start..=size {
                (block.start..block.end.min(i + 1))
                    .for_each(|j| products[(i, j)] = triangle[i * (i + 1) / 2 + j]);
            }
        }
        let mut gram = Self::eliminate_intercept(products, centres.is_some());
        // The columns were not centred, which the elimination makes up for except in the drifts.
        centres.inspect(|centres| vector::add_scaled(&mut gram.drifts, -1.0, centres));
        gram
    }

    /// From the lower triangle of the products of the columns and, last, a column of ones.
    fn eliminate_intercept(mut matrix: Mat<f64>, has_intercept: bool) -> Self {
        let size = matrix.ncols() - 1;
        let total = matrix[(size, size)];
        let has_intercept = has_intercept && total > 0.0;
        let drift = |j: usize| if has_intercept { matrix[(size, j)] / total } else { 0.0 };
        let drifts: Vec<f64> = (0..size).map(drift).collect();
        matrix.truncate(size, size);
        for j in 0..size {
            let column = &mut matrix.col_as_slice_mut(j)[j..];
            let floor = (f64::EPSILON * column[0]).max(f64::MIN_POSITIVE);
            if has_intercept {
                vector::add_scaled(column, -total * drifts[j], &drifts[j..]);
            }
            column[0] = column[0].max(floor);
        }
        Self { matrix, drifts, total }
    }

    /// With the upper triangle filled in.
    #[must_use]
    pub fn mirrored(mut self) -> Self {
        let size = self.drifts.len();
        for block in chunks(size, 16) {
            for i in block.start..size {
                (block.start..block.end.min(i))
                    .for_each(|j| self.matrix[(j, i)] = self.matrix[(i, j)]);
            }
        }
        self
    }
}

impl From<Mat<f64>> for Gram {
    /// A lower triangle that was summed elsewhere, without an intercept, for a total weight of 1.
    fn from(matrix: Mat<f64>) -> Self {
        Self { drifts: vec![0.0; matrix.ncols()], matrix, total: 1.0 }
    }
}
