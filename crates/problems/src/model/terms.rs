//! From a model's factors, bounds and standardisation to the penalty's term for each column.

use design_matrix::Design;
use estimate_core::check;

use super::columns::Columns;
use super::penalty::{CoefficientPenalty, Term};
use super::precise::{self, Data, Spare};
use super::settings::Settings;
use crate::family::{Observed, Rows};
use crate::{Error, Loss};

impl Settings {
    pub(super) fn check_columns(&self, ncols: usize) -> Result<(), Error> {
        let lists = [
            ("the penalty factors", &self.penalty_factors),
            ("the lower bounds", &self.lower_bounds),
            ("the upper bounds", &self.upper_bounds),
        ];
        for (name, list) in lists {
            list.iter().try_for_each(|list| check::length(name, list.len(), ncols))?;
        }
        (0..if self.has_lists() { ncols } else { 0 }).try_for_each(|column| {
            let Term { l1: value, lower, upper, .. } = self.unit(column);
            if !(0.0..f64::INFINITY).contains(&value) {
                Err(Error::InvalidFactor { column, value })
            } else if lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY {
                Ok(())
            } else {
                Err(Error::CrossedBounds { column, lower, upper })
            }
        })
    }

    pub(super) fn has_bounds(&self) -> bool {
        self.non_negative || self.lower_bounds.is_some() || self.upper_bounds.is_some()
    }

    fn has_lists(&self) -> bool {
        self.penalty_factors.is_some() || self.lower_bounds.is_some() || self.upper_bounds.is_some()
    }

    /// A column's term for l1 and l2 of 1, before standardisation.
    fn unit(&self, column: usize) -> Term {
        let entry =
            |list: &Option<Vec<f64>>, or: f64| list.as_ref().map_or(or, |list| list[column]);
        let (factor, lower) =
            (entry(&self.penalty_factors, 1.0), entry(&self.lower_bounds, f64::NEG_INFINITY));
        let lower = if self.non_negative && lower < 0.0 { 0.0 } else { lower };
        Term { l1: factor, l2: factor, lower, upper: entry(&self.upper_bounds, f64::INFINITY) }
    }

    /// Whether an empty column can be left out of the fit, with the coefficient 0.
    pub(super) fn allows_zero(&self, column: usize) -> bool {
        self.unit(column).rest() == 0.0
    }

    /// The penalty on the solver's columns, with weights of 0.
    pub(super) fn penalty(
        &self,
        matrix: &Design<'_>,
        columns: &Columns,
        weights: &[f64],
    ) -> CoefficientPenalty {
        if !(self.has_lists() || self.standardize) {
            return CoefficientPenalty::alike(self.unit(0), matrix.ncols());
        }
        let variances = self.standardize.then(|| variances(matrix, weights, columns.total_weight));
        let unit = |j: usize| {
            let (unit, variance) =
                (self.unit(columns.original(j)), variances.as_ref().map_or(1.0, |v| v[j]));
            let scaled = Term { l1: unit.l1 * variance.sqrt(), l2: unit.l2 * variance, ..unit };
            // A constant column stays at rest. At 0 any factor will do, and 1 keeps it out of the way.
            match unit.rest() {
                _ if columns.spreads[j] > 0.0 => scaled,
                0.0 if scaled.is_free() => Term { l1: 1.0, l2: 1.0, ..unit },
                0.0 => scaled,
                rest => Term { lower: rest, upper: rest, ..scaled },
            }
        };
        CoefficientPenalty::of_each((0..matrix.ncols()).map(unit).collect())
    }
}

/// The weighted population variance of each column, in two passes so that an offset costs no digits.
fn variances(matrix: &Design<'_>, weights: &[f64], total_weight: f64) -> Vec<f64> {
    #[derive(Clone, Copy, Default)]
    struct Sums {
        rows: usize,
        weight: f64,
        /// The entries are taken relative to the first, so that a constant cancels exactly.
        first: f64,
        sum: f64,
        squares: f64,
    }
    let mut columns = vec![Sums::default(); matrix.ncols()];
    matrix.for_each_entry(|row, column, value| {
        let (sums, weight) = (&mut columns[column], weights[row]);
        if weight > 0.0 {
            sums.first = if sums.rows == 0 { value } else { sums.first };
            (sums.rows, sums.weight) = (sums.rows + 1, sums.weight + weight);
            sums.sum += weight * (value - sums.first);
        }
    });
    let rows = weights.iter().filter(|&&weight| weight > 0.0).count();
    let of_zeros =
        |sums: &Sums| if sums.rows == rows { 0.0 } else { (total_weight - sums.weight).max(0.0) };
    let above_first = |sums: &Sums| (sums.sum - of_zeros(sums) * sums.first) / total_weight;
    let means: Vec<f64> = columns.iter().map(above_first).collect();
    matrix.for_each_entry(|row, column, value| {
        if weights[row] > 0.0 {
            columns[column].squares +=
                weights[row] * (value - columns[column].first - means[column]).powi(2);
        }
    });
    let variance = |(sums, mean): (&Sums, &f64)| {
        (sums.squares + of_zeros(sums) * (sums.first + mean).powi(2)) / total_weight
    };
    columns.iter().zip(&means).map(variance).collect()
}

/// The spare ones among columns that nothing else would hold: a gap needs the rest to be independent.
/// The matrices are as given and as shifted.
pub(super) fn spare_columns(
    [matrix, shifted]: [&Design<'_>; 2],
    columns: &Columns,
    (weights, has_intercept): (&[f64], bool),
    is_loose: impl Fn(usize) -> bool,
) -> Spare {
    let set: Vec<usize> =
        (0..matrix.ncols()).filter(|&j| columns.spreads[j] > 0.0 && is_loose(j)).collect();
    if set.len() < 2 || set.len() > super::penalty::MOST_FREE {
        return Spare::default();
    }
    let data = Data {
        matrix,
        shifted,
        columns,
        family: &*Loss::Squared.family().expect("a loss of one output"),
        rows: Rows { targets: &[], weights },
        observed: Observed::default(),
        steepest: 1.0,
        penalty: &CoefficientPenalty::alike(Term::NONE, matrix.ncols()),
        has_intercept,
    };
    precise::spare_among(&data, &set)
}
