//! The matrices that fits and oracles take.
//!
//! [`Matrix`] wraps a [`Design`] and is not a second name for it, since its functions return this
//! crate's [`Error`], which the layer below cannot name.

mod map;

use std::ops::Deref;

use design_matrix::{Design, OwnedMatrix, Products};
use estimate_core::check;
use faer::{Mat, MatRef};
use sprs::{CsMatBase, SpIndex};

pub use self::map::MatrixMap;
use crate::Error;

/// A view of a dense or sparse matrix, stored by rows or by columns. Functions that take an
/// [`AsMatrix`] make it themselves from faer and sprs matrices.
#[derive(Clone, Debug)]
pub struct Matrix<'a>(pub(crate) Design<'a>);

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

    /// The number of rows.
    pub fn nrows(&self) -> usize {
        self.0.nrows()
    }

    /// The number of columns.
    pub fn ncols(&self) -> usize {
        self.0.ncols()
    }

    /// The number of stored entries.
    pub fn entries(&self) -> usize {
        self.0.entries()
    }

    /// `Ax`.
    pub fn multiply(&self, x: &[f64]) -> Result<Vec<f64>, Error> {
        check::length("the vector", x.len(), self.ncols())?;
        let mut out = vec![0.0; self.nrows()];
        Products::new(&self.0).multiply(&self.0, x, &mut out);
        Ok(out)
    }
}

pub(crate) fn check_finite(design: &Design<'_>) -> Result<(), Error> {
    design
        .find_not_finite()
        .map_or(Ok(()), |(row, column)| Err(Error::EntryNotFinite { row, column }))
}

impl<'a> From<MatRef<'a, f64>> for Matrix<'a> {
    fn from(matrix: MatRef<'a, f64>) -> Self {
        Self(matrix.into())
    }
}

impl AsMatrix for Matrix<'_> {
    fn as_matrix(&self) -> Result<Matrix<'_>, Error> {
        Ok(Matrix(self.0.view()))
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
        Ok(Matrix(Design::from_sparse(self)?))
    }
}

impl AsMatrix for OwnedMatrix {
    fn as_matrix(&self) -> Result<Matrix<'_>, Error> {
        Ok(Matrix(self.design()?))
    }
}
