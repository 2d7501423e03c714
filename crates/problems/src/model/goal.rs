//! When a fit is done, or cannot be.

use std::f64::consts::LN_2;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use estimate_core::{Diagonal, Prox};
use solvers::{Observer, Progress, Report, Run, Status, Stopping};

use super::duality::DualityGap;
use crate::{Error, LinearLoss, LinearModel, Loss, Warning};

/// The Newton steps on a singular Hessian between two looks at their gain.
const WINDOW: usize = 50;
/// A relative gap that rules out a gain hidden by a singular Hessian.
const CLOSE: f64 = 1e-8;

pub(super) struct Goal<'a> {
    pub(super) model: &'a LinearModel,
    /// There is one with l1 or l2.
    pub(super) certifier: Option<DualityGap<'a>>,
    /// The Newton steps so far whose Hessian was singular to round-off.
    pub(super) singular_steps: &'a AtomicUsize,
}

impl<'a> Goal<'a> {
    pub(super) fn reach<P: Prox<Diagonal>>(
        self,
        mut run: Run<'a, &mut LinearLoss<'_>, P, Diagonal>,
        observer: &mut dyn Observer,
    ) -> Result<(Report, Option<Warning>), Error> {
        let LinearModel { tolerance, max_iterations, loss, .. } = *self.model;
        let stationary = Stopping::new().tolerance(tolerance).max_iterations(max_iterations);
        let has_gap = self.certifier.is_some();
        let has_l1 = self.certifier.as_ref().is_some_and(|gap| gap.penalty.l1 > 0.0);
        match self.certifier {
            Some(certifier) => {
                run.set_certifier(certifier);
                run.set_stopping(stationary.tolerance(0.0).relative_gap(tolerance))?;
            }
            None => run.set_stopping(stationary)?,
        }
        let may_separate = loss == Loss::Logistic && !has_gap;
        let separation = if may_separate { one_mistake(run.oracle()) / 2.0 } else { f64::MIN };
        // l1 bounds every direction, so there a singular Hessian does no harm.
        let singular_steps =
            || if has_l1 { 0 } else { self.singular_steps.load(Ordering::Relaxed) };

        let mut creep = Creep::default();
        let report = run.solve_with(&mut |at: &Progress<'_>| {
            creep.record(singular_steps(), at.objective);
            let is_hopeless = at.objective < separation || creep.is_hopeless();
            if is_hopeless { ControlFlow::Break(()) } else { observer.observe(at) }
        })?;

        let is_stuck =
            report.status == Status::Stalled || (creep.is_hopeless() && !report.is_converged());
        let is_close = report.gap.is_some_and(|gap| gap <= CLOSE * report.objective);
        if report.objective < separation {
            return Ok((stalled(report), Some(Warning::Separable)));
        }
        if is_stuck && singular_steps() > 0 && !is_close {
            return Ok((stalled(report), Some(Warning::NearlyDependent)));
        }
        if is_stuck && has_gap {
            run.set_stopping(stationary.max_iterations(0))?;
            let second_look = run.solve()?;
            if second_look.is_converged() {
                return Ok((second_look, Some(Warning::GapLimitedByRoundOff)));
            }
        }
        Ok((if is_stuck { stalled(report) } else { report }, None))
    }
}

fn stalled(mut report: Report) -> Report {
    report.status = Status::Stalled;
    report
}

/// The least logistic loss of a row on the wrong side.
fn one_mistake(oracle: &LinearLoss<'_>) -> f64 {
    let weights = oracle.rows().weights.iter().filter(|&&weight| weight > 0.0);
    LN_2 * weights.fold(f64::INFINITY, |a, &b| a.min(b))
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
