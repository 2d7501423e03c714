//! The builder of a model, and the calls that fit it.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use solvers::{Observer, Progress};

use super::interrupt::Interrupt;
use super::prepared::Prepared;
use super::selection::{CrossValidation, Folds, Grid, Path, Walk, cross_validate};
use super::settings::{Method, Settings};
use crate::{AsMatrix, Error, Fit, Loss};

/// A linear model: minimise `Σ weightᵢ·loss(aᵢ·w + intercept, yᵢ) + l1·|w|₁ + l2/2·|w|²`,
/// perhaps with offsets, a factor of the penalty for each coefficient, and bounds.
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
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
#[must_use]
pub struct LinearModel(Settings);

impl LinearModel {
    /// A model with this loss, an intercept and no penalty.
    pub fn new(loss: Loss) -> Self {
        Self(Settings::new(loss))
    }

    /// The settings, to read.
    pub fn settings(&self) -> &Settings {
        &self.0
    }

    /// Least squares.
    pub fn squared() -> Self {
        Self::new(Loss::Squared)
    }

    /// Logistic regression. Of two labels, the greater is the positive class. More than two targets
    /// that all lie from 0 to 1 are fitted as [proportions](Loss::Proportion).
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

    /// Multinomial logistic regression, with one coefficient vector for each label.
    pub fn multinomial() -> Self {
        Self::new(Loss::Multinomial)
    }

    /// The weight of `|w|₁`.
    pub fn l1(self, l1: f64) -> Self {
        Self(Settings { l1, ..self.0 })
    }

    /// The weight of `|w|²/2`.
    pub fn l2(self, l2: f64) -> Self {
        Self(Settings { l2, ..self.0 })
    }

    /// A factor of l1 and l2 for each column, none negative. A factor of 0 leaves it unpenalised.
    pub fn penalty_factors(self, factors: impl Into<Vec<f64>>) -> Self {
        Self(Settings { penalty_factors: Some(factors.into()), ..self.0 })
    }

    /// Whether the penalty is on each coefficient times its column's weighted population standard
    /// deviation. Coefficients and bounds stay in the units of the columns as given.
    pub fn standardize(self, standardize: bool) -> Self {
        Self(Settings { standardize, ..self.0 })
    }

    /// The least coefficient of each column, or −∞.
    pub fn lower_bounds(self, bounds: impl Into<Vec<f64>>) -> Self {
        Self(Settings { lower_bounds: Some(bounds.into()), ..self.0 })
    }

    /// The greatest coefficient of each column, or ∞.
    pub fn upper_bounds(self, bounds: impl Into<Vec<f64>>) -> Self {
        Self(Settings { upper_bounds: Some(bounds.into()), ..self.0 })
    }

    /// Whether to require `w ≥ 0`.
    pub fn non_negative(self, non_negative: bool) -> Self {
        Self(Settings { non_negative, ..self.0 })
    }

    /// Whether to fit an intercept, as is the default. It leaves sparse data sparse.
    pub fn intercept(self, intercept: bool) -> Self {
        Self(Settings { intercept, ..self.0 })
    }

    /// The label of a logistic model's positive class, against all others.
    pub fn positive_label(self, label: f64) -> Self {
        Self(Settings { positive_label: Some(label), ..self.0 })
    }

    /// A weight for each row, none negative. A weight of 2 is the same as a repeated row.
    pub fn sample_weights(self, weights: impl Into<Vec<f64>>) -> Self {
        Self(Settings { sample_weights: Some(weights.into()), ..self.0 })
    }

    /// A known part of each row's prediction, such as the logarithm of its exposure. A multinomial
    /// model takes one for each row and class, row after row; one for each row changes nothing there.
    pub fn offsets(self, offsets: impl Into<Vec<f64>>) -> Self {
        Self(Settings { offsets: Some(offsets.into()), ..self.0 })
    }

    /// The row and column of each entry of the matrix that is its column's mean in place of a missing
    /// value. Each fold of a cross-validation then fills them with the weighted mean of its own
    /// training rows, in a copy of the matrix, so that it learns nothing from the held-out rows.
    pub fn imputed_entries(self, entries: impl Into<Vec<(usize, usize)>>) -> Self {
        Self(Settings { imputed_entries: entries.into(), ..self.0 })
    }

    /// Starts from these coefficients and intercept, such as those of an earlier fit. A multinomial
    /// model takes its intercepts, if any, after its coefficients. Unless the loss is
    /// squared or Huber, a start is passed over if its objective is 100 times that of none.
    pub fn warm_start(self, coefficients: impl Into<Vec<f64>>, intercept: f64) -> Self {
        Self(Settings { warm_start: Some((coefficients.into(), intercept)), ..self.0 })
    }

    /// The solver.
    pub fn method(self, method: Method) -> Self {
        Self(Settings { method, ..self.0 })
    }

    /// With l1 or l2, a fit has converged when its duality gap is at most this share of the
    /// objective, or [as small as round-off allows](crate::Warning::GapLimitedByRoundOff). Without,
    /// this is the tolerance of the [stationarity test](solvers::Stopping::tolerance).
    /// The default is `1e-9`; the default method goes on to it where a looser test could not see
    /// the objective of a close fit.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self(Settings { tolerance, ..self.0 })
    }

    /// The most iterations of each fit. The default is 100,000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self(Settings { max_iterations, ..self.0 })
    }

    /// The most time for one call: a fit, a whole path or a cross-validation. No iteration starts
    /// after it, and the status is then [`TimeLimit`](crate::Status::TimeLimit).
    pub fn time_limit(self, limit: Duration) -> Self {
        Self(Settings { time_limit: Some(limit), ..self.0 })
    }

    /// Ends a fit, path or cross-validation as [interrupted](crate::Status::Interrupted) once this flag
    /// is set. Unlike an observer, it is also seen within the longest steps. It is not serialised.
    pub fn interrupt_on(self, flag: Arc<AtomicBool>) -> Self {
        Self(Settings { interrupt: Interrupt(Some(flag)), ..self.0 })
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
        let Settings { l1, l2, .. } = self.0;
        let mut prepared = self.prepare(matrix, targets, l1 > 0.0 || l2 > 0.0)?;
        prepared.expect_fits(1);
        prepared.fit((l1, l2), &mut latched(observer, &self.0.interrupt))
    }

    /// The least l1 at which all penalised coefficients are 0, or as near it as their bounds allow.
    pub fn largest_l1(&self, matrix: &impl AsMatrix, targets: &[f64]) -> Result<f64, Error> {
        // A number cannot say that it was cut short, so neither the time limit nor the flag applies.
        let settings = Settings { interrupt: Interrupt::default(), ..self.0.clone() };
        let data = (matrix.as_matrix()?.0, self.0.observed(targets));
        Prepared::new(&settings, data, true, None)?.largest_l1(self.0.l2, &mut keep_going)
    }

    pub(super) fn prepare<'a>(
        &'a self,
        matrix: &'a impl AsMatrix,
        targets: &'a [f64],
        is_penalized: bool,
    ) -> Result<Prepared<'a>, Error> {
        let deadline = self.0.deadline();
        Prepared::new(
            &self.0,
            (matrix.as_matrix()?.0, self.0.observed(targets)),
            is_penalized,
            deadline,
        )
    }

    /// The fits of [`Grid::geometric`], each with all its coefficients. The model's own l1 is not
    /// used.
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
        let mut fits = Vec::new();
        self.walk(matrix, targets, &Grid::geometric(count, ratio), observer, |_, fit| {
            fits.push(fit)
        })?;
        Ok(fits)
    }

    /// Fits the model at each penalty of a grid, each from the last.
    pub fn fit_path(
        &self,
        matrix: &impl AsMatrix,
        targets: &[f64],
        grid: &Grid,
    ) -> Result<Path, Error> {
        self.fit_path_with(matrix, targets, grid, &mut keep_going)
    }

    /// As [`fit_path`](Self::fit_path), with an observer. An interrupted fit is the last of the path.
    pub fn fit_path_with(
        &self,
        matrix: &impl AsMatrix,
        targets: &[f64],
        grid: &Grid,
        observer: &mut (impl Observer + ?Sized),
    ) -> Result<Path, Error> {
        let mut path = Path::default();
        self.walk(matrix, targets, grid, observer, |penalty, fit| path.push(penalty, fit))?;
        Ok(path)
    }

    /// Scores each penalty of a grid on held-out rows, and fits all rows. The folds run on the current
    /// rayon pool, with the same result on any number of threads.
    ///
    /// ```
    /// use problems::{Folds, Grid, LinearModel, faer::Mat};
    ///
    /// let matrix = Mat::from_fn(60, 4, |row, column| ((row * (column + 2)) as f64).sin());
    /// let counts: Vec<f64> = (0..60).map(|row| (2.0 + matrix[(row, 0)]).exp().round()).collect();
    /// let (grid, folds) = (Grid::geometric(30, 1e-3), Folds::shuffled(5, 0));
    /// let chosen = LinearModel::poisson().cross_validate(&matrix, &counts, &grid, &folds)?;
    /// assert!((chosen.fit.coefficients[0] - 1.0).abs() < 0.05);
    /// # Ok::<(), problems::Error>(())
    /// ```
    pub fn cross_validate(
        &self,
        matrix: &impl AsMatrix,
        targets: &[f64],
        grid: &Grid,
        folds: &Folds,
    ) -> Result<CrossValidation, Error> {
        self.cross_validate_with(matrix, targets, grid, folds, &mut keep_going)
    }

    /// As [`cross_validate`](Self::cross_validate), with an observer. It sees the iterations of all
    /// folds as they come, and stops them all.
    pub fn cross_validate_with(
        &self,
        matrix: &impl AsMatrix,
        targets: &[f64],
        grid: &Grid,
        folds: &Folds,
        observer: &mut (impl Observer + Send + ?Sized),
    ) -> Result<CrossValidation, Error> {
        let (deadline, matrix) = (self.0.deadline(), &matrix.as_matrix()?.0);
        let walk = Walk { settings: &self.0, matrix, observed: self.0.observed(targets), deadline };
        cross_validate(walk, (grid, folds), &mut latched(observer, &self.0.interrupt))
    }

    fn walk(
        &self,
        matrix: &impl AsMatrix,
        targets: &[f64],
        grid: &Grid,
        observer: &mut (impl Observer + ?Sized),
        mut take: impl FnMut((f64, f64), Fit),
    ) -> Result<(), Error> {
        let (deadline, matrix) = (self.0.deadline(), &matrix.as_matrix()?.0);
        let walk = Walk { settings: &self.0, matrix, observed: self.0.observed(targets), deadline };
        let observer = &mut latched(observer, &self.0.interrupt);
        let (penalties, prepared) = walk.start(grid, observer)?;
        walk.run((&penalties, Some(prepared)), observer, &mut take)
    }
}

/// Once told to stop, it stops all that follows: a fit that is optimal already converges in spite of it.
pub(super) fn latched(
    observer: &mut (impl Observer + ?Sized),
    interrupt: &Interrupt,
) -> impl FnMut(&Progress<'_>) -> ControlFlow<()> {
    let mut flow = ControlFlow::Continue(());
    move |at| {
        let is_stopped = flow.is_break() || interrupt.is_raised();
        flow = if is_stopped { ControlFlow::Break(()) } else { observer.observe(at) };
        flow
    }
}

pub(super) fn keep_going(_: &Progress<'_>) -> ControlFlow<()> {
    ControlFlow::Continue(())
}
