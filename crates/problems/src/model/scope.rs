//! Whether the result of a run needs extended precision, and on which columns that is affordable.

use estimate_core::vector;
use solvers::Status;

use super::newton::least_curvature_of;
use super::precise::{self, Data, EXTREME_MARGIN};
use crate::Fit;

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
    /// If the fit has no gap, its oracle is settled at the fit.
    pub(super) data: &'a Data<'a>,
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
    pub(super) fn scope(&self, is_last_resort: bool) -> Scope {
        let (fit, matrix) = (self.fit, self.data.matrix);
        let is_open = match (fit.status, fit.gap) {
            (Status::Stalled, _) | (Status::Converged, None) => true,
            (Status::Converged, Some(gap)) => gap > self.tolerance * fit.objective,
            _ => false,
        };
        if !is_open {
            return Scope::Nothing;
        }
        let mut set: Vec<usize> =
            (0..matrix.ncols()).filter(|&j| fit.coefficients[j] != 0.0).collect();
        let as_gram = 30.0 * matrix.entries() as f64 * set.len() as f64;
        let most = WORK[usize::from(is_last_resort)] + as_gram;
        let is_whole = set.len() <= BLOCK || precise::work_of(matrix.nrows(), set.len()) <= most;
        if !is_whole {
            let entries = &self.data.columns.entries;
            set.sort_by(|&a, &b| {
                entries[b].cmp(&entries[a]).then(self.offset(b).total_cmp(&self.offset(a)))
            });
            set.truncate(BLOCK);
            set.sort_unstable();
        }
        if fit.is_converged() && fit.gap.is_none() && !self.is_doubtful(&set) {
            Scope::Nothing
        } else if is_whole {
            Scope::Everything
        } else {
            Scope::Block(set)
        }
    }

    /// The norm of a column as given, over its norm once centred.
    fn offset(&self, column: usize) -> f64 {
        self.data.columns.given_norm(column) / self.data.columns.spreads[column].sqrt()
    }

    /// Whether a fit without a gap has a reason not to rest on the stationarity test.
    fn is_doubtful(&self, set: &[usize]) -> bool {
        let (oracle, Fit { coefficients, objective, .. }) = (self.data.oracle, self.fit);
        let reach = size_of_terms(coefficients, &self.data.columns.norms);
        let unseen = (self.stationarity * reach).powi(2) + self.of_intercept;
        let round_off = f64::EPSILON * set.iter().map(|&j| self.offset(j)).sum::<f64>();
        let least_curvature =
            || self.least_curvature.unwrap_or_else(|| least_curvature_of(oracle, set));
        unseen > self.tolerance * objective
            || oracle
                .family
                .without_outliers(oracle.rows(), &oracle.image)
                .is_some_and(|loss| loss < objective / 1e3)
            || has_extreme_margin(self.data)
            || least_curvature() < WELL_CONDITIONED.max(100.0 * round_off * round_off)
    }
}

/// A bound on the norm of the predictions. The stationarity test sees them to its tolerance of this.
pub(super) fn size_of_terms(coefficients: &[f64], norms: &[f64]) -> f64 {
    vector::sum([coefficients, norms], |[w, norm]| w.abs() * norm)
}

/// Whether an unpenalised logistic model is all but certain of a row, where its oracle is settled.
pub(super) fn has_extreme_margin(data: &Data<'_>) -> bool {
    let (rows, image) = (data.oracle.rows(), &data.oracle.image);
    let margin = |[z, y, weight]: [f64; 3]| if weight > 0.0 { y * z } else { 0.0 };
    data.family.least_mistake().is_some()
        && !data.penalty.gives_gap()
        && vector::max([image, rows.targets, rows.weights], margin) > EXTREME_MARGIN
}
