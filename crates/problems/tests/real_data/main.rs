//! Public data sets with known optima, from the folder that `FIRSTORDER_DATA` names.

mod peers;
mod recipes;
mod sharded;

use std::fs::{self, File};
use std::path::PathBuf;

use problems::read::{Dataset, ErrorKind, Reader};
use problems::{LinearModel, Loss, Method};
use serde_json::Value;

fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var("FIRSTORDER_DATA").expect("FIRSTORDER_DATA names the data folder"))
        .join(name)
}

fn open(name: &str) -> File {
    File::open(path(name)).unwrap()
}

fn cases() -> Vec<Value> {
    serde_json::from_str(&fs::read_to_string(path("cases.json")).unwrap()).unwrap()
}

fn check(case: &Value, method: Method) {
    let is_logistic = case["loss"] == "logistic";
    let reader = Reader::new().classes(is_logistic);
    let reader = if case["positive"].is_null() {
        reader
    } else {
        reader.positive_label(case["positive"].to_string())
    };
    let file = open(case["file"].as_str().unwrap());
    let data = match case["rhs"].as_str() {
        Some(targets) => reader.read_with_targets(file, open(targets)),
        None => reader.read(file),
    };
    let (Dataset { matrix, targets, .. }, number) =
        (data.unwrap(), |key: &str| case[key].as_f64().unwrap());
    let model =
        LinearModel::new(if is_logistic { Loss::Logistic } else { Loss::Squared }).method(method);
    let model = model.l1(number("l1")).l2(number("l2")).intercept(case["intercept"] == true);
    let model = model.non_negative(case["nonneg"] == true);
    let fits =
        [model.clone().max_iterations(2), model].map(|model| model.fit(&matrix, &targets).unwrap());
    for fit in &fits {
        assert!(
            fit.gap.is_none_or(|gap| gap >= fit.objective - number("optimum")),
            "{}",
            case["name"]
        );
    }
    let error = fits[1].objective / number("optimum") - 1.0;
    assert!(fits[1].is_converged() && error.abs() < 1e-8, "{} {method} {error:e}", case["name"]);
}

#[test]
fn every_case_converges_to_its_optimum() {
    assert_eq!(cases().iter().map(|case| check(case, Method::Auto)).count(), 16);
}

#[test]
fn the_papers_methods_reach_the_same_optima() {
    use Method::*;
    let runs = [
        ("heart-logistic-l2", &[Ogm, Item, Tmm, Ogmm, Acgm, Eacgm][..]),
        ("housing-enet", &[Acgm, Eacgm]),
        ("reuters-logistic-l1", &[Acgm, Eacgm]),
    ];
    for (name, methods) in runs {
        let case = cases().into_iter().find(|case| case["name"] == name).unwrap();
        methods.iter().for_each(|&method| check(&case, method));
    }
}

/// The shapes and sums were computed with Python's csv module.
#[test]
fn tables_are_read_to_their_values() {
    let hitters =
        ["League", "Division", "NewLeague"].into_iter().fold(Reader::new(), Reader::drop_column);
    let tables = [
        ("Hitters.csv", hitters.skip_incomplete(true), ((263, 17), 3609960177.9559994)),
        ("SAheart.data", Reader::new().drop_column("famhist"), ((462, 9), 213182717.1)),
        ("diabetes.data", Reader::new(), ((442, 11), 943612166.2369)),
        ("prostate.data", Reader::new(), ((97, 10), 4628489.733197076)),
        ("winequality-red.csv", Reader::new(), ((1599, 12), 1561891919.19615)),
    ];
    for (name, reader, (shape, sum)) in tables {
        let matrix = reader.read_features(open(&format!("csv/{name}"))).unwrap().matrix;
        assert_eq!(matrix.shape(), shape, "{name}");
        assert!((total(&matrix) / sum - 1.0).abs() < 1e-12, "{name}");
    }
}

/// The entries, each times its row and column number, so that a misplaced one shows.
fn total(matrix: &problems::OwnedMatrix) -> f64 {
    let places = (0..matrix.shape().0).flat_map(|i| (0..matrix.shape().1).map(move |j| (i, j)));
    places.map(|(i, j)| matrix.get(i, j).unwrap() * ((i + 1) * (2 * j + 1)) as f64).sum()
}

/// The shapes and sums were computed with SciPy and scikit-learn.
#[test]
fn format_samples_are_read_to_their_values_or_refused_for_a_reason() {
    let read = |name: &str| Reader::new().read_features(open(&format!("format/{name}")));
    let samples = [
        ("fmm_2col_array.mtx", (3, 2), 452.0),
        ("fmm_array_symmetric.mtx", (3, 3), 1268.0),
        ("fmm_array_symmetric_general.mtx", (3, 3), 1268.0),
        ("fmm_coordinate_pattern_symmetric_row.mtx", (3, 3), 27.0),
        ("fmm_coordinate_pattern_symmetric_row_general.mtx", (3, 3), 27.0),
        ("fmm_coordinate_skew_symmetric_row.mtx", (3, 3), -40.0),
        ("fmm_coordinate_skew_symmetric_row_general.mtx", (3, 3), -40.0),
        ("fmm_coordinate_symmetric_row.mtx", (3, 3), 910.0),
        ("fmm_coordinate_symmetric_row_general.mtx", (3, 3), 910.0),
        ("fmm_eye3_array.mtx", (3, 3), 22.0),
        ("fmm_eye3_pattern.mtx", (3, 3), 22.0),
        ("fmm_nist_ex1.mtx", (5, 5), -2988.2549999999997),
        ("fmm_nist_ex1_more_freeformat.mtx", (5, 5), -2988.2549999999997),
        ("fmm_windows_lineendings_nist_ex1_more_freeformat.mtx", (5, 5), -2988.2549999999997),
        ("sprs_pattern.mm", (4, 4), 50.0),
        ("sprs_simple.mm", (5, 5), -2988.2549999999997),
        ("sprs_simple_int.mm", (5, 5), 185.0),
        ("sprs_symmetric.mm", (5, 5), 9482.945),
        ("svmlight_classification.txt", (6, 21), 148148149957.61472),
        ("svmlight_invalid_order.txt", (1, 15), 50.4),
    ];
    for (name, shape, sum) in samples {
        let matrix = read(name).unwrap().matrix;
        assert!(
            matrix.shape() == shape && (total(&matrix) - sum).abs() <= 1e-12 * f64::abs(sum),
            "{name}"
        );
    }
    let refused = [
        ("fmm_eye3_complex.mtx", ErrorKind::Unsupported),
        ("svmlight_multilabel.txt", ErrorKind::Unsupported),
        ("svmlight_invalid.txt", ErrorKind::NotANumber),
    ];
    assert!(refused.iter().all(|(name, kind)| read(name).unwrap_err().kind() == *kind));
    assert_eq!(samples.len() + refused.len(), fs::read_dir(path("format")).unwrap().count());
}

/// NIST's Filip: a polynomial of degree 10, with certified values.
#[test]
fn filip_has_its_certified_values() {
    let data = Reader::new().read(open("csv/filip.csv")).unwrap();
    let fit = LinearModel::squared().fit(&data.matrix, &data.targets).unwrap();
    assert!(fit.is_converged() && (fit.objective / 3.9792569e-4 - 1.0).abs() < 1e-7, "{fit:?}");
    assert!((fit.intercept / -1467.4896 - 1.0).abs() < 1e-7, "{fit:?}");
}
