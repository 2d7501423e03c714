//! The QP solver's workspace.

use bundle_qp::Status;
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::OrRaise;
use crate::matrix::Vector;

#[pyclass(module = "firstorder._native")]
pub(crate) struct Workspace(bundle_qp::Workspace);

#[pymethods]
impl Workspace {
    #[new]
    fn new(capacity: usize, precision: Option<f64>) -> PyResult<Self> {
        let mut workspace = bundle_qp::Workspace::new(capacity).or_raise()?;
        precision.map_or(Ok(()), |precision| workspace.set_precision(precision)).or_raise()?;
        Ok(Self(workspace))
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn set_problem(&mut self, q: Vector<'_>, c: Vector<'_>) -> PyResult<()> {
        self.0.set_problem(q.as_slice()?, c.as_slice()?).or_raise()
    }

    fn set_linear(&mut self, c: Vector<'_>) -> PyResult<()> {
        self.0.set_linear(c.as_slice()?).or_raise()
    }

    fn scale_quadratic(&mut self, factor: f64) -> PyResult<()> {
        self.0.scale_quadratic(factor).or_raise()
    }

    fn set_bounds(&mut self, lower: Vector<'_>, upper: Vector<'_>, total: f64) -> PyResult<()> {
        self.0.set_bounds(lower.as_slice()?, upper.as_slice()?, total).or_raise()
    }

    fn push(&mut self, column: Vector<'_>, cost: f64) -> PyResult<()> {
        self.0.push(column.as_slice()?, cost).or_raise()
    }

    fn replace(&mut self, index: usize, column: Vector<'_>, cost: f64) -> PyResult<()> {
        self.0.replace(index, column.as_slice()?, cost).or_raise()
    }

    fn remove(&mut self, index: usize) -> PyResult<()> {
        self.0.remove(index).or_raise()
    }

    fn check_convexity(&mut self, py: Python<'_>) -> PyResult<()> {
        py.detach(|| self.0.check_convexity()).or_raise()
    }

    /// The fields of the result.
    fn solve<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (found, fields) = (py.detach(|| self.0.solve()).or_raise()?, PyDict::new(py));
        let code = match found.status {
            Status::Converged => 0,
            Status::IterationLimit => 1,
            _ => 2,
        };
        fields.set_item("message", found.status.to_string())?;
        fields.set_item("success", found.is_converged())?;
        fields.set_item("status", code)?;
        fields.set_item("fun", found.objective)?;
        fields.set_item("x", PyArray1::from_slice(py, &found.x))?;
        fields.set_item("nit", found.iterations)?;
        fields.set_item("gap", found.gap)?;
        fields.set_item("sum_multiplier", found.sum_multiplier)?;
        fields.set_item("lower_multipliers", PyArray1::from_slice(py, &found.bound_multipliers))?;
        fields.set_item("upper_multipliers", PyArray1::from_slice(py, &found.upper_multipliers))?;
        Ok(fields)
    }
}
