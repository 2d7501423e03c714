//! The smooth part of an objective.

use std::convert::Infallible;
use std::fmt;

/// A smooth convex function `f`. For a closure, use [`from_fn`].
pub trait Oracle {
    /// The oracle's own failure, which solvers hand back intact.
    type Error;

    /// Writes `f′(x)` into `gradient` and returns `f(x)`. Outside the domain of `f`, return NaN or
    /// infinity: methods with a line search then back off.
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Self::Error>;

    /// The number of variables, if fixed. Solvers check the starting point against it.
    fn dimension(&self) -> Option<usize> {
        None
    }

    /// The same function as a [`Factored`] one, if it is.
    fn factored(&mut self) -> Option<&mut dyn Factored<Error = Self::Error>> {
        None
    }
}

/// A function whose cost lies in a linear map: `f(x) = h(Ax) + (cheap terms in x)`.
///
/// A solver then carries the image `Ax` with each point, so that a line-search trial costs one
/// product with `A` and one with its transpose.
pub trait Factored: Oracle {
    /// The length of `Ax`.
    fn image_len(&self) -> usize;

    /// Writes `Ax`. The map must be linear, with no offset.
    fn apply(&mut self, x: &[f64], image: &mut [f64]) -> Result<(), Self::Error>;

    /// As [`Oracle::evaluate`], given `image = Ax`.
    fn evaluate_at(
        &mut self,
        x: &[f64],
        image: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Self::Error>;

    /// `f(x + step) − f(x) − ⟨f′(x), step⟩`, given `image = Ax` and `step_image = A·step`. It should
    /// keep its relative accuracy for tiny steps, which a difference of values does not.
    fn divergence(
        &mut self,
        x: &[f64],
        image: &[f64],
        step: &[f64],
        step_image: &[f64],
    ) -> Result<f64, Self::Error>;
}

macro_rules! forward_oracle {
    ($pointer:ty) => {
        impl<O: Oracle + ?Sized> Oracle for $pointer {
            type Error = O::Error;

            fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Self::Error> {
                (**self).evaluate(x, gradient)
            }

            fn dimension(&self) -> Option<usize> {
                (**self).dimension()
            }

            fn factored(&mut self) -> Option<&mut dyn Factored<Error = Self::Error>> {
                (**self).factored()
            }
        }
    };
}

forward_oracle!(&mut O);
forward_oracle!(Box<O>);

/// A closure as an [`Oracle`]; made by [`from_fn`] and [`try_from_fn`].
#[derive(Clone)]
pub struct FnOracle<F>(F);

impl<F> fmt::Debug for FnOracle<F> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("FnOracle")
    }
}

impl<E, F: FnMut(&[f64], &mut [f64]) -> Result<f64, E>> Oracle for FnOracle<F> {
    type Error = E;

    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, E> {
        gradient.fill(0.0);
        (self.0)(x, gradient)
    }
}

/// The oracle of a closure that takes `x`, fills in the gradient and returns the value. The gradient
/// starts as zeros, so terms may be added to it.
pub fn from_fn(
    mut function: impl FnMut(&[f64], &mut [f64]) -> f64,
) -> impl Oracle<Error = Infallible> {
    try_from_fn(move |x, gradient| Ok(function(x, gradient)))
}

/// As [`from_fn`], for a closure that can fail.
pub fn try_from_fn<E, F: FnMut(&[f64], &mut [f64]) -> Result<f64, E>>(function: F) -> FnOracle<F> {
    FnOracle(function)
}
