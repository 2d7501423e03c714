//! Centring and measuring the columns, without changing the problem.

use design_matrix::{Design, Moments};
use qd::Quad;

use crate::Error;
use crate::matrix::check_finite;

/// A column whose mean is this many standard deviations would lose digits to implicit centring.
const LARGE_OFFSET: f64 = 100.0;

/// What the solver needs to know about the columns that it works on.
pub(super) struct Columns {
    /// The user's index of each column, if empty ones were left out.
    pub(super) kept: Option<Vec<usize>>,
    /// What was taken from the stored entries of each column.
    pub(super) shifts: Vec<f64>,
    /// The weighted means after that, or zeros without an intercept.
    pub(super) means: Vec<f64>,
    /// The weighted sums of squares around the means.
    pub(super) spreads: Vec<f64>,
    /// The weighted norms, not centred.
    pub(super) norms: Vec<f64>,
    /// The numbers of stored entries.
    pub(super) entries: Vec<usize>,
    pub(super) total_weight: f64,
}

impl Columns {
    /// Measures the columns. It replaces the matrix by a copy if most columns are empty, or if an
    /// intercept is fitted and a column has a large offset. In that case it also returns the matrix
    /// with the entries as given.
    pub(super) fn prepare<'a>(
        matrix: &mut Design<'a>,
        weights: Option<&[f64]>,
        total_weight: f64,
        has_intercept: bool,
    ) -> Result<(Self, Option<Design<'a>>), Error> {
        let mut moments = Moments::of_columns(matrix, weights);
        check_range(matrix, &moments)?;
        let used: Vec<usize> = (0..moments.len()).filter(|&j| moments[j].entries > 0).collect();
        let mut kept = None;
        if !used.is_empty()
            && 2 * used.len() < moments.len()
            && let Some(packed) = matrix.with_columns(&used)
        {
            (*matrix, moments) = (packed, used.iter().map(|&j| moments[j]).collect());
            kept = Some(used);
        }

        let plain = Self { kept, ..Self::of(&moments, total_weight, has_intercept) };
        let is_offset =
            |j: usize| moments[j].squares > LARGE_OFFSET * LARGE_OFFSET * plain.spreads[j];
        if !(0..moments.len()).any(is_offset) {
            return Ok((plain, None));
        }
        let mut shifts = entries_of_full_columns(matrix, weights);
        (0..shifts.len()).filter(|&j| !is_offset(j)).for_each(|j| shifts[j] = 0.0);
        let shifted = matrix.shifted(&shifts);
        let given = std::mem::replace(matrix, shifted);
        let moved = Self::of(&Moments::of_columns(matrix, weights), total_weight, has_intercept);
        Ok((Self { kept: plain.kept, shifts, ..moved }, Some(given)))
    }

    /// Columns that are all kept, and as they are.
    pub(super) fn of(moments: &[Moments], total_weight: f64, has_intercept: bool) -> Self {
        let mean = |column: &Moments| if has_intercept { column.sum / total_weight } else { 0.0 };
        let spread = |column: &Moments| (column.squares - column.sum * mean(column)).max(0.0);
        Self {
            total_weight,
            kept: None,
            shifts: vec![0.0; moments.len()],
            means: moments.iter().map(mean).collect(),
            spreads: moments.iter().map(spread).collect(),
            norms: moments.iter().map(|column| column.squares.sqrt()).collect(),
            entries: moments.iter().map(|column| column.entries).collect(),
        }
    }

    /// The user's index of a column.
    pub(super) fn original(&self, column: usize) -> usize {
        self.kept.as_ref().map_or(column, |kept| kept[column])
    }

    /// The mean of a column as given, or 0 without an intercept.
    pub(super) fn centre(&self, column: usize) -> f64 {
        self.shifts[column] + self.means[column]
    }

    /// About the weighted norm of a column as given, and no less.
    pub(super) fn given_norm(&self, column: usize) -> f64 {
        self.norms[column] + self.shifts[column].abs() * self.total_weight.sqrt()
    }

    /// The prediction, without the intercept, at the mean row.
    pub(super) fn at_mean(&self, coefficients: &[f64]) -> Quad {
        let terms =
            self.shifts.iter().zip(&self.means).zip(coefficients).filter(|term| *term.1 != 0.0);
        terms.fold(Quad::ZERO, |sum, ((&shift, &mean), &w)| {
            sum + (Quad::from(shift) + Quad::from(mean)) * Quad::from(w)
        })
    }
}

fn check_range(matrix: &Design<'_>, moments: &[Moments]) -> Result<(), Error> {
    let is_sound =
        |column: &Moments| column.magnitudes == 0.0 || (1e-280..1e280).contains(&column.squares);
    match moments.iter().position(|column| !is_sound(column)) {
        Some(column) => check_finite(matrix).and(Err(Error::ColumnOutOfRange { column })),
        None => Ok(()),
    }
}

/// An entry of each column that is stored in every weighted row, and 0 for the others. Taking off
/// an entry, unlike the mean, leaves exact zeros in a constant column.
fn entries_of_full_columns(matrix: &Design<'_>, weights: Option<&[f64]>) -> Vec<f64> {
    let is_weighted = |row: usize| weights.is_none_or(|weights| weights[row] > 0.0);
    let mut columns = vec![(0, 0.0); matrix.ncols()];
    matrix.for_each_entry(|row, column, value| {
        if is_weighted(row) {
            columns[column] = (columns[column].0 + 1, value);
        }
    });
    let rows = (0..matrix.nrows()).filter(|&row| is_weighted(row)).count();
    columns.iter().map(|&(count, value)| if count == rows { value } else { 0.0 }).collect()
}
