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
        let stays = [0, 1, 2, 3].map(|lane| lane < index % 4);
        let count = quads - first;
        for column in self.lower.chunks_exact_mut(self.stride).take(index) {
            let column = &mut column[first..=quads];
            let mut current = column[0];
            let head = current;
            for quad in 0..count {
                let next = column[quad + 1];
                let moved = lanes.pack([current[1], current[2], current[3], next[0]]);
                column[quad] = if quad == 0 { lanes.select(stays, head, moved) } else { moved };
                current = next;
            }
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
        let mut columns = self.lower[index * stride..].chunks_exact_mut(stride);
        let Some(mut target) = columns.next() else { return };
        let pivots = &mut self.pivots[..len];
        for (column, source) in (index..len - 1).zip(columns) {
            let (lead, old_pivot) = (update.as_flattened()[column], pivots[column + 1]);
            let ratio = lead / old_pivot;
            let next_inverse = lanes.fused(lead, ratio, inverse);
            pivots[column] = old_pivot * (next_inverse * weight);
            weight = 1.0 / next_inverse;
            let (kept, gained) = (inverse * weight, ratio * weight);
            inverse = next_inverse;
            let old = half_solved[column + 1];
            (half_solved[column], carried) = (old + lead * carried, kept * carried - gained * old);

            let (entries, moved) =
                (source.as_flattened()[1..].as_chunks().0, &mut target[..update.len()]);
            let entries = &entries[..update.len()];
            for quad in (column + 1) / 4..update.len() {
                // This form does not cancel when a tiny pivot grows large.
                moved[quad] =
                    lanes.mul_add([kept; 4], entries[quad], lanes.mul([gained; 4], update[quad]));
                update[quad] = lanes.less_scaled(update[quad], lead, entries[quad]);
            }
            target = source;
        }
    }
}
