//! The library's errors and warnings in the file's terms: names, and rows counted from 1.

use problems::read::Dataset;
use problems::{Error, Fit, InputError};

use crate::Failure;
use crate::output::{number, printable};

/// The columns that a warning names.
const MOST_NAMED: usize = 12;
/// Enough to show a number as the user typed it.
const DIGITS: usize = 17;

pub(super) fn column_name(data: &Dataset, column: usize) -> String {
    let name = data.names.as_ref().and_then(|names| names.get(column));
    name.map_or_else(|| format!("column {}", column + 1), |name| printable(name))
}

/// With its class, if the fit has several.
pub(super) fn coefficient_name(fit: &Fit, data: &Dataset, index: usize) -> String {
    let ncols = data.matrix.shape().1;
    let class = fit.classes.get(index / ncols).and_then(|&class| class_name(data, class));
    let name = column_name(data, index % ncols);
    class.map_or_else(|| name.clone(), |class| format!("{name} ({})", printable(class)))
}

/// The label that a target stands for.
pub(super) fn class_name(data: &Dataset, target: f64) -> Option<&str> {
    data.class_names.get(target as usize).map(String::as_str)
}

/// The warning, with the names of the columns that it speaks of.
pub(super) fn warning(fit: &Fit, data: &Dataset) -> Option<String> {
    let (text, columns) = (fit.warning?, &fit.dependent_columns);
    let names: Vec<String> =
        columns.iter().take(MOST_NAMED).map(|&j| column_name(data, j)).collect();
    Some(match columns.len() {
        0 => text.to_string(),
        1..=MOST_NAMED => format!("{text} ({})", names.join(", ")),
        count => format!("{text} ({} and {} more)", names.join(", "), count - MOST_NAMED),
    })
}

pub(super) fn explain(error: &Error, data: &Dataset) -> Failure {
    let (name, exact) = (|column| column_name(data, column), |value| number(value, DIGITS));
    match *error {
        Error::UnsuitableMethod { method, reason, alternative } => {
            format!("--method {method} {reason}; use --method auto or --method {alternative}")
        }
        Error::ColumnOutOfRange { column } => format!(
            "the values of {} are too large or too small to square: rescale them",
            name(column)
        ),
        Error::EntryNotFinite { row, column } => {
            format!("{}: the value of {} is not finite", row_name(data, row), name(column))
        }
        Error::InvalidTarget { row, value, requirement } => {
            let (row, target) = (row_name(data, row), target_name(data));
            format!("{row}: {target} is {}, but must be {requirement}", exact(value))
        }
        Error::Input(InputError::OutOfRange { name: "a sample weight", value, .. }) => {
            let row = data.weights.iter().flatten().position(|&weight| weight == value);
            row.map_or(error.to_string(), |row| format!("{}: {error}", row_name(data, row)))
        }
        Error::Input(InputError::OutOfRange { name: "the number of folds", value, .. })
            if data.folds.is_none() =>
        {
            format!(
                "--cv K needs from 2 folds to one for each of the {} rows, not {value}",
                data.targets.len()
            )
        }
        Error::InvalidFactor { column, value } => format!(
            "the penalty factor of {} is {}, but must be finite and not negative",
            name(column),
            exact(value)
        ),
        Error::BoundsCross { column, lower, upper } => format!(
            "the bounds of {} cross: no coefficient is at least {} and at most {}",
            name(column),
            exact(lower),
            exact(upper)
        ),
        Error::TooManyClasses { count } => format!(
            "{} has {count} different values, too many to be classes\n  \
             --target COLUMN chooses another target",
            target_name(data)
        ),
        Error::MissingClass { fold, label } => format!(
            "all rows of {} are in {}, so the other folds cannot learn it\n  \
             a class needs rows in two folds: remove it, or join it to another",
            describe_class(data, label),
            fold_name(data, fold)
        ),
        Error::InFold { fold, ref cause } => {
            format!("without the rows of {}: {}", fold_name(data, fold), explain(cause, data))
        }
        _ => error.to_string(),
    }
}

fn row_name(data: &Dataset, row: usize) -> String {
    format!("data row {}", data.row_in_file(row) + 1)
}

fn target_name(data: &Dataset) -> String {
    let name = data.target_name.as_deref();
    name.map_or("the target".into(), |name| format!("the target ({})", printable(name)))
}

fn fold_name(data: &Dataset, fold: usize) -> String {
    let name = data.fold_names.get(fold);
    name.map_or_else(|| format!("fold {}", fold + 1), |name| format!("fold {name:?}"))
}

fn describe_class(data: &Dataset, target: f64) -> String {
    let positive = data.positive_label.as_deref().filter(|_| target == 1.0);
    let name = class_name(data, target).or(positive);
    name.map_or("the negative class".into(), |name| format!("the class {name:?}"))
}
