//! Why a model or an oracle could not be built or fitted.

use estimate_core::InputError;

use crate::{Method, Status};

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
    /// All rows of a logistic or multinomial model are in one class.
    #[error("all rows are in one class, and a loss of classes needs two")]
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
    /// Under a log link, the offsets or the bounds put the means outside the range of `f64`.
    #[error(
        "the offsets or bounds put the means out of range: under a log link, an offset is a logarithm"
    )]
    MeansOutOfRange,
    /// A penalty factor is negative or not finite.
    #[error(
        "the penalty factor of column {column} (from 0) is {value:?}, but must be finite and at least 0"
    )]
    InvalidFactor {
        /// The column.
        column: usize,
        /// The factor.
        value: f64,
    },
    /// No number lies within a coefficient's bounds.
    #[error(
        "column {column} (from 0) has the lower bound {lower:?} and the upper bound {upper:?}, which no number meets"
    )]
    BoundsCross {
        /// The column.
        column: usize,
        /// Its lower bound, which a sign constraint raises to 0.
        lower: f64,
        /// Its upper bound.
        upper: f64,
    },
    /// A multinomial model has over 1000 labels, or too many for its rows and columns.
    #[error("there are {count} different labels, too many to be classes")]
    TooManyClasses {
        /// The number of labels.
        count: usize,
    },
    /// An oracle has one prediction for each row, and the multinomial loss needs several.
    #[error("the multinomial loss has several predictions for each row: fit it as a model")]
    SeveralOutputs,
    /// All rows of a class lie in one fold, so the fit that holds it out would not know the class.
    #[error(
        "fold {fold} holds every row with the label {label:?}, so the other folds lack that class"
    )]
    MissingClass {
        /// The fold.
        fold: usize,
        /// The class's label.
        label: f64,
    },
    /// The rows outside a fold, or those of a [split](crate::shards::Shard::splits), could not be fitted.
    #[error("without fold {fold}: {cause}")]
    InFold {
        /// The fold.
        fold: usize,
        /// Why.
        cause: Box<Error>,
    },
    /// The time limit or the observer ended a cross-validation before it had a score.
    #[error("the cross-validation was {} before two folds had a score", if *status == Status::TimeLimit { "out of time" } else { "interrupted" })]
    Unfinished {
        /// Which of the two.
        status: Status,
    },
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
    /// The system would not grant the memory that the work is expected to take.
    #[error("this needs about {} MB more memory, which the system does not grant", bytes >> 20)]
    #[non_exhaustive]
    OutOfMemory {
        /// The estimate.
        bytes: usize,
    },
    /// A row lies so far from the training rows that its prediction overflows.
    #[error("the prediction of row {row} (from 0) is past the range of double precision")]
    PredictionOutOfRange {
        /// The row.
        row: usize,
    },
    /// A model that is fitted on [shards](crate::shards) holds values of rows itself.
    #[error("the model has {name}, but each shard must hold those of its own rows")]
    RowsInModel {
        /// Which.
        name: &'static str,
    },
    /// Sums were added to those of another request or returned for one; or a message is damaged, or
    /// comes from another version of this crate.
    #[error("a request or its sums belong to another round or version, or are damaged")]
    ForeignMessage,
    /// A shard was left out of a round, or counted twice.
    #[error("a round has the sums of {found} rows, but the first had those of {expected}")]
    RowsChanged {
        /// The rows of the first round.
        expected: usize,
        /// Those of this one.
        found: usize,
    },
    /// The solver failed.
    #[error(transparent)]
    Solver(solvers::Error),
}

impl Error {
    /// An allocation that fails would abort the program.
    pub(crate) fn check_room(bytes: usize) -> Result<(), Self> {
        if design_matrix::has_room(bytes) { Ok(()) } else { Err(Self::OutOfMemory { bytes }) }
    }
}

impl From<solvers::Error> for Error {
    fn from(error: solvers::Error) -> Self {
        match error {
            solvers::Error::Input(error) => Self::Input(error),
            error => Self::Solver(error),
        }
    }
}
