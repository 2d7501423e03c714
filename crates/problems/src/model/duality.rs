//! The duality gap of a penalised linear model.

use estimate_core::vector;
use solvers::Certifier;

use super::penalty::CoefficientPenalty;
use crate::LinearLoss;

/// The gap between a point and the dual point `θ` made from its loss derivatives.
///
/// The gap is a sum of terms that are each at least 0, one for each row and coefficient, so no
/// large numbers cancel. An intercept requires `Σθ = 0`, which is met by shrinking the derivatives
/// of the heavier sign. Without l2, all of `θ` then shrinks until `|Aᵀθ| ≤ l1`.
pub(super) struct DualityGap<'a> {
    pub(super) penalty: CoefficientPenalty,
    pub(super) column_norms: &'a [f64],
    pub(super) dual: Vec<f64>,
    pub(super) correlations: Vec<f64>,
}

impl Certifier<&mut LinearLoss<'_>> for DualityGap<'_> {
    fn gap(
        &mut self,
        oracle: &mut &mut LinearLoss<'_>,
        x: &[f64],
        gradient: &[f64],
        wanted: f64,
    ) -> Option<f64> {
        let (len, l2) = (oracle.matrix.ncols(), oracle.l2);
        let w = &x[..len];
        self.correlations.resize(x.len(), 0.0);
        vector::assign(&mut self.correlations[..len], [gradient, w], move |[g, w]| g - l2 * w);
        let estimates =
            self.cuts(l2, len).map(|cut| cut.map(|cut| self.of_coefficients(w, l2, cut)));
        if estimates.into_iter().flatten().all(|estimate| estimate > 2.0 * wanted) {
            return None;
        }

        oracle.settle_at(x);
        let balance = self.balance(oracle);
        let gaps = self.cuts(l2, len).into_iter().flatten().map(|cut| {
            let of_row = move |slope: f64| cut + (1.0 - cut) * balance[usize::from(slope > 0.0)];
            let is_cut = cut > 0.0 || balance != [0.0; 2];
            let of_rows = if is_cut {
                oracle.rows().shrinking_cost(&oracle.image, &oracle.slopes, of_row)
            } else {
                0.0
            };
            self.of_coefficients(w, l2, cut) + of_rows
        });
        // The round-off of the predictions and of Aᵀθ, using |θ|² ≤ 2·loss; and that of the sums.
        let reach = vector::sum([w, self.column_norms], |[w, norm]| w.abs() * norm);
        let objective = oracle.value + self.penalty.l1 * vector::sum([w], |[w]| w.abs());
        let rounding = 4.0 * (2.0 * oracle.value).sqrt() * reach + 64.0 * objective;
        let gap = gaps.fold(objective, f64::min);
        Some(gap + f64::EPSILON * rounding)
    }
}

impl DualityGap<'_> {
    /// The shares by which all of `θ` may shrink: none with l2, and with l1 as much as it takes.
    fn cuts(&self, l2: f64, len: usize) -> [Option<f64>; 2] {
        let penalty = self.penalty;
        let excess = vector::max([&self.correlations[..len]], move |[u]| penalty.excess(u));
        let cut = || excess / (excess + penalty.l1);
        [(l2 > 0.0).then_some(0.0), (penalty.l1 > 0.0).then(cut)]
    }

    /// `Σ penalty(w) + penalty*(−u) + u·w`, where `u = (1 − cut)·Aᵀθ`.
    fn of_coefficients(&self, w: &[f64], l2: f64, cut: f64) -> f64 {
        let penalty = self.penalty;
        let inverse = if l2 > 0.0 { l2.recip() } else { 0.0 };
        vector::sum([w, &self.correlations], move |[w, u]| {
            let u = u - cut * u;
            // The ridge balances the excess, at the coefficient `answer`; l1 balances the rest.
            let excess = penalty.excess(u);
            let beyond = if excess > 0.0 { excess.copysign(u) } else { 0.0 };
            let answer = -beyond * inverse;
            l2 / 2.0 * (w - answer) * (w - answer) + (penalty.l1 * w.abs() + (u - beyond) * w).abs()
        })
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
