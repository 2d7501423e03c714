//! "Converged" is true where valleys are flat, optima far and units uneven; a run that ends short
//! says why.

use solvers::penalties::{Bounds, L1};
use solvers::{Auto, Cause, Error, NoPenalty, Oracle, Prox, Report, Run, Status, Stopping};

use crate::common::*;

fn finish<O: Oracle, P: Prox>(run: Result<Run<'_, O, P>, Error<O::Error>>) -> Report {
    let mut run = run.ok().unwrap();
    run.set_stopping(Stopping::new().max_iterations(5000)).unwrap();
    run.solve().ok().unwrap()
}

/// The default method must reach the optimum; the others may stop short, if they say so.
fn assert_true(name: &str, report: &Report, least: f64) {
    let is_optimal = report.objective - least <= 1e-6;
    assert!(is_optimal || !report.is_converged(), "{name} {report:?}");
    assert!(report.is_converged() || name != "auto", "{name} {report:?}");
    assert!(
        !report.is_converged() || report.gap.is_none_or(|gap| gap <= 1e-6),
        "{name} {report:?}"
    );
}

#[test]
fn a_flat_valley_after_a_steep_start_is_followed() {
    for name in COMPOSITE {
        let f = least_squares(&[&[1414.0, 2828.0]], &[0.0]);
        let report = finish(start_composite(name, f, L1::new(0.1).unwrap(), 0.0, &[1e5, 0.0]));
        assert_true(name, &report, 0.0);
    }
}

#[test]
fn no_run_converges_beside_its_own_gap() {
    let valley = |x: &[f64], gradient: &mut [f64]| {
        let (sum, difference) = (x[0] + x[1], x[0] - x[1]);
        let across = 4.0 * sum.powi(3) + 2.0 * sum;
        gradient.copy_from_slice(&[across + 2e-10 * difference, across - 2e-10 * difference]);
        sum.powi(4) + sum * sum + 1e-10 * difference * difference
    };
    for name in COMPOSITE {
        for (mu, side) in [(0.0, f64::INFINITY), (4e-10, f64::INFINITY), (0.0, 1e5)] {
            let bounds = Bounds::uniform(-side, side, 2).unwrap();
            let boxed = finish(start_composite(name, boxed_fn(valley), bounds, mu, &[1e5, 1.0]));
            assert_true(name, &boxed, 0.0);
            let free = finish(start_composite(name, boxed_fn(valley), NoPenalty, mu, &[1e5, 1.0]));
            assert_true(name, &free, 0.0);
        }
    }
}

#[test]
fn an_optimum_far_from_the_origin_is_found() {
    for name in COMPOSITE {
        let quartic = boxed_fn(|x, gradient| {
            gradient[0] = 4.0 * (x[0] - 1e8).powi(3);
            (x[0] - 1e8).powi(4)
        });
        assert_true(name, &finish(start_smooth(name, quartic, (0.0, 0.0), &[0.0])), 0.0);
        let wall = boxed_fn(|x, gradient| {
            gradient[0] = (x[0] - 1.7e9).sinh();
            (x[0] - 1.7e9).cosh()
        });
        assert_true(name, &finish(start_smooth(name, wall, (0.0, 0.0), &[1.7e9 + 100.0])), 1.0);
    }
}

#[test]
fn no_variable_hides_behind_the_units_of_another() {
    for name in all_methods() {
        let f = least_squares(&[&[1e-8, 0.0], &[0.0, 1e8]], &[1.0, 1.0]);
        let mu = if needs_strong_convexity(name) { 1e-16 } else { 0.0 };
        assert_true(name, &finish(start_smooth(name, f, (1e16, mu), &[0.0; 2])), 0.0);
    }
}

#[test]
fn the_verdict_on_a_point_does_not_depend_on_the_way_there() {
    for seed in 0..100 {
        let f = Planted { offset: 1.0, ..Planted::random(&mut rng(seed)) };
        let far = uniform(&mut rng(seed), f.optimum.len(), 1e6);
        let report = Auto::new().solve(boxed(&f), NoPenalty, &far).unwrap();
        let again = Auto::new().solve(boxed(&f), NoPenalty, &report.x).unwrap();
        assert!(report.is_converged() && again.is_converged(), "{seed} {again:?}");
        assert!(report.objective - again.objective <= 1e-9, "{seed} {again:?}");
    }
}

const ROWS: [[f32; 3]; 3] = [[1.1, 2.3, 1.0], [3.7, 4.1, 2.2], [5.3, 6.9, 2.9]];

fn single_precision(x: &[f64], gradient: &mut [f64]) -> f64 {
    let residuals = ROWS.map(|[a, b, y]| a * x[0] as f32 + b * x[1] as f32 - y);
    for (j, slope) in gradient.iter_mut().enumerate() {
        *slope = ROWS.iter().zip(residuals).map(|(row, r)| row[j] * r).sum::<f32>().into();
    }
    residuals.iter().map(|r| r * r / 2.0).sum::<f32>().into()
}

/// The excess in double precision, from the normal equations.
fn excess_of_least_squares(x: &[f64]) -> f64 {
    let sum = |j: usize, k: usize| -> f64 {
        ROWS.iter().map(|row| f64::from(row[j]) * f64::from(row[k])).sum()
    };
    let (a, b, c) = (sum(0, 0), sum(0, 1), sum(1, 1));
    let u = x[0] - (c * sum(0, 2) - b * sum(1, 2)) / (a * c - b * b);
    let v = x[1] - (a * sum(1, 2) - b * sum(0, 2)) / (a * c - b * b);
    (a * u * u + 2.0 * b * u * v + c * v * v) / 2.0
}

#[test]
fn an_oracle_in_single_precision_ends_promptly_and_names_the_noise() {
    for seed in 0..30 {
        let report = minimize_boxed(single_precision, &uniform(&mut rng(seed), 2, 3.0)).unwrap();
        assert!(report.is_converged() || report.cause == Some(Cause::Noise), "{seed} {report:?}");
        assert!(report.oracle_calls <= 100, "{seed} {report:?}");
        assert!(excess_of_least_squares(&report.x) < 1e-6, "{seed} {report:?}");
    }
}

#[test]
fn certificates_allow_for_stated_noise() {
    let told_convexity = all_methods().filter(|name| !name.starts_with("ogm"));
    for (name, seed) in told_convexity.flat_map(|name| (0..10).map(move |seed| (name, seed))) {
        let x0 = uniform(&mut rng(seed), 2, 3.0);
        let mut run = start_smooth(name, boxed_fn(single_precision), (113.0, 0.4), &x0).unwrap();
        run.set_stopping(Stopping::new().noise(1.2e-7).tolerance(0.0).gap(1e-20)).unwrap();
        let report = run.solve().unwrap();
        assert_eq!(report.cause, Some(Cause::Noise), "{name} {seed} {report:?}");
        let gap = report.gap.unwrap();
        assert!(gap >= excess_of_least_squares(&report.x) && gap < 1e-6, "{name} {report:?}");
    }
    let noisy = Auto::new().stopping(Stopping::new().noise(-1.0));
    assert!(matches!(
        noisy.solve(boxed_fn(single_precision), NoPenalty, &[0.0; 2]),
        Err(Error::Input(_))
    ));
}

#[test]
fn a_stalled_run_says_why() {
    let trough = |x: &[f64], gradient: &mut [f64]| {
        gradient.copy_from_slice(&[2.0 * x[0], 1.0]);
        x[0] * x[0] + x[1]
    };
    let cliff = |x: &[f64], gradient: &mut [f64]| {
        gradient[0] = 1.0;
        if x[0] > 5.0 { x[0] } else { f64::NAN }
    };
    let to_the_end = Auto::new().stopping(Stopping::new().tolerance(0.0));
    let f = least_squares(&[&[1.0, 0.3], &[0.7, 2.0], &[1.0, 1.0]], &[1.0, 1.0, 3.0]);
    for (report, cause) in [
        (minimize_boxed(trough, &[1.0; 2]), Cause::Unbounded),
        (minimize_boxed(cliff, &[7.0]), Cause::Stuck),
        (to_the_end.solve(f, NoPenalty, &[0.0; 2]), Cause::RoundOff),
    ] {
        let report = report.unwrap();
        assert_eq!((report.status, report.cause), (Status::Stalled, Some(cause)), "{report:?}");
    }
}

#[test]
fn a_run_that_fails_keeps_its_best_point() {
    let f = Planted::random(&mut rng(4));
    for name in all_methods() {
        let mut calls = 0..8;
        let failing = boxed_try_fn(|x, gradient| {
            let (value, slopes) = f.call(x);
            gradient.copy_from_slice(&slopes);
            calls.next().map(|_| value).ok_or(7)
        });
        let x0 = vec![9.0; f.optimum.len()];
        let mut run = start_smooth(name, failing, (f.lipschitz(), f.convexity()), &x0).unwrap();
        assert_eq!(run.solve().unwrap_err(), Error::Oracle(7), "{name}");
        let best = run.best();
        assert!(best.objective >= f.call(&best.x).0 && !best.is_converged(), "{name} {best:?}");
        assert!(best.objective < f.call(&x0).0, "{name} {best:?}");
    }
}

#[test]
fn a_wall_that_the_run_came_down_does_not_pass_for_curvature_at_its_foot() {
    let f = |x: &[f64], gradient: &mut [f64]| {
        gradient.copy_from_slice(&[x[0].exp() - 1.0, x[1] - 3.0]);
        x[0].exp() - x[0] + (x[1] - 3.0).powi(2) / 2.0
    };
    for (height, name) in
        (10..100).step_by(3).flat_map(|height| COMPOSITE.map(|name| (height, name)))
    {
        let bounds = Bounds::uniform(-100.0, 100.0, 2).unwrap();
        let run = start_composite(name, boxed_fn(f), bounds, 0.0, &[f64::from(height), 100.0]);
        assert_true(name, &finish(run), 1.0);
    }
}
