//! Single columns of a sparse matrix, for coordinate descent.

use crate::lines::{Lines, SparseLines};
use crate::{Design, Gram, Picked};

/// Some columns of a sparse matrix, numbered from 0 in the order that they were asked for.
#[derive(Debug)]
pub struct SparseColumns<'a> {
    lines: SparseLines<'a>,
    /// The line of each column.
    places: Vec<usize>,
}

impl Design<'_> {
    /// These columns, in rising order, if the matrix is sparse. They are copied if it is stored by
    /// rows.
    pub fn sparse_columns(&self, set: &[usize]) -> Option<SparseColumns<'_>> {
        self.check_set(set);
        let Lines::Sparse(lines) = &self.lines else { return None };
        Some(if self.by_rows {
            SparseColumns {
                lines: lines.keep_indices(set).transposed(),
                places: (0..set.len()).collect(),
            }
        } else {
            SparseColumns { lines: lines.borrowed(), places: set.to_vec() }
        })
    }
}

impl SparseColumns<'_> {
    /// The rows and values of a column's stored entries.
    #[inline]
    pub fn entries(&self, column: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        self.lines.entries(self.places[column])
    }

    /// `⟨column, x⟩`.
    #[inline]
    pub fn dot(&self, column: usize, x: &[f64]) -> f64 {
        self.lines.dot(self.places[column], x)
    }

    /// `sum[i] += factor(i)·column[i]`. The factor is also asked of a few rows outside the column,
    /// and must be finite there.
    #[inline]
    pub fn scatter(&self, column: usize, sum: &mut [f64], factor: impl Fn(usize) -> f64) {
        self.lines.scatter(self.places[column], sum, factor);
    }

    /// Lends some of them for products.
    pub fn with_picked<T>(&self, set: &[usize], work: impl FnOnce(Picked<'_>) -> T) -> T {
        let set: Vec<usize> = set.iter().map(|&column| self.places[column]).collect();
        work(Picked { lines: &Lines::Sparse(self.lines.borrowed()), set: &set })
    }

    /// As [`Design::gram`], with one centre for each column of the set.
    pub fn gram(&self, set: &[usize], weights: &[f64], centres: Option<&[f64]>) -> Gram {
        let lines: Vec<usize> = set.iter().map(|&column| self.places[column]).collect();
        Gram::of_sparse_rows(&self.lines.transposed_lines(&lines), weights, centres)
    }
}
