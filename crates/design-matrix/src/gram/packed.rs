//! The products of columns that are copied out densely, a range of rows at a time.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use estimate_core::vector;
use faer::Mat;

use super::narrow;
use crate::blocked::{PANEL, add_outer_products};
use crate::lines::{Lines, SparseLines, Stored, typed};
use crate::threads::{chunks, for_each_block};
use crate::{Design, cost};

/// The cost above which the work is shared between threads.
const SHARED_COST: f64 = 3e5;
/// The rows packed at once.
const PACKED_ROWS: usize = 512;

/// A square matrix for each block of rows, on threads if each block outweighs its own matrix.
pub(super) fn over_rows<T: Send>(
    nrows: usize,
    size: usize,
    cost: f64,
    work: impl Fn(Range<usize>) -> T + Sync,
) -> Vec<T> {
    let blocks = ((cost / SHARED_COST.max(4.0 * (size * size) as f64)) as usize).clamp(1, 8);
    let blocks = if size > 4 * PANEL { 1 } else { 1 << blocks.ilog2() };
    let mut parts: Vec<Option<T>> = (0..blocks).map(|_| None).collect();
    for_each_block(chunks(nrows, nrows.div_ceil(blocks).max(1)).zip(&mut parts), |(rows, part)| {
        *part = Some(work(rows));
        0.0
    });
    parts.into_iter().flatten().collect()
}

/// Where dense columns come from.
#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    /// These columns of a dense matrix.
    Dense(&'a Design<'a>, &'a [usize]),
    Sparse(&'a SparseLines<'a>),
}

impl Source<'_> {
    /// Writes these rows, centred and each times its root, and then the roots as a last column.
    fn pack(
        self,
        rows: Range<usize>,
        roots: &[f64],
        centres: Option<&[f64]>,
        packed: &mut Mat<f64>,
    ) {
        let (len, size) = (rows.len(), packed.ncols() - 1);
        if let Self::Sparse(lines) = self {
            packed.fill(0.0);
            typed!(lines, lines => for (place, row) in rows.clone().enumerate() {
                lines.entries(row).for_each(|(column, value)| packed[(place, column)] = value);
            });
        }
        for j in 0..size {
            let centre = centres.map_or(0.0, |centres| centres[j]);
            let (out, padding) = packed.col_as_slice_mut(j).split_at_mut(len);
            padding.fill(0.0);
            if let Self::Dense(matrix, set) = self {
                if let (Lines::Dense(Stored::Wide(lines)), false) = (&matrix.lines, matrix.by_rows)
                {
                    let column = &lines.line(set[j])[rows.clone()];
                    vector::assign(out, [column, roots], move |[a, root]| root * (a - centre));
                    continue;
                }
                matrix.copy_dense_column(set[j], rows.start, out);
            }
            vector::update(out, [roots], move |a, [root]| root * (a - centre));
        }
        let (out, padding) = packed.col_as_slice_mut(size).split_at_mut(len);
        out.copy_from_slice(roots);
        padding.fill(0.0);
    }
}

/// The products of dense columns, copied out a range of rows at a time.
pub(super) fn of_packed(
    source: Source<'_>,
    size: usize,
    weights: &[f64],
    centres: Option<&[f64]>,
) -> Mat<f64> {
    let cost = cost::dense_gram(weights.len(), size);
    // Blocks hand their room on: fresh pages can cost more than the products on them.
    let spare = Mutex::new(Vec::<Mat<f64>>::new());
    let spare = || spare.lock().unwrap_or_else(PoisonError::into_inner);
    let parts = over_rows(weights.len(), size + 1, cost, |block| {
        let mut products = Mat::zeros(size + 1, size + 1);
        let is_narrow = size < narrow::MOST_COLUMNS;
        let most = if is_narrow { PACKED_ROWS / 2 } else { PACKED_ROWS };
        let most =
            block.len().div_ceil(block.len().div_ceil(most)).next_multiple_of(narrow::ROW_MULTIPLE);
        let used = spare().pop().filter(|used| used.nrows() == most);
        let mut packed = used.unwrap_or_else(|| Mat::zeros(most, size + 1));
        let mut roots = vec![0.0; most];
        for part in chunks(block.len(), most) {
            let (rows, roots) =
                (block.start + part.start..block.start + part.end, &mut roots[..part.len()]);
            vector::assign(roots, [&weights[rows.clone()]], |[weight]| weight.sqrt());
            source.pack(rows, roots, centres, &mut packed);
            if is_narrow {
                narrow::add_column_products(products.as_mut(), &packed);
            } else {
                add_outer_products(products.as_mut(), packed.transpose(), 1.0);
            }
        }
        spare().push(packed);
        products
    });
    parts
        .into_iter()
        .reduce(|mut total, part| {
            total += part;
            total
        })
        .unwrap_or_else(|| Mat::zeros(size + 1, size + 1))
}
