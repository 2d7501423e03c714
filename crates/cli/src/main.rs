//! The `firstorder` command: arguments and printing.

mod args;
mod destination;
mod fit;
mod input;
mod labels;
mod lists;
mod output;
mod plot;
mod predict;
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

fn parse() -> Arguments {
    Arguments::try_parse().unwrap_or_else(|error| {
        // clap repeats a refused argument as it is, control codes included.
        let shown =
            std::env::args_os().map(|argument| output::printable(&argument.to_string_lossy()));
        Arguments::try_parse_from(shown).err().unwrap_or(error).exit()
    })
}

fn main() -> ExitCode {
    let result = match parse().command {
        Some(Command::Fit(arguments)) => fit::run(&arguments),
        Some(Command::Predict(arguments)) => predict::run(&arguments),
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
