//! Why a model or an oracle could not be built or fitted.

use estimate_core::InputError;

use crate::Method;

/// A refused matrix, target or setting, or a solver's failure. Rows and columns count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or a vector was refused.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The matrix holds NaN or infinity.
    #[error("the matrix entry in row {row}, column {column} (from 0) is not finite")]
    EntryNotFinite {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
    },
    /// The squares of a column leave the range of `f64`.
    #[error("column {column} (from 0) has a norm outside 1e-140 to 1e140: rescale it")]
    ColumnOutOfRange {
        /// The column.
        column: usize,
    },
    /// The squares of the targets leave the range of `f64`.
    #[error("the targets have a spread outside 1e-140 to 1e140: rescale them")]
    TargetsOutOfRange,
    /// All rows of a logistic model are in one class.
    #[error("all rows are in one class, and the logistic loss needs two")]
    OneClass,
    /// There are more than two labels, and none was named as the positive one.
    #[error("there are more than two labels ({:?}, {:?}, {:?}, ...): name the positive one", labels[0], labels[1], labels[2])]
    ManyClasses {
        /// Three of the labels.
        labels: [f64; 3],
    },
    /// No row has the label that was named as positive.
    #[error("no row has the positive label {label:?}")]
    NoSuchLabel {
        /// The label.
        label: f64,
    },
    /// A target is outside the range of the loss, such as a negative count.
    #[error("the target in row {row} (from 0) is {value:?}, but this loss needs it {requirement}")]
    InvalidTarget {
        /// Its row.
        row: usize,
        /// The target.
        value: f64,
        /// The range, in words.
        requirement: &'static str,
    },
    /// Under a log link, no intercept fits targets that are all 0.
    #[error("all targets are 0, so no intercept is low enough to be optimal")]
    AllTargetsZero,
    /// The chosen method cannot serve this model.
    #[error("{method} {reason}; {alternative} can fit this model")]
    UnsuitableMethod {
        /// The chosen method.
        method: Method,
        /// What it lacks.
        reason: &'static str,
        /// One of the paper's methods that serves. [`Method::Auto`] always does.
        alternative: Method,
    },
    /// The equations of an affine set contradict each other.
    #[error("no point satisfies all the equations: row {row} (from 0) contradicts the others")]
    InconsistentEquations {
        /// The row that the nearest point misses most.
        row: usize,
    },
    /// A matrix could not be factored.
    #[error("the matrix is too large to factor as a dense one, or its factorisation failed")]
    NotFactored,
    /// The solver failed.
    #[error(transparent)]
    Solver(solvers::Error),
}

impl From<solvers::Error> for Error {
    fn from(error: solvers::Error) -> Self {
        match error {
            solvers::Error::Input(error) => Self::Input(error),
            error => Self::Solver(error),
        }
    }
}
