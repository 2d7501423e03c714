//! The answer and its certificate.

use alloc::vec::Vec;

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
    /// The gap is within the tolerance.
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
    /// The point. Variables off its support are exactly zero.
    pub x: Vec<f64>,
    /// The value of `½xᵀQx + cᵀx`.
    pub objective: f64,
    /// A bound on the objective's distance from the optimum: the Frank-Wolfe gap
    /// `Σ xᵢ(gᵢ − min g)` of the gradient `g = Qx + c`, plus an allowance for round-off in `g`.
    pub gap: f64,
    /// The multiplier `ν` of the constraint on the sum, in `Qx + c = ν·1 + z`.
    pub sum_multiplier: f64,
    /// The multipliers `z ≥ 0` of the bounds `x ≥ 0`, in `Qx + c = ν·1 + z`. They are dual
    /// feasible at any stopping point, and `xᵀz` is the Frank-Wolfe gap.
    pub bound_multipliers: Vec<f64>,
    /// The number of steps taken.
    pub iterations: usize,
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
        }
    }

    /// Fills in everything that follows from `x` and the gradient there.
    pub(crate) fn certify(
        &mut self,
        linear: &Linear,
        gradient: &[f64],
        round_off: f64,
    ) -> Result<(), Error> {
        let least = kernels::least(gradient);
        self.bound_multipliers.clear();
        self.bound_multipliers.extend(gradient.iter().map(|slope| slope - least));
        let (mut objective, mut gap) = (0.0, round_off);
        for ((&weight, &slope), &cost) in self.x.iter().zip(gradient).zip(&linear.shifted) {
            if weight > 0.0 {
                objective += weight * (0.5 * slope + 0.5 * cost + linear.least);
                gap += weight * (slope - least);
            }
        }
        (self.objective, self.gap, self.sum_multiplier) = (objective, gap, least + linear.least);
        if self.objective.is_finite() && self.gap.is_finite() {
            Ok(())
        } else {
            Err(Error::Overflow)
        }
    }
}

/// The linear term less its least entry. The shift is constant on the simplex, and keeps a large
/// common offset from drowning `Qx`.
#[derive(Clone, Debug)]
pub(crate) struct Linear {
    pub(crate) shifted: Vec<f64>,
    pub(crate) least: f64,
}

impl Linear {
    pub(crate) fn with_capacity(capacity: usize) -> Self {
        Self { shifted: Vec::with_capacity(capacity), least: 0.0 }
    }

    pub(crate) fn set(&mut self, c: &[f64]) {
        let least = kernels::least(c);
        self.least = least;
        self.shifted.clear();
        self.shifted.extend(c.iter().map(|cost| (cost - least).min(f64::MAX)));
    }
}
