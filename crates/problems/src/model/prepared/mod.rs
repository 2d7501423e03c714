//! A model bound to its data, and the runs that fit it. It keeps its start and its factors from one
//! penalty to the next.

mod followed;
mod null;

use std::ops::ControlFlow;
use std::time::Instant;

use design_matrix::Design;
use estimate_core::check;
use qd::Quad;
use solvers::{Observer, Progress, Status};

use self::null::Null;
use super::binding::{Binding, Variables, place};
use super::columns::Columns;
use super::conclusion::{Conclusion, Given, Round, allow_for_rounding};
use super::follow::Follower;
use super::goal::Arrival;
use super::interrupt::Interrupt;
use super::newton::Memory;
use super::penalty::CoefficientPenalty;
use super::precise::Spare;
use super::settings::Settings;
use super::solver::{Controls, Solver};
use crate::family::Observed;
use crate::oracles::FitObjective;
use crate::{Error, Fit, Loss, Warning};

pub(super) struct Prepared<'a> {
    controls: Controls,
    interrupt: Interrupt,
    loss: Loss,
    /// Whether it is bound for fits with l1 or l2, if that matters.
    is_penalized: Option<bool>,
    objective: FitObjective<'a>,
    given: Given<'a>,
    has_offsets: bool,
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
    follower: Option<Follower>,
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
        Self::of(settings, binding, is_penalized, deadline)
    }

    /// A model bound to rows that may lie anywhere.
    pub(super) fn of(
        settings: &Settings,
        binding: Binding<'a>,
        is_penalized: bool,
        deadline: Option<Instant>,
    ) -> Result<Self, Error> {
        let Binding { loss, sums, given, columns, penalty, null, variables, spare, .. } = binding;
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
            && binding.is_null_exact
            && null[..penalty.len()].iter().all(|&w| w == 0.0);
        let (start, memory) = (null.clone(), Memory::default());
        // Shards have no finish that finds its own way among dependent columns.
        let is_bound_apart =
            loss == Loss::Multinomial || penalty.varies() || objective.sums.rounds().is_some();
        let mut prepared = Self {
            controls: Controls::new(settings, deadline),
            interrupt: settings.interrupt.clone(),
            loss,
            is_penalized: is_bound_apart.then_some(is_penalized),
            objective,
            given,
            has_offsets: binding.has_offsets,
            columns,
            penalty,
            variables,
            spare,
            curvature,
            null,
            null_is: if is_exact { Null::Exact } else { Null::Estimated },
            start,
            memory,
            follower: None,
        };
        if let Some((coefficients, intercept)) = &settings.warm_start {
            prepared.start_from(coefficients, *intercept)?;
            prepared.drop_wild_start(settings)?;
        }
        Ok(prepared)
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
                fit.coefficients = self.columns.spread_out(fit.coefficients);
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
        let (mut round, mut ending) = (Round::default(), None);
        // Once it has said stop, that holds for every run of the fit.
        let observer = &mut |at: &Progress<'_>| {
            let is_late = || controls.deadline.is_some_and(|deadline| Instant::now() >= deadline);
            ending = ending
                .or_else(|| observer.observe(at).is_break().then_some(Status::Interrupted))
                .or_else(|| is_late().then_some(Status::TimeLimit));
            ending.map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
        };
        if let Some(fit) = self.follow((penalty, controls), &mut round, observer)? {
            return Ok(fit);
        }
        self.objective.set_l2(penalty.l2());
        let fit = loop {
            let solver = Solver {
                controls,
                interrupt: &self.interrupt,
                columns: &self.columns,
                penalty,
                curvature: self.curvature,
                has_offsets: self.has_offsets,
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
        let status = ending.filter(|_| fit.status == Status::Interrupted).unwrap_or(fit.status);
        Ok(Fit { status, ..fit })
    }

    /// Before it is rounded. The variables are 0 outside the set.
    fn intercept_of(&self, x: &[f64], set: impl Iterator<Item = usize>) -> Quad {
        let (w, rest) = x.split_at(self.columns.spreads.len());
        let (Variables::Single { target_shift }, [at_mean]) = (&self.variables, rest) else {
            return Quad::ZERO;
        };
        let of_columns = self.columns.at_mean_of(w, set.filter(|&j| j < w.len()));
        (Quad::from(*target_shift) + Quad::from(*at_mean)).sub_accurate(of_columns)
    }

    fn conclude(
        &mut self,
        (penalty, controls): (&CoefficientPenalty, Controls),
        round: Round,
        arrival: &Arrival,
        observer: &mut dyn Observer,
    ) -> Result<(Fit, Option<Round>), Error> {
        let x = &arrival.report.x;
        let w = &x[..self.columns.spreads.len()];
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
            intercept: self.intercept_of(x, 0..w.len()),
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
