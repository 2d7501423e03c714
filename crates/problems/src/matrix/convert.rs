//! Views of the caller's matrix types.

use std::ops::Deref;

use estimate_core::check;
use faer::{Mat, MatRef};
use sprs::{CsMatBase, CsMatI, SpIndex};

use super::{DenseLines, Lines, Matrix, SparseLines};
use crate::Error;

/// A matrix that can be viewed as a [`Matrix`].
///
/// Values are borrowed, unless a dense view is contiguous in neither direction. Sparse indices are
/// borrowed if they are `u32`, and otherwise copied to that size.
pub trait AsMatrix {
    /// The view.
    fn as_matrix(&self) -> Result<Matrix<'_>, Error>;
}

impl<'a> Matrix<'a> {
    /// A dense matrix whose values are given row after row.
    pub fn from_rows(values: &'a [f64], nrows: usize, ncols: usize) -> Result<Self, Error> {
        check::length("the matrix", values.len(), nrows.saturating_mul(ncols))?;
        Ok(MatRef::from_row_major_slice(values, nrows, ncols).into())
    }

    /// A dense matrix whose values are given column after column.
    pub fn from_columns(values: &'a [f64], nrows: usize, ncols: usize) -> Result<Self, Error> {
        check::length("the matrix", values.len(), nrows.saturating_mul(ncols))?;
        Ok(MatRef::from_column_major_slice(values, nrows, ncols).into())
    }
}

impl<'a> From<MatRef<'a, f64>> for Matrix<'a> {
    fn from(matrix: MatRef<'a, f64>) -> Self {
        let by_rows = matrix.row_stride() != 1 && matrix.col_stride() == 1;
        let lines = DenseLines::of_columns(if by_rows { matrix.transpose() } else { matrix });
        Self { lines: Lines::Dense(lines), by_rows }
    }
}

impl AsMatrix for Matrix<'_> {
    fn as_matrix(&self) -> Result<Matrix<'_>, Error> {
        let lines = match &self.lines {
            Lines::Dense(lines) => Lines::Dense(DenseLines::of_columns(lines.as_columns())),
            Lines::Sparse(lines) => Lines::Sparse(lines.borrowed()),
        };
        Ok(Matrix { lines, by_rows: self.by_rows })
    }
}

impl<M: AsMatrix + ?Sized> AsMatrix for &M {
    fn as_matrix(&self) -> Result<Matrix<'_>, Error> {
        (**self).as_matrix()
    }
}

impl AsMatrix for Mat<f64> {
    fn as_matrix(&self) -> Result<Matrix<'_>, Error> {
        Ok(self.as_ref().into())
    }
}

impl AsMatrix for MatRef<'_, f64> {
    fn as_matrix(&self) -> Result<Matrix<'_>, Error> {
        Ok((*self).into())
    }
}

impl<I, P, Starts, Indices, Values> AsMatrix for CsMatBase<f64, I, Starts, Indices, Values, P>
where
    I: SpIndex + 'static,
    P: SpIndex,
    Starts: Deref<Target = [P]>,
    Indices: Deref<Target = [I]>,
    Values: Deref<Target = [f64]>,
{
    fn as_matrix(&self) -> Result<Matrix<'_>, Error> {
        let width = self.inner_dims();
        let fits = u32::try_from(width.max(self.outer_dims())).is_ok();
        check::range(
            "a sparse dimension",
            width.max(self.outer_dims()) as f64,
            fits,
            "below 2^32",
        )?;
        let starts = self.proper_indptr().iter().map(|start| start.index()).collect();
        let lines = SparseLines::new(starts, self.indices(), self.data(), width)?;
        Ok(Matrix { lines: Lines::Sparse(lines), by_rows: self.is_csr() })
    }
}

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
}

impl AsMatrix for OwnedMatrix {
    fn as_matrix(&self) -> Result<Matrix<'_>, Error> {
        match self {
            Self::Dense(matrix) => matrix.as_matrix(),
            Self::DenseTransposed(matrix) => Ok(matrix.transpose().into()),
            Self::Sparse(matrix) => matrix.as_matrix(),
        }
    }
}
