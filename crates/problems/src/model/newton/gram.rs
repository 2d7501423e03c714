//! The Hessian of the loss on some columns.

use std::ops::Range;

use estimate_core::vector;

use faer::reborrow::ReborrowMut;
use faer::{Mat, MatMut};

use super::blocked::{PANEL, add_outer_products};
use super::cost;
use crate::LinearLoss;
use crate::matrix::{Lines, SparseLines, chunks, for_each_block};

/// The cost above which the work is shared between threads.
const SHARED_COST: f64 = 3e5;
/// The rows packed at once.
const PACKED_ROWS: usize = 512;

/// `AᵀDA + l2·I` on a set of columns, with the intercept eliminated.
pub(super) struct Gram {
    /// The lower triangle, and after [`mirrored`](Self::mirrored) the upper too.
    pub(super) matrix: Mat<f64>,
    /// How far the best intercept falls as each coefficient rises by 1.
    pub(super) drifts: Vec<f64>,
    /// The curvature along the intercept.
    pub(super) total: f64,
}

impl Gram {
    pub(super) fn new(oracle: &LinearLoss<'_>, set: &[usize], curvatures: &[f64]) -> Self {
        let matrix = &oracle.matrix;
        let centres =
            oracle.centres.as_ref().map(|all| set.iter().map(|&j| all[j]).collect::<Vec<_>>());
        let centres = centres.as_deref();
        let lines = match &matrix.lines {
            Lines::Dense(lines) if matrix.by_rows => lines.as_columns().transpose(),
            Lines::Dense(lines) => lines.as_columns(),
            Lines::Sparse(lines) => {
                let rows = match (matrix.by_rows, set.len() == matrix.ncols()) {
                    (true, true) => lines.borrowed(),
                    (true, false) => lines.keep_indices(set),
                    (false, _) => lines.keep_lines(set).transposed(),
                };
                return Self::of_sparse_rows(&rows, curvatures, centres, oracle.l2);
            }
        };
        let products = of_packed(set.len(), curvatures, centres, |rows, mut packed| {
            for (place, &j) in set.iter().enumerate() {
                packed
                    .rb_mut()
                    .col_mut(place)
                    .copy_from(lines.col(j).subrows(rows.start, rows.len()));
            }
        });
        Self::eliminate_intercept(products, centres.is_some(), oracle.l2)
    }

    pub(super) fn of_sparse_rows(
        rows: &SparseLines<'_>,
        curvatures: &[f64],
        centres: Option<&[f64]>,
        l2: f64,
    ) -> Self {
        let (size, entries) = (rows.width(), rows.values().len());
        let sparse_cost = cost::sparse_gram(rows.count(), size, entries);
        if cost::dense_gram(rows.count(), size) < sparse_cost {
            let products = of_packed(size, curvatures, centres, |range, mut packed| {
                packed.fill(0.0);
                for (place, row) in range.enumerate() {
                    rows.entries(row).for_each(|(column, value)| packed[(place, column)] = value);
                }
            });
            return Self::eliminate_intercept(products, centres.is_some(), l2);
        }
        let parts = over_rows(rows.count(), size + 1, sparse_cost, |range| {
            rows.outer_products(range, curvatures)
        });
        let triangle = parts
            .into_iter()
            .reduce(|mut total, part| {
                vector::add_scaled(&mut total, 1.0, &part);
                total
            })
            .unwrap_or_default();
        let mut products = Mat::zeros(size + 1, size + 1);
        for block in chunks(size + 1, 8) {
            for i in block.start..=size {
                (block.start..block.end.min(i + 1))
                    .for_each(|j| products[(i, j)] = triangle[i * (i + 1) / 2 + j]);
            }
        }
        let mut gram = Self::eliminate_intercept(products, centres.is_some(), l2);
        // The columns were not centred, which the elimination makes up for except in the drifts.
        centres.inspect(|centres| vector::add_scaled(&mut gram.drifts, -1.0, centres));
        gram
    }

    /// From the lower triangle of the products of the columns and, last, a column of ones.
    fn eliminate_intercept(mut matrix: Mat<f64>, has_intercept: bool, l2: f64) -> Self {
        let size = matrix.ncols() - 1;
        let total = matrix[(size, size)];
        let drift = |j: usize| if has_intercept { matrix[(size, j)] / total } else { 0.0 };
        let drifts: Vec<f64> = (0..size).map(drift).collect();
        matrix.truncate(size, size);
        for j in 0..size {
            let column = &mut matrix.col_as_slice_mut(j)[j..];
            let floor = (f64::EPSILON * column[0]).max(f64::MIN_POSITIVE);
            if has_intercept {
                vector::add_scaled(column, -total * drifts[j], &drifts[j..]);
            }
            column[0] = column[0].max(floor) + l2;
        }
        Self { matrix, drifts, total }
    }

    pub(super) fn mirrored(mut self) -> Self {
        let size = self.drifts.len();
        for block in chunks(size, 16) {
            for i in block.start..size {
                (block.start..block.end.min(i))
                    .for_each(|j| self.matrix[(j, i)] = self.matrix[(i, j)]);
            }
        }
        self
    }
}

/// A square matrix for each block of rows, on threads if each block outweighs its own matrix.
fn over_rows<T: Send>(
    nrows: usize,
    size: usize,
    cost: f64,
    work: impl Fn(Range<usize>) -> T + Sync,
) -> Vec<T> {
    let blocks = ((cost / SHARED_COST.max(4.0 * (size * size) as f64)) as usize).clamp(1, 8);
    let blocks = if size > 4 * PANEL { 1 } else { 1 << blocks.ilog2() };
    let mut parts: Vec<Option<T>> = (0..blocks).map(|_| None).collect();
    for_each_block(chunks(nrows, nrows.div_ceil(blocks)).zip(&mut parts), |(rows, part)| {
        *part = Some(work(rows));
        0.0
    });
    parts.into_iter().flatten().collect()
}

/// The products of dense columns, which `pack` copies out a range of rows at a time.
fn of_packed(
    size: usize,
    curvatures: &[f64],
    centres: Option<&[f64]>,
    pack: impl Fn(Range<usize>, MatMut<'_, f64>) + Sync,
) -> Mat<f64> {
    let parts =
        over_rows(curvatures.len(), size + 1, cost::dense_gram(curvatures.len(), size), |block| {
            let mut products = Mat::zeros(size + 1, size + 1);
            let most = if size < 32 { PACKED_ROWS / 2 } else { PACKED_ROWS };
            let most = block.len().div_ceil(block.len().div_ceil(most));
            let mut packed = Mat::zeros(most, size + 1);
            let mut roots = vec![0.0; packed.nrows()];
            for part in chunks(block.len(), most) {
                let (rows, len) = (block.start + part.start..block.start + part.end, part.len());
                vector::assign(&mut roots[..len], [&curvatures[rows.clone()]], |[curvature]| {
                    curvature.sqrt()
                });
                pack(rows, packed.submatrix_mut(0, 0, len, size));
                for j in 0..size {
                    let centre = centres.map_or(0.0, |centres| centres[j]);
                    vector::update(
                        &mut packed.col_as_slice_mut(j)[..len],
                        [&roots],
                        move |a, [root]| root * (a - centre),
                    );
                }
                packed.col_as_slice_mut(size).copy_from_slice(&roots);
                add_outer_products(products.as_mut(), packed.subrows(0, len).transpose(), 1.0);
            }
            products
        });
    parts.into_iter().reduce(|total, part| total + part).unwrap_or_else(Mat::new)
}
