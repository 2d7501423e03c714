//! What a file of any format comes to.

use design_matrix::OwnedMatrix;

use crate::labels::Labels;
use crate::table::Columns;

/// What one file holds, before its labels are made classes.
pub(crate) struct Contents {
    pub(crate) matrix: OwnedMatrix,
    pub(crate) targets: Option<Labels>,
    pub(crate) names: Option<Vec<String>>,
    pub(crate) target_name: Option<String>,
    pub(crate) weights: Option<Vec<f64>>,
    pub(crate) offsets: Option<Vec<f64>>,
    pub(crate) folds: Option<Labels>,
    pub(crate) columns: Option<Columns>,
    /// The data rows that were skipped as incomplete, counted from 0.
    pub(crate) skipped: Vec<usize>,
}

impl Contents {
    pub(crate) fn new(matrix: OwnedMatrix, targets: Option<Labels>) -> Self {
        Self {
            matrix,
            targets,
            names: None,
            target_name: None,
            weights: None,
            offsets: None,
            folds: None,
            columns: None,
            skipped: Vec::new(),
        }
    }
}

/// Dense storage is faster from about this share of non-zeros on, and at most twice as large.
pub(crate) fn densified_if_full(matrix: sprs::CsMatI<f64, u32, usize>) -> OwnedMatrix {
    let (nrows, ncols) = matrix.shape();
    if (matrix.nnz() as f64) < nrows as f64 * ncols as f64 / 3.0 {
        return OwnedMatrix::Sparse(matrix);
    }
    let mut dense = faer::Mat::zeros(nrows, ncols);
    matrix
        .iter()
        .for_each(|(&value, (row, column))| dense[(row as usize, column as usize)] = value);
    OwnedMatrix::Dense(dense)
}
