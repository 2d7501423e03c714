//! Fits against their optimality conditions and closed forms.

mod common;

use common::*;
use problems::faer::prelude::SolveLstsq;
use problems::faer::{Mat, mat};
use problems::{Error, Fit, LinearModel, Loss, Method, Status, Warning};
use rand::Rng;

struct Case {
    matrix: Mat<f64>,
    y: Vec<f64>,
    loss: Loss,
    l1: f64,
    l2: f64,
    non_negative: bool,
    intercept: bool,
}

impl Case {
    fn random(seed: u64) -> Self {
        let rng = &mut rng(seed);
        let (nrows, ncols) = (
            rng.random_range(3..80),
            rng.random_range(1..if seed.is_multiple_of(4) { 150 } else { 12 }),
        );
        let density = if rng.random() { 1.0 } else { 0.2 };
        let (mut matrix, loss) =
            (random_matrix(rng, nrows, ncols, density), LOSSES[seed as usize % 3]);
        if seed.is_multiple_of(5) {
            (0..nrows).for_each(|i| matrix[(i, ncols - 1)] = matrix[(i, 0)]);
        }
        let y = targets(rng, &matrix, loss);
        let [l1, l2] = [0.7, 0.4].map(|chance| {
            f64::from(rng.random_bool(chance)) * 10f64.powf(rng.random_range(-3.0..1.0))
        });
        let l2 = if loss == Loss::Logistic && l1 + l2 == 0.0 { 0.1 } else { l2 };
        Self {
            matrix,
            y,
            loss,
            l1,
            l2,
            non_negative: rng.random_bool(0.3),
            intercept: rng.random(),
        }
    }

    fn model(&self) -> LinearModel {
        LinearModel::new(self.loss)
            .l1(self.l1)
            .l2(self.l2)
            .non_negative(self.non_negative)
            .intercept(self.intercept)
    }

    fn objective(&self, fit: &Fit) -> f64 {
        let penalty: f64 =
            fit.coefficients.iter().map(|w| self.l1 * w.abs() + self.l2 / 2.0 * w * w).sum();
        plain(self.loss, &self.matrix, &self.y, &fit.coefficients, fit.intercept).0 + penalty
    }

    /// The largest entry of the least subgradient.
    fn violation(&self, fit: &Fit) -> f64 {
        let (_, gradient, pull) =
            plain(self.loss, &self.matrix, &self.y, &fit.coefficients, fit.intercept);
        let of = |(&w, g): (&f64, f64)| match (w == 0.0, self.non_negative) {
            (true, true) => -g - self.l1,
            (true, false) => g.abs() - self.l1,
            (false, true) if w < 0.0 => f64::INFINITY,
            (false, _) => (g + self.l2 * w + self.l1.copysign(w)).abs(),
        };
        fit.coefficients
            .iter()
            .zip(gradient)
            .map(of)
            .fold(pull.abs() * f64::from(self.intercept), f64::max)
    }
}

#[test]
fn fits_are_optimal_in_every_layout_and_no_gap_is_too_small() {
    let mut steps = Vec::new();
    for seed in 0..600 {
        let case = Case::random(seed);
        let fits = layouts(&case.matrix).map(|matrix| case.model().fit(&matrix, &case.y).unwrap());
        let least = fits.iter().map(|fit| case.objective(fit)).fold(f64::INFINITY, f64::min);
        for fit in &fits {
            assert!(fit.is_converged(), "{seed} {fit:?}");
            steps.push(fit.iterations);
            assert!(case.violation(fit) < 2e-3, "{seed} {}", case.violation(fit));
            assert!((fit.objective - case.objective(fit)).abs() <= 1e-10 * least + 1e-14, "{seed}");
            assert!(fit.objective - least <= 2e-9 * least + 1e-14, "{seed}");
            assert_eq!(fit.gap.is_some(), case.l1 + case.l2 > 0.0);
        }
        for (budget, method) in
            [(0, Method::Auto), (1, Method::Auto), (3, Method::Auto), (30, Method::Eacgm)]
        {
            let early = case
                .model()
                .method(method)
                .max_iterations(budget)
                .fit(&case.matrix, &case.y)
                .unwrap();
            assert!(early.gap.is_none_or(|gap| gap >= early.objective - least), "{seed} {budget}");
        }
    }
    steps.sort_unstable();
    let quantiles = [50, 90, 99, 100].map(|percent| steps[(steps.len() - 1) * percent / 100]);
    assert!(
        quantiles.iter().zip([4, 9, 13, 25]).all(|(&steps, most)| steps <= most),
        "{quantiles:?}"
    );
}

#[test]
fn every_method_reaches_the_same_optimum_or_names_one_that_can() {
    use Method::*;
    for seed in (1..120).filter(|seed| seed % 4 != 0) {
        let case = Case::random(seed);
        let best = case.model().fit(&case.matrix, &case.y).unwrap().objective;
        for method in [Ogm, Item, Tmm, Ogmm, Acgm, Eacgm] {
            let fit =
                case.model().method(method).fit(&case.matrix, &case.y).unwrap_or_else(|error| {
                    let Error::UnsuitableMethod { alternative, .. } = error else {
                        panic!("{seed} {method} {error}")
                    };
                    case.model().method(alternative).fit(&case.matrix, &case.y).unwrap()
                });
            assert!(
                fit.is_converged() && fit.objective - best <= 1e-8 * best + 1e-12,
                "{seed} {method} {fit:?}"
            );
        }
    }
}

#[test]
fn integer_weights_equal_repeated_rows() {
    for seed in 0..100 {
        let (case, rng) = (Case { l2: 0.5, ..Case::random(seed) }, &mut rng(seed));
        let counts: Vec<usize> =
            (0..case.y.len()).map(|row| rng.random_range(usize::from(row < 2)..4)).collect();
        let rows: Vec<usize> = (0..counts.len()).flat_map(|row| vec![row; counts[row]]).collect();
        let repeated =
            Mat::from_fn(rows.len(), case.matrix.ncols(), |i, j| case.matrix[(rows[i], j)]);
        let model = case.model().tolerance(1e-12);
        let expected =
            model.fit(&repeated, &rows.iter().map(|&row| case.y[row]).collect::<Vec<_>>()).unwrap();
        let model =
            model.sample_weights(counts.iter().map(|&count| count as f64).collect::<Vec<_>>());
        for matrix in layouts(&case.matrix) {
            let fit = model.fit(&matrix, &case.y).unwrap();
            assert!(distance(&fit.coefficients, &expected.coefficients) < 1e-4, "{seed}");
            assert!((fit.objective / expected.objective - 1.0).abs() < 1e-10, "{seed}");
        }
    }
}

#[test]
fn units_and_offsets_change_only_the_coefficients() {
    for (seed, loss) in (0..60).zip(LOSSES.into_iter().cycle()) {
        let rng = &mut rng(seed);
        let base = Mat::from_fn(200, 5, |_, _| f64::from(rng.random_range(-8..8)) / 8.0);
        let (y, units) =
            (targets(rng, &base, loss), [-60, -20, 0, 20, 60].map(|power| 2f64.powi(power)));
        let offsets = [0.0, 1e9, 50.0, -1e12, 1e3];
        let expected = LinearModel::new(loss).fit(&base, &y).unwrap();
        for matrix in layouts(&Mat::from_fn(200, 5, |i, j| units[j] * (base[(i, j)] + offsets[j])))
        {
            let fit = LinearModel::new(loss).fit(&matrix, &y).unwrap();
            let restored: Vec<f64> =
                fit.coefficients.iter().zip(units).map(|(w, unit)| w * unit).collect();
            assert!(
                fit.is_converged() && distance(&restored, &expected.coefficients) < 1e-7,
                "{seed}"
            );
            for model in [LinearModel::new(loss).l1(0.5), LinearModel::new(loss).l2(0.5)] {
                let fit = model.fit(&matrix, &y).unwrap();
                assert!(fit.is_converged() && fit.iterations < 100, "{seed} {fit:?}");
            }
        }
    }
}

#[test]
fn nearly_dependent_columns_are_solved() {
    for power in 3..12 {
        let rng = &mut rng(power as u64);
        let (base, extra) = (uniform(rng, 50, 1.0), uniform(rng, 50, 1.0));
        let matrix = Mat::from_fn(50, 2, |i, j| base[i] + j as f64 * 10f64.powi(-power) * extra[i]);
        let y: Vec<f64> =
            uniform(rng, 50, 0.1).iter().zip(&extra).map(|(noise, extra)| noise + extra).collect();
        let apart = Mat::from_fn(50, 2, |i, j| {
            if j == 0 { base[i] } else { (matrix[(i, 1)] - base[i]) * 10f64.powi(power) }
        });
        let least = LinearModel::squared().fit(&apart, &y).unwrap().objective;
        let fit = LinearModel::squared().max_iterations(2000).fit(&matrix, &y).unwrap();
        assert!(
            fit.is_converged() && (fit.objective / least - 1.0).abs() < 1e-6,
            "{power} {fit:?}"
        );
    }
}

#[test]
fn a_path_falls_from_the_largest_useful_l1_and_equals_cold_fits() {
    for seed in 0..40 {
        let case = Case::random(seed);
        let path = case.model().path(&case.matrix, &case.y, 6, 1e-2).unwrap();
        assert!(path[0].coefficients.iter().all(|&w| w == 0.0), "{seed}");
        let just_below = case.model().l1(0.99 * path[0].l1).fit(&case.matrix, &case.y).unwrap();
        assert!(path[0].l1 == 0.0 || just_below.coefficients.iter().any(|&w| w != 0.0), "{seed}");
        for fit in &path {
            let model = case.model().l1(fit.l1);
            let cold = model.fit(&case.matrix, &case.y).unwrap();
            assert!(
                fit.is_converged() && (fit.objective / cold.objective - 1.0).abs() < 1e-8,
                "{seed}"
            );
            let warm = model
                .warm_start(cold.coefficients, cold.intercept)
                .fit(&case.matrix, &case.y)
                .unwrap();
            assert!(warm.is_converged() && (warm.iterations <= 1 || fit.l1 == 0.0), "{seed}");
        }
    }
}

fn assert_fit(model: &LinearModel, matrix: &Mat<f64>, y: &[f64], w: &[f64], intercept: f64) {
    for matrix in layouts(matrix) {
        let fit = model.fit(&matrix, y).unwrap();
        assert!(fit.is_converged() && distance(&fit.coefficients, w) < 1e-9, "{fit:?}");
        assert!((fit.intercept - intercept).abs() < 1e-9, "{fit:?}");
        assert!(
            fit.coefficients.iter().zip(w).all(|(ours, w)| (*ours == 0.0) == (*w == 0.0)),
            "{fit:?}"
        );
    }
}

#[test]
fn small_hard_cases_have_their_known_answers() {
    let (free, bare) = (LinearModel::squared, || LinearModel::squared().intercept(false));
    assert_fit(&bare().l2(1.0), &Mat::identity(2, 2), &[2.0, -4.0], &[1.0, -2.0], 0.0);
    assert_fit(&bare(), &Mat::identity(2, 2), &[2.0, -4.0], &[2.0, -4.0], 0.0);
    let empty_column = mat![[1.0, 0.0], [1.0, 0.0]];
    assert_fit(
        &bare().l1(1.0).warm_start([0.0, 5.0], 0.0),
        &empty_column,
        &[2.0; 2],
        &[1.5, 0.0],
        0.0,
    );
    let (column, y) = (mat![[1.0], [2.0], [3.0]], [12.0, 14.0, 16.0]);
    assert_fit(&free(), &mat![[0.1, 1.0], [0.1, 2.0], [0.1, 3.0]], &y, &[0.0, 2.0], 10.0);
    assert_fit(&free().l1(1.0), &column, &y, &[1.5], 11.0);
    assert_eq!(free().largest_l1(&column, &y), Ok(4.0));
    assert_fit(&free().l1(4.0), &column, &y, &[0.0], 14.0);
    assert_fit(&free().l1(1e300), &column, &y, &[0.0], 14.0);
    for model in [free(), free().l1(1.0), free().l2(1.0), LinearModel::huber(1.0).l1(1.0)] {
        assert_fit(&model, &column, &[0.1; 3], &[0.0], 0.1);
        assert_fit(&model, &Mat::zeros(3, 2), &y, &[0.0; 2], 14.0);
        assert_fit(&model, &mat![[2.0]], &[5.0], &[0.0], 5.0);
    }
    let twins = bare().l1(1.0).fit(&mat![[1.0, 1.0]], &[3.0]).unwrap();
    let [a, b] = twins.coefficients[..] else { unreachable!() };
    assert!(
        a >= 0.0 && b >= 0.0 && (a + b - 2.0).abs() < 1e-9 && (twins.objective - 2.5).abs() < 1e-12
    );
    let tiny =
        bare().non_negative(true).fit(&mat![[1e-20, 0.0], [0.0, 1e-20]], &[1e-8, -1e-8]).unwrap();
    assert!(tiny.is_converged() && distance(&tiny.coefficients, &[1e12, 0.0]) < 1.0);
}

#[test]
fn labels_may_be_coded_in_any_way() {
    let (model, nothing) = (LinearModel::logistic(), Mat::zeros(4, 0));
    for labels in [[1.0, 0.0, 1.0, 1.0], [-1.0, 1.0, 1.0, 1.0], [2.0, 2.0, 2.0, 1.0]] {
        assert_fit(&model, &nothing, &labels, &[], 3f64.ln());
        assert!(
            (model.fit(&nothing, &labels).unwrap().predict(&nothing).unwrap()[0] - 0.75).abs()
                < 1e-12
        );
    }
    let three = [1.0, 2.0, 3.0, 3.0];
    assert!(matches!(model.fit(&nothing, &three), Err(Error::ManyClasses { .. })));
    assert_fit(&model.clone().positive_label(2.0), &nothing, &three, &[], -3f64.ln());
    assert_eq!(model.fit(&nothing, &[1.0; 4]), Err(Error::OneClass));
    assert_eq!(
        model.positive_label(7.0).fit(&nothing, &three),
        Err(Error::NoSuchLabel { label: 7.0 })
    );
}

#[test]
fn separable_classes_are_reported() {
    for method in [Method::Auto, Method::Ogm, Method::Eacgm] {
        let fit =
            LinearModel::logistic().method(method).fit(&mat![[-1.0], [1.0]], &[0.0, 1.0]).unwrap();
        assert_eq!((fit.status, fit.warning), (Status::Stalled, Some(Warning::Separable)));
        assert!(fit.coefficients[0].is_normal() && fit.objective.is_finite());
    }
    let partly = LinearModel::logistic().fit(&mat![[0.0], [0.0], [1.0]], &[0.0, 1.0, 1.0]).unwrap();
    assert_eq!(partly.warning, Some(Warning::PartlySeparable));
    assert!(
        (partly.objective - 2.0 * 2f64.ln()).abs() < 1e-8 && partly.iterations < 200,
        "{partly:?}"
    );
}

#[test]
fn bad_settings_are_refused() {
    let (column, y, model) = (mat![[1.0], [2.0]], [1.0, 3.0], LinearModel::squared);
    let models = [
        model().l1(-1.0),
        model().l2(f64::NAN),
        model().tolerance(2.0),
        model().sample_weights([1.0]),
        model().sample_weights([1.0, -1.0]),
        model().sample_weights([0.0, 0.0]),
        model().warm_start([1.0, 2.0], 0.0),
        model().positive_label(1.0),
    ];
    assert!(models.iter().all(|model| matches!(model.fit(&column, &y), Err(Error::Input(_)))));
    assert!(model().path(&column, &y, 0, 0.1).is_err());
    assert!(model().fit(&column, &y).unwrap().predict(&mat![[1.0, 2.0]]).is_err());
    for size in [1e200, 1e-200] {
        assert_eq!(
            model().fit(&mat![[size], [0.0]], &y),
            Err(Error::ColumnOutOfRange { column: 0 })
        );
        assert_eq!(model().fit(&column, &[size, 0.0]), Err(Error::TargetsOutOfRange));
    }
}

#[test]
fn a_gain_along_nearly_flat_directions_is_found() {
    let rng = &mut rng(2);
    let mut random = |nrows, ncols| Mat::from_fn(nrows, ncols, |_, _| rng.random_range(-1.0..1.0));
    let matrix = random(1000, 75) * random(75, 400) + random(1000, 400) * 3e-6;
    let y = &matrix * random(400, 1) + random(1000, 1) * 1e-2;
    let least = (&matrix * matrix.qr().solve_lstsq(&y) - &y).squared_norm_l2() / 2.0;
    let fit = LinearModel::squared().intercept(false).fit(&matrix, y.col_as_slice(0)).unwrap();
    assert!(fit.is_converged() && fit.objective < least * (1.0 + 1e-8), "{least} {fit:?}");
}

#[test]
fn a_start_at_the_optimum_converges() {
    for (seed, loss) in (0..90u32).zip(LOSSES.into_iter().cycle()) {
        let matrix = Mat::from_fn(10 + seed as usize, 1, |_, _| f64::from(seed % 2));
        let y = targets(&mut rng(seed.into()), &matrix, loss);
        let fit = LinearModel::new(loss).fit(&matrix, &y).unwrap();
        assert!(fit.is_converged() && fit.coefficients == [0.0], "{seed} {fit:?}");
    }
}

#[test]
fn a_column_that_occurs_in_one_class_only_ends_soon_with_a_warning() {
    for seed in 0..40 {
        let rng = &mut rng(seed);
        let mut matrix = random_matrix(rng, 30, 3, 1.0);
        let y = targets(rng, &matrix, Loss::Logistic);
        (0..30).for_each(|row| matrix[(row, 2)] = f64::from(row == 1));
        let fit = LinearModel::logistic().intercept(seed % 2 == 0).fit(&matrix, &y).unwrap();
        let is_flagged = matches!(fit.warning, Some(Warning::PartlySeparable | Warning::Separable));
        assert!(is_flagged && fit.iterations < 100, "{seed} {fit:?}");
    }
}

#[test]
fn a_prediction_does_not_depend_on_the_huber_threshold() {
    let (column, y) = (mat![[1.0], [2.0]], [1.0, 3.0]);
    let mut fit = LinearModel::huber(1.0).fit(&column, &y).unwrap();
    fit.loss = Loss::Huber(f64::INFINITY);
    assert!(distance(&fit.predict(&column).unwrap(), &y) < 1e-9);
    assert!(matches!(LinearModel::huber(-1.0).fit(&column, &y), Err(Error::Input(_))));
}
