//! Watching a run.

use std::ops::ControlFlow;

use estimate_core::Weights;

use super::{Guarantee, Report};

/// The state of a run after an iteration.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The iterations so far.
    pub iteration: usize,
    /// The oracle calls so far.
    pub oracle_calls: usize,
    /// The iterate.
    pub x: &'a [f64],
    /// The estimate function's minimiser.
    pub v: &'a [f64],
    /// The test point that the iteration called the oracle at.
    pub y: &'a [f64],
    /// `F(x)`. OGM and OGMM do not call the oracle at `x`, and give the upper bound
    /// `f(y) − |f′(y)|²/2L`. Prox-ITEM gives the same parabola's value at `x`.
    pub objective: f64,
    /// The last proven bound on the objective gap of the best point, if any.
    pub gap: Option<f64>,
    /// The Lipschitz constant in use.
    pub lipschitz: f64,
    /// The worst-case guarantee so far.
    pub guarantee: Guarantee,
    /// The norm of the gradient mapping; infinite if it is not at hand.
    pub(crate) residual: f64,
}

impl<'a> Progress<'a> {
    /// The state of steps that are taken outside a [`Run`](super::Run), to show to the same observer.
    /// It proves nothing, and its Lipschitz constant is 0.
    #[doc(hidden)]
    pub fn unproven(x: &'a [f64], objective: f64, iteration: usize, oracle_calls: usize) -> Self {
        let weights = Weights::new(0.0, 1.0).expect("the weights of a cold start");
        Self {
            iteration,
            oracle_calls,
            x,
            v: x,
            y: x,
            objective,
            gap: None,
            lipschitz: 0.0,
            guarantee: Guarantee { is_proven: false, ..Guarantee::new(weights) },
            residual: f64::INFINITY,
        }
    }

    /// As a part of a longer solve, of which its bounds say nothing.
    pub(crate) fn within(
        &self,
        earlier_iterations: usize,
        oracle_calls: usize,
        objective: f64,
    ) -> Self {
        let iteration = earlier_iterations + self.iteration;
        let guarantee = Guarantee { is_proven: false, ..self.guarantee };
        Self { iteration, oracle_calls, objective, gap: None, guarantee, ..*self }
    }
}

/// The state in which a solve ended, to show an observer while work on its result goes on.
impl<'a> From<&'a Report> for Progress<'a> {
    fn from(report: &'a Report) -> Self {
        let Report {
            iterations: iteration,
            oracle_calls,
            objective,
            gap,
            lipschitz,
            guarantee,
            residual,
            ..
        } = *report;
        let (x, v) = (&report.x, &report.v);
        Self { iteration, oracle_calls, x, v, y: x, objective, gap, lipschitz, guarantee, residual }
    }
}

/// Sees the start of a solve and every iteration, and can stop the run. Closures are observers.
pub trait Observer {
    /// Return [`ControlFlow::Break`] to end the run as [`Interrupted`](crate::Status::Interrupted).
    fn observe(&mut self, progress: &Progress<'_>) -> ControlFlow<()>;
}

impl<F: FnMut(&Progress<'_>) -> ControlFlow<()>> Observer for F {
    fn observe(&mut self, progress: &Progress<'_>) -> ControlFlow<()> {
        self(progress)
    }
}

/// The scalars of one [`Progress`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Record {
    /// See [`Progress::iteration`].
    pub iteration: usize,
    /// See [`Progress::oracle_calls`].
    pub oracle_calls: usize,
    /// See [`Progress::objective`].
    #[cfg_attr(feature = "serde", serde(deserialize_with = "crate::stored::or_nan"))]
    pub objective: f64,
    /// See [`Progress::gap`].
    pub gap: Option<f64>,
    /// See [`Progress::lipschitz`].
    #[cfg_attr(feature = "serde", serde(deserialize_with = "crate::stored::or_infinity"))]
    pub lipschitz: f64,
    /// See [`Progress::guarantee`].
    pub guarantee: Guarantee,
}

/// An observer that keeps a [`Record`] of every iteration.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct History {
    records: Vec<Record>,
}

impl History {
    /// An empty history.
    pub fn new() -> Self {
        Self::default()
    }

    /// The records, oldest first.
    pub fn records(&self) -> &[Record] {
        &self.records
    }
}

impl Observer for History {
    fn observe(&mut self, progress: &Progress<'_>) -> ControlFlow<()> {
        let Progress { iteration, oracle_calls, objective, gap, lipschitz, guarantee, .. } =
            *progress;
        self.records.push(Record { iteration, oracle_calls, objective, gap, lipschitz, guarantee });
        ControlFlow::Continue(())
    }
}
