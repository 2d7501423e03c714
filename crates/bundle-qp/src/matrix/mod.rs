//! The matrix Q, borrowed from the caller or from a workspace.

mod inspect;
mod stored;

pub(crate) use self::inspect::{inspect, write_lengths};
pub(crate) use self::stored::StoredMatrix;
use crate::kernels::{self, with_lanes};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Matrix<'a> {
    pub(crate) entries: &'a [f64],
    /// The distance between rows.
    pub(crate) stride: usize,
    /// `√Qᵢᵢ`: the length of vector `i` when Q is read as a Gram matrix.
    pub(crate) lengths: &'a [f64],
    pub(crate) longest: f64,
}

impl<'a> Matrix<'a> {
    pub(crate) fn row(&self, index: usize) -> &'a [f64] {
        &self.entries[index * self.stride..][..self.lengths.len()]
    }

    pub(crate) fn largest_diagonal(&self) -> f64 {
        kernels::lesser(f64::MAX, self.longest * self.longest)
    }

    /// Writes `Qx + c`, reading only the rows of the `support` of `x`.
    #[inline]
    pub(crate) fn multiply_add(&self, x: &[f64], support: &[usize], c: &[f64], target: &mut [f64]) {
        with_lanes!(|lanes| {
            let rows =
                support.iter().map(|&index| (x[index], &self.entries[index * self.stride..]));
            kernels::combine(lanes, c, rows, target);
        });
    }

    /// A row of `(Q + Qᵀ)/2`.
    pub(crate) fn averaged_row(&self, index: usize) -> impl Iterator<Item = f64> {
        let column = self.entries[index..].iter().step_by(self.stride);
        self.row(index).iter().zip(column).map(|(a, b)| 0.5 * a + 0.5 * b)
    }
}

fn length(diagonal: f64) -> f64 {
    libm::sqrt(kernels::greater(0.0, diagonal))
}
