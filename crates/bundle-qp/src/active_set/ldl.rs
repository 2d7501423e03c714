//! An `LDLᵀ` factorisation that gains and loses one row at a time.

use alloc::{vec, vec::Vec};

use crate::{Error, kernels};

#[derive(Clone, Debug)]
pub(super) struct Ldl {
    /// The columns of the unit lower triangle, `capacity` apart. Only entries below the diagonal
    /// are meaningful. It grows with use, so that a small support touches little memory.
    lower: Vec<f64>,
    pivots: Vec<f64>,
    capacity: usize,
    scratch: Vec<f64>,
}

impl Ldl {
    pub(super) fn new(capacity: usize) -> Result<Self, Error> {
        Ok(Self {
            lower: kernels::reserve(capacity, capacity)?,
            pivots: Vec::with_capacity(capacity),
            capacity,
            scratch: vec![0.0; capacity],
        })
    }

    pub(super) fn len(&self) -> usize {
        self.pivots.len()
    }

    pub(super) fn clear(&mut self) {
        self.pivots.clear();
    }

    /// Turns the off-diagonal part of a new row of the matrix into its row of `L`, and returns
    /// the pivot that it would have.
    pub(super) fn eliminate(&self, row: &mut [f64], diagonal: f64) -> f64 {
        self.solve_lower(row);
        let mut pivot = diagonal;
        for (entry, earlier_pivot) in row.iter_mut().zip(&self.pivots) {
            let ratio = *entry / earlier_pivot;
            pivot -= ratio * *entry;
            *entry = ratio;
        }
        pivot
    }

    /// Appends a row from `eliminate`, with a positive pivot.
    pub(super) fn push(&mut self, row: &[f64], pivot: f64) {
        let len = self.len();
        if self.lower.len() < (len + 1) * self.capacity {
            self.lower.resize((len + 1) * self.capacity, 0.0);
        }
        for (column, &entry) in row.iter().enumerate() {
            self.lower[column * self.capacity + len] = entry;
        }
        self.pivots.push(pivot);
    }

    /// Removes row and column `index`. What they explained of the later rows goes back into those
    /// as a positive rank-one update, which is stable. `shift` is first taken from the column.
    pub(super) fn remove(&mut self, index: usize, shift: f64) {
        let (len, stride) = (self.len(), self.capacity);
        let update = &mut self.scratch[..len];
        for (update, entry) in update.iter_mut().zip(&self.lower[index * stride..]).skip(index + 1)
        {
            *update = entry - shift;
        }
        for column in 0..index {
            self.lower[column * stride..].copy_within(index + 1..len, index);
        }
        let mut weight = self.pivots[index];
        for column in index + 1..len {
            let (lead, old_pivot) = (update[column], self.pivots[column]);
            let pivot = old_pivot + weight * lead * lead;
            let (kept, gained) = (old_pivot / pivot, weight * lead / pivot);
            weight *= kept;
            self.pivots[column - 1] = pivot;
            let (before, after) = self.lower.split_at_mut(column * stride);
            let moved = &mut before[(column - 1) * stride..][column..len - 1];
            let entries = after[column + 1..len].iter().zip(&mut update[column + 1..]);
            for (moved, (&entry, update)) in moved.iter_mut().zip(entries) {
                // This form does not cancel when a tiny pivot grows large.
                *moved = kept * entry + gained * *update;
                *update -= lead * entry;
            }
        }
        self.pivots.pop();
    }

    pub(super) fn solve(&self, vector: &mut [f64]) {
        self.solve_lower(vector);
        vector.iter_mut().zip(&self.pivots).for_each(|(entry, pivot)| *entry /= pivot);
        self.solve_upper(vector);
    }

    /// The combination of the earlier rows that comes nearest to a row from `eliminate`.
    pub(super) fn null_weights(&mut self, row: &[f64]) -> &[f64] {
        let mut weights = core::mem::take(&mut self.scratch);
        weights[..row.len()].copy_from_slice(row);
        self.solve_upper(&mut weights[..row.len()]);
        self.scratch = weights;
        &self.scratch[..row.len()]
    }

    fn solve_upper(&self, vector: &mut [f64]) {
        for column in (0..vector.len().saturating_sub(1)).rev() {
            let (head, tail) = vector.split_at_mut(column + 1);
            head[column] -= kernels::dot(tail, &self.lower[column * self.capacity + column + 1..]);
        }
    }

    fn solve_lower(&self, vector: &mut [f64]) {
        let len = vector.len();
        let column = |index: usize| &self.lower[index * self.capacity..][..len];
        let mut first = 0;
        while first + 4 <= len {
            let (a, b, c, d) =
                (column(first), column(first + 1), column(first + 2), column(first + 3));
            let (head, tail) = vector[first..].split_at_mut(4);
            head[1] -= a[first + 1] * head[0];
            head[2] = head[2] - a[first + 2] * head[0] - b[first + 2] * head[1];
            head[3] =
                head[3] - a[first + 3] * head[0] - b[first + 3] * head[1] - c[first + 3] * head[2];
            first += 4;
            let weights = [-head[0], -head[1], -head[2], -head[3]];
            kernels::add_four_scaled(
                tail,
                weights,
                [&a[first..], &b[first..], &c[first..], &d[first..]],
            );
        }
        for index in first..len {
            for row in index + 1..len {
                vector[row] -= self.lower[index * self.capacity + row] * vector[index];
            }
        }
    }
}
