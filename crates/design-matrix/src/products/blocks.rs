//! Cutting a matrix into blocks for threads. The cut depends on the shape alone and results are
//! joined in order, so the number of threads changes no bit.

use std::ops::Range;

use crate::lines::{GROUP, Lines};
use crate::threads::{DENSE_BLOCK, MOST_BLOCKS, SPARSE_BLOCK, chunks};

/// The most rows that a loss is applied to at once.
pub(super) const CHUNK: usize = 256;
/// A block that sums into a vector of its own must have this many entries for each of its places.
const ENTRIES_PER_PLACE: usize = 8;

/// Consecutive ranges of lines with about as many entries each.
#[derive(Clone, Debug)]
pub(super) struct Blocks(Vec<usize>);

impl Blocks {
    pub(super) fn new(lines: &Lines<'_>, has_own_sums: bool) -> Self {
        let (count, entries) = (lines.count(), lines.entries_before(lines.count()));
        let own = if has_own_sums { ENTRIES_PER_PLACE * lines.width() } else { 0 };
        let blocks = (entries / own.max(Self::least_entries(lines))).clamp(1, MOST_BLOCKS);
        let blocks = 1 << blocks.ilog2();
        let (mut ends, mut line) = (vec![0], 0);
        for block in 1..blocks {
            while lines.entries_before(line) < entries / blocks * block {
                line = count.min(line + GROUP);
            }
            ends.push(line);
        }
        ends.push(count);
        Self(ends)
    }

    pub(super) fn least_entries(lines: &Lines<'_>) -> usize {
        if matches!(lines, Lines::Dense(_)) { DENSE_BLOCK } else { SPARSE_BLOCK }
    }

    pub(super) fn len(&self) -> usize {
        self.0.len() - 1
    }

    pub(super) fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.0.windows(2).map(|ends| ends[0]..ends[1])
    }

    /// Cuts a vector with one entry a line.
    pub(super) fn split<'a>(
        &self,
        mut values: &'a mut [f64],
    ) -> impl Iterator<Item = &'a mut [f64]> {
        self.ranges().map(move |range| values.split_off_mut(..range.len()).unwrap_or_default())
    }
}

/// Applies a loss to the rows from `first` on, a chunk at a time.
pub(super) fn in_chunks(
    loss: &impl Fn(usize, &mut [f64], &mut [f64]) -> f64,
    first: usize,
    image: &mut [f64],
    slopes: &mut [f64],
) -> f64 {
    chunks(image.len(), CHUNK)
        .map(|rows| loss(first + rows.start, &mut image[rows.clone()], &mut slopes[rows]))
        .sum()
}
