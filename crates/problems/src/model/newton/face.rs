//! Exact minimisation of a quadratic over coefficients that stay on their pieces of the penalty.

use design_matrix::cholesky;
use estimate_core::vector;
use faer::linalg::cholesky::llt::update;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::reborrow::ReborrowMut;
use faer::{ColMut, Mat, Par};

use super::cost;
use crate::Error;
use crate::model::penalty::{Piece, Term, first_clipped_point, reached_end};
use crate::oracles::FitObjective;

/// The shares of the diagonal to add until the factorisation succeeds. With dependent columns the
/// step along a flat direction is then long but finite, and ends where a coefficient reaches a kink.
const RIDGES: [f64; 5] = [4e-15, 1e-13, 1e-11, 1e-8, 1e-4];

/// A new column is appended only if this share of its curvature is its own.
const INDEPENDENT: f64 = 1e-8;

/// With less than this share, round-off and the ridge make up much of a column's own curvature.
const SINGULAR: f64 = 1e-11;

/// A Cholesky factor of the Hessian on a support, kept up as the support changes.
pub(in crate::model) struct Face {
    /// A column that has left keeps its place, as a row and column of the identity.
    factor: Mat<f64>,
    /// The size reserved for the factor, each move of which costs as much as many updates.
    room: usize,
    /// The columns that have not left, in rising order, with their places in the factor.
    members: Vec<(usize, usize)>,
    /// Whether the last factorisation met a column with next to no curvature of its own.
    pub(super) is_singular: bool,
}

impl Default for Face {
    fn default() -> Self {
        Self { factor: Mat::new(), room: 0, members: Vec::new(), is_singular: false }
    }
}

impl Face {
    pub(super) fn forget(&mut self) {
        *self = Self::default();
    }

    fn place_of(&self, column: usize) -> Result<usize, usize> {
        self.members.binary_search_by_key(&column, |member| member.0)
    }

    /// The cost of updating the factor to these columns, given that of one column of the Hessian.
    pub(super) fn update_cost(&self, columns: &[usize], column_cost: f64) -> f64 {
        let kept = columns.iter().filter(|&&column| self.place_of(column).is_ok()).count();
        let (added, removed) = (columns.len() - kept, self.members.len() - kept);
        let size = self.factor.ncols() + added;
        if kept == 0 || 2 * size > 3 * columns.len() {
            return f64::INFINITY;
        }
        (added + removed) as f64 * cost::triangular_solve(size) + added as f64 * column_cost
    }

    /// Updates the factor to these columns. `hessian(k)` gives the Hessian's entries of the `k`th
    /// with each of them. Returns false if a new one depends on the others.
    pub(super) fn update(
        &mut self,
        columns: &[usize],
        mut hessian: impl FnMut(usize) -> Vec<f64>,
    ) -> bool {
        let leaving =
            self.members.iter().filter(|member| columns.binary_search(&member.0).is_err());
        for place in leaving.map(|member| member.1).collect::<Vec<_>>() {
            self.remove(place);
        }
        for (index, &column) in columns.iter().enumerate() {
            let Err(position) = self.place_of(column) else { continue };
            let (entries, size) = (hessian(index), self.factor.ncols());
            let mut row = vec![0.0; size];
            for (&other, &entry) in columns.iter().zip(&entries) {
                self.place_of(other).iter().for_each(|&member| row[self.members[member].1] = entry);
            }
            self.solve_lower(&mut row);
            let own = entries[index] - vector::dot(&row, &row);
            if own <= INDEPENDENT * entries[index] {
                return false;
            }
            row.push(own.sqrt());
            if size >= self.room {
                self.room = size + size / 4 + 16;
                self.factor.reserve(self.room, self.room);
            }
            self.factor.resize_with(
                size + 1,
                size + 1,
                |i, j| if i == size { row[j] } else { 0.0 },
            );
            self.members.insert(position, (column, size));
        }
        true
    }

    pub(in crate::model) fn factorize(
        &mut self,
        columns: &[usize],
        hessian: impl Fn() -> Mat<f64>,
    ) -> bool {
        self.forget();
        for ridge in RIDGES {
            let mut matrix = hessian();
            (0..columns.len()).for_each(|j| matrix[(j, j)] *= 1.0 + ridge);
            let diagonal = matrix.diagonal().column_vector().to_owned();
            if cholesky(matrix.as_mut()) {
                let is_singular = ridge > RIDGES[0]
                    || (0..columns.len()).any(|j| matrix[(j, j)].powi(2) < SINGULAR * diagonal[j]);
                let members = columns.iter().copied().zip(0..).collect();
                *self = Self { factor: matrix, room: 0, members, is_singular };
                return true;
            }
        }
        false
    }

    /// Moves `w` toward the minimiser, given the negative gradient `pull`. A coefficient that
    /// reaches an end of its piece stays there. Returns whether it arrived, and the cost.
    pub(super) fn minimize(
        &mut self,
        pull: Vec<f64>,
        w: &mut [f64],
        pieces: &[Piece],
    ) -> (bool, f64) {
        let size = self.factor.ncols();
        let places: Vec<usize> = self.members.iter().map(|member| member.1).collect();
        let spread = |values: &[f64]| {
            let mut spread = vec![0.0; size];
            places.iter().zip(values).for_each(|(&place, &value)| spread[place] = value);
            spread
        };
        let (mut pull, mut point) = (spread(&pull), spread(w));
        let mut ends = vec![Term::NONE.piece(0.0, 0.0); size];
        places.iter().zip(pieces).for_each(|(&place, &piece)| ends[place] = piece);
        let round_cost = 3.0 * cost::triangular_solve(size);
        let (mut step, mut rounds) = (vec![0.0; size], 0);
        let is_solved = loop {
            step.copy_from_slice(&pull);
            self.solve(&mut step);
            rounds += 1;
            let crossing = |j: usize| Some((j, reached_end(ends[j], point[j], step[j])?));
            let crossings = (0..size).filter_map(crossing);
            let share_of = |&(j, end): &(usize, f64)| (end - point[j]) / step[j];
            let Some(first) = crossings.clone().min_by(|a, b| share_of(a).total_cmp(&share_of(b)))
            else {
                vector::add_scaled(&mut point, 1.0, &step);
                break true;
            };
            let share = share_of(&first);
            let is_crowd = crossings.count() as f64 * round_cost > 2.0 * cost::factorization(size);
            if is_crowd
                && rounds % 16 == 1
                && let Some(clipped) = self.clip_many(&pull, &step, share, (&point, &ends))
            {
                point = clipped;
                break false;
            }
            vector::scale(&mut pull, 1.0 - share);
            for j in 0..size {
                let end = reached_end(ends[j], point[j], share * step[j]);
                if let Some(end) = if j == first.0 { Some(first.1) } else { end } {
                    (point[j], pull[j]) = (end, 0.0);
                    self.remove(j);
                } else {
                    point[j] += share * step[j];
                }
            }
        };
        w.iter_mut().zip(places).for_each(|(w, place)| *w = point[place]);
        (is_solved, f64::from(rounds) * round_cost)
    }

    /// Tries a longer step with every coefficient clipped to its piece, and returns its end if it gains
    /// more than stopping at the first crossing, which is at `first_share`.
    fn clip_many(
        &self,
        pull: &[f64],
        step: &[f64],
        first_share: f64,
        start: (&[f64], &[Piece]),
    ) -> Option<Vec<f64>> {
        let plain_gain = first_share * (1.0 - first_share / 2.0) * vector::dot(pull, step);
        let shares = [1.0, 0.5, 0.2, 0.05].into_iter().filter(|&share| share > first_share);
        first_clipped_point(start, step, shares, |clipped| {
            let bend =
                |j: usize| vector::dot(&self.factor.col_as_slice(j)[j..], &clipped[j..]).powi(2);
            vector::dot(pull, clipped) - (0..step.len()).map(bend).sum::<f64>() / 2.0 > plain_gain
        })
    }

    /// The least eigenvalue of the Hessian on a unit diagonal, roughly, by inverse iteration. No
    /// pivot need be nearly as small. `None` unless the factor has all these columns.
    pub(in crate::model) fn least_curvature(
        &self,
        mut columns: impl Iterator<Item = usize>,
    ) -> Option<f64> {
        if self.members.is_empty() || columns.any(|column| self.place_of(column).is_err()) {
            return None;
        }
        let size = self.factor.ncols();
        let mut roots = vec![0.0; size];
        for j in 0..size {
            let below = &self.factor.col_as_slice(j)[j..];
            vector::update(&mut roots[j..], [below], |sum, [entry]| sum + entry * entry);
        }
        vector::update(&mut roots, [], |sum, []| sum.sqrt());
        let mut direction: Vec<f64> = (1..=size).map(|j| (j as f64).sin()).collect();
        let mut growth = 1.0;
        for _ in 0..2 {
            let share = vector::dot(&direction, &direction).sqrt().recip();
            vector::update(&mut direction, [&roots], move |entry, [root]| share * entry * root);
            self.solve(&mut direction);
            vector::update(&mut direction, [&roots], |entry, [root]| entry * root);
            growth = vector::dot(&direction, &direction).sqrt();
        }
        Some(growth.recip())
    }

    fn solve_lower(&self, values: &mut [f64]) {
        solve_lower_triangular_in_place(
            self.factor.as_ref(),
            ColMut::from_slice_mut(values).as_mat_mut(),
            Par::Seq,
        );
    }

    pub(in crate::model) fn solve(&self, values: &mut [f64]) {
        self.solve_lower(values);
        solve_upper_triangular_in_place(
            self.factor.transpose(),
            ColMut::from_slice_mut(values).as_mat_mut(),
            Par::Seq,
        );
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
        self.members.retain(|member| member.1 != place);
    }
}

/// How far these columns are from dependent, on a scale up to 1.
pub(in crate::model) fn least_curvature_of(
    objective: &mut FitObjective<'_>,
    set: &[usize],
) -> Result<f64, Error> {
    if set.is_empty() {
        return Ok(1.0);
    }
    objective.sums.set_curvatures(1.0)?;
    let (gram, mut face) = (objective.gram(set)?, Face::default());
    face.factorize(set, || gram.matrix.clone());
    Ok(face.least_curvature(set.iter().copied()).unwrap_or(0.0))
}
