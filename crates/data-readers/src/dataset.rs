//! The result of a read, and the way back from it to the file's rows and columns.

use std::ops::Range;

use design_matrix::OwnedMatrix;

use crate::{ReadError, Schema, names};

/// A matrix with its targets.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dataset {
    /// The features: sparse if under a third of the entries are in a sparse file, or in a table whose
    /// other entries are the zeros of its levels.
    pub matrix: OwnedMatrix,
    /// One target a row. Two classes are 1 for the positive label and 0 for the others. Many
    /// classes are indices into [`class_names`](Self::class_names).
    pub targets: Vec<f64>,
    /// The names of the matrix's columns, if the file is a table.
    pub names: Option<Vec<String>>,
    /// The name of the target's column, if it is one of a table.
    pub target_name: Option<String>,
    /// The label of the positive class, if the targets were made two classes.
    pub positive_label: Option<String>,
    /// The label that the target 0, 1, … stands for. It is empty if the targets are not classes,
    /// or if 0 stands for several labels.
    pub class_names: Vec<String>,
    /// The column of sample weights, if one was asked for.
    pub weights: Option<Vec<f64>>,
    /// The column of offsets, if one was asked for.
    pub offsets: Option<Vec<f64>>,
    /// Each row's index into [`fold_names`](Self::fold_names), if a column of folds was asked for.
    pub folds: Option<Vec<usize>>,
    /// The distinct values in the column of folds, sorted as many classes are.
    pub fold_names: Vec<String>,
    /// What was assumed or left out, in sentences for the user.
    pub notices: Vec<String>,
    /// The row and column of each entry that is a mean in place of a missing number.
    pub imputed: Vec<(usize, usize)>,
    /// How the file was read, for reading new rows the same way.
    pub schema: Schema,
    pub(crate) skipped: Vec<usize>,
}

/// A matrix without targets, such as the rows to predict.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Features {
    /// See [`Dataset::matrix`].
    pub matrix: OwnedMatrix,
    /// See [`Dataset::names`].
    pub names: Option<Vec<String>>,
    /// See [`Dataset::notices`].
    pub notices: Vec<String>,
}

/// Rows that were [read as an earlier file was](crate::Reader::read_like).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NewRows {
    /// The features, in the earlier file's columns.
    pub matrix: OwnedMatrix,
    /// The targets, if the file has them, as in [`Dataset::targets`]. That of a row is `None` if it or
    /// its weight is missing, or if the earlier file had no such class.
    pub targets: Option<Vec<Option<f64>>>,
    /// The weights, if both files have them.
    pub weights: Option<Vec<f64>>,
    /// The offsets, if the earlier file had them.
    pub offsets: Option<Vec<f64>>,
    /// The place of each row among the file's rows of data, skipped ones included, from 0.
    pub rows_in_file: Vec<usize>,
    /// See [`Dataset::notices`].
    pub notices: Vec<String>,
}

impl Dataset {
    /// The matrix's columns, from 0, for a column of the file that is named as for a
    /// [`Reader`](crate::Reader), or for one level as `column=level`. A file that is no table has only
    /// numbers, from 1.
    pub fn find_columns(&self, name: &str) -> Result<Range<usize>, ReadError> {
        let single = |column: usize| column..column + 1;
        let level = || {
            self.names
                .iter()
                .flatten()
                .position(|own| own == name.trim())
                .filter(|_| name.contains('='))
        };
        match self.schema.0.file.table() {
            Some(table) => {
                table.find_features(name).or_else(|error| level().map(single).ok_or(error))
            }
            None => names::find(&[""; 0], self.matrix.shape().1, name).map(single),
        }
    }

    /// The place of a row of the matrix among the file's rows of data, skipped ones included. Both
    /// count from 0.
    pub fn row_in_file(&self, row: usize) -> usize {
        self.skipped.iter().fold(row, |row, &skipped| row.saturating_add((skipped <= row).into()))
    }
}
