//! Budgets, observers, resuming, allocation and refused input.

use std::ops::ControlFlow;
use std::time::Duration;

use solvers::penalties::{Bounds, L1, Simplex};
use solvers::*;

use crate::common::*;

fn problem() -> (Planted, (f64, f64), Vec<f64>) {
    let f = Planted { ridge: 1e-3, is_quadratic: false, ..Planted::random(&mut rng(11)) };
    let (constants, x0) = ((f.lipschitz(), f.convexity()), vec![30.0; f.optimum.len()]);
    (f, constants, x0)
}

#[test]
fn budgets_and_observers_end_a_run_that_can_go_on() {
    let (f, constants, x0) = problem();
    for name in all_methods() {
        let mut run = start_smooth(name, &f, constants, &x0).unwrap();
        let mut history = History::new();
        let budgets = [
            (Stopping::new().max_iterations(2), Status::IterationLimit),
            (Stopping::new().max_oracle_calls(1), Status::OracleCallLimit),
            (Stopping::new().time_limit(Duration::ZERO), Status::TimeLimit),
        ];
        for (stopping, status) in budgets {
            run.set_stopping(stopping).unwrap();
            assert_eq!(run.solve_with(&mut history).unwrap().status, status);
        }
        assert_eq!(history.records()[2].iteration, 2);

        run.set_stopping(Stopping::new()).unwrap();
        let mut stop = |at: &Progress<'_>| {
            if at.iteration < 5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let report = run.solve_with(&mut stop).unwrap();
        assert_eq!((report.status, report.iterations), (Status::Interrupted, 5));
        let mut unbroken = start_smooth(name, &f, constants, &x0).unwrap();
        (0..5).for_each(|_| unbroken.step().unwrap());
        assert_eq!(run.progress().x, unbroken.progress().x);
        assert!(run.solve().unwrap().is_converged());
    }
}

#[test]
fn the_guarantee_tells_of_restarts_and_missing_proofs() {
    let (f, (l, mu), x0) = problem();
    let plain = Eacgm::new().solve(boxed(&f), NoPenalty, &x0).unwrap();
    let restarted = Eacgm::new().restart(true).solve(boxed(&f), NoPenalty, &x0).unwrap();
    assert!(plain.guarantee.restarts() == 0 && plain.guarantee.is_proven());
    assert!(restarted.guarantee.restarts() > 0 && restarted.guarantee.since_iteration() > 0);
    assert!(restarted.iterations < plain.iterations);
    let full = start_smooth("eacgm-full", &f, (l, mu), &x0).unwrap().solve().unwrap();
    assert!(!full.guarantee.is_proven());
}

#[test]
fn a_step_does_not_allocate() {
    let (f, constants, x0) = problem();
    let allocations = |step: &mut dyn FnMut()| {
        allocation_counter::measure(|| (0..300).for_each(|_| step())).count_total
    };
    for name in all_methods() {
        let mut run = start_smooth(name, &f, constants, &x0).unwrap();
        assert_eq!(allocations(&mut || run.step().unwrap()), 0, "{name}");
    }
    let inexact = Ogmm::new(Ogm::new(constants.0)).inner_solver(InnerSolver::FastGradient);
    let mut run = inexact.start(boxed(&f), &x0).unwrap();
    assert_eq!(allocations(&mut || run.step().unwrap()), 0);
    let penalties: [&dyn Prox; 2] = [&L1::new(0.1).unwrap(), &Simplex::new(1.0).unwrap()];
    for (name, penalty) in COMPOSITE.into_iter().flat_map(|name| penalties.map(|p| (name, p))) {
        let mut run = start_composite(name, &f, penalty, 0.0, &x0).unwrap();
        assert_eq!(allocations(&mut || run.step().unwrap()), 0, "{name}");
    }
}

#[test]
fn the_oracles_own_error_comes_back_intact() {
    for name in all_methods() {
        let (f, constants, x0) = problem();
        let mut calls = 0;
        let failing = boxed_try_fn(|x, gradient| {
            calls += 1;
            if calls > 3 { Err(calls) } else { Ok((&f).evaluate(x, gradient).unwrap()) }
        });
        let result = start_smooth(name, failing, constants, &x0).unwrap().solve();
        assert_eq!(result, Err(Error::Oracle(4)));
    }
}

#[test]
fn bad_input_is_refused_by_name() {
    let (f, (l, mu), x0) = problem();
    let message = |result: Result<Report, Error>| match result {
        Err(Error::Input(error)) => error.to_string(),
        other => panic!("{other:?}"),
    };
    let eacgm = |method: Eacgm| method.solve(boxed(&f), NoPenalty, &x0);
    let short_metric = Diagonal::new(vec![1.0; 40]).unwrap();
    let cases = [
        (Ogm::new(l).solve(boxed(&f), &[]), "starting point is empty"),
        (Ogm::new(l).solve(boxed(&f), &[0.0; 40]), "starting point has length 40"),
        (Ogm::new(l).solve(boxed(&f), &vec![f64::NAN; x0.len()]), "entry 0 of the starting point"),
        (Ogm::new(-1.0).solve(boxed(&f), &x0), "Lipschitz constant is -1"),
        (Ogm::item(mu, l).solve(boxed(&f), &x0), "strong convexity"),
        (Ogm::tmm(l, 0.0).solve(boxed(&f), &x0), "OGM needs none"),
        (ProxItem::new(l, 0.0).solve(boxed(&f), NoPenalty, &x0), "EACGM needs none"),
        (Ogm::new(l).initial_weights(0.0, 0.0).solve(boxed(&f), &x0), "initial curvature"),
        (Ogm::new(l).initial_v([0.0; 40]).solve(boxed(&f), &x0), "initial v"),
        (Ogm::new(l).metric(short_metric).solve(boxed(&f), &x0), "metric has length"),
        (Ogmm::new(Ogm::new(l)).bundle_size(1).solve(boxed(&f), &x0), "bundle size"),
        (eacgm(Eacgm::new().increase_factor(1.0)), "increase factor"),
        (eacgm(Eacgm::new().decrease_factor(0.0)), "decrease factor"),
        (eacgm(Eacgm::new().initial_lipschitz(f64::NAN)), "initial Lipschitz"),
        (eacgm(Eacgm::new().strong_convexity(-1.0)), "strong convexity"),
        (eacgm(Eacgm::new().stopping(Stopping::new().tolerance(f64::NAN))), "tolerance"),
        (
            Auto::new().solve(
                boxed(&f),
                boxed_penalty(Bounds::uniform(0.0, 1.0, 40).unwrap()),
                &x0,
            ),
            "penalty has length",
        ),
    ];
    for (result, expected) in cases {
        assert!(message(result.clone()).contains(expected), "{result:?}");
    }
}

#[test]
fn the_gradient_check_finds_the_wrong_coordinate_at_any_scale() {
    for seed in 0..100 {
        let rng = &mut rng(seed);
        let scale = 10f64.powi(seed as i32 - 50);
        let f = Planted { scale, offset: 100.0 * scale, ..Planted::random(rng) };
        let x = uniform(rng, f.optimum.len(), 3.0);
        assert!(check_gradient(&f, &x).unwrap().passes(), "{seed}");
        let index = seed as usize % x.len();
        let wrong = boxed_fn(|x, gradient| {
            let value = (&f).evaluate(x, gradient).unwrap();
            gradient[index] *= 1.01;
            value
        });
        let check = check_gradient(wrong, &x).unwrap();
        assert!(!check.passes() && check.index == index, "{seed} {check:?}");
    }
}

#[cfg(feature = "serde")]
#[test]
fn settings_and_reports_survive_json() {
    fn survives<T: serde::Serialize + serde::de::DeserializeOwned + PartialEq>(value: &T) -> bool {
        serde_json::from_str::<T>(&serde_json::to_string(value).unwrap()).unwrap() == *value
    }
    let (f, (l, mu), x0) = problem();
    let metric = Diagonal::new([1.0, 2.0]).unwrap();
    assert!(survives(&Auto::new().stopping(Stopping::new().time_limit(Duration::from_secs(1)))));
    assert!(survives(&Eacgm::acgm().metric(metric)) && survives(&Ogmm::new(Ogm::tmm(l, mu))));
    let mut run = Ogm::item(2.0 * l, mu).start(boxed(&f), &x0).unwrap();
    (0..200_000).for_each(|_| run.step().unwrap());
    let report = run.solve().unwrap();
    assert!(report.guarantee.weight().is_infinite() && survives(&report));
    assert!(serde_json::from_str::<Diagonal>("[1.0, -1.0]").is_err());
}

#[test]
fn boxes_and_references_change_nothing() {
    // It adds to the gradient, which must therefore start as zeros.
    let f = || {
        solvers::from_fn(|x, gradient| {
            gradient[0] += x[0] - 3.0;
            gradient[1] += 4.0 * (x[1] + 1.0);
            (x[0] - 3.0).powi(2) / 2.0 + 2.0 * (x[1] + 1.0).powi(2)
        })
    };
    let penalty = || solvers::penalties::ElasticNet::new(1.0, 1.0).unwrap();
    let metric = Diagonal::new([1.0, 4.0]).unwrap();
    let wrapped = Auto::new().metric(&metric).solve(Box::new(f()), Box::new(penalty()), &[0.0; 2]);
    let plain = Auto::new().metric(metric).solve(f(), penalty(), &[0.0; 2]).unwrap();
    assert!(plain.gap.is_some() && (plain.x[0] - 1.0).hypot(plain.x[1] + 0.6) < 1e-8);
    assert_eq!(wrapped.unwrap(), plain);
}
