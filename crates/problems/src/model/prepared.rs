//! A model bound to its data, and the runs that fit it. It keeps its start and its factors from one
//! penalty to the next.

use std::ops::ControlFlow;
use std::time::Instant;

use design_matrix::Design;
use estimate_core::check;
use qd::Quad;
use solvers::{Observer, Progress, Status};

use super::binding::{Binding, Variables, place};
use super::columns::Columns;
use super::conclusion::{Conclusion, Given, Round, allow_for_rounding};
use super::goal::Arrival;
use super::newton::Memory;
use super::penalty::CoefficientPenalty;
use super::precise::Spare;
use super::settings::Settings;
use super::solver::{Controls, Solver};
use crate::family::{Bend, Observed};
use crate::oracles::FitObjective;
use crate::{Error, Fit, Loss, Warning};

/// The share by which the largest l1 is raised where the null fit is itself only a solver's.
const NULL_ERROR: f64 = 1e-8;

/// A start whose objective is this many times the null fit's is wild.
const WILD: f64 = 100.0;

/// What is known of the fit with every penalised coefficient at rest.
#[derive(Clone, Copy, PartialEq)]
enum Null {
    Estimated,
    Exact,
    /// By the solver, with its warning if no optimum is finite.
    Fitted(Option<Warning>),
}

pub(super) struct Prepared<'a> {
    controls: Controls,
    loss: Loss,
    /// Whether it is bound for fits with l1 or l2, if that matters.
    is_penalized: Option<bool>,
    objective: FitObjective<'a>,
    given: Given<'a>,
    columns: Columns,
    /// With weights of 0.
    penalty: CoefficientPenalty,
    variables: Variables,
    spare: Spare,
    /// The curvature of a typical row, or its bound.
    curvature: f64,
    /// Every penalised coefficient at rest.
    null: Vec<f64>,
    null_is: Null,
    /// Where the next fit starts.
    start: Vec<f64>,
    pub(super) memory: Memory,
}

impl<'a> Prepared<'a> {
    /// For fits with l1 or l2, or for fits without. The rows' weights are those observed.
    pub(super) fn new(
        settings: &Settings,
        (matrix, observed): (Design<'a>, Observed<'a>),
        is_penalized: bool,
        deadline: Option<Instant>,
    ) -> Result<Self, Error> {
        let binding = Binding::new(settings, matrix, observed, is_penalized)?;
        let mut prepared = Self::of(Controls::new(settings, deadline), binding)?;
        if prepared.loss == Loss::Multinomial || prepared.penalty.varies() {
            prepared.is_penalized = Some(is_penalized);
        }
        if let Some((coefficients, intercept)) = &settings.warm_start {
            prepared.start_from(coefficients, *intercept)?;
            prepared.drop_wild_start(settings)?;
        }
        Ok(prepared)
    }

    /// A model bound to rows that may lie anywhere.
    pub(super) fn of(controls: Controls, binding: Binding<'a>) -> Result<Self, Error> {
        let Binding { loss, sums, given, columns, penalty, null, variables, spare } = binding;
        let centres = (null.len() > columns.means.len()).then(|| columns.means.clone());
        let mut objective =
            FitObjective::new(sums, centres).with_l2_factors(penalty.len(), penalty.l2_factors());
        let mut curvature = objective.sums.nature().largest_curvature;
        if curvature.is_infinite() {
            objective.settle_at(&null)?;
            curvature = objective.sums.measure_curvatures(1.0)?.total / columns.total_weight;
            if !curvature.is_normal() {
                return Err(Error::MeansOutOfRange);
            }
        }
        let is_exact = !penalty.has_free()
            && given.observed.offsets.is_none()
            && null[..penalty.len()].iter().all(|&w| w == 0.0);
        let (start, memory) = (null.clone(), Memory::default());
        Ok(Self {
            controls,
            loss,
            is_penalized: None,
            objective,
            given,
            columns,
            penalty,
            variables,
            spare,
            curvature,
            null,
            null_is: if is_exact { Null::Exact } else { Null::Estimated },
            start,
            memory,
        })
    }

    pub(super) fn serves(&self, is_penalized: bool) -> bool {
        self.is_penalized.is_none_or(|own| own == is_penalized)
    }

    fn start_from(&mut self, coefficients: &[f64], intercept: f64) -> Result<(), Error> {
        check::finite("the warm start", coefficients)?;
        check::finite("the warm start's intercept", &[intercept])?;
        match &self.variables {
            Variables::Classes(classes) => {
                classes.place(coefficients, (&self.columns, &self.penalty), &mut self.start)
            }
            &Variables::Single { target_shift } => {
                check::length("the warm start", coefficients.len(), self.columns.width)?;
                let kept: Vec<f64> = (0..self.penalty.len())
                    .map(|j| coefficients[self.columns.original(j)])
                    .collect();
                let intercept = Quad::from(intercept) - Quad::from(target_shift);
                place((&kept, intercept), &self.columns, &self.penalty, &mut self.start);
                Ok(())
            }
        }
    }

    /// Far out, a smooth loss overflows or has no curvature to guide a step. So a wild start gives way
    /// to the null fit.
    fn drop_wild_start(&mut self, settings: &Settings) -> Result<(), Error> {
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
    pub(super) fn largest_l1(&mut self, l2: f64) -> Result<f64, Error> {
        self.fit_null()?;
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
    fn fit_null(&mut self) -> Result<(), Error> {
        if self.null_is != Null::Estimated {
            return Ok(());
        }
        let (penalty, controls) = (self.penalty.pinning(|_, unit| !unit.is_free()), self.controls);
        let is_cold = self.start == self.null;
        let start = std::mem::replace(&mut self.start, self.null.clone());
        let fit = self.solve(&penalty, controls.by_default(), &mut |_: &Progress<'_>| {
            ControlFlow::Continue(())
        })?;
        let warning = fit.warning.filter(|warning| warning.denies_an_optimum());
        (self.null, self.null_is) = (self.start.clone(), Null::Fitted(warning));
        if !is_cold && warning.is_none() {
            self.start = start;
        }
        Ok(())
    }

    /// The fit on the solver's columns. Where no optimum is finite no gap is either, and the run would
    /// not end in seeking one.
    fn solve_or_warn(
        &mut self,
        penalty: &CoefficientPenalty,
        observer: &mut dyn Observer,
    ) -> Result<Fit, Error> {
        let is_mixed = penalty.has_weight() && penalty.has_open();
        if is_mixed && self.objective.sums.nature().bend == Bend::Smooth {
            self.fit_null()?;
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
    pub(super) fn halving_l2(&mut self) -> Result<Vec<f64>, Error> {
        self.objective.settle_at(&self.null)?;
        let curvature =
            self.objective.sums.measure_curvatures(0.0)?.total / self.columns.total_weight;
        let of = |j: usize| curvature * self.columns.spreads[j] / self.penalty.unit(j).l2;
        Ok((0..self.penalty.len()).map(of).filter(|l2| l2.is_normal()).collect())
    }

    pub(super) fn fit(
        &mut self,
        (l1, l2): (f64, f64),
        observer: &mut dyn Observer,
    ) -> Result<Fit, Error> {
        let mut fit =
            Fit { l1, ..self.solve_or_warn(&self.penalty.with_weights(l1, l2)?, observer)? };
        // A point on its way to infinity is no start for another penalty.
        if fit.warning.is_some_and(Warning::denies_an_optimum) {
            self.start.clone_from(&self.null);
        }
        match &self.variables {
            Variables::Classes(classes) => {
                let of_rounding = classes.present(&mut fit);
                allow_for_rounding(&mut fit, of_rounding, self.controls.tolerance);
            }
            Variables::Single { .. } => {
                fit.coefficients = self.columns.spread_out(&fit.coefficients);
                fit.dependent_columns.iter_mut().for_each(|j| *j = self.columns.original(*j));
            }
        }
        // The gap is that of the other columns, and the spare ones' round-off could fit a little more.
        fit.gap = fit.gap.filter(|_| !self.spare.is_rounded);
        if !self.spare.involved.is_empty()
            && matches!(fit.warning, None | Some(Warning::GapLimitedByRoundOff))
        {
            (fit.warning, fit.dependent_columns) =
                (Some(Warning::Dependent), self.spare.involved.clone());
        }
        Ok(fit)
    }

    /// The fit on the solver's columns, which is also the start of the next.
    fn solve(
        &mut self,
        penalty: &CoefficientPenalty,
        controls: Controls,
        observer: &mut dyn Observer,
    ) -> Result<Fit, Error> {
        self.objective.set_l2(penalty.l2());
        let (mut round, mut is_late) = (Round::default(), false);
        let observer = &mut |at: &Progress<'_>| {
            observer.observe(at)?;
            is_late = controls.deadline.is_some_and(|deadline| Instant::now() >= deadline);
            if is_late { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let fit = loop {
            let solver = Solver {
                controls,
                columns: &self.columns,
                penalty,
                curvature: self.curvature,
                has_offsets: self.given.observed.offsets.is_some(),
                round,
            };
            let arrival = solver.run(&mut self.objective, &mut self.memory, &self.start, observer);
            // A failure of the sums is the cause of whatever the run made of it.
            self.objective.check()?;
            match self.conclude((penalty, controls), round, &arrival?, observer)? {
                (_, Some(next)) => round = next,
                (fit, None) => break fit,
            }
        };
        Ok(if is_late && fit.status == Status::Interrupted {
            Fit { status: Status::TimeLimit, ..fit }
        } else {
            fit
        })
    }

    fn conclude(
        &mut self,
        (penalty, controls): (&CoefficientPenalty, Controls),
        round: Round,
        arrival: &Arrival,
        observer: &mut dyn Observer,
    ) -> Result<(Fit, Option<Round>), Error> {
        let x = &arrival.report.x;
        let (w, rest) = x.split_at(self.columns.spreads.len());
        let (shift, least_curvature) = match self.variables {
            Variables::Single { target_shift } if arrival.report.gap.is_none() => {
                let support =
                    (0..w.len()).filter(|&j| w[j] != 0.0 && !penalty.term(j).is_held(w[j]));
                (target_shift, self.memory.least_curvature(support))
            }
            Variables::Single { target_shift } => (target_shift, None),
            Variables::Classes(_) => (0.0, None),
        };
        let conclusion = Conclusion {
            tolerance: controls.tolerance,
            loss: self.loss,
            columns: &self.columns,
            given: &self.given,
            penalty,
            intercept: rest.first().map_or(Quad::ZERO, |&at_mean| {
                (Quad::from(shift) + Quad::from(at_mean)).sub_accurate(self.columns.at_mean(w))
            }),
            least_curvature,
            round,
        };
        let (fit, next) = conclusion.draw(&mut self.objective, arrival, observer)?;
        self.start.copy_from_slice(x);
        if fit.coefficients != w {
            let intercept = Quad::from(fit.intercept) - Quad::from(shift);
            place((&fit.coefficients, intercept), &self.columns, penalty, &mut self.start);
        }
        Ok((fit, next))
    }
}
