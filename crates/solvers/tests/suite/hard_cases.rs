//! Small inputs that break comparable solvers, for every method that they apply to.

use std::ops::ControlFlow;

use solvers::penalties::{L1, NonNegative};
use solvers::{Eacgm, Error, NoPenalty, Progress, Status, Stopping};

use crate::common::*;

const ROWS: [&[f64]; 4] = [&[1.0, 0.0], &[0.0, 2.0], &[1.0, 1.0], &[0.0, 0.0]];

#[test]
fn round_off_neither_inflates_the_estimate_nor_loops_forever() {
    for (name, last_target) in COMPOSITE.into_iter().flat_map(|name| [(name, 0.0), (name, 1e3)]) {
        for (tolerance, status) in [(1e-9, Status::Converged), (0.0, Status::Stalled)] {
            let b = [1.0, 1.0, 1.0, last_target];
            let (f, l1) = (least_squares(&ROWS, &b), L1::new(0.1).unwrap());
            let mut run = start_composite(name, f, l1, 0.0, &[0.0; 2]).unwrap();
            run.set_stopping(Stopping::new().tolerance(tolerance)).unwrap();
            let mut bounded = |at: &Progress<'_>| {
                assert!(at.lipschitz < 4.0 * 5.303 || name == "auto", "{name} {at:?}");
                ControlFlow::Continue(())
            };
            let report = run.solve_with(&mut bounded).unwrap();
            assert_eq!(report.status, status, "{name}");
            assert!(distance(&report.x, &[11.0 / 15.0, 13.0 / 30.0]) < 1e-8, "{name}");
            assert!(report.iterations < 1000 && report.lipschitz < 100.0, "{name} {report:?}");
        }
    }
    for name in FIXED_STEP {
        let f = least_squares(&ROWS, &[1.0, 1.0, 1.0, 1e3]);
        let mut run = start_smooth(name, f, (5.31, 1.6), &[0.0; 2]).unwrap();
        run.set_stopping(Stopping::new().tolerance(0.0)).unwrap();
        assert_eq!(run.solve().unwrap().status, Status::Stalled, "{name}");
    }
}

#[test]
fn a_start_without_curvature_is_left() {
    for name in all_methods().filter(|name| !needs_strong_convexity(name)) {
        let huber = boxed_fn(|x, gradient| {
            gradient[0] = x[0].clamp(-1.0, 1.0);
            gradient[0] * (x[0] - gradient[0] / 2.0)
        });
        let report = start_smooth(name, huber, (1.0, 0.0), &[50.0]).unwrap().solve().unwrap();
        assert!(report.is_converged() && report.x[0].abs() < 1e-8, "{name} {report:?}");
    }
    for name in COMPOSITE {
        let (flat, l1) = (least_squares(&[&[0.0]], &[1.0]), L1::new(1.0).unwrap());
        let report = start_composite(name, flat, l1, 0.0, &[50.0]).unwrap().solve().unwrap();
        assert!(report.is_converged() && report.x == [0.0], "{name} {report:?}");
    }
}

#[test]
fn a_line_search_backs_off_from_nan() {
    let f = |x: &[f64], gradient: &mut [f64]| {
        gradient[0] = 1.0 - 1.0 / x[0];
        x[0] - x[0].ln()
    };
    for x0 in [5.0, 1e-6, 1e6] {
        let reports = [
            Eacgm::new().initial_lipschitz(1e-3).solve(boxed_fn(f), NoPenalty, &[x0]),
            Eacgm::new().restart(true).solve(boxed_fn(f), NoPenalty, &[x0]),
            minimize_boxed(f, &[x0]),
        ];
        for report in reports.map(Result::unwrap) {
            assert!(report.is_converged() && (report.x[0] - 1.0).abs() < 1e-6, "{x0} {report:?}");
        }
    }
}

#[test]
fn an_oracle_that_gives_nan_is_named() {
    for name in all_methods() {
        let error = start_smooth(name, boxed_fn(|_, _| f64::NAN), (1.0, 0.5), &[1.0]).unwrap_err();
        assert_eq!(error, Error::OracleNotFinite { call: 1 });
        let only_at_start = boxed_fn(|x, gradient| {
            gradient[0] = 1.0;
            if x[0] == 0.0 { 0.0 } else { f64::NAN }
        });
        let error = start_smooth(name, only_at_start, (1.0, 0.5), &[0.0]).unwrap().solve();
        assert!(
            matches!(error, Err(Error::OracleNotFinite { .. } | Error::LineSearchFailed)),
            "{name} {error:?}"
        );
    }
}

#[test]
fn wrong_constants_are_reported_or_harmless() {
    let mut reported = 0;
    for seed in 0..50 {
        let rng = &mut rng(seed);
        let spectrum: Vec<f64> = (0..10).map(|i| 100f64.powf(f64::from(i) / 9.0)).collect();
        let f = || {
            boxed_fn(|x, gradient| {
                (0..10).for_each(|i| gradient[i] = spectrum[i] * x[i]);
                dot(x, gradient) / 2.0 + 1.0
            })
        };
        let x0 = uniform(rng, 10, 1.0);
        for name in FIXED_STEP {
            let result = start_smooth(name, f(), (10.0, 1.0), &x0).unwrap().solve();
            assert!(matches!(result, Err(Error::LipschitzTooSmall { .. })), "{name} {result:?}");
        }
        for name in all_methods().filter(|name| !name.starts_with("ogm")) {
            match start_smooth(name, f(), (100.0, 10.0), &x0).unwrap().solve() {
                Err(Error::StrongConvexityTooLarge { observed, .. }) if observed < 10.0 => {
                    reported += 1
                }
                other => panic!("{name} {seed}: {other:?}"),
            }
        }
    }
    assert_eq!(reported, 50 * 10);
}

#[test]
fn tiny_steps_do_not_pass_for_convergence() {
    for x0 in [0.0, 1.0, 5.0] {
        let (f, l1) = (least_squares(&[&[1.0]], &[1.0]), L1::new(0.25).unwrap());
        let report =
            Eacgm::new().initial_lipschitz(1e20).solve(f, boxed_penalty(l1), &[x0]).unwrap();
        assert!(!report.is_converged() || (report.x[0] - 0.75).abs() < 1e-8, "{report:?}");
        for name in FIXED_STEP {
            let f = least_squares(&[&[1.0]], &[0.75]);
            let report = start_smooth(name, f, (1e20, 1.0), &[x0]).unwrap().solve().unwrap();
            assert!(!report.is_converged(), "{name} {report:?}");
        }
    }
}

#[test]
fn tiny_units_change_nothing() {
    for name in COMPOSITE {
        let f = least_squares(&[&[1e-20, 0.0], &[0.0, 1e-20]], &[1e-8, -1e-8]);
        let report =
            start_composite(name, f, NonNegative, 0.0, &[0.0; 2]).unwrap().solve().unwrap();
        assert!(
            report.is_converged() && distance(&report.x, &[1e12, 0.0]) < 1e4,
            "{name} {report:?}"
        );
    }
}

#[test]
fn the_report_belongs_to_the_returned_point() {
    for name in COMPOSITE {
        for budget in [0, 1, 2, 3, 7, 10_000] {
            let f = least_squares(&[&[1.0, 1.0], &[0.0, 1.0]], &[1.0, 2.0]);
            let mut run = start_composite(name, f, NonNegative, 0.0, &[3.0, -1.0]).unwrap();
            run.set_stopping(Stopping::new().max_iterations(budget)).unwrap();
            let report = run.solve().unwrap();
            let [a, b] = report.x[..] else { unreachable!() };
            let objective = ((a + b - 1.0).powi(2) + (b - 2.0).powi(2)) / 2.0;
            assert!((report.objective - objective).abs() < 1e-15 && a >= 0.0 && b >= 0.0);
            assert!(budget < 10 || (report.is_converged() && a == 0.0 && (b - 1.5).abs() < 1e-8));
        }
    }
}

#[test]
fn a_steep_start_or_mixed_units_hide_no_error() {
    for name in COMPOSITE {
        let steep = boxed_fn(|x, gradient| {
            gradient[0] = x[0].exp() - 2.0;
            x[0].exp() - 2.0 * x[0]
        });
        let report = start_smooth(name, steep, (0.0, 0.0), &[60.0]).unwrap().solve().unwrap();
        assert!(
            report.is_converged() && (report.x[0] - 2f64.ln()).abs() < 1e-6,
            "{name} {report:?}"
        );

        let mixed = least_squares(&[&[1e10, 0.0], &[0.0, 1.0]], &[1e10, 1.0]);
        let mut run = start_smooth(name, mixed, (0.0, 0.0), &[0.0; 2]).unwrap();
        run.set_stopping(Stopping::new().max_iterations(3000)).unwrap();
        let report = run.solve().unwrap();
        assert!(
            !report.is_converged() || distance(&report.x, &[1.0; 2]) < 1e-6,
            "{name} {report:?}"
        );
    }
}

#[test]
fn a_start_at_or_near_the_optimum_converges() {
    let f = Planted { offset: 3.0, ..Planted::random(&mut rng(5)) };
    for (name, shift) in all_methods().flat_map(|name| [0.0, 1e-15, 1e-9].map(|s| (name, s))) {
        let x0: Vec<f64> = f.optimum.iter().map(|x| x + shift).collect();
        let report = start_smooth(name, &f, (f.lipschitz(), f.convexity()), &x0).unwrap().solve();
        assert!(report.as_ref().unwrap().is_converged(), "{name} {shift} {report:?}");
    }
}

#[test]
fn a_function_without_a_minimum_never_converges() {
    for name in COMPOSITE {
        let line = boxed_fn(|x, gradient| {
            gradient[0] = 1.0;
            x[0]
        });
        let result = start_smooth(name, line, (0.0, 0.0), &[1.0]).unwrap().solve();
        assert!(!result.as_ref().is_ok_and(|report| report.is_converged()), "{name} {result:?}");
    }
}

#[test]
fn a_function_that_is_not_convex_gets_a_stationary_point_and_no_proof() {
    let rosenbrock = |x: &[f64], gradient: &mut [f64]| {
        let valley = x[1] - x[0] * x[0];
        gradient.copy_from_slice(&[2.0 * (x[0] - 1.0) - 400.0 * x[0] * valley, 200.0 * valley]);
        (x[0] - 1.0).powi(2) + 100.0 * valley * valley
    };
    let report = minimize_boxed(rosenbrock, &[-1.2, 1.0]).unwrap();
    assert!(report.is_converged() && distance(&report.x, &[1.0; 2]) < 1e-6, "{report:?}");
    assert!(report.oracle_calls < 200 && report.gap.is_none(), "{report:?}");
    assert!(!report.guarantee.is_proven(), "{report:?}");
}

#[test]
fn every_method_stays_at_the_optimum_for_a_hundred_thousand_iterations() {
    for (seed, shift) in [(7, 0.0), (8, 1e4)] {
        let mut f = Planted { offset: shift * shift, ..Planted::random(&mut rng(seed)) };
        f.optimum.iter_mut().for_each(|x| *x = shift * (1.0 + *x));
        let x0: Vec<f64> = f.optimum.iter().map(|x| x + 100.0).collect();
        for name in all_methods() {
            let mut run = start_smooth(name, &f, (f.lipschitz(), f.convexity()), &x0).unwrap();
            (0..102_000).for_each(|_| run.step().unwrap());
            let at = run.progress();
            assert!(distance(at.x, &f.optimum) < 1e-8 && at.objective.is_finite(), "{name} {at:?}");
            assert!(at.guarantee.ln_curvature().is_finite(), "{name} {at:?}");
        }
    }
}

#[test]
fn a_start_high_on_an_exponential_wall_reaches_the_optimum() {
    let poisson = |x: &[f64], gradient: &mut [f64]| {
        let rows = [(0.5, 1.0), (1.0, 3.0), (2.0, 7.0), (3.0, 21.0)].map(|(time, count)| {
            let z: f64 = x[0] + x[1] * time;
            gradient[0] += z.exp() - count;
            gradient[1] += time * (z.exp() - count);
            z.exp() - count * z
        });
        rows.iter().sum()
    };
    let least = minimize_boxed(poisson, &[0.0; 2]).unwrap().objective;
    for start in [-300.0, 10.0, 15.0, 20.0, 30.0, 50.0, 80.0] {
        let free = minimize_boxed(poisson, &[start; 2]).unwrap();
        let bounds = solvers::penalties::Bounds::uniform(-500.0, 500.0, 2).unwrap();
        let boxed = minimize_composite_boxed(poisson, bounds, &[start; 2]).unwrap();
        for report in [free, boxed] {
            assert!(report.is_converged() && report.objective < least + 1e-9, "{start} {report:?}");
        }
    }
}

#[test]
fn a_steep_start_does_not_make_later_gradients_look_small() {
    use rand::{Rng, SeedableRng};
    for seed in 0..150 {
        let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let units: [f64; 5] = std::array::from_fn(|_| 10f64.powf(rng.random_range(-3.0..3.0)));
        let mut random = || units.map(|unit| rng.random_range(-1.0..1.0) / unit);
        let rows: [[f64; 5]; 10] = std::array::from_fn(|_| random());
        let walls = |x: &[f64], gradient: &mut [f64]| {
            let terms = rows.map(|row| {
                let z: f64 = row.iter().zip(x).map(|(a, x)| a * x).sum();
                gradient.iter_mut().zip(row).for_each(|(slope, a)| *slope += a * z.sinh());
                z.cosh()
            });
            terms.iter().sum()
        };
        let start = units.map(|unit| 45.0 * unit * rng.random_range(-1.0..1.0));
        let method = solvers::Auto::new().stopping(Stopping::new().max_iterations(2000));
        let report = method.solve(boxed_fn(walls), NoPenalty, &start).unwrap();
        assert!(report.is_converged() && report.objective < 10.0 + 1e-7, "{seed} {report:?}");
    }
}
