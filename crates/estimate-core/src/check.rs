//! Checks of settings, for the constructors of penalties and oracles. Each takes the name that its
//! [`InputError`] will use.
//!
//! ```
//! let refusal = estimate_core::check::positive("the radius", -1.0).unwrap_err();
//! assert!(refusal.to_string().contains("the radius"));
//! ```

use crate::InputError;

/// Refuses a value unless its condition `holds`. The requirement completes "it must be …".
pub fn range(
    name: &'static str,
    value: f64,
    holds: bool,
    requirement: &'static str,
) -> Result<(), InputError> {
    if holds { Ok(()) } else { Err(InputError::OutOfRange { name, value, requirement }) }
}

/// Refuses all but a positive number in the normal range.
pub fn positive(name: &'static str, value: f64) -> Result<(), InputError> {
    range(name, value, value.is_normal() && value > 0.0, "positive and finite")
}

/// Refuses a negative number, NaN and infinity.
pub fn non_negative(name: &'static str, value: f64) -> Result<(), InputError> {
    range(name, value, value.is_finite() && value >= 0.0, "finite and not negative")
}

/// Refuses a length other than the one expected.
pub fn length(name: &'static str, found: usize, expected: usize) -> Result<(), InputError> {
    if found == expected { Ok(()) } else { Err(InputError::Dimension { name, expected, found }) }
}

/// Refuses NaN and infinity, and names the first such entry.
pub fn finite(name: &'static str, values: &[f64]) -> Result<(), InputError> {
    if crate::vector::all_finite(values) {
        return Ok(());
    }
    let index = values.iter().position(|value| !value.is_finite()).unwrap_or(0);
    Err(InputError::NotFinite { name, index })
}
