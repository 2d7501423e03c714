//! Text columns and missing values, from the shell.

use serde_json::json;

use crate::common::{
    Folder, assert_close, assert_refused, field, fit, number, numbers, random_rows,
};

const GROUPS: &str = "town,y\nAvon,1\nAvon,3\nBray,10\nBray,12\nCole,20\nCole,22\n";

#[test]
fn a_plain_fit_of_a_text_column_gives_the_means_of_its_levels() {
    let plain = fit("", GROUPS);
    assert_eq!(plain["names"], json!(["town=Bray", "town=Cole"]));
    assert_close(
        &[numbers(&plain["coefficients"]), vec![number(&plain["intercept"])]].concat(),
        &[9.0, 19.0, 2.0],
        1e-9,
    );
    assert_eq!(fit("--l1 0 --l2 0", GROUPS)["names"], plain["names"]);
    assert_close(
        &numbers(&fit("--no-intercept", GROUPS)["coefficients"]),
        &[2.0, 11.0, 21.0],
        1e-9,
    );
}

#[test]
fn a_flag_reaches_all_levels_of_a_column_or_one() {
    let cases = [
        ("", [1.0, 5.5, 10.5]),
        ("--upper town=2", [1.0, 2.0, 2.0]),
        ("--upper town=Cole=2", [1.0, 5.5, 2.0]),
        ("--unpenalized town=Bray", [1.0, 11.0, 10.5]),
    ];
    for (flags, expected) in cases {
        assert_close(
            &numbers(&fit(&format!("--l2 2 --no-intercept {flags}"), GROUPS)["coefficients"]),
            &expected,
            1e-6,
        );
    }
}

#[test]
fn a_refusal_gives_the_flag_that_settles_all_columns() {
    let table = "full name,dose,kind,y\nann,1,u,1\nbob,<2,u,2\ncy,3,v,3\ndi,4,v,5\n";
    assert_refused("", table, "--drop 'full name,dose'");
    assert_refused("--drop 1", table, "--categorical dose");
    assert_refused("", "x,y\n1,1\n,2\n3,3\n", "--impute");
}

/// The reference is a fit of each fold's rows alone, which cannot see the others.
#[test]
fn a_fold_imputes_and_scores_as_a_separate_fit_would() {
    // With few levels the matrix is dense, and with many it is sparse.
    for (loss, levels, quality) in [
        ("squared", 2, "r_squared"),
        ("poisson", 12, "r_squared"),
        ("logistic", 12, "accuracy"),
        ("multinomial", 2, "accuracy"),
    ] {
        let classes = if loss == "logistic" { 2.0 } else { 3.0 };
        let row = |(index, [a, b, c, noise]): (usize, [f64; 4])| {
            // The folds differ in their means, so that a mean of all rows would show.
            let x = if b > 0.4 { "NA".into() } else { (a + (index % 3) as f64).to_string() };
            let y = ((a + noise + 2.0) / 4.0 * classes).floor();
            (format!("{x},k{},{},{y},{}\n", index / 3 % levels, 1.5 + c, index % 3), 1.5 + c)
        };
        let rows = Vec::from_iter(random_rows(72, 4).into_iter().enumerate().map(row));
        let part = |test: &dyn Fn(usize) -> bool| {
            let rows = || rows.iter().enumerate().filter(|row| test(row.0 % 3)).map(|row| row.1);
            (
                "x,k,w,y,fold\n".to_owned() + &String::from_iter(rows().map(|row| row.0.as_str())),
                rows().map(|row| row.1).sum::<f64>(),
            )
        };
        let (folder, (all, total)) = (Folder::new(), part(&|_| true));
        let flags = format!("--loss {loss} --impute --weights w --standardize --tol 1e-13");
        let chosen = fit(&format!("{flags} --folds fold --penalties 2 --l1-ratio 0.5"), &all);
        let (mut score, mut accuracy, mut errors) = (0.0, 0.0, 0.0);
        for fold in 0..3 {
            let ((training, seen), (new, weight)) =
                (part(&|own| own != fold), part(&|own| own == fold));
            let penalty = 2.0 * seen / total;
            folder.succeed(
                &format!(
                    "fit - {flags} --drop fold --l1 {penalty} --l2 {penalty} --save m --overwrite"
                ),
                &training,
            );
            let held_out = folder.succeed("predict m - --json", &new).json();
            score += weight / total * number(&held_out["score"]);
            accuracy += weight / total * held_out["accuracy"].as_f64().unwrap_or(0.0);
            for (line, prediction) in
                new.lines().skip(1).zip(held_out["predictions"].as_array().unwrap())
            {
                let [w, y] = weight_and_target(line);
                errors += w * (y - prediction.as_f64().unwrap_or(0.0)).powi(2);
            }
        }
        let observed = || all.lines().skip(1).map(weight_and_target);
        let mean = observed().map(|[w, y]| w * y).sum::<f64>() / total;
        let r_squared = 1.0 - errors / observed().map(|[w, y]| w * (y - mean).powi(2)).sum::<f64>();
        assert_close(&field(&chosen["cv"], "score"), &[score], 1e-6);
        assert_close(
            &[number(&chosen[quality])],
            &[if quality == "accuracy" { accuracy } else { r_squared }],
            1e-6,
        );
    }
}

fn weight_and_target(line: &str) -> [f64; 2] {
    [2, 3].map(|column| line.split(',').nth(column).unwrap().parse().unwrap())
}

#[test]
fn a_cross_validation_is_plotted_with_its_names_as_text() {
    let folder = Folder::new();
    let table = GROUPS.replace("town", "<b>&");
    for flags in
        ["", "--l1-ratio 0", "--penalties 1,0,3", "--penalties 1e9", "--loss poisson --path 2"]
    {
        let summary =
            folder.succeed(&format!("fit - --cv 3 --plot cv.svg --overwrite {flags}"), &table).out;
        let svg = folder.read("cv.svg");
        assert!(
            summary.contains("R²") && svg.contains("held-out loss") && svg.contains("best: "),
            "{flags}"
        );
        assert!(
            !svg.contains("<b>")
                && !svg.contains("NaN")
                && svg.contains("&lt;b&gt;&amp;=Cole") != flags.contains("1e9"),
            "{flags}"
        );
    }
}
