//! Refused input.

/// A setting or vector that cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum InputError {
    /// A number is outside its range.
    #[error("{name} is {value:?}, but must be {requirement}")]
    OutOfRange {
        /// The setting.
        name: &'static str,
        /// What was given.
        value: f64,
        /// The range, in words.
        requirement: &'static str,
    },
    /// Two lengths disagree.
    #[error("{name} has length {found}, but {expected} is needed")]
    Dimension {
        /// What has the wrong length.
        name: &'static str,
        /// The length that the rest of the problem implies.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// An entry is NaN or infinite.
    #[error("entry {index} of {name} is not finite")]
    NotFinite {
        /// The vector.
        name: &'static str,
        /// The entry, from 0.
        index: usize,
    },
    /// There is nothing in a vector or matrix.
    #[error("{name} is empty")]
    Empty {
        /// What is empty.
        name: &'static str,
    },
}
