//! The result of a read, and the way back from it to the file's rows and columns.

use design_matrix::OwnedMatrix;

use crate::table::Columns;
use crate::{ReadError, names};

/// A matrix with its targets.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dataset {
    /// The features: sparse if the file is, and holds under a third of the entries.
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
    pub(crate) columns: Option<Columns>,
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

impl Dataset {
    /// The matrix's column, from 0, for a column of the file that is named as for a
    /// [`Reader`](crate::Reader). A file that is no table has only numbers, from 1.
    pub fn find_column(&self, name: &str) -> Result<usize, ReadError> {
        match &self.columns {
            Some(columns) => columns.find_feature(name),
            None => names::find(&[], self.matrix.shape().1, name),
        }
    }

    /// The place of a row of the matrix among the file's rows of data, skipped ones included. Both
    /// count from 0.
    pub fn row_in_file(&self, row: usize) -> usize {
        self.skipped.iter().fold(row, |row, &skipped| row.saturating_add((skipped <= row).into()))
    }
}
