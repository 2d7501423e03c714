//! The duality gap of a penalised linear model.

use estimate_core::vector;
use solvers::Certifier;

use super::penalty::{CoefficientPenalty, DualPoint};
use crate::LinearLoss;
use crate::family::Cuts;

/// The round-off of the objective, as a share of it.
pub(super) const ROUNDED_SUM: f64 = 64.0 * f64::EPSILON;

/// The gap at the solver's points, in double precision.
pub(super) struct DualityGap<'a> {
    penalty: CoefficientPenalty,
    column_norms: &'a [f64],
    /// The share of the objective, without outliers, above which no gap is shown to the tests.
    tolerance: f64,
    dual: Vec<f64>,
    correlations: Vec<f64>,
    excesses: Vec<f64>,
    slacks: Vec<f64>,
}

impl Certifier<&mut LinearLoss<'_>> for DualityGap<'_> {
    fn gap(
        &mut self,
        oracle: &mut &mut LinearLoss<'_>,
        x: &[f64],
        gradient: &[f64],
        wanted: f64,
    ) -> Option<f64> {
        let (len, l1, l2) = (oracle.matrix.ncols(), self.penalty.l1(), oracle.l2);
        let penalty = self.penalty;
        let w = &x[..len];
        self.correlations.resize(x.len(), 0.0);
        vector::assign(&mut self.correlations[..len], [gradient, w], move |[g, w]| g - l2 * w);
        if self.dual_point(w, 0.0, Cuts::default()).gap(&penalty, |_| Ok::<_, ()>(0.0)).ok()?
            > 2.0 * wanted
        {
            return None;
        }

        oracle.settle_at(x);
        let (balance, rows) = (self.balance(oracle), oracle.rows());
        let doubt = 2.0 * f64::EPSILON * rows.squares_of_slopes(&oracle.slopes).sqrt();
        let gap = self
            .dual_point(w, doubt, balance)
            .gap(&penalty, |cuts| {
                Ok::<_, ()>(oracle.family.shrinking_cost(rows, &oracle.image, &oracle.slopes, cuts))
            })
            .ok()?;
        let reach = vector::sum([w, self.column_norms], |[w, norm]| w.abs() * norm);
        let of_predictions = doubt * reach + (4.0 * f64::EPSILON * reach).powi(2);
        let of_l1 = l1 * vector::sum([w], |[w]| w.abs());
        let objective = oracle.value + of_l1;
        let gap = gap.min(objective) + of_predictions;
        let is_inflated = wanted.is_finite()
            && oracle.family.without_outliers(rows, &oracle.image).is_some_and(|loss| {
                gap > self.tolerance * (loss + of_l1 + l2 / 2.0 * vector::dot(w, w))
            });
        (!is_inflated).then_some(gap + ROUNDED_SUM * objective)
    }
}

impl<'a> DualityGap<'a> {
    pub(super) fn new(
        penalty: CoefficientPenalty,
        column_norms: &'a [f64],
        tolerance: f64,
    ) -> Self {
        let [dual, correlations] = [Vec::new(), Vec::new()];
        let [excesses, slacks] = [(); 2].map(|()| vec![0.0; column_norms.len()]);
        Self { penalty, column_norms, tolerance, dual, correlations, excesses, slacks }
    }

    /// `doubt` is the round-off of `Aᵀθ` for a column of norm 1.
    fn dual_point<'s>(&'s mut self, w: &'s [f64], doubt: f64, balance: Cuts) -> DualPoint<'s> {
        let (penalty, correlations) = (self.penalty, &self.correlations[..w.len()]);
        vector::assign(&mut self.excesses, [correlations], move |[u]| penalty.excess(u));
        vector::assign(&mut self.slacks, [self.column_norms], move |[norm]| doubt * norm);
        DualPoint { w, correlations, excesses: &self.excesses, slacks: &self.slacks, balance }
    }

    /// Makes `Σθ = 0` and recomputes `Aᵀθ`. Returns the cuts of the negative and positive slopes.
    fn balance(&mut self, oracle: &mut LinearLoss<'_>) -> Cuts {
        if oracle.centres.is_none() {
            return Cuts::default();
        }
        let up = vector::sum([&oracle.slopes], |[slope]| if slope > 0.0 { slope } else { 0.0 });
        let down = vector::sum([&oracle.slopes], |[slope]| if slope < 0.0 { -slope } else { 0.0 });
        let [negative, positive] = [(down - up) / down, (up - down) / up].map(|cut| cut.max(0.0));
        self.dual.resize(oracle.slopes.len(), 0.0);
        vector::assign(&mut self.dual, [&oracle.slopes], move |[slope]| {
            slope - slope * if slope > 0.0 { positive } else { negative }
        });
        oracle.pull_back(&self.dual, &mut self.correlations);
        Cuts { negative, positive }
    }
}
