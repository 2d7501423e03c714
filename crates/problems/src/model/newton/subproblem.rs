//! Minimising a quadratic model plus the penalty.

use estimate_core::Penalty;
use faer::Mat;

use super::cost;
use super::face::Face;
use crate::model::penalty::CoefficientPenalty;

/// A subproblem ends at this multiple of its overhead, so that the fit's tests and observer run.
const MOST_EFFORT: f64 = 300.0;
/// A solve goes on past "enough" until it has cost this share of its overhead.
const LEAST_EFFORT: f64 = 0.3;

/// A convex quadratic in the coefficients of a working set, and a current point.
pub(super) trait Curvature {
    /// How far the best intercept falls as each coefficient rises by 1.
    fn drifts(&self) -> &[f64];
    /// Sets the slopes at the current point.
    fn start(&mut self, slopes: Vec<f64>);
    fn diagonal(&self, j: usize) -> f64;
    fn slope(&self, j: usize) -> f64;
    /// Moves the current point along one coefficient.
    fn shift(&mut self, j: usize, change: f64);
    /// The costs of `slope` and of `shift`.
    fn costs(&self, j: usize) -> [f64; 2];
    /// The lower triangle of the Hessian on some coefficients.
    fn hessian(&self, support: &[usize]) -> Mat<f64>;
    fn hessian_cost(&self, support: &[usize]) -> f64;
}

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

/// Coordinate descent finds the signs. It is slow on correlated columns, so each time it has cost
/// as much as a factorisation, an exact solve with the signs held takes over.
pub(super) struct Subproblem<'a, C> {
    model: &'a mut C,
    face: &'a mut Face,
    penalty: CoefficientPenalty,
    w: Vec<f64>,
    spent: f64,
}

impl<'a, C: Curvature> Subproblem<'a, C> {
    pub(super) fn new(
        model: &'a mut C,
        face: &'a mut Face,
        penalty: CoefficientPenalty,
        w: Vec<f64>,
    ) -> Self {
        Self { model, face, penalty, w, spent: 0.0 }
    }

    pub(super) fn coefficients(&self) -> &[f64] {
        &self.w
    }

    /// The squared norm of the least subgradient, in units of the objective.
    pub(super) fn violation(&self) -> f64 {
        let of = |j: usize| {
            self.penalty.violation(self.w[j], self.model.slope(j)).powi(2) / self.model.diagonal(j)
        };
        (0..self.w.len()).map(of).sum()
    }

    pub(super) fn solve(&mut self, effort: Effort) {
        let all: Vec<usize> = (0..self.w.len()).collect();
        if self.penalty.is_zero() {
            self.solve_face(&all);
            return;
        }
        let (mut at_last_face, mut is_face_solved) = (0.0, false);
        let mut support = Vec::new();
        while self.spent < MOST_EFFORT * effort.overhead {
            let (violation, has_new_signs) = self.sweep(&all);
            let is_enough =
                violation <= effort.enough && self.spent >= LEAST_EFFORT * effort.overhead;
            if violation <= effort.exact || is_enough || (is_face_solved && !has_new_signs) {
                return;
            }
            support.clear();
            support.extend(all.iter().filter(|&&j| self.w[j] != 0.0));
            let price = self.face_cost(&support) * if has_new_signs { 1.0 } else { 0.3 };
            is_face_solved = false;
            if self.spent - at_last_face >= price {
                is_face_solved = self.solve_face(&support);
                at_last_face = self.spent;
            }
        }
    }

    /// Returns the violation met on the way, and whether a sign changed.
    fn sweep(&mut self, coordinates: &[usize]) -> (f64, bool) {
        let (mut violation, mut has_new_signs) = (0.0, false);
        for &j in coordinates {
            let (old, diagonal, [look, shift]) =
                (self.w[j], self.model.diagonal(j), self.model.costs(j));
            let new = self.penalty.minimize_along(old, self.model.slope(j), diagonal);
            self.spent += look;
            if new != old {
                self.model.shift(j, new - old);
                self.w[j] = new;
                self.spent += shift;
                violation += diagonal * (new - old) * (new - old);
                has_new_signs |= new.partial_cmp(&0.0) != old.partial_cmp(&0.0);
            }
        }
        (violation, has_new_signs)
    }

    fn face_cost(&self, support: &[usize]) -> f64 {
        if self.face.holds(support) {
            0.0
        } else {
            self.model.hessian_cost(support) + cost::factorization(support.len())
        }
    }

    /// Returns whether it reached the minimum over the coefficients that stayed non-zero.
    fn solve_face(&mut self, support: &[usize]) -> bool {
        self.spent += self.face_cost(support);
        if !self.face.holds(support)
            && !self.face.factorize(support, || self.model.hessian(support))
        {
            return false;
        }
        let l1 = self.penalty.l1;
        let mut w: Vec<f64> = support.iter().map(|&j| self.w[j]).collect();
        let pull = support.iter().zip(&w).map(|(&j, w)| -(self.model.slope(j) + l1.copysign(*w)));
        let (is_solved, cost) = self.face.minimize(pull.collect(), &mut w, !self.penalty.is_zero());
        self.spent += cost;
        for (&j, new) in support.iter().zip(w) {
            self.model.shift(j, new - self.w[j]);
            self.w[j] = new;
        }
        is_solved
    }
}
