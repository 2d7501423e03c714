//! A factor kept triangular in a changing list of its columns, by plane rotations.

use estimate_core::vector;

use super::factor::Factor;

/// What the factorisation can tell from 0, as a share of the columns in a combination.
pub(super) const NOISE: f64 = 8.0 * f64::EPSILON;
/// A share of a combination that is clearly no round-off.
pub(super) const PART: f64 = 1e-3;

pub(super) struct Triangle<'a> {
    rows: Vec<Vec<f64>>,
    offsets: &'a [f64],
    pub(super) members: Vec<usize>,
}

/// A column as a combination of the members, and the rest of it.
pub(super) struct Combination {
    /// One for each member.
    pub(super) shares: Vec<f64>,
    /// The norm of the rest.
    pub(super) own: f64,
    /// The rest that the factorisation's round-off could make, and that of the columns as given.
    pub(super) noise: f64,
    pub(super) round_off: f64,
}

impl Combination {
    /// The rest over what round-off could make of it.
    pub(super) fn clearance(&self) -> f64 {
        self.own / (self.noise + self.round_off)
    }
}

impl<'a> Triangle<'a> {
    pub(super) fn new(factor: &'a Factor) -> Self {
        Self { rows: factor.rows.clone(), offsets: &factor.offsets, members: Vec::new() }
    }

    pub(super) fn express(&mut self, column: usize) -> Combination {
        let len = self.members.len();
        (len + 1..self.rows.len()).rev().for_each(|row| self.rotate(row, column));
        let mut shares: Vec<f64> = self.rows[..len].iter().map(|row| row[column]).collect();
        self.solve_upper(&mut shares);
        let terms = || shares.iter().zip(&self.members).chain([(&1.0, &column)]);
        Combination {
            own: self.rows[len][column].abs(),
            noise: NOISE * terms().map(|(share, _)| share.abs()).sum::<f64>(),
            round_off: f64::EPSILON
                * terms().map(|(share, &j)| share.abs() * self.offsets[j]).sum::<f64>(),
            shares,
        }
    }

    /// Adds the column that was last expressed. If it depends on the members, a step along their
    /// combination is then long but finite.
    pub(super) fn push(&mut self, column: usize, combination: &Combination) {
        let pivot = &mut self.rows[self.members.len()][column];
        *pivot = pivot.abs().max(combination.noise).copysign(*pivot);
        self.members.push(column);
    }

    pub(super) fn remove(&mut self, position: usize) {
        self.members.remove(position);
        (position..self.members.len()).for_each(|at| self.rotate(at + 1, self.members[at]));
    }

    /// Rotates a row's entry of a column into the row above.
    fn rotate(&mut self, row: usize, column: usize) {
        let [above, below] = &mut self.rows[row - 1..=row] else { return };
        if below[column] == 0.0 {
            return;
        }
        let length = above[column].hypot(below[column]);
        let (cos, sin) = (above[column] / length, below[column] / length);
        for (a, b) in above.iter_mut().zip(below.iter_mut()) {
            (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
        }
        below[column] = 0.0;
    }

    pub(super) fn solve_upper(&self, values: &mut [f64]) {
        let mut solved = vec![0.0; self.rows.len()];
        for ((row, &pivot), value) in self.rows.iter().zip(&self.members).zip(values).rev() {
            *value = (*value - vector::dot(row, &solved)) / row[pivot];
            solved[pivot] = *value;
        }
    }

    /// Newton's step on the members, as a change of all variables, and its squared norm in the Hessian.
    pub(super) fn newton_step(&self, slopes: &[f64]) -> (Vec<f64>, f64) {
        let (mut changes, mut step) = (self.newton(slopes).0, vec![0.0; slopes.len()]);
        let decrement = vector::dot(&changes, &changes);
        self.solve_upper(&mut changes);
        self.members.iter().zip(changes).for_each(|(&at, change)| step[at] = change);
        (step, decrement)
    }

    /// Newton's step on the members: its image, and what it does to every variable's slope.
    pub(super) fn newton(&self, slopes: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut image, mut effect) = (Vec::new(), vec![0.0; slopes.len()]);
        for (row, &member) in self.rows.iter().zip(&self.members) {
            let entry = (-slopes[member] - effect[member]) / row[member];
            vector::add_scaled(&mut effect, entry, row);
            image.push(entry);
        }
        (image, effect)
    }
}
