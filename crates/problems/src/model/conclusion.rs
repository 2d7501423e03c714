//! From the end of a run to a fit: its status and its warning, or another round.

use std::ops::ControlFlow;

use design_matrix::Design;
use qd::Quad;
use solvers::{Observer, Progress, Report, Status};

use super::columns::Columns;
use super::duality::{DualityGap, of_predictions, round_off};
use super::existence::shows_finite_optimum;
use super::free::{FreeStep, unheld};
use super::goal::Arrival;
use super::penalty::CoefficientPenalty;
use super::precise::{self, Data, EXTREME_MARGIN, Finish};
use super::scope::{Doubts, Scope};
use crate::family::{Bend, Observed};
use crate::oracles::FitObjective;
use crate::{Error, Fit, Loss, Warning};

/// No fit converges with more than this share of its objective in doubt, unless its tolerance is
/// looser or it matches its targets to round-off.
pub(super) const LOOSEST: f64 = 1e-6;
/// The share of the objective below which a round has gained nothing.
const SETTLED: f64 = 1e-10;
const MOST_ROUNDS: usize = 100;

/// What came before this run. A fit too large to finish whole alternates between runs on all
/// columns and finishes on a block.
#[derive(Clone, Copy, Default)]
pub(super) struct Round {
    pub(super) iterations: usize,
    pub(super) oracle_calls: usize,
    count: usize,
    objective: Option<f64>,
    /// Whether finishing has failed so far: this run is not cut short, and no work is spared.
    pub(super) is_last: bool,
}

/// The user's own numbers, where the sums hold shifted ones.
#[derive(Default)]
pub(super) struct Given<'a> {
    pub(super) matrix: Option<Design<'a>>,
    pub(super) observed: Observed<'a>,
}

pub(super) struct Conclusion<'a> {
    pub(super) tolerance: f64,
    pub(super) loss: Loss,
    pub(super) columns: &'a Columns,
    pub(super) given: &'a Given<'a>,
    pub(super) penalty: &'a CoefficientPenalty,
    /// The intercept of the run's point, before it is rounded.
    pub(super) intercept: Quad,
    /// Of the Hessian on the support, if the run had a factor of it.
    pub(super) least_curvature: Option<f64>,
    pub(super) round: Round,
}

impl Conclusion<'_> {
    /// The fit, on the solver's columns, and the next round if there is to be one.
    pub(super) fn draw(
        &self,
        objective: &mut FitObjective<'_>,
        arrival: &Arrival,
        observer: &mut dyn Observer,
    ) -> Result<(Fit, Option<Round>), Error> {
        let (report, is_log_link) =
            (&arrival.report, objective.sums.nature().largest_curvature.is_infinite());
        if report.gap.is_none() || is_log_link {
            objective.settle_at(&report.x)?;
        }
        // The most that rounding an optimal intercept adds to the objective.
        let steepest = objective.sums.steepest()?;
        let of_intercept =
            steepest * self.columns.total_weight / 2.0 * self.intercept.1 * self.intercept.1;
        let mut fit = self.as_it_stands(arrival, of_intercept);
        if arrival.separation.is_some() {
            return Ok((Fit { warning: arrival.separation, ..fit }, None));
        }
        if self.may_run_off(objective, report, steepest)? {
            fit.warning = Some(Warning::PartlySeparable);
        }
        let doubts = Doubts {
            columns: self.columns,
            penalty: self.penalty,
            fit: &fit,
            tolerance: self.tolerance,
            stationarity: arrival.stationarity,
            of_intercept,
            least_curvature: self.least_curvature,
        };
        let scope = doubts.scope(objective, self.round.is_last)?;
        let (fit, next) = match (scope, self.data(objective, steepest)) {
            (Scope::Nothing, _) => (fit, None),
            (_, None) => (self.judge_by_sums(objective, fit, report, of_intercept)?, None),
            (Scope::Everything, Some(data)) => self.finish(&data, fit, None, arrival, observer),
            (Scope::Block(block), Some(data)) => {
                self.finish(&data, fit, Some(block), arrival, observer)
            }
        };
        Ok((if is_log_link { for_counts(fit) } else { fit }, next))
    }

    /// Whether some rows are so far out that free coefficients may have no finite optimum.
    fn may_run_off(
        &self,
        objective: &mut FitObjective<'_>,
        report: &Report,
        steepest: f64,
    ) -> Result<bool, Error> {
        let (penalty, x) = (self.penalty, &report.x);
        // Beside a penalty, the fit of the free coefficients alone has told.
        if penalty.has_weight() || !penalty.has_open() {
            return Ok(false);
        }
        let is_far = objective.sums.largest_margin()? > EXTREME_MARGIN;
        let is_finished = matches!(report.status, Status::Converged | Status::Stalled);
        if !is_far {
            return Ok(false);
        }
        Ok(match self.data(objective, steepest) {
            // The finish in extended precision looks closer.
            Some(data) => is_finished || precise::has_one_sided_column(&data),
            None => is_finished && !shows_finite_optimum(objective, penalty, self.columns, x)?,
        })
    }

    /// A doubt that sums alone cannot settle. Only a bound can stand against it.
    fn judge_by_sums(
        &self,
        objective: &mut FitObjective<'_>,
        fit: Fit,
        Report { x, .. }: &Report,
        of_intercept: f64,
    ) -> Result<Fit, Error> {
        let is_near = match fit.gap {
            Some(gap) => {
                gap <= LOOSEST * fit.objective && self.is_near_without_outliers(objective, x)?
            }
            None if objective.sums.rounds().is_none() || fit.warning.is_some() => false,
            None => self.is_near_without_gap(objective, x, (fit.objective, of_intercept))?,
        };
        Ok(match (self.tolerance > 0.0 && is_near, fit.gap) {
            (false, _) => Fit { status: Status::Stalled, ..fit },
            (true, None) => Fit { status: Status::Converged, ..fit },
            (true, Some(_)) => Fit {
                status: Status::Converged,
                warning: Some(Warning::GapLimitedByRoundOff),
                ..fit
            },
        })
    }

    /// Beside an outlier's loss, any gap is small.
    fn is_near_without_outliers(
        &self,
        objective: &mut FitObjective<'_>,
        x: &[f64],
    ) -> Result<bool, Error> {
        if objective.sums.nature().bend != Bend::Piecewise {
            return Ok(true);
        }
        let mut gradient = x.to_vec();
        objective.value_and_gradient(x, &mut gradient)?;
        let Some(capped) = objective.sums.without_outliers()? else { return Ok(true) };
        let mut certifier = DualityGap::new(self.penalty.clone(), self.columns, self.tolerance);
        let gap = certifier.without_outliers(objective, (x, &gradient), capped)?;
        Ok(gap <= LOOSEST * (capped + self.penalty.total(x)))
    }

    /// Whether the fit matches its targets to round-off, or a Newton step of all its variables proves
    /// that little is left to gain.
    fn is_near_without_gap(
        &self,
        objective: &mut FitObjective<'_>,
        x: &[f64],
        (value, of_intercept): (f64, f64),
    ) -> Result<bool, Error> {
        let (columns, mut gradient) = (self.columns, x.to_vec());
        objective.value_and_gradient(x, &mut gradient)?;
        let (w, sums) = (&x[..columns.norms.len()], objective.sums.slope_sums()?);
        let steepest = objective.sums.steepest()?;
        let reach = columns.reach(x) + sums.origins.sqrt();
        let given = (0..w.len()).map(|j| w[j].abs() * columns.given_norm(j)).sum::<f64>()
            + self.intercept.0.abs() * columns.total_weight.sqrt();
        if value <= of_predictions(0.0, reach.max(given) / 4.0, steepest) {
            return Ok(true);
        }
        let set = unheld(self.penalty, columns, (w, &gradient), |_| f64::INFINITY);
        let is_plain = |j: usize| {
            let term = self.penalty.term(j);
            columns.spreads[j] == 0.0
                || term.lower == term.upper
                || (term.is_free() && !term.has_bounds())
        };
        if !(0..w.len()).all(is_plain) {
            return Ok(false);
        }
        let Some(step) = FreeStep::new(objective, columns, set, &gradient)? else {
            return Ok(false);
        };
        let rounding = of_predictions(round_off(sums.squares), reach, steepest);
        let [bound, estimate] = [
            step.balance.least_cost(|cuts| objective.sums.shrinking_cost(cuts))?,
            step.balance.least_cost(|_| Ok::<_, Error>(0.0))?,
        ]
        .map(|left| widened(left + rounding, of_intercept));
        // An outlier blurs the bound, but not the step's own gain.
        let capped = objective.sums.without_outliers()?.unwrap_or(value);
        Ok(bound <= LOOSEST * value && estimate <= LOOSEST * capped)
    }

    fn data<'d>(&'d self, objective: &'d FitObjective<'_>, steepest: f64) -> Option<Data<'d>> {
        let local = objective.sums.local()?;
        Some(Data {
            matrix: self.given.matrix.as_ref().unwrap_or(local.design()),
            shifted: local.design(),
            columns: self.columns,
            family: local.family(),
            rows: local.rows(),
            observed: self.given.observed,
            steepest,
            penalty: self.penalty,
            has_intercept: objective.centres().is_some(),
        })
    }

    /// Finishes a fit in extended precision, on a block of its columns or on all.
    fn finish(
        &self,
        data: &Data<'_>,
        fit: Fit,
        block: Option<Vec<usize>>,
        arrival: &Arrival,
        observer: &mut dyn Observer,
    ) -> (Fit, Option<Round>) {
        let mut is_interrupted = false;
        let mut ask = || {
            is_interrupted = observer.observe(&Progress::from(&arrival.report)).is_break();
            if is_interrupted { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let start = (&fit.coefficients[..], self.intercept);
        let finish = precise::finish(data, start, fit.is_converged(), block.as_deref(), &mut ask);
        let (fit, is_last) = match finish {
            ControlFlow::Break(()) if is_interrupted => {
                (Fit { status: Status::Interrupted, ..fit }, None)
            }
            ControlFlow::Break(()) => (Fit { status: Status::Stalled, ..fit }, Some(true)),
            ControlFlow::Continue(finish) if block.is_some() => self.judge_block(finish, fit),
            ControlFlow::Continue(finish) => {
                let fit = self.judge(finish, fit);
                let is_unexplained =
                    fit.status == Status::Stalled && fit.dependent_columns.is_empty();
                (fit, (arrival.is_slow && is_unexplained).then_some(true))
            }
        };
        let next = is_last.filter(|_| !self.round.is_last).map(|is_last| Round {
            iterations: fit.iterations,
            oracle_calls: fit.oracle_calls,
            count: self.round.count + 1,
            objective: Some(fit.objective),
            is_last: is_last || self.round.count >= MOST_ROUNDS,
        });
        (fit, next)
    }

    /// The run's point, with a gap that allows for the rounding of the intercept.
    fn as_it_stands(&self, Arrival { report, .. }: &Arrival, of_intercept: f64) -> Fit {
        Fit {
            status: report.status,
            coefficients: report.x[..self.columns.spreads.len()].to_vec(),
            intercept: self.intercept.0,
            objective: report.objective,
            gap: report.gap.map(|gap| widened(gap, of_intercept)),
            loss: self.loss,
            l1: self.penalty.l1(),
            iterations: self.round.iterations + report.iterations,
            oracle_calls: self.round.oracle_calls + report.oracle_calls,
            warning: None,
            dependent_columns: Vec::new(),
            classes: Vec::new(),
            intercepts: Vec::new(),
        }
    }

    /// Also returns whether another round is to be the last, if one is needed.
    fn judge_block(&self, finish: Finish, fit: Fit) -> (Fit, Option<bool>) {
        let is_nothing = |gain: f64| gain <= SETTLED * finish.size;
        let is_settled = finish.matches_targets
            || self.round.objective.is_some_and(|before| is_nothing(before - finish.objective))
            || match finish.gap {
                Some(gap) => gap <= self.tolerance * finish.objective,
                None => fit.is_converged() && is_nothing(finish.gain),
            };
        // The block cannot tell whether the other columns separate the classes.
        let is_partly_separable = fit.warning == Some(Warning::PartlySeparable);
        let fit = self.judge(Finish { is_partly_separable, ..finish }, fit);
        if is_settled && fit.is_converged() {
            (fit, None)
        } else {
            let warning = fit.warning.filter(|&warning| warning != Warning::GapLimitedByRoundOff);
            (Fit { status: Status::Stalled, warning, ..fit }, Some(is_settled))
        }
    }

    fn judge(&self, finish: Finish, fit: Fit) -> Fit {
        let Finish { coefficients, intercept, objective, excess, gap, .. } = finish;
        let doubt = gap.unwrap_or(excess);
        let is_optimal = finish.matches_targets
            || (doubt <= self.tolerance.max(LOOSEST) * objective
                && finish.estimate <= self.tolerance.max(LOOSEST) * finish.size);
        // Rows that are far out can be matched only in the limit.
        let is_at_limit = finish.matches_targets && fit.warning == Some(Warning::PartlySeparable);
        let (warning, dependent_columns) = if finish.is_partly_separable || is_at_limit {
            (Some(Warning::PartlySeparable), Vec::new())
        } else if !is_optimal {
            let columns = finish.nearly_dependent;
            ((!columns.is_empty()).then_some(Warning::NearlyDependent), columns)
        } else if gap.is_some_and(|gap| self.tolerance > 0.0 && gap > self.tolerance * objective) {
            (Some(Warning::GapLimitedByRoundOff), Vec::new())
        } else {
            ((!finish.dependent.is_empty()).then_some(Warning::Dependent), finish.dependent)
        };
        let status =
            if is_optimal && self.tolerance > 0.0 { Status::Converged } else { Status::Stalled };
        let oracle_calls = fit.oracle_calls + finish.passes;
        Fit {
            status,
            coefficients,
            intercept,
            objective,
            gap,
            oracle_calls,
            warning,
            dependent_columns,
            ..fit
        }
    }
}

/// A gap after a rounding that would add this much to an optimal objective.
pub(super) fn widened(gap: f64, of_rounding: f64) -> f64 {
    gap + of_rounding + 2.0 * gap.sqrt() * of_rounding.sqrt()
}

/// For a rounding that comes after the conclusion.
pub(super) fn allow_for_rounding(fit: &mut Fit, of_rounding: f64, tolerance: f64) {
    fit.gap = fit.gap.map(|gap| widened(gap, of_rounding));
    let doubt = fit.gap.unwrap_or(of_rounding);
    if fit.is_converged() && doubt > tolerance.max(LOOSEST) * fit.objective {
        (fit.status, fit.warning) = (Status::Stalled, None);
    } else if fit.is_converged() && fit.gap.is_some() && doubt > tolerance * fit.objective {
        fit.warning = Some(Warning::GapLimitedByRoundOff);
    }
}

/// What separates under a log link is the targets of 0 from the rest.
fn for_counts(fit: Fit) -> Fit {
    let status = if fit.is_converged() { Status::Stalled } else { fit.status };
    match fit.warning {
        Some(Warning::PartlySeparable) => {
            Fit { status, warning: Some(Warning::VanishingMeans), ..fit }
        }
        _ => fit,
    }
}
