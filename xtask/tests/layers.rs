//! Each crate depends only on those below it, and stays as light as promised.

use std::process::Command;

use serde_json::Value;

const LAYERS: [&str; 9] = [
    "estimate-core",
    "bundle-qp",
    "solvers",
    "design-matrix",
    "data-readers",
    "problems",
    "firstorder",
    "firstorder-python",
    "benches",
];
/// The layers that do without faer, sprs and rayon.
const LIGHT: usize = 3;
const RIVALS: [&str; 4] = ["argmin", "clarabel", "linfa", "optimization_engine"];

#[test]
fn dependencies_point_down_the_layers() {
    let arguments = ["metadata", "--no-deps", "--offline", "--format-version", "1"];
    // The default members depend on the folder.
    let root = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
    let output = Command::new(env!("CARGO")).args(arguments).current_dir(root).output().unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let packages = metadata["packages"].as_array().unwrap();
    assert_eq!(packages.len(), LAYERS.len() + 1);
    for package in packages {
        let name = package["name"].as_str().unwrap();
        // `xtask` is in no layer, and may use none.
        let layer = LAYERS.iter().position(|&layer| layer == name).unwrap_or(0);
        let may_be_heavy = layer >= LIGHT;
        let allowed = if name == "bundle-qp" { &[] } else { &LAYERS[..layer] };
        for dependency in package["dependencies"].as_array().unwrap() {
            let used = dependency["name"].as_str().unwrap();
            assert!(dependency["path"].is_null() || allowed.contains(&used), "{name} uses {used}");
            assert!(
                may_be_heavy || !["faer", "sprs", "rayon"].contains(&used),
                "{name} uses {used}"
            );
            let is_rival = RIVALS.iter().any(|rival| used.starts_with(rival));
            assert!(name == "benches" || !is_rival, "{name} uses {used}");
        }
    }
    let defaults = metadata["workspace_default_members"].to_string();
    assert!(!defaults.contains("/benches#"), "cargo test would build the rivals");
    assert!(!defaults.contains("/python#"), "cargo test would need Python");
    let count = metadata["workspace_default_members"].as_array().unwrap().len();
    assert_eq!(count, packages.len() - 2, "cargo test would leave a crate out");
}
