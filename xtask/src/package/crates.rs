//! The crates: as packages, as git dependencies, and by `cargo install`.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::process::{self, Result, cargo, root, target};

const LIBRARIES: [&str; 6] =
    ["estimate-core", "bundle-qp", "solvers", "design-matrix", "data-readers", "problems"];
/// Examples that serve as a user's programs: the crate, and the example's name.
const PROGRAMS: [(&str, &str); 3] =
    [("bundle-qp", "minimum_norm_point"), ("solvers", "own_function"), ("problems", "lasso_path")];

pub(super) fn check(outside: &Path) -> Result {
    let mut package = cargo();
    package.args(["package", "--workspace", "--exclude", "benches", "--exclude", "xtask"]);
    package.args(["--exclude", "firstorder-python"]);
    process::run(
        package.args(["--no-verify", "--allow-dirty", "--exclude-lockfile"]).current_dir(root()),
    )?;
    let mut paths = String::new();
    for name in LIBRARIES {
        paths += &format!("{name} = {{ path = {:?} }}\n", unpack(name, outside)?);
    }
    // The packages name each other by version, which the patch resolves to the unpacked ones.
    run_programs(&outside.join("from-packages"), &format!("{paths}\n[patch.crates-io]\n{paths}"))?;

    let url = super::git_url();
    let from_git = LIBRARIES.map(|name| format!("{name} = {{ git = {url:?} }}\n"));
    run_programs(&outside.join("from-git"), &from_git.concat())?;
    let mut install = cargo_in(outside);
    process::run(
        install
            .args(["install", "--locked", "--debug", "--git", &url, "firstorder", "--root"])
            .arg(outside),
    )?;
    let (program, sample) = (outside.join("bin/firstorder"), outside.join("rents.csv"));
    process::run(Command::new(&program).arg("sample").stdout(File::create(&sample)?))?;
    process::run(Command::new(&program).arg("fit").arg(&sample).args(["--l1", "2000"]))
}

fn unpack(name: &str, outside: &Path) -> Result<PathBuf> {
    let folder = format!("{name}-{}", env!("CARGO_PKG_VERSION"));
    let archive = target().join(format!("package/{folder}.crate"));
    process::run(Command::new("tar").arg("-xzf").arg(archive).current_dir(outside))?;
    for file in ["README.md", "LICENSE-MIT", "LICENSE-APACHE"] {
        fs::metadata(outside.join(&folder).join(file))
            .map_err(|_| format!("{name} lacks {file}"))?;
    }
    Ok(outside.join(folder))
}

fn run_programs(folder: &Path, dependencies: &str) -> Result {
    fs::create_dir_all(folder.join("src/bin"))?;
    let head =
        "[package]\nname = \"stranger\"\nedition = \"2024\"\n\n[workspace]\n\n[dependencies]\n";
    fs::write(folder.join("Cargo.toml"), format!("{head}{dependencies}"))?;
    for (library, name) in PROGRAMS {
        fs::copy(
            root().join(format!("crates/{library}/examples/{name}.rs")),
            folder.join(format!("src/bin/{name}.rs")),
        )?;
    }
    PROGRAMS.iter().try_for_each(|(_, name)| {
        process::run(cargo_in(folder).args(["run", "--quiet", "--bin", name]))
    })
}

fn cargo_in(folder: &Path) -> Command {
    let mut command = cargo();
    command.current_dir(folder).env("CARGO_TARGET_DIR", super::shared_target());
    command
}
