//! The factor of a Hessian on the coefficients that no kink holds.

mod basis;
mod descent;
mod entry;
#[cfg(test)]
mod tests;

use design_matrix::cholesky;
use design_matrix::threads::for_each_block;
use estimate_core::vector;
use faer::linalg::cholesky::llt::update;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{ColMut, Mat, MatMut, Par};

pub(super) use self::basis::basis_and_rest;
pub(super) use self::entry::Entrant;
use super::cost;
use crate::Error;
use crate::oracles::FitObjective;

/// The shares of the diagonal to add until the factorisation succeeds. With dependent columns the
/// step along a flat direction is then long but finite, and ends where a coefficient reaches a kink.
const RIDGES: [f64; 5] = [4e-15, 1e-13, 1e-11, 1e-8, 1e-4];

/// A new column is appended only if this share of its curvature is its own.
const INDEPENDENT: f64 = 1e-8;

/// With less than this share, round-off and the ridge make up much of a column's own curvature.
const SINGULAR: f64 = 1e-11;

/// The multiply-adds of a solve with many columns that are worth a thread.
const SHARED_SOLVE: usize = 4_000_000;

/// A Cholesky factor of the Hessian on a support, kept up as the support changes.
pub(super) struct Face {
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

    /// The columns, in rising order.
    pub(super) fn columns(&self) -> impl ExactSizeIterator<Item = usize> {
        self.members.iter().map(|member| member.0)
    }

    /// Values of the columns, at their places in the factor.
    fn spread(&self, values: &[f64]) -> Vec<f64> {
        let mut spread = vec![0.0; self.factor.ncols()];
        self.members.iter().zip(values).for_each(|(member, &value)| spread[member.1] = value);
        spread
    }

    /// Multiplies values of the columns by the inverse of the Hessian.
    pub(super) fn solve_for_columns(&self, values: &mut [f64]) {
        let mut spread = self.spread(values);
        self.solve(&mut spread);
        values.iter_mut().zip(&self.members).for_each(|(value, member)| *value = spread[member.1]);
    }

    /// Makes room for a factor of this size.
    fn reserve(&mut self, size: usize) {
        if size > self.room {
            self.room = size + size / 4 + 16;
            self.factor.reserve(self.room, self.room);
        }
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
        self.remove(&leaving.map(|member| member.1).collect::<Vec<_>>());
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
            self.reserve(size + 1);
            self.factor.resize_with(
                size + 1,
                size + 1,
                |i, j| if i == size { row[j] } else { 0.0 },
            );
            self.members.insert(position, (column, size));
        }
        true
    }

    pub(super) fn factorize(&mut self, columns: &[usize], hessian: impl Fn() -> Mat<f64>) -> bool {
        self.forget();
        RIDGES.into_iter().any(|ridge| {
            let mut matrix = hessian();
            (0..columns.len()).for_each(|j| matrix[(j, j)] *= 1.0 + ridge);
            let is_factored = self.factorize_once(columns, matrix);
            self.is_singular |= is_factored && ridge > RIDGES[0];
            is_factored
        })
    }

    /// Returns whether this lower triangle is positive definite as it stands.
    pub(super) fn factorize_once(&mut self, columns: &[usize], mut matrix: Mat<f64>) -> bool {
        self.forget();
        let diagonal = matrix.diagonal().column_vector().to_owned();
        if !cholesky(matrix.as_mut()) {
            return false;
        }
        let is_singular =
            (0..columns.len()).any(|j| matrix[(j, j)].powi(2) < SINGULAR * diagonal[j]);
        let members = columns.iter().copied().zip(0..).collect();
        *self = Self { factor: matrix, room: 0, members, is_singular };
        true
    }

    /// Takes out those of these columns that are in.
    pub(super) fn release(&mut self, columns: &[usize]) {
        let members = columns.iter().filter_map(|&column| self.place_of(column).ok());
        self.remove(&members.map(|member| self.members[member].1).collect::<Vec<_>>());
    }

    /// The least eigenvalue of the Hessian on a unit diagonal, roughly, by inverse iteration. No
    /// pivot need be nearly as small. `None` unless the factor has all these columns.
    pub(super) fn least_curvature(&self, mut columns: impl Iterator<Item = usize>) -> Option<f64> {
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

    pub(super) fn solve(&self, values: &mut [f64]) {
        self.solve_lower(values);
        solve_upper_triangular_in_place(
            self.factor.transpose(),
            ColMut::from_slice_mut(values).as_mat_mut(),
            Par::Seq,
        );
    }

    fn solve_lower_many(&self, columns: MatMut<'_, f64>) {
        in_halves(columns, |half| {
            solve_lower_triangular_in_place(self.factor.as_ref(), half, Par::Seq)
        });
    }

    fn solve_upper_many(&self, columns: MatMut<'_, f64>) {
        in_halves(columns, |half| {
            solve_upper_triangular_in_place(self.factor.transpose(), half, Par::Seq)
        });
    }

    fn remove(&mut self, places: &[usize]) {
        let Some(&first) = places.iter().min() else { return };
        let (size, mut places) = (self.factor.ncols() - first, places.to_vec());
        places.sort_unstable();
        let mut columns = Mat::zeros(size, places.len());
        places.iter().for_each(|&place| self.factor.row_mut(place).subcols_mut(0, place).fill(0.0));
        for (k, &place) in places.iter().enumerate() {
            let own = &mut self.factor.col_as_slice_mut(place)[place..];
            columns.col_as_slice_mut(k)[place - first + 1..].copy_from_slice(&own[1..]);
            own.fill(0.0);
            own[0] = 1.0;
        }
        let mut weights = vec![1.0; places.len()];
        let weights = ColMut::from_slice_mut(&mut weights).as_diagonal_mut();
        let rest = self.factor.submatrix_mut(first, first, size, size);
        // Adding a positive term to a positive definite matrix cannot fail.
        let _ = update::rank_r_update_clobber(rest, columns.as_mut(), weights);
        self.members.retain(|member| places.binary_search(&member.1).is_err());
    }
}

/// Work on the columns of a solve, on two threads if it is large.
fn in_halves(columns: MatMut<'_, f64>, work: impl Fn(MatMut<'_, f64>) + Sync) {
    let (size, count) = columns.shape();
    if count < 8 || size * size * count < SHARED_SOLVE {
        return work(columns);
    }
    let (left, right) = columns.split_at_col_mut(count / 2);
    for_each_block([left, right].into_iter(), |half| {
        work(half);
        0.0
    });
}

/// How far these columns are from dependent, on a scale up to 1.
pub(super) fn least_curvature_of(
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
