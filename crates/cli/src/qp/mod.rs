//! `firstorder qp`.

mod file;

use std::time::Instant;

use bundle_qp::{Error, Status, Workspace};
use serde::Serialize;

use self::file::Problem;
use crate::args::QpArguments;
use crate::output::{self, number};
use crate::{Failure, Outcome, input};

#[derive(Serialize)]
struct Report<'a> {
    status: Status,
    x: &'a [f64],
    objective: f64,
    gap: f64,
    rounding_allowance: f64,
    sum_multiplier: f64,
    lower_multipliers: &'a [f64],
    upper_multipliers: &'a [f64],
    seconds: f64,
}

pub(crate) fn run(arguments: &QpArguments) -> Result<Outcome, Failure> {
    let in_file =
        |error: &dyn std::fmt::Display| format!("{}: {error}", input::name_of(&arguments.file));
    let text = problems::read::read_text(input::open(&arguments.file)?)
        .map_err(|error| in_file(&error))?;
    let problem = file::parse(&text).map_err(|error| in_file(&error))?;
    let mut workspace =
        prepare(&problem, arguments.precision).map_err(|error| in_file(&explain(&error)))?;

    let started = Instant::now();
    let solution = workspace.solve().map_err(|error| in_file(&explain(&error)))?;
    let report = Report {
        seconds: started.elapsed().as_secs_f64(),
        status: solution.status,
        x: &solution.x,
        objective: solution.objective,
        gap: solution.gap,
        rounding_allowance: solution.rounding_allowance,
        sum_multiplier: solution.sum_multiplier,
        lower_multipliers: &solution.bound_multipliers,
        upper_multipliers: &solution.upper_multipliers,
    };
    if report.rounding_allowance > 0.0 {
        let cause = match arguments.precision {
            Some(_) => "q is known only to the stated precision",
            None => "q is slightly indefinite, as a matrix is after rounding",
        };
        let allowance = report.rounding_allowance;
        output::tell("note", &format!("{cause}. The gap includes {allowance:.2e} for that"));
    }
    if arguments.json { output::print_json(&report) } else { output::print(&report.summary()) }?;
    Ok(if report.status == Status::Converged { Outcome::Done } else { Outcome::StoppedShort })
}

fn prepare(problem: &Problem, precision: Option<f64>) -> Result<Workspace, Error> {
    let mut workspace = Workspace::new(problem.c.len())?;
    precision.map_or(Ok(()), |precision| workspace.set_precision(precision))?;
    workspace.set_bounds(&problem.lower, &problem.upper, problem.total)?;
    workspace.set_problem(&problem.q, &problem.c)?;
    // A solve sees only the curvature on its path, and a file may hold any matrix.
    workspace.check_convexity()?;
    Ok(workspace)
}

/// The library's message, with its remedy as a flag.
fn explain(error: &Error) -> String {
    error.to_string().replace("state a precision of", "pass --precision")
}

impl Report<'_> {
    fn summary(&self) -> String {
        let head = [
            ["status".into(), self.status.to_string()],
            ["objective".into(), number(self.objective, 12)],
            ["gap".into(), format!("{:.2e}", self.gap)],
            ["time".into(), output::duration(self.seconds)],
        ];
        let held = self.x.iter().enumerate().filter(|(_, x)| **x != 0.0);
        let rows: Vec<_> = held.map(|(index, &x)| [format!("x[{index}]"), number(x, 10)]).collect();
        let title = format!("{} of {} entries of x are not 0", rows.len(), self.x.len());
        format!("{}\n{title}:\n{}", output::table(&head), output::table(&rows))
    }
}
