//! Fits, paths and cross-validations.

use std::sync::atomic::{AtomicBool, Ordering};

use numpy::{PyArray2, PyReadonlyArray1};
use problems::{Folds, Grid, LinearModel, Loss, Status};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rayon::iter::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};

use crate::errors::OrRaise;
use crate::fits::{Fits, Path};
use crate::matrix::{Arrays, Vector, View};
use crate::pool;

pub(crate) type Pairs = Vec<(f64, f64)>;

/// The attributes of `firstorder._problem.Model`.
#[derive(FromPyObject)]
pub(crate) struct Model<'py> {
    loss: String,
    /// Tweedie's power, or Huber's threshold.
    shape: f64,
    intercept: bool,
    standardize: bool,
    non_negative: bool,
    tolerance: f64,
    max_iterations: usize,
    penalty_factors: Option<Vector<'py>>,
    lower_bounds: Option<Vector<'py>>,
    upper_bounds: Option<Vector<'py>>,
}

/// Those of `firstorder._problem.Problem`.
#[derive(FromPyObject)]
pub(crate) struct Problem<'py> {
    model: Model<'py>,
    matrix: Arrays<'py>,
    targets: Vector<'py>,
    weights: Option<Vector<'py>>,
    offsets: Option<Vector<'py>>,
}

type Setter = fn(LinearModel, Vec<f64>) -> LinearModel;

fn with_lists(
    mut model: LinearModel,
    lists: &[(&Option<Vector<'_>>, Setter)],
) -> PyResult<LinearModel> {
    for (list, set) in lists {
        if let Some(list) = list {
            model = set(model, list.as_slice()?.to_vec());
        }
    }
    Ok(model)
}

/// The coefficients and the intercept.
pub(crate) type Start<'py> = Option<(Vector<'py>, f64)>;

pub(crate) fn started(model: LinearModel, start: &Start<'_>) -> PyResult<LinearModel> {
    let Some((coefficients, intercept)) = start else { return Ok(model) };
    Ok(model.warm_start(coefficients.as_slice()?, *intercept))
}

impl Model<'_> {
    fn loss(&self) -> PyResult<Loss> {
        Ok(match &*self.loss {
            "squared" => Loss::Squared,
            "huber" => Loss::Huber(self.shape),
            "logistic" => Loss::Logistic,
            "multinomial" => Loss::Multinomial,
            "poisson" => Loss::Poisson,
            "gamma" => Loss::Gamma,
            "tweedie" => Loss::Tweedie(self.shape),
            other => return Err(PyValueError::new_err(format!("there is no loss {other:?}"))),
        })
    }

    pub(crate) fn build(&self) -> PyResult<LinearModel> {
        let model = LinearModel::new(self.loss()?)
            .intercept(self.intercept)
            .standardize(self.standardize)
            .non_negative(self.non_negative)
            .tolerance(self.tolerance)
            .max_iterations(self.max_iterations);
        let lists: [(_, Setter); 3] = [
            (&self.penalty_factors, LinearModel::penalty_factors),
            (&self.lower_bounds, LinearModel::lower_bounds),
            (&self.upper_bounds, LinearModel::upper_bounds),
        ];
        with_lists(model, &lists)
    }
}

impl Problem<'_> {
    fn run<T: Send>(
        &self,
        start: &Start<'_>,
        work: impl FnOnce(LinearModel, &View<'_>, &[f64], &AtomicBool) -> Result<T, problems::Error>
        + Send,
    ) -> PyResult<T> {
        let lists: [(_, Setter); 2] =
            [(&self.weights, LinearModel::sample_weights), (&self.offsets, LinearModel::offsets)];
        let model = started(with_lists(self.model.build()?, &lists)?, start)?;
        let (matrix, targets) = (self.matrix.view()?, self.targets.as_slice()?);
        pool::run(self.targets.py(), |flag| {
            work(model.interrupt_on(flag.clone()), &matrix, targets, &flag)
        })?
        .or_raise()
    }
}

#[pyfunction]
pub(crate) fn fit(
    py: Python<'_>,
    problem: Problem<'_>,
    penalty: (f64, f64),
    start: Start<'_>,
) -> PyResult<Fits> {
    let fit = problem.run(&start, |model, matrix, targets, _| {
        model.l1(penalty.0).l2(penalty.1).fit(matrix, targets)
    })?;
    Fits::new(py, 1, [fit])
}

#[derive(FromPyObject)]
pub(crate) enum Penalties {
    Listed(Pairs),
    /// The count, the ratio of the last to the first, and the l1 ratio.
    Geometric(usize, f64, f64),
}

impl From<Penalties> for Grid {
    fn from(penalties: Penalties) -> Self {
        match penalties {
            Penalties::Listed(pairs) => Self::of_pairs(pairs),
            Penalties::Geometric(count, ratio, l1) => Self::geometric(count, ratio).l1_ratio(l1),
        }
    }
}

#[pyfunction]
pub(crate) fn fit_path(problem: Problem<'_>, penalties: Penalties) -> PyResult<Path> {
    problem.run(&None, |model, matrix, targets, _| {
        model.fit_path(matrix, targets, &penalties.into()).map(Path)
    })
}

/// A path for each pair of row weights and penalties, side by side.
#[pyfunction]
pub(crate) fn fit_paths(
    problem: Problem<'_>,
    tasks: Vec<(Vector<'_>, Pairs)>,
) -> PyResult<Vec<Path>> {
    let tasks = tasks.iter().map(|(weights, pairs)| Ok((weights.as_slice()?, &pairs[..])));
    let tasks = tasks.collect::<PyResult<Vec<_>>>()?;
    problem.run(&None, |model, matrix, targets, flag| {
        let walk = |&(weights, pairs): &(&[f64], &[(f64, f64)])| {
            // Each path would prepare its data before it saw the flag.
            if flag.load(Ordering::Relaxed) {
                return Ok(Path(Default::default()));
            }
            let (model, grid) = (model.clone().sample_weights(weights), Grid::of_pairs(pairs));
            model.fit_path(matrix, targets, &grid).map(Path)
        };
        tasks.par_iter().with_max_len(1).map(walk).collect::<Vec<_>>().into_iter().collect()
    })
}

/// The held-out loss of each penalty and fold, and why a fit did not converge.
type Validation<'py> = (Bound<'py, PyArray2<f64>>, Option<String>);

#[pyfunction]
pub(crate) fn cross_validate<'py>(
    py: Python<'py>,
    problem: Problem<'_>,
    penalties: Pairs,
    folds: PyReadonlyArray1<'_, usize>,
) -> PyResult<Validation<'py>> {
    let (grid, folds) = (Grid::of_pairs(penalties), Folds::given(folds.as_slice()?));
    let found = problem.run(&None, |model, matrix, targets, _| {
        model.cross_validate(matrix, targets, &grid, &folds)
    })?;
    let shortfall = (found.status != Status::Converged).then(|| found.status.to_string());
    Ok((PyArray2::from_vec2(py, &found.fold_scores)?, shortfall))
}
