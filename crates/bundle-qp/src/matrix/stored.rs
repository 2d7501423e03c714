//! A workspace's own copy of the matrix.

use alloc::vec::Vec;

use super::inspect::deepest_dip;
use super::{Matrix, length};
use crate::rounding::Dip;
use crate::{Error, kernels};

/// An exactly symmetric matrix whose rows are `capacity` apart, so that it can grow in place.
#[derive(Clone, Debug)]
pub(crate) struct StoredMatrix {
    entries: Vec<f64>,
    capacity: usize,
    lengths: Vec<f64>,
    longest: f64,
}

impl StoredMatrix {
    pub(crate) fn new(capacity: usize) -> Result<Self, Error> {
        Ok(Self {
            entries: kernels::reserve(capacity, capacity)?,
            capacity,
            lengths: Vec::with_capacity(capacity),
            longest: 0.0,
        })
    }

    pub(crate) fn capacity(&self) -> usize {
        self.capacity
    }

    pub(crate) fn view(&self) -> Matrix<'_> {
        let Self { entries, capacity, lengths, longest } = self;
        Matrix { entries, stride: *capacity, lengths, longest: *longest }
    }

    /// Becomes the symmetric part of `matrix`.
    #[inline]
    pub(crate) fn load(&mut self, matrix: &Matrix, is_symmetric: bool) {
        self.lengths.clear();
        self.lengths.extend_from_slice(matrix.lengths);
        self.longest = matrix.longest;
        self.entries.clear();
        if is_symmetric && matrix.stride == self.capacity {
            return self.entries.extend_from_slice(matrix.entries);
        }
        for index in 0..matrix.lengths.len() {
            if is_symmetric {
                self.entries.extend_from_slice(matrix.row(index));
            } else {
                self.entries.extend(matrix.averaged_row(index));
            }
            self.entries.resize((index + 1) * self.capacity, 0.0);
        }
    }

    /// The negative curvature that [`set_column`](Self::set_column) would bring to any pair of
    /// variables, and the largest diagonal entry after it.
    pub(crate) fn inspect_column(&self, index: usize, column: &[f64]) -> (Option<Dip>, f64) {
        let others = self.lengths.iter().enumerate().filter(|(other, _)| *other != index);
        let longest =
            others.fold(length(column[index]), |longest, (_, &length)| longest.max(length));
        (deepest_dip(&self.view(), index, column), longest * longest)
    }

    /// Sets row and column `index`, which may be one past the end.
    pub(crate) fn set_column(&mut self, index: usize, column: &[f64]) {
        self.lengths.resize(column.len(), 0.0);
        self.lengths[index] = length(column[index]);
        self.longest = kernels::largest_magnitude(&self.lengths);
        self.entries.resize(column.len() * self.capacity, 0.0);
        self.entries[index * self.capacity..][..column.len()].copy_from_slice(column);
        for (row, &entry) in self.entries.chunks_exact_mut(self.capacity).zip(column) {
            row[index] = entry;
        }
    }

    pub(crate) fn remove(&mut self, index: usize) {
        self.entries.drain(index * self.capacity..(index + 1) * self.capacity);
        for row in self.entries.chunks_exact_mut(self.capacity) {
            row.copy_within(index + 1..self.lengths.len(), index);
        }
        self.lengths.remove(index);
        self.longest = kernels::largest_magnitude(&self.lengths);
    }

    pub(crate) fn scale(&mut self, factor: f64) -> Result<(), Error> {
        if !(2.0 * (self.view().largest_diagonal() * factor)).is_finite() {
            return Err(Error::Overflow);
        }
        let size = self.lengths.len();
        for (index, own_length) in self.lengths.iter_mut().enumerate() {
            let row = &mut self.entries[index * self.capacity..][..size];
            row.iter_mut().for_each(|entry| *entry *= factor);
            *own_length = length(row[index]);
        }
        self.longest = kernels::largest_magnitude(&self.lengths);
        Ok(())
    }
}
