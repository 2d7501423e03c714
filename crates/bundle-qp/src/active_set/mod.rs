//! The exact method: a primal active-set iteration.
//!
//! A round computes the gradient afresh, frees the variables that most violate optimality, and
//! descends to the minimiser on the new face, fixing the variables that reach a bound on the way.
//! A variable enters only on a violation above its own round-off, so every round descends and
//! ties cannot cycle. A round that frees nothing is a step of iterative refinement.

mod face;
mod ldl;
mod pricing;
mod start;

use alloc::{vec, vec::Vec};

use self::face::Face;
use self::pricing::Prices;
use self::start::Start;
use crate::matrix::Matrix;
use crate::region::Region;
use crate::{Error, Solution, Status, kernels};

/// A run that round-off ends still counts as converged within this share of the data's scale.
const EXACT: f64 = 1e-13;
/// Idle rounds, which lower neither the objective nor the gap, before the factor is rebuilt.
const IDLE_ROUNDS_PER_REBUILD: usize = 4;

#[derive(Clone, Copy)]
pub(crate) struct Problem<'a, R> {
    pub(crate) matrix: &'a Matrix,
    pub(crate) costs: &'a [f64],
    pub(crate) region: R,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) tolerance: f64,
    pub(crate) iterations: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct ActiveSet {
    face: Face,
    prices: Prices,
    /// The variables that belong in the face.
    free: Vec<usize>,
    /// Variables on a bound that would lower the objective, each after its gain.
    candidates: Vec<(f64, usize)>,
    step: Vec<f64>,
}

impl ActiveSet {
    pub(crate) fn new(capacity: usize) -> Result<Self, Error> {
        Ok(Self {
            face: Face::new(capacity)?,
            prices: Prices::new(capacity)?,
            free: Vec::with_capacity(capacity),
            candidates: Vec::with_capacity(capacity),
            step: vec![0.0; capacity],
        })
    }

    pub(crate) fn forget_factor(&mut self) {
        self.face.clear();
    }

    /// Takes `variable` out of the factor, as its column changes.
    pub(crate) fn release(&mut self, matrix: &Matrix, variable: usize) {
        if let Some(position) = self.face.members().iter().position(|&member| member == variable) {
            self.face.remove_at(matrix, position);
        }
    }

    pub(crate) fn remove_variable(&mut self, matrix: &Matrix, variable: usize) {
        self.release(matrix, variable);
        self.face.renumber(variable);
    }

    pub(crate) fn scale(&mut self, factor: f64) {
        self.face.scale(factor);
    }

    pub(crate) fn check_semidefinite(&mut self, matrix: &Matrix) -> Result<(), Error> {
        self.face.check_semidefinite(matrix)
    }

    /// Solves from the weights in `solution.x`.
    pub(crate) fn solve<R: Start>(
        &mut self,
        problem: Problem<R>,
        limits: Limits,
        solution: &mut Solution,
    ) -> Result<(), Error> {
        let Problem { matrix, region, .. } = problem;
        let largest = matrix.largest_diagonal();
        // No entry of Qx exceeds this, so a cost far from the marginal one settles its variable.
        let unit = region.greatest_mass();
        let steepest = unit * largest;
        if !(16.0 * steepest).is_finite() {
            return Err(Error::Overflow);
        }
        self.prices.linear.set(problem.costs, region, &mut self.prices.knots);
        R::start(problem, 4.0 * steepest, &mut self.prices, &mut solution.x);
        solution.iterations = 0;
        let (mut best_objective, mut best_gap) = (f64::INFINITY, f64::INFINITY);
        let (mut idle, mut batch) = (0, 1);
        loop {
            let pricing = self.prices.price(problem, &solution.x, unit);
            let scale = pricing.mass * largest * (pricing.mass / unit);
            let improved = pricing.objective < best_objective || pricing.gap < best_gap;
            idle = if improved { 0 } else { idle + 1 };
            best_objective = best_objective.min(pricing.objective);
            best_gap = best_gap.min(pricing.gap);
            let status = if pricing.is_optimal() || pricing.gap < limits.tolerance * scale {
                Some(Status::Converged)
            } else if idle > 16 + solution.x.len() {
                Some(if pricing.gap <= EXACT * scale { Status::Converged } else { Status::Stalled })
            } else {
                (solution.iterations >= limits.iterations).then_some(Status::IterationLimit)
            };
            if let Some(status) = status {
                solution.status = status;
                let (linear, gradient) = (&self.prices.linear, &self.prices.gradient);
                solution.set_objective(linear, gradient);
                let level = region.multiplier(gradient, pricing.level);
                return solution.certify(linear, gradient, level, unit * pricing.gap);
            }
            if idle > 0 && idle % IDLE_ROUNDS_PER_REBUILD == 0 {
                self.face.clear();
            }
            let x = &solution.x;
            self.prices.list_free(region, x, pricing, &mut self.free);
            self.prices.list_candidates(region, x, pricing, &self.free, &mut self.candidates);
            self.match_face(problem, x, largest)?;
            let before = self.face.members().len();
            self.free_candidates(matrix, batch)?;
            self.descend(problem, limits.iterations, solution);
            // Free more at once while they stay free: a wide support then takes few rounds.
            batch = (2 * self.face.members().len().saturating_sub(before)).max(batch / 2).max(1);
        }
    }

    /// Makes the face that of the free variables, after a warm start or a loss of accuracy.
    fn match_face(
        &mut self,
        problem: Problem<impl Region>,
        x: &[f64],
        largest: f64,
    ) -> Result<(), Error> {
        let Problem { matrix, region, .. } = problem;
        for position in (0..self.face.members().len()).rev() {
            let member = self.face.members()[position];
            if !region.is_inside(member, x[member]) {
                self.face.remove_at(matrix, position);
            }
        }
        let lengths = matrix.lengths();
        let shortest = self.free.iter().map(|&i| lengths[i]).fold(f64::INFINITY, kernels::lesser);
        if !self.face.resolves(shortest, largest) {
            self.free.sort_unstable_by(|&a, &b| lengths[a].total_cmp(&lengths[b]));
            self.face.restart(matrix, *self.free.first().ok_or(Error::Overflow)?, largest);
        }
        for &variable in &self.free {
            if !self.face.contains(variable) {
                self.face.insert(matrix, variable, true)?;
            }
        }
        Ok(())
    }

    /// Frees up to `batch` of the best candidates. A dependent one enters only alone.
    fn free_candidates(&mut self, matrix: &Matrix, batch: usize) -> Result<(), Error> {
        let by_gain = |a: &(f64, usize), b: &(f64, usize)| b.0.total_cmp(&a.0);
        if batch < self.candidates.len() {
            self.candidates.select_nth_unstable_by(batch - 1, by_gain);
            self.candidates.truncate(batch);
        }
        self.candidates.sort_unstable_by(by_gain);
        for (rank, &(_, variable)) in self.candidates.iter().enumerate() {
            if self.face.contains(variable) {
                continue;
            }
            if !self.face.insert(matrix, variable, rank == 0)? && rank == 0 {
                break;
            }
        }
        Ok(())
    }

    /// Moves to the minimiser on the face, which shrinks whenever a bound blocks the way.
    fn descend(
        &mut self,
        problem: Problem<impl Region>,
        iteration_limit: usize,
        solution: &mut Solution,
    ) {
        let (region, x) = (problem.region, &mut solution.x);
        let bound_ahead = |member: usize, change: f64| {
            if change < 0.0 { region.lower(member) } else { region.upper(member) }
        };
        // A partial Newton step shrinks the gradient on the face without turning it.
        let mut share = 1.0;
        while solution.iterations < iteration_limit && !self.face.members().is_empty() {
            solution.iterations += 1;
            let step = &mut self.step[..self.face.members().len()];
            self.face.newton_step(&self.prices.gradient, share, step);
            if !step[0].is_finite() {
                self.face.clear();
                break;
            }
            let (mut length, mut blocking) = (1.0, None);
            for (&member, &change) in self.face.members().iter().zip(&*step) {
                let reached = x[member] + length * change;
                if (reached < region.lower(member)) | (reached > region.upper(member)) {
                    length = (bound_ahead(member, change) - x[member]) / change;
                    blocking = Some(member);
                }
            }
            for position in (0..step.len()).rev() {
                let (member, change) = (self.face.members()[position], step[position]);
                x[member] += length * change;
                if !region.is_inside(member, x[member]) || blocking == Some(member) {
                    let is_stopped = (change < 0.0 && !region.can_fall(member, x[member]))
                        || (change > 0.0 && !region.can_rise(member, x[member]));
                    if is_stopped || blocking == Some(member) {
                        x[member] = bound_ahead(member, change);
                        self.face.remove_at(problem.matrix, position);
                    }
                }
            }
            if blocking.is_none() {
                break;
            }
            share *= 1.0 - length;
        }
        region.restore_total(x);
    }
}
