//! Work in fixed blocks, whose results are joined in order.

use std::ops::Range;

use rayon::iter::{IntoParallelRefMutIterator, ParallelIterator};

/// The most blocks that run at once.
pub(crate) const MOST_BLOCKS: usize = 16;
/// The dense entries that take about as long as waking a thread.
pub(crate) const DENSE_BLOCK: usize = 150_000;
/// The same for sparse entries.
pub(crate) const SPARSE_BLOCK: usize = 40_000;

/// Cuts `0..len` into ranges of at most `size`, which is positive.
pub fn chunks(len: usize, size: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(size).map(move |start| start..len.min(start + size))
}

/// Runs `work` on each block, and sums its results in order. It does not allocate, and with one
/// block it leaves the thread pool alone.
pub fn for_each_block<T: Send>(
    blocks: impl Iterator<Item = T>,
    work: impl Fn(T) -> f64 + Sync,
) -> f64 {
    let mut blocks = blocks.peekable();
    let Some(first) = blocks.next() else { return 0.0 };
    if blocks.peek().is_none() {
        return work(first);
    }
    let (mut blocks, mut total) = (std::iter::once(first).chain(blocks), 0.0);
    loop {
        let mut tasks: [(Option<T>, f64); MOST_BLOCKS] =
            std::array::from_fn(|_| (blocks.next(), 0.0));
        let len = tasks.iter().take_while(|(block, _)| block.is_some()).count();
        let run =
            |(block, result): &mut (Option<T>, f64)| *result = block.take().map_or(0.0, &work);
        if len > 1 && rayon::current_num_threads() > 1 {
            tasks[..len].par_iter_mut().for_each(run);
        } else {
            tasks[..len].iter_mut().for_each(run);
        }
        total += tasks[..len].iter().map(|(_, result)| result).sum::<f64>();
        if len < MOST_BLOCKS {
            return total;
        }
    }
}
