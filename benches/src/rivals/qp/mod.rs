//! `bundle-qp` against DAQP, Clarabel and the paper's inner scheme.

mod instances;

use anyhow::{Context, Result};
use bundle_qp::{Accelerated, Workspace};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, ZeroConeT};
use problems::synthetic::Kind;
use serde::{Deserialize, Serialize};
use serde_json::json;

use self::instances::{Case, Qp, Timing};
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
    let mut daqp = Worker::new(&options.python, "daqp_worker.py");
    let (mut table, mut rows) = (
        Table::new(["problem", "solver", "µs a QP", "time over ours", "worst gap over scale"]),
        Vec::new(),
    );
    for case in &problems {
        let (name, sequence) = (&case.name, case.timed());
        eprintln!("{name}");
        let answers = contest(case, &mut daqp)?;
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
fn contest(case: &Case, daqp: &mut Worker) -> Result<Vec<(&'static str, Answer)>> {
    let sequence = &case.sequence;
    let problem = |qp: &Qp| json!({ "q": qp.is_new.then_some(&*qp.q), "c": qp.c });
    let problems: Vec<_> = sequence.iter().map(problem).collect();
    let request = json!({ "problems": problems, "cap": sequence[0].cap, "timing": case.timing, "budget": TURN });
    let mut round = || -> Result<_> {
        let mut answers = vec![
            ("bundle-qp", ours(case)?),
            ("DAQP", daqp.ask(&request)?.context("DAQP took too long")?),
        ];
        if !case.is_frontier() {
            answers.push(("Clarabel", repeat(sequence, clarabel)?));
            answers.push(("paper's scheme", fast_gradient(sequence)?));
        }
        Ok(answers)
    };
    // The first round warms up, and gives the solutions.
    let mut answers = round()?;
    let rounds = (0..TURNS).map(|_| round()).collect::<Result<Vec<_>>>()?;
    for (index, (_, answer)) in answers.iter_mut().enumerate() {
        answer.seconds = median_of(rounds.iter().map(|round| round[index].1.seconds).collect());
    }
    Ok(answers)
}

fn repeat(sequence: &[Qp], solve: impl FnMut(&Qp, &mut Vec<f64>) -> Result<()>) -> Result<Answer> {
    repeat_after(&[], sequence, solve)
}

fn repeat_after(
    untimed: &[Qp],
    sequence: &[Qp],
    mut solve: impl FnMut(&Qp, &mut Vec<f64>) -> Result<()>,
) -> Result<Answer> {
    let (mut solutions, mut outcome) = (Vec::new(), Ok(()));
    let mut solve_all = |qps: &[Qp]| {
        solutions.clear();
        outcome = qps.iter().try_for_each(|qp| solve(qp, &mut solutions));
    };
    let seconds = median(TURN, || {
        solve_all(untimed);
        timed(|| solve_all(sequence)).1
    });
    outcome.map(|()| Answer { seconds, solutions })
}

fn ours(case: &Case) -> Result<Answer> {
    let first = &case.sequence[0];
    let ([lower, upper], size) = (first.bounds(), first.c.len());
    let mut workspace = Workspace::new(size)?;
    let mut solve = |qp: &Qp, solutions: &mut Vec<f64>| {
        if case.timing == Timing::Single {
            let solution = match qp.cap {
                Some(_) => bundle_qp::solve_bounded(&qp.q, &qp.c, &lower, &upper, 1.0),
                None => bundle_qp::solve(&qp.q, &qp.c),
            };
            solutions.extend(solution?.x);
            return Ok(());
        }
        if qp.is_new && case.is_frontier() {
            workspace = Workspace::new(size)?;
            workspace.set_bounds(&lower, &upper, 1.0)?;
        }
        if qp.is_new { workspace.set_problem(&qp.q, &qp.c) } else { workspace.set_linear(&qp.c) }?;
        solutions.extend(&workspace.solve()?.x);
        Ok(())
    };
    let untimed = &case.sequence[..case.sequence.len() - case.timed().len()];
    repeat_after(untimed, case.timed(), &mut solve)
}

fn fast_gradient(sequence: &[Qp]) -> Result<Answer> {
    let mut solver = Accelerated::new(sequence[0].c.len())?;
    solver.set_max_iterations(100);
    solver.set_tolerance(0.0)?;
    solver.set_absolute_tolerance(1e-12)?;
    solver.set_restart(false);
    let [lower, upper] = sequence[0].bounds();
    solver.set_bounds(&lower, &upper, 1.0)?;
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
    // The rows are the sum, the lower bounds, and the caps if there are any.
    let sides = 1 + usize::from(qp.cap.is_some());
    let starts = (0..=size).map(|j| (1 + sides) * j).collect();
    let rows =
        (0..size).flat_map(|j| [0, 1 + j, 1 + size + j].into_iter().take(1 + sides)).collect();
    let values = [1.0, -1.0, 1.0][..=sides].repeat(size);
    let constraints = CscMatrix::new(1 + sides * size, size, starts, rows, values);
    let limits = [vec![1.0], vec![0.0; size], qp.cap.as_slice().repeat(size)].concat();
    let c: Vec<f64> = qp.c.iter().map(|c| c / scale).collect();
    let settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
    let mut solver = DefaultSolver::new(
        &q,
        &c,
        &constraints,
        &limits,
        &[ZeroConeT(1), NonnegativeConeT(sides * size)],
        settings,
    )?;
    solver.solve();
    solutions.extend(&solver.solution.x);
    Ok(())
}
