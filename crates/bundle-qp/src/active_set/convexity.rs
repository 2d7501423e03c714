//! The least eigenvalue of Q, by bisection on whether `Q + shift·I` can be factorised.

use core::array::from_fn;

use super::ldl::{LEAST_PIVOT, Ldl};
use crate::Error;
use crate::kernels::{self, Quad};
use crate::matrix::Matrix;
use crate::rounding::{Dip, Rounding};

/// An accepted shift is within this factor of the least, and a refused one within `REPORTED`.
const ACCEPTED: f64 = 4.0;
const REPORTED: f64 = 1.05;

pub(super) struct Search<'a> {
    factor: &'a mut Ldl,
    matrix: &'a Matrix<'a>,
    /// The largest entry, which is the unit of shifts.
    scale: f64,
    /// The round-off of the entries and of a factorisation, as a share of the diagonal.
    round_off: f64,
}

impl<'a> Search<'a> {
    pub(super) fn new(factor: &'a mut Ldl, matrix: &'a Matrix<'a>) -> Self {
        let size = matrix.lengths.len();
        let rows = (0..size).map(|row| kernels::largest_magnitude(matrix.row(row)));
        let scale = rows.fold(f64::MIN_POSITIVE, kernels::greater);
        Self { factor, matrix, scale, round_off: 4.0 * (size + 8) as f64 * f64::EPSILON }
    }

    /// What makes Q semidefinite when added to its diagonal, unless that is more than rounding.
    pub(super) fn shift(&mut self, rounding: &Rounding) -> Result<f64, Error> {
        let Some(index) = self.failing_row(0.0) else { return Ok(0.0) };
        let (size, largest) = (self.matrix.lengths.len(), self.matrix.largest_diagonal());
        let limit =
            (rounding.eigenvalue_limit(size) * (largest / self.scale)).min(2.0 * size as f64);
        let shift = self.bisect(self.round_off.min(limit), limit, ACCEPTED);
        if shift == limit && self.failing_row(limit).is_some() {
            return Err(
                self.refusal(rounding, Dip { index, curvature: -limit * self.scale, spread: 1.0 })
            );
        }
        Ok((shift + self.round_off) * self.scale)
    }

    /// The error for a matrix that has this dip, with the deepest in its place.
    pub(super) fn refusal(&mut self, rounding: &Rounding, dip: Dip) -> Error {
        let mut depth = (-dip.curvature / self.scale).max(self.round_off);
        if rounding.gives_size {
            depth = self.bisect(depth, 2.0 * self.matrix.lengths.len() as f64, REPORTED);
        }
        rounding.refusal(dip.index, -depth * self.scale, self.matrix.largest_diagonal())
    }

    /// A shift that is enough, or else `high`, within `ratio` of one that is not, or else of `low`.
    fn bisect(&mut self, mut low: f64, mut high: f64, ratio: f64) -> f64 {
        while high > ratio * low && low > 0.0 {
            let middle = libm::sqrt(low) * libm::sqrt(high);
            (low, high) =
                if self.failing_row(middle).is_some() { (middle, high) } else { (low, middle) };
        }
        high
    }

    /// The first row with no positive pivot. The round-off is allowed for column by column, so that
    /// long columns do not hide what is wrong with short ones.
    fn failing_row(&mut self, shift: f64) -> Option<usize> {
        let (size, unit) = (self.matrix.lengths.len(), 1.0 / self.scale);
        let failing = (0..size).step_by(4).find_map(|first| {
            let count = (size - first).min(4);
            let indices: [usize; 4] = from_fn(|k| first + k.min(count - 1));
            let rows = indices.map(|index| self.matrix.row(index));
            let entries = |column: usize| -> Quad { from_fn(|k| unit * rows[k][column]) };
            let mut corner = indices.map(entries);
            for (k, column) in corner.iter_mut().enumerate() {
                column[k] += self.round_off * column[k].abs() + shift + LEAST_PIVOT;
            }
            let pushed =
                self.factor.push_block((0..first).map(entries), corner, &[0.0; 4][..count]);
            (pushed < count).then_some(first + pushed)
        });
        self.factor.wipe();
        failing
    }
}
