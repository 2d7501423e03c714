//! Public tables, from the folder that `FIRSTORDER_DATA` names, against scikit-learn's pipelines.
//! `benches/python/optima/pin_pipelines.py` computes their figures, and says how the rows are split.

mod common;

use common::{Folder, assert_close, field, number, numbers};
use serde_json::Value;

fn lines(name: &str) -> Vec<String> {
    let folder = std::env::var("FIRSTORDER_DATA").expect("FIRSTORDER_DATA names the data folder");
    let text = std::fs::read_to_string(format!("{folder}/csv/{name}")).unwrap();
    text.lines().map(|line| line.trim_end().to_owned()).collect()
}

/// Writes the training rows and the new rows, with their folds if there is a delimiter for them.
fn split(
    folder: &Folder,
    (name, has_header): (&str, bool),
    delimiter: Option<char>,
    files: [&str; 2],
) {
    let lines = lines(name);
    let (header, rows) = lines.split_at(has_header.into());
    for (file, is_new) in files.into_iter().zip([false, true]) {
        let line = |line: &String, fold: String| match delimiter {
            Some(delimiter) => format!("{line}{delimiter}{fold}\n"),
            None => format!("{line}\n"),
        };
        let rows = rows.iter().enumerate().filter(|row| (row.0 % 4 == 0) == is_new);
        let header = header.iter().map(|header| line(header, "fold".into()));
        folder.write(
            file,
            String::from_iter(
                header.chain(rows.map(|(index, row)| line(row, (index % 5).to_string()))),
            ),
        );
    }
}

fn compare(folder: &Folder, case: &str, fit_flags: &str, predict_flags: &str) {
    let pinned: Value = serde_json::from_str(include_str!("data/pipelines.json")).unwrap();
    let pinned = &pinned[case];
    let penalties =
        Vec::from_iter(numbers(&pinned["penalties"]).iter().map(f64::to_string)).join(",");
    let line = format!(
        "fit train --json --standardize --tol 1e-12 --save model.json --penalties {penalties} {fit_flags}"
    );
    let fit = folder.succeed(&line, "").json();
    let new = folder.succeed(&format!("predict model.json new --json {predict_flags}"), "").json();
    assert_eq!(number(&fit["l1"]) + number(&fit["l2"]), number(&pinned["chosen"]));
    for (name, expected) in pinned["held_out"].as_object().unwrap() {
        assert_close(&field(&fit["cv"], name), &field(&pinned["cv"], name), 1e-6);
        assert_close(&[number(&new[name])], &[number(expected)], 1e-6);
    }
    for (row, expected) in pinned["predictions"].as_array().unwrap().iter().enumerate() {
        let list =
            |value: &Value| if value.is_array() { numbers(value) } else { vec![number(value)] };
        assert_close(&list(&new["predictions"][row]), &list(expected), 1e-6);
    }
}

#[test]
fn hitters() {
    let folder = Folder::new();
    split(&folder, ("Hitters.csv", true), Some(','), ["train", "new"]);
    compare(&folder, "Hitters", "--target Salary --folds fold --skip-incomplete", "");
}

#[test]
fn bikeshare() {
    let folder = Folder::new();
    split(&folder, ("Bikeshare.csv", true), Some(','), ["train", "new"]);
    let flags =
        "--loss poisson --folds fold --drop casual,registered --categorical hr --l1-ratio 0";
    compare(&folder, "Bikeshare", flags, "");
}

#[test]
fn horse_colic() {
    let folder = Folder::new();
    split(&folder, ("horse-colic.data", false), Some(' '), ["train", "new"]);
    let flags = "--loss logistic --target 24 --folds 29 --drop 3,23,25,26,27,28 --categorical 7,8,9 --impute";
    compare(&folder, "horse-colic", flags, "");
}

#[test]
fn khan() {
    let folder = Folder::new();
    split(&folder, ("Khan_xtrain.csv", true), Some(','), ["train", "new"]);
    split(&folder, ("Khan_ytrain.csv", true), None, ["train.y", "new.y"]);
    compare(
        &folder,
        "Khan",
        "--loss multinomial --rhs train.y --folds fold --l1-ratio 0",
        "--rhs new.y",
    );
}
