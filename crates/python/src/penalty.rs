//! The classes of `firstorder.penalties`, and the user's own, as a [`Prox`].

use std::sync::{Mutex, PoisonError};

use numpy::PyArray1;
use problems::penalties::{AffineSet, NuclearNorm, SemidefiniteCone};
use problems::solvers::penalties::*;
use problems::solvers::{Identity, InputError, Prox};
use pyo3::prelude::*;

use crate::errors::OrRaise;
use crate::function::copy_out;
use crate::matrix::{Arrays, Vector};
use crate::pool;

pub(crate) type AnyProx<'a> = Box<dyn Prox + Send + Sync + 'a>;

/// The first exception of a user's penalty. A prox cannot fail, so this waits for the next call of the
/// oracle or the observer.
#[derive(Default)]
pub(crate) struct Failure(Mutex<Option<PyErr>>);

impl Failure {
    pub(crate) fn check(&self, py: Python<'_>) -> PyResult<()> {
        let kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        kept.as_ref().map_or(Ok(()), |error| Err(error.clone_ref(py)))
    }

    /// `None` if this call fails, or an earlier one has.
    pub(crate) fn attempt<T>(&self, call: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        let result = Python::attach(|py| self.check(py).and_then(|()| call(py)));
        result
            .map_err(|error| {
                self.0.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
            })
            .ok()
    }
}

/// `description` is a name and the arguments of that penalty, as `Penalty._describe` gives them.
pub(crate) fn build<'a>(
    description: &Bound<'_, PyAny>,
    dimension: usize,
    failure: &'a Failure,
) -> PyResult<AnyProx<'a>> {
    let item = |index: usize| description.get_item(index);
    let number = |index| item(index)?.extract::<f64>();
    let count = |index| item(index)?.extract::<usize>();
    let list = |index| PyResult::Ok(item(index)?.extract::<Vector<'_>>()?.as_slice()?.to_vec());
    let bounds = || Bounds::new(list(1)?, list(2)?).or_raise();
    let penalty = match &*item(0)?.extract::<String>()? {
        "L1" => boxed(L1::new(number(1)?)),
        "WeightedL1" => boxed(WeightedL1::new(list(1)?)),
        "SquaredL2" => boxed(SquaredL2::new(number(1)?)),
        "ElasticNet" => boxed(ElasticNet::new(number(1)?, number(2)?)),
        "GroupLasso" => {
            let groups: Vec<Vec<usize>> = item(1)?.extract()?;
            boxed(GroupLasso::new(groups.into_iter().zip(list(2)?), dimension))
        }
        "SortedL1" => boxed(SortedL1::new(list(1)?)),
        "TotalVariation" => boxed(TotalVariation::new(number(1)?)),
        "NegativeEntropy" => boxed(NegativeEntropy::new(number(1)?)),
        "LogBarrier" => boxed(LogBarrier::new(number(1)?)),
        "NuclearNorm" => boxed(NuclearNorm::new(number(1)?, count(2)?, count(3)?)),
        "NonNegative" => boxed(Ok(NonNegative)),
        "Bounds" => boxed(Ok(bounds()?)),
        "BoundsAndEquality" => boxed(BoundsAndEquality::new(bounds()?, list(3)?, number(4)?)),
        "L1Ball" => boxed(L1Ball::new(number(1)?)),
        "L2Ball" => boxed(L2Ball::new(number(1)?)),
        "Simplex" => boxed(Simplex::new(number(1)?)),
        "Monotone" if item(1)?.is_truthy()? => boxed(Ok(Monotone::increasing())),
        "Monotone" => boxed(Ok(Monotone::decreasing())),
        "HalfSpace" => boxed(HalfSpace::new(list(1)?, number(2)?)),
        "SecondOrderCone" => boxed(Ok(SecondOrderCone)),
        "SemidefiniteCone" => boxed(SemidefiniteCone::new(count(1)?)),
        "AffineSet" => {
            let (arrays, right_side) = (item(1)?.extract::<Arrays<'_>>()?, list(2)?);
            let matrix = arrays.view()?;
            let set = pool::run(description.py(), |_| AffineSet::new(&matrix, &right_side))?;
            boxed(Ok(set.or_raise()?))
        }
        "Blocks" => {
            let mut blocks = Blocks::new(dimension);
            for (start, end, inner) in
                item(1)?.extract::<Vec<(usize, usize, Bound<'_, PyAny>)>>()?
            {
                let inner = build(&inner, end.saturating_sub(start), failure)?;
                blocks = blocks.with(start..end, inner).or_raise()?;
            }
            boxed(Ok(blocks))
        }
        _ => boxed(Ok(users_own(item(1)?.unbind(), item(2)?.unbind(), failure))),
    }?;
    match penalty.dimension().filter(|&own| own != dimension) {
        Some(found) => {
            Err(InputError::Dimension { name: "the penalty", expected: dimension, found })
                .or_raise()
        }
        None => Ok(penalty),
    }
}

fn boxed<'a>(penalty: Result<impl Prox + Send + Sync + 'a, InputError>) -> PyResult<AnyProx<'a>> {
    Ok(Box::new(penalty.or_raise()?))
}

fn users_own(value: Py<PyAny>, prox: Py<PyAny>, failure: &Failure) -> impl Prox + Send + Sync {
    from_fns(
        move |x| {
            let call =
                |py: Python<'_>| value.bind(py).call1((PyArray1::from_slice(py, x),))?.extract();
            failure.attempt(call).unwrap_or(f64::NAN)
        },
        move |point, step, out| {
            failure.attempt(|py| {
                let found = prox.bind(py).call1((PyArray1::from_slice(py, point), step))?;
                copy_out("the penalty's prox", &found.extract()?, out)
            });
        },
    )
}

#[pyfunction]
pub(crate) fn penalty_value(description: &Bound<'_, PyAny>, x: Vector<'_>) -> PyResult<f64> {
    let (x, failure) = (x.as_slice()?, Failure::default());
    let value = build(description, x.len(), &failure)?.value(x);
    failure.check(description.py()).map(|()| value)
}

#[pyfunction]
pub(crate) fn penalty_prox<'py>(
    description: &Bound<'py, PyAny>,
    x: Vector<'_>,
    step: f64,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (x, failure) = (x.as_slice()?, Failure::default());
    let mut out = x.to_vec();
    build(description, x.len(), &failure)?.prox(x, step, &Identity, &mut out);
    failure.check(description.py()).map(|()| PyArray1::from_vec(description.py(), out))
}
