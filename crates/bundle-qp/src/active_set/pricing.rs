//! The gradient at a point, and what it says about each variable.

use alloc::vec::Vec;

use super::Problem;
use super::long_columns::is_long;
use crate::Error;
use crate::kernels::{self, greater, lesser};
use crate::region::{Knots, Region, Slopes};
use crate::solution::Linear;

#[derive(Clone, Debug)]
pub(crate) struct Prices {
    pub(super) linear: Linear,
    pub(super) gradient: Vec<f64>,
    pub(super) round_off: Vec<f64>,
    /// The variables that are not zero come first.
    pub(super) support: Vec<usize>,
    knots: Knots,
}

/// What the gradient says about a point. The objective is over a given unit of mass, which keeps
/// it in range.
#[derive(Clone, Copy)]
pub(super) struct Pricing {
    pub(super) mass: f64,
    pub(super) objective: f64,
    pub(super) extremes: Extremes,
    /// `Σ |xⱼ|·√Qⱼⱼ`, which bounds the length of `x` as a combination of Q's vectors.
    pub(super) reach: f64,
    pub(super) has_long_columns: bool,
}

impl Pricing {
    /// Whether no trade between two variables gains more than its own round-off.
    pub(super) fn is_optimal(&self) -> bool {
        self.extremes.dearest <= self.extremes.cheapest
    }
}

#[derive(Clone, Copy)]
pub(super) struct Extremes {
    /// The least slope of a variable that can rise, with its round-off added.
    pub(super) cheapest: f64,
    /// The greatest slope of a variable that can fall, less its round-off.
    pub(super) dearest: f64,
}

impl Extremes {
    pub(super) const NONE: Self = Self { cheapest: f64::INFINITY, dearest: f64::NEG_INFINITY };

    #[inline(always)]
    pub(super) fn include(
        &mut self,
        region: impl Region,
        index: usize,
        weight: f64,
        slope: f64,
        error: f64,
    ) {
        if region.can_rise(index, weight) {
            self.cheapest = lesser(self.cheapest, slope + error);
        }
        if region.can_fall(index, weight) {
            self.dearest = greater(self.dearest, slope - error);
        }
    }
}

/// The round-off of a gradient's entry, as a share of the sizes of its terms.
pub(super) fn sum_precision(terms: usize) -> f64 {
    (4.0 + 0.5 * terms as f64) * f64::EPSILON
}

impl Prices {
    pub(super) fn new(capacity: usize) -> Result<Self, Error> {
        Ok(Self {
            linear: Linear::with_capacity(capacity),
            gradient: Vec::with_capacity(capacity),
            round_off: Vec::with_capacity(capacity),
            support: Vec::with_capacity(capacity),
            knots: Knots::new(capacity)?,
        })
    }

    pub(super) fn slopes(&self) -> Slopes<'_> {
        Slopes { values: &self.gradient, round_off: &self.round_off }
    }

    pub(super) fn set_costs(&mut self, problem: Problem<impl Region>) {
        self.linear.set(problem.costs, problem.region, &mut self.knots);
        let size = problem.costs.len();
        if size != self.gradient.len() {
            self.gradient.resize(size, 0.0);
            self.round_off.resize(size, 0.0);
            self.support.resize(size, 0);
        }
    }

    /// Returns the size of the support, which it lists.
    #[inline]
    pub(super) fn compute_gradient(&mut self, problem: Problem<impl Region>, x: &[f64]) -> usize {
        let (support, mut count) = (&mut self.support[..], 0);
        for (index, _) in x.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            support[count] = index;
            count += 1;
        }
        problem.matrix.multiply_add(x, &support[..count], &self.linear.shifted, &mut self.gradient);
        count
    }

    #[inline(always)]
    pub(super) fn price(&mut self, problem: Problem<impl Region>, x: &[f64], unit: f64) -> Pricing {
        let count = self.compute_gradient(problem, x);
        let (region, size) = (problem.region, x.len());
        let (lengths, costs) = (&problem.matrix.lengths[..size], &self.linear.shifted[..size]);
        let (gradient, round_off) = (&self.gradient[..size], &mut self.round_off[..size]);
        let per_unit = 1.0 / unit;
        let (mut objective, mut reach) = (0.0, 0.0);
        for &i in &self.support[..count] {
            objective += x[i] * per_unit * (0.5 * gradient[i] + 0.5 * costs[i]);
            reach += x[i].abs() * lengths[i];
        }
        let precision = sum_precision(count);
        let mut extremes = Extremes::NONE;
        for i in 0..size {
            // The terms summed in a gradient's entry are bounded through |Qᵢⱼ| ≤ √(QᵢᵢQⱼⱼ).
            round_off[i] = precision * (lengths[i] * reach + costs[i].abs());
            extremes.include(region, i, x[i], gradient[i], round_off[i]);
        }
        let mass = region.mass(x);
        let has_long_columns = is_long(problem.matrix.longest, mass, reach);
        if has_long_columns && extremes.dearest <= extremes.cheapest {
            extremes = self.tighten(problem, x, count, (mass, reach), extremes);
        }
        Pricing { mass, objective, extremes, reach, has_long_columns }
    }

    /// The objective at the point last priced, given its value under the shifted costs.
    #[inline]
    pub(super) fn objective(&self, problem: Problem<impl Region>, x: &[f64], shifted: f64) -> f64 {
        let objective = shifted + self.linear.offset;
        if self.linear.offset.abs() < 16.0 * objective.abs() && shifted != 0.0 {
            return objective;
        }
        // The shift has cancelled, or far bounds have made the unit too large.
        let held = || (0..x.len()).filter(|&i| x[i] != 0.0);
        let term = |i: usize| {
            let row = problem.matrix.row(i);
            x[i] * (0.5 * held().map(|j| row[j] * x[j]).sum::<f64>() + problem.costs[i])
        };
        held().map(term).sum()
    }

    /// The multiplier of the sum, and the gap over `unit` that goes with it.
    #[inline]
    pub(super) fn level_and_gap(
        &mut self,
        region: impl Region,
        x: &[f64],
        unit: f64,
    ) -> (f64, f64) {
        let slopes = Slopes { values: &self.gradient, round_off: &self.round_off };
        region.level_and_gap(x, slopes, unit, &mut self.knots)
    }

    /// Lists the variables between their bounds. At a vertex there are none, and the variable that
    /// gains most by falling stands in for them.
    #[inline]
    pub(super) fn list_free(
        &self,
        region: impl Region,
        x: &[f64],
        pricing: Pricing,
        free: &mut Vec<usize>,
    ) -> Result<(), Error> {
        free.clear();
        free.extend(
            x.iter()
                .enumerate()
                .filter(|&(i, &weight)| region.is_inside(i, weight))
                .map(|(i, _)| i),
        );
        if free.is_empty() {
            let is_dearest = |&i: &usize| {
                region.can_fall(i, x[i])
                    && self.gradient[i] - self.round_off[i] >= pricing.extremes.dearest
            };
            free.push((0..x.len()).find(is_dearest).ok_or(Error::Overflow)?);
        }
        Ok(())
    }

    /// Lists the variables on a bound that would gain by trading with the `free` ones, each with
    /// its gain.
    #[inline]
    pub(super) fn list_candidates(
        &self,
        region: impl Region,
        x: &[f64],
        pricing: Pricing,
        free: &[usize],
        candidates: &mut Vec<(f64, usize)>,
    ) {
        let (mut level, mut weights, per_mass) = (0.0, 0.0, 1.0 / pricing.mass);
        for &i in free {
            // A variable near a bound will soon be on it, so its slope counts for little.
            let room = lesser(x[i] - region.lower(i), region.upper(i) - x[i]);
            let weight = kernels::clamp(room * per_mass, f64::EPSILON, 1.0);
            (level, weights) = (level + weight * self.gradient[i], weights + weight);
        }
        let level =
            kernels::clamp(level / weights, pricing.extremes.cheapest, pricing.extremes.dearest);
        candidates.clear();
        for (i, (&weight, (least, greatest))) in x.iter().zip(self.slopes().ranges()).enumerate() {
            let gain = match (region.can_rise(i, weight), region.can_fall(i, weight)) {
                (true, false) => level - greatest,
                (false, true) => least - level,
                _ => 0.0,
            };
            if gain > 0.0 {
                candidates.push((gain, i));
            }
        }
    }
}
