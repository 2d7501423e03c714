//! The region `x ≥ 0`, `Σx = total`, for a positive total.

use super::{Knots, Region, Slopes};
use crate::{kernels, projection};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Simplex {
    pub(crate) total: f64,
}

impl Region for Simplex {
    fn total(self) -> f64 {
        self.total
    }

    fn lower(self, _: usize) -> f64 {
        0.0
    }

    fn upper(self, _: usize) -> f64 {
        f64::INFINITY
    }

    fn can_rise(self, _: usize, _: f64) -> bool {
        true
    }

    fn mass(self, _: &[f64]) -> f64 {
        self.total
    }

    fn greatest_mass(self) -> f64 {
        self.total
    }

    fn greatest_trade(self, _: &[f64]) -> (f64, f64) {
        (self.total, self.total)
    }

    fn restore_total(self, x: &mut [f64]) {
        kernels::normalise(x, self.total);
    }

    fn marginal_cost(self, costs: &[f64], _: &mut Knots) -> f64 {
        kernels::least(costs)
    }

    #[inline]
    fn level_and_gap(self, x: &[f64], slopes: Slopes, unit: f64, _: &mut Knots) -> (f64, f64) {
        let (mut least, mut least_possible) = (f64::INFINITY, f64::INFINITY);
        for (&slope, error) in slopes.values.iter().zip(slopes.round_off) {
            least = kernels::lesser(least, slope);
            least_possible = kernels::lesser(least_possible, slope - error);
        }
        let per_unit = 1.0 / unit;
        let held = x.iter().zip(slopes.ranges()).filter(|(weight, _)| **weight > 0.0);
        (
            least,
            held.map(|(weight, (_, greatest))| weight * per_unit * (greatest - least_possible))
                .sum(),
        )
    }

    fn project(self, point: &[f64], projection: &mut [f64]) {
        projection.copy_from_slice(point);
        projection::onto_simplex(projection, self.total, || core::iter::repeat(1.0));
    }

    fn enter(self, x: &mut [f64], _: &mut [f64]) {
        if !kernels::normalise(x, self.total) {
            x.fill(self.total / x.len() as f64);
        }
    }
}
