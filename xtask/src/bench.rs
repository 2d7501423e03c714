//! `cargo xtask bench`.

use std::path::PathBuf;
use std::process::Command;

use crate::process::{self, Result, cargo, root, target};
use crate::python;

pub(crate) fn run(arguments: &[&str]) -> Result {
    let (suite, options) = match arguments {
        [suite, options @ ..] if !suite.starts_with('-') => (*suite, options),
        options => ("paper", options),
    };
    let mut command = if suite == "python" { from_python()? } else { in_rust(suite, options)? };
    if !options.iter().any(|option| option.starts_with("--out")) {
        command.arg("--out").arg(target().join("bench"));
    }
    process::run(command.args(options))
}

fn from_python() -> Result<Command> {
    let mut command = Command::new(with_our_package(rivals()?)?);
    command.arg(root().join("benches/python/from_python/suite.py"));
    Ok(command)
}

fn in_rust(suite: &str, options: &[&str]) -> Result<Command> {
    let mut command = cargo();
    command
        .args(["run", "--release", "--package", "benches", "--manifest-path"])
        .arg(root().join("Cargo.toml"));
    match suite {
        "paper" | "trust" => command.arg("--"),
        "fits" | "kernels" | "scaling" => command.args(["--features", "rivals", "--"]),
        "calls" | "qp" | "peers" | "paths" | "cliffs" | "reading" => {
            let times_ours = options.contains(&"--from-python");
            let python = if times_ours { with_our_package(rivals()?)? } else { rivals()? };
            command.args(["--features", "rivals", "--", "--python"]).arg(python)
        }
        _ => return Err(format!("there is no suite {suite:?}\n\n{}", crate::USAGE).into()),
    };
    command.arg(suite);
    Ok(command)
}

fn with_our_package(python: PathBuf) -> Result<PathBuf> {
    eprintln!("Building and installing the Python package");
    process::run(python::install(&python).arg(root().join("crates/python")))?;
    Ok(python)
}

/// The interpreter of an environment that has the Python rivals, made on first use.
fn rivals() -> Result<PathBuf> {
    let environment = target().join("rivals-venv");
    let python = python::interpreter(&environment);
    let requirements = root().join("benches/python/requirements.txt");
    let (wanted, installed) = (std::fs::read(&requirements)?, environment.join("requirements.txt"));
    if !python.exists() || std::fs::read(&installed).ok().as_ref() != Some(&wanted) {
        eprintln!("Installing the Python rivals into {}", environment.display());
        python::create(&environment)?;
        process::run(python::install(&python).arg("-r").arg(requirements))?;
        std::fs::write(installed, wanted)?;
    }
    Ok(python)
}
