//! Python's environments.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::process::{self, Result};

pub(crate) fn interpreter(environment: &Path) -> PathBuf {
    environment.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" })
}

/// Returns its interpreter.
pub(crate) fn create(environment: &Path) -> Result<PathBuf> {
    let system = if cfg!(windows) { "python" } else { "python3" };
    process::run(Command::new(system).args(["-m", "venv"]).arg(environment))?;
    Ok(interpreter(environment))
}

/// `pip install`, for what is added to it.
pub(crate) fn install(python: &Path) -> Command {
    let mut command = Command::new(python);
    command.args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]);
    command
}
