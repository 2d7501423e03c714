//! A solver's time, which may be only a bound.

use serde::Serialize;

use crate::report::rounded;

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Time {
    Seconds(f64),
    /// It was not accurate after this many seconds.
    Over(f64),
    /// It gave an error, or was not accurate at any tolerance.
    Failed,
}

impl Time {
    pub(super) fn finished(self) -> Option<f64> {
        if let Self::Seconds(seconds) = self { Some(seconds) } else { None }
    }

    pub(super) fn at_least(self) -> f64 {
        if let Self::Seconds(seconds) | Self::Over(seconds) = self {
            seconds
        } else {
            f64::INFINITY
        }
    }
}

/// In milliseconds.
impl std::fmt::Display for Time {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Seconds(seconds) => write!(formatter, "{}", rounded(1e3 * seconds)),
            Self::Over(seconds) => write!(formatter, "> {}", rounded(1e3 * seconds)),
            Self::Failed => write!(formatter, "failed"),
        }
    }
}
