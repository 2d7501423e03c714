//! The command as users run it.

use std::fs;

use crate::common::{self, finish, is_near, run, spawn};
use serde_json::json;

const LINE: &str = "x,y\n1,12\n2,14\n3,16\n";

#[test]
fn the_example_in_the_help_runs() {
    let help = run("", "").out;
    let example = help.lines().find_map(|line| line.split_once("sample | firstorder ")).unwrap().1;
    let fit = run(example, &run("sample", "").out);
    assert!(
        fit.code == 0 && fit.out.contains("converged") && fit.out.contains("area"),
        "{}",
        fit.out
    );
}

#[test]
fn json_holds_the_promised_fields() {
    let outcome = run("fit - --l1 1 --json --threads 2", LINE);
    let fit = outcome.json();
    assert_eq!(
        (outcome.code, &fit["status"], &fit["names"]),
        (0, &json!("converged"), &json!(["x"]))
    );
    assert!(is_near(&fit["coefficients"][0], 1.5) && is_near(&fit["intercept"], 11.0));
    assert!(is_near(&fit["objective"], 1.75) && is_near(&fit["gap"], 0.0));
    assert!(fit["iterations"].is_u64() && fit["oracle_calls"].is_u64() && fit["seconds"].is_f64());
    assert!(run("fit - --json", LINE).json()["gap"].is_null());

    let path = run("fit - --path 3 --path-ratio 0.25 --json", LINE).json();
    assert!(
        is_near(&path["path"][0]["l1"], 4.0) && is_near(&path["path"][2]["coefficients"][0], 1.5)
    );
}

#[test]
fn every_method_fits_or_names_one_that_can() {
    for method in ["auto", "ogm", "item", "tmm", "ogmm", "acgm", "eacgm"] {
        let fit = run(&format!("fit - --l2 2 --tol 1e-12 --json --method {method}"), LINE).json();
        assert!(fit["status"] == "converged" && is_near(&fit["objective"], 2.0), "{method}");
    }
    for (flags, advice) in
        [("--method tmm", "--method ogm"), ("--method ogm --l1 1", "--method eacgm")]
    {
        let outcome = run(&format!("fit - {flags}"), LINE);
        assert!(outcome.code == 2 && outcome.err.contains(advice), "{}", outcome.err);
    }
}

#[test]
fn stopping_short_prints_the_best_point_and_exits_with_3() {
    let outcome = run("fit - --json --max-iter 0", LINE);
    assert_eq!((outcome.code, &outcome.json()["status"]), (3, &json!("iteration_limit")));
    let outcome = run("fit - --json --loss logistic", "-1,no\n1,yes\n");
    assert!(
        outcome.code == 3
            && outcome.err.contains("separable")
            && outcome.json()["objective"].is_f64()
    );
}

#[test]
fn bad_input_exits_with_2_and_names_the_flag_that_settles_it() {
    let cases = [
        ("fit -", "a,b,y\n1,2,3\n4,,6\n", "line 3, column 2 (\"b\")"),
        ("fit -", "a,b,y\n1,2,3\n4,,6\n", "--skip-incomplete"),
        ("fit -", "a,b,y\n1,u,3\n4,v,6\n", "--drop"),
        ("fit - --loss logistic", "1 1:1\n2 1:2\n3 1:3\n", "--positive"),
        ("fit -", "%%MatrixMarket matrix array real general\n1 1\n1\n", "--rhs"),
        ("fit - --target z", LINE, "no column \"z\""),
        ("fit - --l1 -1e-3", LINE, "l1 is -0.001"),
        ("fit - --positive -1", LINE, "--loss logistic"),
        ("fit -", "", "no rows"),
        ("fit no-such-file", "", "no-such-file"),
        ("qp -", r#"{"q": [[1, 0]], "c": [0, 0]}"#, "q has 1 rows"),
        ("qp -", r#"{"q": [[2, 2], [0, 2]], "c": [0, 0]}"#, "symmetric"),
        ("qp -", r#"{"q": [[0, 1], [1, 0]], "c": [0, 0]}"#, "semidefinite"),
        ("qp -", r#"{"q": [[1, 0], [0]]}"#, "row 1 of q"),
        ("qp -", "[[2, 0], [0, 6]]", "for a matrix alone"),
        ("qp -", r#"{"q": []}"#, "no variables"),
        ("qp -", r#"{"Q": [[1]]}"#, r#"not used: "Q""#),
        ("qp -", r#"{"q": [[1]], "upper": 0.5}"#, "sums from 0 to 0.5, but the total is 1"),
        ("qp -", r#"{"q": [[1]], "upper": [1, 1]}"#, "upper has 2 entries"),
        ("qp -", r#"{"q": [[1]], "upper": "5%"}"#, "upper must be a number"),
        ("qp -", r#"{"q": [[1]], "lower": [null]}"#, "entry 0 of lower"),
        ("qp -", r#"{"q": [[1]], "lower": 2, "upper": 1}"#, "variable 0 cross"),
        ("qp -", r#"{"q": [[1]], "upper": 2, "upper": 1}"#, "duplicate"),
        ("qp - --precision -1", r#"{"q": [[1]]}"#, "`precision` must be"),
    ];
    for (line, input, expected) in cases {
        let outcome = run(line, input);
        assert!(
            outcome.code == 2 && outcome.out.is_empty() && outcome.err.contains(expected),
            "{line}: {}",
            outcome.err
        );
    }
}

#[test]
fn a_qp_is_solved() {
    let outcome = run("qp - --json", r#"{"q": [[1, 1], [1, 1]], "c": [0, 1]}"#);
    let solution = outcome.json();
    assert_eq!(
        (outcome.code, &solution["status"], &solution["x"]),
        (0, &json!("converged"), &json!([1.0, 0.0]))
    );
    assert!(
        is_near(&solution["objective"], 0.5)
            && is_near(&solution["gap"], 0.0)
            && solution["seconds"].is_f64()
    );
}

#[test]
fn a_qp_takes_bounds_and_names_the_keys_that_it_does_not_use() {
    let file = r#"{"q": [[2, 0], [0, 6]], "c": [0, 9], "lower": -1, "upper": [0.5, null], "total": 0,
        "ub": 1, "A": [[1]], "b\u001b": null}"#;
    let outcome = run("qp - --json", file);
    let solution = outcome.json();
    assert_eq!((outcome.code, &solution["x"]), (0, &json!([0.5, -0.5])));
    assert!(
        is_near(&solution["upper_multipliers"][0], 5.0)
            && is_near(&solution["sum_multiplier"], 6.0)
    );
    assert!(outcome.err.contains(r#"not used: "A", "b\u{1b}", "ub"."#), "{}", outcome.err);
    assert!(run("qp -", file).out.contains("-0.5"));
    assert_eq!(run("qp -", r#"{"q": [[2, 0], [0, 6]]}"#).err, "");
    assert_eq!(run("qp -", "[[[2, 0], [0, 6]], [0, 0]]").code, 0);
}

#[test]
fn a_rounded_matrix_is_solved_with_a_note_or_refused_with_the_flag_that_helps() {
    let outer_product = |digits: usize| {
        let row = |a: f64| [1.0, 2.0, 4.0].map(|b| format!("{:.digits$}", a * b / 9.0)).join(",");
        format!(r#"{{"q": [[{}]]}}"#, [1.0, 2.0, 4.0].map(row).join("],["))
    };
    let fine = run("qp - --json", &outer_product(8));
    assert_eq!((fine.code, &fine.json()["x"]), (0, &json!([1.0, 0.0, 0.0])));
    assert!(fine.err.starts_with("note: q is slightly indefinite"), "{}", fine.err);

    let refused = run("qp -", &outer_product(4));
    assert!(refused.code == 2 && refused.err.contains("curvature of -"), "{}", refused.err);
    let remedy = refused.err.split_once("pass ").unwrap().1.split_once(". ").unwrap().0;
    let coarse = run(&format!("qp - --json {remedy}"), &outer_product(4));
    assert_eq!((coarse.code, &coarse.json()["x"]), (0, &json!([1.0, 0.0, 0.0])));
}

#[test]
fn names_stay_text_and_no_file_is_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let [data, targets, plot] =
        ["a&b.csv", "y.txt", "plot.svg"].map(|name| folder.path().join(name).display().to_string());
    fs::write(&data, "x\u{1b}[2J\n1\n2\n3\n").unwrap();
    fs::write(&targets, "12\n14\n16\n").unwrap();
    let fit = || finish(spawn(&["fit", &data, "--rhs", &targets, "--plot", &plot], ""));
    let outcome = fit();
    assert!(
        outcome.code == 0 && outcome.out.contains("x\\u{1b}[2J"),
        "{}{}",
        outcome.out,
        outcome.err
    );
    assert!(fs::read_to_string(&plot).unwrap().contains("a&amp;b.csv"));
    fs::write(&plot, "mine").unwrap();
    assert_eq!((fit().code, fs::read_to_string(&plot).unwrap()), (2, "mine".into()));
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_prints_the_best_point_so_far() {
    // Powers of one variable are so nearly dependent that OGM would go on for hours.
    let row = |i: i32| {
        (1..=12).map(|k| format!("{},", (f64::from(i) / 2000.0).powi(k))).collect::<String>()
            + &format!("{}\n", i % 7)
    };
    let flags = ["fit", "-", "--json", "--method", "ogm", "--tol", "0", "--max-iter", "999999999"];
    let child = spawn(&flags, &(0..2000).map(row).collect::<String>());
    common::interrupt(&child);
    let outcome = finish(child);
    assert_eq!((outcome.code, &outcome.json()["status"]), (3, &json!("interrupted")));
    assert_eq!(outcome.json()["coefficients"].as_array().unwrap().len(), 12);
}

#[test]
fn a_warning_names_the_columns_that_depend_on_each_other() {
    let table = "red,size,blue,y\n1,3,0,1\n0,1,1,2\n1,4,0,4\n0,1,1,3\n1,5,0,9\n";
    let outcome = run("fit - --json", table);
    assert!(outcome.code == 0 && outcome.err.contains("(red, blue)"), "{}", outcome.err);
    assert_eq!(outcome.json()["dependent_columns"], json!([0, 2]));
}
