//! Exact minimisation of a quadratic over coefficients that keep their signs.

use estimate_core::vector;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::{factor, update};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{ColMut, Mat, MatMut, Par};

use super::cost;
use super::gram::add_outer_products;
use crate::matrix::for_each_block;

/// The shares of the diagonal to add until the factorisation succeeds. With dependent columns the
/// step along a flat direction is then long but finite, and ends where a coefficient reaches 0.
const RIDGES: [f64; 5] = [4e-15, 1e-13, 1e-11, 1e-8, 1e-4];
/// The columns factorised before the rest is updated on threads.
const BLOCK: usize = 384;

/// A Cholesky factor of the Hessian on a support.
pub(super) struct Face {
    /// A coefficient that has left keeps its place, as a row and column of the identity.
    factor: Mat<f64>,
    /// The coefficients that have not left, and their places in the factor.
    support: Vec<usize>,
    places: Vec<usize>,
}

impl Default for Face {
    fn default() -> Self {
        Self { factor: Mat::new(), support: Vec::new(), places: Vec::new() }
    }
}

impl Face {
    pub(super) fn forget(&mut self) {
        *self = Self::default();
    }

    pub(super) fn holds(&self, support: &[usize]) -> bool {
        self.support == support
    }

    pub(super) fn factorize(&mut self, support: &[usize], hessian: impl Fn() -> Mat<f64>) -> bool {
        self.forget();
        for ridge in RIDGES {
            let mut matrix = hessian();
            (0..support.len()).for_each(|j| matrix[(j, j)] *= 1.0 + ridge);
            if cholesky(matrix.as_mut()) {
                *self = Self {
                    factor: matrix,
                    support: support.to_vec(),
                    places: (0..support.len()).collect(),
                };
                return true;
            }
        }
        false
    }

    /// Moves `w` toward the minimiser, given the negative gradient `pull`. With `keeps_signs`, a
    /// coefficient that reaches 0 stays there. Returns whether it arrived, and the cost.
    pub(super) fn minimize(
        &mut self,
        pull: Vec<f64>,
        w: &mut [f64],
        keeps_signs: bool,
    ) -> (bool, f64) {
        let (size, places) = (self.factor.ncols(), self.places.clone());
        let spread = |values: &[f64]| {
            let mut spread = vec![0.0; size];
            places.iter().zip(values).for_each(|(&place, &value)| spread[place] = value);
            spread
        };
        let (mut pull, mut point) = (spread(&pull), spread(w));
        let round_cost = 4.0 * cost::STREAMED * (size * size) as f64;
        let (mut step, mut rounds) = (vec![0.0; size], 0);
        let is_solved = loop {
            step.copy_from_slice(&pull);
            self.solve(&mut step);
            rounds += 1;
            let crossings = (0..size).filter(|&j| keeps_signs && crosses(point[j], step[j]));
            let share_of = |j: usize| -point[j] / step[j];
            let Some(first) =
                crossings.clone().min_by(|&a, &b| share_of(a).total_cmp(&share_of(b)))
            else {
                vector::add_scaled(&mut point, 1.0, &step);
                break true;
            };
            let share = share_of(first);
            let is_crowd = crossings.count() as f64 * round_cost > 2.0 * cost::factorization(size);
            if is_crowd && rounds % 16 == 1 && self.clip_many(&pull, &step, share, &mut point) {
                break false;
            }
            vector::scale(&mut pull, 1.0 - share);
            for j in 0..size {
                if j == first || crosses(point[j], share * step[j]) {
                    (point[j], pull[j]) = (0.0, 0.0);
                    self.remove(j);
                } else {
                    point[j] += share * step[j];
                }
            }
        };
        w.iter_mut().zip(places).for_each(|(w, place)| *w = point[place]);
        (is_solved, f64::from(rounds) * round_cost)
    }

    /// Tries a longer step with every coefficient that crosses 0 clipped, and takes it if it gains
    /// more than stopping at the first crossing, which is at `first_share`.
    fn clip_many(&self, pull: &[f64], step: &[f64], first_share: f64, point: &mut [f64]) -> bool {
        let plain_gain = first_share * (1.0 - first_share / 2.0) * vector::dot(pull, step);
        let mut clipped = vec![0.0; step.len()];
        for share in [1.0, 0.5, 0.2, 0.05].into_iter().filter(|&share| share > first_share) {
            vector::assign(&mut clipped, [point, step], move |[w, d]| {
                if crosses(w, share * d) { -w } else { share * d }
            });
            let bend =
                |j: usize| vector::dot(&self.factor.col_as_slice(j)[j..], &clipped[j..]).powi(2);
            if vector::dot(pull, &clipped) - (0..step.len()).map(bend).sum::<f64>() / 2.0
                > plain_gain
            {
                vector::add_scaled(point, 1.0, &clipped);
                return true;
            }
        }
        false
    }

    fn solve(&self, values: &mut [f64]) {
        let lower = self.factor.as_ref();
        let mut column = ColMut::from_slice_mut(values).as_mat_mut();
        solve_lower_triangular_in_place(lower, column.rb_mut(), Par::Seq);
        solve_upper_triangular_in_place(lower.transpose(), column, Par::Seq);
    }

    fn remove(&mut self, place: usize) {
        let (mut before, after) = self.factor.as_mut().split_at_col_mut(place + 1);
        let below = after.ncols();
        let column = before.rb_mut().submatrix_mut(place + 1, place, below, 1);
        let mut weight = [1.0];
        let weight = ColMut::from_slice_mut(&mut weight).as_diagonal_mut();
        // Adding a positive term to a positive definite matrix cannot fail.
        let _ = update::rank_r_update_clobber(after.subrows_mut(place + 1, below), column, weight);
        before.rb_mut().row_mut(place).fill(0.0);
        before.rb_mut().col_mut(place).fill(0.0);
        before[(place, place)] = 1.0;
        if let Ok(index) = self.places.binary_search(&place) {
            self.places.remove(index);
            self.support.remove(index);
        }
    }
}

#[inline(always)]
fn crosses(w: f64, change: f64) -> bool {
    (w > 0.0 && w + change <= 0.0) || (w < 0.0 && w + change >= 0.0)
}

/// faer's serial Cholesky factorisation, a block at a time, with the updates shared between
/// threads in fixed pieces. Returns whether the matrix was positive definite.
fn cholesky(mut matrix: MatMut<'_, f64>) -> bool {
    let scratch = factor::cholesky_in_place_scratch::<f64>(BLOCK, Par::Seq, Default::default());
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
            let len = rows.nrows().min(BLOCK / 2);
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
