//! Optima and cross-validation scores of glmnet, scikit-learn, Clarabel and SciPy, which
//! benches/python/optima/pin.py wrote to `peers.json`.

use problems::{Folds, Grid};
use serde_json::Value;

use crate::recipes::Problem;

const ACCURACY: f64 = 1e-8;
/// The rounding of the peers' objectives, which are sums in double precision.
const ROUND_OFF: f64 = 1e-14;
/// A held-out loss has an error of the order of the coefficients', the root of the objective's.
const SCORE_ACCURACY: f64 = 1e-7;

fn cases(kind: &str) -> Vec<Value> {
    let all: Value = serde_json::from_str(include_str!("peers.json")).unwrap();
    all[kind].as_array().unwrap().clone()
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

/// What is wrong with a case's fit, and with one that is cut short.
fn faults(case: &Value) -> Vec<String> {
    let Problem { matrix, targets, model } = Problem::new(case);
    let optima = case["optima"].as_object().unwrap().values();
    let optimum = optima.map(|optimum| optimum.as_f64().unwrap()).fold(f64::INFINITY, f64::min);
    let is_penalised = case["l1"] != 0 || case["l2"] != 0;
    let check = |(model, is_whole): (problems::LinearModel, bool)| {
        let fit = model.fit(&matrix, &targets).unwrap();
        let (error, gap) = (fit.objective / optimum - 1.0, fit.gap.map(|gap| gap / optimum));
        let is_gap_valid =
            gap.map_or(!is_penalised, |gap| is_penalised && gap >= error - ROUND_OFF);
        let is_optimal = fit.is_converged() && fit.warning.is_none() && error.abs() < ACCURACY;
        let (status, warning) = (fit.status, fit.warning);
        let report = format!("{case}: {status:?}, {warning:?}, error {error:.1e}, gap {gap:?}");
        println!("{report}");
        (!is_gap_valid || (is_whole && !is_optimal)).then_some(report)
    };
    [(model.clone().max_iterations(2), false), (model, true)]
        .into_iter()
        .filter_map(check)
        .collect()
}

fn check_optima(data: &str, count: usize) {
    let cases: Vec<Value> = cases("fits").into_iter().filter(|case| case["data"] == data).collect();
    let faults: Vec<String> = cases.iter().flat_map(faults).collect();
    assert!(cases.len() == count && faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_loss_has_the_peers_optimum_on_bikeshare() {
    check_optima("bikeshare", 22);
}

#[test]
fn four_classes_have_the_peers_optimum_on_khan() {
    check_optima("khan", 6);
}

#[test]
fn twenty_classes_have_the_peers_optimum_on_news20() {
    check_optima("news20", 2);
}

#[test]
fn cross_validation_has_glmnets_scores_on_the_same_folds() {
    for case in cases("cross_validations") {
        let Problem { matrix, targets, model } = Problem::new(&case);
        let grid = Grid::of_l1(numbers(&case["grid"])).l1_ratio(case["l1_ratio"].as_f64().unwrap());
        let count = case["folds"].as_u64().unwrap() as usize;
        let folds = Folds::given((0..targets.len()).map(|row| row % count).collect::<Vec<_>>());
        let ours = model.tolerance(1e-12).cross_validate(&matrix, &targets, &grid, &folds).unwrap();
        let (scores, errors) = (numbers(&case["scores"]), numbers(&case["standard_errors"]));
        assert_eq!(ours.scores.len(), scores.len(), "{case}");
        for (ours, (score, error)) in ours.scores.iter().zip(scores.iter().zip(&errors)) {
            let off = [ours.score - score, ours.standard_error - error].map(|d| d.abs() / score);
            println!("{} {} {}: off by {off:?}", case["data"], case["loss"], ours.l1);
            assert!(
                ours.is_converged && off.iter().all(|&d| d < SCORE_ACCURACY),
                "{case} {ours:?}"
            );
        }
        let least = scores[ours.best];
        let first_within = scores.iter().position(|&score| score <= least + errors[ours.best]);
        assert!(scores.iter().all(|&score| score >= least), "{case}");
        assert_eq!(Some(ours.one_standard_error), first_within, "{case}");
    }
}
