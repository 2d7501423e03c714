//! Estimates of the kernels' work, for choosing between methods. They may be refined in any release.
//!
//! The unit is one multiply-add on a sparse entry. Only ratios matter, and an error of a factor
//! of two in them costs little, since each choice is between routes of similar cost at the border.

/// A multiply-add on a dense entry that streams from memory or a far cache.
pub const STREAMED: f64 = 0.2;
/// A multiply-add inside a blocked matrix product or factorisation.
pub const BLOCKED: f64 = 0.06;

/// A Gram matrix from packed dense columns.
pub(crate) fn dense_gram(nrows: usize, size: usize) -> f64 {
    let size = size as f64;
    nrows as f64 * size * (BLOCKED * size / 2.0 + 1.0)
}

/// A Gram matrix from the pairs of entries in each sparse row, allowing for uneven rows.
pub(crate) fn sparse_gram(nrows: usize, size: usize, entries: usize) -> f64 {
    let (size, entries) = (size as f64, entries as f64);
    entries * (0.7 * entries / nrows as f64 + 4.0) + size * size
}

/// A Gram matrix of `size` columns with this many entries in all, by the cheaper way.
pub fn gram(nrows: usize, size: usize, entries: usize) -> f64 {
    dense_gram(nrows, size).min(sparse_gram(nrows, size, entries))
}
