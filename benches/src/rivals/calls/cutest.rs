//! CUTEst problems, against SciPy's L-BFGS-B on the same functions.

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use serde_json::json;
use solvers::{Auto, NoPenalty, Prox, Stopping, try_from_fn};

use super::{cell, profile, summarize};
use crate::Options;
use crate::cutest::{self, Problem};
use crate::report::{Table, write_json};
use crate::rivals::case::ACCURACY;
use crate::rivals::python::Worker;

const MOST_CALLS: usize = 20_000;
/// A ratio of smaller counts says little.
const MANY_CALLS: usize = 20;

/// A count is null if the solver did not get there.
#[derive(Serialize)]
struct Row {
    problem: &'static str,
    variables: usize,
    is_convex: bool,
    is_bounded: bool,
    ours: Option<usize>,
    lbfgsb: Option<usize>,
    /// Until the default test of convergence passes.
    ours_in_all: Option<usize>,
}

impl Row {
    fn counts(&self) -> [usize; 2] {
        [self.ours, self.lbfgsb].map(|count| count.unwrap_or(MOST_CALLS))
    }
}

pub(super) fn run(options: &Options) -> Result<()> {
    let mut worker = Worker::new(&options.python, "lbfgsb_worker.py");
    let mut rows = Vec::new();
    for (problems, is_convex) in [(cutest::convex(), true), (cutest::nonconvex(), false)] {
        for problem in problems.iter().filter(|problem| options.selects(problem.name)) {
            eprintln!("{}", problem.name);
            rows.push(contest(problem, is_convex, &mut worker)?);
        }
    }
    if rows.is_empty() {
        return Ok(());
    }
    let mut table =
        Table::new(["problem", "variables", "default method", "L-BFGS-B", "ours, until converged"]);
    for row in &rows {
        let counts = [Some(row.variables), row.ours, row.lbfgsb, row.ours_in_all].map(cell);
        table.push([row.problem.into()].into_iter().chain(counts));
    }
    println!("\nOracle calls to 1e-8 of the optimum (-: over {MOST_CALLS})\n\n{table}");
    type Membership = fn(&Row) -> bool;
    let classes: [(_, Membership); 5] = [
        ("convex", |row| row.is_convex),
        ("convex, without bounds", |row| row.is_convex && !row.is_bounded),
        ("convex, with bounds", |row| row.is_convex && row.is_bounded),
        ("not convex", |row| !row.is_convex),
        ("where it takes 20 calls or more", |row| row.counts()[1] >= MANY_CALLS),
    ];
    for (name, is_member) in classes {
        let counts = rows.iter().filter(|row| is_member(row)).map(Row::counts);
        let ratios = counts.map(|[ours, theirs]| ours as f64 / theirs as f64);
        summarize(&format!("ours over L-BFGS-B, {name}"), ratios.collect());
    }
    let counts: Vec<_> = rows.iter().map(|row| [row.ours, row.lbfgsb]).collect();
    profile::draw(&options.out.join("profile.svg"), ["default method", "L-BFGS-B"], &counts)?;
    write_json(&options.out.join("cutest.json"), &rows)
}

/// The optimum is the least value that either finds, with all tests of convergence off. The error
/// is relative to at least 1.
fn contest(problem: &Problem, is_convex: bool, worker: &mut Worker) -> Result<Row> {
    let values = [ours(problem, 0.0).0, lbfgsb(problem, worker)?];
    let least = values.iter().flatten().copied().fold(f64::INFINITY, f64::min);
    let goal = least + ACCURACY * least.abs().max(1.0);
    let [ours_to_goal, lbfgsb] =
        values.map(|values| values.iter().position(|&value| value <= goal).map(|index| index + 1));
    let (values, is_converged) = ours(problem, 1e-9);
    Ok(Row {
        problem: problem.name,
        variables: problem.start.len(),
        is_convex,
        is_bounded: problem.bounds.is_some(),
        ours: ours_to_goal,
        lbfgsb,
        ours_in_all: is_converged.then_some(values.len()),
    })
}

/// The objective at each call, and whether the run converged.
fn ours(problem: &Problem, tolerance: f64) -> (Vec<f64>, bool) {
    let (bounds, mut values) = (problem.constraint(), Vec::new());
    let penalty = bounds.as_ref().map_or(&NoPenalty as &dyn Prox, |bounds| bounds);
    let oracle = try_from_fn(|x, gradient| {
        let value = problem.evaluate(x, gradient);
        values.push(value + penalty.value(x));
        if values.len() < MOST_CALLS { Ok(value) } else { Err(()) }
    });
    let method = Auto::new().stopping(Stopping::new().tolerance(tolerance));
    let result = method.solve(oracle, penalty, &problem.start);
    (values, result.is_ok_and(|report| report.is_converged()))
}

/// The worker asks for each point in turn, and for none once it is done.
#[derive(Deserialize)]
struct Query {
    x: Option<Vec<f64>>,
}

fn lbfgsb(problem: &Problem, worker: &mut Worker) -> Result<Vec<f64>> {
    let mut message = json!({"start": problem.start, "bounds": problem.bounds, "most": MOST_CALLS});
    let (mut values, mut gradient) = (Vec::new(), problem.start.clone());
    while let Some(x) = worker.ask::<Query>(&message)?.context("L-BFGS-B did not answer")?.x {
        let value = problem.evaluate(&x, &mut gradient);
        values.push(value);
        message = json!({"value": value, "gradient": gradient});
    }
    values.truncate(MOST_CALLS);
    Ok(values)
}
