//! A model bound to its data: the solver's variables, and the run that fits them.

use std::sync::atomic::AtomicUsize;

use estimate_core::{Diagonal, InputError, Penalty, check, vector};
use qd::Quad;
use solvers::{Auto, Eacgm, Observer, Ogm, Ogmm};

use super::columns::Columns;
use super::conclusion::{Conclusion, Given, Round};
use super::duality::DualityGap;
use super::goal::{Arrival, Goal};
use super::newton::{Memory, NewtonStep, prefers_columns};
use super::penalty::CoefficientPenalty;
use crate::family::{Bend, Observed, Targets};
use crate::oracles::FitObjective;
use crate::sums::{LocalRows, RowSums};
use crate::{Error, Fit, LinearModel, Loss, Matrix, Method};

/// The variables are the coefficients and, last, the prediction at the mean row.
pub(super) struct Prepared<'a> {
    model: &'a LinearModel,
    loss: Loss,
    objective: FitObjective<'a>,
    given: Given<'a>,
    columns: Columns,
    /// With the model's own l1.
    penalty: CoefficientPenalty,
    /// The diagonal of the Hessian's upper bound.
    metric: Diagonal,
    ncols: usize,
    target_shift: f64,
    /// The optimum with all coefficients 0.
    null: Vec<f64>,
    /// Where the next fit starts.
    start: Vec<f64>,
    pub(super) memory: Memory,
}

impl<'a> Prepared<'a> {
    pub(super) fn new(
        model: &'a LinearModel,
        Matrix(mut matrix): Matrix<'a>,
        given_targets: &'a [f64],
    ) -> Result<Self, Error> {
        let loss = model.loss.for_targets(given_targets, model.positive_label)?;
        let family = loss.family();
        family.validate()?;
        model.validate()?;
        let ncols = matrix.ncols();
        if matrix.nrows() == 0 || (ncols == 0 && !model.intercept) {
            return Err(InputError::Empty { name: "the matrix" }.into());
        }
        check::length("the targets", given_targets.len(), matrix.nrows())?;
        let weights = model.sample_weights.as_deref();
        let observed =
            Observed { targets: given_targets, weights, offsets: model.offsets.as_deref() };
        let targets = Targets::new(&*family, observed, model.positive_label, model.intercept)?;
        let (columns, unshifted) =
            Columns::prepare(&mut matrix, weights, targets.total_weight, model.intercept)?;
        let given = Given { matrix: unshifted, observed };
        let sums = Box::new(
            LocalRows::new(matrix, family, targets.values, targets.weights)
                .with_origins(targets.origins),
        );
        let mut prepared = Self {
            given,
            loss,
            ncols,
            target_shift: targets.shift,
            ..Self::of_sums(model, sums, columns, targets.intercept)?
        };
        if let Some((coefficients, intercept)) = &model.warm_start {
            prepared.start_from(coefficients, *intercept)?;
        }
        Ok(prepared)
    }

    /// A model bound to rows that may lie anywhere, given the best intercept without coefficients.
    pub(super) fn of_sums(
        model: &'a LinearModel,
        sums: Box<dyn RowSums + 'a>,
        columns: Columns,
        null_intercept: f64,
    ) -> Result<Self, Error> {
        let (ncols, curvature) = (columns.spreads.len(), sums.nature().largest_curvature.min(1.0));
        let entry = |spread: &f64| Some(curvature * spread + model.l2).filter(|e| e.is_normal());
        let mut entries: Vec<f64> =
            columns.spreads.iter().map(|s| entry(s).unwrap_or(1.0)).collect();
        let mut null = vec![0.0; ncols];
        if model.intercept {
            entries.push(curvature * columns.total_weight);
            null.push(null_intercept);
        }
        let centres = model.intercept.then(|| columns.means.clone());
        Ok(Self {
            model,
            objective: FitObjective::new(sums, centres).with_l2(model.l2)?,
            loss: model.loss,
            given: Given::default(),
            columns,
            penalty: CoefficientPenalty::new(model.l1, model.l2, model.non_negative, ncols)?,
            metric: Diagonal::new(entries)?,
            ncols,
            target_shift: 0.0,
            start: null.clone(),
            null,
            memory: Memory::default(),
        })
    }

    fn start_from(&mut self, coefficients: &[f64], intercept: f64) -> Result<(), InputError> {
        check::length("the warm start", coefficients.len(), self.ncols)?;
        check::finite("the warm start", coefficients)?;
        check::finite("the warm start's intercept", &[intercept])?;
        let kept = (0..self.columns.spreads.len())
            .map(|column| coefficients[self.columns.original(column)]);
        self.place_start(&kept.collect::<Vec<_>>(), intercept);
        Ok(())
    }

    /// A coefficient that cannot be kept, such as a constant column's, leaves its share of the
    /// predictions to the intercept.
    fn place_start(&mut self, coefficients: &[f64], intercept: f64) {
        let (start, rest) = self.start.split_at_mut(coefficients.len());
        for ((start, &given), &spread) in
            start.iter_mut().zip(coefficients).zip(&self.columns.spreads)
        {
            let is_usable = spread > 0.0 && self.penalty.allows(given);
            *start = if is_usable { given } else { 0.0 };
        }
        rest.fill(
            (Quad::from(intercept) - Quad::from(self.target_shift)
                + self.columns.at_mean(coefficients))
            .0,
        );
    }

    pub(super) fn largest_l1(&mut self) -> Result<f64, Error> {
        let mut gradient = self.null.clone();
        self.objective.value_and_gradient(&self.null, &mut gradient)?;
        let penalty = self.penalty;
        Ok(vector::max([&gradient[..self.columns.spreads.len()]], move |[slope]| {
            penalty.pull(slope)
        }))
    }

    pub(super) fn fit(&mut self, l1: f64, observer: &mut dyn Observer) -> Result<Fit, Error> {
        let len = self.columns.spreads.len();
        let penalty = self.penalty.with_l1(l1)?;
        let mut round = Round::default();
        let mut fit = loop {
            let arrival = self.run(penalty, round, observer);
            // A failure of the sums is the cause of whatever the run made of it.
            self.objective.check()?;
            match self.conclude(penalty, round, &arrival?, observer)? {
                (_, Some(next)) => round = next,
                (fit, None) => break fit,
            }
        };

        let w = std::mem::replace(&mut fit.coefficients, vec![0.0; self.ncols]);
        // Adding 0 turns −0 into 0.
        (0..len)
            .for_each(|column| fit.coefficients[self.columns.original(column)] = w[column] + 0.0);
        fit.dependent_columns
            .iter_mut()
            .for_each(|column| *column = self.columns.original(*column));
        Ok(fit)
    }

    /// The fit on the solver's columns, which is also the start of the next.
    fn conclude(
        &mut self,
        penalty: CoefficientPenalty,
        round: Round,
        arrival: &Arrival,
        observer: &mut dyn Observer,
    ) -> Result<(Fit, Option<Round>), Error> {
        let (model, x) = (self.model, &arrival.report.x);
        let (w, rest) = x.split_at(self.columns.spreads.len());
        let mut least_curvature = None;
        if arrival.report.gap.is_none() {
            self.objective.settle_at(x)?;
            least_curvature = self.memory.least_curvature((0..w.len()).filter(|&j| w[j] != 0.0));
        }
        let conclusion = Conclusion {
            model,
            loss: self.loss,
            columns: &self.columns,
            given: &self.given,
            penalty,
            intercept: rest.first().map_or(Quad::ZERO, |&at_mean| {
                (Quad::from(self.target_shift) + Quad::from(at_mean))
                    .sub_accurate(self.columns.at_mean(w))
            }),
            least_curvature,
            round,
        };
        let (fit, next) = conclusion.draw(&mut self.objective, arrival, observer)?;
        self.start.copy_from_slice(x);
        if fit.coefficients != w {
            self.place_start(&fit.coefficients, fit.intercept);
        }
        Ok((fit, next))
    }

    fn run(
        &mut self,
        penalty: CoefficientPenalty,
        round: Round,
        observer: &mut dyn Observer,
    ) -> Result<Arrival, Error> {
        let (model, convexity) = (self.model, self.strong_convexity());
        self.check_method(&penalty, convexity)?;
        let (singular_steps, has_l1) = (&AtomicUsize::new(0), penalty.l1() > 0.0);
        let certifier = penalty
            .gives_gap()
            .then(|| DualityGap::new(penalty, &self.columns.norms, model.tolerance));
        let separation = match self.objective.sums.nature().least_mistake {
            Some(loss) if certifier.is_none() => loss * self.objective.sums.least_weight()? / 2.0,
            _ => f64::MIN,
        };
        let norms = &self.columns.norms;
        let goal = Goal { model, certifier, has_l1, separation, norms, singular_steps, round };
        let (oracle, metric, start) = (&mut self.objective, self.metric.clone(), &self.start);
        match model.method {
            Method::Auto => {
                if !penalty.is_zero() && prefers_columns(oracle.sums.shape()) {
                    oracle.sums.expect_columns();
                }
                let step = NewtonStep::new(&self.columns, &mut self.memory, singular_steps);
                goal.reach(
                    Auto::new().metric(metric).fast_step(step).start(oracle, penalty, start)?,
                    observer,
                )
            }
            Method::Acgm | Method::Eacgm => {
                let method =
                    if model.method == Method::Acgm { Eacgm::acgm() } else { Eacgm::new() };
                let method = method.strong_convexity(convexity).restart(true).metric(metric);
                goal.reach(method.start(oracle, penalty, start)?, observer)
            }
            method => {
                let lipschitz = oracle.lipschitz(Some(&metric))?.max(1.0);
                let base = match method {
                    Method::Ogm => Ogm::new(lipschitz),
                    Method::Tmm => Ogm::tmm(lipschitz, convexity),
                    _ => Ogm::item(lipschitz, convexity),
                };
                let base = base.restart(true).metric(metric);
                let run = if method == Method::Ogmm {
                    Ogmm::new(base).start(oracle, start)
                } else {
                    base.start(oracle, start)
                };
                goal.reach(run?, observer)
            }
        }
    }

    /// In the metric. A free intercept is strongly convex only under the squared loss, where
    /// centring sets it apart from the coefficients.
    fn strong_convexity(&self) -> f64 {
        let is_flat = self.model.l2 == 0.0
            || (self.model.intercept && self.objective.sums.nature().bend != Bend::Constant);
        let coefficients = &self.metric.entries()[..self.columns.spreads.len()];
        if is_flat {
            0.0
        } else {
            (self.model.l2 / vector::max([coefficients], |[entry]| entry)).min(1.0)
        }
    }

    fn check_method(&self, penalty: &CoefficientPenalty, convexity: f64) -> Result<(), Error> {
        let method = self.model.method;
        let (reason, alternative) = match method {
            Method::Ogm | Method::Item | Method::Tmm | Method::Ogmm if !penalty.is_zero() => {
                ("needs a smooth objective, which l1 and a sign constraint rule out", Method::Eacgm)
            }
            Method::Ogm | Method::Item | Method::Tmm | Method::Ogmm
                if self.objective.sums.nature().largest_curvature.is_infinite() =>
            {
                ("needs a Lipschitz constant, which a log link rules out", Method::Eacgm)
            }
            Method::Tmm if self.model.l2 == 0.0 => {
                ("needs strong convexity, which takes l2", Method::Ogm)
            }
            Method::Tmm if convexity == 0.0 => (
                "needs strong convexity, which l2 does not give to the intercept of this loss",
                Method::Ogm,
            ),
            _ => return Ok(()),
        };
        Err(Error::UnsuitableMethod { method, reason, alternative })
    }
}
