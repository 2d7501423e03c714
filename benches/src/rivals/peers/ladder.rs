//! Finding each solver's loosest tolerance that is accurate enough, and timing it there.

use anyhow::Result;
use serde::Serialize;

use crate::measure::median;
use crate::report::rounded;

/// A solver that is still inaccurate at this multiple of the best time so far is given up.
const HOPELESS: f64 = 3.0;
/// So is one that is inaccurate after this many seconds.
const MOST_SECONDS: f64 = 20.0;
/// The seconds spent on repeating an accurate run.
const BUDGET: f64 = 0.5;

#[derive(Clone, Copy, Debug)]
pub(super) struct Attempt {
    pub(super) seconds: f64,
    pub(super) is_accurate: bool,
}

/// Null if the solver failed, or was given up as slower than the fastest.
#[derive(Debug, Serialize)]
pub(super) struct Timing {
    pub(super) solver: String,
    pub(super) seconds: Option<f64>,
    tolerance: Option<f64>,
}

#[derive(Default)]
pub(super) struct Ladder(Vec<Timing>);

impl Ladder {
    /// Tries the powers of ten from 10 down. An attempt is `None` if it could not finish.
    pub(super) fn climb(
        &mut self,
        solver: &str,
        mut attempt: impl FnMut(f64) -> Result<Option<Attempt>>,
    ) -> Result<()> {
        let best = self.0.iter().filter_map(|timing| timing.seconds).fold(f64::INFINITY, f64::min);
        let mut timing = Timing { solver: solver.into(), seconds: None, tolerance: None };
        for tolerance in (-1..=14).map(|power| 10f64.powi(-power)) {
            let Some(first) = attempt(tolerance)? else { break };
            if first.is_accurate {
                (timing.seconds, timing.tolerance) =
                    (Some(settle(first, || attempt(tolerance))?), Some(tolerance));
            }
            if first.is_accurate || first.seconds > (HOPELESS * best).clamp(0.1, MOST_SECONDS) {
                break;
            }
        }
        eprintln!(
            "  {solver}: {}",
            timing.seconds.map_or("-".into(), |seconds| rounded(1e3 * seconds) + " ms")
        );
        self.0.push(timing);
        Ok(())
    }

    pub(super) fn finish(self) -> Vec<Timing> {
        self.0
    }
}

/// The median time of repeats, if the first attempt was short enough to repeat.
pub(super) fn settle(
    first: Attempt,
    mut again: impl FnMut() -> Result<Option<Attempt>>,
) -> Result<f64> {
    if first.seconds > 4.0 * BUDGET {
        return Ok(first.seconds);
    }
    let mut outcome = Ok(());
    let seconds = median(BUDGET, || {
        let attempt = again().unwrap_or_else(|error| {
            outcome = Err(error);
            None
        });
        attempt.unwrap_or(first).seconds
    });
    outcome.map(|()| seconds)
}
