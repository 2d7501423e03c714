//! Paths of medium problems, where each fit starts from what the last has left.

use std::ops::ControlFlow;

use problems::solvers::Progress;
use problems::{Fit, Folds, Grid, LinearModel, Loss, Path, Status};
use rand::Rng;
use rayon::ThreadPoolBuilder;

use crate::common::case::{ALL_LOSSES, Case};
use crate::common::rng;
use crate::medium::{Medium, TALL, WIDE, seeds};

/// A loose one leaves an excess that a false gap cannot hide in round-off.
fn tolerance_of(seed: u64) -> f64 {
    [1e-9, 1e-3, 1e-6][seed as usize % 3]
}

fn path_of(medium: &Medium, model: &LinearModel, grid: &Grid) -> Path {
    let path = model.fit_path(&medium.stored, &medium.case.targets, grid);
    path.unwrap_or_else(|error| panic!("{}: {error}", medium.name))
}

fn check_path(medium: &Medium, grid: &Grid, tolerance: f64) {
    let path = path_of(medium, &medium.case.model().tolerance(tolerance), grid);
    for (fit, &penalty) in path.fits().zip(path.penalties()) {
        if penalty != (0.0, 0.0) {
            assert!(fit.is_converged(), "{}, {penalty:?}: {:?}", medium.name, fit.status);
            medium.check(&fit, penalty, tolerance);
        }
    }
}

fn largest_l1(Medium { case, stored, .. }: &Medium) -> f64 {
    case.model().largest_l1(stored, &case.targets).unwrap().max(1e-3)
}

#[test]
fn every_fit_of_a_falling_path_is_within_its_gap() {
    for seed in seeds(40) {
        let ratio = [1.0, 0.5, 1.0, 0.05, 1.0, 0.9, 0.0][seed as usize % 7];
        let grid = Grid::geometric(8, 0.02).l1_ratio(ratio);
        check_path(&Medium::of_seed(seed), &grid, tolerance_of(seed));
    }
}

#[test]
fn a_grid_may_rise_repeat_jump_and_lose_either_penalty() {
    for seed in seeds(40).map(|seed| seed + 1_000_000) {
        let (medium, rng) = (Medium::of_seed(seed), &mut rng(!seed));
        let (top, is_tall) = (largest_l1(&medium), medium.case.matrix.ncols() <= TALL.1);
        let mut pairs = vec![(top / 2.0, 0.0)];
        for _ in 0..7 {
            let ((l1, l2), any) = (pairs[pairs.len() - 1], 10f64.powf(rng.random_range(-1.7..0.2)));
            pairs.push(match rng.random_range(0..8) {
                0 => (l1, l2),
                1 => (0.0, 30.0 * any),
                2 if is_tall => (0.0, 0.0),
                3 => (top * any, 1e3 * any.powi(3)),
                4 | 5 => (0.9 * l1, 0.9 * l2),
                _ => (top * any, 0.0),
            });
        }
        check_path(&medium, &Grid::of_pairs(pairs), tolerance_of(seed));
    }
}

#[test]
fn a_single_fit_of_wide_data_is_within_its_gap_from_any_start() {
    for seed in seeds(16) {
        let shape = [WIDE, (150, 700, 0.17)][seed as usize / 8 % 2];
        let medium = Medium::new(seed, ALL_LOSSES[seed as usize % 8], shape);
        let (Medium { case, stored, name }, top) = (&medium, largest_l1(&medium));
        let (tolerance, l2) = (tolerance_of(seed), (seed / 3 % 2) as f64);
        let mut model = case.model().tolerance(tolerance).l2(l2);
        for l1 in [0.05 * top, 0.4 * top] {
            let fit = model.clone().l1(l1).fit(stored, &case.targets).unwrap();
            assert!(fit.is_converged(), "{name}: {:?}", fit.status);
            medium.check(&fit, (l1, l2), tolerance);
            model = model.warm_start([fit.coefficients, fit.intercepts].concat(), fit.intercept);
        }
    }
}

#[test]
fn a_path_keeps_to_its_limit_of_iterations_and_its_gaps_still_hold() {
    for seed in seeds(10).map(|seed| seed + 2_000_000) {
        let (medium, most) = (Medium::of_seed(seed), seed as usize % 7);
        let top = largest_l1(&medium);
        let grid = Grid::of_l1([0.9, 0.1, 0.09, 0.09, 0.09, 0.08].map(|share| share * top));
        let path = path_of(&medium, &medium.case.model().max_iterations(most), &grid);
        assert_eq!(path.len(), 6);
        for (fit, &penalty) in path.fits().zip(path.penalties()) {
            assert!(fit.iterations <= most, "{}: {} > {most}", medium.name, fit.iterations);
            medium.check(&fit, penalty, 1e-9);
        }
    }
}

#[test]
fn an_observer_that_says_stop_once_ends_the_path() {
    for seed in seeds(5) {
        let Medium { case, stored, name } = &Medium::of_seed(seed);
        for last in 1..10 {
            let mut calls = 0;
            let mut once = |_: &Progress<'_>| {
                calls += 1;
                if calls == last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            let grid = Grid::geometric(12, 0.1);
            let path = case.model().fit_path_with(stored, &case.targets, &grid, &mut once).unwrap();
            assert!(calls == last && path.len() < 12, "{name}: {calls} calls for {last}");
            let (fit, penalty) = path.fits().zip(path.penalties()).last().unwrap();
            assert!((case.judge(&fit, *penalty).0 / fit.objective - 1.0).abs() < 1e-9, "{name}");
        }
    }
}

/// The rows' derivatives become so small that their squares underflow.
#[test]
fn no_column_is_screened_out_by_underflow() {
    let Case { matrix, targets, .. } = Medium::new(0, Loss::Poisson, WIDE).case;
    let tiny: Vec<f64> = targets.iter().map(|y| 1e-130 * y).collect();
    let mut faults = Vec::new();
    for (model, targets) in [
        (LinearModel::poisson().sample_weights(vec![1e-80; WIDE.0]), &tiny),
        (LinearModel::new(Loss::Huber(1e-170)).intercept(false), &targets),
    ] {
        let model = model.max_iterations(100);
        // Refusing such numbers is as good.
        let Ok(top) = model.largest_l1(&matrix, targets) else { continue };
        let grid = Grid::of_l1([2.0 * top, 0.9 * top, 0.5 * top]);
        for fit in model.fit_path(&matrix, targets, &grid).unwrap().fits() {
            let alone = model.clone().l1(fit.l1).tolerance(9e-14).fit(&matrix, targets).unwrap();
            let excess = fit.objective - (1.0 + 1e-13) * alone.objective;
            if fit.gap.is_some_and(|gap| gap < excess) {
                let Fit { loss, status, objective, gap, .. } = fit;
                faults.push(format!("{loss:?}: {status:?} at {objective:e}, {gap:?} < {excess:e}"));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn folds_that_share_their_gram_matrices_score_as_separate_fits_do() {
    for seed in seeds(12) {
        let shape = [TALL, (3000, 18, 0.15), (1500, 20, 0.4)][seed as usize % 3];
        let Medium { case, stored, name } = &Medium::new(seed, Loss::Squared, shape);
        // With l2, each fold has one optimum.
        let (grid, folds) = (Grid::geometric(6, 0.003).l1_ratio(0.7), Folds::shuffled(3, seed));
        let model = case.model().tolerance(1e-11);
        let chosen = model.cross_validate(stored, &case.targets, &grid, &folds).unwrap();
        assert_eq!(chosen.status, Status::Converged, "{name}");
        let weight = |case: &Case| case.weights.iter().sum::<f64>();
        let parts = [0, 1, 2].map(|fold| {
            [false, true].map(|is| case.of_rows(|row| (chosen.folds[row] == fold) == is))
        });
        for score in &chosen.scores {
            let of_fold = |[seen, unseen]: &[Case; 2]| {
                let share = weight(seen) / weight(case);
                let model = seen.model().l1(share * score.l1).l2(share * score.l2).tolerance(1e-12);
                unseen.loss_and_slopes(&model.fit(&seen.matrix, &seen.targets).unwrap()).0
            };
            let mean = parts.iter().map(of_fold).sum::<f64>() / weight(case);
            assert!((score.score / mean - 1.0).abs() < 1e-6, "{name}: {score:?} {mean}");
        }
    }
}

#[test]
fn a_path_has_the_same_bits_on_any_number_of_threads() {
    let cases = [
        (Loss::Squared, (9000, 60, 1.0), 0.01),
        (Loss::Squared, (450, 1300, 1.0), 0.003),
        (Loss::Logistic, (9000, 120, 1.0), 0.05),
        (Loss::Poisson, (9000, 300, 0.1), 0.05),
        (Loss::Multinomial, (600, 1500, 0.3), 0.3),
    ];
    for (loss, shape, least) in cases {
        let medium = Medium::new(1, loss, shape);
        let [one, two, three] = [1, 2, 3].map(|threads| {
            let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| path_of(&medium, &medium.case.model(), &Grid::geometric(5, least)))
        });
        assert!(one == two && one == three, "{}", medium.name);
        assert!(one.fits().all(|fit| fit.is_converged()), "{}", medium.name);
    }
}
