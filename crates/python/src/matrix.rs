//! NumPy's and SciPy's matrices, borrowed.

use numpy::{Element, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use problems::sprs::{CsMatViewI, SpIndex};
use problems::{AsMatrix, Error, Matrix, MatrixMap};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::OrRaise;
use crate::pool;

pub(crate) type Vector<'py> = PyReadonlyArray1<'py, f64>;

#[derive(FromPyObject)]
pub(crate) enum Arrays<'py> {
    Dense(PyReadonlyArray2<'py, f64>),
    DenseF32(PyReadonlyArray2<'py, f32>),
    Sparse(Compressed<'py, f64, i32>),
    SparseF32(Compressed<'py, f32, i32>),
    Long(Compressed<'py, f64, i64>),
    LongF32(Compressed<'py, f32, i64>),
}

/// The attributes of a CSR or CSC matrix.
#[derive(FromPyObject)]
pub(crate) struct Compressed<'py, V: Element + 'static, I: Element + 'static> {
    data: PyReadonlyArray1<'py, V>,
    indices: PyReadonlyArray1<'py, I>,
    indptr: PyReadonlyArray1<'py, I>,
    shape: (usize, usize),
    format: String,
}

impl<V: Element, I: Element + SpIndex> Compressed<'_, V, I> {
    fn view(&self) -> PyResult<CsMatViewI<'_, V, I>> {
        let build =
            if self.format == "csr" { CsMatViewI::try_new } else { CsMatViewI::try_new_csc };
        build(self.shape, self.indptr.as_slice()?, self.indices.as_slice()?, self.data.as_slice()?)
            .map_err(|(.., cause)| {
                PyValueError::new_err(format!("the sparse matrix is damaged: {cause}"))
            })
    }
}

/// The arrays' memory, which other threads can read.
pub(crate) enum View<'a> {
    Dense(Matrix<'a>),
    Sparse(CsMatViewI<'a, f64, i32>),
    SparseF32(CsMatViewI<'a, f32, i32>),
    Long(CsMatViewI<'a, f64, i64>),
    LongF32(CsMatViewI<'a, f32, i64>),
}

impl Arrays<'_> {
    pub(crate) fn view(&self) -> PyResult<View<'_>> {
        Ok(match self {
            Self::Dense(array) => dense(array, Matrix::from_rows, Matrix::from_columns)?,
            Self::DenseF32(array) => dense(array, Matrix::from_rows_f32, Matrix::from_columns_f32)?,
            Self::Sparse(arrays) => View::Sparse(arrays.view()?),
            Self::SparseF32(arrays) => View::SparseF32(arrays.view()?),
            Self::Long(arrays) => View::Long(arrays.view()?),
            Self::LongF32(arrays) => View::LongF32(arrays.view()?),
        })
    }
}

type Layout<'a, V> = fn(&'a [V], usize, usize) -> Result<Matrix<'a>, Error>;

fn dense<'a, V: Element>(
    array: &'a PyReadonlyArray2<'_, V>,
    by_rows: Layout<'a, V>,
    by_columns: Layout<'a, V>,
) -> PyResult<View<'a>> {
    let build = if array.is_c_contiguous() { by_rows } else { by_columns };
    build(array.as_slice()?, array.shape()[0], array.shape()[1]).map(View::Dense).or_raise()
}

impl AsMatrix for View<'_> {
    fn as_matrix(&self) -> Result<Matrix<'_>, Error> {
        match self {
            Self::Dense(matrix) => matrix.as_matrix(),
            Self::Sparse(matrix) => matrix.as_matrix(),
            Self::SparseF32(matrix) => Matrix::from_sparse_f32(matrix),
            Self::Long(matrix) => matrix.as_matrix(),
            Self::LongF32(matrix) => Matrix::from_sparse_f32(matrix),
        }
    }
}

/// Raises unless the indices are in range and the values finite.
#[pyfunction]
pub(crate) fn check_matrix(py: Python<'_>, matrix: Arrays<'_>) -> PyResult<()> {
    let view = matrix.view()?;
    pool::run(py, |_| MatrixMap::new(&view).map(drop))?.or_raise()
}
