//! The Hessian of the loss on some columns.

use std::ops::Range;

use estimate_core::vector;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::reborrow::ReborrowMut;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::cost;
use crate::LinearLoss;
use crate::matrix::{Lines, SparseLines, chunks, for_each_block};

/// The cost above which the work is shared between threads.
const SHARED_COST: f64 = 3e5;
/// The rows packed at once.
const PACKED_ROWS: usize = 512;
/// The columns of the result that one task computes.
const PANEL: usize = 192;

/// `AᵀDA + l2·I` on a set of columns, with the intercept eliminated.
pub(super) struct Gram {
    /// Both triangles.
    pub(super) matrix: Mat<f64>,
    /// How far the best intercept falls as each coefficient rises by 1.
    pub(super) drifts: Vec<f64>,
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
        let products = sum_over_rows(rows.count(), size + 1, sparse_cost, |range, products| {
            range.for_each(|row| add_sparse_row(rows.line(row), curvatures[row], products));
        });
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
            vector::add_scaled(column, -total * drifts[j], &drifts[j..]);
            column[0] = column[0].max(floor) + l2;
        }
        for block in chunks(size, 16) {
            for i in block.start..size {
                (block.start..block.end.min(i)).for_each(|j| matrix[(j, i)] = matrix[(i, j)]);
            }
        }
        Self { matrix, drifts }
    }
}

fn add_sparse_row((indices, values): (&[u32], &[f64]), curvature: f64, products: &mut Mat<f64>) {
    let last = products.ncols() - 1;
    for (first, (&j, &value)) in indices.iter().zip(values).enumerate() {
        let (column, factor) = (products.col_as_slice_mut(j as usize), curvature * value);
        for (&i, &other) in indices[first..].iter().zip(&values[first..]) {
            column[i as usize] += factor * other;
        }
        column[last] += factor;
    }
    products[(last, last)] += curvature;
}

/// Sums a square matrix over blocks of rows, on threads if each block outweighs its own matrix.
fn sum_over_rows(
    nrows: usize,
    size: usize,
    cost: f64,
    add: impl Fn(Range<usize>, &mut Mat<f64>) + Sync,
) -> Mat<f64> {
    let blocks = ((cost / SHARED_COST.max(20.0 * (size * size) as f64)) as usize).clamp(1, 8);
    let blocks = if size > 2 * PANEL { 1 } else { 1 << blocks.ilog2() };
    let mut sums: Vec<Mat<f64>> = (0..blocks).map(|_| Mat::zeros(size, size)).collect();
    for_each_block(chunks(nrows, nrows.div_ceil(blocks)).zip(&mut sums), |(rows, sum)| {
        add(rows, sum);
        0.0
    });
    sums.into_iter()
        .reduce(|mut total, sum| {
            total += sum;
            total
        })
        .unwrap_or_else(Mat::new)
}

/// The products of dense columns, which `pack` copies out a range of rows at a time.
fn of_packed(
    size: usize,
    curvatures: &[f64],
    centres: Option<&[f64]>,
    pack: impl Fn(Range<usize>, MatMut<'_, f64>) + Sync,
) -> Mat<f64> {
    sum_over_rows(
        curvatures.len(),
        size + 1,
        cost::dense_gram(curvatures.len(), size),
        |block, products| {
            let mut packed = Mat::zeros(PACKED_ROWS.min(block.len()), size + 1);
            let mut roots = vec![0.0; packed.nrows()];
            for part in chunks(block.len(), PACKED_ROWS) {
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
        },
    )
}

/// Adds `factor·MMᵀ` to a lower triangle. Each panel is one serial product, so that the threads
/// change no rounding.
pub(super) fn add_outer_products(lower: MatMut<'_, f64>, m: MatRef<'_, f64>, factor: f64) {
    let (size, mut rest) = (lower.ncols(), Some(lower));
    let panels = chunks(size, PANEL).map_while(|columns| {
        let (panel, others) = rest.take()?.split_at_col_mut(columns.len());
        rest = Some(others);
        Some((panel.subrows_mut(columns.start, size - columns.start), columns))
    });
    for_each_block(panels, |(panel, columns)| {
        let (own, below) =
            m.subrows(columns.start, size - columns.start).split_at_row(columns.len());
        let (square, strip) = panel.split_at_row_mut(columns.len());
        let (full, half) = (BlockStructure::Rectangular, BlockStructure::TriangularLower);
        triangular::matmul(
            square,
            half,
            Accum::Add,
            own,
            full,
            own.transpose(),
            full,
            factor,
            Par::Seq,
        );
        matmul(strip, Accum::Add, below, own.transpose(), factor, Par::Seq);
        0.0
    });
}
