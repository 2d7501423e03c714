//! Products of a dense matrix with many vectors, which read it once, tile by tile.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::reborrow::ReborrowMut;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::several::Way;
use crate::lines::DenseLines;
use crate::threads::{DENSE_BLOCK, MOST_BLOCKS, chunks, for_each_block};

/// With fewer vectors, a pass for each is as fast.
pub(super) const LEAST_VECTORS: usize = 4;
/// The side of a tile, which stays in the cache once it is widened.
const TILE: usize = 256;
/// Shorter outputs give the threads too few panels, so the inputs are cut instead.
const LEAST_PANELS: usize = 4;

/// Both slices hold `count` vectors, one after another, and no vector is empty.
pub(super) fn multiply(
    (lines, way): (&DenseLines<'_>, Way),
    count: usize,
    (inputs, outputs): (&[f64], &mut [f64]),
) {
    let (inner, outer) = (inputs.len() / count, outputs.len() / count);
    let inputs = MatRef::from_column_major_slice(inputs, inner, count);
    outputs.fill(0.0);
    let mut outputs = MatMut::from_column_major_slice_mut(outputs, outer, count);
    let add = |mut sums: MatMut<'_, f64>, rows: Range<usize>, columns: Range<usize>| {
        let room = &mut Vec::new();
        for top in chunks(rows.len(), TILE) {
            for left in chunks(columns.len(), TILE) {
                let down = rows.start + top.start..rows.start + top.end;
                let across = columns.start + left.start..columns.start + left.end;
                let factors = inputs.subrows(across.start, across.len());
                let tile = match way {
                    Way::Sum => lines.tile(across, down, room),
                    Way::Dots => lines.tile(down, across, room).transpose(),
                };
                let sums = sums.rb_mut().subrows_mut(top.start, top.len());
                matmul(sums, Accum::Add, tile, factors, 1.0, Par::Seq);
            }
        }
        0.0
    };
    let blocks = (inner * outer / DENSE_BLOCK).clamp(1, MOST_BLOCKS);
    let parts = |len: usize| chunks(len, len.div_ceil(blocks).next_multiple_of(TILE));
    if blocks == 1 || outer >= LEAST_PANELS * TILE {
        let mut rest = Some(outputs);
        let panels = parts(outer).map_while(|rows| {
            let (panel, below) = rest.take()?.split_at_row_mut(rows.len());
            rest = Some(below);
            Some((panel, rows))
        });
        for_each_block(panels, |(panel, rows)| add(panel, rows, 0..inner));
    } else {
        let mut sums = Vec::from_iter(parts(inner).map(|part| (Mat::zeros(outer, count), part)));
        for_each_block(sums.iter_mut(), |(sum, part)| add(sum.as_mut(), 0..outer, part.clone()));
        sums.iter().for_each(|(sum, _)| outputs += sum);
    }
}
