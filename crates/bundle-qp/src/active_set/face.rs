//! The free variables, and the factorised curvature on the face of the simplex that they span.
//!
//! The first free variable is the anchor, `a`. The face's directions are `eᵢ − eₐ`, so the matrix
//! factorised is `Hᵢⱼ = Qᵢⱼ − Qᵢₐ − Qₐⱼ + Qₐₐ`, which is definite if the free columns are affinely
//! independent, however singular Q is.

use alloc::{vec, vec::Vec};
use core::array::from_fn;

use super::ldl::{LEAST_PIVOT, Ldl};
use super::ridge::Ridge;
use crate::Error;
use crate::kernels::{Lanes, Portable, Quad};
use crate::matrix::Matrix;
use crate::rounding::{Dip, ROUND_OFF};

/// A column whose pivot is below this share of its squared length depends on the free ones.
const DEPENDENCE: f64 = 1e-10;
/// The most that the round-off added to the diagonal may grow to, as a share of the entries.
const ROUGHEST: f64 = 1e-9;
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
    ridge: Ridge,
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
            ridge: Ridge::default(),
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

    pub(super) fn ridge(&self) -> Ridge {
        self.ridge
    }

    pub(super) fn drop_ridge(&mut self) {
        if !self.ridge.is_zero() {
            self.ridge = Ridge::default();
            self.clear();
        }
    }

    /// Empties the face, and lends its storage.
    pub(super) fn vacate(&mut self) -> &mut Ldl {
        self.clear();
        &mut self.factor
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
            if self.is_spoilt { (4.0 * self.precision).min(ROUGHEST) } else { f64::EPSILON };
        self.is_spoilt = false;
        self.unit = 1.0 / largest.max(f64::MIN_POSITIVE);
        self.longest_anchor = matrix.lengths[anchor];
        self.members.push(anchor);
        self.is_member[anchor] = true;
    }

    /// Frees `variables` in order. A dependent one enters if `are_needed`; otherwise only if it is
    /// the first, and then alone.
    #[inline]
    pub(super) fn extend(
        &mut self,
        matrix: &Matrix,
        variables: &[usize],
        are_needed: bool,
    ) -> Result<(), Dip> {
        let (mut rank, mut is_regular) = (0, true);
        while let Some(&variable) = variables.get(rank) {
            let rest = &variables[rank..];
            let is_worth_a_block =
                is_regular && rest.len() > 1 && rest.len() + self.factor.len() >= 4;
            let inserted = if is_worth_a_block { self.insert_block(matrix, rest) } else { 0 };
            if inserted == 0 {
                is_regular = self.insert(matrix, variable, are_needed || rank == 0)?;
                if !is_regular && !are_needed && rank == 0 {
                    break;
                }
            }
            rank += inserted.max(1);
        }
        Ok(())
    }

    /// Frees `variable`, and returns whether its column is independent of the free ones.
    ///
    /// A dependent column enters only if `force` is set. Its pivot is then at the level of
    /// round-off, so the next step runs along the null direction until a variable reaches a bound.
    pub(super) fn insert(
        &mut self,
        matrix: &Matrix,
        variable: usize,
        force: bool,
    ) -> Result<bool, Dip> {
        let (anchor, unit, len) = (self.members[0], self.unit, self.factor.len());
        let (own, anchors) = (matrix.row(variable), matrix.row(anchor));
        let difference = |other: usize| unit * own[other] - unit * anchors[other];
        let ridge = unit * self.ridge.of(matrix, variable);
        let at_anchor = difference(anchor) - unit * self.ridge.of(matrix, anchor);
        let row = self.members[1..].iter().map(|&other| difference(other) - at_anchor);
        let (size, round_off) = self.size_and_round_off(matrix, variable, len);
        let pivot =
            self.factor.eliminate(row, difference(variable) - at_anchor + ridge + round_off);
        if pivot < -ROUND_OFF * size {
            self.check_curvature(matrix, variable)?;
        }
        let independent = pivot > least_independent_pivot(size);
        if independent || force {
            self.is_spoilt |= pivot < 0.125 * round_off;
            self.factor.push(pivot.abs().max(round_off));
            self.members.push(variable);
            self.is_member[variable] = true;
        }
        Ok(independent)
    }

    /// Frees the first of `variables`, up to four, for as long as they are independent. Returns how
    /// many.
    #[inline(never)]
    fn insert_block(&mut self, matrix: &Matrix, variables: &[usize]) -> usize {
        let count = variables.len().min(4);
        let variables: [usize; 4] = from_fn(|k| variables[k.min(count - 1)]);
        let (anchor, unit, len) = (self.members[0], self.unit, self.factor.len());
        let anchors = matrix.row(anchor);
        let [a, b, c, d] = variables.map(|variable| matrix.row(variable));
        let size = anchors.len();
        let (a, b, c, d) = (&a[..size], &b[..size], &c[..size], &d[..size]);
        let difference = move |other: usize| -> Quad {
            let common = unit * anchors[other];
            [a[other], b[other], c[other], d[other]].map(|own| unit * own - common)
        };
        let ridge = unit * self.ridge.of(matrix, anchor);
        let at_anchor = difference(anchor).map(|entry| entry - ridge);
        let entries = move |other: usize| Portable.sub(difference(other), at_anchor);
        let (mut corner, mut floors) = (variables.map(entries), [0.0; 4]);
        for k in 0..4 {
            let (size, round_off) = self.size_and_round_off(matrix, variables[k], len + k);
            corner[k][k] += unit * self.ridge.of(matrix, variables[k]) + round_off;
            floors[k] = least_independent_pivot(size).max(round_off);
        }
        let columns = self.members[1..].iter().map(move |&other| entries(other));
        let pushed = self.factor.push_block(columns, corner, &floors[..count]);
        for &variable in &variables[..pushed] {
            self.members.push(variable);
            self.is_member[variable] = true;
        }
        pushed
    }

    /// A bound on a variable's diagonal entry, and the round-off of its pivot in this row. Adding
    /// that to the diagonal keeps the rounded matrix definite.
    fn size_and_round_off(&self, matrix: &Matrix, variable: usize, row: usize) -> (f64, f64) {
        let span = matrix.lengths[variable] + matrix.lengths[self.members[0]];
        let size = span * self.unit * span;
        (size, (2.0 + 0.25 * row as f64) * self.precision * size + LEAST_PIVOT)
    }

    /// A negative pivot may be amplified round-off: measure its direction against Q itself. A real
    /// dip raises the ridge, after which the face must be built anew.
    #[cold]
    fn check_curvature(&mut self, matrix: &Matrix, variable: usize) -> Result<(), Dip> {
        let others = &self.members[1..];
        let weights = self.factor.null_weights();
        let ends = [(variable, -1.0), (self.members[0], 1.0 - weights.iter().sum::<f64>())];
        let direction = others.iter().copied().zip(weights.iter().copied()).chain(ends);
        let (mut curvature, mut sum, mut squares, mut reach) = (0.0, 0.0, 0.0, 0.0);
        let (mut filled, mut weighted) = (0.0, 0.0);
        for (i, outer) in direction.clone() {
            let entries = matrix.row(i);
            curvature += outer
                * direction.clone().map(|(j, inner)| self.unit * entries[j] * inner).sum::<f64>();
            (sum, squares) = (sum + outer.abs(), squares + outer * outer);
            reach += outer.abs() * matrix.lengths[i];
            filled += outer * outer * self.ridge.of(matrix, i);
            weighted += outer * outer * Ridge::size_of(matrix, i);
        }
        // Entries that have underflowed have lost their digits.
        let filled = filled + f64::MIN_POSITIVE * sum * sum;
        let tolerated = self.unit * (ROUND_OFF * reach * reach + filled) + LEAST_PIVOT * squares;
        if curvature < -tolerated {
            let depth = -curvature / self.unit;
            self.ridge.raise(depth / squares, depth / weighted);
            let curvature = -depth / squares;
            return Err(Dip { index: variable, curvature, spread: sum * sum / squares });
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
            self.longest_anchor = self.longest_anchor.max(matrix.lengths[anchor]);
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

    /// Takes the gradient for the steps that follow, between which members may leave.
    #[inline]
    pub(super) fn set_gradient(&mut self, gradient: &[f64]) {
        let (at_anchor, unit) = (gradient[self.members[0]], self.unit);
        self.factor.set_right_side(
            self.members[1..].iter().map(|&member| (at_anchor - gradient[member]) * unit),
        );
    }

    /// The step, member by member, to the minimiser on the face's affine hull from a point whose
    /// gradient is `share` times the one given, up to a constant. An overflow empties the face.
    #[inline]
    pub(super) fn newton_step(&mut self, share: f64, step: &mut [f64]) -> bool {
        step[0] = -self.factor.solve(share, &mut step[1..]);
        if !step[0].is_finite() {
            self.clear();
            self.factor.wipe();
        }
        step[0].is_finite()
    }
}

fn least_independent_pivot(size: f64) -> f64 {
    DEPENDENCE * size + 2.0 * LEAST_PIVOT
}
