//! Fits of rows in shards, held against the optimality conditions and the fits in memory.
#![allow(unreachable_pub)]

mod cluster;
#[path = "../common/mod.rs"]
mod common;
mod failures;
mod selection;

use cluster::{Cluster, plain, without_rows};
use common::case::{ALL_LOSSES, Case};
use problems::{Fit, LinearModel, Loss, Method, Status, Warning};

/// Returns the fit, and its rounds.
fn check(case: &Case, penalty: (f64, f64)) -> (Fit, usize) {
    let with = |model: LinearModel| model.l1(penalty.0).l2(penalty.1);
    let whole = with(case.model()).fit(&case.matrix, &case.targets).unwrap();
    let (model, cluster) = (with(without_rows(case)), Cluster::new(case));
    let least = case.judge(&whole, penalty).0;
    for budget in [0, 2] {
        let early = model.clone().max_iterations(budget).fit_sharded(cluster.engine()).unwrap();
        assert!(early.gap.is_none_or(|gap| gap >= case.judge(&early, penalty).0 - least));
    }
    let fit = model.fit_sharded(cluster.engine()).unwrap();
    let (objective, about) = (case.judge(&fit, penalty).0, format!("{:?} {penalty:?}", case.loss));
    assert!(fit.is_converged() && fit.loss == whole.loss, "{about} {fit:?}");
    assert!((objective / least - 1.0).abs() < 1e-9, "{about}");
    assert!((fit.objective / objective - 1.0).abs() < 1e-9, "{about}");
    if fit.warning.is_none() {
        assert_eq!(fit.gap.is_some(), whole.gap.is_some(), "{about}");
    }
    assert!(fit.gap.is_none_or(|gap| gap <= 1e-9 * objective), "{about}");
    (fit, cluster.rounds.get())
}

#[test]
fn every_loss_and_option_reaches_the_optimum_in_few_rounds() {
    for (seed, loss) in (0..).zip(ALL_LOSSES.into_iter().cycle().take(24)) {
        let full = Case::new(seed, loss, (400, 14, if seed % 5 < 3 { 1.0 } else { 0.3 }));
        for case in [plain(full.clone()), full] {
            for penalty in [(3.0, 0.0), (0.0, 1.0), (0.5, 2.0), (0.0, 0.0)] {
                let (fit, rounds) = check(&case, penalty);
                assert!(case.judge(&fit, penalty).1 < 1e-2);
                assert!(rounds <= 22, "{seed} {loss:?} {penalty:?} {rounds}");
            }
        }
    }
}

/// The last two shards are dense, one by columns and one by rows. Some of their tiles have no weight.
#[test]
fn tall_shards_answer_in_tiles_with_the_same_bits_on_any_threads() {
    let losses = [Loss::Huber(0.5), Loss::Logistic, Loss::Poisson, Loss::Multinomial];
    for (seed, loss) in (0..).zip(losses) {
        let mut case = Case::new(2 * seed, loss, (60_000, 12, 1.0));
        case.weights[44_000..53_000].fill(0.0);
        (0..60_000).for_each(|row| case.matrix[(row, 2)] += 1e3 * f64::from(case.intercept));
        let (fit, rounds) = check(&case, (30.0, 10.0));
        assert!(rounds <= 22, "{loss:?} {rounds}");
        let (model, cluster) = (without_rows(&case).l1(30.0).l2(10.0), Cluster::new(&case));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        assert_eq!(pool.install(move || model.fit_sharded(cluster.engine())).unwrap(), fit);
    }
}

#[test]
fn least_squares_takes_a_survey_a_gram_matrix_and_a_proof() {
    let case = plain(Case::new(0, Loss::Squared, (500, 30, 1.0)));
    assert_eq!([check(&case, (2.0, 0.0)).1, check(&case, (0.0, 2.0)).1], [3, 3]);
}

#[test]
fn a_wide_lasso_works_on_sets_of_columns() {
    for loss in [Loss::Squared, Loss::Logistic, Loss::Multinomial] {
        let (_, rounds) = check(&plain(Case::new(1, loss, (300, 2500, 0.03))), (1.0, 0.0));
        assert!(rounds <= 30, "{loss:?} {rounds}");
    }
}

#[test]
fn too_many_active_columns_take_quasi_newton_steps() {
    let case = plain(Case::new(1, Loss::Logistic, (300, 2500, 0.03)));
    for penalty in [(0.0, 3.0), (1e-3, 3.0)] {
        let (fit, rounds) = check(&case, penalty);
        assert!(fit.coefficients.iter().filter(|&&w| w != 0.0).count() > 2048 && rounds < 80);
    }
}

#[test]
fn the_papers_methods_serve_too() {
    let case = plain(Case::new(0, Loss::Squared, (200, 6, 1.0)));
    let (least, cluster) = (check(&case, (0.0, 30.0)).0.objective, Cluster::new(&case));
    for method in [Method::Ogm, Method::Item, Method::Tmm, Method::Ogmm, Method::Eacgm] {
        let fit =
            without_rows(&case).l2(30.0).method(method).fit_sharded(cluster.engine()).unwrap();
        assert!(fit.is_converged() && (fit.objective / least - 1.0).abs() < 2e-9, "{method}");
    }
}

#[test]
fn offsets_of_columns_and_targets_cost_no_digits() {
    let mut case = plain(Case::new(0, Loss::Squared, (300, 5, 1.0)));
    let near = check(&case, (1.0, 0.0)).0;
    for row in 0..300 {
        case.matrix[(row, 1)] += 1e7;
        case.targets[row] -= 1e7;
    }
    let far = without_rows(&case).l1(1.0).fit_sharded(Cluster::new(&case).engine()).unwrap();
    assert!(far.is_converged() && common::distance(&near.coefficients, &far.coefficients) < 1e-8);
}

/// The round-off of such a column's slope is far above its l1.
#[test]
fn a_column_in_huge_units_keeps_the_proof() {
    for (seed, loss) in (0..).zip(ALL_LOSSES) {
        let full = Case { standardize: false, ..Case::new(seed, loss, (400, 8, 1.0)) };
        for mut case in [plain(full.clone()), full] {
            // With several classes, one coefficient of the column still needs its l1.
            let unit = if loss == Loss::Multinomial { 1e9 } else { 1e15 };
            (0..400).for_each(|row| case.matrix[(row, 2)] *= unit);
            for penalty in [(1e-2, 0.0), (1e-2, 1e-2)] {
                let (fit, rounds) = check(&case, penalty);
                assert!(fit.warning.is_none() && rounds <= 25, "{loss:?} {penalty:?} {rounds}");
            }
        }
    }
}

/// Row 1 shares a shard with one other, and the rows from 150 on fill the heaviest.
#[test]
fn outliers_in_any_shard_do_not_loosen_the_fit() {
    for (rows, size) in [(200..201, 1e9), (1..3, 1e12), (1..3, 1e20), (170..300, 1e12)] {
        let mut case = plain(Case::new(3, Loss::Huber(0.5), (300, 8, 1.0)));
        (150..300).for_each(|row| case.weights[row] *= 0.8);
        case.targets[rows.clone()].fill(1e4);
        let mut far = case.clone();
        far.targets[rows.clone()].fill(size);
        for (l1, l2) in [(0.0, 1.0), (1.0, 0.0), (0.0, 0.0)] {
            // Where an outlier lies does not move the optimum.
            let near = case.model().l1(l1).l2(l2).fit(&case.matrix, &case.targets).unwrap();
            let cluster = Cluster::new(&far);
            let fit = without_rows(&far).l1(l1).l2(l2).fit_sharded(cluster.engine()).unwrap();
            let apart = common::distance(&fit.coefficients, &near.coefficients);
            assert!(
                fit.is_converged() && apart < 1e-3,
                "{rows:?} {size} {l1} {l2} {apart} {fit:?}"
            );
            assert!(cluster.rounds.get() < 80, "{}", cluster.rounds.get());
        }
    }
}

#[test]
fn a_coefficient_that_cannot_be_0_does_not_overflow_the_means() {
    let mut case = plain(Case::new(0, Loss::Poisson, (200, 3, 1.0)));
    (case.lower[0], case.matrix[(101, 0)], case.targets[101]) = (1.0, 800.0, 5.0);
    let whole = case.model().l2(1.0).fit(&case.matrix, &case.targets).unwrap();
    let fit = without_rows(&case).l2(1.0).fit_sharded(Cluster::new(&case).engine()).unwrap();
    assert!((fit.objective / whole.objective - 1.0).abs() < 1e-9, "{fit:?} {whole:?}");
}

#[test]
fn beside_a_huge_count_means_vanish_only_for_a_level_of_zeros() {
    for intercept in [false, true] {
        let mut case = Case { intercept, ..plain(Case::new(0, Loss::Poisson, (200, 3, 1.0))) };
        let warning = |case: &Case| {
            without_rows(case).fit_sharded(Cluster::new(case).engine()).unwrap().warning
        };
        (case.matrix[(101, 0)], case.targets[101], case.weights[101]) = (30.0, 1e14, 1.0);
        assert_ne!(warning(&case), Some(Warning::VanishingMeans));

        for row in 0..200 {
            case.matrix[(row, 2)] = f64::from(row % 10 == 0);
            case.targets[row] *= f64::from(row % 10 != 0);
        }
        assert_eq!(warning(&case), Some(Warning::VanishingMeans));
    }
}

#[test]
fn levels_that_sum_to_the_intercept_are_named() {
    for loss in [Loss::Squared, Loss::Logistic, Loss::Multinomial] {
        let mut case = plain(Case::new(0, loss, (400, 6, 1.0)));
        (0..400).for_each(|row| {
            (3..6).for_each(|j| case.matrix[(row, j)] = f64::from(row % 3 == j - 3))
        });
        let fit = check(&case, (0.0, 0.0)).0;
        assert_eq!((fit.warning, fit.dependent_columns), (Some(Warning::Dependent), vec![3, 4, 5]));
    }
}

#[test]
fn targets_without_noise_are_matched() {
    let mut case = plain(Case::new(0, Loss::Squared, (200, 4, 1.0)));
    case.targets = common::scores(&case.matrix, &[1.0, -2.0, 0.3, 0.0]);
    let fit = LinearModel::squared().fit_sharded(Cluster::new(&case).engine()).unwrap();
    assert!(
        fit.is_converged() && common::distance(&fit.coefficients, &[1.0, -2.0, 0.3, 0.0]) < 1e-14
    );
}

#[test]
fn what_needs_extended_precision_or_has_no_optimum_is_not_called_converged() {
    let mut case = plain(Case::new(0, Loss::Squared, (100, 4, 1.0)));
    (0..100)
        .for_each(|row| case.matrix[(row, 3)] = case.matrix[(row, 2)] + 1e-10 * case.targets[row]);
    assert!(case.model().fit(&case.matrix, &case.targets).unwrap().objective < 1e-6);
    let cluster = Cluster::new(&case);
    assert_eq!(
        LinearModel::squared().fit_sharded(cluster.engine()).unwrap().status,
        Status::Stalled
    );
    assert!(cluster.rounds.get() < 150, "{}", cluster.rounds.get());

    case.targets = (0..100).map(|row| f64::from(case.matrix[(row, 0)] > 0.1)).collect();
    let fit = LinearModel::logistic().fit_sharded(Cluster::new(&case).engine()).unwrap();
    assert_eq!((fit.status, fit.warning), (Status::Stalled, Some(Warning::Separable)));
}

#[test]
fn labels_are_read_as_in_memory() {
    let mut case = plain(Case::new(0, Loss::Multinomial, (200, 4, 1.0)));
    case.weights.fill(1.0);
    let shares = case.targets.iter().map(|y| y / 2.0).collect();
    for (model, targets) in [
        (LinearModel::logistic().positive_label(1.0), case.targets.clone()),
        (LinearModel::logistic(), case.targets.iter().map(|&y| 4.0 - 3.0 * y.min(1.0)).collect()),
        (LinearModel::logistic(), shares),
    ] {
        let cluster = Cluster::new(&Case { targets: targets.clone(), ..case.clone() });
        let (whole, fit) = (
            model.fit(&case.matrix, &targets).unwrap(),
            model.fit_sharded(cluster.engine()).unwrap(),
        );
        assert!(
            fit.loss == whole.loss
                && common::distance(&fit.coefficients, &whole.coefficients) < 1e-7
        );
    }
}
