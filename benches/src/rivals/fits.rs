//! Our own time on many kinds of fit, to compare two builds by.

#[path = "../../../crates/problems/tests/common/mod.rs"]
mod tables;

use anyhow::{Result, ensure};
use problems::{Fit, LinearModel, Loss, OwnedMatrix};
use rand::Rng;
use serde::Serialize;

use super::case::Case;
use crate::Options;
use crate::measure::{geometric_mean, median, timed};
use crate::report::{Table, rounded, write_json};

/// The seconds over which a fit is repeated.
const BUDGET: f64 = 0.3;
/// Rows, columns, density, and the weight of a factor that the columns share.
const SHAPES: [(usize, usize, f64, f64); 4] =
    [(300, 1000, 1.0, 0.0), (600, 500, 1.0, 3.0), (1500, 3000, 0.01, 0.0), (100, 1500, 1.0, 1.0)];

#[derive(Serialize)]
struct Row {
    name: String,
    seconds: f64,
    steps: usize,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let mut rows = Vec::new();
    for case in Case::of_data(options)? {
        real(&case?, &mut rows)?;
    }
    for shape in SHAPES.into_iter().filter(|_| options.selects("random")) {
        random(shape, &mut rows)?;
    }
    let mut table = Table::new(["fit", "ms", "steps"]);
    rows.iter().for_each(|row| {
        table.push([&row.name, &rounded(1e3 * row.seconds), &row.steps.to_string()])
    });
    let mean = geometric_mean(rows.iter().map(|row| 1e3 * row.seconds));
    println!("\n{table}\nThe geometric mean is {} ms.", rounded(mean));
    write_json(&options.out.join("fits.json"), &rows)
}

/// The case as it is; with l1, also a path and a tenth of it; for regression, also a Huber loss.
fn real(case: &Case, rows: &mut Vec<Row>) -> Result<()> {
    let (name, l1, model) = (&case.settings.name, case.settings.l1, case.model());
    let (matrix, targets) = (&case.data.matrix, &case.data.targets[..]);
    rows.push(single(name.clone(), &model, matrix, targets)?);
    if l1 > 0.0 {
        rows.push(measure(format!("{name}, path"), || model.path(matrix, targets, 15, 0.02))?);
        rows.push(single(format!("{name}, low"), &model.clone().l1(l1 / 10.0), matrix, targets)?);
    }
    if case.data.loss == Loss::Squared {
        let size = targets.iter().map(|y| y.abs()).sum::<f64>() / targets.len() as f64;
        let huber =
            LinearModel::huber(0.1 * size).l1(0.2 * l1).l2(if l1 == 0.0 { 1e-3 } else { 0.0 });
        rows.push(single(format!("{name}, Huber"), &huber, matrix, targets)?);
    }
    Ok(())
}

fn random(
    (nrows, ncols, density, shared): (usize, usize, f64, f64),
    rows: &mut Vec<Row>,
) -> Result<()> {
    let rng = &mut tables::rng(1);
    let mut dense = tables::random_matrix(rng, nrows, ncols, density);
    for i in 0..nrows {
        let factor = shared * rng.random_range(-1.0..1.0);
        (0..ncols).for_each(|j| dense[(i, j)] = (dense[(i, j)] + factor) * (1 + j % 7) as f64);
    }
    let matrix = &tables::layouts(&dense)[if density < 1.0 { 2 } else { 0 }];
    for loss in tables::LOSSES {
        let (targets, model) = (tables::targets(rng, &dense, loss), LinearModel::new(loss));
        let l1 = 0.01 * model.largest_l1(matrix, &targets)?;
        for (penalty, model) in [("l1", model.clone().l1(l1)), ("l2", model.l2(10.0))] {
            rows.push(single(
                format!("random {nrows} x {ncols}, {loss:?}, {penalty}"),
                &model,
                matrix,
                &targets,
            )?);
        }
    }
    Ok(())
}

fn single(name: String, model: &LinearModel, matrix: &OwnedMatrix, targets: &[f64]) -> Result<Row> {
    measure(name, || model.fit(matrix, targets).map(|fit| vec![fit]))
}

fn measure(name: String, fit: impl Fn() -> Result<Vec<Fit>, problems::Error>) -> Result<Row> {
    eprintln!("{name}");
    let fits = fit()?;
    ensure!(fits.iter().all(Fit::is_converged), "{name} did not converge");
    let steps = fits.iter().map(|fit| fit.iterations).sum();
    Ok(Row { name, seconds: median(BUDGET, || timed(&fit).1), steps })
}
