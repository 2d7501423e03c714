//! glmnet, adelie and glum.

use anyhow::Result;

use super::ladder::{Attempt, Ladder};
use crate::rivals::case::{Case, Settings};
use crate::rivals::packages::{Package, Packages, Solver, Task};

/// The penalties of a path down to the case's, by which glmnet's authors advise to reach it.
const STEPS: i32 = 10;
/// The least and the greatest limit on one run, in seconds.
const LIMITS: (f64, f64) = (0.5, 10.0);

pub(super) fn compete(packages: &mut Packages, case: &Case, ladder: &mut Ladder<'_>) -> Result<()> {
    let (Settings { l1, l2, .. }, data, model) = (&case.settings, &case.data, case.model());
    let solvers = packages.pose(data, model.settings(), &[(*l1, *l2)])?;
    let mut enter = |solver: &Solver, name: &str, penalties: &[(f64, f64)]| {
        packages.set_penalties(penalties)?;
        let limit = ladder.hopeless().clamp(LIMITS.0, LIMITS.1);
        ladder.climb_on(name, solver.package.tolerances(), |tolerance| {
            let time = packages.run(solver, Task::Path, tolerance, limit)?;
            let Some(seconds) = time.finished() else { return Ok(None) };
            let last = packages.fits(data)?(penalties.len() - 1);
            Ok(Some(Attempt { seconds, is_accurate: case.is_solved_by(&last) }))
        })
    };
    // glum leads on tall data, and the sooner the best is known, the sooner the rest are given up.
    let is_tall = data.rows.rows() > data.rows.cols();
    let (early, late): (Vec<_>, Vec<_>) =
        solvers.iter().partition(|solver| is_tall && solver.package == Package::Glum);
    early.iter().try_for_each(|solver| enter(solver, &solver.name, &[(*l1, *l2)]))?;
    if *l1 > 0.0 {
        let span = model.largest_l1(&data.matrix, &data.targets)? / l1;
        let factors = (0..STEPS).rev().map(|step| span.powf(f64::from(step) / f64::from(STEPS)));
        let path: Vec<_> = factors.map(|factor| (factor * l1, factor * l2)).collect();
        for solver in &solvers {
            if solver.package != Package::Glum && solver.name == solver.method() {
                enter(solver, &format!("{}, by a path", solver.name), &path)?;
            }
        }
    }
    late.iter().try_for_each(|solver| enter(solver, &solver.name, &[(*l1, *l2)]))
}

/// Our Python package, if it was asked for, on the case that `compete` has posed.
pub(super) fn enter_ours(
    packages: &mut Packages,
    case: &Case,
    ladder: &mut Ladder<'_>,
) -> Result<()> {
    let Some(ours) = packages.ours.clone() else { return Ok(()) };
    packages.set_penalties(&[(case.settings.l1, case.settings.l2)])?;
    ladder.climb_on(&ours.name, ours.package.tolerances(), |_| {
        let Some(seconds) = packages.run_ours(Task::Path)? else { return Ok(None) };
        let fit = packages.fits(&case.data)?(0);
        Ok(Some(Attempt { seconds, is_accurate: case.is_solved_by(&fit) }))
    })
}
