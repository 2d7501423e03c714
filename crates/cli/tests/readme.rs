//! The README's example, typed into a shell.
#![cfg(unix)]

mod common;

use std::path::Path;
use std::process::Command;

#[test]
fn the_readme_goes_from_a_table_to_predictions() {
    let readme = include_str!("../../../README.md");
    let block = readme.split("```").find(|block| block.contains("firstorder predict")).unwrap();
    let script =
        Vec::from_iter(block.lines().skip(1).filter(|line| !line.starts_with("cargo"))).join("\n");
    let (folder, programs) = (common::Folder::new(), Path::new(common::PROGRAM).parent().unwrap());
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    let outcome = common::finish(common::start(
        shell.args(["-ec", &script]).env("PATH", path).current_dir(folder.path("")),
        "",
    ));
    let predictions =
        outcome.out.split_once("prediction\n").unwrap_or_else(|| panic!("{}", outcome.err)).1;
    assert!(
        outcome.code == 0 && predictions.lines().all(|rent| rent.parse::<f64>().unwrap() > 0.0)
    );
}
