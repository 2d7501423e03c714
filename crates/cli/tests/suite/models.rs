//! Losses, penalties and bounds from the shell, against closed forms and optimality conditions.

use crate::common::{
    self, assert_close, assert_refused, csv, fit, number, numbers, random_rows, run,
};
use serde_json::{Value, json};

/// Orthogonal columns with mean 0, and deviations 1, 2 and 1. Least squares gives 3, −1 and 0.5.
fn orthogonal() -> String {
    let rows = [[1.0, 2.0, 1.0], [1.0, -2.0, -1.0], [-1.0, 2.0, -1.0], [-1.0, -2.0, 1.0]];
    csv("y,a,b,c", &rows.map(|[a, b, c]| [10.0 + 3.0 * a - b + 0.5 * c, a, b, c]))
}

fn parameters(fit: &Value) -> Vec<f64> {
    [numbers(&fit["coefficients"]), vec![number(&fit["intercept"])]].concat()
}

#[test]
fn a_log_link_with_offsets_has_no_slope_at_its_fit() {
    let row = |[a, b, offset, noise, weight]: [f64; 5]| {
        [a, b, (1.0 + a - 0.5 * b + offset + noise).exp(), offset, 1.5 + weight]
    };
    let rows: Vec<_> = random_rows(40, 1).into_iter().map(row).collect();
    let losses = [("poisson", 1.0), ("gamma", 2.0), ("tweedie", 1.5), ("tweedie --power 1.2", 1.2)];
    for (loss, power) in losses {
        let flags = format!("--loss {loss} --offset o --weights w --l2 2 --tol 1e-13");
        let fit = fit(&flags, &csv("a,b,y,o,w", &rows));
        assert_eq!((&fit["names"], &fit["target"]), (&json!(["a", "b"]), &json!("y")));
        assert!(number(&fit["gap"]) < 1e-8 && fit["l2"] == 2.0);
        let w = parameters(&fit);
        let mut slopes = [2.0 * w[0], 2.0 * w[1], 0.0];
        for &[a, b, y, offset, weight] in &rows {
            let mean = (w[0] * a + w[1] * b + w[2] + offset).exp();
            let slope = weight * (mean - y) * mean.powf(1.0 - power);
            slopes.iter_mut().zip([a, b, 1.0]).for_each(|(sum, x)| *sum += slope * x);
        }
        assert_close(&slopes, &[0.0; 3], 1e-4);
    }
}

#[test]
fn proportions_give_the_log_odds_of_each_group() {
    let table = "x,y\n0,0.1\n0,0.3\n1,0.5\n1,1\n";
    for loss in ["logistic", "proportion"] {
        let fit = fit(&format!("--loss {loss}"), table);
        assert_close(&parameters(&fit), &[12f64.ln(), -4f64.ln()], 1e-6);
        assert_eq!(fit["notices"].to_string().contains("proportions"), loss == "logistic");
        assert!(fit["positive_label"].is_null());
    }
    assert_eq!(fit("--loss logistic --l2 1", "x,y\n0,0.1\n1,0.3\n")["positive_label"], "0.3");
}

#[test]
fn a_multinomial_fit_gives_the_shares_of_each_group() {
    let rows = [(0, 2), (0, 0), (0, 1), (0, 2), (1, 0), (1, 0), (1, 0), (1, 1), (1, 2)];
    let table = |labels: [&str; 3]| {
        let lines = rows.map(|(x, class)| format!("{x},{x}.5,{}\n", labels[class]));
        format!("x,o,y\n{}", lines.concat())
    };
    let libsvm = rows.map(|(x, class)| format!("{} 1:{x}\n", [-1, 9, 10][class])).concat();
    let words = table(["ash", "elm", "oak"]);
    let cases = [
        (&words, "--offset o", json!(["ash", "elm", "oak"])),
        (&table(["2.5", "9", "10"]), "--drop o", json!([2.5, 9, 10])),
        (&libsvm, "", json!([-1, 9, 10])),
    ];
    for (input, flags, classes) in cases {
        let fit = fit(&format!("--loss multinomial {flags}"), input);
        assert_eq!(fit["classes"], classes);
        assert_eq!(fit["notices"].to_string().contains("changes nothing"), flags == "--offset o");
        let intercepts = numbers(&fit["intercept"]);
        assert!(intercepts.iter().sum::<f64>().abs() < 1e-12);
        for (x, shares) in [(0.0, [0.25, 0.25, 0.5]), (1.0, [0.6, 0.2, 0.2])] {
            let odds =
                [0, 1, 2].map(|k| (intercepts[k] + x * number(&fit["coefficients"][k][0])).exp());
            assert_close(&odds.map(|odd| odd / odds.iter().sum::<f64>()), &shares, 1e-6);
        }
    }
    let text = run("fit - --loss multinomial --drop o", &words).out;
    assert!(text.contains("3 classes") && text.contains("oak    x "), "{text}");
}

#[test]
fn factors_bounds_and_scales_reach_the_columns_that_are_named() {
    let cases = [
        ("--l1 4", [2.0, -0.75, 0.0]),
        ("--l1 4 --standardize", [2.0, -0.5, 0.0]),
        ("--l1 4 --unpenalized A,4", [3.0, -0.75, 0.5]),
        ("--l1 4 --penalty-factor a=2,c=0.25 --unpenalized b", [1.0, -1.0, 0.25]),
        ("--l2 4 --standardize --penalty-factor 3,a=1", [1.5, -0.25, 0.125]),
        ("--lower -0.5 --upper 2", [2.0, -0.5, 0.5]),
        ("--lower -1e-1,c=1 --upper a=inf", [3.0, -0.1, 1.0]),
        ("--lower 0 --lower b=-inf --upper b=-2", [3.0, -2.0, 0.5]),
        ("--nonneg --upper a=1", [1.0, 0.0, 0.5]),
    ];
    for (flags, expected) in cases {
        let fit = fit(&format!("--target y {flags}"), &orthogonal());
        assert_close(&numbers(&fit["coefficients"]), &expected, 1e-7);
    }
    let libsvm = "3 1:1\n2 2:1\n";
    let flags = [
        "fit",
        "-",
        "--json",
        "--no-intercept",
        "--l1",
        "1",
        "--unpenalized",
        "column 2",
        "--upper",
        "1=1.5",
    ];
    let fit = common::finish(common::spawn(&flags, libsvm)).json();
    assert_close(&numbers(&fit["coefficients"]), &[1.5, 2.0], 1e-7);
}

#[test]
fn a_fit_without_a_finite_optimum_or_without_time_exits_with_3() {
    let outcome = run("fit - --loss poisson --json", "x,y\n0,2\n0,3\n1,0\n1,0\n");
    assert!(outcome.code == 3 && outcome.err.starts_with("warning"), "{}", outcome.err);
    let outcome = run("fit - --time-limit 0 --json", &orthogonal());
    assert_eq!((outcome.code, &outcome.json()["status"]), (3, &json!("time_limit")));
}

#[test]
fn errors_are_in_the_terms_of_the_file() {
    let table = "id,age,visits\n1,,2\n2,30,1\n3,NA,1\n4,40,0\n5,50,-2\n";
    let cases = [
        ("--loss poisson", "data row 5: the target (visits) is -2, but must be"),
        ("--loss gamma", "data row 4: the target (visits) is 0, but must be"),
        ("--loss proportion", "data row 5"),
        ("--lower age=2 --upper 1", "the bounds of age cross"),
        ("--nonneg --upper -1", "the bounds of age cross"),
        ("--l1 1 --penalty-factor 2=-1", "factor of age is -1"),
        (
            "--l1 1 --unpenalized visits",
            "--unpenalized: column 3 (\"visits\"): it holds the targets",
        ),
        ("--l1 1 --unpenalized age --penalty-factor 2=3", "age is given both 0 and 3"),
        ("--upper height=1", "--upper: there is no column \"height\""),
        ("--lower age", "COLUMN=NUMBER"),
        ("--lower nan", "COLUMN=NUMBER"),
        ("--loss logistic", "--loss multinomial"),
    ];
    for (flags, expected) in cases {
        assert_refused(&format!("--drop id --skip-incomplete {flags}"), table, expected);
    }
}

#[test]
fn a_flag_that_changes_nothing_gets_a_note() {
    for flags in ["--standardize", "--unpenalized a", "--penalty-factor a=2"] {
        let (plain, flagged) = (fit("", &orthogonal()), fit(flags, &orthogonal()));
        assert!(flagged["notices"].to_string().contains("changes nothing"), "{flags}");
        assert!(
            (plain["intercept"].as_f64().unwrap() - flagged["intercept"].as_f64().unwrap()).abs()
                < 1e-12
        );
    }
    let table = "x,w,site,y\n1,1,a,2\n2,1,b,3\n3,1,a,5\n4,-2,b,4\n";
    assert!(
        fit("--folds site --cv 2 --seed 1 --path 2", table)["notices"]
            .to_string()
            .contains("--seed")
    );
    assert_refused("--folds site --cv 3", table, "names 2");
    assert_refused("--drop site --weights w", table, "data row 4");
}

#[test]
fn flags_that_clash_are_refused() {
    let cases = [
        ("--power 1.5 --loss poisson", "--power needs --loss tweedie"),
        ("--delta 1", "--delta needs"),
        ("--positive 1 --loss multinomial", "--positive needs"),
        ("--path-ratio 0.1", "--path-ratio needs"),
        ("--l1-ratio 0.5 --l1 1", "--l1-ratio needs"),
        ("--seed 1 --path", "--seed needs"),
        ("--l1 1 --path", "--l1 cannot"),
        ("--l1 1 --cv", "--l1 cannot"),
        ("--l2 1 --path --l1-ratio 0.5", "--l2 cannot"),
        ("--penalties 1,2 --path 2", "--path cannot"),
        ("--penalties 1,2 --path-ratio 0.1", "--path-ratio cannot"),
        ("--nonneg --lower a=-1", "--nonneg cannot"),
        ("--overwrite", "--overwrite needs"),
        ("--time-limit -1", "seconds"),
        ("--target y --loss tweedie --power 3", "is 3"),
        ("--penalties -1,2", "is -1"),
        ("--path --l1-ratio 2", "is 2"),
        ("--cv 1", "folds"),
        ("--cv 5", "folds"),
    ];
    for (flags, expected) in cases {
        assert_refused(flags, &orthogonal(), expected);
    }
}
