//! New rows: one at a time, or up to four, which shares the loads of the factor among them.

use core::array::from_fn;
use core::cmp::Ordering;

use super::solve::solve_lower;
use super::{Ldl, columns};
use crate::kernels::{Lanes, Portable, Quad, with_lanes};

impl Ldl {
    /// Computes the row of `L` for a new row of the matrix, and returns the pivot that it would
    /// have.
    #[inline]
    pub(in crate::active_set) fn eliminate(
        &mut self,
        row: impl Iterator<Item = f64>,
        diagonal: f64,
    ) -> f64 {
        let work = &mut self.work[..];
        work.as_flattened_mut().iter_mut().zip(row).for_each(|(to, from)| *to = from);
        solve_lower(&self.lower, self.stride, work, self.pivots.len());
        let mut pivot = diagonal;
        for (entry, earlier_pivot) in work.as_flattened_mut().iter_mut().zip(&self.pivots) {
            let ratio = *entry / earlier_pivot;
            pivot -= ratio * *entry;
            *entry = ratio;
        }
        pivot
    }

    /// Appends the row from `eliminate`, with a positive pivot.
    pub(in crate::active_set) fn push(&mut self, pivot: f64) {
        self.make_room(1);
        let (len, stride, lower) =
            (self.pivots.len(), 4 * self.stride, self.lower.as_flattened_mut());
        for (column, &entry) in self.work.as_flattened()[..len].iter().enumerate() {
            lower[column * stride + len] = entry;
        }
        self.pivots.push(pivot);
    }

    /// Appends up to four rows, one for each floor, for as long as their pivots are above those.
    /// `entries` gives them column by column, up to the `corner` that they share. Returns how many.
    #[inline]
    pub(in crate::active_set) fn push_block(
        &mut self,
        entries: impl Iterator<Item = Quad>,
        corner: [Quad; 4],
        floors: &[f64],
    ) -> usize {
        let len = self.len();
        self.make_room(floors.len());
        self.block.resize(len.next_multiple_of(4), [0.0; 4]);
        let mut corner = with_lanes!(|lanes| {
            for (column, entries) in self.block.iter_mut().zip(entries) {
                *column = lanes.pack(entries);
            }
            self.solve_block(lanes);
            self.store_block(lanes, corner)
        });
        for (k, &floor) in floors.iter().enumerate() {
            let column = corner[k];
            if column[k].partial_cmp(&floor) != Some(Ordering::Greater) {
                return k;
            }
            let ratios = Portable.div(column, [column[k]; 4]);
            corner = from_fn(|later| Portable.less_scaled(corner[later], column[later], ratios));
            self.lower.as_flattened_mut()[4 * (len + k) * self.stride + len..][..4]
                .copy_from_slice(&ratios);
            self.pivots.push(column[k]);
        }
        floors.len()
    }

    fn make_room(&mut self, rows: usize) {
        let needed = (self.len() + rows).next_multiple_of(4) * self.stride;
        if self.lower.len() < needed {
            self.lower.resize(needed, [0.0; 4]);
        }
    }

    /// Overwrites the block with `L⁻¹·block`.
    #[inline(always)]
    fn solve_block(&mut self, lanes: impl Lanes) {
        let tiles = self.block.as_chunks_mut::<4>().0;
        let quads = tiles.len();
        for quad in 0..quads {
            let [a, b, c, d] = columns(&self.lower, self.stride, quad, quads);
            let tiles = &mut tiles[quad..];
            let [x0, x1, x2, x3] = tiles[0];
            let x1 = lanes.less_scaled(x1, a[0][1], x0);
            let x2 = lanes.less_scaled(lanes.less_scaled(x2, a[0][2], x0), b[0][2], x1);
            let x3 = lanes.less_scaled(lanes.less_scaled(x3, a[0][3], x0), b[0][3], x1);
            let x3 = lanes.less_scaled(x3, c[0][3], x2);
            tiles[0] = [x0, x1, x2, x3];
            for row in 1..tiles.len() {
                for (lane, y) in tiles[row].iter_mut().enumerate() {
                    let half = lanes.less_scaled(
                        lanes.less_scaled(*y, a[row][lane], x0),
                        b[row][lane],
                        x1,
                    );
                    *y = lanes.less_scaled(
                        lanes.less_scaled(half, c[row][lane], x2),
                        d[row][lane],
                        x3,
                    );
                }
            }
        }
    }

    /// Writes the block's rows of `L`, and returns the corner less what the earlier rows explain.
    #[inline(always)]
    fn store_block(&mut self, lanes: impl Lanes, mut corner: [Quad; 4]) -> [Quad; 4] {
        let (len, stride, lower) =
            (self.pivots.len(), 4 * self.stride, self.lower.as_flattened_mut());
        for (column, (solved, &pivot)) in self.block.iter().zip(&self.pivots).enumerate() {
            let ratios = lanes.div(*solved, [pivot; 4]);
            lower[column * stride + len..][..4].copy_from_slice(&ratios);
            for (entries, &weight) in corner.iter_mut().zip(solved) {
                *entries = lanes.less_scaled(*entries, weight, ratios);
            }
        }
        corner
    }
}
