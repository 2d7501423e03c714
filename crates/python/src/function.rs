//! The user's function as an [`Oracle`].

use std::cell::Cell;

use numpy::PyArray1;
use problems::solvers::penalties::Bounds;
use problems::solvers::{InputError, Oracle, Penalty, try_finite_differences, try_from_fn};
use pyo3::prelude::*;

use crate::errors::OrRaise;
use crate::matrix::Vector;
use crate::penalty::Failure;

pub(crate) fn copy_out(name: &'static str, from: &Vector<'_>, to: &mut [f64]) -> PyResult<()> {
    let from = from.as_slice()?;
    if from.len() != to.len() {
        return Err(InputError::Dimension { name, expected: to.len(), found: from.len() })
            .or_raise();
    }
    to.copy_from_slice(from);
    Ok(())
}

/// A callable of an array, which returns the value, and perhaps a pair with the gradient.
pub(crate) struct Function<'a, 'py> {
    pub(crate) callable: &'a Bound<'py, PyAny>,
    pub(crate) failure: &'a Failure,
    /// Outside these it counts as infinite, and is not called.
    pub(crate) domain: Option<&'a Bounds>,
    /// The index and value of each variable whose bounds leave no room for a difference.
    pub(crate) fixed: Vec<(usize, f64)>,
    pub(crate) calls: Cell<usize>,
}

impl<'py> Function<'_, 'py> {
    /// Each call gets an array of its own, which the function may keep or change.
    fn call(&self, x: &[f64]) -> PyResult<Option<Bound<'py, PyAny>>> {
        let py = self.callable.py();
        self.failure.check(py)?;
        if self.domain.is_some_and(|domain| domain.value(x) > 0.0) {
            return Ok(None);
        }
        self.calls.set(self.calls.get() + 1);
        self.callable.call1((PyArray1::from_slice(py, x),)).map(Some)
    }

    pub(crate) fn with_gradient(&self) -> Remembering<'_> {
        Remembering::new(try_from_fn(|x, gradient| {
            let Some(pair) = self.call(x)? else { return Ok(f64::INFINITY) };
            let (value, found) = pair.extract()?;
            copy_out("the gradient", &found, gradient).map(|()| value)
        }))
    }

    pub(crate) fn by_differences(&self, noise: f64) -> PyResult<Remembering<'_>> {
        let mut point = Vec::new();
        let oracle = try_finite_differences(move |x| {
            x.clone_into(&mut point);
            self.fixed.iter().for_each(|&(index, value)| point[index] = value);
            self.call(&point)?.map_or(Ok(f64::INFINITY), |value| value.extract())
        });
        Ok(Remembering::new(oracle.noise(noise).or_raise()?))
    }
}

/// Keeps its last gradient, which is often the one that the result needs.
pub(crate) struct Remembering<'a> {
    oracle: Box<dyn Oracle<Error = PyErr> + 'a>,
    x: Vec<f64>,
    gradient: Vec<f64>,
}

impl<'a> Remembering<'a> {
    fn new(oracle: impl Oracle<Error = PyErr> + 'a) -> Self {
        Self { oracle: Box::new(oracle), x: Vec::new(), gradient: Vec::new() }
    }

    pub(crate) fn gradient_at(mut self, x: &[f64]) -> PyResult<Vec<f64>> {
        if self.x != x {
            self.evaluate(x, &mut vec![f64::NAN; x.len()])?;
        }
        Ok(self.gradient)
    }
}

impl Oracle for Remembering<'_> {
    type Error = PyErr;

    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> PyResult<f64> {
        let value = self.oracle.evaluate(x, gradient)?;
        x.clone_into(&mut self.x);
        (*gradient).clone_into(&mut self.gradient);
        Ok(value)
    }
}
