//! The costs of a step's parts, from shape and sparsity alone, in the unit of [`design_matrix::cost`].

use design_matrix::cost::{BLOCKED, STREAMED, gram};

use super::columns::Columns;
use crate::family::Bend;
use crate::sums::Shape;

/// A loss and its derivative, for each row.
const PER_ROW: f64 = 4.0;
/// The entries that a Gram matrix may always have; a larger one must be small beside the data.
const SMALL_GRAM: f64 = 8e6;
/// The same for a packed copy of sparse entries.
const SMALL_PACKING: usize = 600_000;
/// The columns that a factor may always have, once coordinate descent has proved slower. Nothing can
/// stop a factorisation, and one of these takes about half a second.
const LAST_RESORT: usize = 3500;
/// Work that can be resumed ends after this much, a few tenths of a second, so that the observer runs.
pub(super) const UNOBSERVED: f64 = 2e8;

pub(super) fn evaluation(shape: Shape) -> f64 {
    let unit = if shape.is_sparse { 1.0 } else { STREAMED };
    2.0 * unit * shape.entries as f64 + PER_ROW * (shape.predictions() + shape.ncols) as f64
}

/// The stored entries of a set of variables. An intercept has none.
pub(super) fn entries(columns: &Columns, set: impl Iterator<Item = usize>) -> usize {
    set.filter_map(|j| columns.entries.get(j)).sum()
}

/// The products of a vector with all columns.
pub(super) fn pass(shape: Shape) -> f64 {
    let unit = if shape.is_sparse { 1.0 } else { STREAMED };
    unit * shape.entries as f64 + PER_ROW * shape.ncols as f64
}

/// The same with those of a set.
pub(super) fn products(shape: Shape, columns: &Columns, set: &[usize]) -> f64 {
    pass(Shape { ncols: set.len(), entries: entries(columns, set.iter().copied()), ..shape })
}

pub(super) fn evaluation_on(shape: Shape, columns: &Columns, set: &[usize]) -> f64 {
    2.0 * products(shape, columns, set) + PER_ROW * shape.predictions() as f64
}

/// Whether a product with the Gram matrix of all columns is much cheaper than an evaluation.
fn is_tall(shape: Shape) -> bool {
    2.0 * triangular_solve(shape.ncols) < evaluation(shape)
}

/// Whether so many fits should work with the Hessian of all variables, and need no working set.
pub(super) fn keeps_whole_hessian(shape: Shape, bend: Bend, fits: usize) -> bool {
    let whole = gram(shape.nrows, shape.ncols, shape.entries);
    let is_shared = bend == Bend::Constant && whole <= fits as f64 / 2.0 * evaluation(shape);
    shape.ncols <= largest_gram(shape)
        && is_tall(shape)
        && (is_shared || whole <= 8.0 * evaluation(shape))
}

/// Whether the folds of a cross-validation should share the work on their Gram matrices. That takes the
/// memory of one for each, and a copy of each fold's rows.
pub(super) fn shares_grams(shape: Shape, bend: Bend, fits: usize, folds: usize) -> bool {
    bend == Bend::Constant
        && keeps_whole_hessian(shape, bend, fits)
        && 4 * folds * shape.ncols * shape.ncols <= shape.entries
}

/// Whether a new factor of the rows in each step costs less than a kept one of this support.
pub(super) fn prefers_rows(shape: Shape, size: usize) -> bool {
    !shape.is_sparse
        && shape.outputs == 1
        && shape.nrows <= largest_gram(shape)
        && size > 3 * shape.nrows
}

/// Whether the factor of a support costs little beside its Gram matrix, or beside the evaluations
/// that conjugate gradients would take on columns with these entries.
pub(super) fn affords_factor(shape: Shape, size: usize, entries: usize) -> bool {
    let others =
        gram(shape.nrows, size, entries) + 200.0 * pass(Shape { ncols: size, entries, ..shape });
    size <= largest_gram(shape) && factorization(size) <= others
}

pub(super) fn factorization(size: usize) -> f64 {
    let size = size as f64;
    size * size * (BLOCKED * size / 6.0 + 2.0)
}

pub(super) fn triangular_solve(size: usize) -> f64 {
    let size = size as f64;
    size * (STREAMED * size + 20.0)
}

/// The Gram matrix of columns with these entries, and its factor.
pub(super) fn new_factor(shape: Shape, size: usize, entries: usize) -> f64 {
    let curvatures = PER_ROW * shape.predictions() as f64;
    // Several classes take a second Gram matrix, and both are of copies.
    let of_classes = if shape.outputs > 1 { 2.0 } else { 1.0 };
    of_classes * (curvatures + gram(shape.nrows, size, entries)) + factorization(size)
}

/// The Hessian's entries of one column with a set, among those of other columns.
pub(super) fn cross(shape: Shape, columns: &Columns, set: &[usize]) -> f64 {
    products(shape, columns, set) / 3.0 + 2.0 * shape.predictions() as f64
}

/// Trying a column for a factor, among others, given the cost of its [entries](cross).
pub(super) fn admission(size: usize, cross: f64) -> f64 {
    triangular_solve(size) / 4.0 + cross
}

/// Taking a column out of a step and out of a factor, among others.
pub(super) fn removal(size: usize) -> f64 {
    1.5 * triangular_solve(size)
}

/// The most columns whose Gram matrix and its factor are allowed the memory.
pub(super) fn largest_gram(shape: Shape) -> usize {
    SMALL_GRAM.max(0.4 * shape.entries as f64).sqrt() as usize
}

/// The same for a factor alone, of sparse columns.
pub(super) fn largest_factor(shape: Shape) -> usize {
    largest_gram(shape).max(LAST_RESORT)
}

/// The most of a sparse matrix's entries that may be packed, which takes twice their memory.
pub(super) fn largest_copy(entries: usize) -> usize {
    SMALL_PACKING.max(entries / 5)
}

/// Whether a sparse matrix will have its columns picked out often enough to pay for a copy by
/// columns.
pub(super) fn prefers_columns(shape: Shape) -> bool {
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
