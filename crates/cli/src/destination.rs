//! The files that a fit writes.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::Failure;
use crate::args::FitArguments;
use crate::input::name_of;

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// One name for each file, also for one that is not there yet.
fn resolved(path: &Path) -> Option<PathBuf> {
    let in_folder = || Some(folder_of(path).canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder)
}

/// Fails early, before the time of a fit is spent.
pub(crate) fn check(arguments: &FitArguments) -> Result<(), Failure> {
    // Standard input may be redirected from a file.
    let input = |path: &PathBuf| {
        resolved(if path == Path::new("-") { Path::new("/dev/stdin") } else { path })
    };
    let mut taken = Vec::from_iter(
        [&arguments.data].into_iter().chain(&arguments.reading.rhs).filter_map(input),
    );
    for (flag, path) in [("--plot", &arguments.plot), ("--save", &arguments.save)] {
        let Some(path) = path else { continue };
        let is_svg =
            path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
        let fault = if path == Path::new("-")
            || path.to_string_lossy().ends_with(std::path::is_separator)
        {
            return Err(format!("{flag} needs the name of a file"));
        } else if path.exists() && !path.is_file() {
            "is not an ordinary file".into()
        } else if resolved(path).is_some_and(|path| taken.contains(&path)) {
            "has another use in this command, and is not overwritten".into()
        } else if path.symlink_metadata().is_ok() && !arguments.overwrite {
            "exists, and is not overwritten without --overwrite".into()
        } else if !folder_of(path).is_dir() {
            "is in a folder that does not exist".into()
        } else if flag == "--plot" && !is_svg {
            "must end in .svg".into()
        } else if let Err(error) = tempfile::tempfile_in(folder_of(path)) {
            format!("cannot be written: {}", error.kind())
        } else {
            taken.extend(resolved(path));
            continue;
        };
        return Err(format!("{flag}: {} {fault}", name_of(path)));
    }
    Ok(())
}

/// The file appears whole or not at all.
pub(crate) fn write(path: &Path, text: &str, may_overwrite: bool) -> std::io::Result<()> {
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut file = tempfile::Builder::new().make_in(folder_of(path), create)?;
    file.write_all(text.as_bytes())?;
    Ok(if may_overwrite { file.persist(path) } else { file.persist_noclobber(path) }.map(drop)?)
}
