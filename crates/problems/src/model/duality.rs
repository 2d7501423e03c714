//! The duality gap of a penalised linear model.

use estimate_core::vector;
use solvers::Certifier;

use super::penalty::CoefficientPenalty;
use crate::LinearLoss;
use crate::family::Cuts;

/// The round-off of the objective, as a share of it.
pub(super) const ROUNDED_SUM: f64 = 64.0 * f64::EPSILON;

/// A dual point `θ`, made from the loss's derivatives at the coefficients `w`.
///
/// The gap is a sum of terms that are each at least 0, one for each row and coefficient, so no
/// large numbers cancel. An intercept requires `Σθ = 0`, which is met by shrinking the derivatives
/// of the heavier sign. Without l2, all of `θ` then shrinks until `|Aᵀθ| ≤ l1`.
pub(super) struct DualPoint<'a> {
    pub(super) w: &'a [f64],
    /// `Aᵀθ`, how far each entry exceeds what l1 can balance, and by how much both may be off.
    pub(super) correlations: &'a [f64],
    pub(super) excesses: &'a [f64],
    pub(super) slacks: &'a [f64],
    /// The shares that were cut from the negative and the positive derivatives.
    pub(super) balance: [f64; 2],
}

impl DualPoint<'_> {
    /// `of_rows` gives the cost of cutting these shares from the negative and positive derivatives.
    pub(super) fn gap(&self, l1: f64, l2: f64, of_rows: impl Fn(f64, f64) -> f64) -> f64 {
        let excess = vector::max([self.excesses, self.slacks], |[excess, slack]| excess + slack);
        let of_rows = |cut: f64| {
            let [negative, positive] = self.balance.map(|share| cut + (1.0 - cut) * share);
            if negative + positive > 0.0 { of_rows(negative, positive) } else { 0.0 }
        };
        let cut = excess / (excess + l1);
        let by_l1 = (l1 > 0.0).then(|| self.within_l1(l1, l2, cut) + of_rows(cut));
        let by_l2 = (l2 > 0.0).then(|| self.with_ridge(l1, l2) + of_rows(0.0));
        by_l1.into_iter().chain(by_l2).fold(f64::INFINITY, f64::min)
    }

    /// `Σ penalty(w) + u·w`, where `u = (1 − cut)·Aᵀθ` is no more than l1 can balance.
    fn within_l1(&self, l1: f64, l2: f64, cut: f64) -> f64 {
        vector::sum([self.w, self.correlations, self.slacks], move |[w, u, slack]| {
            (l1 * w.abs() + (u - cut * u) * w).abs() + w.abs() * (slack + l2 / 2.0 * w.abs())
        })
    }

    /// `Σ penalty(w) + penalty*(−u) + u·w`, where `u = Aᵀθ`.
    fn with_ridge(&self, l1: f64, l2: f64) -> f64 {
        let inverse = l2.recip();
        vector::sum(
            [self.w, self.correlations, self.excesses, self.slacks],
            move |[w, u, excess, slack]| {
                // The ridge balances the excess, at the coefficient `answer`; l1 balances the rest.
                let beyond = if excess > 0.0 { excess.copysign(u) } else { 0.0 };
                let answer = -beyond * inverse;
                let apart =
                    (w - answer).abs() + if excess + slack > 0.0 { slack * inverse } else { 0.0 };
                l2 / 2.0 * apart * apart + (l1 * w.abs() + (u - beyond) * w).abs() + slack * w.abs()
            },
        )
    }
}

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
        let (len, l1, l2) = (oracle.matrix.ncols(), self.penalty.l1, oracle.l2);
        let w = &x[..len];
        self.correlations.resize(x.len(), 0.0);
        vector::assign(&mut self.correlations[..len], [gradient, w], move |[g, w]| g - l2 * w);
        if self.dual_point(w, 0.0, [0.0; 2]).gap(l1, l2, |_, _| 0.0) > 2.0 * wanted {
            return None;
        }

        oracle.settle_at(x);
        let (balance, rows) = (self.balance(oracle), oracle.rows());
        let doubt = 2.0 * f64::EPSILON * rows.squares_of_slopes(&oracle.slopes).sqrt();
        let gap = self.dual_point(w, doubt, balance).gap(l1, l2, |negative, positive| {
            oracle.family.shrinking_cost(
                rows,
                &oracle.image,
                &oracle.slopes,
                Cuts { negative, positive },
            )
        });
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
    fn dual_point<'s>(&'s mut self, w: &'s [f64], doubt: f64, balance: [f64; 2]) -> DualPoint<'s> {
        let (penalty, correlations) = (self.penalty, &self.correlations[..w.len()]);
        vector::assign(&mut self.excesses, [correlations], move |[u]| penalty.excess(u));
        vector::assign(&mut self.slacks, [self.column_norms], move |[norm]| doubt * norm);
        DualPoint { w, correlations, excesses: &self.excesses, slacks: &self.slacks, balance }
    }

    /// Makes `Σθ = 0` and recomputes `Aᵀθ`. Returns the cuts of the negative and positive slopes.
    fn balance(&mut self, oracle: &mut LinearLoss<'_>) -> [f64; 2] {
        if oracle.centres.is_none() {
            return [0.0; 2];
        }
        let up = vector::sum([&oracle.slopes], |[slope]| if slope > 0.0 { slope } else { 0.0 });
        let down = vector::sum([&oracle.slopes], |[slope]| if slope < 0.0 { -slope } else { 0.0 });
        let [negative, positive] = [(down - up) / down, (up - down) / up].map(|cut| cut.max(0.0));
        self.dual.resize(oracle.slopes.len(), 0.0);
        vector::assign(&mut self.dual, [&oracle.slopes], move |[slope]| {
            slope - slope * if slope > 0.0 { positive } else { negative }
        });
        oracle.pull_back(&self.dual, &mut self.correlations);
        [negative, positive]
    }
}
