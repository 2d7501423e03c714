//! A model bound to its data: the solver's variables, and the run that fits them.

use std::sync::atomic::AtomicUsize;

use estimate_core::{Diagonal, InputError, Oracle, Penalty, check, vector};
use solvers::{Auto, Eacgm, Observer, Ogm, Ogmm};

use super::columns::Columns;
use super::duality::DualityGap;
use super::goal::Goal;
use super::newton::{Memory, NewtonStep, prefers_columns};
use super::penalty::CoefficientPenalty;
use super::targets::Targets;
use crate::{Error, Fit, LinearLoss, LinearModel, Loss, Matrix, Method, Warning};

/// A margin beyond which a fitted probability is within `1e-8` of 0 or 1.
const EXTREME_MARGIN: f64 = 18.5;

/// The variables are the coefficients and, last, the prediction at the mean row.
pub(super) struct Prepared<'a> {
    model: &'a LinearModel,
    oracle: LinearLoss<'a>,
    columns: Columns,
    /// The diagonal of the Hessian's upper bound.
    metric: Diagonal,
    ncols: usize,
    target_shift: f64,
    /// The optimum with all coefficients 0.
    null: Vec<f64>,
    /// Where the next fit starts.
    start: Vec<f64>,
    memory: Memory,
}

impl<'a> Prepared<'a> {
    pub(super) fn new(
        model: &'a LinearModel,
        mut matrix: Matrix<'a>,
        targets: &[f64],
    ) -> Result<Self, Error> {
        model.validate()?;
        let ncols = matrix.ncols();
        if matrix.nrows() == 0 || (ncols == 0 && !model.intercept) {
            return Err(InputError::Empty { name: "the matrix" }.into());
        }
        let targets = Targets::new(model, targets, matrix.nrows())?;
        let weights = model.sample_weights.as_deref();
        let columns =
            Columns::prepare(&mut matrix, weights, targets.total_weight, model.intercept)?;

        let curvature = model.loss.largest_curvature();
        let entry = |spread: &f64| Some(curvature * spread + model.l2).filter(|e| e.is_normal());
        let mut entries: Vec<f64> =
            columns.spreads.iter().map(|s| entry(s).unwrap_or(1.0)).collect();
        let mut null = vec![0.0; entries.len()];
        if model.intercept {
            entries.push(curvature * targets.total_weight);
            null.push(targets.intercept);
        }
        let centres = model.intercept.then(|| columns.means.clone());
        let oracle =
            LinearLoss::of_parts(matrix, model.loss, targets.values, targets.weights, centres);
        let mut prepared = Self {
            model,
            oracle: oracle.with_l2(model.l2)?,
            columns,
            metric: Diagonal::new(entries)?,
            ncols,
            target_shift: targets.shift,
            start: null.clone(),
            null,
            memory: Memory::default(),
        };
        if let Some((coefficients, intercept)) = &model.warm_start {
            prepared.start_from(coefficients, *intercept)?;
        }
        Ok(prepared)
    }

    fn start_from(&mut self, coefficients: &[f64], intercept: f64) -> Result<(), InputError> {
        check::length("the warm start", coefficients.len(), self.ncols)?;
        check::finite("the warm start", coefficients)?;
        check::finite("the warm start's intercept", &[intercept])?;
        let (start, rest) = self.start.split_at_mut(self.columns.spreads.len());
        for (column, start) in start.iter_mut().enumerate() {
            let given = coefficients[self.columns.original(column)];
            let is_usable =
                self.columns.spreads[column] > 0.0 && !(self.model.non_negative && given < 0.0);
            *start = if is_usable { given } else { 0.0 };
        }
        rest.fill(intercept - self.target_shift + self.columns.at_mean(start));
        Ok(())
    }

    pub(super) fn largest_l1(&mut self) -> f64 {
        let mut gradient = self.null.clone();
        let Ok(_) = self.oracle.evaluate(&self.null, &mut gradient);
        let non_negative = self.model.non_negative;
        let slopes = [&gradient[..self.columns.spreads.len()]];
        vector::max(slopes, move |[slope]| if non_negative { -slope } else { slope.abs() })
    }

    pub(super) fn fit(&mut self, l1: f64, observer: &mut dyn Observer) -> Result<Fit, Error> {
        let (model, len) = (self.model, self.columns.spreads.len());
        let penalty = CoefficientPenalty::new(l1, model.non_negative, len)?;
        let convexity = self.strong_convexity();
        self.check_method(&penalty, convexity)?;
        let singular_steps = &AtomicUsize::new(0);
        let goal = Goal {
            model,
            singular_steps,
            certifier: (l1 > 0.0 || model.l2 > 0.0).then(|| DualityGap {
                penalty,
                column_norms: &self.columns.norms,
                dual: Vec::new(),
                correlations: Vec::new(),
            }),
        };
        let (oracle, metric, start) = (&mut self.oracle, self.metric.clone(), &self.start);
        let (report, mut warning) = match model.method {
            Method::Auto => {
                if !penalty.is_zero() && prefers_columns(oracle) {
                    oracle.store_by_columns();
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
                let lipschitz = oracle.lipschitz_in(Some(&metric)).max(1.0);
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
        }?;

        self.start.copy_from_slice(&report.x);
        if model.loss == Loss::Logistic && l1 == 0.0 && model.l2 == 0.0 && warning.is_none() {
            self.oracle.settle_at(&report.x);
            let margins = [&self.oracle.image[..], self.oracle.rows().weights];
            let largest =
                vector::max(margins, |[z, weight]| if weight > 0.0 { z.abs() } else { 0.0 });
            warning = (largest > EXTREME_MARGIN).then_some(Warning::PartlySeparable);
        }
        let (w, rest) = report.x.split_at(len);
        let mut coefficients = vec![0.0; self.ncols];
        // Adding 0 turns −0 into 0.
        (0..len).for_each(|column| coefficients[self.columns.original(column)] = w[column] + 0.0);
        Ok(Fit {
            status: report.status,
            coefficients,
            intercept: rest
                .first()
                .map_or(0.0, |at_mean| self.target_shift + (at_mean - self.columns.at_mean(w))),
            objective: report.objective,
            gap: report.gap,
            loss: model.loss,
            l1,
            iterations: report.iterations,
            oracle_calls: report.oracle_calls,
            warning,
        })
    }

    /// In the metric. A free intercept is strongly convex only under the squared loss, where
    /// centring sets it apart from the coefficients.
    fn strong_convexity(&self) -> f64 {
        let is_flat =
            self.model.l2 == 0.0 || (self.model.intercept && self.model.loss != Loss::Squared);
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
