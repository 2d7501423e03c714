//! The Python package: from its wheel, from its source distribution, and from git.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::process::{self, Result, root, target};
use crate::python;

const WITHOUT_SKLEARN: &str = "
import firstorder, importlib.resources as resources
assert firstorder.minimize(lambda x: (x[0] - 3) ** 2, [0], bounds=[(0, 2)]).x == [2]
assert abs(firstorder.simplex_qp([[1, 0], [0, 1]]).x - 0.5).max() < 1e-14
assert firstorder.fit_path([[1], [2], [4]], [1, 3, 4]).converged.all()
assert all((resources.files(firstorder) / name).is_file() for name in ['py.typed', '_native.pyi'])
";
const WITH_SKLEARN: &str = "
import firstorder
assert abs(firstorder.Lasso(1 / 3).fit([[1], [2], [3]], [12, 14, 16]).coef_[0] - 1.5) < 1e-9
";

/// Leaves the wheel and the source distribution in `target/wheels`.
pub(super) fn check(outside: &Path) -> Result {
    let (builder, out) = (python::create(&outside.join("builder"))?, target().join("wheels"));
    process::run(python::install(&builder).arg("maturin"))?;
    if out.exists() {
        fs::remove_dir_all(&out)?;
    }
    for task in [&["build", "--release", "--locked"][..], &["sdist"]] {
        let mut maturin = Command::new(builder.with_file_name("maturin"));
        maturin.args(task).arg("--out").arg(&out).env("CARGO_TARGET_DIR", super::shared_target());
        process::run(maturin.current_dir(root().join("crates/python")))?;
    }
    let from_git = format!("git+{}#subdirectory=crates/python", super::git_url());
    let sources: [(&str, OsString); 3] = [
        ("wheel", find(&out, "-abi3-")?.into()),
        ("sdist", find(&out, ".tar.gz")?.into()),
        ("git", from_git.into()),
    ];
    for (name, source) in sources {
        let python = python::create(&outside.join(name))?;
        let run = |script: &str| {
            process::run(Command::new(&python).args(["-I", "-c", script]).current_dir(outside))
        };
        let mut install = python::install(&python);
        install.arg(source).env("CARGO_TARGET_DIR", super::shared_target());
        process::run(install.current_dir(outside))?;
        run(WITHOUT_SKLEARN)?;
        process::run(python::install(&python).arg("scikit-learn"))?;
        run(WITH_SKLEARN)?;
    }
    Ok(())
}

fn find(folder: &Path, part: &str) -> Result<PathBuf> {
    let mut entries = fs::read_dir(folder)?.filter_map(|entry| entry.ok());
    let found = entries.find(|entry| entry.file_name().to_string_lossy().contains(part));
    Ok(found.ok_or_else(|| format!("maturin wrote no file with {part} in its name"))?.path())
}
