//! Whether the result of a run needs extended precision, and on which columns that is affordable.

use estimate_core::vector;
use solvers::Status;

use super::columns::Columns;
use super::face::least_curvature_of;
use super::penalty::CoefficientPenalty;
use super::precise;
use crate::oracles::FitObjective;
use crate::{Error, Fit, Warning};

/// The least eigenvalue, on a unit diagonal, down to which a Gram matrix serves.
const WELL_CONDITIONED: f64 = 1e-10;
/// The operations of one factorisation that a fit may spend readily, and as a last resort.
const WORK: [f64; 2] = [5e9, 2e12];
/// The columns of a block.
const BLOCK: usize = 200;

pub(super) enum Scope {
    Nothing,
    Everything,
    /// The fullest columns. Sparse ones are as a rule either independent or exactly dependent.
    Block(Vec<usize>),
}

pub(super) struct Doubts<'a> {
    pub(super) columns: &'a Columns,
    pub(super) penalty: &'a CoefficientPenalty,
    pub(super) fit: &'a Fit,
    pub(super) tolerance: f64,
    /// The tolerance of the run's stationarity test.
    pub(super) stationarity: f64,
    /// What the rounding of the intercept may cost.
    pub(super) of_intercept: f64,
    /// Of the Hessian on the support, if the run had a factor of it.
    pub(super) least_curvature: Option<f64>,
}

impl Doubts<'_> {
    /// If the fit has no gap, the sums have settled at it.
    pub(super) fn scope(
        &self,
        objective: &mut FitObjective<'_>,
        is_last_resort: bool,
    ) -> Result<Scope, Error> {
        let (fit, shape) = (self.fit, objective.sums.shape());
        let is_open = match (fit.status, fit.gap) {
            (Status::Stalled, _) | (Status::Converged, None) => true,
            (Status::Converged, Some(gap)) => gap > self.tolerance * fit.objective,
            _ => false,
        };
        if !is_open {
            return Ok(Scope::Nothing);
        }
        let is_moving = |&j: &usize| {
            fit.coefficients[j] != 0.0
                && !self.penalty.term(j).is_held(fit.coefficients[j])
                && self.columns.spreads[j] > 0.0
        };
        let mut set: Vec<usize> = (0..shape.ncols).filter(is_moving).collect();
        objective.sums.drop_redundant(&mut set);
        let as_gram = 30.0 * shape.entries as f64 * set.len() as f64;
        let most = WORK[usize::from(is_last_resort)] + as_gram;
        let is_whole = set.len() <= BLOCK || precise::work_of(shape.nrows, set.len()) <= most;
        if !is_whole {
            let entries = &self.columns.entries;
            set.sort_by(|&a, &b| {
                entries[b].cmp(&entries[a]).then(self.offset(b).total_cmp(&self.offset(a)))
            });
            set.truncate(BLOCK);
            set.sort_unstable();
        }
        Ok(if fit.is_converged() && fit.gap.is_none() && !self.is_doubtful(objective, &set)? {
            Scope::Nothing
        } else if is_whole {
            Scope::Everything
        } else {
            Scope::Block(set)
        })
    }

    /// The norm of a column as given, over its norm once centred.
    fn offset(&self, column: usize) -> f64 {
        self.columns.given_norm(column) / self.columns.spreads[column].sqrt()
    }

    /// Whether a fit without a gap has a reason not to rest on the stationarity test.
    fn is_doubtful(&self, smooth: &mut FitObjective<'_>, set: &[usize]) -> Result<bool, Error> {
        let Fit { coefficients, objective, warning, .. } = self.fit;
        let reach = size_of_terms(coefficients, &self.columns.norms);
        let unseen = (self.stationarity * reach).powi(2) + self.of_intercept;
        let round_off = f64::EPSILON * set.iter().map(|&j| self.offset(j)).sum::<f64>();
        Ok(unseen > self.tolerance * objective
            || smooth.sums.without_outliers()?.is_some_and(|loss| loss < objective / 1e3)
            || *warning == Some(Warning::PartlySeparable)
            || self.least_curvature.map_or_else(|| least_curvature_of(smooth, set), Ok)?
                < WELL_CONDITIONED.max(100.0 * round_off * round_off))
    }
}

/// A bound on the norm of the predictions. The stationarity test sees them to its tolerance of this.
pub(super) fn size_of_terms(coefficients: &[f64], norms: &[f64]) -> f64 {
    vector::sum([coefficients, norms], |[w, norm]| w.abs() * norm)
}
