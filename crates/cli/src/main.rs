//! The `firstorder` command: arguments and printing.

mod args;
mod fit;
mod input;
mod lists;
mod output;
mod plot;
mod qp;
mod watch;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::args::{Arguments, Command};

/// How a command that produced its output ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Done,
    StoppedShort,
}

/// A message for the user.
type Failure = String;

fn main() -> ExitCode {
    let result = match Arguments::parse().command {
        Some(Command::Fit(arguments)) => fit::run(&arguments),
        Some(Command::Qp(arguments)) => qp::run(&arguments),
        Some(Command::Sample) => output::print(include_str!("sample.csv")).map(|()| Outcome::Done),
        None => {
            output::print(&Arguments::command().render_help().to_string()).map(|()| Outcome::Done)
        }
    };
    match result {
        Ok(Outcome::Done) => ExitCode::SUCCESS,
        Ok(Outcome::StoppedShort) => ExitCode::from(3),
        Err(message) => {
            output::tell("error", &message);
            ExitCode::from(2)
        }
    }
}
