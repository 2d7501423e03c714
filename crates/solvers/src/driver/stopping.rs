//! When a run ends.

use std::time::{Duration, Instant};

use estimate_core::{InputError, check};

/// The tests of convergence and the budgets of a run. It has converged when any test passes; a
/// tolerance of 0 turns a test off. Budgets are checked between iterations, and count from each
/// call of [`Run::solve`](crate::Run::solve).
///
/// ```
/// // Accept nothing but a proof that the objective is within 1e-6 of the optimum.
/// let stopping = solvers::Stopping::new().tolerance(0.0).gap(1e-6).max_iterations(500);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default, deny_unknown_fields)
)]
#[must_use]
pub struct Stopping {
    #[cfg_attr(feature = "serde", serde(deserialize_with = "crate::stored::or_nan"))]
    pub(crate) tolerance: f64,
    #[cfg_attr(feature = "serde", serde(deserialize_with = "crate::stored::or_nan"))]
    pub(super) gap: f64,
    #[cfg_attr(feature = "serde", serde(deserialize_with = "crate::stored::or_nan"))]
    pub(super) relative_gap: f64,
    #[cfg_attr(feature = "serde", serde(deserialize_with = "crate::stored::or_nan"))]
    pub(super) distance: f64,
    pub(super) max_iterations: usize,
    pub(super) max_oracle_calls: Option<usize>,
    pub(super) time_limit: Option<Duration>,
    #[cfg_attr(feature = "serde", serde(deserialize_with = "crate::stored::or_nan"))]
    pub(super) noise: f64,
}

impl Default for Stopping {
    fn default() -> Self {
        Self {
            tolerance: 1e-9,
            gap: 0.0,
            relative_gap: 0.0,
            distance: 0.0,
            noise: 0.0,
            max_iterations: 100_000,
            max_oracle_calls: None,
            time_limit: None,
        }
    }
}

impl Stopping {
    /// The stationarity test at `1e-9`, and at most 100,000 iterations.
    pub fn new() -> Self {
        Self::default()
    }

    /// The tolerance of the stationarity test, which needs no constants. A few extra oracle calls
    /// measure the curvature at the point itself. The test passes when the slope would move `x` by
    /// less than this share of its size, and a quadratic model that leaves next to none of the slope
    /// unexplained gains less than this share of the objective. By itself it proves no gap.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Converges when `F(x) − F*` is proven to be at most this. Off by default.
    pub fn gap(self, gap: f64) -> Self {
        Self { gap, ..self }
    }

    /// Converges when `F(x) − F*` is proven to be at most this times `|F*|`. Off by default.
    pub fn relative_gap(self, relative_gap: f64) -> Self {
        Self { relative_gap, ..self }
    }

    /// Converges when `|x − x*|`, in the metric's norm, is proven to be at most this. That takes
    /// strong convexity. Off by default.
    pub fn distance(self, distance: f64) -> Self {
        Self { distance, ..self }
    }

    /// The relative error of the oracle's arithmetic, if it is above that of `f64`: `1.2e-7` for
    /// an oracle that computes in `f32`. Gaps and distances then allow for it, and a run ends once
    /// it has come that close. The default is 0.
    pub fn noise(self, noise: f64) -> Self {
        Self { noise, ..self }
    }

    /// The most iterations. The default is 100,000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Starts no iteration after this many oracle calls. No limit by default.
    pub fn max_oracle_calls(self, calls: usize) -> Self {
        Self { max_oracle_calls: Some(calls), ..self }
    }

    /// Starts no iteration after this time. No limit by default.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    pub(crate) fn validate(&self) -> Result<(), InputError> {
        let is_fraction = (0.0..1.0).contains(&self.tolerance);
        check::range("the tolerance", self.tolerance, is_fraction, "at least 0 and below 1")?;
        let is_fraction = (0.0..1.0).contains(&self.noise);
        check::range("the noise", self.noise, is_fraction, "at least 0 and below 1")?;
        check::non_negative("the gap tolerance", self.gap)?;
        check::non_negative("the relative gap tolerance", self.relative_gap)?;
        check::non_negative("the distance tolerance", self.distance)
    }

    /// For a method that proves no bound.
    pub(crate) fn refuse_proofs(&self, requirement: &'static str) -> Result<(), InputError> {
        let largest = self.gap.max(self.relative_gap).max(self.distance);
        check::range("a tolerance on the gap or distance", largest, largest == 0.0, requirement)
    }

    /// Read only under a time limit, since some targets have no clock.
    pub(crate) fn clock(&self) -> Option<Instant> {
        self.time_limit.map(|_| Instant::now())
    }

    /// The same tests, with what is left of the budgets.
    pub(crate) fn after(self, iterations: usize, calls: usize, clock: Option<Instant>) -> Self {
        let time_left = |(most, since): (Duration, Instant)| most.saturating_sub(since.elapsed());
        Self {
            max_iterations: self.max_iterations.saturating_sub(iterations),
            max_oracle_calls: self.max_oracle_calls.map(|most| most.saturating_sub(calls)),
            time_limit: self.time_limit.zip(clock).map(time_left),
            ..self
        }
    }

    /// For a side problem that calls no oracle: the default test, within the time that is left.
    pub(crate) fn for_inquiry(self, most_iterations: usize) -> Self {
        let max_iterations = self.max_iterations.min(most_iterations);
        Self { max_iterations, time_limit: self.time_limit, ..Self::new() }
    }

    pub(super) fn precision(&self) -> f64 {
        self.noise.max(f64::EPSILON)
    }

    /// The largest gap that passes a test at this objective value.
    pub(super) fn wanted_gap(&self, objective: f64) -> f64 {
        self.gap.max(self.relative_gap / (1.0 + self.relative_gap) * objective.abs())
    }
}
