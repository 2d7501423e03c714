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

    fn level(self, _: &[f64], slopes: Slopes, _: &mut Knots) -> f64 {
        slopes.ranges().map(|(least, _)| least).fold(f64::INFINITY, kernels::lesser)
    }

    fn gap(self, x: &[f64], slopes: Slopes, level: f64, unit: f64) -> f64 {
        let per_unit = 1.0 / unit;
        let terms = x.iter().zip(slopes.ranges());
        terms
            .map(|(weight, (_, greatest))| {
                weight * per_unit * kernels::lesser(f64::MAX, greatest - level)
            })
            .sum()
    }

    fn multiplier(self, gradient: &[f64], _: f64) -> f64 {
        kernels::least(gradient)
    }

    fn project(self, point: &[f64], projection: &mut [f64]) {
        projection::onto_simplex(point, self.total, projection);
    }

    fn enter(self, x: &mut [f64], _: &mut [f64]) {
        if !kernels::normalise(x, self.total) {
            x.fill(self.total / x.len() as f64);
        }
    }
}
