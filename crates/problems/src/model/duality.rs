//! The duality gap of a penalised linear model.

use estimate_core::{Penalty, vector};
use solvers::Certifier;

use super::penalty::{CoefficientPenalty, DualPoint};
use crate::Error;
use crate::family::Cuts;
use crate::oracles::FitObjective;
use crate::sums::SlopeSums;

/// The round-off of the objective, as a share of it.
pub(super) const ROUNDED_SUM: f64 = 64.0 * f64::EPSILON;

/// The gap at the solver's points, in double precision.
pub(super) struct DualityGap<'a> {
    penalty: CoefficientPenalty,
    column_norms: &'a [f64],
    /// The share of the objective, without outliers, above which no gap is shown to the tests.
    tolerance: f64,
    correlations: Vec<f64>,
    excesses: Vec<f64>,
    slacks: Vec<f64>,
}

impl Certifier<&mut FitObjective<'_>> for DualityGap<'_> {
    fn gap(
        &mut self,
        objective: &mut &mut FitObjective<'_>,
        x: &[f64],
        gradient: &[f64],
        wanted: f64,
    ) -> Option<f64> {
        let gap = self.compute(objective, x, gradient, wanted);
        objective.unless_failed(gap)?
    }
}

impl<'a> DualityGap<'a> {
    pub(super) fn new(
        penalty: CoefficientPenalty,
        column_norms: &'a [f64],
        tolerance: f64,
    ) -> Self {
        let [excesses, slacks] = [(); 2].map(|()| vec![0.0; column_norms.len()]);
        Self { penalty, column_norms, tolerance, correlations: Vec::new(), excesses, slacks }
    }

    fn compute(
        &mut self,
        objective: &mut FitObjective<'_>,
        x: &[f64],
        gradient: &[f64],
        wanted: f64,
    ) -> Result<Option<f64>, Error> {
        let (penalty, w) = (self.penalty, &x[..self.column_norms.len()]);
        let l2 = penalty.l2();
        self.correlations.resize(x.len(), 0.0);
        vector::assign(&mut self.correlations[..w.len()], [gradient, w], move |[g, w]| g - l2 * w);
        let least =
            self.dual_point(w, 0.0, Cuts::default()).gap(&penalty, |_| Ok::<_, Error>(0.0))?;
        if least > 2.0 * wanted {
            return Ok(None);
        }

        let value = objective.settle_at(x)? + penalty.value(x);
        let SlopeSums { negative, positive, squares, origins } = objective.sums.slope_sums()?;
        let mut balance = Cuts::default();
        if objective.centres().is_some() {
            let cut = |own: f64, other: f64| ((own - other) / own).max(0.0);
            balance = Cuts { negative: cut(negative, positive), positive: cut(positive, negative) };
            objective.pull_back(balance, &mut self.correlations)?;
        }
        let doubt = 2.0 * f64::EPSILON * squares.sqrt();
        let gap = self
            .dual_point(w, doubt, balance)
            .gap(&penalty, |cuts| objective.sums.shrinking_cost(cuts))?;
        let reach =
            vector::sum([w, self.column_norms], |[w, norm]| w.abs() * norm) + origins.sqrt();
        let steepest = objective.sums.steepest()?;
        let of_predictions = doubt * reach + steepest * (4.0 * f64::EPSILON * reach).powi(2);
        let gap = gap.min(value) + of_predictions;
        let is_inflated = wanted.is_finite()
            && objective.sums.without_outliers()?.is_some_and(|loss| {
                gap > self.tolerance * (loss + w.iter().map(|&w| penalty.of(w)).sum::<f64>())
            });
        Ok((!is_inflated).then_some(gap + ROUNDED_SUM * value))
    }

    /// `doubt` is the round-off of `Aᵀθ` for a column of norm 1.
    fn dual_point<'s>(&'s mut self, w: &'s [f64], doubt: f64, balance: Cuts) -> DualPoint<'s> {
        let (penalty, correlations) = (self.penalty, &self.correlations[..w.len()]);
        vector::assign(&mut self.excesses, [correlations], move |[u]| penalty.excess(u));
        vector::assign(&mut self.slacks, [self.column_norms], move |[norm]| doubt * norm);
        DualPoint { w, correlations, excesses: &self.excesses, slacks: &self.slacks, balance }
    }
}
