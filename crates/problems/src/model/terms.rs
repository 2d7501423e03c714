//! From a model's factors, bounds and standardisation to the penalty's term for each column.

use design_matrix::Design;
use estimate_core::check;

use super::columns::Columns;
use super::penalty::{CoefficientPenalty, Term};
use super::precise::{self, Data, Spare};
use super::scatter::Scatter;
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
                Err(Error::BoundsCross { column, lower, upper })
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
        columns: &Columns,
        measure: impl FnOnce() -> Vec<Scatter>,
    ) -> CoefficientPenalty {
        if !(self.has_lists() || self.standardize) {
            return CoefficientPenalty::alike(self.unit(0), columns.spreads.len());
        }
        let scatters = self.standardize.then(measure);
        let unit = |j: usize| {
            let unit = self.unit(columns.original(j));
            let variance =
                scatters.as_ref().map_or(1.0, |all| all[j].squares / columns.total_weight);
            let scaled = Term { l1: unit.l1 * variance.sqrt(), l2: unit.l2 * variance, ..unit };
            // A constant column stays at rest. At 0 any factor will do, and 1 keeps it out of the way.
            match unit.rest() {
                _ if columns.spreads[j] > 0.0 => scaled,
                0.0 if scaled.is_free() => Term { l1: 1.0, l2: 1.0, ..unit },
                0.0 => scaled,
                rest => Term { lower: rest, upper: rest, ..scaled },
            }
        };
        CoefficientPenalty::of_each((0..columns.spreads.len()).map(unit).collect())
    }
}

/// The spare ones among columns that nothing else would hold: a gap needs the rest to be independent.
/// The matrices are as given and as shifted.
pub(super) fn spare_columns(
    [matrix, shifted]: [&Design<'_>; 2],
    columns: &Columns,
    (weights, has_intercept): (&[f64], bool),
    set: &[usize],
) -> Spare {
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
    precise::spare_among(&data, set)
}
