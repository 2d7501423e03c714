//! The losses. Each with one output a row is a file that implements [`Family`]. The multinomial loss
//! has one for each class, and sums of its own.

mod classes;
mod deviance;
mod huber;
mod logistic;
mod multinomial;
mod proportion;
mod residuals;
mod smooth;
mod squared;
mod targets;

use std::fmt::Debug;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use estimate_core::{InputError, vector};
use qd::Quad;

pub(crate) use self::classes::{Classes, MOST_CLASSES, distinct, softmax};
use self::deviance::Deviance;
pub(crate) use self::multinomial::{MULTINOMIAL, Probabilities};
pub(crate) use self::residuals::Residuals;
pub(crate) use self::targets::{Observed, Targets};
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
    /// `ln(1 + eᶻ) − y·z`: the logistic loss of a share `y` from 0 to 1. Weigh a row by its trials.
    Proportion,
    /// `μ − y + y·ln(y/μ)` with the mean `μ = eᶻ`, for `y ≥ 0`: half the Poisson deviance.
    Poisson,
    /// `y/μ − 1 − ln(y/μ)` with `μ = eᶻ`, for `y > 0`: half the gamma deviance.
    Gamma,
    /// Half the Tweedie deviance with `μ = eᶻ`. The power is from 1, for Poisson, to 2, for gamma.
    Tweedie(f64),
    /// `−ln softmax(z)` at the row's label, where `z` has an entry for each label.
    Multinomial,
}

impl Loss {
    /// `None` for the loss with several outputs.
    pub(crate) fn family(self) -> Option<Arc<dyn Family>> {
        Some(match self {
            Self::Multinomial => return None,
            Self::Squared => Arc::new(squared::Squared),
            Self::Logistic => Arc::new(logistic::Logistic),
            Self::Huber(threshold) => Arc::new(huber::Huber { threshold }),
            Self::Proportion => Arc::new(proportion::Proportion),
            Self::Poisson | Self::Tweedie(1.0) => Arc::new(Deviance::<true, false>::new(1.0)),
            Self::Gamma | Self::Tweedie(2.0) => Arc::new(Deviance::<false, true>::new(2.0)),
            Self::Tweedie(power) => Arc::new(Deviance::<true, true>::new(power)),
        })
    }

    /// The loss that a model takes for these targets.
    pub(crate) fn for_targets(
        self,
        targets: &[f64],
        positive_label: Option<f64>,
    ) -> Result<Self, InputError> {
        match (self, positive_label) {
            (Self::Logistic, None) if proportion::are_proportions(targets) => Ok(Self::Proportion),
            (Self::Logistic, _) | (_, None) => Ok(self),
            (_, Some(value)) => {
                let requirement = "left out unless the loss is logistic";
                Err(InputError::OutOfRange { name: "the positive label", value, requirement })
            }
        }
    }
}

/// What a solver may know of a loss.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Nature {
    pub(crate) bend: Bend,
    /// The largest second derivative, which may be infinite.
    pub(crate) largest_curvature: f64,
    /// For a loss of classes: the least loss of a row on the wrong side.
    pub(crate) least_mistake: Option<f64>,
}

/// The rows whose loss has no minimum, but falls to 0 on one side.
pub(crate) struct Tails {
    /// Positive or negative for such a row, and 0 for another.
    pub(crate) sides: Vec<f64>,
    /// A row's slope has fallen to `e^−margin` of a typical one, where `margin = side·z + base`.
    pub(crate) base: f64,
}

impl Tails {
    #[inline(always)]
    pub(crate) fn margin(&self, side: f64, z: f64) -> f64 {
        if side == 0.0 { 0.0 } else { side * z + self.base }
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

    fn nature(&self) -> Nature;

    /// The expected target of a prediction: the inverse of the link.
    fn mean(&self, prediction: f64) -> f64;

    /// Whether the loss depends on `z − y` alone, so that both may be shifted.
    fn is_of_residual(&self) -> bool;

    /// The size of residual up to which the loss may be taken for a square, or 0.
    fn quadratic_range(&self) -> f64;

    /// What a finite target must be, if it is not.
    fn objection(&self, target: f64) -> Option<&'static str>;

    /// Puts the targets of an oracle in the form that the sums take. Returns the origins, if the
    /// sums take each prediction plus one of those for `z`.
    fn encode(&self, targets: &mut [f64]) -> Result<Option<Vec<f64>>, InputError>;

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

    /// The least share to cut from the dual values `slope + curvature·move`, for undamped curvatures.
    /// With a cut `c` from that up to ½, they add to a duality gap no more than the shrinking cost
    /// of `2c` plus `2·Σ curvature·move²`.
    fn least_cut(&self, rows: Rows<'_>, curvatures: &[f64], moves: &[f64]) -> f64;

    fn tails(&self, rows: Rows<'_>) -> Option<Tails>;

    /// The sum with the residuals of outliers capped, if there are any. The rest of their loss is
    /// the same at every point near this one, and says nothing about how close a fit should be.
    fn without_outliers(&self, rows: Rows<'_>, z: &[f64]) -> Option<f64>;

    /// What a target as given adds to the prediction, for the argument of the next two.
    fn exact_origin(&self, target: f64) -> Quad;

    /// One derivative in extended precision.
    fn exact_slope(&self, argument: Quad, target: f64) -> Quad;

    /// One weighted second derivative, accurate however small it is.
    fn exact_curvature(&self, argument: f64, target: f64, weight: f64, damping: f64) -> f64;
}

impl dyn Family + '_ {
    pub(crate) fn check_targets(&self, targets: &[f64]) -> Result<(), Error> {
        // These take any number, and a call for each row would show in a small fit.
        if self.is_of_residual() || self.nature().least_mistake.is_some() {
            return Ok(());
        }
        targets.iter().enumerate().try_for_each(|(row, &value)| match self.objection(value) {
            Some(requirement) => Err(Error::InvalidTarget { row, value, requirement }),
            None => Ok(()),
        })
    }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn curvatures_and_exact_slopes_agree_with_differences_of_the_slopes() {
        for (loss, given) in [
            (Loss::Proportion, 0.3),
            (Loss::Poisson, 7.0),
            (Loss::Poisson, 0.0),
            (Loss::Gamma, 0.2),
            (Loss::Tweedie(1.3), 5.0),
            (Loss::Tweedie(1.9), 0.0),
        ] {
            let (family, mut targets) = (loss.family().unwrap(), [given]);
            let origin = family.encode(&mut targets).unwrap().map_or(0.0, |origins| origins[0]);
            assert!((family.exact_origin(given).0 - origin).abs() < 1e-15);
            let rows = Rows { targets: &targets, weights: &[2.0] };
            for z in [-3.0, -0.1, 0.0, 2.5] {
                let slope = |z: f64| family.slope_along(rows, &[z], &[1.0], 0.0);
                let (by_differences, mut curvature) =
                    ((slope(z + 1e-5) - slope(z - 1e-5)) / 2e-5, [0.0]);
                family.curvatures(rows, &[z], &[slope(z)], 0.0, &mut curvature);
                for ours in [curvature[0], family.exact_curvature(z, targets[0], 2.0, 0.0)] {
                    assert!((ours / by_differences - 1.0).abs() < 1e-8, "{loss:?} {z}");
                }
                assert!(
                    (2.0 * family.exact_slope(z.into(), targets[0]).0 - slope(z)).abs() < 1e-13
                );
            }
        }
    }
}
