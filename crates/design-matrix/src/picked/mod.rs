//! Products with a list of columns, at the cost of those columns alone.

mod dense;
mod sparse;

use std::ops::Range;

use estimate_core::vector;

use crate::Design;
use crate::lines::{Lines, either, typed};
use crate::threads::{DENSE_BLOCK, MOST_BLOCKS, SPARSE_BLOCK, for_each_block};

/// A block that sums into a vector of its own must have this many entries for each row.
const ENTRIES_PER_ROW: usize = 3;

/// Some columns of a matrix that is stored by columns. The number of threads changes no bit of
/// their products.
#[derive(Clone, Copy, Debug)]
pub struct Picked<'a> {
    pub(crate) lines: &'a Lines<'a>,
    pub(crate) set: &'a [usize],
}

impl Design<'_> {
    /// These columns, in any order, unless the matrix is stored by rows.
    pub fn picked<'a>(&'a self, set: &'a [usize]) -> Option<Picked<'a>> {
        (!self.by_rows).then_some(Picked { lines: &self.lines, set })
    }

    /// A copy of these rows, which must be in rising order, stored by columns.
    pub fn with_rows(&self, rows: &[usize]) -> Design<'static> {
        assert!(rows.is_sorted_by(|a, b| a < b), "rows in rising order");
        let lines = match &self.lines {
            Lines::Dense(lines) => Lines::Dense(dense::with_rows(lines, self.by_rows, rows)),
            Lines::Sparse(lines) if self.by_rows => Lines::Sparse(lines.transposed_lines(rows)),
            Lines::Sparse(lines) => Lines::Sparse(lines.keep_indices(rows)),
        };
        Design { lines, by_rows: false }
    }
}

impl Picked<'_> {
    /// `out = Ax`. A column whose factor is 0 costs nothing.
    pub fn multiply(self, x: &[f64], out: &mut [f64]) {
        assert_eq!([x.len(), out.len()], [self.set.len(), self.lines.width()], "the lengths");
        let used: Vec<(usize, f64)> =
            self.set.iter().copied().zip(x.iter().copied()).filter(|part| part.1 != 0.0).collect();
        let entries = used.iter().map(|part| self.entries_of(part.0)).sum::<usize>();
        out.fill(0.0);
        match self.lines {
            Lines::Dense(lines) => {
                let rows = out.len().div_ceil(block_count(entries, DENSE_BLOCK)).max(1);
                for_each_block(out.chunks_mut(rows).enumerate(), |(block, out)| {
                    either!(lines, lines => dense::add(lines, &used, block * rows, out));
                    0.0
                });
            }
            Lines::Sparse(lines) => {
                let count = block_count(entries, SPARSE_BLOCK.max(ENTRIES_PER_ROW * out.len()));
                let blocks = cut(used.iter().map(|part| self.entries_of(part.0)), entries, count);
                let mut others = vec![vec![0.0; out.len()]; blocks.len() - 1];
                let sums = [&mut *out].into_iter().chain(others.iter_mut().map(Vec::as_mut_slice));
                for_each_block(blocks.into_iter().zip(sums), |(block, sum)| {
                    typed!(lines, lines => {
                        used[block].iter().for_each(|&(line, x)| lines.scatter(line, sum, |_| x))
                    });
                    0.0
                });
                others.iter().for_each(|sum| vector::add_scaled(out, 1.0, sum));
            }
        }
    }

    /// `out = AᵀR`, for `count` vectors that lie one after another. Each column's `count` products lie
    /// together.
    pub fn multiply_transposed(self, count: usize, r: &[f64], mut out: &mut [f64]) {
        let lengths = [self.lines.width(), self.set.len()].map(|len| count * len);
        assert_eq!([r.len(), out.len()], lengths, "the lengths");
        if r.is_empty() {
            return out.fill(0.0);
        }
        let sizes = self.set.iter().map(|&line| self.entries_of(line));
        let (entries, is_dense) = (sizes.clone().sum(), matches!(self.lines, Lines::Dense(_)));
        let least = if is_dense { DENSE_BLOCK } else { SPARSE_BLOCK };
        let woven = if is_dense || count == 1 { Vec::new() } else { sparse::weave(count, r) };
        let blocks = cut(sizes, entries, block_count(entries * count.div_ceil(4), least));
        let tasks = blocks.into_iter().map(|block| {
            (out.split_off_mut(..count * block.len()).unwrap_or_default(), &self.set[block])
        });
        for_each_block(tasks, |(out, set)| {
            match self.lines {
                Lines::Dense(lines) => {
                    either!(lines, lines => dense::dots(lines, set, (count, r), out))
                }
                Lines::Sparse(lines) if count == 1 => typed!(lines, lines => {
                    set.iter().zip(out).for_each(|(&line, out)| *out = lines.dot(line, r))
                }),
                Lines::Sparse(lines) => sparse::dots(lines, set, (count, &woven), out),
            }
            0.0
        });
    }

    fn entries_of(self, line: usize) -> usize {
        self.lines.entries_before(line + 1) - self.lines.entries_before(line)
    }
}

/// A power of 2, so that most pools share the blocks evenly.
fn block_count(entries: usize, least: usize) -> usize {
    1 << (entries / least).clamp(1, MOST_BLOCKS).ilog2()
}

/// At least one and at most `count` consecutive ranges, with about equal shares of the total size.
fn cut(
    sizes: impl ExactSizeIterator<Item = usize>,
    total: usize,
    count: usize,
) -> Vec<Range<usize>> {
    let (len, mut blocks, mut start, mut sum) = (sizes.len(), Vec::new(), 0, 0);
    for (index, size) in sizes.enumerate().take(if count > 1 { len } else { 0 }) {
        sum += size;
        if blocks.len() + 1 < count && sum >= total / count * (blocks.len() + 1) {
            blocks.push(start..index + 1);
            start = index + 1;
        }
    }
    blocks.push(start..len);
    blocks
}
