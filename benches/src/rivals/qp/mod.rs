//! `bundle-qp` against DAQP, Clarabel and the paper's inner scheme.

mod instances;

use anyhow::{Context, Result};
use bundle_qp::{Accelerated, Workspace};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, ZeroConeT};
use problems::synthetic::Kind;
use serde::{Deserialize, Serialize};
use serde_json::json;

use self::instances::Qp;
use super::python::Worker;
use crate::Options;
use crate::measure::{TURN, TURNS, median, median_of, timed};
use crate::report::{Table, rounded, write_json};

/// A solver's time for a whole sequence, and its solutions one after the other.
#[derive(Deserialize)]
struct Answer {
    seconds: f64,
    solutions: Vec<f64>,
}

#[derive(Serialize)]
struct Row {
    problem: String,
    solver: &'static str,
    seconds_a_qp: f64,
    time_over_ours: f64,
    worst_relative_gap: f64,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let mut problems =
        options.data.as_deref().map(instances::published).transpose()?.unwrap_or_default();
    problems.extend([instances::recorded(Kind::Spl)?, instances::recorded(Kind::Quad)?]);
    let mut daqp = Worker::start(&options.python, "daqp_worker.py")?;
    let (mut table, mut rows) = (
        Table::new(["problem", "solver", "µs a QP", "time over ours", "worst gap over scale"]),
        Vec::new(),
    );
    for (name, sequence) in &problems {
        eprintln!("{name}");
        let answers = contest(sequence, &mut daqp)?;
        for (solver, answer) in &answers {
            let solutions = answer.solutions.chunks(sequence[0].c.len());
            let row = Row {
                problem: name.clone(),
                solver,
                seconds_a_qp: answer.seconds / sequence.len() as f64,
                time_over_ours: answer.seconds / answers[0].1.seconds,
                worst_relative_gap: sequence
                    .iter()
                    .zip(solutions)
                    .map(|(qp, x)| qp.relative_gap(x))
                    .fold(0.0, f64::max),
            };
            let (time, ratio) = (rounded(1e6 * row.seconds_a_qp), rounded(row.time_over_ours));
            table.push([name, *solver, &time, &ratio, &format!("{:.0e}", row.worst_relative_gap)]);
            rows.push(row);
        }
    }
    print!("\n{table}");
    write_json(&options.out.join("qp.json"), &rows)
}

/// Each solver's answer, with the median time of its turns. Ours is first.
fn contest(sequence: &[Qp], daqp: &mut Worker) -> Result<[(&'static str, Answer); 4]> {
    let request = json!({ "problems": sequence, "budget": TURN });
    let mut round = || -> Result<_> {
        Ok([
            ("bundle-qp", ours(sequence)?),
            ("DAQP", daqp.ask(&request)?.context("DAQP took too long")?),
            ("Clarabel", repeat(sequence, clarabel)?),
            ("paper's scheme", fast_gradient(sequence)?),
        ])
    };
    // The first round warms up, and gives the solutions.
    let mut answers = round()?;
    let rounds = (0..TURNS).map(|_| round()).collect::<Result<Vec<_>>>()?;
    for (index, (_, answer)) in answers.iter_mut().enumerate() {
        answer.seconds = median_of(rounds.iter().map(|round| round[index].1.seconds).collect());
    }
    Ok(answers)
}

fn repeat(
    sequence: &[Qp],
    mut solve: impl FnMut(&Qp, &mut Vec<f64>) -> Result<()>,
) -> Result<Answer> {
    let (mut solutions, mut outcome) = (Vec::new(), Ok(()));
    let seconds = median(TURN, || {
        solutions.clear();
        timed(|| outcome = sequence.iter().try_for_each(|qp| solve(qp, &mut solutions))).1
    });
    outcome.map(|()| Answer { seconds, solutions })
}

/// A single QP is solved from nothing, allocation included; a sequence in one workspace.
fn ours(sequence: &[Qp]) -> Result<Answer> {
    let mut workspace = Workspace::new(sequence[0].c.len())?;
    repeat(sequence, |qp, solutions| {
        if sequence.len() == 1 {
            solutions.extend(bundle_qp::solve(&qp.q, &qp.c)?.x);
        } else {
            if qp.is_new {
                workspace.set_problem(&qp.q, &qp.c)
            } else {
                workspace.set_linear(&qp.c)
            }?;
            solutions.extend(&workspace.solve()?.x);
        }
        Ok(())
    })
}

fn fast_gradient(sequence: &[Qp]) -> Result<Answer> {
    let mut solver = Accelerated::new(sequence[0].c.len())?;
    solver.set_max_iterations(100);
    solver.set_tolerance(0.0)?;
    solver.set_absolute_tolerance(1e-12)?;
    solver.set_restart(false);
    repeat(sequence, |qp, solutions| {
        solver.set_start(&qp.start)?;
        solutions.extend(&solver.solve(|x, out| qp.multiply(x, out), &qp.c)?.x);
        Ok(())
    })
}

/// Its tolerances are absolute, so it gets data of unit scale.
fn clarabel(qp: &Qp, solutions: &mut Vec<f64>) -> Result<()> {
    let (size, scale) = (qp.c.len(), qp.scale());
    let upper = || (0..size).flat_map(|j| (0..=j).map(move |i| (i, j)));
    let starts = (0..=size).map(|j| j * (j + 1) / 2).collect();
    let values = upper().map(|(i, j)| qp.q[j * size + i] / scale).collect();
    let q = CscMatrix::new(size, size, starts, upper().map(|(i, _)| i).collect(), values);
    let (starts, rows) =
        ((0..=size).map(|j| 2 * j).collect(), (0..size).flat_map(|j| [0, j + 1]).collect());
    let constraints = CscMatrix::new(size + 1, size, starts, rows, [1.0, -1.0].repeat(size));
    let limits: Vec<f64> = (0..=size).map(|row| f64::from(row == 0)).collect();
    let c: Vec<f64> = qp.c.iter().map(|c| c / scale).collect();
    let settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
    let mut solver = DefaultSolver::new(
        &q,
        &c,
        &constraints,
        &limits,
        &[ZeroConeT(1), NonnegativeConeT(size)],
        settings,
    )?;
    solver.solve();
    solutions.extend(&solver.solution.x);
    Ok(())
}
