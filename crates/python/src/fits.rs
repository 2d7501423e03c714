//! Fits as arrays.

use numpy::PyArray1;
use problems::{Fit, Warning};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;

type Array<T> = Py<PyArray1<T>>;

/// Some fits of one model, one after another in each array.
#[pyclass(frozen, get_all, module = "firstorder._native")]
pub(crate) struct Fits {
    coefficients: Array<f64>,
    intercepts: Array<f64>,
    /// Infinite where none is proven.
    gaps: Array<f64>,
    iterations: Array<i64>,
    classes: Vec<f64>,
    /// For each fit that has no proven optimum: its index, and why.
    shortfalls: Vec<(usize, String)>,
    /// Those of the first fit that has any.
    dependent_columns: Vec<usize>,
}

impl Fits {
    pub(crate) fn new(
        py: Python<'_>,
        count: usize,
        fits: impl IntoIterator<Item = Fit>,
    ) -> PyResult<Self> {
        let [mut coefficients, mut intercepts, mut gaps, mut classes] = [const { Vec::new() }; 4];
        let (mut iterations, mut shortfalls, mut dependent_columns) = (vec![], vec![], vec![]);
        for (index, fit) in fits.into_iter().enumerate() {
            coefficients
                .try_reserve_exact((count - index).saturating_mul(fit.coefficients.len()))
                .map_err(|_| PyMemoryError::new_err("no room for the coefficients of all fits"))?;
            coefficients.extend(&fit.coefficients);
            intercepts.extend(&fit.intercepts);
            intercepts.extend(fit.intercepts.is_empty().then_some(fit.intercept));
            gaps.push(fit.gap.unwrap_or(f64::INFINITY));
            iterations.push(fit.iterations as i64);
            shortfalls.extend(shortfall(&fit).map(|cause| (index, cause)));
            if dependent_columns.is_empty() && fit.warning == Some(Warning::Dependent) {
                dependent_columns = fit.dependent_columns;
            }
            classes = fit.classes;
        }
        let [coefficients, intercepts, gaps] =
            [coefficients, intercepts, gaps].map(|values| PyArray1::from_vec(py, values).unbind());
        let iterations = PyArray1::from_vec(py, iterations).unbind();
        Ok(Self {
            coefficients,
            intercepts,
            gaps,
            iterations,
            classes,
            shortfalls,
            dependent_columns,
        })
    }
}

fn shortfall(fit: &Fit) -> Option<String> {
    match (fit.is_converged(), fit.warning) {
        (true, None | Some(Warning::Dependent | Warning::GapLimitedByRoundOff)) => None,
        (true, Some(warning)) => Some(warning.to_string()),
        (false, None) => Some(fit.status.to_string()),
        (false, Some(warning)) => Some(format!("{}; {warning}", fit.status)),
    }
}

/// The fits of a path, without their zeros.
#[pyclass(frozen, module = "firstorder._native")]
pub(crate) struct Path(pub(crate) problems::Path);

#[pymethods]
impl Path {
    #[getter]
    fn penalties(&self) -> Vec<(f64, f64)> {
        self.0.penalties().to_vec()
    }

    fn all(&self, py: Python<'_>) -> PyResult<Fits> {
        Fits::new(py, self.0.len(), self.0.fits())
    }
}
