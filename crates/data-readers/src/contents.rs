//! What a file of any format comes to.

use design_matrix::OwnedMatrix;

use crate::labels::Labels;
use crate::schema::Shape;
use crate::{ReadError, limits};

/// What one file holds, before its labels are made classes.
pub(crate) struct Contents {
    pub(crate) matrix: OwnedMatrix,
    pub(crate) targets: Option<Labels>,
    pub(crate) shape: Shape,
    pub(crate) weights: Option<Vec<f64>>,
    pub(crate) offsets: Option<Vec<f64>>,
    pub(crate) folds: Option<Labels>,
    /// Only if they were asked for.
    pub(crate) row_names: Option<Labels>,
    /// The data rows that were skipped as incomplete, counted from 0.
    pub(crate) skipped: Vec<usize>,
    /// For each empty row that was passed over between two rows of data, the rows before it.
    pub(crate) empty_rows: Vec<usize>,
    /// The rows and columns of the matrix that hold a mean in place of a missing number.
    pub(crate) imputed: Vec<(usize, usize)>,
}

impl Contents {
    pub(crate) fn new(matrix: OwnedMatrix, targets: Option<Labels>, shape: Shape) -> Self {
        Self {
            matrix,
            targets,
            shape,
            weights: None,
            offsets: None,
            folds: None,
            row_names: None,
            skipped: Vec::new(),
            empty_rows: Vec::new(),
            imputed: Vec::new(),
        }
    }

    /// The place of each row of the matrix among the file's rows of data.
    pub(crate) fn rows_in_file(&self) -> Vec<usize> {
        let all = 0..self.matrix.shape().0 + self.skipped.len();
        all.filter(|row| self.skipped.binary_search(row).is_err()).collect()
    }
}

/// Dense storage is faster from about this share of non-zeros on, and at most twice as large.
pub(crate) fn is_full(entries: f64, (nrows, ncols): (usize, usize)) -> bool {
    entries >= nrows as f64 * ncols as f64 / 3.0
}

/// faer pads each column to a multiple of 8 entries.
pub(crate) fn check_dense_room((nrows, ncols): (usize, usize)) -> Result<(), ReadError> {
    limits::check_room((8 * nrows.next_multiple_of(8)).saturating_mul(ncols))
}

pub(crate) fn densified_if_full(
    matrix: sprs::CsMatI<f64, u32, usize>,
) -> Result<OwnedMatrix, ReadError> {
    if !is_full(matrix.nnz() as f64, matrix.shape()) {
        return Ok(OwnedMatrix::Sparse(matrix));
    }
    check_dense_room(matrix.shape())?;
    let mut dense = faer::Mat::zeros(matrix.rows(), matrix.cols());
    matrix
        .iter()
        .for_each(|(&value, (row, column))| dense[(row as usize, column as usize)] = value);
    Ok(OwnedMatrix::Dense(dense))
}
