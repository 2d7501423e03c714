//! Timing ours, on all threads and on one, in turns with the peers that may be the fastest.

use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use super::ladder::{Entry, fastest, hopeless};
use crate::measure::{median_of, timed};
use crate::rivals::packages::{Packages, Task};
use crate::rivals::time::Time;

/// The seconds for further turns, after everyone's first.
const BUDGET: f64 = 3.0;
const MOST_TURNS: usize = 8;
/// A peer within this multiple of the fastest takes further turns.
const CONTENDER: f64 = 1.5;
/// Lets the last solver's threads stop spinning.
const PAUSE: Duration = Duration::from_millis(30);

#[derive(Serialize)]
pub(super) struct Contest {
    /// Ours on the default threads, and on one.
    pub(super) seconds: [f64; 2],
    /// Ours from Python, on the default threads.
    pub(super) python_seconds: Option<f64>,
    pub(super) peers: Vec<Entry>,
}

impl Contest {
    /// `first` is our first time on the default threads. The peers have had their first turn too.
    pub(super) fn hold(
        packages: &mut Packages,
        task: Task,
        mut peers: Vec<Entry>,
        first: f64,
        ours: impl Fn() -> Result<()> + Sync,
    ) -> Result<Self> {
        let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
        let time = || {
            std::thread::sleep(PAUSE);
            let (result, seconds) = timed(&ours);
            result.map(|()| seconds)
        };
        let mut own = [vec![first], vec![alone.install(time)?]];

        let mut from_python = Vec::from_iter(packages.run_ours(task)?);

        let limit = 2.0 * hopeless(&peers);
        let best = fastest(&peers).map_or(0.0, |peer| peer.time.at_least());
        let mut contenders: Vec<(&mut Entry, Vec<f64>)> = (peers.iter_mut())
            .filter_map(|peer| peer.time.finished().map(|seconds| (peer, vec![seconds])))
            .filter(|(_, samples)| samples[0] <= CONTENDER * best)
            .collect();
        let round: f64 = contenders.iter().map(|(_, all)| all).chain(&own).map(|all| all[0]).sum();
        for _ in 0..MOST_TURNS.min((BUDGET / round) as usize) {
            for (peer, samples) in &mut contenders {
                std::thread::sleep(PAUSE);
                samples.extend(packages.run(&peer.solver, task, peer.tolerance, limit)?.finished());
            }
            own[0].push(time()?);
            own[1].push(alone.install(time)?);
            from_python.extend(packages.run_ours(task)?);
        }
        for (peer, samples) in contenders {
            peer.time = Time::Seconds(median_of(samples));
        }
        let python_seconds = (!from_python.is_empty()).then(|| median_of(from_python));
        Ok(Self { seconds: own.map(median_of), python_seconds, peers })
    }

    pub(super) fn fastest(&self) -> Option<&Entry> {
        fastest(&self.peers)
    }

    pub(super) fn python_speed_up(&self) -> Option<f64> {
        Some(self.fastest()?.time.at_least() / self.python_seconds?)
    }

    /// On the default threads and on one. If no peer finished, these are lower bounds.
    pub(super) fn speed_ups(&self) -> Option<[f64; 2]> {
        self.fastest().map(|peer| self.seconds.map(|ours| peer.time.at_least() / ours))
    }
}
