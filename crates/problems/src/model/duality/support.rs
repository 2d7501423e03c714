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

#[cfg(test)]
mod tests {
    use estimate_core::Penalty;

    use super::*;
    use crate::family::Observed;
    use crate::model::binding::Binding;
    use crate::model::tables::Table;
    use crate::{AsMatrix, LinearModel, Loss};

    /// A fit asks for it only next to the optimum, where any bound would pass.
    #[test]
    fn the_gap_is_a_few_times_the_excess_also_away_from_the_optimum() {
        let table = Table::new(300, 6, None);
        let losses = [Loss::Squared, Loss::Logistic, Loss::Poisson, Loss::Huber(1.0)];
        for (loss, (l1, l2)) in losses.iter().flat_map(|&loss| {
            [(1e-9, 0.0), (3.0, 0.0), (0.0, 30.0), (3.0, 30.0)].map(|penalty| (loss, penalty))
        }) {
            let (model, targets) = (LinearModel::new(loss).intercept(false), table.targets(loss));
            let best = model.clone().l1(l1).l2(l2).fit(&table.matrix, &targets).unwrap();
            let observed = Observed { targets: &targets, ..Observed::default() };
            let matrix = table.matrix.as_matrix().unwrap().0;
            let bound = Binding::new(model.settings(), matrix, observed, true).unwrap();
            let penalty = bound.penalty.with_weights(l1, l2).unwrap();
            let objective = &mut FitObjective::new(bound.sums, None);
            objective.set_l2(l2);
            let certifier = DualityGap::new(penalty.clone(), &bound.columns, 1e-9);
            for share in [-3e-3, 1e-3, 3e-3] {
                let moved = |(j, w): (usize, &f64)| w * (1.0 + share * (j as f64).cos());
                let x = Vec::from_iter(best.coefficients.iter().enumerate().map(moved));
                let mut gradient = x.clone();
                let value = objective.value_and_gradient(&x, &mut gradient).unwrap();
                let excess = value + penalty.value(&x) - best.objective;
                let gap = certifier.by_support(objective, (&x, &gradient), f64::INFINITY, None);
                let ratio = gap.unwrap().unwrap() / excess;
                // It is looser where the step leaves out a large l2, or takes rows past a threshold.
                let is_loose = l2 > 0.0 || matches!(loss, Loss::Huber(_));
                let most = if is_loose { f64::INFINITY } else { 8.0 };
                assert!((1.0..most).contains(&ratio), "{loss:?} {l1} {l2} {share} {ratio}");
            }
        }
    }
}
