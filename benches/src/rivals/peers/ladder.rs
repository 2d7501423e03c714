//! Finding each solver's loosest tolerance that is accurate enough, and timing it there.

use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use crate::measure::{median, median_of};
use crate::report::rounded;

/// A solver that is still inaccurate at this multiple of the best time so far is given up.
const HOPELESS: f64 = 3.0;
/// So is one that is inaccurate after this many seconds.
const MOST_SECONDS: f64 = 20.0;
/// The turns that each of two solvers takes, since a machine's speed drifts.
const TURNS: usize = 7;
/// The seconds of a turn.
const TURN: f64 = 0.05;
/// Lets the other solver's threads stop spinning.
const PAUSE: Duration = Duration::from_millis(50);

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
    /// Our default settings, timed in turns with this solver.
    pub(super) our_seconds: Option<f64>,
    tolerance: Option<f64>,
}

pub(super) struct Ladder<'a> {
    ours: &'a dyn Fn() -> Result<Attempt>,
    timings: Vec<Timing>,
}

impl<'a> Ladder<'a> {
    pub(super) fn new(ours: &'a dyn Fn() -> Result<Attempt>) -> Self {
        Self { ours, timings: Vec::new() }
    }

    /// Tries the powers of ten from 10 down. An attempt is `None` if it could not finish.
    pub(super) fn climb(
        &mut self,
        solver: &str,
        attempt: impl FnMut(f64) -> Result<Option<Attempt>>,
    ) -> Result<()> {
        self.climb_on(solver, (-1..=14).map(|power| 10f64.powi(-power)), attempt)
    }

    /// The seconds from which a solver is far behind the best so far.
    pub(super) fn hopeless(&self) -> f64 {
        let finished = self.timings.iter().filter_map(|timing| timing.seconds);
        HOPELESS * finished.fold(f64::INFINITY, f64::min)
    }

    pub(super) fn climb_on(
        &mut self,
        solver: &str,
        tolerances: impl Iterator<Item = f64>,
        mut attempt: impl FnMut(f64) -> Result<Option<Attempt>>,
    ) -> Result<()> {
        let hopeless = self.hopeless();
        let mut timing =
            Timing { solver: solver.into(), seconds: None, our_seconds: None, tolerance: None };
        for tolerance in tolerances {
            let Some(first) = attempt(tolerance)? else { break };
            if first.is_accurate {
                let is_contender =
                    first.seconds < (2.0 * hopeless).min(1.0) || first.seconds < 0.01;
                let turns = if is_contender { TURNS } else { 1 };
                let [theirs, ours] = self.take_turns(turns, first, || attempt(tolerance))?;
                (timing.seconds, timing.our_seconds) = (Some(theirs), Some(ours));
                timing.tolerance = Some(tolerance);
            }
            if first.is_accurate || first.seconds > hopeless.clamp(0.1, MOST_SECONDS) {
                break;
            }
        }
        let time = timing.seconds.map_or("-".into(), |seconds| rounded(1e3 * seconds) + " ms");
        eprintln!("  {solver}: {time}");
        self.timings.push(timing);
        Ok(())
    }

    /// The median times of the other solver and of ours. With one turn, the first attempt stands.
    fn take_turns(
        &self,
        turns: usize,
        first: Attempt,
        mut again: impl FnMut() -> Result<Option<Attempt>>,
    ) -> Result<[f64; 2]> {
        let (mut theirs, mut ours) = (Vec::new(), Vec::new());
        for _ in 0..turns {
            theirs.push(match turns {
                1 => first.seconds,
                _ => turn(|| Ok(again()?.unwrap_or(first)))?,
            });
            ours.push(turn(self.ours)?);
        }
        Ok([theirs, ours].map(median_of))
    }

    pub(super) fn finish(self) -> Vec<Timing> {
        self.timings
    }
}

fn turn(mut attempt: impl FnMut() -> Result<Attempt>) -> Result<f64> {
    std::thread::sleep(PAUSE);
    let mut outcome = Ok(());
    let seconds = median(TURN, || {
        attempt().map_err(|error| outcome = Err(error)).map_or(f64::NAN, |attempt| attempt.seconds)
    });
    outcome.map(|()| seconds)
}
