//! `firstorder.minimize`. It runs on the caller's thread, since the user's function may care.

mod constraints;
mod settings;

use std::cell::Cell;
use std::ops::ControlFlow;

use numpy::PyArray1;
use problems::solvers::penalties::Bounds;
use problems::solvers::{Cause, Guarantee, NoPenalty, Progress, Prox, Status};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use self::constraints::Constraints;
use self::settings::Settings;
use crate::errors::OrRaise;
use crate::function::Function;
use crate::matrix::Vector;
use crate::penalty::{self, Failure};

/// The attributes of `firstorder._minimize.Task`.
#[derive(FromPyObject)]
pub(crate) struct Task<'py> {
    function: Bound<'py, PyAny>,
    has_gradient: bool,
    start: Vector<'py>,
    penalty: Option<Bound<'py, PyAny>>,
    bounds: Option<(Vector<'py>, Vector<'py>)>,
    constraints: Option<Constraints<'py>>,
    /// Takes the iterate and its objective, and returns whether to stop.
    callback: Option<Bound<'py, PyAny>>,
}

/// Returns the fields of the result; or `None`, with no call, if the bounds cannot join the penalty.
#[pyfunction]
pub(crate) fn minimize<'py>(
    py: Python<'py>,
    task: Task<'py>,
    settings: Settings,
) -> PyResult<Option<Bound<'py, PyDict>>> {
    let (start, failure) = (task.start.as_slice()?.to_vec(), &Failure::default());
    let (mut bounds, mut fixed) = (None, Vec::new());
    if let Some((lower, upper)) = &task.bounds {
        let (lower, upper) = (lower.as_slice()?, upper.as_slice()?);
        bounds = Some(Bounds::new(lower, upper).or_raise()?);
        fixed.extend(lower.iter().copied().enumerate().filter(|&(at, end)| end == upper[at]));
    }
    let own = task.penalty.map(|own| penalty::build(&own, start.len(), failure)).transpose()?;
    let penalty: Box<dyn Prox> = match (bounds.clone(), own) {
        (None, None) => Box::new(NoPenalty),
        (None, Some(own)) => own,
        (Some(bounds), None) => Box::new(bounds),
        (Some(bounds), Some(own)) => match bounds.plus(own) {
            Ok(sum) => Box::new(sum),
            Err(_) => return Ok(None),
        },
    };

    let domain = bounds.as_ref().filter(|_| settings.stays_in_bounds);
    let function =
        Function { callable: &task.function, failure, domain, fixed, calls: Cell::new(0) };
    let mut oracle = match task.has_gradient {
        true => function.with_gradient(),
        false => function.by_differences(settings.noise)?,
    };
    let observer = &mut observer(task.callback.as_ref(), failure);
    let fields = PyDict::new(py);
    let outcome = match &task.constraints {
        Some(rows) => rows.solve(&settings, (&mut oracle, &*penalty), &start, observer, &fields),
        None => settings.solve((&mut oracle, &*penalty), &start, observer).and_then(|report| {
            describe_end(
                &fields,
                (report.status, report.cause),
                report.objective,
                report.iterations,
            )?;
            fields.set_item("gap", report.gap)?;
            fields.set_item("distance", report.distance)?;
            fields.set_item("guarantee", describe(py, report.guarantee)?)?;
            Ok(report.x)
        }),
    };
    // What a solver makes of a failed penalty is beside the point.
    failure.check(py)?;
    let x = outcome?;
    fields.set_item("jac", PyArray1::from_vec(py, oracle.gradient_at(&x)?))?;
    fields.set_item("x", PyArray1::from_vec(py, x))?;
    fields.set_item("nfev", function.calls.get())?;
    Ok(Some(fields))
}

/// Calls back once after each iteration. A compiled function never looks for signals, so this does.
fn observer(
    callback: Option<&Bound<'_, PyAny>>,
    failure: &Failure,
) -> impl FnMut(&Progress<'_>) -> ControlFlow<()> {
    let (mut shown, mut is_stopped) = (0, false);
    move |at| {
        let is_new = at.iteration > std::mem::replace(&mut shown, at.iteration);
        let asks_to_stop = failure.attempt(|py| {
            py.check_signals()?;
            let Some(callback) = callback.filter(|_| is_new && !is_stopped) else {
                return Ok(false);
            };
            callback.call1((PyArray1::from_slice(py, at.x), at.objective))?.is_truthy()
        });
        is_stopped |= asks_to_stop.unwrap_or(true);
        if is_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// The codes up to 2, and 99, mean what they do for SciPy's L-BFGS-B.
fn describe_end(
    fields: &Bound<'_, PyDict>,
    (status, cause): (Status, Option<Cause>),
    objective: f64,
    iterations: usize,
) -> PyResult<()> {
    let code = match (status, cause) {
        (Status::Converged, _) => 0,
        (Status::IterationLimit | Status::OracleCallLimit | Status::TimeLimit, _) => 1,
        (Status::Stalled, Some(Cause::Unbounded)) => 3,
        (Status::Infeasible, _) => 4,
        (Status::Interrupted, _) => 99,
        _ => 2,
    };
    let message = cause.map_or(status.to_string(), |cause| format!("{status}: {cause}"));
    fields.set_item("message", message)?;
    fields.set_item("success", code == 0)?;
    fields.set_item("status", code)?;
    fields.set_item("fun", objective)?;
    fields.set_item("nit", iterations)
}

fn describe(py: Python<'_>, guarantee: Guarantee) -> PyResult<Bound<'_, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("is_proven", guarantee.is_proven())?;
    fields.set_item("weight", guarantee.weight())?;
    fields.set_item("curvature", guarantee.curvature())?;
    fields.set_item("lipschitz", guarantee.lipschitz())?;
    fields.set_item("restarts", guarantee.restarts())?;
    fields.set_item("since_iteration", guarantee.since_iteration())?;
    Ok(fields)
}
