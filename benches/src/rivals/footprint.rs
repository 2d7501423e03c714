//! The time and peak memory of a path and of its cross-validation, and their growth with the rows.

use std::path::Path;

use anyhow::{Result, ensure};
use problems::faer::Mat;
use problems::{Folds, Grid, LinearModel, Loss, OwnedMatrix, Status};
use serde::Serialize;

use super::data::{Data, seeded};
use super::paths::cases::PENALTIES;
use crate::allocator::with_peak;
use crate::measure::timed;
use crate::report::{Table, rounded, write_json};

type Shape = (usize, usize);

const GROWTH: usize = 10;
const FOLDS: usize = 10;
const SPARSE_SHAPE: Shape = (4000, 10_000);
const DRAWS_A_ROW: usize = 100;

/// The name, the storage, the loss, the smaller shape, and the last l1 over the first.
const CASES: [(&str, Storage, Loss, Shape, f64); 5] = [
    ("dense tall, squared", Storage::Dense, Loss::Squared, (5000, 100), 1e-4),
    ("dense tall, logistic", Storage::Dense, Loss::Logistic, (5000, 100), 1e-4),
    ("dense wide, squared", Storage::Dense, Loss::Squared, (100, 5000), 1e-2),
    ("sparse by columns, logistic", Storage::Columns, Loss::Logistic, SPARSE_SHAPE, 1e-2),
    ("sparse by rows, logistic", Storage::Rows, Loss::Logistic, SPARSE_SHAPE, 1e-2),
];

#[derive(Clone, Copy)]
enum Storage {
    Dense,
    Columns,
    Rows,
}

#[derive(Serialize)]
struct Row {
    case: &'static str,
    shape: Shape,
    matrix_bytes: usize,
    /// Of the path and of the cross-validation.
    costs: [Cost; 2],
}

#[derive(Serialize)]
struct Cost {
    seconds: f64,
    /// The matrix and the result count.
    peak_over_matrix: f64,
}

pub(super) fn run(out: &Path) -> Result<()> {
    let mut table = Table::new([
        "case",
        "shape",
        "matrix, MB",
        "path, ms",
        "growth",
        "peak over matrix",
        "cross-validation, ms",
        "growth",
        "peak over matrix",
    ]);
    let mut rows = Vec::new();
    // Each thread's first large matrix product reserves room that it keeps, whatever the data.
    let square = Mat::<f64>::identity(500, 500);
    rayon::broadcast(|_| &square * &square);
    drop(&square * &square);
    for (case, storage, loss, (nrows, ncols), ratio) in CASES {
        let at = |nrows| measure(case, &generate(storage, loss, (nrows, ncols)), ratio);
        let (small, large) = (at(nrows)?, at(GROWTH * nrows)?);
        table.push(cells(&small, None));
        table.push(cells(&large, Some(&small)));
        rows.extend([small, large]);
    }
    let threads = rayon::current_num_threads();
    print!("\nPaths of {PENALTIES} fits and {FOLDS} folds, on {threads} threads\n\n{table}");
    write_json(&out.join("footprint.json"), &rows)
}

fn generate(storage: Storage, loss: Loss, shape: Shape) -> Data {
    match storage {
        Storage::Dense => seeded::dense(loss, shape, 0.2),
        Storage::Rows => seeded::sparse(loss, shape, DRAWS_A_ROW, 3),
        Storage::Columns => {
            let data = seeded::sparse(loss, shape, DRAWS_A_ROW, 3);
            Data { matrix: OwnedMatrix::Sparse(data.rows.to_csc()), ..data }
        }
    }
}

fn measure(case: &'static str, data: &Data, ratio: f64) -> Result<Row> {
    let (Data { matrix, targets, .. }, shape) = (data, data.rows.shape());
    eprintln!("{case}, {} rows", shape.0);
    let matrix_bytes = match matrix {
        OwnedMatrix::Sparse(sparse) => 12 * sparse.nnz() + 8 * sparse.outer_dims(),
        _ => 8 * shape.0 * shape.1,
    };
    let cost = |work: &dyn Fn() -> Result<bool>| {
        let ((is_converged, seconds), peak) = with_peak(|| timed(work));
        ensure!(is_converged?, "{case} did not converge");
        Ok(Cost { seconds, peak_over_matrix: 1.0 + peak as f64 / matrix_bytes as f64 })
    };
    let (model, grid) = (LinearModel::new(data.loss), Grid::geometric(PENALTIES, ratio));
    let folds = Folds::shuffled(FOLDS, 0);
    let path = || Ok(model.fit_path(matrix, targets, &grid)?.fits().all(|fit| fit.is_converged()));
    let validate =
        || Ok(model.cross_validate(matrix, targets, &grid, &folds)?.status == Status::Converged);
    Ok(Row { case, shape, matrix_bytes, costs: [cost(&path)?, cost(&validate)?] })
}

fn cells(row: &Row, smaller: Option<&Row>) -> Vec<String> {
    let shape = format!("{} x {}", row.shape.0, row.shape.1);
    let mut cells = vec![row.case.into(), shape, rounded(row.matrix_bytes as f64 / 1e6)];
    for (index, cost) in row.costs.iter().enumerate() {
        let growth = smaller.map(|smaller| rounded(cost.seconds / smaller.costs[index].seconds));
        let peak = rounded(cost.peak_over_matrix);
        cells.extend([rounded(1e3 * cost.seconds), growth.unwrap_or("-".into()), peak]);
    }
    cells
}
