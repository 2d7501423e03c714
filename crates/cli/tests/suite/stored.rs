//! What users stored through serde opens, whole, in this version.

use std::time::Duration;

use problems::solvers::{
    AugmentedLagrangian, Auto, Cause, Criterion, Dampening, Diagonal, Eacgm, GradientCheck,
    History, InnerSolver, LagrangianReport, NoPenalty, Ogm, Ogmm, ProxItem, QuasiNewton, Report,
    Status, Stopping, from_fn,
};
use problems::{CrossValidation, Fit, Folds, Grid, LinearModel, Loss, Method, Path, Warning};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

/// Whether all that is in `old` is in `new`, which may have gained fields.
pub(crate) fn keeps(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| keeps(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| keeps(new, old))
        }
        _ => new == old,
    }
}

fn open<T: DeserializeOwned + Serialize>(name: &str) -> T {
    let stored: Value = serde_json::from_str(include_str!("../data/stored.json")).unwrap();
    let opened: T = serde_json::from_value(stored[name].clone()).expect(name);
    assert!(keeps(&serde_json::to_value(&opened).unwrap(), &stored[name]), "{name}");
    opened
}

#[test]
fn settings_open() {
    let stopping = Stopping::new().gap(1e-6).max_iterations(50);
    assert_eq!(open::<Auto>("auto"), Auto::new().strong_convexity(0.5).stopping(stopping));
    let wary = Auto::new().convex(false).fast_step(QuasiNewton::new(10));
    assert_eq!(open::<Auto>("auto_not_convex"), wary.stopping(Stopping::new().noise(1e-7)));
    let loose = AugmentedLagrangian::new().stopping(Stopping::new().tolerance(1e-4));
    assert_eq!(open::<AugmentedLagrangian>("augmented_lagrangian"), loose);
    assert_eq!(open::<ProxItem>("prox_item"), ProxItem::new(4.0, 1.0));
    assert_eq!(open::<Ogm>("ogm"), Ogm::tmm(4.0, 1.0).initial_v([1.0, 2.0]));
    assert_eq!(open::<Ogmm>("ogmm"), Ogmm::new(Ogm::item(4.0, 1.0)).bundle_size(4));
    let metric = Diagonal::new([1.0, 2.0]).unwrap();
    assert_eq!(open::<Eacgm<Diagonal>>("eacgm"), Eacgm::new().restart(true).metric(metric));
    let model = LinearModel::huber(2.0).l1(0.5).sample_weights([1.0, 2.0]).warm_start([3.0], 4.0);
    assert_eq!(open::<LinearModel>("linear_model"), model);
    let stopping = Stopping::new().relative_gap(1e-7).distance(1e-3).max_oracle_calls(99);
    assert_eq!(open::<Stopping>("stopping"), stopping.time_limit(Duration::from_millis(1500)));
}

#[test]
fn results_open() {
    assert!(open::<Report>("report").is_converged());
    assert_eq!(open::<LagrangianReport>("infeasible_report").status, Status::Infeasible);
    assert!(!open::<History>("history").records().is_empty());
    assert!(open::<bundle_qp::Solution>("solution").is_converged());
    assert_eq!(open::<Fit>("dependent_fit").dependent_columns, [0, 1]);
    open::<GradientCheck>("gradient_check");
    let matrix = problems::Matrix::from_rows(&[2.0], 1, 1).unwrap();
    let prediction = open::<Fit>("fit").predict(&matrix).unwrap()[0];
    assert!((prediction - 14.0).abs() < 1e-9);
}

#[test]
fn bounds_grids_and_folds_open() {
    let model = LinearModel::tweedie(1.5).l1(0.5).offsets([0.0, -1.0]).penalty_factors([0.0, 2.0]);
    let model = model.lower_bounds([f64::NEG_INFINITY, 1.0]).upper_bounds([3.0, f64::INFINITY]);
    let model = model.standardize(true).time_limit(Duration::from_millis(1500));
    assert_eq!(open::<LinearModel>("bounded_model"), model);
    assert_eq!(
        open::<LinearModel>("imputing_model"),
        LinearModel::squared().imputed_entries([(2, 0)])
    );
    let tied = Grid::geometric(5, 0.01).l1_ratio(0.5);
    assert_eq!(
        open::<Vec<Grid>>("grids"),
        [tied, Grid::of_l1([2.0, 1.0]), Grid::of_pairs([(1.0, 2.0)])]
    );
    let folds = [Folds::shuffled(5, 1), Folds::stratified(3, 2), Folds::given([7, 3])];
    assert_eq!(open::<Vec<Folds>>("folds"), folds);
}

#[test]
fn classes_paths_and_cross_validations_open() {
    let matrix = problems::Matrix::from_rows(&[1.0], 1, 1).unwrap();
    let shares = open::<Fit>("multinomial_fit").predict(&matrix).unwrap();
    assert!(shares.len() == 3 && (shares[0] - 0.5).abs() < 1e-9);
    let path: Vec<_> = open::<Path>("path").fits().map(|fit| fit.coefficients).collect();
    assert_eq!(path, [[0.0], [1.5]]);
    assert_eq!(open::<problems::Score>("score_with_accuracy").accuracy, Some(0.75));
    let validation = open::<CrossValidation>("cross_validation");
    assert_eq!(validation.path.fit(validation.best), Some(validation.fit));
}

#[test]
fn every_variant_opens() {
    open::<Vec<Status>>("statuses");
    open::<Vec<Cause>>("causes");
    open::<Vec<Criterion>>("criteria");
    open::<Vec<Dampening>>("dampenings");
    open::<Vec<InnerSolver>>("inner_solvers");
    open::<Vec<Loss>>("losses");
    open::<Vec<Loss>>("losses_with_links");
    open::<Vec<Method>>("methods");
    open::<Vec<Warning>>("warnings");
    open::<Vec<Warning>>("log_link_warnings");
    open::<Vec<bundle_qp::Status>>("qp_statuses");
}

/// JSON has no infinity, and writes null instead.
#[test]
fn what_overflowed_opens() {
    fn reopen<T: DeserializeOwned + Serialize>(value: &T) -> T {
        serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap()
    }
    let mut validation = open::<CrossValidation>("cross_validation");
    validation.fold_scores = vec![vec![1.0, f64::INFINITY]];
    assert_eq!(reopen(&validation), validation);

    let cosh = from_fn(|x, gradient| {
        gradient[0] = x[0].sinh();
        x[0].cosh()
    });
    let method = Auto::new().stopping(Stopping::new().max_iterations(0));
    let (mut run, mut history) = (method.start(cosh, NoPenalty, &[400.0]).unwrap(), History::new());
    let report = run.solve_with(&mut history).unwrap();
    assert_eq!(report.residual, f64::INFINITY);
    assert_eq!((reopen(&report), reopen(&history)), (report, history));
}
