//! The region that a solver keeps between solves.

use alloc::vec::Vec;

use super::{Bounded, Simplex};
use crate::error::{check_finite, check_length, check_non_negative, check_positive};
use crate::{Error, kernels};

#[derive(Clone, Debug)]
pub(crate) struct StoredRegion {
    is_bounded: bool,
    lower: Vec<f64>,
    upper: Vec<f64>,
    total: f64,
}

impl StoredRegion {
    pub(crate) fn new(capacity: usize) -> Result<Self, Error> {
        let bounds = || kernels::reserve(capacity, 1);
        Ok(Self { is_bounded: false, lower: bounds()?, upper: bounds()?, total: 1.0 })
    }

    /// The bounds, unless they are those of the simplex.
    pub(crate) fn bounded(&self) -> Option<Bounded<'_>> {
        let Self { is_bounded, lower, upper, total } = self;
        is_bounded.then_some(Bounded { lower, upper, total: *total })
    }

    pub(crate) fn simplex(&self) -> Simplex {
        Simplex { total: self.total }
    }

    pub(crate) fn set_total(&mut self, total: f64) -> Result<(), Error> {
        check_positive("total", total)?;
        self.total = total;
        Ok(())
    }

    /// Takes bounds that have been checked. A weight of `x` that lies on a bound follows it, if it
    /// moves by less than its own size: the same bounds are then likely to hold at the optimum.
    pub(crate) fn set(&mut self, new: Bounded, x: &mut [f64]) {
        let old = self.lower.iter().zip(&self.upper);
        for ((weight, (&old_lower, &old_upper)), (lower, upper)) in
            x.iter_mut().zip(old).zip(new.bounds())
        {
            let moves = [(old_lower, lower), (old_upper, upper)];
            let is_followed =
                |(from, to): &(f64, f64)| *weight == *from && (to - from).abs() < from.abs();
            *weight = moves.into_iter().find(is_followed).map_or(*weight, |(_, to)| to);
        }
        self.lower.clear();
        self.upper.clear();
        (self.total, self.is_bounded) = (new.total, !new.is_simplex());
        if !self.is_bounded {
            x.iter_mut().for_each(|weight| *weight = weight.max(0.0));
        } else {
            self.lower.extend_from_slice(new.lower);
            self.upper.extend_from_slice(new.upper);
        }
    }

    pub(crate) fn remove(&mut self, index: usize) {
        if index < self.lower.len() {
            self.lower.remove(index);
            self.upper.remove(index);
        }
    }

    pub(crate) fn check_start(&self, x: &[f64], size: usize) -> Result<(), Error> {
        check_length("start", x.len(), size)?;
        check_finite("start", x)?;
        if self.bounded().is_some() {
            return Ok(());
        }
        x.iter().try_for_each(|&weight| check_non_negative("start", weight))
    }
}
