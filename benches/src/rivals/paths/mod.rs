//! Time to a path whose every fit is within 1e-6 of its optimum, and to its cross-validation.

pub(super) mod cases;
mod contest;
mod folds;
pub(super) mod ladder;
pub(super) mod reference;
mod summary;

use anyhow::{Result, ensure};
use problems::{Folds, LinearModel, Loss, Status};
use serde::Serialize;

use self::cases::{PENALTIES, PathCase};
use self::contest::Contest;
use self::folds::FOLDS;
use self::reference::{ACCURACY, Reference, is_certified};
use super::packages::{Package, Packages, Task};
use crate::Options;
use crate::measure::timed;
use crate::report::write_json;

/// The limit on a peer's path.
const MOST_SECONDS: f64 = 15.0;

#[derive(Serialize)]
struct Row {
    case: &'static str,
    shape: (usize, usize),
    /// Whether every fit of ours, in the path and in the folds, converged with a gap.
    is_certified: bool,
    path: Contest,
    cross_validation: Contest,
    /// The most that a peer's held-out score differs from ours, relative to ours.
    score_difference: Option<f64>,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let all = [Package::Glmnet, Package::Adelie, Package::Sklearn, Package::Glum];
    let (mut packages, mut rows) = (Packages::new(options, &all)?, Vec::new());
    for case in PathCase::all(options) {
        let (row, seconds) = timed(|| compare(&case?, &mut packages));
        eprintln!("  the case took {seconds:.0} s");
        rows.push(row?);
        write_json(&options.out.join("paths.json"), &rows)?;
    }
    ensure!(!rows.is_empty(), "no case is selected");
    let title = format!("Paths of {PENALTIES} fits, each within {ACCURACY:e} of its optimum");
    summary::print(&title, &rows, |row| &row.path);
    let title = format!("Their cross-validation on {FOLDS} folds");
    summary::print(&title, &rows, |row| &row.cross_validation);

    println!();
    packages.absences.iter().for_each(|reason| println!("{reason}."));
    if let Some(most) = rows.iter().filter_map(|row| row.score_difference).max_by(f64::total_cmp) {
        println!("The peers' held-out scores are within {most:.0e} of ours.");
    }
    let unproven: Vec<_> =
        rows.iter().filter(|row| !row.is_certified).map(|row| row.case).collect();
    ensure!(unproven.is_empty(), "some of our fits have no proven gap in {}", unproven.join(", "));
    println!("Every fit of ours converged with a gap.");
    Ok(())
}

fn compare(case: &PathCase, packages: &mut Packages) -> Result<Row> {
    eprintln!("{} (ms)", case.name);
    let (data, grid, model) = (&case.data, case.grid(), LinearModel::new(case.data.loss));
    let fit_path = || anyhow::Ok(model.fit_path(&data.matrix, &data.targets, &grid)?);
    let ours = fit_path()?;
    let reference = Reference::new(data, ours.fits(), ours.penalties());
    let solvers = packages.pose(data, model.settings(), &reference.penalties)?;
    let peers = ladder::climb(packages, solvers, &reference, MOST_SECONDS)?;
    let first = timed(fit_path).1;
    let path = Contest::hold(packages, Task::Path, peers, first, || fit_path().map(drop))?;

    let folds = match data.loss {
        Loss::Logistic | Loss::Multinomial => Folds::stratified(FOLDS, 0),
        _ => Folds::shuffled(FOLDS, 0),
    };
    let validate =
        || anyhow::Ok(model.cross_validate(&data.matrix, &data.targets, &grid, &folds)?);
    let (chosen, first) = timed(validate);
    let chosen = chosen?;
    let (peers, score_difference) = folds::enter(packages, &path.peers, &chosen)?;
    let cross_validation =
        Contest::hold(packages, Task::CrossValidation, peers, first, || validate().map(drop))?;

    // A penalised fit converges only by its gap, so the status speaks for the folds' fits.
    let is_certified = reference.certified == PENALTIES
        && chosen.status == Status::Converged
        && chosen.path.fits().filter(is_certified).count() == PENALTIES;
    let shape = data.rows.shape();
    Ok(Row { case: case.name, shape, is_certified, path, cross_validation, score_difference })
}
