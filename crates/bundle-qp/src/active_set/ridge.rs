//! What the factor adds to the diagonal of Q, where rounding has made a face indefinite.
//!
//! The gradient stays that of Q, so steps become proximal ones towards the same solution. A fixed
//! number of decimals errs alike in all entries, and `f32` in proportion to them. Either kind of
//! ridge alone would swamp some columns under the other rounding, so each gets the lesser.

use crate::kernels;
use crate::matrix::Matrix;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ridge {
    absolute: f64,
    relative: f64,
}

impl Ridge {
    pub(super) fn is_zero(self) -> bool {
        self.absolute == 0.0
    }

    #[inline]
    pub(super) fn of(self, matrix: &Matrix, variable: usize) -> f64 {
        if self.is_zero() {
            return 0.0;
        }
        kernels::lesser(self.absolute, self.relative * Self::size_of(matrix, variable))
    }

    /// A diagonal entry, kept positive so that a relative ridge can fill any dip.
    pub(super) fn size_of(matrix: &Matrix, variable: usize) -> f64 {
        let length = matrix.lengths[variable];
        (length * length).max(1e-30 * matrix.largest_diagonal()).max(f64::MIN_POSITIVE)
    }

    /// Rises well above what one dip needs, since the face has deeper ones. It at least doubles, so
    /// the dips come to an end.
    pub(super) fn raise(&mut self, absolute: f64, relative: f64) {
        self.absolute = (4.0 * absolute).max(2.0 * self.absolute).max(f64::MIN_POSITIVE);
        self.relative = (4.0 * relative).max(2.0 * self.relative).max(f64::EPSILON);
    }

    /// The size of the rounding in the objective at `x`, over `unit`.
    pub(super) fn noise(self, matrix: &Matrix, x: &[f64], unit: f64) -> f64 {
        x.iter().enumerate().map(|(i, weight)| weight / unit * (weight * self.of(matrix, i))).sum()
    }
}
