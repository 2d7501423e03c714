//! Every loss with weights, offsets, factors and bounds, against optimality conditions and closed forms.

mod common;

use std::time::Duration;

use common::case::{ALL_LOSSES, Case};
use common::*;
use problems::faer::{Mat, mat};
use problems::{Error, Fit, Grid, LinearModel, Loss, Method, Status, Warning};

const SHAPES: [(usize, usize, f64); 3] = [(150, 8, 1.0), (70, 200, 1.0), (300, 500, 0.03)];

#[test]
fn every_loss_with_every_option_meets_its_optimality_conditions_and_no_gap_is_false() {
    for (seed, (loss, shape)) in
        (0..).zip(SHAPES.into_iter().flat_map(|s| ALL_LOSSES.map(|l| (l, s))))
    {
        let case = Case::new(seed, loss, shape);
        let matrix = &layouts(&case.matrix)[seed as usize % 2 + 2 * usize::from(shape.2 < 1.0)];
        let l1 = 0.05 * case.model().largest_l1(matrix, &case.targets).unwrap();
        for penalty in [(l1, 0.0), (0.0, 3.0), (l1 / 3.0, 1.0)] {
            let model = case.model().l1(penalty.0).l2(penalty.1);
            let fit = model.clone().tolerance(1e-11).fit(matrix, &case.targets).unwrap();
            let (objective, violation) = case.judge(&fit, penalty);
            let label =
                format!("{seed} {loss:?} {penalty:?} {:?} {:?} {violation}", fit.status, fit.gap);
            assert!(fit.is_converged() && fit.gap.unwrap() <= 1e-9 * objective, "{label}");
            assert!((fit.objective / objective - 1.0).abs() < 1e-11 && violation < 1e-3, "{label}");
            assert!(fit.iterations <= 150, "{label} {}", fit.iterations);
            for budget in [0, 1, 2, 3, 5] {
                let early =
                    model.clone().max_iterations(budget).fit(matrix, &case.targets).unwrap();
                assert!(
                    early.gap.unwrap() >= case.judge(&early, penalty).0 - objective,
                    "{label} {budget}"
                );
            }
        }
    }
}

#[test]
fn the_papers_methods_reach_the_same_optimum_or_say_what_they_lack() {
    for (seed, loss) in (0..).zip(ALL_LOSSES) {
        let case = Case::new(seed, loss, SHAPES[0]);
        let smooth = LinearModel::new(loss).penalty_factors(case.factors.clone()).l2(2.0);
        for (model, method) in [(case.model().l1(3.0), Method::Eacgm), (smooth, Method::Ogm)] {
            let best = model.fit(&case.matrix, &case.targets).unwrap();
            match model.method(method).fit(&case.matrix, &case.targets) {
                Ok(fit) => assert!(
                    fit.is_converged() && (fit.objective / best.objective - 1.0).abs() < 2e-9
                ),
                Err(Error::UnsuitableMethod { alternative: Method::Eacgm, .. }) => {
                    assert!(
                        method == Method::Ogm
                            && matches!(loss, Loss::Poisson | Loss::Gamma | Loss::Tweedie(_))
                    );
                }
                Err(error) => panic!("{loss:?} {error}"),
            }
        }
    }
}

#[test]
fn at_the_largest_l1_only_the_unpenalised_coefficients_move() {
    for (seed, loss) in (0..).zip(ALL_LOSSES) {
        let case = Case::new(seed, loss, SHAPES[0]);
        let path =
            case.model().fit_path(&case.matrix, &case.targets, &Grid::geometric(2, 0.999)).unwrap();
        let moves = |index: usize| {
            let is_off = |(at, &w): (usize, &f64)| {
                at % 8 > 1 && w != 0f64.clamp(case.lower[at % 8], case.upper[at % 8])
            };
            path.fit(index).unwrap().coefficients.iter().enumerate().any(is_off)
        };
        assert!(!moves(0) && moves(1), "{loss:?} {path:?}");
    }
}

/// One column for each level but the first, with four rows a level.
fn levels(count: usize) -> Mat<f64> {
    Mat::from_fn(4 * count, count - 1, |row, j| f64::from(row / 4 == j + 1))
}

#[test]
fn a_log_link_fits_the_mean_of_each_level_from_any_start_however_large_the_counts() {
    let means = [3.0, 1e4, 1e9, 1e13];
    let counts: Vec<f64> =
        (0..16).map(|row| means[row / 4] * [0.5, 1.5, 0.75, 1.25][row % 4]).collect();
    for loss in [Loss::Poisson, Loss::Tweedie(1.5), Loss::Gamma] {
        for start in [0.0, -1e3, 1e3, 30.0] {
            let model = LinearModel::new(loss).warm_start([start; 3], start);
            let fit = model.fit(&levels(4), &counts).unwrap();
            assert!(fit.is_converged() && fit.warning.is_none() && fit.iterations < 40, "{fit:?}");
            let predicted = fit.predict(&levels(4)).unwrap();
            assert!(
                (1..4).all(|k| (predicted[4 * k] / means[k] - 1.0).abs() < 1e-3),
                "{loss:?} {predicted:?}"
            );
        }
        // Without an intercept, the first step would pass e^(10^13).
        let ones = Mat::full(4, 1, 1.0);
        let fit = LinearModel::new(loss).intercept(false).fit(&ones, &counts[12..]).unwrap();
        assert!(fit.is_converged() && fit.iterations < 12, "{fit:?}");
        assert!((fit.coefficients[0] - 1e13f64.ln()).abs() < 1e-8);
    }
}

#[test]
fn an_exposure_gives_each_level_its_rate() {
    let (counts, exposures) =
        ([1.0, 0.0, 4.0, 2.0, 9.0, 3.0, 0.0, 5.0], [0.5, 0.1, 2.0, 1.0, 3.0, 1.0, 0.2, 1.5]);
    let offsets = exposures.map(f64::ln);
    let fit = LinearModel::poisson().offsets(offsets).fit(&levels(2), &counts).unwrap();
    assert!((fit.intercept.exp() - 7.0 / 3.6).abs() < 1e-8);
    assert!(
        (fit.predict_with_offsets(&levels(2), &offsets).unwrap()[4] - 3.0 * 17.0 / 5.7).abs()
            < 1e-7
    );
}

#[test]
fn counts_that_the_model_matches_exactly_converge() {
    let fit = LinearModel::poisson()
        .fit(&mat![[0.0], [1.0], [2.0], [3.0]], &[3.0, 6.0, 12.0, 24.0])
        .unwrap();
    assert!(fit.is_converged() && (fit.coefficients[0] - 2f64.ln()).abs() < 1e-12, "{fit:?}");
}

#[test]
fn proportions_fit_as_their_trials_would() {
    let case = Case::new(1, Loss::Proportion, SHAPES[0]);
    let (shares, nrows) = (&case.targets, case.targets.len());
    let fit = LinearModel::logistic().l1(1.0).fit(&case.matrix, shares).unwrap();
    let twice = Mat::from_fn(2 * nrows, 8, |row, j| case.matrix[(row / 2, j)]);
    let weights: Vec<f64> = shares.iter().flat_map(|&y| [y, 1.0 - y]).collect();
    let labels: Vec<f64> = (0..2 * nrows).map(|row| f64::from(row % 2 == 0)).collect();
    let trials =
        LinearModel::logistic().l1(1.0).sample_weights(weights).fit(&twice, &labels).unwrap();
    assert!(fit.loss == Loss::Proportion && (fit.objective / trials.objective - 1.0).abs() < 2e-9);
}

#[test]
fn two_classes_fit_as_a_logistic_model_and_more_get_their_frequencies() {
    let case = Case::new(1, Loss::Logistic, SHAPES[0]);
    // Each class takes half of a coefficient, which halves the l2 term.
    let pair = LinearModel::multinomial().l2(4.0).fit(&case.matrix, &case.targets).unwrap();
    let single = LinearModel::logistic().l2(2.0).fit(&case.matrix, &case.targets).unwrap();
    assert!((pair.objective / single.objective - 1.0).abs() < 2e-9);
    assert!((pair.intercepts[1] - single.intercept / 2.0).abs() < 1e-4);

    let labels = [7.0, -1.0, 7.0, 2.5, 2.5, 2.5, -1.0, 7.0];
    for matrix in layouts(&levels(2)) {
        let fit = LinearModel::multinomial().fit(&matrix, &labels).unwrap();
        assert!(
            fit.is_converged() && fit.warning.is_none() && fit.classes == [-1.0, 2.5, 7.0],
            "{fit:?}"
        );
        assert!(
            distance(&fit.predict(&matrix).unwrap()[9..15], &[0.25, 0.25, 0.5, 0.25, 0.5, 0.25])
                < 1e-8
        );
        assert!(
            [&fit.intercepts, &fit.coefficients]
                .iter()
                .all(|all| all.iter().sum::<f64>().abs() < 1e-14)
        );
        let start = [&fit.coefficients[..], &fit.intercepts].concat();
        let again = LinearModel::multinomial().warm_start(start, 0.0).max_iterations(0);
        assert!((again.fit(&matrix, &labels).unwrap().objective - fit.objective).abs() < 1e-13);
    }
}

#[test]
fn a_fit_without_a_finite_optimum_says_so_and_a_penalty_or_bound_mends_it() {
    let matrix =
        Mat::from_fn(12, 3, |row, j| if j < 2 { levels(3)[(row, j)] } else { (row as f64).sin() });
    let free = |model: LinearModel| model.l1(0.1).penalty_factors([0.0, 0.0, 1.0]);
    for empty in 0..3 {
        let counts: Vec<f64> =
            (0..12).map(|row| if row / 4 == empty { 0.0 } else { (1 + row % 3) as f64 }).collect();
        let classes: Vec<f64> =
            (0..12).map(|row| (row % if row / 4 == empty { 2 } else { 3 }) as f64).collect();
        for (loss, targets, warning) in [
            (Loss::Poisson, &counts, Warning::VanishingMeans),
            (Loss::Tweedie(1.7), &counts, Warning::VanishingMeans),
            (Loss::Multinomial, &classes, Warning::PartlySeparable),
        ] {
            let plain = LinearModel::new(loss);
            for model in [plain.clone(), free(plain.clone())] {
                let fit = model.fit(&matrix, targets).unwrap();
                assert_eq!(
                    (fit.status, fit.warning),
                    (Status::Stalled, Some(warning)),
                    "{model:?}"
                );
            }
            for model in
                [plain.clone().l2(0.01), free(plain).lower_bounds([-3.0; 3]).upper_bounds([3.0; 3])]
            {
                let fit = model.fit(&matrix, targets).unwrap();
                assert_eq!((fit.status, fit.warning), (Status::Converged, None), "{model:?}");
            }
        }
    }
    let labels: Vec<f64> = (0..12).map(|row| f64::from(row / 4)).collect();
    for model in [LinearModel::multinomial(), free(LinearModel::multinomial())] {
        let fit = model.fit(&matrix, &labels).unwrap();
        assert_eq!((fit.status, fit.warning), (Status::Stalled, Some(Warning::Separable)));
    }
}

#[test]
fn unpenalised_columns_that_depend_on_each_other_are_named_and_keep_the_gap() {
    for loss in ALL_LOSSES {
        let mut case = Case::new(1, loss, SHAPES[0]);
        (case.lower, case.upper) = (vec![f64::NEG_INFINITY; 8], vec![f64::INFINITY; 8]);
        (0..150)
            .for_each(|row| (0..2).for_each(|j| case.matrix[(row, j)] = f64::from(row % 2 == j)));
        let fit = case.model().l1(2.0).fit(&case.matrix, &case.targets).unwrap();
        assert!(fit.is_converged() && fit.gap.unwrap() <= 1e-9 * fit.objective, "{fit:?}");
        assert_eq!(
            (fit.warning, &fit.dependent_columns[..]),
            (Some(Warning::Dependent), &[0, 1][..])
        );
        assert!(case.judge(&fit, (2.0, 0.0)).1 < 1e-4);
    }
}

#[test]
fn unpenalised_columns_that_only_seem_dependent_get_no_false_gap() {
    let rng = &mut rng(3);
    let [a, b, noise, other] = [(); 4].map(|()| uniform(rng, 200, 1.0));
    let table = |columns: &[&dyn Fn(usize) -> f64]| {
        let matrix = Mat::from_fn(200, columns.len() + 1, |row, j| {
            columns.get(j).map_or(other[row], |of| of(row))
        });
        let factors: Vec<f64> =
            (0..matrix.ncols()).map(|j| f64::from(j == columns.len())).collect();
        (matrix, LinearModel::squared().l2(1.0).penalty_factors(factors))
    };
    let holds = |fit: &Fit, reachable: f64| {
        let excess = fit.objective - reachable;
        assert!(
            fit.gap.unwrap() >= excess && (!fit.is_converged() || excess < 1e-6 * reachable),
            "{fit:?}"
        );
    };

    // One huge row hides that the others differ.
    let huge = |values: &[f64], row: usize| if row == 0 { 1e17 } else { values[row] };
    let (matrix, model) = table(&[&|row| huge(&a, row), &|row| huge(&b, row)]);
    let y: Vec<f64> =
        (0..200).map(|row| matrix[(row, 0)] - matrix[(row, 1)] + 0.1 * noise[row]).collect();
    for model in [model.clone().lower_bounds([-10.0; 3]), model] {
        holds(&model.fit(&matrix, &y).unwrap(), 0.005 * distance(&noise, &[0.0; 200]).powi(2));
    }

    // The powers of a year fade into dependence. They are exact, and so is the target's polynomial.
    let year = |row: usize| 390.0 + (row % 12) as f64;
    let powers = [1, 2, 3, 4, 5, 6].map(|k| move |row: usize| year(row).powi(k));
    let (matrix, model) = table(&powers.each_ref().map(|power| power as &dyn Fn(usize) -> f64));
    let y: Vec<f64> =
        (0..200).map(|row| ((year(row) - 396.0) / 4.0).powi(6) + 0.1 * noise[row]).collect();
    holds(&model.fit(&matrix, &y).unwrap(), 0.005 * distance(&noise, &[0.0; 200]).powi(2));

    // A rounded sum is named, but its round-off is part of what a gap would speak of.
    let (matrix, model) =
        table(&[&|row| a[row] / 3.0, &|row| b[row] / 7.0, &|row| a[row] / 3.0 + b[row] / 7.0]);
    let fit = model.fit(&matrix, &noise).unwrap();
    assert_eq!(
        (fit.status, fit.warning, fit.gap),
        (Status::Converged, Some(Warning::Dependent), None)
    );
}

#[test]
fn classes_that_a_far_bound_rounds_together_are_not_called_converged() {
    let mut case = Case::new(1, Loss::Multinomial, SHAPES[0]);
    (0..150).for_each(|row| case.matrix[(row, 1)] *= 1e12);
    case.lower[1] = 1e5;
    let fit = case.model().l2(1.0).fit(&case.matrix, &case.targets).unwrap();
    assert!(!fit.is_converged() && fit.gap.unwrap() > 1.0, "{fit:?}");
}

#[test]
fn a_standardised_fit_does_not_depend_on_the_columns_units_or_offsets() {
    let case = Case::new(1, Loss::Poisson, SHAPES[0]);
    let unit = |j: usize| 10f64.powi(2 * j as i32 - 7);
    let moved =
        Mat::from_fn(
            150,
            9,
            |row, j| if j < 8 { unit(j) * (case.matrix[(row, j)] + 1e3) } else { 4.0 },
        );
    let model =
        LinearModel::poisson().standardize(true).l1(9.0).l2(2.0).sample_weights(case.weights);
    let [plain, other] =
        [&case.matrix, &moved].map(|matrix| model.fit(matrix, &case.targets).unwrap());
    assert!((0..8).all(|j| (other.coefficients[j] * unit(j) - plain.coefficients[j]).abs() < 1e-6));
    assert!(other.coefficients[8] == 0.0 && (other.objective / plain.objective - 1.0).abs() < 2e-9);
}

#[test]
fn bad_input_names_its_row_or_column() {
    let refusal = |model: LinearModel, targets: [f64; 3]| {
        model.fit(&mat![[1.0, 0.0], [2.0, 1.0], [4.0, 1.0]], &targets).unwrap_err()
    };
    for (loss, value) in [
        (Loss::Poisson, -1.0),
        (Loss::Gamma, 0.0),
        (Loss::Tweedie(1.5), 1e200),
        (Loss::Proportion, 1.5),
    ] {
        let error = refusal(LinearModel::new(loss), [1.0, 0.5, value]);
        assert!(matches!(error, Error::InvalidTarget { row: 2, .. }), "{error}");
    }
    let (poisson, counts) = (LinearModel::poisson, [1.0, 0.0, 3.0]);
    assert_eq!(refusal(poisson(), [0.0; 3]), Error::AllTargetsZero);
    assert_eq!(
        refusal(poisson().penalty_factors([1.0, -1.0]), counts),
        Error::InvalidFactor { column: 1, value: -1.0 }
    );
    for model in [
        poisson().lower_bounds([0.0, 2.0]).upper_bounds([0.0, 1.0]),
        poisson().non_negative(true).upper_bounds([1.0, -1.0]),
        poisson().lower_bounds([0.0, f64::NAN]),
        poisson().lower_bounds([0.0, f64::INFINITY]),
    ] {
        assert!(matches!(refusal(model, counts), Error::BoundsCross { column: 1, .. }));
    }
    assert_eq!(
        refusal(poisson().intercept(false).offsets([1e3; 3]), counts),
        Error::MeansOutOfRange
    );
    assert_eq!(refusal(LinearModel::multinomial(), [2.0; 3]), Error::OneClass);
    for model in [
        LinearModel::tweedie(0.5),
        poisson().offsets([0.0; 2]),
        poisson().offsets([0.0, f64::NAN, 0.0]),
        poisson().upper_bounds([1.0]),
        poisson().l1(1e10).penalty_factors([1e300; 2]),
        LinearModel::multinomial().offsets([0.0; 4]),
        LinearModel::multinomial().positive_label(1.0),
    ] {
        assert!(matches!(refusal(model, counts), Error::Input(_)));
    }
}

#[test]
fn a_time_limit_ends_a_fit_with_its_best_point_and_the_settings_read_back() {
    let case = Case::new(1, Loss::Gamma, SHAPES[0]);
    let model = case.model().l1(1.0).time_limit(Duration::ZERO);
    let fit = model.fit(&case.matrix, &case.targets).unwrap();
    assert!(fit.status == Status::TimeLimit && fit.iterations == 0 && fit.gap.is_some());
    let patient = model.clone().time_limit(Duration::MAX);
    assert!(patient.fit(&case.matrix, &case.targets).unwrap().is_converged());

    let settings = model.settings();
    assert_eq!(
        (settings.loss, settings.l1, settings.time_limit),
        (Loss::Gamma, 1.0, Some(Duration::ZERO))
    );
    assert_eq!(settings.upper_bounds, Some(case.upper));
}
