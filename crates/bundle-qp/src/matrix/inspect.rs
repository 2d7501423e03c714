//! The checks on a matrix that cost no more than reading it.

use alloc::vec::Vec;

use super::{Matrix, length};
use crate::Error;
use crate::kernels::{self, Lanes, Quad, with_lanes};
use crate::rounding::{Dip, ROUND_OFF};

pub(crate) struct Findings {
    pub(crate) is_symmetric: bool,
    /// The most negative curvature of any one or two variables, if it is beyond round-off.
    pub(crate) dip: Option<Dip>,
}

/// Reads `q`, of `size × size` entries, as a matrix.
#[inline]
pub(crate) fn write_lengths<'a>(
    q: &'a [f64],
    size: usize,
    lengths: &'a mut Vec<f64>,
) -> Matrix<'a> {
    lengths.clear();
    lengths.extend((0..size).map(|index| length(q[index * (size + 1)])));
    Matrix { entries: q, stride: size, lengths, longest: kernels::largest_magnitude(lengths) }
}

/// Refuses entries that are not finite, or further from their mirror than `precision` explains.
#[inline]
pub(crate) fn inspect(matrix: &Matrix, precision: f64) -> Result<Findings, Error> {
    match skim(matrix) {
        (true, true) => Ok(Findings { is_symmetric: true, dip: None }),
        (is_symmetric, is_bounded) => diagnose(matrix, precision, is_symmetric, is_bounded),
    }
}

/// Whether Q is symmetric, and whether `|Qᵢⱼ| ≤ √(QᵢᵢQⱼⱼ)` to round-off, in one pass without
/// branches. A NaN or an infinity differs from its mirror.
fn skim(matrix: &Matrix) -> (bool, bool) {
    let (size, lengths) = (matrix.lengths.len(), matrix.lengths);
    let Some(last) = size.checked_sub(4) else {
        let pairs = || (0..size).flat_map(|i| (0..=i).map(move |j| (i, j, matrix.row(i)[j])));
        return (
            pairs().all(|(i, j, entry)| entry - matrix.row(j)[i] == 0.0),
            pairs().all(|(i, j, entry)| is_bounded(entry, lengths[i], lengths[j])),
        );
    };
    let (asymmetry, excess) = with_lanes!(|lanes| {
        let (mut asymmetry, mut excess) = ([0.0; 4], [0.0; 4]);
        // The last tiles overlap those before them.
        for top in (0..size.div_ceil(4)).map(|quad| last.min(4 * quad)) {
            let heights = lanes.mul(quad(lengths, top), [1.0 + ROUND_OFF; 4]);
            for left in (0..=top.div_ceil(4)).map(|quad| last.min(4 * quad)) {
                let (rows, mirror) =
                    (tile(matrix, top, left), lanes.transpose(tile(matrix, left, top)));
                let widths = quad(lengths, left);
                for k in 0..4 {
                    asymmetry = lanes.sub(asymmetry, lanes.abs(lanes.sub(rows[k], mirror[k])));
                    excess = lanes
                        .max(excess, lanes.less_scaled(lanes.abs(rows[k]), heights[k], widths));
                }
            }
        }
        (asymmetry, excess)
    });
    (asymmetry == [0.0; 4], excess == [0.0; 4])
}

#[inline(always)]
fn quad(values: &[f64], at: usize) -> Quad {
    values[at..at + 4].as_chunks().0[0]
}

#[inline(always)]
fn tile(matrix: &Matrix, top: usize, left: usize) -> [Quad; 4] {
    let (q, stride) = (matrix.entries, matrix.stride);
    let at = top * stride + left;
    [quad(q, at), quad(q, at + stride), quad(q, at + 2 * stride), quad(q, at + 3 * stride)]
}

#[cold]
fn diagnose(
    matrix: &Matrix,
    precision: f64,
    is_symmetric: bool,
    is_bounded: bool,
) -> Result<Findings, Error> {
    let size = matrix.lengths.len();
    if !is_symmetric {
        if let Some(at) = matrix.entries.iter().position(|entry| !entry.is_finite()) {
            return Err(Error::MatrixNotFinite { row: at / size, column: at % size });
        }
        // Each of the two may be off by the precision.
        let slack = 2.0 * precision * matrix.largest_diagonal();
        for row in 0..size {
            let is_off =
                |&column: &usize| (matrix.row(row)[column] - matrix.row(column)[row]).abs() > slack;
            if let Some(column) = (row..size).find(is_off) {
                return Err(Error::Asymmetric { row, column });
            }
        }
    }
    let rows = (0..size).filter(|_| !is_bounded);
    let dips = rows.filter_map(|row| deepest_dip(matrix, row, &matrix.row(row)[..=row]));
    Ok(Findings { is_symmetric, dip: dips.reduce(Dip::deeper) })
}

/// The most negative curvature of variable `index`, whose entries are `row`, with any one other.
pub(super) fn deepest_dip(matrix: &Matrix, index: usize, row: &[f64]) -> Option<Dip> {
    let (own, own_length) = (row[index], length(row[index]));
    let dip = |(other, &entry): (usize, &f64)| {
        let other_length = if other == index { own_length } else { matrix.lengths[other] };
        if is_bounded(entry, own_length, other_length) {
            return None;
        }
        if other == index {
            return Some(Dip { index, curvature: own, spread: 1.0 });
        }
        let (mine, theirs) = (0.5 * own, 0.5 * matrix.row(other)[other]);
        Some(Dip {
            index,
            curvature: mine + theirs - libm::hypot(mine - theirs, entry),
            spread: 2.0,
        })
    };
    row.iter().enumerate().filter_map(dip).reduce(Dip::deeper)
}

fn is_bounded(entry: f64, height: f64, width: f64) -> bool {
    entry.abs() <= (1.0 + ROUND_OFF) * height * width
}
