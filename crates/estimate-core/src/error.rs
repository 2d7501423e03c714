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

/// The checks behind [`InputError`], shared with the crates above.
#[doc(hidden)]
pub mod check {
    use super::InputError;

    pub fn range(
        name: &'static str,
        value: f64,
        holds: bool,
        requirement: &'static str,
    ) -> Result<(), InputError> {
        if holds { Ok(()) } else { Err(InputError::OutOfRange { name, value, requirement }) }
    }

    pub fn positive(name: &'static str, value: f64) -> Result<(), InputError> {
        range(name, value, value.is_normal() && value > 0.0, "positive and finite")
    }

    pub fn non_negative(name: &'static str, value: f64) -> Result<(), InputError> {
        range(name, value, value.is_finite() && value >= 0.0, "finite and not negative")
    }

    pub fn length(name: &'static str, found: usize, expected: usize) -> Result<(), InputError> {
        if found == expected {
            Ok(())
        } else {
            Err(InputError::Dimension { name, expected, found })
        }
    }

    pub fn finite(name: &'static str, values: &[f64]) -> Result<(), InputError> {
        if crate::vector::all_finite(values) {
            return Ok(());
        }
        let index = values.iter().position(|value| !value.is_finite()).unwrap_or(0);
        Err(InputError::NotFinite { name, index })
    }
}
