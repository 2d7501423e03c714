//! `firstorder qp`.

use std::time::Instant;

use bundle_qp::{Status, Workspace};
use serde::{Deserialize, Serialize};

use crate::args::QpArguments;
use crate::output::{self, number};
use crate::{Failure, Outcome, input};

#[derive(Deserialize)]
struct Problem {
    q: Vec<Vec<f64>>,
    c: Vec<f64>,
}

#[derive(Serialize)]
struct Report<'a> {
    status: Status,
    x: &'a [f64],
    objective: f64,
    gap: f64,
    seconds: f64,
}

pub(crate) fn run(arguments: &QpArguments) -> Result<Outcome, Failure> {
    let in_file =
        |error: &dyn std::fmt::Display| format!("{}: {error}", input::name_of(&arguments.file));
    let text = problems::read::read_text(input::open(&arguments.file)?)
        .map_err(|error| in_file(&error))?;
    let Problem { q, c } = serde_json::from_str(&text).map_err(|error| in_file(&error))?;
    let (size, short_row) = (c.len(), q.iter().position(|row| row.len() != c.len()));
    if let Some(row) = short_row {
        return Err(in_file(&format!(
            "row {row} of q (from 0) has {} entries, but c has {size}",
            q[row].len()
        )));
    } else if q.len() != size {
        return Err(in_file(&format!("q has {} rows, but c has {size} entries", q.len())));
    }
    let q = q.concat();
    // A solve sees only the curvature on its path, and a file may hold any matrix.
    check_convexity(&q, &c).map_err(|error| in_file(&error))?;

    let started = Instant::now();
    let solution = bundle_qp::solve(&q, &c).map_err(|error| in_file(&error))?;
    let seconds = started.elapsed().as_secs_f64();
    let (status, x, objective, gap) =
        (solution.status, &solution.x, solution.objective, solution.gap);
    let report = Report { status, x, objective, gap, seconds };
    if arguments.json { output::print_json(&report) } else { output::print(&report.summary()) }?;
    Ok(if status == Status::Converged { Outcome::Done } else { Outcome::StoppedShort })
}

fn check_convexity(q: &[f64], c: &[f64]) -> Result<(), bundle_qp::Error> {
    let mut workspace = Workspace::new(c.len())?;
    workspace.set_problem(q, c)?;
    workspace.check_convexity()
}

impl Report<'_> {
    fn summary(&self) -> String {
        let head = [
            ["status".into(), self.status.to_string()],
            ["objective".into(), number(self.objective, 12)],
            ["gap".into(), format!("{:.2e}", self.gap)],
            ["time".into(), output::duration(self.seconds)],
        ];
        let held = self.x.iter().enumerate().filter(|(_, x)| **x > 0.0);
        let rows: Vec<_> = held.map(|(index, &x)| [format!("x[{index}]"), number(x, 10)]).collect();
        let title = format!("{} of {} entries of x are not 0", rows.len(), self.x.len());
        format!("{}\n{title}:\n{}", output::table(&head), output::table(&rows))
    }
}
