//! Deblurring under exact total variation, against pyproximal's primal-dual method.

#[path = "../../../../crates/solvers/examples/deblur/scene.rs"]
mod scene;

use std::ops::ControlFlow;

use anyhow::{Context, Result};
use serde::Serialize;
use serde_json::json;
use solvers::penalties::Bounds;
use solvers::{AugmentedLagrangian, LinearMap, Oracle, Penalty, Progress, Stopping};

use self::scene::{PIXELS, RADIUS, SIDE, WEIGHT};
use super::cell;
use crate::Options;
use crate::report::{Table, write_json};
use crate::rivals::python::Worker;

const ERRORS: [f64; 5] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6];
/// The oracle calls of the run whose best point stands for the optimum.
const REFERENCE_CALLS: usize = 2500;
/// The rival's grid: its primal step, and the factor on the differences in its operator. The dual
/// step is the longest that converges.
const STEPS: [f64; 5] = [1.25, 2.5, 5.0, 10.0, 20.0];
const BALANCES: [f64; 6] = [0.15, 0.3, 0.6, 1.2, 2.4, 4.8];
const MOST_ITERATIONS: usize = 1500;

/// Products with the blur, the differences and their transposes.
#[derive(Serialize)]
struct Row {
    error: f64,
    ours: Option<usize>,
    primal_dual: Option<usize>,
    /// The rival's best step and balance for this error.
    steps: Option<[f64; 2]>,
}

pub(super) fn run(options: &Options) -> Result<()> {
    let seen = scene::blurred();
    let trace = ours(&seen)?;
    let least = trace.iter().map(|&(_, objective)| objective).fold(f64::INFINITY, f64::min);
    let goals = ERRORS.map(|error| least * (1.0 + error));
    let reached = |goal: f64| trace.iter().find(|at| at.1 <= goal).map(|at| at.0);
    let row = |(error, goal)| Row { error, ours: reached(goal), primal_dual: None, steps: None };
    let mut rows: Vec<Row> = ERRORS.into_iter().zip(goals).map(row).collect();

    let mut worker = Worker::new(&options.python, "deblur_worker.py");
    for (tau, balance) in STEPS.into_iter().flat_map(|tau| BALANCES.map(|balance| (tau, balance))) {
        eprintln!("deblur: step {tau}, balance {balance}");
        let request = json!({
            "seen": seen, "side": SIDE, "radius": RADIUS, "weight": WEIGHT, "goals": goals,
            "tau": tau, "balance": balance, "most": MOST_ITERATIONS,
        });
        let iterations: Vec<usize> = worker.ask(&request)?.context("pyproximal did not answer")?;
        for (row, products) in rows.iter_mut().zip(iterations.iter().map(|count| 4 * count)) {
            if row.primal_dual.is_none_or(|best| products < best) {
                (row.primal_dual, row.steps) = (Some(products), Some([tau, balance]));
            }
        }
    }
    let mut table = Table::new(["error", "ours", "primal-dual", "its best step and balance"]);
    for Row { error, ours, primal_dual, steps } in &rows {
        let steps = steps.map_or("-".into(), |[tau, balance]| format!("{tau}, {balance}"));
        table.push([format!("{error:e}"), cell(*ours), cell(*primal_dual), steps]);
    }
    println!("\nProducts to deblur a {SIDE} x {SIDE} picture\n\n{table}");
    write_json(&options.out.join("deblur.json"), &rows)
}

/// The products so far, set-up included, and the true objective, at each iteration.
fn ours(seen: &[f64]) -> Result<Vec<(usize, f64)>> {
    let (mut misfit, mut judge, variation) =
        (scene::misfit(seen), scene::differences(), scene::variation()?);
    let (mut gradient, mut image, mut trace) = (seen.to_vec(), vec![0.0; 2 * PIXELS], Vec::new());
    let (products, map) = (std::cell::Cell::new(0), std::cell::RefCell::new(scene::differences()));
    let counted = || {
        products.set(products.get() + 1);
        map.borrow_mut()
    };
    let differences = solvers::map_from_fns(
        judge.shape(),
        |x, out| counted().apply(x, out),
        |y, out| counted().apply_transpose(y, out),
    );
    let mut observer = |at: &Progress<'_>| {
        judge.apply(at.x, &mut image);
        let Ok(value) = misfit.evaluate(at.x, &mut gradient);
        trace.push((2 * at.oracle_calls + products.get(), value + variation.value(&image)));
        ControlFlow::Continue(())
    };
    let method =
        AugmentedLagrangian::new().stopping(Stopping::new().max_oracle_calls(REFERENCE_CALLS));
    let levels = Bounds::uniform(0.0, 1.0, PIXELS)?;
    method.solve_with(scene::misfit(seen), levels, differences, &variation, seen, &mut observer)?;
    Ok(trace)
}
