//! The peers' cross-validations, each at the tolerance that its path needed.

use anyhow::Result;
use problems::CrossValidation;

use super::ladder::{Entry, hopeless};
use crate::rivals::packages::{Package, Packages, Task};

pub(super) const FOLDS: usize = 10;
/// The limit on one cross-validation, in seconds.
const MOST_SECONDS: f64 = 60.0;

/// Also gives the most that a peer's score differs from ours, relative to ours.
pub(super) fn enter(
    packages: &mut Packages,
    paths: &[Entry],
    ours: &CrossValidation,
) -> Result<(Vec<Entry>, Option<f64>)> {
    packages.set_folds(&ours.folds)?;
    let mut hopes: Vec<(&Entry, f64)> =
        paths.iter().filter_map(|path| Some((path, hope(path)?))).collect();
    hopes.sort_by(|a, b| a.1.total_cmp(&b.1));
    let (mut entries, mut differences): (Vec<Entry>, _) = (Vec::new(), Vec::new());
    for (path, hope) in hopes {
        let limit = hopeless(&entries).min(MOST_SECONDS);
        let has_sibling = entries.iter().any(|entry| entry.solver.method() == path.solver.method());
        if has_sibling || (hope > limit && !entries.is_empty()) {
            continue;
        }
        let time = packages.run(&path.solver, Task::CrossValidation, path.tolerance, limit)?;
        eprintln!("  {}, cross-validation: {time}", path.solver.name);
        if time.finished().is_some() {
            let pairs = packages.scores()?.into_iter().zip(&ours.scores);
            differences.extend(pairs.map(|(theirs, ours)| (theirs / ours.score - 1.0).abs()));
        }
        entries.push(Entry { time, ..path.clone() });
    }
    Ok((entries, differences.into_iter().max_by(f64::total_cmp)))
}

/// The seconds that it may hope for. Only scikit-learn's driver runs folds at the same time.
fn hope(path: &Entry) -> Option<f64> {
    let is_parallel = path.solver.package == Package::Sklearn;
    let threads = if is_parallel { rayon::current_num_threads().min(FOLDS) } else { 1 };
    Some(path.time.finished()? * FOLDS as f64 / threads as f64)
}
