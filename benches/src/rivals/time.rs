//! A solver's time, which may be only a bound.

use serde::Serialize;

use crate::measure::geometric_mean;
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

/// One line on the speed-ups over each case's fastest peer, if there are any.
pub(super) fn print_speed_ups(title: &str, speed_ups: impl Iterator<Item = f64>) {
    let all: Vec<f64> = speed_ups.collect();
    let Some(least) = all.iter().copied().reduce(f64::min) else { return };
    println!(
        "{title}: {} times the fastest peer's speed in geometric mean, {} at least; behind on {} of {}",
        rounded(geometric_mean(all.iter().copied())),
        rounded(least),
        all.iter().filter(|&&ratio| ratio < 1.0).count(),
        all.len(),
    );
}
