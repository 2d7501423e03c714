//! A borrowed matrix in any layout.

use std::ops::{Deref, Range};

use estimate_core::{InputError, check};
use faer::MatRef;
use sprs::{CsMatBase, SpIndex};

use crate::lines::{Columns, Lines, SparseLines, Stored, Value, typed};

/// A view of a dense or sparse matrix, stored by rows or by columns.
///
/// Values are `f64` or `f32`, and are borrowed unless a dense view is contiguous in neither
/// direction. Sparse indices of 32 or 64 bits are borrowed too. Arithmetic is in `f64`, so an `f32`
/// matrix gives the same bits as its widened copy.
#[derive(Clone, Debug)]
pub struct Design<'a> {
    pub(crate) lines: Lines<'a>,
    /// Whether the lines are rows.
    pub(crate) by_rows: bool,
}

impl<'a> From<MatRef<'a, f64>> for Design<'a> {
    fn from(matrix: MatRef<'a, f64>) -> Self {
        let (lines, by_rows) = Columns::of(matrix);
        Self { lines: Lines::Dense(Stored::Wide(lines)), by_rows }
    }
}

impl<'a> Design<'a> {
    /// Borrows a dense `f32` matrix. A second `From` would leave the type of `Mat::zeros` open.
    pub fn from_f32(matrix: MatRef<'a, f32>) -> Self {
        let (lines, by_rows) = Columns::of(matrix);
        Self { lines: Lines::Dense(Stored::Narrow(lines)), by_rows }
    }

    /// Borrows a sparse matrix, unless its indices or offsets are out of range.
    pub fn from_sparse<I: SpIndex + 'static, P: SpIndex>(
        matrix: &'a CsMatBase<
            f64,
            I,
            impl Deref<Target = [P]>,
            impl Deref<Target = [I]>,
            impl Deref<Target = [f64]>,
            P,
        >,
    ) -> Result<Self, InputError> {
        Self::of_sparse(matrix)
    }

    /// The same for `f32` values.
    pub fn from_sparse_f32<I: SpIndex + 'static, P: SpIndex>(
        matrix: &'a CsMatBase<
            f32,
            I,
            impl Deref<Target = [P]>,
            impl Deref<Target = [I]>,
            impl Deref<Target = [f32]>,
            P,
        >,
    ) -> Result<Self, InputError> {
        Self::of_sparse(matrix)
    }

    fn of_sparse<V: Value, I: SpIndex + 'static, P: SpIndex>(
        matrix: &'a CsMatBase<
            V,
            I,
            impl Deref<Target = [P]>,
            impl Deref<Target = [I]>,
            impl Deref<Target = [V]>,
            P,
        >,
    ) -> Result<Self, InputError> {
        let (width, longest) = (matrix.inner_dims(), matrix.inner_dims().max(matrix.outer_dims()));
        check::range(
            "a sparse dimension",
            longest as f64,
            u32::try_from(longest).is_ok(),
            "below 2^32",
        )?;
        let starts = starts(matrix.indptr().raw_storage())?;
        let values = V::array(matrix.data().into());
        let lines = SparseLines::new(starts, matrix.indices(), values, width)?;
        Ok(Self { lines: Lines::Sparse(lines), by_rows: matrix.is_csr() })
    }

    /// The same matrix, without a copy of anything that this one owns.
    pub fn view(&self) -> Design<'_> {
        let lines = match &self.lines {
            Lines::Dense(lines) => Lines::Dense(lines.part(0..lines.width())),
            Lines::Sparse(lines) => Lines::Sparse(lines.borrowed()),
        };
        Design { lines, by_rows: self.by_rows }
    }

    /// A view of these rows, if the matrix is dense.
    #[doc(hidden)]
    pub fn dense_rows(&self, rows: Range<usize>) -> Option<Design<'_>> {
        let Lines::Dense(lines) = &self.lines else { return None };
        let lines = if self.by_rows { lines.some(rows) } else { lines.part(rows) };
        Some(Design { lines: Lines::Dense(lines), by_rows: self.by_rows })
    }

    /// The number of rows.
    pub fn nrows(&self) -> usize {
        if self.by_rows { self.lines.count() } else { self.lines.width() }
    }

    /// The number of columns.
    pub fn ncols(&self) -> usize {
        if self.by_rows { self.lines.width() } else { self.lines.count() }
    }

    /// The number of stored entries.
    pub fn entries(&self) -> usize {
        self.lines.entries_before(self.lines.count())
    }

    /// Whether zeros are left out.
    pub fn is_sparse(&self) -> bool {
        matches!(self.lines, Lines::Sparse(_))
    }

    /// Whether the entries of a row lie together, and not those of a column.
    pub fn is_by_rows(&self) -> bool {
        self.by_rows
    }

    /// Copies a column of a dense matrix to `out`, from the row `first` on. Panics if the matrix is
    /// sparse.
    pub fn copy_dense_column(&self, column: usize, first: usize, out: &mut [f64]) {
        let Lines::Dense(lines) = &self.lines else { panic!("a dense matrix") };
        if self.by_rows {
            lines.copy_across(column, first, out);
        } else {
            lines.copy_along(column, first, out);
        }
    }

    /// Calls `visit(row, column, value)` for each stored entry.
    #[inline]
    pub fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let mut visit = |line, index, value| {
            if self.by_rows { visit(line, index, value) } else { visit(index, line, value) }
        };
        let (room, width) = (&mut Vec::new(), self.lines.width());
        for line in 0..self.lines.count() {
            match &self.lines {
                Lines::Dense(lines) => {
                    lines
                        .widened(line, 0..width, room)
                        .iter()
                        .enumerate()
                        .for_each(|(i, &value)| visit(line, i, value));
                }
                Lines::Sparse(lines) => {
                    lines.entries(line).for_each(|(i, value)| visit(line, i, value))
                }
            }
        }
    }

    /// The same for these rows alone.
    pub fn for_each_entry_in(&self, rows: Range<usize>, mut visit: impl FnMut(usize, usize, f64)) {
        let all = 0..self.ncols();
        let (lines, indices) = if self.by_rows { (rows, all) } else { (all, rows) };
        let room = &mut Vec::new();
        for line in lines {
            let visit = |(index, value)| {
                if self.by_rows { visit(line, index, value) } else { visit(index, line, value) }
            };
            match &self.lines {
                Lines::Dense(dense) => {
                    indices
                        .clone()
                        .zip(dense.widened(line, indices.clone(), room).iter().copied())
                        .for_each(visit);
                }
                Lines::Sparse(sparse) => {
                    sparse.entries(line).filter(|entry| indices.contains(&entry.0)).for_each(visit);
                }
            }
        }
    }

    /// The row and column of an entry that is NaN or infinite, if there is one.
    pub fn find_not_finite(&self) -> Option<(usize, usize)> {
        let is_finite = match &self.lines {
            Lines::Dense(lines) => lines.is_finite(),
            Lines::Sparse(lines) => lines.is_finite(),
        };
        let mut found = None;
        if !is_finite {
            self.for_each_entry(|row, column, value| {
                found = found.or((!value.is_finite()).then_some((row, column)))
            });
        }
        found
    }

    /// A copy with `shifts[j]` taken from each stored entry of column `j`. It is in `f64`, since
    /// `f32` would round the differences.
    pub fn shifted(&self, shifts: &[f64]) -> Design<'static> {
        let shift = |line: usize, index: usize| shifts[if self.by_rows { index } else { line }];
        let lines = match &self.lines {
            Lines::Dense(lines) => Lines::Dense(lines.shifted(shift)),
            Lines::Sparse(lines) => Lines::Sparse(typed!(lines, lines => lines.shifted(shift))),
        };
        Design { lines, by_rows: self.by_rows }
    }

    /// A copy of these columns, which must be in rising order, if the matrix is sparse.
    pub fn with_columns(&self, columns: &[usize]) -> Option<Design<'static>> {
        self.check_set(columns);
        let Lines::Sparse(lines) = &self.lines else { return None };
        let lines =
            if self.by_rows { lines.keep_indices(columns) } else { lines.keep_lines(columns) };
        Some(Design { lines: Lines::Sparse(lines), by_rows: self.by_rows })
    }

    pub(crate) fn check_set(&self, set: &[usize]) {
        let is_inside = set.last().is_none_or(|&last| last < self.ncols());
        assert!(
            is_inside && set.is_sorted_by(|a, b| a < b),
            "columns of the matrix, in rising order"
        );
    }

    /// A copy stored by columns, if the matrix is stored by rows.
    pub fn stored_by_columns(&self) -> Option<Design<'static>> {
        self.by_rows.then(|| match &self.lines {
            Lines::Sparse(rows) => {
                Design { lines: Lines::Sparse(rows.transposed()), by_rows: false }
            }
            Lines::Dense(_) => self.with_rows(&Vec::from_iter(0..self.nrows())),
        })
    }
}

/// Offsets counted from the first, which is not 0 in a view of some lines.
fn starts<P: SpIndex>(offsets: &[P]) -> Result<Vec<usize>, InputError> {
    let first = offsets.first().and_then(|first| first.try_index()).unwrap_or(0);
    let mut starts = Vec::with_capacity(offsets.len());
    for offset in offsets {
        let Some(start) = offset.try_index().and_then(|offset| offset.checked_sub(first)) else {
            let (value, requirement) =
                (offset.to_f64().unwrap_or(f64::NAN), "rising, and within the entries");
            return Err(InputError::OutOfRange { name: "a sparse offset", value, requirement });
        };
        starts.push(start);
    }
    Ok(starts)
}
