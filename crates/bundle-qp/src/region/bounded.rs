//! The region with a lower and an upper bound on each variable.

use super::{Knots, Region, Slopes};
use crate::error::{check_finite, check_length};
use crate::{Error, kernels, projection};

/// A sum may miss the total by this share of its terms' sizes: ten caps of 0.1 do reach 1.
const SUM_ROUND_OFF: f64 = 2.0 * f64::EPSILON;
/// Each fill leaves only the round-off of what it moved, so this many span the range of `f64`.
const MOST_FILLS: usize = 50;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounded<'a> {
    pub(crate) lower: &'a [f64],
    pub(crate) upper: &'a [f64],
    pub(crate) total: f64,
}

impl<'a> Bounded<'a> {
    /// Checks that these are bounds for `size` variables, and that some point meets them.
    pub(crate) fn check(self, size: usize) -> Result<(), Error> {
        let Self { lower, upper, total } = self;
        if size == 0 {
            return Err(Error::Empty);
        }
        check_length("lower", lower.len(), size)?;
        check_length("upper", upper.len(), size)?;
        check_finite("lower", lower)?;
        if let Some(index) = upper.iter().position(|bound| bound.is_nan()) {
            return Err(Error::NotFinite { name: "upper", index });
        }
        if !total.is_finite() {
            return Err(Error::OutOfRange { name: "total", requirement: "finite", value: total });
        }
        if let Some(index) = (0..size).find(|&i| lower[i] > upper[i]) {
            return Err(Error::BoundsCross { index, lower: lower[index], upper: upper[index] });
        }
        let misses = |bounds: &[f64], side: f64| {
            let (shortfall, round_off) = self.shortfall(bounds.iter().copied());
            side * shortfall > round_off.min(f64::MAX)
        };
        if misses(lower, -1.0) || misses(upper, 1.0) {
            let (least, greatest) = (lower.iter().sum(), upper.iter().sum());
            return Err(Error::TotalOutOfReach { total, least, greatest });
        }
        let least_size = total.abs() + self.smallest_weights().map(f64::abs).sum::<f64>();
        if (4.0 * least_size).is_finite() { Ok(()) } else { Err(Error::Overflow) }
    }

    pub(crate) fn is_simplex(self) -> bool {
        self.total >= f64::MIN_POSITIVE
            && self.bounds().all(|(lower, upper)| lower == 0.0 && upper == f64::INFINITY)
    }

    pub(crate) fn bounds(self) -> impl Iterator<Item = (f64, f64)> + Clone + 'a {
        self.lower.iter().copied().zip(self.upper.iter().copied())
    }

    /// The point within the bounds that is nearest to zero, whatever its sum.
    pub(crate) fn smallest_weights(self) -> impl Iterator<Item = f64> + Clone + 'a {
        self.bounds().map(|(lower, upper)| kernels::clamp(0.0, lower, upper))
    }

    /// What the weights lack of the total, and how much of that may be their own rounding.
    pub(crate) fn shortfall(self, weights: impl Iterator<Item = f64>) -> (f64, f64) {
        let (mut shortfall, mut lost, mut size) = (self.total, 0.0, self.total.abs());
        for weight in weights {
            // Knuth's exact sum: the round-off must not grow with the number of terms.
            let next = shortfall - weight;
            let taken = shortfall - next;
            lost += (shortfall - (next + taken)) + (taken - weight);
            (shortfall, size) = (next, size + weight.abs());
        }
        (if lost.is_finite() { shortfall + lost } else { shortfall }, SUM_ROUND_OFF * size)
    }

    /// Spreads what `x` lacks of the total over its variables between their bounds, in proportion
    /// to their sizes. Returns what they have no room for, unless that is round-off.
    pub(crate) fn spread_shortfall(self, x: &mut [f64]) -> Option<f64> {
        // A pass that does not end the work brings a variable to its bound, or refines as a fill does.
        for _ in 0..x.len() + MOST_FILLS {
            let (shortfall, round_off) = self.shortfall(x.iter().copied());
            if shortfall.abs() <= 0.25 * round_off {
                return None;
            }
            let inside = x.iter().enumerate().filter(|&(i, &weight)| self.is_inside(i, weight));
            let size: f64 = inside.map(|(_, weight)| weight.abs()).sum();
            if size == 0.0 {
                return (shortfall.abs() > round_off).then_some(shortfall);
            }
            let mut is_blocked = false;
            for (weight, (lower, upper)) in x.iter_mut().zip(self.bounds()) {
                if lower < *weight && *weight < upper {
                    *weight =
                        kernels::clamp(*weight + weight.abs() / size * shortfall, lower, upper);
                    is_blocked |= *weight == lower || *weight == upper;
                }
            }
            // Taking most of the weights away leaves their round-off behind, and needs another pass.
            if !is_blocked && shortfall.abs() <= 0.5 * self.mass(x) {
                break;
            }
        }
        None
    }

    /// Moves a variable as far towards adding `shortfall` as it can, and returns the move.
    pub(crate) fn fill(self, index: usize, shortfall: f64, x: &mut [f64]) -> f64 {
        let before = x[index];
        x[index] = kernels::clamp(before + shortfall, self.lower[index], self.upper[index]);
        x[index] - before
    }

    /// Each variable's room to rise and to fall.
    fn rooms(self, x: impl Iterator<Item = f64>) -> impl Iterator<Item = (f64, f64)> {
        x.zip(self.bounds()).map(|(weight, (lower, upper))| (upper - weight, weight - lower))
    }

    /// A lone variable between its bounds is fixed by the sum, and may be off a bound by rounding
    /// alone.
    fn snap_to_vertex(self, x: &mut [f64]) {
        let mut inside = (0..x.len()).filter(|&i| self.is_inside(i, x[i]));
        if let (Some(lone), None) = (inside.next(), inside.next()) {
            let (shortfall, round_off) = self.shortfall(x.iter().copied());
            let is_near = |bound: &f64| (x[lone] + shortfall - bound).abs() <= 0.5 * round_off;
            x[lone] =
                [self.lower[lone], self.upper[lone]].into_iter().find(is_near).unwrap_or(x[lone]);
        }
    }
}

impl<'a> Region for Bounded<'a> {
    fn total(self) -> f64 {
        self.total
    }

    fn lower(self, index: usize) -> f64 {
        self.lower[index]
    }

    fn upper(self, index: usize) -> f64 {
        self.upper[index]
    }

    fn can_rise(self, index: usize, weight: f64) -> bool {
        weight < self.upper[index]
    }

    fn mass(self, x: &[f64]) -> f64 {
        x.iter().map(|weight| weight.abs()).sum::<f64>().max(f64::MIN_POSITIVE)
    }

    fn greatest_mass(self) -> f64 {
        let short: f64 = self.lower.iter().map(|bound| kernels::greater(0.0, -bound)).sum();
        let long: f64 = self.upper.iter().map(|&bound| kernels::greater(0.0, bound)).sum();
        (2.0 * short + self.total).min(2.0 * long - self.total).max(f64::MIN_POSITIVE)
    }

    fn greatest_trade(self, x: &[f64]) -> (f64, f64) {
        let (mut rises, mut falls, mut widest) = (0.0, 0.0, 0.0);
        for (rise, fall) in self.rooms(x.iter().copied()) {
            (rises, falls, widest) = (rises + rise, falls + fall, rise.max(fall).max(widest));
        }
        let traded = f64::min(rises, falls).min(self.greatest_mass());
        (traded, traded.min(widest))
    }

    fn is_zero_optimal(self, costs: &[f64]) -> bool {
        let of = |bounds: &'a [f64]| costs.iter().zip(bounds).filter(|(_, bound)| **bound != 0.0);
        self.total == 0.0 && self.smallest_weights().all(|weight| weight == 0.0) && {
            let cheapest = of(self.upper).map(|(&cost, _)| cost).fold(f64::INFINITY, f64::min);
            of(self.lower).all(|(&cost, _)| cost <= cheapest)
        }
    }

    fn restore_total(self, x: &mut [f64]) {
        for _ in 0..MOST_FILLS {
            let Some(mut shortfall) = self.spread_shortfall(x) else { break };
            let negligible = SUM_ROUND_OFF * shortfall.abs();
            for index in 0..x.len() {
                if shortfall.abs() > negligible.max(0.5 * f64::EPSILON * x[index].abs()) {
                    shortfall -= self.fill(index, shortfall, x);
                }
            }
        }
        self.snap_to_vertex(x);
    }

    fn marginal_cost(self, costs: &[f64], knots: &mut Knots) -> f64 {
        let (shortfall, round_off) = self.shortfall(self.smallest_weights());
        knots.set(costs.iter().map(|&cost| (cost, cost)).zip(self.rooms(self.smallest_weights())));
        // Where the caps add up to the total, two costs have a claim. The smaller drowns less.
        let round_off = costs.len() as f64 * round_off;
        let cheaper = knots.level(shortfall - round_off);
        if cheaper >= 0.0 { cheaper } else { knots.level(shortfall + round_off).min(0.0) }
    }

    fn level_and_gap(self, x: &[f64], slopes: Slopes, unit: f64, knots: &mut Knots) -> (f64, f64) {
        knots.set(slopes.ranges().zip(self.rooms(x.iter().copied())));
        knots.keep_contested();
        let level = knots.level(0.0);
        let gain =
            |room: f64, slope: f64| if slope > 0.0 && room > 0.0 { room * slope } else { 0.0 };
        let per_unit = 1.0 / unit;
        let variables = slopes.ranges().zip(self.rooms(x.iter().copied()));
        let gains = variables.map(|((least, greatest), (rise, fall))| {
            let by_rising = gain(rise * per_unit, level - least);
            kernels::greater(by_rising, gain(fall * per_unit, greatest - level))
        });
        (level, gains.sum())
    }

    fn project(self, point: &[f64], projection: &mut [f64]) {
        projection::onto_bounded(point, self, projection);
    }

    fn enter(self, x: &mut [f64], scratch: &mut [f64]) {
        scratch.copy_from_slice(x);
        self.project(scratch, x);
    }
}
