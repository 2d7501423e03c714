//! The penalty on the coefficients: `l1·|w|₁ + l2/2·|w|²`, and perhaps `w ≥ 0`. The intercept is free.
//!
//! No other module knows its formula. To a solver, the [`Penalty`] is the part with kinks, since
//! the oracle adds the smooth l2 term to the loss.

mod conjugate;
mod exact;
mod kinks;

use estimate_core::{Diagonal, InputError, Penalty, Prox, vector};
use solvers::penalties::L1;

pub(super) use self::conjugate::DualPoint;
pub(super) use self::kinks::{crosses, first_clipped_step};

#[derive(Clone, Copy, Debug)]
pub(super) struct CoefficientPenalty {
    l1: f64,
    l2: f64,
    non_negative: bool,
    /// The number of coefficients. Any variable after them is free.
    len: usize,
    norm: L1,
}

impl CoefficientPenalty {
    pub(super) fn new(
        l1: f64,
        l2: f64,
        non_negative: bool,
        len: usize,
    ) -> Result<Self, InputError> {
        Ok(Self { l1, l2, non_negative, len, norm: L1::new(l1)? })
    }

    pub(super) fn with_l1(self, l1: f64) -> Result<Self, InputError> {
        Self::new(l1, self.l2, self.non_negative, self.len)
    }

    pub(super) fn l1(&self) -> f64 {
        self.l1
    }

    pub(super) fn l2(&self) -> f64 {
        self.l2
    }

    /// Whether it grows in every direction, and so gives a duality gap.
    pub(super) fn gives_gap(&self) -> bool {
        self.l1 > 0.0 || self.l2 > 0.0
    }

    pub(super) fn allows(&self, coefficient: f64) -> bool {
        !(self.non_negative && coefficient < 0.0)
    }

    /// Both terms, for one coefficient that is allowed.
    pub(super) fn of(&self, coefficient: f64) -> f64 {
        coefficient.abs() * (self.l1 + self.l2 / 2.0 * coefficient.abs())
    }

    /// The slope of the l1 term on the side of 0 that `sign` is on.
    #[inline(always)]
    pub(super) fn slope_beside(&self, sign: f64) -> f64 {
        self.l1.copysign(sign)
    }

    /// The l1 that a slope calls for to hold its coefficient at 0.
    #[inline(always)]
    pub(super) fn pull(&self, slope: f64) -> f64 {
        if self.non_negative { -slope } else { slope.abs() }
    }

    /// How far a slope exceeds what the penalty can balance at 0.
    #[inline(always)]
    pub(super) fn excess(&self, slope: f64) -> f64 {
        self.pull(slope) - self.l1
    }

    /// The magnitude of the least subgradient of one coefficient.
    #[inline(always)]
    pub(super) fn violation(&self, coefficient: f64, slope: f64) -> f64 {
        if coefficient == 0.0 {
            self.excess(slope).max(0.0)
        } else {
            (slope + self.slope_beside(coefficient)).abs()
        }
    }

    /// The minimiser over `u` of `slope·(u − w) + curvature/2·(u − w)²` plus the part with kinks.
    #[inline(always)]
    pub(super) fn minimize_along(&self, w: f64, slope: f64, curvature: f64) -> f64 {
        let (above, below) = (w - (slope + self.l1) / curvature, w - (slope - self.l1) / curvature);
        if above > 0.0 {
            above
        } else if below < 0.0 && !self.non_negative {
            below
        } else {
            0.0
        }
    }

    fn barrier(&self, x: &[f64]) -> f64 {
        let is_outside = self.non_negative && vector::max([&x[..self.len]], |[w]| -w) > 0.0;
        if is_outside { f64::INFINITY } else { 0.0 }
    }
}

impl Penalty for CoefficientPenalty {
    fn value(&self, x: &[f64]) -> f64 {
        self.norm.value(&x[..self.len]) + self.barrier(x)
    }

    fn change(&self, from: &[f64], to: &[f64]) -> Option<f64> {
        Some(self.norm.change(&from[..self.len], &to[..self.len])? + self.barrier(to))
    }

    fn scaled_prox(&self, point: &[f64], steps: &[f64], out: &mut [f64]) -> bool {
        out[self.len..].copy_from_slice(&point[self.len..]);
        let this = *self;
        vector::assign(&mut out[..self.len], [point, steps], move |[w, step]| {
            this.minimize_along(w, 0.0, step.recip())
        });
        true
    }

    fn is_zero(&self) -> bool {
        self.l1 == 0.0 && !self.non_negative
    }

    fn pieces(&self, x: &[f64], lower: &mut [f64], upper: &mut [f64]) -> Option<f64> {
        lower[self.len..].fill(f64::NEG_INFINITY);
        upper[self.len..].fill(f64::INFINITY);
        let (x, lower, upper) = (&x[..self.len], &mut lower[..self.len], &mut upper[..self.len]);
        if self.non_negative {
            solvers::penalties::NonNegative.pieces(x, lower, upper)
        } else {
            self.norm.pieces(x, lower, upper)
        }
    }
}

impl Prox<Diagonal> for CoefficientPenalty {
    fn prox(&self, point: &[f64], step: f64, metric: &Diagonal, out: &mut [f64]) {
        out[self.len..].copy_from_slice(&point[self.len..]);
        let out = &mut out[..self.len];
        self.norm.prox(point, step, metric, out);
        if self.non_negative {
            vector::update(out, [], |w, []| if w > 0.0 { w } else { 0.0 });
        }
    }
}
