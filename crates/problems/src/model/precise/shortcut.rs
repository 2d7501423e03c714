//! A factor from the Gram matrix, where that leaves no doubt.
//!
//! A table with a column for every level of a category is singular but otherwise well conditioned,
//! and its Gram matrix costs a small part of an orthogonal factorisation.

use design_matrix::Gram;
use estimate_core::vector;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt_pivoting::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{Mat, Par};
use qd::Quad;

use super::data::Data;
use super::factor::Factor;
use super::triangle::{NOISE, Triangle};

/// The least pivot, on a unit diagonal, that is clearly not 0; and the largest that may be.
const PIVOTS: [f64; 2] = [3e-4, 1e-6];
/// The largest norm of a column as given over its norm once centred.
const MOST_OFFSET: f64 = 100.0;
/// The error that the Gram matrix leaves in a combination of the columns.
const BLUR: f64 = 1e-10;

/// `None` unless each column is clearly independent or, if the set `may_be_singular`, exactly
/// dependent.
pub(super) fn by_gram(
    data: &Data<'_>,
    set: &[usize],
    curvatures: &[f64],
    may_be_singular: bool,
) -> Option<Factor> {
    let centres = data.has_intercept.then_some(&data.columns.means[..]);
    let Gram { mut matrix, drifts, total, .. } = data.shifted.gram(set, curvatures, centres);
    set.iter().enumerate().for_each(|(at, &j)| matrix[(at, at)] += data.penalty.term(j).l2);
    let (size, len) = (set.len(), set.len() + usize::from(data.has_intercept));
    let mut scales: Vec<f64> = (0..size).map(|j| matrix[(j, j)].sqrt()).collect();
    // The Gram matrix is centred on the columns' own means, which the curvatures may have left.
    let has_cancelled = drifts
        .iter()
        .zip(&scales)
        .any(|(drift, scale)| drift.abs() * total.sqrt() > MOST_OFFSET * scale);
    let mut means: Vec<f64> =
        set.iter().zip(drifts).map(|(&j, drift)| data.columns.centre(j) + drift).collect();
    if data.has_intercept {
        scales.push(total.sqrt());
        means.push(0.0);
    }
    let offset = |(mean, scale): (&f64, &f64)| (mean * total.sqrt() / scale).hypot(1.0);
    let offsets: Vec<f64> = means.iter().zip(&scales).map(offset).collect();
    if size == 0
        || has_cancelled
        || !offsets
            .iter()
            .zip(&scales)
            .all(|(&offset, &scale)| offset <= MOST_OFFSET && scale > 1e-100)
    {
        return None;
    }

    let mut lower =
        Mat::from_fn(
            size,
            size,
            |i, j| if i < j { 0.0 } else { matrix[(i, j)] / scales[i] / scales[j] },
        );
    let (mut order, mut places) = (vec![0; size], vec![0; size]);
    let room = &mut MemBuffer::new(cholesky_in_place_scratch::<usize, f64>(
        size,
        Par::Seq,
        Default::default(),
    ));
    let reached = cholesky_in_place(
        lower.as_mut(),
        &mut order,
        &mut places,
        Par::Seq,
        MemStack::new(room),
        Default::default(),
    )
    .ok()?
    .0
    .rank;
    let rank = (0..reached).take_while(|&j| lower[(j, j)] >= PIVOTS[0]).count();
    // A column in far smaller units than the others could have a share below the blur.
    let largest = vector::max([&scales[..size]], |[scale]| scale);
    let is_even = scales[..size].iter().all(|&scale| scale >= BLUR.sqrt() * largest);
    if rank < size
        && (!(may_be_singular && is_even) || (rank < reached && lower[(rank, rank)] > PIVOTS[1]))
    {
        return None;
    }

    // The intercept comes first, and is orthogonal to the centred columns.
    let mut rows = vec![vec![0.0; len]; len];
    for (pivot, row) in rows[len - size..][..rank].iter_mut().enumerate() {
        (pivot..size).for_each(|at| row[order[at]] = lower[(at, pivot)]);
    }
    if data.has_intercept {
        rows[0][size] = 1.0;
        order.insert(0, size);
    }
    let (set, curvatures) = (set.to_vec(), curvatures.to_vec());
    let factor = Factor { set, curvatures, rows, order, scales, offsets, means, blur: BLUR };
    (rank == size || is_rest_dependent(data, &factor, len - size + rank)).then_some(factor)
}

/// Whether an irregular mixture of the columns after the first `rank` lies in the span of those,
/// measured on the data itself.
fn is_rest_dependent(data: &Data<'_>, factor: &Factor, rank: usize) -> bool {
    let (basis, rest) = factor.order.split_at(rank);
    let (mut triangle, mut variables) = (Triangle::new(factor), vec![0.0; factor.order.len()]);
    triangle.members = basis.to_vec();
    rest.iter().for_each(|&j| variables[j] = 2.0 + (j as f64).sin());
    let mut shares: Vec<f64> =
        factor.rows[..rank].iter().map(|row| -vector::dot(row, &variables)).collect();
    triangle.solve_upper(&mut shares);
    basis.iter().zip(shares).for_each(|(&j, share)| variables[j] = share);

    let moves = data.moves(&factor.step(&variables, data.matrix.ncols(), |_| None));
    let pulls: Vec<Quad> =
        moves.iter().zip(&factor.curvatures).map(|(z, h)| (z * h).into()).collect();
    let in_span = triangle.newton(&factor.slopes(&data.pull_back(&pulls))).0;
    let whole = vector::sum([&moves, &factor.curvatures], |[z, h]| h * z * z);
    // The part in the span is itself known to a few digits only.
    let own = whole - (1.0 - 1e-5) * vector::dot(&in_span, &in_span);
    own <= NOISE * NOISE * vector::dot(&variables, &variables)
}
