//! When to stop.

use super::pricing::Pricing;
use crate::matrix::Matrix;
use crate::{Status, kernels};

/// A run that round-off ends still counts as converged within this share of the data's scale.
const EXACT: f64 = 1e-13;
/// Idle rounds, which lower neither the objective nor the gap, before the factor is rebuilt.
const IDLE_ROUNDS_PER_REBUILD: usize = 4;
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
    /// The curvature that is only rounding, once a face has had some that was negative.
    noise: f64,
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
            noise: 0.0,
            best_objective: f64::INFINITY,
            best_gap: f64::INFINITY,
            idle: 0,
            patience: 16 + matrix.lengths.len(),
        }
    }

    pub(super) fn tolerate(&mut self, noise: f64) {
        self.noise = noise;
    }

    /// Whether a round is so plainly not the last that its gap need not be computed.
    #[inline]
    pub(super) fn is_on_its_way(&mut self, pricing: Pricing, iterations: usize) -> bool {
        let is_on_its_way = pricing.objective < self.best_objective
            && !pricing.is_optimal()
            && self.limits.tolerance + self.noise == 0.0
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
        let gap_at = |curvature: f64| pricing.mass * curvature * (pricing.mass / self.unit);
        // Within Q's rounding, only a fast approach to a well-defined solution is worth going on with.
        let is_in_the_noise = gap < gap_at(self.noise) && gap > 0.5 * self.best_gap;
        let has_improved = pricing.objective < self.best_objective || gap < self.best_gap;
        self.idle = if has_improved { 0 } else { self.idle + 1 };
        self.best_objective = kernels::lesser(self.best_objective, pricing.objective);
        self.best_gap = kernels::lesser(self.best_gap, gap);
        let scale = gap_at(self.largest_diagonal);
        let is_stuck = self.idle > self.patience;
        let is_exact = (is_stuck || iterations >= CREEPING * self.patience) && gap <= EXACT * scale;
        if is_in_the_noise || is_exact || gap < self.limits.tolerance * scale {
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
