//! Minimising a quadratic model plus the penalty.

use std::convert::Infallible;

use estimate_core::vector;
use faer::Mat;

use super::conjugate::{self, Limits};
use crate::model::cost;
use crate::model::face::Face;
use crate::model::penalty::{Piece, Term, first_clipped_point};

/// A subproblem ends at this multiple of its overhead, so that the fit's tests and observer run.
const MOST_EFFORT: f64 = 300.0;
/// A solve goes on past "enough" until it has cost this share of its overhead.
const LEAST_EFFORT: f64 = 0.3;
/// The second sweep shows how fast they converge.
const SWEEPS_A_ROUND: usize = 2;
/// Conjugate gradients are tried if a factorisation costs more than this many of their products.
const LEAST_PRODUCTS: f64 = 30.0;
/// The coefficients that may always leave a kink in a round.
pub(super) const LEAST_ADMISSIONS: usize = 6;

/// A convex quadratic in the coefficients of a working set, and a current point.
pub(super) trait Curvature {
    /// How far the best intercept falls as each coefficient rises by 1.
    fn drifts(&self) -> &[f64];
    /// The curvature along the intercept.
    fn total(&self) -> f64;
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
    /// The product of that Hessian with `x`.
    fn multiply(&self, support: &[usize], x: &[f64], out: &mut [f64]);
    /// One column of that Hessian.
    fn hessian_column(&self, j: usize, support: &[usize]) -> Vec<f64>;
    /// The costs of `hessian` and of `hessian_column`.
    fn hessian_costs(&self, support: &[usize]) -> [f64; 2];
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

/// Coordinate descent finds the signs. It is slow on correlated columns, so conjugate gradients
/// help while the signs hold, and each time the two have cost as much as a factorisation, an exact
/// solve takes over.
pub(super) struct Subproblem<'a, C> {
    model: &'a mut C,
    face: Option<&'a mut Face>,
    /// The column of each coefficient, by which the face knows it from one subproblem to the next.
    set: &'a [usize],
    terms: Vec<Term>,
    w: Vec<f64>,
    pub(super) spent: f64,
}

impl<'a, C: Curvature> Subproblem<'a, C> {
    pub(super) fn new(
        model: &'a mut C,
        (face, set): (Option<&'a mut Face>, &'a [usize]),
        terms: Vec<Term>,
        w: Vec<f64>,
    ) -> Self {
        Self { model, face, set, terms, w, spent: 0.0 }
    }

    pub(super) fn coefficients(&self) -> &[f64] {
        &self.w
    }

    /// The squared norm of the least subgradient, in units of the objective.
    pub(super) fn violation(&self) -> f64 {
        let of = |j: usize| {
            self.terms[j].excess(self.w[j], self.model.slope(j)).max(0.0).powi(2)
                / self.model.diagonal(j)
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
        let (mut at_last_face, mut is_face_solved) = (0.0, false);
        while self.spent < MOST_EFFORT * effort.overhead {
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
                if violation + outside
                    <= if has_paid { effort.enough.max(effort.exact) } else { effort.exact }
                {
                    return;
                }
            }
            let tried = active.len();
            active.retain(|&j| !self.is_held(j));
            // Once the signs hold, an exact solve is likely to be the last.
            let price = self.face_costs(&active).1.into_iter().fold(f64::INFINITY, f64::min)
                * if has_new_signs { 1.0 } else { 0.3 };
            is_face_solved = false;
            if self.spent - at_last_face >= price {
                is_face_solved = self.solve_face(&active);
                at_last_face = self.spent;
            } else if contraction > 0.3 && outside < violation {
                self.descend_face(&active, price, (0.1 * effort.enough / violation).max(1e-3));
            }
            let dropped = tried - active.iter().filter(|&&j| !self.is_held(j)).count();
            admissions = if 2 * dropped > admitted {
                (admissions / 2).max(LEAST_ADMISSIONS)
            } else {
                (2 * admissions).min(self.w.len())
            };
        }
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

    /// Conjugate gradients on the support, within a budget, with each coefficient clipped to its piece.
    fn descend_face(&mut self, support: &[usize], budget: f64, reduction: f64) {
        let unit: f64 = support.iter().flat_map(|&j| self.model.costs(j)).sum();
        if budget < LEAST_PRODUCTS * unit {
            return;
        }
        let limits = Limits {
            products: (budget / unit).min(200.0) as usize,
            reduction,
            stagnation: conjugate::STAGNATION,
            ..Limits::default()
        };
        let inverses: Vec<f64> = support.iter().map(|&j| self.model.diagonal(j).recip()).collect();
        let w: Vec<f64> = support.iter().map(|&j| self.w[j]).collect();
        let (pull, [mut step, mut bent]) = (self.pull(support), [(); 2].map(|()| w.clone()));
        let multiply = |x: &[f64], out: &mut [f64]| {
            self.model.multiply(support, x, out);
            Ok::<(), Infallible>(())
        };
        let Ok(products) = conjugate::solve(multiply, pull.clone(), &inverses, limits, &mut step);
        self.spent += unit * products as f64;
        let pieces = self.pieces(support);
        let clipped = first_clipped_point((&w, &pieces), &step, [1.0, 0.3, 0.1, 0.01], |clipped| {
            self.model.multiply(support, clipped, &mut bent);
            self.spent += unit;
            vector::sum([clipped, &pull, &bent], |[d, pull, bent]| d * (pull - bent / 2.0)) > 0.0
        });
        if let Some(clipped) = clipped {
            self.move_to(support, clipped);
        }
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
