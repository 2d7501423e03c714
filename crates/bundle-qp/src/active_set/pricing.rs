//! The gradient at a point, and what it says about each variable.

use alloc::vec::Vec;

use super::Problem;
use crate::Error;
use crate::kernels::{self, greater, lesser};
use crate::region::{Knots, Region, Slopes};
use crate::solution::Linear;

#[derive(Clone, Debug)]
pub(crate) struct Prices {
    pub(super) linear: Linear,
    pub(super) gradient: Vec<f64>,
    round_off: Vec<f64>,
    /// The variables that are not zero.
    support: Vec<usize>,
    pub(super) knots: Knots,
}

/// What the gradient says about a point. The objective and the gap are over a given unit of mass,
/// which keeps them in range.
#[derive(Clone, Copy)]
pub(super) struct Pricing {
    pub(super) mass: f64,
    pub(super) objective: f64,
    pub(super) gap: f64,
    /// The multiplier of the sum that goes with the gap.
    pub(super) level: f64,
    /// The least slope of a variable that can rise, with its round-off added.
    cheapest: f64,
    /// The greatest slope of a variable that can fall, less its round-off.
    dearest: f64,
}

impl Pricing {
    /// Whether no trade between two variables gains more than its own round-off.
    pub(super) fn is_optimal(&self) -> bool {
        self.dearest <= self.cheapest
    }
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

    pub(super) fn compute_gradient(&mut self, problem: Problem<impl Region>, x: &[f64]) {
        self.support.clear();
        self.support.extend((0..x.len()).filter(|&i| x[i] != 0.0));
        self.gradient.clear();
        self.gradient.extend_from_slice(&self.linear.shifted);
        problem.matrix.add_product(x, &self.support, &mut self.gradient);
    }

    pub(super) fn price(&mut self, problem: Problem<impl Region>, x: &[f64], unit: f64) -> Pricing {
        self.compute_gradient(problem, x);
        let (region, lengths, costs) =
            (problem.region, problem.matrix.lengths(), &self.linear.shifted);
        let per_unit = 1.0 / unit;
        let (mut objective, mut reach) = (0.0, 0.0);
        for &i in &self.support {
            objective += x[i] * per_unit * (0.5 * self.gradient[i] + 0.5 * costs[i]);
            reach += x[i].abs() * lengths[i];
        }
        // The terms summed in a gradient's entry are bounded through |Qᵢⱼ| ≤ √(QᵢᵢQⱼⱼ).
        let precision = (4.0 + 0.5 * self.support.len() as f64) * f64::EPSILON;
        let sizes = lengths.iter().zip(costs).map(|(length, cost)| length * reach + cost.abs());
        self.round_off.clear();
        self.round_off.extend(sizes.map(|size| precision * size));

        let slopes = Slopes { values: &self.gradient, round_off: &self.round_off };
        let (mut cheapest, mut dearest) = (f64::INFINITY, f64::NEG_INFINITY);
        for (i, (&weight, (least, greatest))) in x.iter().zip(slopes.ranges()).enumerate() {
            cheapest =
                lesser(cheapest, if region.can_rise(i, weight) { greatest } else { f64::INFINITY });
            dearest = greater(
                dearest,
                if region.can_fall(i, weight) { least } else { f64::NEG_INFINITY },
            );
        }
        let level = region.level(x, slopes, &mut self.knots);
        Pricing {
            mass: region.mass(x),
            objective,
            gap: region.gap(x, slopes, level, unit),
            level,
            cheapest,
            dearest,
        }
    }

    /// Lists the variables between their bounds. At a vertex there are none, and the variable that
    /// gains most by falling stands in for them.
    pub(super) fn list_free(
        &self,
        region: impl Region,
        x: &[f64],
        pricing: Pricing,
        free: &mut Vec<usize>,
    ) {
        free.clear();
        free.extend((0..x.len()).filter(|&i| region.is_inside(i, x[i])));
        if free.is_empty() {
            let is_dearest = |&i: &usize| {
                region.can_fall(i, x[i]) && self.gradient[i] - self.round_off[i] >= pricing.dearest
            };
            free.extend((0..x.len()).find(is_dearest));
        }
    }

    /// Lists the variables on a bound that would gain by trading with the `free` ones, each with
    /// its gain.
    pub(super) fn list_candidates(
        &self,
        region: impl Region,
        x: &[f64],
        pricing: Pricing,
        free: &[usize],
        candidates: &mut Vec<(f64, usize)>,
    ) {
        let (mut level, mut weights) = (0.0, 0.0);
        for &i in free {
            // A variable near a bound will soon be on it, so its slope counts for little.
            let room = lesser(x[i] - region.lower(i), region.upper(i) - x[i]);
            let weight = kernels::clamp(room / pricing.mass, f64::EPSILON, 1.0);
            (level, weights) = (level + weight * self.gradient[i], weights + weight);
        }
        let level = kernels::clamp(level / weights, pricing.cheapest, pricing.dearest);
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
