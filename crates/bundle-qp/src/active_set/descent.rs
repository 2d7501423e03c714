//! The moves: variables enter the face, and steps take the point to its minimiser.

use core::cmp::Reverse;

use super::{ActiveSet, Problem};
use crate::matrix::Matrix;
use crate::region::Region;
use crate::rounding::Dip;
use crate::{Solution, kernels};

impl ActiveSet {
    /// Makes the face that of the free variables, after a warm start or a loss of accuracy.
    #[inline]
    pub(super) fn match_face(
        &mut self,
        problem: Problem<impl Region>,
        x: &[f64],
    ) -> Result<(), Dip> {
        let Problem { matrix, region, .. } = problem;
        for position in (0..self.face.members().len()).rev() {
            let member = self.face.members()[position];
            if !region.is_inside(member, x[member]) {
                self.face.remove_at(matrix, position);
            }
        }
        let (lengths, largest) = (matrix.lengths, matrix.largest_diagonal());
        let shortest = self.free.iter().map(|&i| lengths[i]).fold(f64::INFINITY, kernels::lesser);
        if !self.face.resolves(shortest, largest) {
            self.free.sort_unstable_by_key(|&i| lengths[i].to_bits());
            self.face.restart(matrix, self.free[0], largest);
        }
        if self.face.members().len() == self.free.len() {
            return Ok(());
        }
        self.listed.clear();
        self.listed.extend(self.free.iter().filter(|&&variable| !self.face.contains(variable)));
        self.face.extend(matrix, &self.listed, true)
    }

    /// Frees up to `batch` of the best candidates.
    #[inline]
    pub(super) fn free_candidates(&mut self, matrix: &Matrix, batch: usize) -> Result<(), Dip> {
        if self.candidates.is_empty() {
            return Ok(());
        }
        // Positive numbers are in the order of their bits.
        let by_gain = |candidate: &(f64, usize)| Reverse(candidate.0.to_bits());
        if batch < self.candidates.len() {
            self.candidates.select_nth_unstable_by_key(batch - 1, by_gain);
            self.candidates.truncate(batch);
        }
        self.candidates.sort_unstable_by_key(by_gain);
        self.listed.clear();
        let variables = self.candidates.iter().map(|&(_, variable)| variable);
        self.listed.extend(variables.filter(|&variable| !self.face.contains(variable)));
        self.face.extend(matrix, &self.listed, false)
    }

    /// Moves to the minimiser on the face, which shrinks whenever a bound blocks the way.
    pub(super) fn descend(
        &mut self,
        problem: Problem<impl Region>,
        iteration_limit: usize,
        solution: &mut Solution,
    ) {
        let (region, x) = (problem.region, &mut solution.x[..]);
        let bound_ahead = |member: usize, change: f64| {
            if change < 0.0 { region.lower(member) } else { region.upper(member) }
        };
        // A partial Newton step shrinks the gradient on the face without turning it.
        let mut share = 1.0;
        self.face.set_gradient(&self.prices.gradient);
        while solution.iterations < iteration_limit && !self.face.members().is_empty() {
            solution.iterations += 1;
            let step = &mut self.step[..self.face.members().len()];
            if !self.face.newton_step(share, step) {
                break;
            }
            let (members, mut length, mut blocking) = (self.face.members(), 1.0, None);
            for (position, (&member, &change)) in members.iter().zip(&*step).enumerate() {
                let reached = x[member] + length * change;
                if reached < region.lower(member) || reached > region.upper(member) {
                    length = (bound_ahead(member, change) - x[member]) / change;
                    blocking = Some(position);
                }
            }
            // Round-off must not leave it short of its bound.
            if let Some(position) = blocking {
                x[members[position]] = bound_ahead(members[position], step[position]);
            }
            self.listed.clear();
            for (position, (&member, &change)) in members.iter().zip(&*step).enumerate() {
                let weight = x[member] + length * change;
                x[member] = weight;
                if !region.is_inside(member, weight)
                    && ((change < 0.0 && !region.can_fall(member, weight))
                        || (change > 0.0 && !region.can_rise(member, weight)))
                {
                    x[member] = bound_ahead(member, change);
                    self.listed.push(position);
                }
            }
            for &position in self.listed.iter().rev() {
                self.face.remove_at(problem.matrix, position);
            }
            if blocking.is_none() {
                break;
            }
            share *= 1.0 - length;
        }
        region.restore_total(x);
    }
}
