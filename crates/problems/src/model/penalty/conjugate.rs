//! The duality gap of a dual point, through the penalty's conjugate.

use estimate_core::vector;

use super::CoefficientPenalty;
use crate::family::Cuts;

/// A dual point `θ`, made from the loss's derivatives at the coefficients `w`.
///
/// The gap is a sum of terms that are each at least 0, one for each row and coefficient, so no
/// large numbers cancel. An intercept requires `Σθ = 0`, which is met by shrinking the derivatives
/// of the heavier sign. Without l2, all of `θ` then shrinks until `|Aᵀθ| ≤ l1`.
pub(in crate::model) struct DualPoint<'a> {
    pub(in crate::model) w: &'a [f64],
    /// `Aᵀθ`, how far each entry exceeds what l1 can balance, and by how much both may be off.
    pub(in crate::model) correlations: &'a [f64],
    pub(in crate::model) excesses: &'a [f64],
    pub(in crate::model) slacks: &'a [f64],
    /// The shares that were cut from the derivatives to that end.
    pub(in crate::model) balance: Cuts,
}

impl DualPoint<'_> {
    /// `of_rows` gives the cost of cutting shares from the derivatives.
    pub(in crate::model) fn gap<E>(
        &self,
        &CoefficientPenalty { l1, l2, .. }: &CoefficientPenalty,
        mut of_rows: impl FnMut(Cuts) -> Result<f64, E>,
    ) -> Result<f64, E> {
        let mut of_rows = |cut: f64| {
            let Cuts { negative, positive } = self.balance;
            let [negative, positive] = [negative, positive].map(|share| cut + (1.0 - cut) * share);
            if negative + positive > 0.0 { of_rows(Cuts { negative, positive }) } else { Ok(0.0) }
        };
        let mut gap = f64::INFINITY;
        if l1 > 0.0 {
            let excess =
                vector::max([self.excesses, self.slacks], |[excess, slack]| excess + slack);
            let cut = excess / (excess + l1);
            gap = gap.min(self.within_l1(l1, l2, cut) + of_rows(cut)?);
        }
        if l2 > 0.0 {
            gap = gap.min(self.with_ridge(l1, l2) + of_rows(0.0)?);
        }
        Ok(gap)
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
