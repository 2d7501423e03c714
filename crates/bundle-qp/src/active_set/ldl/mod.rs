//! An `LDLᵀ` factorisation that gains and loses rows.
//!
//! Faces have tens of rows, where a loop's remainder costs as much as its body. So vectors are
//! padded to whole quads, and the work is done on tiles of 4 × 4.

mod append;
mod remove;
mod solve;

use alloc::vec::Vec;

use crate::Error;
use crate::kernels::{self, Quad};

/// The least pivot, relative to the largest diagonal entry: it only keeps steps finite.
pub(super) const LEAST_PIVOT: f64 = 1e-100;

#[derive(Clone, Debug)]
pub(super) struct Ldl {
    /// The columns of the unit lower triangle, `stride` quads apart. Entries below the diagonal
    /// are meaningful, and those past the last row are finite. It grows with use, so that a
    /// small support touches little memory.
    lower: Vec<Quad>,
    stride: usize,
    pivots: Vec<f64>,
    /// A new row, or a solution.
    work: Vec<Quad>,
    /// `L⁻¹b` for the last right-hand side `b`. Removals keep it current.
    half_solved: Vec<Quad>,
    /// Four new rows, side by side.
    block: Vec<Quad>,
}

impl Ldl {
    pub(super) fn new(capacity: usize) -> Result<Self, Error> {
        // Quads are also read and written across the end of the last one.
        let stride = capacity.div_ceil(4) + 1;
        let lower = kernels::reserve(stride, stride.saturating_mul(4));
        Ok(Self {
            lower: lower.map_err(|_| Error::OutOfMemory { capacity })?,
            stride,
            pivots: Vec::with_capacity(capacity),
            work: alloc::vec![[0.0; 4]; stride],
            half_solved: alloc::vec![[0.0; 4]; stride],
            block: Vec::with_capacity(4 * stride),
        })
    }

    pub(super) fn len(&self) -> usize {
        self.pivots.len()
    }

    pub(super) fn clear(&mut self) {
        self.pivots.clear();
    }

    /// Also forgets the padding, after an overflow.
    pub(super) fn wipe(&mut self) {
        self.pivots.clear();
        self.lower.clear();
    }
}

/// Four columns of `quads` quads, from their diagonal tile down.
#[inline(always)]
fn columns(lower: &[Quad], stride: usize, quad: usize, quads: usize) -> [&[Quad]; 4] {
    let (a, rest) = lower[4 * quad * stride..].split_at(stride);
    let (b, rest) = rest.split_at(stride);
    let (c, d) = rest.split_at(stride);
    [&a[quad..quads], &b[quad..quads], &c[quad..quads], &d[quad..quads]]
}
