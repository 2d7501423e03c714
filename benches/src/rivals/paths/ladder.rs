//! Finding each peer's loosest tolerance at which its whole path is accurate.

use anyhow::Result;
use serde::Serialize;

use super::reference::{ACCURACY, Reference};
use crate::rivals::data::Data;
use crate::rivals::packages::{Packages, Solver, Task};
use crate::rivals::time::Time;

/// The limit on one path, in seconds.
const MOST_SECONDS: f64 = 15.0;

/// How a peer did at a path or a cross-validation.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Entry {
    #[serde(flatten)]
    pub(super) solver: Solver,
    /// The last that it was run at.
    pub(super) tolerance: f64,
    pub(super) time: Time,
}

/// The seconds after which a peer can no longer be the fastest, with room for the machine's drift
/// and for what it does on first use.
pub(super) fn hopeless(entries: &[Entry]) -> f64 {
    let finished = entries.iter().filter_map(|entry| entry.time.finished());
    1.25 * finished.fold(f64::INFINITY, f64::min) + 0.5
}

pub(super) fn climb(
    packages: &mut Packages,
    solvers: Vec<Solver>,
    data: &Data,
    reference: &Reference<'_>,
) -> Result<Vec<Entry>> {
    let mut entries: Vec<Entry> = Vec::new();
    for solver in solvers {
        let limit = hopeless(&entries).min(MOST_SECONDS);
        let sibling = entries.iter().rfind(|entry| entry.solver.method() == solver.method());
        let loosest = sibling.map_or(f64::INFINITY, |entry| entry.tolerance);
        let (mut tolerance, mut time) = (loosest, Time::Failed);
        for rung in solver.package.tolerances().filter(|&rung| rung <= loosest) {
            tolerance = rung;
            let run = packages.run(&solver, Task::Path, rung, limit)?;
            if run.finished().is_none() || reference.error(packages.fits(data)?)? <= ACCURACY {
                time = run;
                break;
            }
        }
        eprintln!("  {} at {tolerance:.0e}: {time}", solver.name);
        entries.push(Entry { solver, tolerance, time });
    }
    Ok(entries)
}
