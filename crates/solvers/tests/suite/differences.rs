//! Functions without a gradient.

use rand::Rng;
use solvers::penalties::NonNegative;
use solvers::*;

use crate::common::*;

#[test]
fn differences_match_the_gradient_in_any_units() {
    for seed in 0..200 {
        let rng = &mut rng(seed);
        let f = Planted { scale: 10f64.powi(seed as i32 % 21 - 10), ..Planted::random(rng) };
        let units: Vec<f64> =
            f.optimum.iter().map(|_| 10f64.powi(rng.random_range(-8..9))).collect();
        let mut oracle = finite_differences(|x| {
            f.call(&x.iter().zip(&units).map(|(x, unit)| x / unit).collect::<Vec<_>>()).0
        });
        let u = uniform(rng, units.len(), 3.0);
        let x: Vec<f64> = u.iter().zip(&units).map(|(u, unit)| u * unit).collect();
        let (mut found, (value, gradient)) = (x.clone(), f.call(&u));
        assert!((oracle.evaluate(&x, &mut found).unwrap() / value - 1.0).abs() < 1e-12);
        found.iter_mut().zip(&units).for_each(|(slope, unit)| *slope *= unit);
        assert!(distance(&found, &gradient) < 1e-7 * dot(&gradient, &gradient).sqrt(), "{seed}");
    }
}

#[test]
fn planted_optima_are_reached() {
    for seed in 0..300 {
        let rng = &mut rng(seed);
        let f = Planted { offset: [0.0, 1.0, -1e3][seed as usize % 3], ..Planted::random(rng) };
        let start = uniform(rng, f.optimum.len(), [0.0, 1e-12, 5.0, 100.0][seed as usize % 4]);
        let report = Auto::new()
            .solve(boxed(finite_differences(|x| f.call(x).0)), NoPenalty, &start)
            .unwrap();
        assert!(report.is_converged() && report.guarantee.is_proven(), "{seed} {report:?}");
        assert!(f.excess(&report.x) < 1e-9 * f.offset.abs().max(1.0), "{seed} {report:?}");
    }
}

#[test]
fn the_edge_of_the_domain_gets_one_sided_differences() {
    let f = finite_differences(|x| x[0].sqrt().powi(4) + x[0] + (x[1] - 2.0).powi(2));
    let report = Auto::new().solve(boxed(f), boxed_penalty(NonNegative), &[1.0, 0.0]).unwrap();
    assert!(report.is_converged() && distance(&report.x, &[0.0, 2.0]) < 1e-8, "{report:?}");
}

#[test]
fn a_coarse_function_gets_longer_steps() {
    let f = finite_differences(|x| f64::from((x[0] as f32 - 1.5).cosh() + (x[1] as f32).powi(2)));
    let report =
        Auto::new().solve(boxed(f.noise(1.2e-7).unwrap()), NoPenalty, &[4.0, 3.0]).unwrap();
    assert!(distance(&report.x, &[1.5, 0.0]) < 1e-3 && report.oracle_calls < 200, "{report:?}");
    assert!(finite_differences(|_| 0.0).noise(f64::NAN).is_err());
}

#[test]
fn a_function_that_is_coarser_than_was_said_does_not_converge_far_out() {
    for seed in 0..200 {
        let rng = &mut rng(seed);
        let (centre, start) = (uniform(rng, 3, 3.0), uniform(rng, 3, (seed % 2) as f64));
        let square = |(x, centre): (&f64, &f64)| (*x as f32 - *centre as f32).powi(2);
        let f = finite_differences(|x| x.iter().zip(&centre).map(square).sum::<f32>().into());
        let method = Auto::new().stopping(Stopping::new().max_iterations(200));
        let outcome = method.solve(boxed(f), NoPenalty, &start);
        let claim = outcome.ok().filter(Report::is_converged);
        assert!(claim.as_ref().is_none_or(|report| report.objective < 1e-8), "{seed} {claim:?}");
    }
}

#[test]
fn a_coarse_valley_is_followed_and_a_true_flat_has_no_slope() {
    let rosenbrock = |x: f32, y: f32| 100.0 * (y - x * x).powi(2) + (1.0 - x).powi(2);
    for seed in 0..100 {
        let f = finite_differences(|x| rosenbrock(x[0] as f32, x[1] as f32).into());
        let method = Auto::new().stopping(Stopping::new().max_iterations(300));
        let outcome = method.solve(boxed(f), NoPenalty, &uniform(&mut rng(seed), 2, 2.0));
        let claim = outcome.ok().filter(Report::is_converged);
        assert!(claim.as_ref().is_none_or(|report| report.objective < 1e-4), "{seed} {claim:?}");
    }
    let (mut hinge, mut slope) = (finite_differences(|x| (x[0] - 1.0).max(0.0).powi(2)), [1.0]);
    hinge.evaluate(&[0.9], &mut slope).unwrap();
    assert_eq!(slope, [0.0]);
}

#[test]
fn failures_come_back() {
    let failing = try_finite_differences(|x| if x[0] == 1.0 { Ok(0.0) } else { Err(7) });
    assert_eq!(Auto::new().solve(boxed(failing), NoPenalty, &[1.0]), Err(Error::Oracle(7)));
    let isolated = finite_differences(|x| if x[0] == 1.0 { 0.0 } else { f64::NAN });
    let result = Auto::new().solve(boxed(isolated), NoPenalty, &[1.0]);
    assert_eq!(result, Err(Error::OracleNotFinite { call: 1 }));
}
