//! Linear constraints, by the augmented Lagrangian.

use numpy::PyArray1;
use problems::solvers::penalties::Bounds;
use problems::solvers::{AugmentedLagrangian, LinearMap, Observer, Prox};
use problems::{AsMatrix, MatrixMap};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::{Settings, describe_end};
use crate::errors::OrRaise;
use crate::function::Remembering;
use crate::matrix::{Arrays, Vector};
use crate::pool::{self, Lease};

/// A product of this size takes about as long as handing it to the pool, and far less than one that
/// would be split between threads.
const SMALL_PRODUCT: usize = 10_000;

/// `lower ≤ Ax ≤ upper`. The matrix is the package's own copy, out of the user's function's reach.
#[derive(FromPyObject)]
pub(super) struct Constraints<'py>(Arrays<'py>, Vector<'py>, Vector<'py>);

impl Constraints<'_> {
    /// Fills in the result's fields, and returns the point.
    pub(super) fn solve(
        &self,
        settings: &Settings,
        (f, penalty): (&mut Remembering<'_>, &dyn Prox),
        start: &[f64],
        observer: &mut dyn Observer,
        fields: &Bound<'_, PyDict>,
    ) -> PyResult<Vec<f64>> {
        let (py, Self(arrays, lower, upper)) = (fields.py(), self);
        let limits = Bounds::new(lower.as_slice()?, upper.as_slice()?).or_raise()?;
        let view = arrays.view()?;
        let matrix = view.as_matrix().or_raise()?;
        let is_large = matrix.entries() + matrix.nrows() + matrix.ncols() > SMALL_PRODUCT;
        let map = Pooled {
            map: pool::run(py, |_| MatrixMap::new(&matrix))?.or_raise()?,
            lease: is_large.then(|| Lease::new(py)).transpose()?,
        };
        let method = AugmentedLagrangian::new().stopping(settings.stopping());
        let report = method.solve_with(f, penalty, map, limits, start, observer).or_raise()?;
        describe_end(fields, (report.status, report.cause), report.objective, report.iterations)?;
        fields.set_item("maxcv", report.primal_residual)?;
        fields.set_item("multipliers", PyArray1::from_vec(py, report.multipliers))?;
        Ok(report.x)
    }
}

/// Keeps large products off rayon's global pool, which does not survive a fork.
struct Pooled<'a, 'py> {
    map: MatrixMap<'a>,
    lease: Option<Lease<'py>>,
}

impl<'a> Pooled<'a, '_> {
    fn run(&mut self, product: impl FnOnce(&mut MatrixMap<'a>) + Send) {
        let map = &mut self.map;
        match self.lease.as_ref().map(|lease| (lease.py, lease.pool())) {
            Some((py, pool)) => py.detach(|| pool.install(|| product(map))),
            None => product(map),
        }
    }
}

impl LinearMap for Pooled<'_, '_> {
    fn shape(&self) -> (usize, usize) {
        self.map.shape()
    }

    fn apply(&mut self, x: &[f64], out: &mut [f64]) {
        self.run(|map| map.apply(x, out));
    }

    fn apply_transpose(&mut self, y: &[f64], out: &mut [f64]) {
        self.run(|map| map.apply_transpose(y, out));
    }
}
