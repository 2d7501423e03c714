//! The triangular solves.

use super::{Ldl, columns};
use crate::kernels::{Lanes, Portable, Quad, with_lanes};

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

    /// Writes the solution for `share` times the right-hand side, and returns its sum.
    #[inline]
    pub(in crate::active_set) fn solve(&mut self, share: f64, solution: &mut [f64]) -> f64 {
        let len = self.len();
        if len <= 4 {
            let entries = solution.iter_mut().zip(self.half_solved[0]).zip(&self.pivots);
            entries.for_each(|((entry, half_solved), pivot)| *entry = share * half_solved / pivot);
            for row in (1..len).rev() {
                (0..row)
                    .for_each(|k| solution[k] -= self.lower[k * self.stride][row] * solution[row]);
            }
            return solution.iter().sum();
        }
        self.solve_by_tiles(share, solution)
    }

    #[inline(never)]
    fn solve_by_tiles(&mut self, share: f64, solution: &mut [f64]) -> f64 {
        let len = self.len();
        let [a, b, c, d] = with_lanes!(|lanes| {
            let (work, half_solved) = (&mut self.work[..len.div_ceil(4)], &self.half_solved);
            let (pivots, rest) = self.pivots.as_chunks::<4>();
            for ((entries, &half_solved), &pivots) in work.iter_mut().zip(half_solved).zip(pivots) {
                *entries = lanes.div(lanes.mul(half_solved, [share; 4]), pivots);
            }
            if let Some(last) = work.get_mut(pivots.len()) {
                let entry = |k: usize| {
                    rest.get(k).map_or(0.0, |pivot| share * half_solved[pivots.len()][k] / pivot)
                };
                *last = lanes.pack([entry(0), entry(1), entry(2), 0.0]);
            }
            solve_upper(lanes, &self.lower, self.stride, work);
            work.iter().fold([0.0; 4], |sums, &entries| lanes.sub(sums, entries))
        });
        solution.copy_from_slice(&self.work.as_flattened()[..len]);
        -((a + b) + (c + d))
    }

    /// The combination of the earlier rows that comes nearest to the row from `eliminate`.
    pub(in crate::active_set) fn null_weights(&mut self) -> &[f64] {
        let len = self.len();
        self.half_solved.copy_from_slice(&self.work);
        let weights = &mut self.half_solved[..len.div_ceil(4)];
        weights.as_flattened_mut()[len..].fill(0.0);
        solve_upper(Portable, &self.lower, self.stride, weights);
        &weights.as_flattened()[..len]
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

/// The padding of `vector` may be anything.
#[inline(never)]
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

/// Overwrites `vector`, whose padding is zero, with `L⁻ᵀ·vector`.
#[inline(always)]
fn solve_upper(lanes: impl Lanes, lower: &[Quad], stride: usize, vector: &mut [Quad]) {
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
