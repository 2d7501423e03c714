//! Paths and cross-validation from the shell.

use crate::common::{
    self, assert_close, assert_refused, csv, field, fit, number, numbers, random_rows, run,
};
use serde_json::json;

/// Its coefficient is `(4 − l1) / (2 + l2)`.
const LINE: &str = "x,y\n1,12\n2,14\n3,16\n";

/// Only the first of three features matters. The last column is a fold.
fn noisy_rows() -> Vec<[f64; 5]> {
    let rows = random_rows(30, 2).into_iter().zip([7.0, 20.0, 3.0].into_iter().cycle());
    rows.map(|([a, b, c, noise], fold)| [a, b, c, 2.0 * a + noise, fold]).collect()
}

fn noisy_table() -> String {
    csv("a,b,c,y,fold", &noisy_rows())
}

#[test]
fn a_path_takes_its_own_penalties_and_ties_l2_to_them() {
    let cases = [
        ("--penalties 1,3,0", [1.0, 3.0, 0.0], [0.0; 3]),
        ("--penalties 3,2,1 --l2 2", [3.0, 2.0, 1.0], [2.0; 3]),
        ("--penalties 3,2,1 --l1-ratio 0", [0.0; 3], [3.0, 2.0, 1.0]),
        ("--path 3 --path-ratio 0.25 --l1-ratio 0.25", [4.0, 2.0, 1.0], [12.0, 6.0, 3.0]),
    ];
    for (flags, l1, l2) in cases {
        let fit = fit(flags, LINE);
        assert_close(&field(&fit["path"], "l1"), &l1, 1e-9);
        assert_close(&field(&fit["path"], "l2"), &l2, 1e-9);
        let found = [0, 1, 2].map(|i| number(&fit["path"][i]["coefficients"][0]));
        assert_close(&found, &[0, 1, 2].map(|i| (4.0 - l1[i]) / (2.0 + l2[i])), 1e-6);
        assert_eq!(fit["l2"], fit["path"][2]["l2"]);
        assert_eq!(
            number(&fit["iterations"]),
            field(&fit["path"], "iterations").iter().sum::<f64>()
        );
    }
}

#[test]
fn scores_are_those_of_separate_fits_of_each_fold() {
    let (rows, penalties) = (noisy_rows(), [12.0, 3.0, 1.5, 0.01]);
    let held_out_loss = |l1: f64, fold: f64| {
        let (held, kept): (Vec<_>, Vec<_>) = rows.iter().partition(|row| row[4] == fold);
        let flags = format!("--drop fold --standardize --l1 {}", l1 * 2.0 / 3.0);
        let fit = fit(&flags, &csv("a,b,c,y,fold", &kept));
        let (w, intercept) = (numbers(&fit["coefficients"]), number(&fit["intercept"]));
        let residual = |[a, b, c, y, _]: [f64; 5]| w[0] * a + w[1] * b + w[2] * c + intercept - y;
        held.into_iter().map(|row| residual(row).powi(2) / 2.0).sum::<f64>() / 10.0
    };
    let losses = penalties.map(|l1| [3.0, 7.0, 20.0].map(|fold| held_out_loss(l1, fold)));
    let scores = losses.map(|losses| losses.iter().sum::<f64>() / 3.0);
    let variance =
        |i: usize| losses[i].iter().map(|loss| (loss - scores[i]).powi(2)).sum::<f64>() / 6.0;
    let errors = [0, 1, 2, 3].map(|i| variance(i).sqrt());

    let chosen = fit("--folds fold --standardize --penalties 12,3,1.5,0.01", &noisy_table());
    assert_close(&field(&chosen["cv"], "l1"), &penalties, 0.0);
    assert_close(&field(&chosen["cv"], "score"), &scores, 1e-6);
    assert_close(&field(&chosen["cv"], "standard_error"), &errors, 1e-6);
    let best = (0..4).min_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap();
    let cautious = scores.iter().position(|&score| score <= scores[best] + errors[best]).unwrap();
    assert!(cautious < best);
    for (entry, index) in [(&chosen, best), (&chosen["one_standard_error"], cautious)] {
        let alone =
            fit(&format!("--drop fold --standardize --l1 {}", penalties[index]), &noisy_table());
        assert_eq!((&entry["l1"], &entry["score"]), (&alone["l1"], &chosen["cv"][index]["score"]));
        assert_close(&numbers(&entry["coefficients"]), &numbers(&alone["coefficients"]), 1e-6);
    }
}

#[test]
fn folds_depend_on_the_seed_and_not_on_the_threads() {
    let validate = |flags: &str| fit(&format!("--drop fold {flags}"), &noisy_table());
    let usual = validate("--cv --threads 1");
    assert!(field(&usual["cv"], "score").len() == 100 && usual.get("path").is_none());
    assert_eq!(usual["cv"], validate("--cv 10 --seed 0 --threads 3")["cv"]);
    assert_ne!(usual["cv"], validate("--cv --seed 1")["cv"]);

    let l1 = field(&validate("--cv 3 --path-ratio 0.5")["cv"], "l1");
    assert_close(&[l1[99] / l1[0]], &[0.5], 1e-12);
    let ridge = validate("--cv 3 --path 2 --l1-ratio 0");
    assert!(ridge["l1"] == 0.0 && number(&ridge["l2"]) > 0.0);
    assert_eq!(field(&ridge["path"], "l2"), field(&ridge["cv"], "l2"));
}

#[test]
fn classes_are_stratified_and_a_fold_that_holds_all_of_one_is_named() {
    let table = "x,site,y\n1,north,ash\n2,south,ash\n3,north,ash\n4,south,ash\n\
                 5,south,elm\n6,south,elm\n7,north,oak\n8,south,oak\n";
    for loss in ["multinomial", "logistic --positive elm"] {
        for seed in 0..8 {
            fit(&format!("--loss {loss} --drop site --cv 2 --path 3 --seed {seed}"), table);
        }
        let expected = "all rows of the class \"elm\" are in fold \"south\"";
        assert_refused(&format!("--loss {loss} --folds site"), table, expected);
    }
    let counts = "x,site,y\n1,a,0\n2,a,0\n3,b,1\n4,b,2\n";
    assert_refused("--loss poisson --folds site", counts, "without the rows of fold \"b\"");
}

#[test]
fn the_summary_shows_the_choice_and_the_reasons_to_doubt_it() {
    let summary = |flags: &str| run(&format!("fit - --folds fold {flags}"), &noisy_table());
    let text = summary("--penalties 12,1,8").out;
    let best = text.lines().find(|line| line.starts_with("best")).unwrap();
    assert!(best.contains(" 1 ") && best.contains('±'), "{text}");
    for expected in ["3 folds", "one standard error", "end of the path, its weakest"] {
        assert!(text.contains(expected), "{text}");
    }
    let short = summary("--path 5 --max-iter 0");
    assert!(short.code == 3 && short.out.contains("did not converge"), "{}", short.out);

    let late = summary("--time-limit 0 --json");
    assert_eq!((late.code, &late.json()["status"]), (3, &json!("time_limit")));
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_stops_a_cross_validation() {
    // Powers of one variable are so nearly dependent that ACGM would go on for hours.
    let row = |i: i32| -> [f64; 13] {
        std::array::from_fn(|k| {
            if k == 0 { f64::from(i % 7) } else { (f64::from(i) / 2000.0).powi(k as i32) }
        })
    };
    let table = csv("y,a,b,c,d,e,f,g,h,i,j,k,l", &(0..2000).map(row).collect::<Vec<_>>());
    let line =
        "fit - --json --target y --cv --penalties 1e9,0 --method acgm --tol 0 --max-iter 999999999";
    let child = common::spawn(&line.split(' ').collect::<Vec<_>>(), &table);
    common::interrupt(&child);
    let outcome = common::finish(child);
    assert_eq!((outcome.code, &outcome.json()["status"]), (3, &json!("interrupted")));
}
