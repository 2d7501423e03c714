//! Minimising a quadratic model plus the penalty.

use super::curvature::Curvature;
use super::projected::Projected;
use super::twins::Coefficient;
use crate::model::cost;
use crate::model::face::Face;
use crate::model::penalty::{Piece, Term};

/// A subproblem ends at this multiple of its overhead, so that the fit's tests and observer run.
const MOST_EFFORT: f64 = 300.0;
/// One that is too long to go unobserved ends sooner, but not before this multiple.
const LONG_EFFORT: f64 = 20.0;
/// A solve goes on past "enough" until it has cost this share of its overhead.
const LEAST_EFFORT: f64 = 0.3;
/// The second sweep shows how fast they converge.
const SWEEPS_A_ROUND: usize = 2;
/// Conjugate gradients are tried if a factorisation costs more than this many of their products.
const LEAST_PRODUCTS: f64 = 30.0;
/// They take in the coefficients whose slopes are within this share of l1 from freeing them,
const NEAR: f64 = 0.2;
/// or all, if that costs only so many times as much.
const SPARE: f64 = 1.3;
/// Short of all, they leave this share of the violation, and then the others are checked.
const PARTLY: f64 = 1e-4;
/// Once they have taken so many steps, sweeps are not worth trying first.
const CRAWLING: usize = 10;
/// Once they have taken so many, the model has flat directions.
const FLAT: usize = 80;
/// The coefficients that may always leave a kink in a round.
pub(super) const LEAST_ADMISSIONS: usize = 6;

/// How well to solve, in terms of [`Subproblem::violation`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Effort {
    /// More cannot help.
    pub(super) exact: f64,
    /// More is worth having only while it is cheap.
    pub(super) enough: f64,
    /// The cost of starting another subproblem.
    pub(super) overhead: f64,
}

/// What the subproblems so far have shown.
#[derive(Clone, Copy, Default)]
pub(super) struct Experience {
    /// The most steps of conjugate gradients in a row.
    longest: usize,
    /// What those that were cut short have cost since the last exact solve.
    rent: f64,
}

impl Experience {
    pub(super) fn is_crawling(self) -> bool {
        self.longest >= CRAWLING
    }

    pub(super) fn has_flat_directions(self) -> bool {
        self.longest >= FLAT
    }
}

/// Coordinate descent comes first. It is slow on correlated columns, where conjugate gradients go on,
/// and each time the two have cost as much as a factorisation, an exact solve takes over.
pub(super) struct Subproblem<'a, C> {
    model: &'a mut C,
    face: Option<&'a mut Face>,
    /// The column of each coefficient, by which the face knows it from one subproblem to the next.
    set: &'a [usize],
    terms: Vec<Term>,
    w: Vec<f64>,
    pub(super) spent: f64,
    pub(super) experience: Experience,
}

impl<'a, C: Curvature> Subproblem<'a, C> {
    pub(super) fn new(
        model: &'a mut C,
        (face, set): (Option<&'a mut Face>, &'a [usize]),
        (terms, w): (Vec<Term>, Vec<f64>),
        experience: Experience,
    ) -> Self {
        Self { model, face, set, terms, w, spent: 0.0, experience }
    }

    pub(super) fn coefficients(&self) -> &[f64] {
        &self.w
    }

    /// The squared norm of the least subgradient, in units of the objective.
    pub(super) fn violation(&self) -> f64 {
        self.violation_at(|j| self.model.slope(j))
    }

    fn violation_at(&self, slope: impl Fn(usize) -> f64) -> f64 {
        let of = |j: usize| {
            self.terms[j].excess(self.w[j], slope(j)).max(0.0).powi(2) / self.model.diagonal(j)
        };
        (0..self.w.len()).map(of).sum()
    }

    /// For a penalty without kinks.
    pub(super) fn solve_smooth(&mut self) {
        self.solve_face(&(0..self.w.len()).collect::<Vec<_>>());
    }

    /// At most `admissions` coefficients leave a kink in the first round. Letting in all that could
    /// would overfill the support, and each one too many costs a downdate of the factor.
    pub(super) fn solve(&mut self, effort: Effort, mut admissions: usize) {
        let (mut at_last_face, mut is_face_solved) =
            (-std::mem::take(&mut self.experience.rent), false);
        let long = cost::UNOBSERVED.max(LONG_EFFORT * effort.overhead);
        let most = long.min(MOST_EFFORT * effort.overhead);
        let goal = effort.enough.max(effort.exact);
        if self.experience.is_crawling() && self.face.is_none() && self.descend([most; 2], goal) {
            return;
        }
        while self.spent < most {
            let (mut active, admitted, outside) = self.admit(admissions);
            if is_face_solved && admitted == 0 {
                return;
            }
            let (mut violation, mut contraction, mut has_new_signs) = (f64::INFINITY, 0.0, false);
            for _ in 0..SWEEPS_A_ROUND {
                let before = violation;
                (violation, has_new_signs) = self.sweep(&active);
                contraction = violation / before;
                let has_paid = self.spent >= LEAST_EFFORT * effort.overhead;
                if violation + outside <= if has_paid { goal } else { effort.exact } {
                    return;
                }
            }
            let tried = active.len();
            active.retain(|&j| !self.is_held(j));
            // Once the signs hold, an exact solve is likely to be the last. But conjugate gradients
            // that have begun are as likely to finish.
            let price = self.face_costs(&active).1.into_iter().fold(f64::INFINITY, f64::min)
                * if has_new_signs || self.experience.longest > 0 { 1.0 } else { 0.3 };
            is_face_solved = false;
            if self.spent - at_last_face >= price {
                is_face_solved = self.solve_face(&active);
                at_last_face = self.spent;
            } else if contraction > 0.3 && outside < violation {
                let budget = (price - (self.spent - at_last_face)).min(most - self.spent);
                if self.descend([budget, most - self.spent], goal) {
                    return;
                }
            }
            let dropped = tried - active.iter().filter(|&&j| !self.is_held(j)).count();
            admissions = if 2 * dropped > admitted {
                (admissions / 2).max(LEAST_ADMISSIONS)
            } else {
                (2 * admissions).min(self.w.len())
            };
        }
        self.experience.rent = self.spent - at_last_face;
    }

    /// The support with the worst violators outside it, in rising order; how many those are; and
    /// the violation of the ones left out.
    fn admit(&mut self, most: usize) -> (Vec<usize>, usize, f64) {
        let (mut active, mut violators) = (Vec::new(), Vec::new());
        for (j, &w) in self.w.iter().enumerate() {
            if !self.is_held(j) {
                active.push(j);
                continue;
            }
            self.spent += self.model.costs(j)[0];
            let excess = self.terms[j].excess(w, self.model.slope(j));
            if excess > 0.0 {
                violators.push((excess * excess / self.model.diagonal(j), j));
            }
        }
        let admitted = violators.len().min(most);
        if admitted < violators.len() {
            violators.select_nth_unstable_by(admitted, |a, b| b.0.total_cmp(&a.0));
        }
        active.extend(violators[..admitted].iter().map(|&(_, j)| j));
        active.sort_unstable();
        (active, admitted, violators[admitted..].iter().map(|(violation, _)| violation).sum())
    }

    /// Returns the violation met on the way, and whether a coefficient changed its piece.
    fn sweep(&mut self, coordinates: &[usize]) -> (f64, bool) {
        let (mut violation, mut has_new_signs) = (0.0, false);
        for &j in coordinates {
            let (old, diagonal, [look, shift]) =
                (self.w[j], self.model.diagonal(j), self.model.costs(j));
            let new = self.terms[j].minimize_along(old, self.model.slope(j), diagonal);
            self.spent += look;
            if new != old {
                self.model.shift(j, new - old);
                self.w[j] = new;
                self.spent += shift;
                violation += diagonal * (new - old) * (new - old);
                let term = self.terms[j];
                has_new_signs |= term.is_held(old)
                    || term.is_held(new)
                    || term.piece(old, 0.0) != term.piece(new, 0.0);
            }
        }
        (violation, has_new_signs)
    }

    /// The support's columns, and the costs of updating the factor to them and of a new factor.
    fn face_costs(&self, support: &[usize]) -> (Vec<usize>, [f64; 2]) {
        let columns: Vec<usize> = support.iter().map(|&j| self.set[j]).collect();
        let Some(face) = &self.face else { return (columns, [f64::INFINITY; 2]) };
        let [whole, column] = self.model.hessian_costs(support);
        let costs =
            [face.update_cost(&columns, column), whole + cost::factorization(support.len())];
        (columns, costs)
    }

    /// The negative gradient on the support.
    fn pull(&self, support: &[usize]) -> Vec<f64> {
        support
            .iter()
            .map(|&j| -(self.model.slope(j) + self.terms[j].slope_beside(self.w[j])))
            .collect()
    }

    fn is_held(&self, j: usize) -> bool {
        self.terms[j].is_held(self.w[j])
    }

    fn pieces(&self, support: &[usize]) -> Vec<Piece> {
        support.iter().map(|&j| self.terms[j].piece(self.w[j], 0.0)).collect()
    }

    fn move_to(&mut self, support: &[usize], w: impl IntoIterator<Item = f64>) {
        for (&j, new) in support.iter().zip(w) {
            self.model.shift(j, new - self.w[j]);
            self.w[j] = new;
        }
    }

    /// Conjugate gradients on the support and the coefficients that are near to joining it, within a
    /// budget that they may stretch up to `most` if they do well. Returns whether they have reached the
    /// goal for all; the model is then left behind.
    fn descend(&mut self, [budget, most]: [f64; 2], goal: f64) -> bool {
        let all = Vec::from_iter(0..self.w.len());
        let slopes: Vec<f64> = (0..self.w.len()).map(|j| self.model.slope(j)).collect();
        let violation = self.violation_at(|j| slopes[j]);
        if violation <= goal {
            return true;
        }
        let is_near = |&j: &usize| {
            !self.is_held(j)
                || self.terms[j].excess(self.w[j], slopes[j]) > -NEAR * self.terms[j].l1
        };
        let near: Vec<usize> = all.iter().copied().filter(is_near).collect();
        let [of_all, of_near] = [&all, &near].map(|set| self.model.product_cost(set));
        let is_all = of_all <= SPARE * of_near;
        let (set, unit) = if is_all { (all, of_all) } else { (near, of_near) };
        if budget < LEAST_PRODUCTS * unit {
            return false;
        }
        let goal = if is_all { goal } else { goal.max(PARTLY * violation) };
        let of = |&j: &usize| Coefficient {
            term: self.terms[j],
            w: self.w[j],
            slope: slopes[j],
            diagonal: self.model.diagonal(j),
        };
        let mut limits = [budget, most].map(|cost| (cost / unit) as usize);
        let mut twins = Vec::new();
        if self.experience.has_flat_directions() {
            twins = self.model.twins(&set);
        } else {
            limits[0] = limits[0].min(FLAT);
        }
        let mut projected = Projected::new(set.iter().map(of), twins);
        let (steps, is_reached) = projected.descend(&mut self.model.products(&set), limits, goal);
        self.spent += of_all + unit * steps as f64;
        self.experience.longest = self.experience.longest.max(steps);
        if is_all && is_reached {
            self.w = projected.w;
            return true;
        }
        self.move_to(&set, projected.w);
        false
    }

    /// Returns whether it reached the minimum over the coefficients that met no kink.
    fn solve_face(&mut self, support: &[usize]) -> bool {
        let (columns, [update, renewal]) = self.face_costs(support);
        let mut w: Vec<f64> = support.iter().map(|&j| self.w[j]).collect();
        let terms: Vec<Term> = support.iter().map(|&j| self.terms[j]).collect();
        let (pull, pieces) = (self.pull(support), self.pieces(support));
        let Some(face) = &mut self.face else { return false };
        let is_updated = update < renewal
            && face.update(&columns, |k| self.model.hessian_column(support[k], support));
        self.spent += if is_updated { update } else { renewal };
        if !is_updated
            && (renewal.is_infinite() || !face.factorize(&columns, || self.model.hessian(support)))
        {
            return false;
        }
        let (is_solved, cost) = face.minimize(pull, &mut w, (&terms, &pieces));
        self.spent += cost;
        self.move_to(support, w);
        is_solved
    }
}
