//! The free variables, and the factorised curvature on the face of the simplex that they span.
//!
//! The first free variable is the anchor, `a`. The face's directions are `eᵢ − eₐ`, so the matrix
//! factorised is `Hᵢⱼ = Qᵢⱼ − Qᵢₐ − Qₐⱼ + Qₐₐ`, which is definite if the free columns are affinely
//! independent, however singular Q is.

use alloc::{vec, vec::Vec};

use super::ldl::Ldl;
use crate::matrix::{DATA_TOLERANCE, Matrix};
use crate::{Error, kernels};

/// A column whose pivot is below this share of its squared length depends on the free ones.
const DEPENDENCE: f64 = 1e-10;
/// The least pivot, relative to the largest diagonal entry: it only keeps steps finite.
const LEAST_PIVOT: f64 = 1e-100;
/// Subtracting an anchor this many times longer than a column costs that column too many digits.
const ANCHOR_LENGTH_RATIO: f64 = 32.0;

#[derive(Clone, Debug)]
pub(super) struct Face {
    members: Vec<usize>,
    is_member: Vec<bool>,
    factor: Ldl,
    /// The factor is that of `unit · H`, with entries near 1 whatever the data's units.
    unit: f64,
    /// The longest anchor since the factor was last built from nothing.
    longest_anchor: f64,
    /// The precision assumed of the entries. It is lowered when a pivot shows them to be rougher.
    precision: f64,
    /// Whether a pivot had to be replaced, so that the factor is no longer that of H.
    is_spoilt: bool,
    row: Vec<f64>,
}

impl Face {
    pub(super) fn new(capacity: usize) -> Result<Self, Error> {
        Ok(Self {
            factor: Ldl::new(capacity)?,
            members: Vec::with_capacity(capacity),
            is_member: vec![false; capacity],
            unit: 1.0,
            longest_anchor: 0.0,
            precision: f64::EPSILON,
            is_spoilt: false,
            row: vec![0.0; capacity],
        })
    }

    pub(super) fn members(&self) -> &[usize] {
        &self.members
    }

    pub(super) fn contains(&self, variable: usize) -> bool {
        self.is_member[variable]
    }

    pub(super) fn clear(&mut self) {
        for variable in self.members.drain(..) {
            self.is_member[variable] = false;
        }
        self.factor.clear();
    }

    /// Whether the factor still resolves a free column of length `shortest`, in a matrix whose
    /// largest diagonal entry is `largest`.
    pub(super) fn resolves(&self, shortest: f64, largest: f64) -> bool {
        !self.members.is_empty()
            && !self.is_spoilt
            && self.longest_anchor <= ANCHOR_LENGTH_RATIO * shortest
            && (1e-20..1e20).contains(&(self.unit * largest))
    }

    /// Makes the face the single vertex `anchor`.
    pub(super) fn restart(&mut self, matrix: &Matrix, anchor: usize, largest: f64) {
        self.clear();
        self.precision =
            if self.is_spoilt { (4.0 * self.precision).min(DATA_TOLERANCE) } else { f64::EPSILON };
        self.is_spoilt = false;
        self.unit = 1.0 / largest.max(f64::MIN_POSITIVE);
        self.longest_anchor = matrix.lengths()[anchor];
        self.members.push(anchor);
        self.is_member[anchor] = true;
    }

    /// Frees `variable`, and returns whether its column is independent of the free ones.
    ///
    /// A dependent column enters only if `force` is set. Its pivot is then at the level of
    /// round-off, so the next step runs along the null direction until a variable reaches zero.
    pub(super) fn insert(
        &mut self,
        matrix: &Matrix,
        variable: usize,
        force: bool,
    ) -> Result<bool, Error> {
        let (anchor, unit, len) = (self.members[0], self.unit, self.factor.len());
        let (own, anchors) = (matrix.row(variable), matrix.row(anchor));
        let difference = |other: usize| unit * own[other] - unit * anchors[other];
        let at_anchor = difference(anchor);
        let row = &mut self.row[..len];
        for (entry, &other) in row.iter_mut().zip(&self.members[1..]) {
            *entry = difference(other) - at_anchor;
        }
        let span = matrix.lengths()[variable] + matrix.lengths()[anchor];
        let size = span * unit * span;
        // Adding the entries' round-off to the diagonal keeps the rounded matrix definite.
        let round_off = (2.0 + 0.25 * len as f64) * self.precision * size + LEAST_PIVOT;
        let pivot = self.factor.eliminate(row, difference(variable) - at_anchor + round_off);
        if pivot < -DATA_TOLERANCE * size {
            self.check_curvature(matrix, variable)?;
        }
        let independent = pivot > DEPENDENCE * size + 2.0 * LEAST_PIVOT;
        if independent || force {
            self.is_spoilt |= pivot < 0.125 * round_off;
            self.factor.push(&self.row[..len], pivot.abs().max(round_off));
            self.members.push(variable);
            self.is_member[variable] = true;
        }
        Ok(independent)
    }

    /// A negative pivot may be amplified round-off: measure its direction against Q itself.
    #[cold]
    fn check_curvature(&mut self, matrix: &Matrix, variable: usize) -> Result<(), Error> {
        let (row, others) = (&self.row[..self.factor.len()], &self.members[1..]);
        let weights = self.factor.null_weights(row);
        let ends = [(variable, -1.0), (self.members[0], 1.0 - weights.iter().sum::<f64>())];
        let direction = others.iter().copied().zip(weights.iter().copied()).chain(ends);
        let (mut curvature, mut norm) = (0.0, 0.0);
        for (i, outer) in direction.clone() {
            let entries = matrix.row(i);
            curvature += outer
                * direction.clone().map(|(j, inner)| self.unit * entries[j] * inner).sum::<f64>();
            norm += outer.abs();
        }
        if curvature < -DATA_TOLERANCE * (self.unit * matrix.largest_diagonal()) * norm * norm {
            return Err(Error::NegativeCurvature { index: variable });
        }
        Ok(())
    }

    pub(super) fn remove_at(&mut self, matrix: &Matrix, position: usize) {
        self.is_member[self.members.remove(position)] = false;
        if position > 0 {
            self.factor.remove(position - 1, 0.0);
        } else if let Some(&anchor) = self.members.first() {
            // The new anchor's row of L is (1, 0, …), so moving the origin there shifts one column.
            self.factor.remove(0, 1.0);
            self.longest_anchor = self.longest_anchor.max(matrix.lengths()[anchor]);
        }
    }

    /// Follows the removal of `variable`, which is not free, from the problem.
    pub(super) fn renumber(&mut self, variable: usize) {
        self.is_member[variable..].rotate_left(1);
        self.members
            .iter_mut()
            .filter(|member| **member > variable)
            .for_each(|member| *member -= 1);
    }

    /// Follows a multiplication of Q by `factor`.
    pub(super) fn scale(&mut self, factor: f64) {
        self.unit /= factor;
        self.longest_anchor *= libm::sqrt(factor);
    }

    /// The step, member by member, to the minimiser on the face's affine hull from a point whose
    /// gradient is `share · gradient`, up to a constant.
    pub(super) fn newton_step(&self, gradient: &[f64], share: f64, step: &mut [f64]) {
        let at_anchor = gradient[self.members[0]];
        let (first, rest) = step.split_at_mut(1);
        for (entry, &member) in rest.iter_mut().zip(&self.members[1..]) {
            *entry = (at_anchor - gradient[member]) * self.unit * share;
        }
        self.factor.solve(rest);
        first[0] = -rest.iter().sum::<f64>();
    }

    /// Factorises all of Q, with the tolerance added to its diagonal. Empties the face.
    pub(super) fn check_semidefinite(&mut self, matrix: &Matrix) -> Result<(), Error> {
        self.clear();
        let unit = 1.0 / matrix.largest_diagonal().max(f64::MIN_POSITIVE);
        for index in 0..matrix.lengths().len() {
            let (row, entries) = (&mut self.row[..index], matrix.row(index));
            row.fill(0.0);
            kernels::add_scaled(row, unit, entries);
            let pivot = self.factor.eliminate(row, unit * entries[index] + DATA_TOLERANCE);
            if pivot <= 0.0 {
                return Err(Error::NegativeCurvature { index });
            }
            self.factor.push(row, pivot);
        }
        Ok(())
    }
}
