//! What is known of Q's rounding, and what the gap must allow for it.
//!
//! The Frank-Wolfe gap takes `dᵀQd ≥ 0` for the step `d` to the optimum. Rounding can make that a
//! little negative, and the gap then grows by the most that it can be worth.

use crate::Error;
use crate::error::check_non_negative;
use crate::region::Region;

/// Negative curvature up to this share of the columns' own lengths is the round-off of `f64`.
pub(crate) const ROUND_OFF: f64 = 64.0 * f64::EPSILON;
/// The precision put up with when none is stated. It covers sums in `f32`, and seven digits.
const DEFAULT_PRECISION: f64 = 1e-6;

/// A direction `d` of negative curvature.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dip {
    /// A variable that it moves.
    pub(crate) index: usize,
    /// `dᵀQd / ‖d‖₂²`.
    pub(crate) curvature: f64,
    /// `‖d‖₁² / ‖d‖₂²` or more. An error of `e` in each entry moves the curvature by `e` times this.
    pub(crate) spread: f64,
}

impl Dip {
    pub(crate) fn deeper(self, other: Self) -> Self {
        if other.curvature / other.spread < self.curvature / self.spread { other } else { self }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Convexity {
    /// Nothing has shown Q to be indefinite.
    #[default]
    Presumed,
    /// Something has, and it is not yet known by how much.
    Suspect,
    /// Adding this to the diagonal makes Q semidefinite.
    Measured(f64),
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rounding {
    pub(crate) convexity: Convexity,
    stated: Option<f64>,
    /// Whether refusals are [`Error::Indefinite`]. A program that sets neither bounds nor a
    /// precision may be matching on [`Error::NegativeCurvature`], which has no room for a size.
    pub(crate) gives_size: bool,
}

impl Rounding {
    pub(crate) fn state(&mut self, precision: f64) -> Result<(), Error> {
        check_non_negative("precision", precision)?;
        (self.stated, self.gives_size) = (Some(precision), true);
        Ok(())
    }

    pub(crate) fn assume_rounded(&mut self) {
        self.stated.get_or_insert(DEFAULT_PRECISION);
    }

    pub(crate) fn is_stated(&self) -> bool {
        self.stated.is_some()
    }

    /// The error allowed in an entry, as a share of the largest diagonal entry.
    pub(crate) fn precision(&self) -> f64 {
        self.stated.map_or(DEFAULT_PRECISION, |stated| stated.max(ROUND_OFF))
    }

    pub(crate) fn explains(&self, dip: Dip, largest: f64) -> bool {
        -dip.curvature <= self.precision() * largest * dip.spread
    }

    /// How far below zero an eigenvalue may be, as a share of the largest diagonal entry. A stated
    /// precision is given its worst case, and the default only what independent errors reach.
    pub(crate) fn eigenvalue_limit(&self, size: usize) -> f64 {
        let size = size as f64;
        self.precision() * if self.is_stated() { size } else { 2.0 * libm::sqrt(size) }
    }

    /// `largest` is the largest diagonal entry.
    pub(crate) fn refusal(&self, index: usize, curvature: f64, largest: f64) -> Error {
        if self.gives_size {
            Error::Indefinite { index, curvature, precision: -1.1 * curvature / largest }
        } else {
            Error::NegativeCurvature { index }
        }
    }

    /// Follows a change of Q's entries, which `is_suspect` if they showed negative curvature.
    pub(crate) fn follow_edit(&mut self, is_suspect: bool) {
        let was_convex = matches!(self.convexity, Convexity::Presumed | Convexity::Measured(0.0));
        self.convexity =
            if was_convex && !is_suspect { Convexity::Presumed } else { Convexity::Suspect };
    }

    pub(crate) fn scale(&mut self, factor: f64) {
        if let Convexity::Measured(shift) = &mut self.convexity {
            *shift *= factor;
        }
    }

    /// The uncertainty of an entry of Q, and of its eigenvalues.
    fn errors(&self, largest: f64) -> (f64, f64) {
        let of_entry = if self.is_stated() { self.precision() * largest } else { 0.0 };
        (of_entry, if let Convexity::Measured(shift) = self.convexity { shift } else { 0.0 })
    }

    /// The curvature below which an operator says nothing.
    pub(crate) fn noise(&self, largest: f64) -> f64 {
        let (of_entry, of_eigenvalue) = self.errors(largest);
        of_entry.max(of_eigenvalue)
    }

    /// What to add to the gap at `x`. With a stated precision, the sum bounds the error for every
    /// semidefinite matrix within it too, whose gradient differs by up to `error·‖x‖₁`.
    #[inline]
    pub(crate) fn allowance(&self, largest: f64, region: impl Region, x: &[f64]) -> f64 {
        let (of_entry, of_eigenvalue) = self.errors(largest);
        if of_entry == 0.0 && of_eigenvalue == 0.0 {
            return 0.0;
        }
        let (traded, by_one) = region.greatest_trade(x);
        let stated = of_entry * 2.0 * traded * traded.max(region.mass(x));
        stated.max(of_eigenvalue * traded * by_one)
    }
}
