//! The losses. Each is one file that implements [`Family`], and nothing else branches on [`Loss`].

mod huber;
mod logistic;
mod squared;
mod targets;

use std::fmt::Debug;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use estimate_core::{InputError, vector};
use qd::Quad;

pub(crate) use self::targets::Targets;
use crate::Error;

/// The loss of a prediction `z` for a target `y`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Loss {
    /// `(z − y)²/2`.
    Squared,
    /// `ln(1 + e⁻ᶻ)` for the positive class and `ln(1 + eᶻ)` for the other.
    Logistic,
    /// With this threshold `δ`: `(z − y)²/2` up to `|z − y| = δ`, then `δ(|z − y| − δ/2)`.
    Huber(f64),
}

impl Loss {
    pub(crate) fn family(self) -> Arc<dyn Family> {
        match self {
            Self::Squared => Arc::new(squared::Squared),
            Self::Logistic => Arc::new(logistic::Logistic),
            Self::Huber(threshold) => Arc::new(huber::Huber { threshold }),
        }
    }
}

/// How the second derivative of a loss varies with the prediction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bend {
    Constant,
    Smooth,
    /// It jumps, and is 0 on whole pieces.
    Piecewise,
}

/// A loss. Its sums are over weighted rows with predictions `z`, a block at a time so that they
/// vectorise. No method has a default: each needs a decision.
pub(crate) trait Family: Debug + Send + Sync + RefUnwindSafe {
    /// Checks the loss's own parameters, before any sum is asked for.
    fn validate(&self) -> Result<(), InputError>;

    fn bend(&self) -> Bend;

    /// The largest second derivative.
    fn largest_curvature(&self) -> f64;

    /// The expected target of a prediction: the inverse of the link.
    fn mean(&self, prediction: f64) -> f64;

    /// Whether the loss depends on `z − y` alone, so that both may be shifted.
    fn is_of_residual(&self) -> bool;

    /// The size of residual up to which the loss is half its square, or 0.
    fn quadratic_range(&self) -> f64;

    /// For a loss of classes, whose targets are ±1: the least loss of a row on the wrong side.
    fn least_mistake(&self) -> Option<f64>;

    /// Checks the finite targets of an oracle, and puts them in the form that the sums take.
    fn encode(&self, targets: &mut [f64]) -> Result<(), InputError>;

    /// The same for a model's targets. It also fits the intercept alone.
    fn fit_null(&self, targets: &mut Targets) -> Result<(), Error>;

    /// Writes the derivatives and returns the sum.
    fn value_and_slopes(&self, rows: Rows<'_>, z: &[f64], slopes: &mut [f64]) -> f64;

    /// `Σ loss′(z + length·step)·step`, which costs less than the value.
    fn slope_along(&self, rows: Rows<'_>, z: &[f64], steps: &[f64], length: f64) -> f64;

    /// The second derivatives, kept positive. Where the loss is straight, they gain `damping` times
    /// a curvature that falls only slowly away from its bend.
    fn curvatures(&self, rows: Rows<'_>, z: &[f64], slopes: &[f64], damping: f64, out: &mut [f64]);

    /// `Σ loss(z + step) − loss(z) − loss′(z)·step`, without cancellation.
    fn divergence(&self, rows: Rows<'_>, z: &[f64], steps: &[f64]) -> f64;

    /// `Σ loss(z) + loss*(θ) − θz` or more, for the dual values `θ = (1 − cut)·slope`: what
    /// shrinking the slopes adds to a duality gap.
    fn shrinking_cost(&self, rows: Rows<'_>, z: &[f64], slopes: &[f64], cuts: Cuts) -> f64;

    /// The sum with the residuals of outliers capped, if there are any. The rest of their loss is
    /// the same at every point near this one, and says nothing about how close a fit should be.
    fn without_outliers(&self, rows: Rows<'_>, z: &[f64]) -> Option<f64>;

    /// One derivative in extended precision. The argument is the residual if the loss is one of
    /// that, and otherwise the prediction.
    fn exact_slope(&self, argument: Quad, target: f64) -> Quad;

    /// One weighted second derivative at such an argument, accurate however small it is.
    fn exact_curvature(&self, argument: f64, weight: f64, damping: f64) -> f64;
}

/// The targets and weights of some rows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rows<'a> {
    pub(crate) targets: &'a [f64],
    pub(crate) weights: &'a [f64],
}

impl Rows<'_> {
    pub(crate) fn part(self, rows: Range<usize>) -> Self {
        Self { targets: &self.targets[rows.clone()], weights: &self.weights[rows] }
    }

    /// The squared norm of weighted derivatives that pairs with the weighted norm of a column.
    pub(crate) fn squares_of_slopes(self, slopes: &[f64]) -> f64 {
        let square =
            |[slope, weight]: [f64; 2]| if weight > 0.0 { slope * (slope / weight) } else { 0.0 };
        vector::sum([slopes, self.weights], square)
    }
}

/// The shares that a dual point takes off the negative and the positive derivatives.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cuts {
    pub(crate) negative: f64,
    pub(crate) positive: f64,
}

impl Cuts {
    #[inline(always)]
    pub(crate) fn of(self, slope: f64) -> f64 {
        if slope > 0.0 { self.positive } else { self.negative }
    }
}
