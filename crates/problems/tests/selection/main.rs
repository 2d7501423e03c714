//! Paths and cross-validation, against separate fits.

#[path = "../common/mod.rs"]
mod common;
mod medium;
mod paths;

use std::ops::ControlFlow;
use std::time::Duration;

use common::case::{ALL_LOSSES, Case};
use common::*;
use problems::solvers::Progress;
use problems::{Error, Folds, Grid, LinearModel, Loss, Status};
use rayon::ThreadPoolBuilder;

const SHAPE: (usize, usize, f64) = (120, 12, 0.6);

#[test]
fn each_fit_of_a_path_is_the_separate_fit_of_its_penalties() {
    let grids = [
        Grid::geometric(4, 0.01).l1_ratio(0.25),
        Grid::geometric(4, 0.01).l1_ratio(0.0),
        Grid::of_l1([1.0, 20.0, 0.0, 3.0]),
        Grid::of_pairs([(0.0, 0.0), (2.0, 1e6), (2.0, 1e-3), (0.0, 5.0)]),
    ];
    for (seed, (loss, grid)) in
        (0..).zip(ALL_LOSSES.iter().flat_map(|l| grids.iter().map(move |g| (l, g))))
    {
        let case = Case::new(seed, *loss, SHAPE);
        let path = case.model().fit_path(&case.matrix, &case.targets, grid).unwrap();
        assert_eq!(path.len(), 4);
        for (fit, &(l1, l2)) in path.fits().zip(path.penalties()) {
            let alone = case.model().l1(l1).l2(l2).fit(&case.matrix, &case.targets).unwrap();
            assert!(fit.is_converged() && fit.l1 == l1, "{loss:?} {grid:?} {fit:?}");
            assert!(
                (case.judge(&fit, (l1, l2)).0 / alone.objective - 1.0).abs() < 2e-9,
                "{loss:?} {grid:?}"
            );
            assert!(grid != &grids[0] || (l2 / l1 - 3.0).abs() < 1e-14);
        }
    }
}

#[test]
fn a_ridge_path_runs_from_all_but_0_to_all_but_no_penalty_in_any_units() {
    let case = Case::new(1, Loss::Squared, SHAPE);
    let matrix = &case.matrix * 1e6;
    let size = |w: &[f64]| distance(w, &[0.0; 12]);
    let plain = LinearModel::squared().fit(&matrix, &case.targets).unwrap().coefficients;
    let path = LinearModel::squared()
        .fit_path(&matrix, &case.targets, &Grid::geometric(2, 1e-3).l1_ratio(0.0))
        .unwrap();
    assert!(size(&path.fit(0).unwrap().coefficients) < 0.1 * size(&plain));
    assert!(distance(&path.fit(1).unwrap().coefficients, &plain) < 0.01 * size(&plain));
}

#[test]
fn a_path_holds_only_its_non_zero_coefficients() {
    let case = Case::new(1, Loss::Squared, (20, 20_000, 0.1));
    let grid = Grid::geometric(20, 0.1);
    let path = LinearModel::squared().fit_path(&case.matrix, &case.targets, &grid).unwrap();
    assert_eq!(path.fit(19).unwrap().coefficients.len(), 20_000);
    let freed = -allocation_counter::measure(|| drop(path)).bytes_current;
    assert!((1..8 * 20_000 / 10).contains(&freed), "{freed}");
}

#[test]
fn cross_validation_equals_separate_fits_on_each_folds_rows() {
    for (seed, loss) in (0..).zip(ALL_LOSSES.repeat(2)) {
        // The second shape has mostly empty columns.
        let mut case = Case::new(seed, loss, if seed < 8 { SHAPE } else { (120, 400, 0.003) });
        case.lower.iter_mut().skip(12).for_each(|lower| *lower = lower.min(0.0));
        let (model, grid) = (case.model().tolerance(1e-12), Grid::geometric(5, 0.03).l1_ratio(0.8));
        let matrix = &layouts(&case.matrix)[2 * usize::from(seed >= 8)];
        let chosen = model
            .cross_validate(matrix, &case.targets, &grid, &Folds::stratified(3, seed))
            .unwrap();
        assert_eq!(chosen.status, Status::Converged, "{loss:?}");
        let weight = |case: &Case| case.weights.iter().sum::<f64>();
        assert_eq!(chosen.fold_scores.len(), chosen.scores.len());
        for (score, found) in chosen.scores.iter().zip(&chosen.fold_scores) {
            let of_fold = |fold: usize| {
                let [seen, unseen] =
                    [false, true].map(|is| case.of_rows(|row| (chosen.folds[row] == fold) == is));
                let share = weight(&seen) / weight(&case);
                let model = seen.model().l1(share * score.l1).l2(share * score.l2).tolerance(1e-12);
                let fit = model.fit(&seen.matrix, &seen.targets).unwrap();
                (1.0 - share, unseen.loss_and_slopes(&fit).0 / weight(&unseen))
            };
            let folds = [0, 1, 2].map(of_fold);
            let mean: f64 = folds.iter().map(|(share, own)| share * own).sum();
            let variance: f64 = folds.iter().map(|(share, own)| share * (own - mean).powi(2)).sum();
            assert!((score.score / mean - 1.0).abs() < 1e-5, "{loss:?} {score:?} {mean}");
            assert!((0..3).all(|fold| (found[fold] - folds[fold].1).abs() < 1e-4 * mean));
            assert!((score.standard_error - (variance / 2.0).sqrt()).abs() < 1e-5 * mean);
        }
        let best = chosen.scores[chosen.best];
        assert!(chosen.scores.iter().all(|score| score.score >= best.score));
        let first_near =
            chosen.scores.iter().position(|score| score.score <= best.score + best.standard_error);
        assert_eq!(Some(chosen.one_standard_error), first_near);
        assert!(case.judge(&chosen.fit, (best.l1, best.l2)).1 < 1e-4);
    }
}

#[test]
fn a_row_without_weight_changes_no_bit_however_wild_it_is() {
    for (seed, loss) in (0..).zip(ALL_LOSSES) {
        let case = Case::new(2 * seed, loss, SHAPE);
        let mut wild = case.clone();
        (0..12).for_each(|j| wild.matrix[(7, j)] = 1e9);
        wild.targets[7] =
            if loss == Loss::Logistic || loss == Loss::Proportion { 1.0 } else { 1e9 };
        let [tame, wild] =
            [case, wild].map(|case| case.model().l1(2.0).fit(&case.matrix, &case.targets));
        assert_eq!(tame.unwrap(), wild.unwrap(), "{loss:?}");
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    for (loss, shape) in [(Loss::Poisson, (20_000, 20, 1.0)), (Loss::Multinomial, (500, 900, 0.02))]
    {
        let case = Case::new(0, loss, shape);
        let matrix = &layouts(&case.matrix)[2 * usize::from(shape.2 < 1.0)];
        let [one, two, three] = [1, 2, 3].map(|threads| {
            let (grid, folds) = (Grid::geometric(4, 0.1), Folds::shuffled(4, 5));
            let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                case.model().cross_validate(matrix, &case.targets, &grid, &folds).unwrap()
            })
        });
        assert!(one == two && one == three && one.status == Status::Converged);
    }
}

#[test]
fn folds_follow_their_seed_and_spread_each_class_evenly() {
    let case = Case::new(0, Loss::Multinomial, SHAPE);
    let folds_of = |folds: Folds| {
        let model = LinearModel::multinomial();
        model
            .cross_validate(&case.matrix, &case.targets, &Grid::of_l1([5.0]), &folds)
            .unwrap()
            .folds
    };
    let dealt = folds_of(Folds::stratified(7, 1));
    assert!(
        dealt == folds_of(Folds::stratified(7, 1)) && dealt != folds_of(Folds::stratified(7, 2))
    );
    for label in [0.0, 1.0, 2.0] {
        let size = |fold: usize| {
            (0..120).filter(|&row| dealt[row] == fold && case.targets[row] == label).count()
        };
        assert!((0..7).map(size).max() <= (0..7).map(|fold| size(fold) + 1).min());
    }
    let named: Vec<usize> = (0..120).map(|row| 2020 + row % 5).collect();
    assert_eq!(folds_of(Folds::given(named.clone())), named);
}

#[test]
fn folds_that_cannot_serve_are_refused_with_their_name() {
    let (matrix, grid) = (random_matrix(&mut rng(0), 6, 2, 1.0), Grid::geometric(3, 0.1));
    let refusal = |model: LinearModel, targets: [f64; 6], folds: Folds| {
        model.cross_validate(&matrix, &targets, &grid, &folds).unwrap_err()
    };
    let (pairs, rare) = (|| Folds::given([4, 4, 8, 8, 9, 9]), [0.0, 0.0, 3.0, 3.0, 0.0, 0.0]);
    for model in [LinearModel::logistic(), LinearModel::multinomial()] {
        assert_eq!(refusal(model, rare, pairs()), Error::MissingClass { fold: 8, label: 3.0 });
    }
    assert_eq!(
        refusal(LinearModel::poisson(), rare, pairs()),
        Error::InFold { fold: 8, cause: Box::new(Error::AllTargetsZero) }
    );
    for folds in
        [Folds::shuffled(1, 0), Folds::shuffled(7, 0), Folds::given([0; 6]), Folds::given([0, 1])]
    {
        assert!(matches!(refusal(LinearModel::squared(), rare, folds), Error::Input(_)));
    }
    for grid in [
        Grid::of_l1([]),
        Grid::of_l1([-1.0]),
        Grid::of_l1([1.0]).l1_ratio(1.5),
        Grid::of_pairs([(1.0, 1.0)]).l1_ratio(0.5),
    ] {
        assert!(matches!(
            LinearModel::squared().fit_path(&matrix, &rare, &grid),
            Err(Error::Input(_))
        ));
    }
}

#[test]
fn a_time_limit_or_an_observer_stops_all_folds() {
    let case = Case::new(1, Loss::Poisson, SHAPE);
    let (grid, folds) = (Grid::of_l1([3.0, 1.0, 0.3]), Folds::shuffled(3, 0));
    let late = case.model().time_limit(Duration::ZERO);
    assert_eq!(late.fit_path(&case.matrix, &case.targets, &grid).unwrap().len(), 1);
    let outcome = late.cross_validate(&case.matrix, &case.targets, &grid, &folds);
    assert_eq!(outcome, Err(Error::Unfinished { status: Status::TimeLimit }));

    let flagged = case.model().interrupt_on(std::sync::Arc::new(true.into()));
    assert_eq!(flagged.fit(&case.matrix, &case.targets).unwrap().status, Status::Interrupted);
    let outcome = flagged.cross_validate(&case.matrix, &case.targets, &grid, &folds);
    assert_eq!(outcome, Err(Error::Unfinished { status: Status::Interrupted }));
    let largest = |model: LinearModel| model.largest_l1(&case.matrix, &case.targets);
    assert_eq!(largest(flagged), largest(case.model()));

    let mut calls = 0;
    let mut once = |_: &Progress<'_>| {
        calls += 1;
        if calls == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let outcome =
        case.model().cross_validate_with(&case.matrix, &case.targets, &grid, &folds, &mut once);
    assert_eq!((outcome, calls), (Err(Error::Unfinished { status: Status::Interrupted }), 2));
}

#[test]
fn an_observer_stops_the_fit_of_the_unpenalised_columns() {
    let case = Case::new(1, Loss::Logistic, SHAPE);
    let factors = Vec::from_iter((0..SHAPE.1).map(|column| f64::from(column > 7)));
    let model = LinearModel::logistic().l1(0.1).penalty_factors(factors);
    let mut seen = Vec::new();
    let mut at_once = |at: &Progress<'_>| {
        seen.push(at.iteration);
        ControlFlow::Break(())
    };
    let fit = model.fit_with(&case.matrix, &case.targets, &mut at_once).unwrap();
    let grid = Grid::geometric(5, 0.1);
    let path = model.fit_path_with(&case.matrix, &case.targets, &grid, &mut at_once).unwrap();
    assert_eq!((fit.status, seen), (Status::Interrupted, vec![1, 1]));
    assert_eq!(Vec::from_iter(path.fits().map(|fit| fit.status)), [Status::Interrupted]);
}

#[test]
fn a_cross_validation_that_is_cut_short_scores_the_folds_that_are_done() {
    // With an l1 this large, a fold predicts the mean of the others' rows.
    let (targets, folds) = ([0.0, 2.0, 4.0, 6.0, 1.0, 1.0], Folds::given([0, 0, 1, 1, 2, 2]));
    let matrix = problems::Matrix::from_rows(&[1.0, 0.0, 2.0, 0.0, 3.0, 1.0], 6, 1).unwrap();
    let stop_at_fit = |last: usize| {
        let mut fits = 0;
        let mut observer = |at: &Progress<'_>| {
            fits += usize::from(at.iteration == 0);
            if fits >= last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let (model, grid) = (LinearModel::squared(), Grid::of_l1([1e3, 0.1]));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        pool.install(|| model.cross_validate_with(&matrix, &targets, &grid, &folds, &mut observer))
    };
    // Two fits of all rows come first, and then two for each fold.
    assert_eq!(stop_at_fit(4), Err(Error::Unfinished { status: Status::Interrupted }));
    let cut = stop_at_fit(7).unwrap();
    assert_eq!(
        (cut.status, cut.scores.len(), cut.unscored_folds),
        (Status::Interrupted, 2, vec![2])
    );
    let errors = 9.0 + 1.0 + 9.0 + 25.0;
    assert!((cut.scores[0].score - errors / 8.0).abs() < 1e-9);
    assert!((cut.scores[0].r_squared.unwrap() - (1.0 - errors / 20.0)).abs() < 1e-9);
    assert_eq!(stop_at_fit(9).unwrap().unscored_folds, [0; 0]);
}
