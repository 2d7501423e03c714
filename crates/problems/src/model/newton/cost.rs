//! The costs of a step's parts, from shape and sparsity alone, in the unit of [`design_matrix::cost`].

use design_matrix::cost::{BLOCKED, STREAMED, gram};

use crate::sums::Shape;

/// A loss and its derivative, for each row.
const PER_ROW: f64 = 4.0;
/// The entries that a Gram matrix may always have; a larger one must be small beside the data.
const SMALL_GRAM: f64 = 8e6;

pub(super) fn evaluation(shape: Shape) -> f64 {
    let unit = if shape.is_sparse { 1.0 } else { STREAMED };
    2.0 * unit * shape.entries as f64 + PER_ROW * (shape.predictions() + shape.ncols) as f64
}

pub(super) fn factorization(size: usize) -> f64 {
    let size = size as f64;
    size * size * (BLOCKED * size / 6.0 + 2.0)
}

pub(super) fn triangular_solve(size: usize) -> f64 {
    let size = size as f64;
    size * (STREAMED * size + 20.0)
}

/// The most columns whose Gram matrix and its factor are allowed the memory.
pub(super) fn largest_gram(shape: Shape) -> usize {
    SMALL_GRAM.max(0.4 * shape.entries as f64).sqrt() as usize
}

/// Whether a sparse matrix will have its columns picked out often enough to pay for a copy by
/// columns.
pub(in crate::model) fn prefers_columns(shape: Shape) -> bool {
    shape.is_sparse && free_set_size(shape) < shape.ncols
}

/// The size of a working set whose Gram matrix costs about one evaluation; or all columns, if that
/// costs no more than the evaluations that growing the set would take.
pub(super) fn free_set_size(shape: Shape) -> usize {
    if gram(shape.nrows, shape.ncols, shape.entries) <= 8.0 * evaluation(shape) {
        return shape.ncols;
    }
    let per_pair = BLOCKED / 2.0 * shape.nrows as f64 + 2.0;
    ((evaluation(shape) / per_pair).sqrt() as usize).max(32)
}
