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
    let mut command = match suite {
        "python" => in_python(rivals()?, "from_python/suite.py")?,
        // The other rivals hold NumPy at an old version.
        "dask" => {
            in_python(environment("dask-venv", "on_dask/requirements.txt")?, "on_dask/main.py")?
        }
        _ => in_rust(suite, options)?,
    };
    if !options.iter().any(|option| option.starts_with("--out")) {
        command.arg("--out").arg(target().join("bench"));
    }
    process::run(command.args(options))
}

fn in_python(python: PathBuf, script: &str) -> Result<Command> {
    let (mut command, folder) =
        (Command::new(with_our_package(python)?), root().join("benches/python"));
    command.arg(folder.join(script)).env("PYTHONPATH", folder);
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

fn rivals() -> Result<PathBuf> {
    environment("rivals-venv", "requirements.txt")
}

/// The interpreter of an environment that has some Python rivals, made on first use.
fn environment(name: &str, requirements: &str) -> Result<PathBuf> {
    let environment = target().join(name);
    let python = python::interpreter(&environment);
    let requirements = root().join("benches/python").join(requirements);
    let (wanted, installed) = (std::fs::read(&requirements)?, environment.join("requirements.txt"));
    if !python.exists() || std::fs::read(&installed).ok().as_ref() != Some(&wanted) {
        eprintln!("Installing the Python rivals into {}", environment.display());
        python::create(&environment)?;
        process::run(python::install(&python).arg("-r").arg(requirements))?;
        std::fs::write(installed, wanted)?;
    }
    Ok(python)
}
