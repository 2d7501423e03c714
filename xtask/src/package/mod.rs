//! `cargo xtask package`: proves that what we ship works for someone without this checkout.

mod crates;
mod wheel;

use std::fs;
use std::path::PathBuf;

use crate::process::{Result, root, target};

pub(crate) fn run() -> Result {
    let outside = std::env::temp_dir().join(format!("firstorder-package-{}", std::process::id()));
    fs::create_dir(&outside)?;
    let result = wheel::check(&outside).and_then(|()| crates::check(&outside));
    fs::remove_dir_all(&outside)?;
    result?;
    println!("The wheel, the source distribution and pip's install from git all work.");
    println!("So do the crates' packages, the git dependencies and `cargo install`.");
    Ok(())
}

/// This takes the last commit.
fn git_url() -> String {
    format!("file://{}", root().display())
}

/// All builds share one target folder, so that the dependencies compile once.
fn shared_target() -> PathBuf {
    target().join("stranger")
}
