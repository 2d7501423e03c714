//! The triangular solves.

use super::{Ldl, columns};
use crate::kernels::{Lanes, Quad, with_lanes};

impl Ldl {
    /// Takes a right-hand side, which stays valid until a row is appended.
    #[inline]
    pub(in crate::active_set) fn set_right_side(&mut self, entries: impl Iterator<Item = f64>) {
        self.half_solved
            .as_flattened_mut()
            .iter_mut()
            .zip(entries)
            .for_each(|(to, from)| *to = from);
        solve_lower(&self.lower, self.stride, &mut self.half_solved, self.pivots.len());
    }

    /// The solution for `share` times the right-hand side.
    #[inline]
    pub(in crate::active_set) fn solve(&mut self, share: f64) -> &[f64] {
        let (len, work) = (self.len(), &mut self.work[..]);
        let entries = self.half_solved.as_flattened().iter().zip(&self.pivots);
        for (entry, (half_solved, pivot)) in work.as_flattened_mut().iter_mut().zip(entries) {
            *entry = share * half_solved / pivot;
        }
        solve_upper(&self.lower, self.stride, work, len);
        &work.as_flattened()[..len]
    }

    /// The combination of the earlier rows that comes nearest to the row from `eliminate`.
    pub(in crate::active_set) fn null_weights(&mut self) -> &[f64] {
        self.half_solved.copy_from_slice(&self.work);
        solve_upper(&self.lower, self.stride, &mut self.half_solved, self.pivots.len());
        &self.half_solved.as_flattened()[..self.len()]
    }
}

/// Overwrites the first `len` entries of `vector` with `L⁻¹` times them.
#[inline(always)]
pub(super) fn solve_lower(lower: &[Quad], stride: usize, vector: &mut [Quad], len: usize) {
    if len > 4 {
        return solve_lower_by_tiles(lower, stride, &mut vector[..len.div_ceil(4)]);
    }
    let x = &mut vector[0];
    for row in 1..len {
        (0..row).for_each(|column| x[row] -= lower[column * stride][row] * x[column]);
    }
}

/// Overwrites the first `len` entries of `vector` with `L⁻ᵀ` times them.
#[inline(always)]
fn solve_upper(lower: &[Quad], stride: usize, vector: &mut [Quad], len: usize) {
    if len > 4 {
        let vector = &mut vector[..len.div_ceil(4)];
        vector.as_flattened_mut()[len..].fill(0.0);
        return solve_upper_by_tiles(lower, stride, vector);
    }
    let x = &mut vector[0];
    for row in (1..len).rev() {
        (0..row).for_each(|column| x[column] -= lower[column * stride][row] * x[row]);
    }
}

/// The padding of `vector` may be anything.
fn solve_lower_by_tiles(lower: &[Quad], stride: usize, vector: &mut [Quad]) {
    with_lanes!(|lanes| {
        let quads = vector.len();
        for quad in 0..quads {
            let [a, b, c, d] = columns(lower, stride, quad, quads);
            let vector = &mut vector[quad..];
            let [x0, x1, x2, x3] = forward(lanes, [a[0], b[0], c[0]], vector[0]);
            vector[0] = [x0, x1, x2, x3];
            for row in 1..vector.len() {
                let y = lanes.mul_add(a[row], [-x0; 4], vector[row]);
                let y = lanes.mul_add(b[row], [-x1; 4], y);
                let y = lanes.mul_add(c[row], [-x2; 4], y);
                vector[row] = lanes.mul_add(d[row], [-x3; 4], y);
            }
        }
    });
}

/// The padding of `vector` is zero.
fn solve_upper_by_tiles(lower: &[Quad], stride: usize, vector: &mut [Quad]) {
    with_lanes!(|lanes| {
        let quads = vector.len();
        let mut previous = [0.0; 4];
        for quad in (0..quads).rev() {
            let [a, b, c, d] = columns(lower, stride, quad, quads);
            let vector = &mut vector[quad..];
            let mut sums = [[0.0; 4]; 4];
            for row in (2..vector.len()).rev() {
                let x = vector[row];
                sums[0] = lanes.mul_add(a[row], x, sums[0]);
                sums[1] = lanes.mul_add(b[row], x, sums[1]);
                sums[2] = lanes.mul_add(c[row], x, sums[2]);
                sums[3] = lanes.mul_add(d[row], x, sums[3]);
            }
            let mut rest = lanes.sub(vector[0], lanes.sums(sums));
            // The quad solved last takes a shorter way in, since all else waits for it.
            if vector.len() > 1 {
                let rows = lanes.transpose([a[1], b[1], c[1], d[1]]);
                for lane in (0..4).rev() {
                    rest = lanes.less_scaled(rest, previous[lane], rows[lane]);
                }
            }
            previous = backward(lanes, [a[0], b[0], c[0]], rest);
            vector[0] = lanes.pack(previous);
        }
    });
}

/// Solves with a diagonal tile, given its first three columns.
#[inline(always)]
fn forward(lanes: impl Lanes, [a, b, c]: [Quad; 3], [x0, x1, x2, x3]: Quad) -> Quad {
    let x1 = lanes.fused(-a[1], x0, x1);
    let x2 = lanes.fused(-b[2], x1, lanes.fused(-a[2], x0, x2));
    let x3 = lanes.fused(-c[3], x2, lanes.fused(-b[3], x1, lanes.fused(-a[3], x0, x3)));
    [x0, x1, x2, x3]
}

/// Solves with the transpose of a diagonal tile.
#[inline(always)]
fn backward(lanes: impl Lanes, [a, b, c]: [Quad; 3], [x0, x1, x2, x3]: Quad) -> Quad {
    let x2 = lanes.fused(-c[3], x3, x2);
    let x1 = lanes.fused(-b[2], x2, lanes.fused(-b[3], x3, x1));
    let x0 = lanes.fused(-a[1], x1, lanes.fused(-a[2], x2, lanes.fused(-a[3], x3, x0)));
    [x0, x1, x2, x3]
}
