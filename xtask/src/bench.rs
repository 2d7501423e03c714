//! `cargo xtask bench`.

use std::path::PathBuf;
use std::process::Command;

use crate::process::{self, Result, cargo, root, target};

pub(crate) fn run(arguments: &[&str]) -> Result {
    let (suite, options) = match arguments {
        [suite, options @ ..] if !suite.starts_with('-') => (*suite, options),
        options => ("paper", options),
    };
    let mut command = cargo();
    command
        .args(["run", "--release", "--package", "benches", "--manifest-path"])
        .arg(root().join("Cargo.toml"));
    match suite {
        "paper" | "trust" => command.arg("--"),
        "fits" | "kernels" | "scaling" => command.args(["--features", "rivals", "--"]),
        "calls" | "qp" | "peers" | "paths" | "cliffs" | "reading" => {
            command.args(["--features", "rivals", "--", "--python"]).arg(python()?)
        }
        _ => return Err(format!("there is no suite {suite:?}\n\n{}", crate::USAGE).into()),
    };
    if !options.iter().any(|option| option.starts_with("--out")) {
        command.arg("--out").arg(target().join("bench"));
    }
    process::run(command.arg(suite).args(options))
}

/// The interpreter of an environment that has the Python rivals, made on first use.
fn python() -> Result<PathBuf> {
    let environment = target().join("rivals-venv");
    let python = environment.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    let requirements = root().join("benches/python/requirements.txt");
    let (wanted, installed) = (std::fs::read(&requirements)?, environment.join("requirements.txt"));
    if !python.exists() || std::fs::read(&installed).ok().as_ref() != Some(&wanted) {
        eprintln!("Installing the Python rivals into {}", environment.display());
        let system = if cfg!(windows) { "python" } else { "python3" };
        process::run(Command::new(system).args(["-m", "venv"]).arg(&environment))?;
        process::run(
            Command::new(&python).args(["-m", "pip", "install", "--quiet", "-r"]).arg(requirements),
        )?;
        std::fs::write(installed, wanted)?;
    }
    Ok(python)
}
