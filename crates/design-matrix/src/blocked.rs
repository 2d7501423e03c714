//! faer's serial products and factorisation, shared between threads in fixed pieces. Its own
//! parallel ones round differently for each number of threads.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

use crate::threads::{chunks, for_each_block};

/// The columns of a result that one task computes.
pub(crate) const PANEL: usize = 192;
/// The columns factorised before the rest is updated.
const BLOCK: usize = 2 * PANEL;

/// Adds `factor·MMᵀ` to a lower triangle.
pub(crate) fn add_outer_products(lower: MatMut<'_, f64>, m: MatRef<'_, f64>, factor: f64) {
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

/// The Cholesky factorisation of a lower triangle, in place. Returns whether the matrix was positive definite.
pub fn cholesky(mut matrix: MatMut<'_, f64>) -> bool {
    let scratch = factor::cholesky_in_place_scratch::<f64>(
        BLOCK.min(matrix.ncols()),
        Par::Seq,
        Default::default(),
    );
    let mut buffer = MemBuffer::new(scratch);
    while matrix.ncols() > 0 {
        let size = matrix.ncols().min(BLOCK);
        let (mut head, _, mut strip, mut rest) = matrix.split_at_mut(size, size);
        let stack = MemStack::new(&mut buffer);
        if factor::cholesky_in_place(
            head.rb_mut(),
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .is_err()
        {
            return false;
        }
        let mut unsolved = Some(strip.rb_mut());
        let pieces = std::iter::from_fn(|| {
            let rows = unsolved.take().filter(|rows| rows.nrows() > 0)?;
            let len = rows.nrows().min(PANEL);
            let (piece, others) = rows.split_at_row_mut(len);
            unsolved = Some(others);
            Some(piece)
        });
        for_each_block(pieces, |piece| {
            solve_lower_triangular_in_place(head.rb(), piece.transpose_mut(), Par::Seq);
            0.0
        });
        add_outer_products(rest.rb_mut(), strip.rb(), -1.0);
        matrix = rest;
    }
    true
}
