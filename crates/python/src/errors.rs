//! The crates' errors as Python's exceptions.

use problems::solvers;
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::{PyErr, PyResult};

pub(crate) trait Exception: Sized + ToString {
    fn exception(self) -> PyErr {
        PyValueError::new_err(self.to_string())
    }
}

pub(crate) trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T, E: Exception> OrRaise<T> for Result<T, E> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(E::exception)
    }
}

impl Exception for solvers::InputError {}

impl Exception for solvers::Error<PyErr> {
    fn exception(self) -> PyErr {
        match self {
            Self::Oracle(own) => own,
            _ => PyValueError::new_err(self.to_string()),
        }
    }
}

impl Exception for problems::Error {
    fn exception(self) -> PyErr {
        match self {
            Self::OutOfMemory { .. } => PyMemoryError::new_err(self.to_string()),
            Self::EntryNotFinite { row, column } => PyValueError::new_err(format!(
                "the matrix contains NaN or infinity in row {row}, column {column} (from 0)"
            )),
            _ => PyValueError::new_err(self.to_string()),
        }
    }
}

impl Exception for bundle_qp::Error {
    fn exception(self) -> PyErr {
        match self {
            Self::OutOfMemory { .. } => PyMemoryError::new_err(self.to_string()),
            _ => PyValueError::new_err(self.to_string()),
        }
    }
}
