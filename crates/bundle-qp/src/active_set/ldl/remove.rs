//! The loss of a row and its column.

use super::Ldl;
use crate::kernels::{Lanes, with_lanes};

impl Ldl {
    /// Removes row and column `index`. What they explained of the later rows goes back into those
    /// as a positive rank-one update, which is stable. `shift` is first taken from the column.
    pub(in crate::active_set) fn remove(&mut self, index: usize, shift: f64) {
        if index + 1 < self.len() {
            with_lanes!(|lanes| {
                self.close_earlier_columns(lanes, index);
                self.update_later_columns(lanes, index, shift);
            });
        }
        self.pivots.pop();
    }

    /// Each quad is read one entry further on than it is written, which closes the rows up.
    #[inline(always)]
    fn close_earlier_columns(&mut self, lanes: impl Lanes, index: usize) {
        let (first, quads) = (index / 4, (self.len() - 1).div_ceil(4));
        let stays = [0 < index % 4, 1 < index % 4, 2 < index % 4, false];
        for column in 0..index {
            let entries =
                self.lower[column * self.stride + first..][..=quads - first].as_flattened_mut();
            let read = |entries: &[f64], at: usize| entries[at..].as_chunks::<4>().0[0];
            let head = lanes.select(stays, read(entries, 0), read(entries, 1));
            for quad in 1..quads - first {
                let moved = lanes.pack(read(entries, 4 * quad + 1));
                entries[4 * quad..][..4].copy_from_slice(&moved);
            }
            entries[..4].copy_from_slice(&head);
        }
    }

    #[inline(always)]
    fn update_later_columns(&mut self, lanes: impl Lanes, index: usize, shift: f64) {
        let (len, stride) = (self.len(), self.stride);
        let update = &mut self.work[..(len - 1).div_ceil(4)];
        let removed = &self.lower.as_flattened()[4 * (index * stride + index / 4) + 1..];
        for (update, &entries) in update[index / 4..].iter_mut().zip(removed.as_chunks().0) {
            *update = lanes.sub(entries, [shift; 4]);
        }
        let half_solved = &mut self.half_solved.as_flattened_mut()[..len];
        let (mut weight, mut carried) = (self.pivots[index], half_solved[index]);
        // Summing the weight's reciprocal keeps divisions out of the chain between columns.
        let mut inverse = 1.0 / weight;
        for column in index..len - 1 {
            let (lead, old_pivot) = (update.as_flattened()[column], self.pivots[column + 1]);
            let ratio = lead / old_pivot;
            let next_inverse = lanes.fused(lead, ratio, inverse);
            self.pivots[column] = old_pivot * (next_inverse * weight);
            weight = 1.0 / next_inverse;
            let (kept, gained) = (inverse * weight, ratio * weight);
            inverse = next_inverse;
            let old = half_solved[column + 1];
            (half_solved[column], carried) = (old + lead * carried, kept * carried - gained * old);

            let first = (column + 1) / 4;
            let (before, after) = self.lower.split_at_mut((column + 1) * stride);
            let entries = after.as_flattened()[4 * first + 1..].as_chunks().0;
            let moved = before[column * stride + first..].iter_mut();
            for ((moved, &entries), update) in moved.zip(entries).zip(&mut update[first..]) {
                // This form does not cancel when a tiny pivot grows large.
                *moved = lanes.mul_add([kept; 4], entries, lanes.mul([gained; 4], *update));
                *update = lanes.less_scaled(*update, lead, entries);
            }
        }
    }
}
