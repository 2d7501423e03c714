//! A useful gap where some columns of Q are far longer than those that the solution holds.
//!
//! The round-off in such a column's slope is large, and the Frank-Wolfe gap charges it as if all
//! the weight could move there. The curvature would stop that at once.

use super::Problem;
use super::pricing::{Extremes, Prices, Pricing, sum_precision};
use crate::kernels;
use crate::region::Region;

/// Columns this many times longer than the solution's cost the gap two digits.
const LONG: f64 = 100.0;
/// Long columns that lean against each other undo some of each other's nudge, and need more sweeps.
const SWEEPS: usize = 16;

pub(super) fn is_long(length: f64, mass: f64, reach: f64) -> bool {
    length * mass > LONG * reach
}

impl Prices {
    /// A long column's curvature can make up for a cost that drowns all the others. Measures the
    /// costs from that of the heaviest free variable instead, if so, and returns whether it did.
    #[cold]
    pub(super) fn recentre(
        &mut self,
        problem: Problem<impl Region>,
        x: &[f64],
        pricing: Pricing,
    ) -> bool {
        let free = (0..x.len()).filter(|&i| problem.region.is_inside(i, x[i]));
        let is_drowned = |&i: &usize| {
            self.linear.shifted[i].abs() > LONG * (pricing.reach / pricing.mass * pricing.reach)
        };
        let heaviest = free.max_by(|&a, &b| x[a].abs().total_cmp(&x[b].abs())).filter(is_drowned);
        heaviest
            .inspect(|&i| self.linear.shift_by(problem.costs, problem.costs[i], problem.region))
            .is_some()
    }

    /// Bounds the round-off of long columns that are near a tie by their own entries, which may be
    /// far smaller than their lengths allow.
    #[cold]
    pub(super) fn tighten(
        &mut self,
        problem: Problem<impl Region>,
        x: &[f64],
        held: usize,
        (mass, reach): (f64, f64),
        before: Extremes,
    ) -> Extremes {
        let mut after = Extremes::NONE;
        for (i, &length) in problem.matrix.lengths.iter().enumerate() {
            let (slope, error) = (self.gradient[i], &mut self.round_off[i]);
            let is_near_a_tie =
                slope - *error <= before.cheapest && slope + *error >= before.dearest;
            if is_near_a_tie && is_long(length, mass, reach) {
                let row = problem.matrix.row(i);
                let terms: f64 = self.support[..held].iter().map(|&j| (row[j] * x[j]).abs()).sum();
                *error = sum_precision(held) * (terms + self.linear.shifted[i].abs());
            }
            after.include(problem.region, i, x[i], slope, *error);
        }
        after
    }

    /// A level and a gap no worse than those given, and the gradient that goes with them.
    ///
    /// For any `e`, the error at `x` is at most `½eᵀQe` plus the gap with the gradient at `x + e`.
    /// A nudge `eᵢ` that lifts a long column's slope clear of its round-off costs next to nothing.
    #[cold]
    pub(super) fn sharpen(
        &mut self,
        problem: Problem<impl Region>,
        x: &[f64],
        pricing: Pricing,
        saved: &mut [f64],
        given: (f64, f64),
    ) -> (f64, f64) {
        let (Problem { matrix, region, .. }, saved) = (problem, &mut saved[..x.len()]);
        saved.copy_from_slice(&self.gradient);
        let (level, mut nudged) = (pricing.extremes.dearest, 0.0);
        for _ in 0..SWEEPS {
            let before = nudged;
            for (i, &length) in matrix.lengths.iter().enumerate() {
                let lack = level - (self.gradient[i] - self.round_off[i]);
                if lack > 0.0
                    && is_long(length, pricing.mass, pricing.reach)
                    && region.can_rise(i, x[i])
                {
                    let nudge = (lack + self.round_off[i]) / length;
                    kernels::add_scaled(&mut self.gradient, nudge / length, matrix.row(i));
                    nudged += nudge;
                }
            }
            if nudged == before {
                break;
            }
        }
        // The gradient's round-off has to cover that of the nudges.
        if nudged > 0.0 && nudged <= 1e-6 * pricing.reach {
            let (level, gap) = self.level_and_gap(region, x, 1.0);
            if gap + 0.5 * nudged * nudged < given.1 {
                return (level, gap + 0.5 * nudged * nudged);
            }
        }
        self.gradient.copy_from_slice(saved);
        given
    }
}
