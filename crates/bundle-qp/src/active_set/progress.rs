//! When to stop.

use super::pricing::Pricing;
use crate::matrix::Matrix;
use crate::{Status, kernels};

/// A run that round-off ends still counts as converged within this share of the data's scale.
const EXACT: f64 = 1e-13;
/// Idle rounds, which lower neither the objective nor the gap, before the factor is rebuilt.
const IDLE_ROUNDS_PER_REBUILD: usize = 4;
/// Enough rounds for a well-defined solution to be reached to round-off, despite a ridge.
const SETTLED_ROUNDS: usize = 6;
/// A run this many times longer than its patience is creeping, for instance towards a zero column,
/// where the round-off shrinks with the weights and is never reached.
const CREEPING: usize = 20;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) tolerance: f64,
    pub(crate) iterations: usize,
}

impl Limits {
    pub(crate) fn new(capacity: usize) -> Self {
        Self { tolerance: 0.0, iterations: capacity.saturating_mul(100).saturating_add(1000) }
    }
}

/// Objectives and gaps are over `unit`.
pub(super) struct Progress {
    limits: Limits,
    largest_diagonal: f64,
    unit: f64,
    /// The objective after the last gain beyond the rounding of Q, and the rounds since.
    last_gain: (f64, usize),
    best_objective: f64,
    best_gap: f64,
    idle: usize,
    patience: usize,
}

impl Progress {
    pub(super) fn new(limits: Limits, matrix: &Matrix, unit: f64) -> Self {
        Self {
            limits,
            largest_diagonal: matrix.largest_diagonal(),
            unit,
            last_gain: (f64::INFINITY, 0),
            best_objective: f64::INFINITY,
            best_gap: f64::INFINITY,
            idle: 0,
            patience: 16 + matrix.lengths.len(),
        }
    }

    /// Whether several rounds together have gained no more than `noise`.
    pub(super) fn has_settled(&mut self, pricing: Pricing, noise: f64) -> bool {
        let (before, rounds) = self.last_gain;
        let has_gained = before - pricing.objective > noise;
        self.last_gain = if has_gained { (pricing.objective, 0) } else { (before, rounds + 1) };
        self.last_gain.1 >= SETTLED_ROUNDS
    }

    /// Whether a round is so plainly not the last that its gap need not be computed.
    #[inline]
    pub(super) fn is_on_its_way(&mut self, pricing: Pricing, iterations: usize) -> bool {
        let is_on_its_way = pricing.objective < self.best_objective
            && !pricing.is_optimal()
            && self.limits.tolerance == 0.0
            && iterations < self.limits.iterations.min(CREEPING * self.patience);
        if is_on_its_way {
            (self.best_objective, self.idle) = (pricing.objective, 0);
        }
        is_on_its_way
    }

    /// The status to stop with, if any.
    #[inline]
    pub(super) fn judge(
        &mut self,
        pricing: Pricing,
        gap: f64,
        iterations: usize,
    ) -> Option<Status> {
        if pricing.is_optimal() {
            return Some(Status::Converged);
        }
        let has_improved = pricing.objective < self.best_objective || gap < self.best_gap;
        self.idle = if has_improved { 0 } else { self.idle + 1 };
        self.best_objective = kernels::lesser(self.best_objective, pricing.objective);
        self.best_gap = kernels::lesser(self.best_gap, gap);
        let scale = pricing.mass * self.largest_diagonal * (pricing.mass / self.unit);
        let is_stuck = self.idle > self.patience;
        let is_exact = (is_stuck || iterations >= CREEPING * self.patience) && gap <= EXACT * scale;
        if is_exact || gap < self.limits.tolerance * scale {
            Some(Status::Converged)
        } else if is_stuck {
            Some(Status::Stalled)
        } else {
            (iterations >= self.limits.iterations).then_some(Status::IterationLimit)
        }
    }

    pub(super) fn calls_for_rebuild(&self) -> bool {
        self.idle > 0 && self.idle.is_multiple_of(IDLE_ROUNDS_PER_REBUILD)
    }
}
