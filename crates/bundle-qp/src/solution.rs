//! The answer and its certificate.

use alloc::vec::Vec;

use crate::region::{Knots, Region};
use crate::{Error, kernels};

/// How a solve ended. The point is feasible and the gap valid in every case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Status {
    /// The gap, less its allowance for rounding in Q, is within the tolerance or that rounding.
    Converged,
    /// The iterations ran out first.
    IterationLimit,
    /// Round-off stopped all progress while the gap was above the tolerance.
    Stalled,
}

impl core::fmt::Display for Status {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        formatter.pad(match self {
            Self::Converged => "converged",
            Self::IterationLimit => "iteration limit",
            Self::Stalled => "stalled",
        })
    }
}

/// A feasible point, its multipliers, and a bound on its error.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Solution {
    /// How the solve ended.
    pub status: Status,
    /// The point. A variable that a bound holds is exactly on it.
    pub x: Vec<f64>,
    /// The value of `½xᵀQx + cᵀx`.
    pub objective: f64,
    /// A bound on the objective's distance from the optimum: the Frank-Wolfe gap, which is the
    /// most that `gᵀ(x − y)` can be for a feasible `y` and the gradient `g = Qx + c`, plus an
    /// allowance for round-off in `g`, plus the `rounding_allowance`.
    pub gap: f64,
    /// The multiplier `ν` of the constraint on the sum, in `Qx + c = ν·1 + z − w`.
    pub sum_multiplier: f64,
    /// The multipliers `z ≥ 0` of the lower bounds. With `ν` and `w` they are dual feasible at any
    /// stopping point, and `zᵀ(x − lower) + wᵀ(upper − x)` is the Frank-Wolfe gap.
    #[doc(alias = "lower_multipliers")]
    pub bound_multipliers: Vec<f64>,
    /// The number of steps taken.
    pub iterations: usize,
    /// The multipliers `w ≥ 0` of the upper bounds, which are 0 where there is none.
    #[cfg_attr(feature = "serde", serde(default))]
    pub upper_multipliers: Vec<f64>,
    /// The part of the gap that allows for [rounding in Q](crate#rounded-matrices). It is 0 unless a
    /// precision was stated, or Q was found to be slightly indefinite.
    #[cfg_attr(feature = "serde", serde(default))]
    pub rounding_allowance: f64,
}

impl Solution {
    /// Whether the status is [`Status::Converged`].
    pub fn is_converged(&self) -> bool {
        self.status == Status::Converged
    }

    pub(crate) fn with_capacity(capacity: usize) -> Self {
        Self {
            status: Status::IterationLimit,
            x: Vec::with_capacity(capacity),
            objective: 0.0,
            gap: 0.0,
            sum_multiplier: 0.0,
            bound_multipliers: Vec::with_capacity(capacity),
            iterations: 0,
            upper_multipliers: Vec::with_capacity(capacity),
            rounding_allowance: 0.0,
        }
    }

    /// Fills in the gap, and the multipliers that go with it.
    #[inline]
    pub(crate) fn certify(
        &mut self,
        linear: &Linear,
        gradient: &[f64],
        level: f64,
        gap: f64,
        allowance: f64,
    ) -> Result<(), Error> {
        if gradient.len() != self.bound_multipliers.len() {
            self.bound_multipliers.resize(gradient.len(), 0.0);
            self.upper_multipliers.resize(gradient.len(), 0.0);
        }
        let multipliers = self.bound_multipliers.iter_mut().zip(&mut self.upper_multipliers);
        for ((lower, upper), slope) in multipliers.zip(gradient) {
            (*lower, *upper) =
                (kernels::greater(0.0, slope - level), kernels::greater(0.0, level - slope));
        }
        (self.gap, self.rounding_allowance) = (gap + allowance, allowance);
        self.sum_multiplier = level + linear.shift;
        if self.objective.is_finite() && self.gap.is_finite() {
            Ok(())
        } else {
            Err(Error::Overflow)
        }
    }
}

/// The linear term less its marginal entry, which on the plain simplex is the least. The shift is
/// constant on the region, and keeps a large common offset from drowning `Qx`.
#[derive(Clone, Debug)]
pub(crate) struct Linear {
    pub(crate) shifted: Vec<f64>,
    shift: f64,
    /// What the shift takes off the objective.
    pub(crate) offset: f64,
}

impl Linear {
    pub(crate) fn with_capacity(capacity: usize) -> Self {
        Self { shifted: Vec::with_capacity(capacity), shift: 0.0, offset: 0.0 }
    }

    #[inline]
    pub(crate) fn set(&mut self, c: &[f64], region: impl Region, knots: &mut Knots) {
        self.shift_by(c, region.marginal_cost(c, knots), region);
    }

    #[inline]
    pub(crate) fn shift_by(&mut self, c: &[f64], shift: f64, region: impl Region) {
        (self.shift, self.offset) = (shift, shift * region.total());
        self.shifted.clear();
        self.shifted.extend(c.iter().map(|cost| kernels::clamp(cost - shift, f64::MIN, f64::MAX)));
    }
}
