//! A matrix with its own storage.

use estimate_core::InputError;
use faer::Mat;
use sprs::CsMatI;

use crate::Design;

/// A matrix that owns its entries, as the readers and generators return it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum OwnedMatrix {
    /// Dense, stored by columns.
    Dense(Mat<f64>),
    /// Dense, stored by rows: this holds the transpose.
    DenseTransposed(Mat<f64>),
    /// Sparse.
    Sparse(CsMatI<f64, u32, usize>),
}

impl OwnedMatrix {
    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Dense(matrix) => matrix.shape(),
            Self::DenseTransposed(matrix) => matrix.transpose().shape(),
            Self::Sparse(matrix) => matrix.shape(),
        }
    }

    /// The entry in this row and column, or `None` outside the matrix.
    pub fn get(&self, row: usize, column: usize) -> Option<f64> {
        let (nrows, ncols) = self.shape();
        (row < nrows && column < ncols).then(|| match self {
            Self::Dense(matrix) => matrix[(row, column)],
            Self::DenseTransposed(matrix) => matrix[(column, row)],
            Self::Sparse(matrix) => matrix.get(row, column).copied().unwrap_or(0.0),
        })
    }

    /// A view of it.
    pub fn design(&self) -> Result<Design<'_>, InputError> {
        match self {
            Self::Dense(matrix) => Ok(matrix.as_ref().into()),
            Self::DenseTransposed(matrix) => Ok(matrix.transpose().into()),
            Self::Sparse(matrix) => Design::from_sparse(matrix),
        }
    }
}
