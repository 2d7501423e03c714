//! The stored matrix, and the checks on everything that enters it.

use alloc::vec::Vec;

use crate::{Error, kernels};

/// Asymmetry and negative curvature up to this share of the largest diagonal entry are taken for
/// round-off in the caller's data.
pub(crate) const DATA_TOLERANCE: f64 = 1e-9;

/// Rows compared with their mirrored columns at once, so that both stay in the cache.
const TILE: usize = 16;

/// An exactly symmetric matrix whose rows are `capacity` apart, so that it can grow in place.
#[derive(Clone, Debug)]
pub(crate) struct Matrix {
    entries: Vec<f64>,
    capacity: usize,
    /// `√Qᵢᵢ`: the length of vector `i` when Q is read as a Gram matrix.
    lengths: Vec<f64>,
    /// The lengths of a matrix that is still being checked.
    new_lengths: Vec<f64>,
}

impl Matrix {
    pub(crate) fn new(capacity: usize) -> Result<Self, Error> {
        Ok(Self {
            entries: kernels::reserve(capacity, capacity)?,
            capacity,
            lengths: Vec::with_capacity(capacity),
            new_lengths: Vec::with_capacity(capacity),
        })
    }

    pub(crate) fn capacity(&self) -> usize {
        self.capacity
    }

    pub(crate) fn lengths(&self) -> &[f64] {
        &self.lengths
    }

    pub(crate) fn row(&self, index: usize) -> &[f64] {
        &self.entries[index * self.capacity..][..self.lengths.len()]
    }

    pub(crate) fn largest_diagonal(&self) -> f64 {
        let longest = kernels::largest_magnitude(&self.lengths);
        (longest * longest).min(f64::MAX)
    }

    /// Replaces the matrix by the symmetric part of `q`, or leaves it alone if `q` is refused.
    pub(crate) fn load(&mut self, q: &[f64], size: usize) -> Result<(), Error> {
        self.new_lengths.clear();
        self.new_lengths.extend(q.iter().step_by(size + 1).map(|&entry| length(entry)));
        let slack = slack(kernels::largest_magnitude(&self.new_lengths));
        let exact = slack.is_finite() && is_symmetric_and_bounded(q, &self.new_lengths, slack);
        if !exact {
            diagnose(q, &self.new_lengths, slack)?;
        }
        core::mem::swap(&mut self.lengths, &mut self.new_lengths);
        self.entries.clear();
        if exact && size == self.capacity {
            self.entries.extend_from_slice(q);
            return Ok(());
        }
        for (index, row) in q.chunks_exact(size).enumerate() {
            if exact {
                self.entries.extend_from_slice(row);
            } else {
                let column = q[index..].iter().step_by(size);
                self.entries.extend(row.iter().zip(column).map(|(a, b)| 0.5 * a + 0.5 * b));
            }
            self.entries.resize((index + 1) * self.capacity, 0.0);
        }
        Ok(())
    }

    /// Sets row and column `index`, which may be one past the end, to the finite `column`.
    pub(crate) fn set_column(&mut self, index: usize, column: &[f64]) -> Result<(), Error> {
        let own_length = length(column[index]);
        let length_of =
            |other: usize| if other == index { own_length } else { self.lengths[other] };
        let slack = slack((0..column.len()).map(length_of).fold(0.0, f64::max));
        let mut entries = column.iter().enumerate();
        if !entries.all(|(other, entry)| entry.abs() <= own_length * length_of(other) + slack) {
            return Err(Error::NegativeCurvature { index });
        }
        self.lengths.resize(column.len(), 0.0);
        self.lengths[index] = own_length;
        self.entries.resize(column.len() * self.capacity, 0.0);
        self.entries[index * self.capacity..][..column.len()].copy_from_slice(column);
        for (row, &entry) in self.entries.chunks_exact_mut(self.capacity).zip(column) {
            row[index] = entry;
        }
        Ok(())
    }

    pub(crate) fn remove(&mut self, index: usize) {
        self.entries.drain(index * self.capacity..(index + 1) * self.capacity);
        for row in self.entries.chunks_exact_mut(self.capacity) {
            row.copy_within(index + 1..self.lengths.len(), index);
        }
        self.lengths.remove(index);
    }

    pub(crate) fn scale(&mut self, factor: f64) -> Result<(), Error> {
        if !(2.0 * (self.largest_diagonal() * factor)).is_finite() {
            return Err(Error::Overflow);
        }
        let size = self.lengths.len();
        for (index, own_length) in self.lengths.iter_mut().enumerate() {
            let row = &mut self.entries[index * self.capacity..][..size];
            row.iter_mut().for_each(|entry| *entry *= factor);
            *own_length = length(row[index]);
        }
        Ok(())
    }

    /// Adds `Qx` to `target`, reading only the rows of the `support` of `x`.
    pub(crate) fn add_product(&self, x: &[f64], support: &[usize], target: &mut [f64]) {
        let (groups, rest) = support.as_chunks::<4>();
        for group in groups {
            kernels::add_four_scaled(target, group.map(|i| x[i]), group.map(|i| self.row(i)));
        }
        for &index in rest {
            kernels::add_scaled(target, x[index], self.row(index));
        }
    }
}

fn length(diagonal: f64) -> f64 {
    libm::sqrt(diagonal.max(0.0))
}

fn slack(longest: f64) -> f64 {
    DATA_TOLERANCE * longest * longest
}

/// The common case in one pass without branches. A NaN fails both comparisons.
fn is_symmetric_and_bounded(q: &[f64], lengths: &[f64], slack: f64) -> bool {
    let size = lengths.len();
    let mut passed = true;
    for first in (0..size).step_by(TILE) {
        let end = size.min(first + TILE);
        for (row, &row_length) in lengths.iter().enumerate().skip(first) {
            for column in first..end.min(row + 1) {
                let entry = q[row * size + column];
                passed &= entry == q[column * size + row];
                passed &= entry.abs() - slack <= row_length * lengths[column];
            }
        }
    }
    passed
}

fn diagnose(q: &[f64], lengths: &[f64], slack: f64) -> Result<(), Error> {
    let size = lengths.len();
    if let Some(at) = q.iter().position(|entry| !entry.is_finite()) {
        return Err(Error::MatrixNotFinite { row: at / size, column: at % size });
    }
    let mut upper = (0..size).flat_map(|row| (row..size).map(move |column| (row, column)));
    let asymmetric = |&(i, j): &(usize, usize)| (q[i * size + j] - q[j * size + i]).abs() > slack;
    if let Some((row, column)) = upper.clone().find(asymmetric) {
        return Err(Error::Asymmetric { row, column });
    }
    match upper.find(|&(i, j)| q[i * size + j].abs() - slack > lengths[i] * lengths[j]) {
        Some((_, index)) => Err(Error::NegativeCurvature { index }),
        None => Ok(()),
    }
}
