//! When the run of a fit ends.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use estimate_core::{Diagonal, Prox};
use solvers::{Observer, Progress, Report, Run, Status, Stopping};

use super::conclusion::Round;
use super::duality::{DualityGap, ROUNDED_SUM};
use super::penalty::CoefficientPenalty;
use super::precise;
use super::scope::size_of_terms;
use super::settings::DEFAULT_TOLERANCE;
use super::solver::Controls;
use crate::oracles::FitObjective;
use crate::sums::Shape;
use crate::{Error, Method, Warning};

/// The Newton steps on a singular Hessian between two looks at their gain.
const WINDOW: usize = 50;
/// The default method is slow after this many steps: singular ones, ones in a row that gain
/// nothing, or any.
const SLOW: [usize; 3] = [20, 5, 300];

/// Where it cannot hand over and has no gap to close, it ends after this many steps that gain nothing.
const IDLE: usize = 50;

/// The same on shards, for Newton steps that no longer converge, and with a gap too: each costs a round.
const IDLE_ROUNDS: usize = 6;
/// The steps that take a close fit of shards from the stationarity test to round-off.
const POLISHING: usize = 2;

/// Counts of the Newton steps so far.
#[derive(Default)]
pub(super) struct Steps {
    /// Those whose Hessian was singular to round-off.
    pub(super) singular: AtomicUsize,
    /// On shards, those that promised no less than half of what an earlier one did.
    pub(super) unconverging: AtomicUsize,
}

pub(super) struct Goal<'a> {
    pub(super) controls: Controls,
    /// There is one with l1 or l2.
    pub(super) certifier: Option<DualityGap<'a>>,
    pub(super) penalty: &'a CoefficientPenalty,
    /// An objective below this shows that the classes are separable, if the point can grow freely.
    pub(super) separation: f64,
    /// Below this, every probability is all but 0 or 1, and going on would teach nothing.
    pub(super) vanished: f64,
    /// Of the columns.
    pub(super) norms: &'a [f64],
    pub(super) steps: &'a Steps,
    pub(super) is_sharded: bool,
    pub(super) round: Round,
}

/// How the run of a fit ended.
pub(super) struct Arrival {
    pub(super) report: Report,
    /// Why it ended with all rows separated, if it did.
    pub(super) separation: Option<Warning>,
    /// Whether it was handed over.
    pub(super) is_slow: bool,
    /// The tolerance of the stationarity test that its status speaks of.
    pub(super) stationarity: f64,
}

impl<'a> Goal<'a> {
    pub(super) fn reach<P: Prox<Diagonal>>(
        self,
        mut run: Run<'a, &mut FitObjective<'_>, P, Diagonal>,
        observer: &mut dyn Observer,
    ) -> Result<Arrival, Error> {
        let Controls { tolerance, max_iterations, method, .. } = self.controls;
        let stationary = Stopping::new()
            .tolerance(tolerance)
            .max_iterations(max_iterations.saturating_sub(self.round.iterations));
        let has_gap = self.certifier.is_some();
        match self.certifier {
            Some(certifier) => {
                run.set_certifier(certifier);
                run.set_stopping(stationary.tolerance(0.0).relative_gap(tolerance))?;
            }
            None => run.set_stopping(stationary)?,
        }
        let (penalty, Shape { nrows, entries, .. }) = (self.penalty, run.oracle().sums.shape());
        let separation = |x: &[f64], objective: f64| match objective {
            _ if objective < self.separation && penalty.is_open_along(x) => {
                Some(Warning::Separable)
            }
            _ => (objective < self.vanished).then_some(Warning::PartlySeparable),
        };
        let is_local = run.oracle().sums.local().is_some();
        let can_hand_over = !self.round.is_last && method == Method::Auto && is_local;
        let can_idle = has_gap || method != Method::Auto || is_local;

        let most_creeping = if has_gap { WINDOW } else { SLOW[0] };
        let (mut creep, mut is_slow) = (Creep::default(), false);
        let mut last_gain = (0, f64::INFINITY, 0);
        let mut watch = |at: &Progress<'_>| {
            let singular_steps = self.steps.singular.load(Ordering::Relaxed);
            let rounds = self.steps.unconverging.load(Ordering::Relaxed);
            // l1 bounds every direction, so there a singular Hessian is no reason to give up.
            let creeping =
                if penalty.l1() > 0.0 && !penalty.has_free() { 0 } else { singular_steps };
            creep.record(creeping, at.objective);
            if at.objective < (1.0 - ROUNDED_SUM) * last_gain.1 {
                last_gain = (at.iteration, at.objective, rounds);
            }
            is_slow = !can_idle && at.iteration - last_gain.0 >= IDLE;
            is_slow |= rounds - last_gain.2 >= IDLE_ROUNDS
                || (self.is_sharded && creeping >= most_creeping);
            is_slow |= can_hand_over
                && (singular_steps >= SLOW[0]
                    || at.iteration - last_gain.0 >= SLOW[1]
                    || at.iteration >= SLOW[2])
                && is_worth_handing_over(at, nrows, entries, singular_steps);
            let ends = separation(at.x, at.objective).is_some() || creep.is_hopeless() || is_slow;
            if ends { ControlFlow::Break(()) } else { observer.observe(at) }
        };
        let (mut report, mut stationarity) = (run.solve_with(&mut watch)?, tolerance);
        // A loose test cannot see the small objective of a close fit. A Newton step or two can, at
        // a fraction of the price of extended precision.
        if report.is_converged() && !has_gap && method == Method::Auto {
            let terms = size_of_terms(&report.x[..self.norms.len()], self.norms);
            if tolerance > DEFAULT_TOLERANCE && tolerance * terms * terms > report.objective {
                run.set_stopping(stationary.tolerance(DEFAULT_TOLERANCE))?;
                report = run.solve_with(&mut watch)?;
                match report.status {
                    // The user's own test has passed, and the objective has not risen since.
                    Status::IterationLimit => report.status = Status::Converged,
                    _ => stationarity = DEFAULT_TOLERANCE,
                }
            }
            let is_unseen = (stationarity * terms).powi(2) > tolerance * report.objective;
            if report.is_converged() && is_unseen && self.is_sharded {
                run.set_stopping(stationary.tolerance(0.0).max_iterations(POLISHING))?;
                report = run.solve_with(&mut watch)?;
                if report.status == Status::IterationLimit {
                    report.status = Status::Converged;
                }
            }
        }

        let is_cut_short = report.status == Status::Interrupted;
        let (separation, is_slow) =
            (separation(&report.x, report.objective), is_cut_short && is_slow);
        if separation.is_some() || is_slow || (is_cut_short && creep.is_hopeless()) {
            report.status = Status::Stalled;
        }
        Ok(Arrival { report, separation, is_slow, stationarity })
    }
}

/// Whether a factorisation costs little beside the steps so far.
fn is_worth_handing_over(
    at: &Progress<'_>,
    nrows: usize,
    entries: usize,
    newton_steps: usize,
) -> bool {
    let work = precise::work_of(nrows, at.x.iter().filter(|&&x| x != 0.0).count());
    let support = (work / nrows as f64).sqrt();
    work <= 1e8 + entries as f64 * (at.iteration as f64 + support * newton_steps as f64 / 4.0)
}

/// Along a direction whose curvature the Hessian loses to round-off, each Newton step covers the
/// same tiny part of the way.
#[derive(Default)]
struct Creep {
    /// The objective at the end of each window.
    objectives: Vec<f64>,
}

impl Creep {
    fn record(&mut self, steps: usize, objective: f64) {
        if steps / WINDOW > self.objectives.len() {
            self.objectives.push(objective);
        }
    }

    /// Whether the gain of a window has failed to halve twice in a row.
    fn is_hopeless(&self) -> bool {
        let Some([a, b, c, d]) = self.objectives.last_chunk() else { return false };
        b - c > (a - b) / 2.0 && c - d > (b - c) / 2.0
    }
}
