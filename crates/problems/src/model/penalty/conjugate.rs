//! The duality gap of a dual point, through the penalty's conjugate.

use super::{CoefficientPenalty, Term};
use crate::family::Cuts;

/// A dual point `θ`, made from the loss's derivatives at the coefficients `w`.
///
/// The gap is a sum of terms that are each at least 0, one for each row and coefficient, so no
/// large numbers cancel. An intercept requires `Σθ = 0`, and a coefficient without penalty the same of
/// its column: `θ` has been [balanced](Balance) for them. Without l2, all of `θ` then shrinks until l1
/// or a bound can balance each entry of `Aᵀθ`.
pub(in crate::model) struct DualPoint<'a> {
    pub(in crate::model) w: &'a [f64],
    /// `Aᵀθ`, how far the size of each entry exceeds its l1, and by how much both may be off.
    pub(in crate::model) correlations: &'a [f64],
    pub(in crate::model) excesses: &'a [f64],
    pub(in crate::model) slacks: &'a [f64],
    pub(in crate::model) balance: Balance,
}

/// What was done to the derivatives.
#[derive(Clone, Copy, Debug)]
pub(in crate::model) enum Balance {
    /// These shares were cut. For an intercept alone, it is enough to shrink the heavier sign.
    Cut(Cuts),
    /// They followed a Newton step of the free variables, with this squared norm in the Hessian, and
    /// must shrink by at least [this share](crate::family::Family::least_cut).
    Step { decrement: f64, least_cut: f64 },
}

impl Balance {
    /// The whole gap, if no variable has a penalty.
    pub(in crate::model) fn least_cost<E>(
        self,
        of_rows: impl FnOnce(Cuts) -> Result<f64, E>,
    ) -> Result<f64, E> {
        self.cost(if let Self::Step { least_cut, .. } = self { least_cut } else { 0.0 }, of_rows)
    }

    /// What it adds to the gap, with a further cut of all derivatives.
    fn cost<E>(self, cut: f64, of_rows: impl FnOnce(Cuts) -> Result<f64, E>) -> Result<f64, E> {
        let (shares, of_step) = match self {
            Self::Cut(Cuts { negative, positive }) => {
                ([negative, positive].map(|share| cut + (1.0 - cut) * share), 0.0)
            }
            Self::Step { decrement, .. } if cut <= 0.5 => ([2.0 * cut; 2], 2.0 * decrement),
            Self::Step { .. } => return Ok(f64::INFINITY),
        };
        let [negative, positive] = shares;
        Ok(of_step
            + if negative + positive > 0.0 { of_rows(Cuts { negative, positive })? } else { 0.0 })
    }
}

impl DualPoint<'_> {
    /// `of_rows` gives the cost of cutting shares from the derivatives.
    pub(in crate::model) fn gap<E>(
        &self,
        penalty: &CoefficientPenalty,
        mut of_rows: impl FnMut(Cuts) -> Result<f64, E>,
    ) -> Result<f64, E> {
        let least =
            if let Balance::Step { least_cut, .. } = self.balance { least_cut } else { 0.0 };
        let mut gap = f64::INFINITY;
        if penalty.l1 > 0.0 {
            let cut = self.cut_to_l1(penalty).max(least);
            gap = gap.min(self.within_l1(penalty, cut) + self.balance.cost(cut, &mut of_rows)?);
        }
        if penalty.l2 > 0.0 {
            gap =
                gap.min(self.with_ridge(penalty, least) + self.balance.cost(least, &mut of_rows)?);
        }
        Ok(gap)
    }

    fn cut_to_l1(&self, penalty: &CoefficientPenalty) -> f64 {
        let ratio = penalty.max(
            [self.w, self.correlations, self.excesses, self.slacks],
            #[inline(always)]
            |term, [w, u, excess, slack]| {
                let pull = term.pull(w, u);
                let beyond = if pull < 0.0 { pull - term.l1 } else { excess } + slack;
                if term.is_free() { 0.0 } else { beyond / term.l1 }
            },
        );
        if ratio.is_finite() { ratio / (ratio + 1.0) } else { 1.0 }
    }

    /// `Σ penalty(w) + penalty*(−u) + u·w` or more, where `u = (1 − cut)·Aᵀθ`. The conjugate's
    /// maximum is then at rest, or at a bound that `w` is on.
    fn within_l1(&self, penalty: &CoefficientPenalty, cut: f64) -> f64 {
        penalty.sum(
            [self.w, self.correlations, self.slacks],
            #[inline(always)]
            move |term, [w, u, slack]| {
                let (rest, is_at_bound) = (term.rest(), (w <= term.lower) | (w >= term.upper));
                let linear = linear_gap(term, w, rest, u - cut * u);
                let linear =
                    if is_at_bound { linear } else { linear.abs() } + slack * (w - rest).abs();
                let whole = (if linear < 0.0 { 0.0 } else { linear })
                    + term.l2 / 2.0 * (w - rest) * (w + rest);
                if term.is_free() { 0.0 } else { whole }
            },
        )
    }

    /// The same with the l2 term in the conjugate, where the cut counts as a doubt about `u`.
    fn with_ridge(&self, penalty: &CoefficientPenalty, cut: f64) -> f64 {
        penalty.sum(
            [self.w, self.correlations, self.excesses, self.slacks],
            #[inline(always)]
            move |term, [w, u, excess, slack]| {
                // The ridge balances the excess, at the coefficient `wish`; l1 balances the rest, and
                // a bound what it keeps from the ridge.
                let (inverse, slack) = (term.l2.recip(), slack + cut * u.abs());
                let beyond = if excess > 0.0 { excess.copysign(u) } else { 0.0 };
                let wish = -beyond * inverse;
                let answer = term.nearest(wish);
                let of_bound =
                    if answer == wish { 0.0 } else { (term.l2 * answer + beyond) * (w - answer) };
                let blur = if excess + slack > 0.0 { slack * inverse } else { 0.0 };
                let play = term.nearest(wish + blur) - term.nearest(wish - blur);
                let apart = (w - answer).abs();
                let whole = term.l2 / 2.0 * apart * apart
                    + linear_gap(term, w, answer, u - beyond).abs()
                    + of_bound.abs()
                    + slack * (apart + play + w.abs());
                if term.is_free() { 0.0 } else { whole }
            },
        )
    }
}

/// How far `l1·|·| + u·(·)` is higher at `w` than at `v`.
#[inline(always)]
fn linear_gap(term: Term, w: f64, v: f64, u: f64) -> f64 {
    let same_side = (term.slope_beside(w) + u) * (w - v);
    let apart = (term.l1 * w.abs() + u * w) - (term.l1 * v.abs() + u * v);
    if w * v > 0.0 { same_side } else { apart }
}
