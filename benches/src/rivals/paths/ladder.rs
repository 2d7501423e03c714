//! Finding each peer's loosest tolerance at which its whole path is accurate.

use anyhow::Result;
use serde::Serialize;

use super::reference::Reference;
use crate::rivals::packages::{Packages, Solver, Task};
use crate::rivals::time::Time;

/// How a peer did at a path or a cross-validation.
#[derive(Clone, Debug, Serialize)]
pub(in crate::rivals) struct Entry {
    #[serde(flatten)]
    pub(in crate::rivals) solver: Solver,
    /// The last that it was run at.
    pub(in crate::rivals) tolerance: f64,
    pub(in crate::rivals) time: Time,
}

/// The seconds after which a peer can no longer be the fastest, with room for the machine's drift
/// and for what it does on first use.
pub(in crate::rivals) fn hopeless(entries: &[Entry]) -> f64 {
    let finished = entries.iter().filter_map(|entry| entry.time.finished());
    1.25 * finished.fold(f64::INFINITY, f64::min) + 0.5
}

/// No run takes more than `most_seconds`.
pub(in crate::rivals) fn climb(
    packages: &mut Packages,
    solvers: Vec<Solver>,
    reference: &Reference<'_>,
    most_seconds: f64,
) -> Result<Vec<Entry>> {
    let mut entries: Vec<Entry> = Vec::new();
    for solver in solvers {
        let limit = hopeless(&entries).min(most_seconds);
        let sibling = entries.iter().rfind(|entry| entry.solver.method() == solver.method());
        let loosest = sibling.map_or(f64::INFINITY, |entry| entry.tolerance);
        let (mut tolerance, mut time) = (loosest, Time::Failed);
        for rung in solver.package.tolerances().filter(|&rung| rung <= loosest) {
            tolerance = rung;
            let run = packages.run(&solver, Task::Path, rung, limit)?;
            if run.finished().is_none() || reference.is_met_by(packages.fits(reference.data)?)? {
                time = run;
                break;
            }
        }
        eprintln!("  {} at {tolerance:.0e}: {time}", solver.name);
        entries.push(Entry { solver, tolerance, time });
    }
    Ok(entries)
}

/// Of those that finished; or else of those that ran out of time.
pub(in crate::rivals) fn fastest(peers: &[Entry]) -> Option<&Entry> {
    let key = |peer: &Entry| (peer.time.finished().is_none(), peer.time.at_least());
    let timed = peers.iter().filter(|peer| peer.time.at_least().is_finite());
    timed.reduce(|a, b| if key(b) < key(a) { b } else { a })
}
