//! The exact method: a primal active-set iteration.
//!
//! A round computes the gradient afresh, frees the variables that most violate optimality, and
//! descends to the minimiser on the new face, fixing the variables that reach zero on the way.
//! A variable enters only on a violation above its own round-off, so every round descends and
//! ties cannot cycle. A round that frees nothing is a step of iterative refinement.

mod face;
mod ldl;

use alloc::{vec, vec::Vec};

use self::face::Face;
use crate::matrix::Matrix;
use crate::solution::Linear;
use crate::{Error, Solution, Status, kernels};

/// A run that round-off ends still counts as converged within this share of the data's scale.
const EXACT: f64 = 1e-13;
/// Idle rounds, which lower neither the objective nor the gap, before the factor is rebuilt.
const IDLE_ROUNDS_PER_REBUILD: usize = 4;

#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub(crate) matrix: Matrix,
    pub(crate) linear: Linear,
    pub(crate) total: f64,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) tolerance: f64,
    pub(crate) iterations: usize,
}

/// What the gradient says about a point. All of it is per unit of the total.
struct Pricing {
    objective: f64,
    gap: f64,
    round_off: f64,
    is_optimal: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct ActiveSet {
    face: Face,
    gradient: Vec<f64>,
    support: Vec<usize>,
    /// Variables at zero that would lower the objective.
    candidates: Vec<usize>,
    step: Vec<f64>,
}

impl ActiveSet {
    pub(crate) fn new(capacity: usize) -> Result<Self, Error> {
        Ok(Self {
            face: Face::new(capacity)?,
            gradient: Vec::with_capacity(capacity),
            support: Vec::with_capacity(capacity),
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

    /// Solves from the non-negative weights in `solution.x`.
    pub(crate) fn solve(
        &mut self,
        problem: &Problem,
        limits: Limits,
        solution: &mut Solution,
    ) -> Result<(), Error> {
        let largest = problem.matrix.largest_diagonal();
        let scale = problem.total * largest;
        if !(16.0 * scale).is_finite() {
            return Err(Error::Overflow);
        }
        self.choose_start(problem, scale, &mut solution.x);
        solution.iterations = 0;
        let (mut best_objective, mut best_gap) = (f64::INFINITY, f64::INFINITY);
        let (mut idle, mut batch) = (0, 1);
        loop {
            let pricing = self.price(problem, &solution.x);
            let improved = pricing.objective < best_objective || pricing.gap < best_gap;
            idle = if improved { 0 } else { idle + 1 };
            best_objective = best_objective.min(pricing.objective);
            best_gap = best_gap.min(pricing.gap);
            let status = if pricing.is_optimal || pricing.gap <= limits.tolerance * scale {
                Some(Status::Converged)
            } else if idle > 16 + solution.x.len() {
                Some(if pricing.gap <= EXACT * scale { Status::Converged } else { Status::Stalled })
            } else {
                (solution.iterations >= limits.iterations).then_some(Status::IterationLimit)
            };
            if let Some(status) = status {
                solution.status = status;
                return solution.certify(
                    &problem.linear,
                    &self.gradient,
                    problem.total * pricing.round_off,
                );
            }
            if idle > 0 && idle % IDLE_ROUNDS_PER_REBUILD == 0 {
                self.face.clear();
            }
            self.free_support(&problem.matrix, largest)?;
            let before = self.face.members().len();
            self.free_candidates(&problem.matrix, batch)?;
            self.descend(problem, limits.iterations, solution);
            // Free more at once while they stay free: a wide support then takes few rounds.
            batch = (2 * self.face.members().len().saturating_sub(before)).max(batch / 2).max(1);
        }
    }

    fn choose_start(&mut self, problem: &Problem, scale: f64, x: &mut [f64]) {
        // No entry of Qx exceeds the scale, so a cost this far above the least is never paid.
        for (weight, &cost) in x.iter_mut().zip(&problem.linear.shifted) {
            if cost > 4.0 * scale {
                *weight = 0.0;
            }
        }
        if !kernels::normalise(x, problem.total) {
            let values = problem.matrix.lengths().iter().zip(&problem.linear.shifted);
            let values = values.map(|(length, cost)| 0.5 * problem.total * length * length + cost);
            let best = values.enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
            x[best.map_or(0, |(vertex, _)| vertex)] = problem.total;
        }
        for position in (0..self.face.members().len()).rev() {
            if x[self.face.members()[position]] == 0.0 {
                self.face.remove_at(&problem.matrix, position);
            }
        }
    }

    /// Computes the gradient, the support and the candidates at `x`.
    fn price(&mut self, problem: &Problem, x: &[f64]) -> Pricing {
        let (lengths, costs) = (problem.matrix.lengths(), &problem.linear.shifted);
        self.support.clear();
        self.support.extend((0..x.len()).filter(|&i| x[i] > 0.0));
        self.gradient.clear();
        self.gradient.extend_from_slice(costs);
        problem.matrix.add_product(x, &self.support, &mut self.gradient);

        let (mut level, mut mean_cost, mut mean_length) = (0.0, 0.0, 0.0);
        let per_total = 1.0 / problem.total;
        for &i in &self.support {
            let share = x[i] * per_total;
            level += share * self.gradient[i];
            mean_cost += share * costs[i];
            mean_length += share * lengths[i];
        }
        // The terms summed in a gradient's entry are bounded through |Qᵢⱼ| ≤ √(QᵢᵢQⱼⱼ).
        let reach = problem.total * mean_length;
        let precision = (4.0 + 0.5 * self.support.len() as f64) * f64::EPSILON;
        let level_round_off = precision * (mean_length * reach + mean_cost);
        let (mut least, mut least_possible, mut is_optimal) = (level, level, true);
        self.candidates.clear();
        for (i, ((&slope, length), cost)) in
            self.gradient.iter().zip(lengths).zip(costs).enumerate()
        {
            let round_off = precision * (length * reach + cost);
            least = kernels::lesser(least, slope);
            least_possible = kernels::lesser(least_possible, slope - round_off);
            if slope + round_off < level - level_round_off {
                is_optimal = false;
                if x[i] == 0.0 && !self.face.contains(i) {
                    self.candidates.push(i);
                }
            }
        }
        Pricing {
            objective: 0.5 * (level + mean_cost),
            gap: level - least,
            round_off: level_round_off + (least - least_possible),
            is_optimal,
        }
    }

    /// Brings the whole support into the face, after a warm start or a loss of accuracy.
    fn free_support(&mut self, matrix: &Matrix, largest: f64) -> Result<(), Error> {
        let lengths = matrix.lengths();
        let shortest =
            self.support.iter().map(|&i| lengths[i]).fold(f64::INFINITY, kernels::lesser);
        if !self.face.resolves(shortest, largest) {
            self.support.sort_unstable_by(|&a, &b| lengths[a].total_cmp(&lengths[b]));
            self.face.restart(matrix, self.support[0], largest);
        }
        for &variable in &self.support {
            if !self.face.contains(variable) {
                self.face.insert(matrix, variable, true)?;
            }
        }
        Ok(())
    }

    /// Frees up to `batch` of the best candidates. A dependent one enters only alone.
    fn free_candidates(&mut self, matrix: &Matrix, batch: usize) -> Result<(), Error> {
        let by_slope = |a: &usize, b: &usize| self.gradient[*a].total_cmp(&self.gradient[*b]);
        if batch < self.candidates.len() {
            self.candidates.select_nth_unstable_by(batch - 1, by_slope);
            self.candidates.truncate(batch);
        }
        self.candidates.sort_unstable_by(by_slope);
        for (rank, &variable) in self.candidates.iter().enumerate() {
            if !self.face.insert(matrix, variable, rank == 0)? && rank == 0 {
                break;
            }
        }
        Ok(())
    }

    /// Moves to the minimiser on the face, which shrinks whenever a bound blocks the way.
    fn descend(&mut self, problem: &Problem, iteration_limit: usize, solution: &mut Solution) {
        let x = &mut solution.x;
        // A partial Newton step shrinks the gradient on the face without turning it.
        let mut share = 1.0;
        while solution.iterations < iteration_limit {
            solution.iterations += 1;
            let step = &mut self.step[..self.face.members().len()];
            self.face.newton_step(&self.gradient, share, step);
            if !step[0].is_finite() {
                self.face.clear();
                break;
            }
            let (mut length, mut blocking) = (1.0, None);
            for (&member, &change) in self.face.members().iter().zip(&*step) {
                if x[member] + length * change < 0.0 {
                    (length, blocking) = (x[member] / -change, Some(member));
                }
            }
            for position in (0..step.len()).rev() {
                let member = self.face.members()[position];
                x[member] += length * step[position];
                if step[position] < 0.0 && (x[member] <= 0.0 || blocking == Some(member)) {
                    x[member] = 0.0;
                    self.face.remove_at(&problem.matrix, position);
                }
            }
            if blocking.is_none() {
                break;
            }
            share *= 1.0 - length;
        }
        kernels::normalise(x, problem.total);
    }
}
