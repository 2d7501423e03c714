//! The matrices that fits and oracles take.
//!
//! [`Matrix`] wraps a [`Design`] and is not a second name for it, since its functions return this
//! crate's [`Error`], which the layer below cannot name.
//!
//! `f32` has constructors and no impls: with a second impl, the compiler could no longer tell the
//! type of a caller's `Mat::zeros(..)` or `&[]`.

mod map;

use std::ops::Deref;

use design_matrix::{Design, OwnedMatrix, Products};
use estimate_core::check;
use faer::{Mat, MatRef};
use sprs::{CsMatBase, SpIndex};

pub use self::map::MatrixMap;
use crate::Error;

/// A view of a dense or sparse matrix, stored by rows or by columns. Functions that take an
/// [`AsMatrix`] make it themselves from faer and sprs matrices of `f64`.
///
/// An `f32` matrix is borrowed by [`from_f32`](Self::from_f32) and its like. Arithmetic is in `f64`,
/// so it gives the same bits as its widened copy.
///
/// ```
/// use problems::{LinearModel, Matrix};
///
/// let values: [f32; 3] = [1.0, 2.0, 3.0];
/// let fit = LinearModel::squared().fit(&Matrix::from_rows_f32(&values, 3, 1)?, &[2.0, 4.0, 6.0])?;
/// assert!((fit.coefficients[0] - 2.0).abs() < 1e-9);
/// # Ok::<(), problems::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Matrix<'a>(pub(crate) Design<'a>);

/// A matrix that can be viewed as a [`Matrix`].
///
/// Values are borrowed, unless a dense view is contiguous in neither direction. Sparse indices are
/// borrowed if they have 32 or 64 bits, with a sign or without.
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

    /// A dense `f32` matrix, in either layout.
    pub fn from_f32(matrix: MatRef<'a, f32>) -> Self {
        Self(Design::from_f32(matrix))
    }

    /// As [`from_rows`](Self::from_rows), for `f32` values.
    pub fn from_rows_f32(values: &'a [f32], nrows: usize, ncols: usize) -> Result<Self, Error> {
        check::length("the matrix", values.len(), nrows.saturating_mul(ncols))?;
        Ok(Self::from_f32(MatRef::from_row_major_slice(values, nrows, ncols)))
    }

    /// As [`from_columns`](Self::from_columns), for `f32` values.
    pub fn from_columns_f32(values: &'a [f32], nrows: usize, ncols: usize) -> Result<Self, Error> {
        check::length("the matrix", values.len(), nrows.saturating_mul(ncols))?;
        Ok(Self::from_f32(MatRef::from_column_major_slice(values, nrows, ncols)))
    }

    /// A sparse `f32` matrix, unless its indices or offsets are out of range.
    pub fn from_sparse_f32<I: SpIndex + 'static, P: SpIndex>(
        matrix: &'a CsMatBase<
            f32,
            I,
            impl Deref<Target = [P]>,
            impl Deref<Target = [I]>,
            impl Deref<Target = [f32]>,
            P,
        >,
    ) -> Result<Self, Error> {
        Ok(Self(Design::from_sparse_f32(matrix)?))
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
