//! The gap of a fit whose penalty is too faint for the round-off of its slopes, as on columns in large
//! units. In memory, extended precision serves instead.
//!
//! On the support, the penalty gives way to its tangent. Those coefficients are then free, so that a
//! Newton step balances their slopes, and round-off counts only by its square.

use super::DualityGap;
use crate::Error;
use crate::model::penalty::MOST_FREE;
use crate::oracles::FitObjective;

/// A point has settled if its slopes promise at most this share of the objective.
const SETTLED: f64 = 1e-12;

impl DualityGap<'_> {
    /// Whether no coefficient alone could gain much more than round-off.
    pub(super) fn is_settled(
        &self,
        objective: &mut FitObjective<'_>,
        (x, gradient): (&[f64], &[f64]),
        value: f64,
    ) -> Result<bool, Error> {
        let curvature = objective.sums.measure_curvatures(0.0)?.total / self.columns.total_weight;
        let gain = |(j, &spread): (usize, &f64)| {
            let term = self.penalty.term(j);
            term.excess(x[j], gradient[j]).max(0.0).powi(2) / (curvature * spread + term.l2)
        };
        let varying = self.columns.spreads.iter().enumerate().filter(|column| *column.1 > 0.0);
        Ok(varying.map(gain).all(|gain| gain <= SETTLED * value))
    }

    /// As [`compute`](Self::compute).
    pub(super) fn by_support(
        &self,
        objective: &mut FitObjective<'_>,
        (x, gradient): (&[f64], &[f64]),
        wanted: f64,
        capped: Option<f64>,
    ) -> Result<Option<f64>, Error> {
        let (penalty, spreads) = (&self.penalty, &self.columns.spreads);
        let is_smooth = |&j: &usize| {
            spreads[j] > 0.0 && !penalty.term(j).is_free() && !penalty.term(j).is_held(x[j])
        };
        let mut support = Vec::from_iter((0..penalty.len()).filter(is_smooth));
        // No step can balance the slope of a coefficient that the others imply.
        objective.sums.drop_redundant(&mut support);
        if !(1..=MOST_FREE).contains(&support.len()) {
            return Ok(None);
        }
        let mut tilted = gradient.to_vec();
        support.iter().for_each(|&j| tilted[j] += penalty.term(j).slope_beside(x[j]));
        let mut freed = Self {
            of_tangents: support.iter().map(|&j| penalty.term(j).of(x[j])).sum(),
            ..Self::new(penalty.freeing(&support), self.columns, self.tolerance)
        };
        freed.compute(objective, (x, &tilted), wanted, capped)
    }
}
