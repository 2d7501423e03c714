//! `cargo xtask`: builds and launches. It links no numerical crate, so it starts at once.

mod bench;
mod package;
mod process;
mod python;

use std::process::{Command, ExitCode};

const USAGE: &str = "\
cargo xtask bench [SUITE] [--data DIR] [--only TEXT] [--out DIR] [--from-python]
    paper     the paper's problems, plots and table (the default)
    trust     whether reports are true, on seeded hard problems
    qp        bundle-qp against DAQP and Clarabel
    calls     the general solver against L-BFGS-B, FISTA, PANOC, Clarabel and pyproximal
    peers     time to an accurate fit against other libraries
    paths     time to an accurate path and cross-validation, against glmnet, adelie and others
    cliffs    fits that are known to be slow, and cold fits with ever weaker l1
    fits      our own time on many kinds of fit, to compare two builds by
    kernels   the oracles against plain faer and sprs products
    reading   large tables, against polars
    python    small fits, minimize and 1 GB arrays, from Python
    dask      fits on a cluster: against dask-ml, their rounds and bytes, and 6 GB of files
    scaling   the solvers' own share of the time, growth with size, and the memory of paths
  --from-python times the Python package too, in peers and paths
cargo xtask ci        everything that must pass before a change lands
cargo xtask package   package the crates and the wheel, then use and install them outside the checkout";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let result = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [] | ["help"] | [.., "-h" | "--help"] => {
            println!("{USAGE}");
            Ok(())
        }
        ["bench", ref rest @ ..] => bench::run(rest),
        ["ci"] => process::run(Command::new("bash").arg(process::root().join(".ci/run"))),
        ["package"] => package::run(),
        _ => Err(format!("no such task\n\n{USAGE}").into()),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
