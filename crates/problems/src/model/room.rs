//! The memory that a fit is expected to take besides its matrix, so that one which cannot have it is
//! refused before an allocation aborts the program.

use design_matrix::Design;

/// The most that the solvers' vectors were measured to take for each prediction, and for each coefficient.
const PREDICTION_BYTES: usize = 80;
const VARIABLE_BYTES: usize = 400;

/// Of a matrix whose empty columns are left out, and that had this width with them.
pub(super) fn of_fit(matrix: &Design<'_>, width: usize, outputs: usize) -> usize {
    let vectors = PREDICTION_BYTES * matrix.nrows() + VARIABLE_BYTES * matrix.ncols() + 8 * width;
    let by_columns = if matrix.is_sparse() && matrix.is_by_rows() { of_copy(matrix) } else { 0 };
    vectors.saturating_mul(outputs).saturating_add(by_columns)
}

/// The vectors of a shard's rows.
pub(super) fn of_rows(matrix: &Design<'_>, outputs: usize) -> usize {
    (PREDICTION_BYTES * matrix.nrows()).saturating_mul(outputs)
}

/// A shard's survey, and its message.
pub(super) fn of_survey(matrix: &Design<'_>) -> usize {
    of_measuring(matrix).saturating_mul(3)
}

/// The solver's vectors for a fit of shards, with its quasi-Newton memory and its last answers.
pub(super) fn of_lane(variables: usize) -> usize {
    (3 * VARIABLE_BYTES).saturating_mul(variables)
}

pub(super) fn of_copy(matrix: &Design<'_>) -> usize {
    matrix.entries().saturating_mul(if matrix.is_sparse() { 12 } else { 8 })
}

/// The columns' moments, and the rows' targets and weights.
pub(super) fn of_measuring(matrix: &Design<'_>) -> usize {
    (matrix.nrows() + matrix.ncols()).saturating_mul(40)
}
