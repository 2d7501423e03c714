//! Centring and measuring the columns, without changing the problem.

use design_matrix::{Design, Moments};
use estimate_core::vector;
use qd::Quad;

use super::places::nonzero;
use super::room;
use super::settings::Settings;
use crate::Error;
use crate::matrix::check_finite;

/// A column whose mean is this many standard deviations would lose digits to implicit centring.
pub(super) const LARGE_OFFSET: f64 = 100.0;

/// What the solver needs to know about the columns that it works on.
pub(super) struct Columns {
    /// The number of the user's columns.
    pub(super) width: usize,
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
        settings: &Settings,
    ) -> Result<(Self, Option<Design<'a>>), Error> {
        let (width, has_intercept) = (matrix.ncols(), settings.intercept);
        let mut moments = Moments::of_columns(matrix, weights);
        check_range(matrix, &moments)?;
        let mut kept = None;
        if let Some((packed, used)) = without_empty(matrix, &moments, settings) {
            (*matrix, moments) = (packed, used.iter().map(|&j| moments[j]).collect());
            kept = Some(used);
        }

        let plain = Self { width, kept, ..Self::of(&moments, total_weight, has_intercept) };
        let is_offset =
            |j: usize| moments[j].squares > LARGE_OFFSET * LARGE_OFFSET * plain.spreads[j];
        if !(0..moments.len()).any(is_offset) {
            return Ok((plain, None));
        }
        let mut shifts = entries_of_full_columns(matrix, weights);
        (0..shifts.len()).filter(|&j| !is_offset(j)).for_each(|j| shifts[j] = 0.0);
        Error::check_room(room::of_copy(matrix))?;
        let shifted = matrix.shifted(&shifts);
        let given = std::mem::replace(matrix, shifted);
        let moved = Self::of(&Moments::of_columns(matrix, weights), total_weight, has_intercept);
        Ok((Self { width, kept: plain.kept, shifts, ..moved }, Some(given)))
    }

    /// Columns that are all kept, and as they are.
    pub(super) fn of(moments: &[Moments], total_weight: f64, has_intercept: bool) -> Self {
        let mean = |column: &Moments| if has_intercept { column.sum / total_weight } else { 0.0 };
        let spread = |column: &Moments| (column.squares - column.sum * mean(column)).max(0.0);
        Self {
            total_weight,
            width: moments.len(),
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

    /// A coefficient for each of the user's columns, output after output.
    pub(super) fn spread_out(&self, mut coefficients: Vec<f64>) -> Vec<f64> {
        // Adding 0 turns −0 into 0.
        vector::update(&mut coefficients, [], |w, []| w + 0.0);
        let Some(kept) = &self.kept else { return coefficients };
        let mut all = vec![0.0; coefficients.len() / kept.len() * self.width];
        for (all, w) in all.chunks_mut(self.width).zip(coefficients.chunks(kept.len())) {
            nonzero(w).into_iter().for_each(|j| all[kept[j]] = w[j]);
        }
        all
    }

    /// The spread of a variable, which may be the intercept.
    pub(super) fn spread(&self, variable: usize) -> f64 {
        self.spreads.get(variable).copied().unwrap_or(self.total_weight)
    }

    /// The same for its norm.
    pub(super) fn norm(&self, variable: usize) -> f64 {
        self.norms.get(variable).copied().unwrap_or_else(|| self.total_weight.sqrt())
    }

    /// A bound on the norm of the terms of this point's predictions.
    pub(super) fn reach(&self, x: &[f64]) -> f64 {
        (0..x.len()).map(|j| x[j].abs() * self.norm(j)).sum()
    }

    /// The prediction, without the intercept, at the mean row.
    pub(super) fn at_mean(&self, coefficients: &[f64]) -> Quad {
        self.at_mean_of(coefficients, nonzero(coefficients).into_iter())
    }

    /// The same for coefficients that are 0 outside a set.
    pub(super) fn at_mean_of(&self, w: &[f64], set: impl Iterator<Item = usize>) -> Quad {
        prediction(w, set, |j| Quad::from(self.shifts[j]) + Quad::from(self.means[j]))
    }

    /// The same at the row of the shifts.
    pub(super) fn at_shifts(&self, coefficients: &[f64]) -> Quad {
        prediction(coefficients, nonzero(coefficients).into_iter(), |j| self.shifts[j].into())
    }

    /// The columns of a multinomial model's variables: these for each class, then any intercepts.
    pub(super) fn for_classes(&self, count: usize, is_centred: bool, has_intercept: bool) -> Self {
        fn repeat<T: Copy>(values: &[T], count: usize, last: T, intercepts: usize) -> Vec<T> {
            [values.repeat(count), vec![last; intercepts]].concat()
        }
        let (intercepts, total_weight) = (if has_intercept { count } else { 0 }, self.total_weight);
        let spread = |(&spread, norm): (&f64, &f64)| {
            if is_centred || spread == 0.0 { spread } else { norm * norm }
        };
        let spreads: Vec<f64> = self.spreads.iter().zip(&self.norms).map(spread).collect();
        let width = count * spreads.len() + intercepts;
        let fullest = self.entries.iter().copied().max().unwrap_or(0);
        Self {
            width,
            kept: None,
            shifts: vec![0.0; width],
            means: vec![0.0; width],
            spreads: repeat(&spreads, count, total_weight, intercepts),
            norms: repeat(&self.norms, count, total_weight.sqrt(), intercepts),
            entries: repeat(&self.entries, count, fullest, intercepts),
            total_weight,
        }
    }
}

fn prediction(w: &[f64], set: impl Iterator<Item = usize>, entry: impl Fn(usize) -> Quad) -> Quad {
    set.filter(|&j| w[j] != 0.0).fold(Quad::ZERO, |sum, j| sum + entry(j) * Quad::from(w[j]))
}

/// A copy of a sparse matrix whose columns are mostly empty, and the columns that it keeps.
pub(super) fn without_empty(
    matrix: &Design<'_>,
    moments: &[Moments],
    settings: &Settings,
) -> Option<(Design<'static>, Vec<usize>)> {
    let is_used = |&j: &usize| moments[j].entries > 0 || !settings.allows_zero(j);
    let used: Vec<usize> = (0..moments.len()).filter(is_used).collect();
    if used.is_empty() || 2 * used.len() >= moments.len() {
        return None;
    }
    Some((matrix.with_columns(&used)?, used))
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
