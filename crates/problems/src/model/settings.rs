//! What to fit.

use std::fmt;
use std::ops::ControlFlow;

use estimate_core::{InputError, check};
use solvers::{Observer, Progress};

use super::prepared::Prepared;
use crate::{AsMatrix, Error, Fit, Loss};

pub(super) const DEFAULT_TOLERANCE: f64 = 1e-9;

/// The solver of a [`LinearModel`]. The paper's methods run with adaptive restarts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Method {
    /// Newton steps on a working set or quasi-Newton steps, whichever is cheaper, under the guard
    /// of [`solvers::Auto`]. It serves every model and is by far the fastest.
    #[default]
    Auto,
    /// OGM, for smooth models.
    Ogm,
    /// ITEM, for smooth models.
    Item,
    /// TMM, for smooth and strongly convex models.
    Tmm,
    /// ITEM with memory, for smooth models.
    Ogmm,
    /// ACGM, for every model.
    Acgm,
    /// EACGM, for every model.
    Eacgm,
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A linear model: minimise `Σ weightᵢ·loss(aᵢ·w + intercept, yᵢ) + l1·|w|₁ + l2/2·|w|²`.
///
/// The loss is a sum, not a mean, and the intercept is free of penalty and constraint. Columns may
/// have any units and offsets: they are centred and scaled inside, and the penalty still applies
/// to the coefficients of the columns as given.
///
/// ```
/// use problems::{LinearModel, sprs::CsMat};
///
/// let matrix = CsMat::new((4, 2), vec![0, 1, 2, 3, 4], vec![0, 0, 1, 0], vec![2.0, 1.0, 0.1, -1.0]);
/// let fit = LinearModel::logistic().l1(0.2).fit(&matrix, &[1.0, 1.0, 0.0, 0.0])?;
/// assert!(fit.is_converged() && fit.coefficients[1] == 0.0);
/// assert!(fit.predict(&matrix)?[0] > 0.5);
/// # Ok::<(), problems::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[must_use]
pub struct LinearModel {
    pub(super) loss: Loss,
    pub(super) l1: f64,
    pub(super) l2: f64,
    pub(super) non_negative: bool,
    pub(super) intercept: bool,
    pub(super) positive_label: Option<f64>,
    pub(super) sample_weights: Option<Vec<f64>>,
    pub(super) warm_start: Option<(Vec<f64>, f64)>,
    pub(super) method: Method,
    pub(super) tolerance: f64,
    pub(super) max_iterations: usize,
    #[cfg_attr(feature = "serde", serde(default))]
    pub(super) offsets: Option<Vec<f64>>,
}

impl LinearModel {
    /// A model with this loss, an intercept and no penalty.
    pub fn new(loss: Loss) -> Self {
        Self {
            loss,
            l1: 0.0,
            l2: 0.0,
            non_negative: false,
            intercept: true,
            positive_label: None,
            sample_weights: None,
            warm_start: None,
            method: Method::Auto,
            tolerance: DEFAULT_TOLERANCE,
            max_iterations: 100_000,
            offsets: None,
        }
    }

    /// Least squares.
    pub fn squared() -> Self {
        Self::new(Loss::Squared)
    }

    /// Logistic regression. Of two labels, the greater is the positive class.
    pub fn logistic() -> Self {
        Self::new(Loss::Logistic)
    }

    /// Huber regression, which is linear in residuals beyond the threshold.
    pub fn huber(threshold: f64) -> Self {
        Self::new(Loss::Huber(threshold))
    }

    /// Poisson regression of counts, with a log link.
    pub fn poisson() -> Self {
        Self::new(Loss::Poisson)
    }

    /// Gamma regression of positive amounts, with a log link.
    pub fn gamma() -> Self {
        Self::new(Loss::Gamma)
    }

    /// Tweedie regression of amounts that may be 0, with a log link and a power from 1 to 2.
    pub fn tweedie(power: f64) -> Self {
        Self::new(Loss::Tweedie(power))
    }

    /// The weight of `|w|₁`.
    pub fn l1(self, l1: f64) -> Self {
        Self { l1, ..self }
    }

    /// The weight of `|w|²/2`.
    pub fn l2(self, l2: f64) -> Self {
        Self { l2, ..self }
    }

    /// Whether to require `w ≥ 0`.
    pub fn non_negative(self, non_negative: bool) -> Self {
        Self { non_negative, ..self }
    }

    /// Whether to fit an intercept, as is the default. It leaves sparse data sparse.
    pub fn intercept(self, intercept: bool) -> Self {
        Self { intercept, ..self }
    }

    /// The label of a logistic model's positive class, against all others.
    pub fn positive_label(self, label: f64) -> Self {
        Self { positive_label: Some(label), ..self }
    }

    /// A weight for each row, none negative. A weight of 2 is the same as a repeated row.
    pub fn sample_weights(self, weights: impl Into<Vec<f64>>) -> Self {
        Self { sample_weights: Some(weights.into()), ..self }
    }

    /// A known part of each row's prediction, such as the logarithm of its exposure.
    pub fn offsets(self, offsets: impl Into<Vec<f64>>) -> Self {
        Self { offsets: Some(offsets.into()), ..self }
    }

    /// Starts from these coefficients and intercept, such as those of an earlier fit.
    pub fn warm_start(self, coefficients: impl Into<Vec<f64>>, intercept: f64) -> Self {
        Self { warm_start: Some((coefficients.into(), intercept)), ..self }
    }

    /// The solver.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// With l1 or l2, a fit has converged when its duality gap is at most this share of the
    /// objective, or [as small as round-off allows](crate::Warning::GapLimitedByRoundOff). Without,
    /// this is the tolerance of the [stationarity test](solvers::Stopping::tolerance).
    /// The default is `1e-9`; the default method goes on to it where a looser test could not see
    /// the objective of a close fit.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The most iterations of each fit. The default is 100,000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Fits the model to a matrix with one row for each target.
    pub fn fit(&self, matrix: &impl AsMatrix, targets: &[f64]) -> Result<Fit, Error> {
        self.fit_with(matrix, targets, &mut keep_going)
    }

    /// As [`fit`](Self::fit), with an observer. It sees the solver's variables, which are centred.
    pub fn fit_with(
        &self,
        matrix: &impl AsMatrix,
        targets: &[f64],
        observer: &mut (impl Observer + ?Sized),
    ) -> Result<Fit, Error> {
        Prepared::new(self, matrix.as_matrix()?, targets)?
            .fit(self.l1, &mut |at: &Progress<'_>| observer.observe(at))
    }

    /// The least l1 at which all coefficients are 0.
    pub fn largest_l1(&self, matrix: &impl AsMatrix, targets: &[f64]) -> Result<f64, Error> {
        Prepared::new(self, matrix.as_matrix()?, targets)?.largest_l1()
    }

    /// Fits `count` models (at most 10,000), each from the last, with l1 falling geometrically from
    /// [`largest_l1`](Self::largest_l1) to `ratio` times that. The model's own l1 is not used.
    pub fn path(
        &self,
        matrix: &impl AsMatrix,
        targets: &[f64],
        count: usize,
        ratio: f64,
    ) -> Result<Vec<Fit>, Error> {
        self.path_with(matrix, targets, count, ratio, &mut keep_going)
    }

    /// As [`path`](Self::path), with an observer. An interrupted fit is the last of the path.
    pub fn path_with(
        &self,
        matrix: &impl AsMatrix,
        targets: &[f64],
        count: usize,
        ratio: f64,
        observer: &mut (impl Observer + ?Sized),
    ) -> Result<Vec<Fit>, Error> {
        check::range(
            "the path's length",
            count as f64,
            (1..=10_000).contains(&count),
            "from 1 to 10000",
        )?;
        check::range("the path's ratio", ratio, ratio > 0.0 && ratio <= 1.0, "above 0, at most 1")?;
        let mut prepared = Prepared::new(self, matrix.as_matrix()?, targets)?;
        let (largest, mut fits) = (prepared.largest_l1()?, Vec::<Fit>::new());
        for index in 0..count {
            let l1 = largest * ratio.powf(index as f64 / (count - 1).max(1) as f64);
            fits.push(prepared.fit(l1, &mut |at: &Progress<'_>| observer.observe(at))?);
            if fits[index].status == solvers::Status::Interrupted {
                break;
            }
        }
        Ok(fits)
    }

    pub(super) fn validate(&self) -> Result<(), InputError> {
        check::non_negative("l1", self.l1)?;
        check::non_negative("l2", self.l2)?;
        let is_fraction = (0.0..1.0).contains(&self.tolerance);
        check::range("the tolerance", self.tolerance, is_fraction, "at least 0 and below 1")
    }
}

fn keep_going(_: &Progress<'_>) -> ControlFlow<()> {
    ControlFlow::Continue(())
}
