//! Fits of rows in blocks. Requests and sums travel as bytes.

use problems::shards::{Request, Shard, Sums};
use problems::{Error, Grid};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::errors::{Exception, OrRaise};
use crate::fits::{Fits, Path};
use crate::matrix::{Arrays, Vector};
use crate::model::{Model, Pairs, Penalties, Start, started};
use crate::pool::Lease;

/// The engine's exception as it is, or the fit's.
struct Failure(PyErr);

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(error.exception())
    }
}

impl Exception for postcard::Error {
    fn exception(self) -> PyErr {
        PyValueError::new_err(format!("a message is damaged, or of another version: {self}"))
    }
}

type Engine<'a> = &'a mut dyn FnMut(&Request) -> Result<Sums, Failure>;

/// Runs `work` without the GIL, but for its rounds. Those are on this thread, and so see Ctrl-C.
fn with_engine<T: Send>(
    engine: &Bound<'_, PyAny>,
    work: impl FnOnce(Engine<'_>) -> Result<T, Failure> + Send,
) -> PyResult<T> {
    let (py, engine) = (engine.py(), engine.as_unbound());
    let round = |request: &Request| {
        let request = postcard::to_allocvec(request).or_raise()?;
        let sums: PyBackedBytes =
            Python::attach(|py| engine.call1(py, (request,))?.extract(py).map_err(PyErr::from))?;
        postcard::from_bytes(&sums).or_raise()
    };
    py.detach(|| work(&mut |request| round(request).map_err(Failure))).map_err(|failure| failure.0)
}

#[pyfunction]
pub(crate) fn fit_sharded(
    model: Model<'_>,
    penalty: (f64, f64),
    start: Start<'_>,
    engine: &Bound<'_, PyAny>,
) -> PyResult<Fits> {
    let model = started(model.build()?, &start)?.l1(penalty.0).l2(penalty.1);
    Fits::new(engine.py(), 1, [with_engine(engine, |engine| model.fit_sharded(engine))?])
}

#[pyfunction]
pub(crate) fn fit_path_sharded(
    model: Model<'_>,
    penalties: Penalties,
    engine: &Bound<'_, PyAny>,
) -> PyResult<Path> {
    let (model, grid) = (model.build()?, penalties.into());
    with_engine(engine, |engine| model.fit_path_sharded(&grid, engine)).map(Path)
}

#[pyfunction]
pub(crate) fn fit_splits_sharded(
    model: Model<'_>,
    grids: Vec<Pairs>,
    engine: &Bound<'_, PyAny>,
) -> PyResult<Vec<Path>> {
    let (model, grids) = (model.build()?, Vec::from_iter(grids.into_iter().map(Grid::of_pairs)));
    let paths = with_engine(engine, |engine| model.fit_splits_sharded(&grids, engine))?;
    Ok(paths.into_iter().map(Path).collect())
}

/// The sums of one block.
#[pyfunction]
pub(crate) fn answer(
    py: Python<'_>,
    request: &[u8],
    matrix: Arrays<'_>,
    targets: Vector<'_>,
    weights: Option<Vector<'_>>,
    offsets: Option<Vector<'_>>,
    splits: Vec<Vector<'_>>,
) -> PyResult<Vec<u8>> {
    let (matrix, lease) = (matrix.view()?, Lease::single(py)?);
    let splits = splits.iter().map(Vector::as_slice).collect::<Result<Vec<_>, _>>()?;
    let mut shard = Shard::new(&matrix, targets.as_slice()?).or_raise()?.splits(&splits);
    if let Some(weights) = &weights {
        shard = shard.sample_weights(weights.as_slice()?);
    }
    if let Some(offsets) = &offsets {
        shard = shard.offsets(offsets.as_slice()?);
    }
    let pool = lease.pool();
    py.detach(|| {
        let request = postcard::from_bytes(request).or_raise()?;
        postcard::to_allocvec(&pool.install(|| shard.answer(&request)).or_raise()?).or_raise()
    })
}

/// In their order.
#[pyfunction]
pub(crate) fn add_sums(py: Python<'_>, parts: Vec<PyBackedBytes>) -> PyResult<Vec<u8>> {
    py.detach(|| {
        let mut parts = parts.iter().map(|part| postcard::from_bytes::<Sums>(part).or_raise());
        let first = parts.next().ok_or_else(|| PyValueError::new_err("there are no sums"))??;
        let total = parts.try_fold(first, |total, part| total.plus(part?).or_raise())?;
        postcard::to_allocvec(&total).or_raise()
    })
}
