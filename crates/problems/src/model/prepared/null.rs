//! The fit with every penalised coefficient at rest, and what it tells: where a path starts, whether
//! an optimum is finite, and whether a start is wild.

use std::ops::ControlFlow;

use solvers::{Observer, Progress, Status};

use super::Prepared;
use crate::family::Bend;
use crate::model::penalty::CoefficientPenalty;
use crate::{Error, Fit, Settings, Warning};

/// The share by which the largest l1 is raised where the null fit is itself only a solver's.
const NULL_ERROR: f64 = 1e-8;
/// A start whose objective is this many times the null fit's is wild.
const WILD: f64 = 100.0;

/// What is known of the fit with every penalised coefficient at rest.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Null {
    Estimated,
    Exact,
    /// By the solver, with its warning if no optimum is finite.
    Fitted(Option<Warning>),
}

impl Prepared<'_> {
    /// Far out, a smooth loss overflows or has no curvature to guide a step. So a wild start gives way
    /// to the null fit.
    pub(super) fn drop_wild_start(&mut self, settings: &Settings) -> Result<(), Error> {
        if self.objective.sums.nature().bend != Bend::Smooth {
            return Ok(());
        }
        let penalty = self.penalty.with_weights(settings.l1, settings.l2)?;
        let mut at = |x: &[f64]| Ok::<_, Error>(self.objective.settle_at(x)? + penalty.total(x));
        let is_tame = at(&self.start)? <= WILD * at(&self.null)?;
        if !is_tame {
            self.start.clone_from(&self.null);
        }
        Ok(())
    }

    /// The least l1 that, beside this l2, holds every penalised coefficient at rest.
    pub(in crate::model) fn largest_l1(
        &mut self,
        l2: f64,
        observer: &mut dyn Observer,
    ) -> Result<f64, Error> {
        self.fit_null(observer)?;
        let mut gradient = self.null.clone();
        self.objective.set_l2(l2);
        self.objective.value_and_gradient(&self.null, &mut gradient)?;
        let largest = self.penalty.with_weights(1.0, 0.0)?.max(
            [&self.null, &gradient],
            |unit, [w, slope]| {
                if unit.is_free() { 0.0 } else { unit.pull(w, slope) / unit.l1 }
            },
        );
        Ok(if self.null_is == Null::Exact { largest } else { largest * (1.0 + NULL_ERROR) })
    }

    /// Fits the variables that have no penalty, unless that is done. Only they can run off to infinity,
    /// and whether they do is the same for any values of the others.
    ///
    /// The observer is not shown the start, which would count as that of one more fit. If it stops this
    /// fit, it must stop the next too.
    fn fit_null(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        if self.null_is != Null::Estimated {
            return Ok(());
        }
        let (penalty, controls) = (self.penalty.pinning(|_, unit| !unit.is_free()), self.controls);
        let is_cold = self.start == self.null;
        let start = std::mem::replace(&mut self.start, self.null.clone());
        let fit = self.solve(&penalty, controls.by_default(), &mut |at: &Progress<'_>| {
            if at.iteration > 0 { observer.observe(at) } else { ControlFlow::Continue(()) }
        })?;
        let warning = fit.warning.filter(|warning| warning.denies_an_optimum());
        self.null.clone_from(&self.start);
        if fit.status != Status::Interrupted {
            self.null_is = Null::Fitted(warning);
        }
        if !is_cold && warning.is_none() {
            self.start = start;
        }
        Ok(())
    }

    /// The fit on the solver's columns. Where no optimum is finite no gap is either, and the run would
    /// not end in seeking one.
    pub(super) fn solve_or_warn(
        &mut self,
        penalty: &CoefficientPenalty,
        observer: &mut dyn Observer,
    ) -> Result<Fit, Error> {
        let is_mixed = penalty.has_weight() && penalty.has_open();
        if is_mixed && self.objective.sums.nature().bend == Bend::Smooth {
            self.fit_null(observer)?;
        }
        let (true, Null::Fitted(warning @ Some(_))) = (is_mixed, self.null_is) else {
            return self.solve(penalty, self.controls, observer);
        };
        self.start.clone_from(&self.null);
        let fit = self.solve(&penalty.without_gap(), self.controls, observer)?;
        let status = if fit.is_converged() { Status::Stalled } else { fit.status };
        Ok(Fit { status, warning, dependent_columns: Vec::new(), ..fit })
    }

    /// The l2 at which each penalised coefficient alone would shrink by half, at the null fit.
    pub(in crate::model) fn halving_l2(&mut self) -> Result<Vec<f64>, Error> {
        self.objective.settle_at(&self.null)?;
        let curvature =
            self.objective.sums.measure_curvatures(0.0)?.total / self.columns.total_weight;
        let of = |j: usize| curvature * self.columns.spreads[j] / self.penalty.unit(j).l2;
        Ok((0..self.penalty.len()).map(of).filter(|l2| l2.is_normal()).collect())
    }
}
