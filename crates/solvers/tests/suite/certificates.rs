//! What a report claims is true, at any scale and any stopping point.

use rand::Rng;
use solvers::penalties::{Bounds, ElasticNet, L1Ball, L2Ball, Simplex};
use solvers::{Criterion, Penalty, Prox, Report, Status, Stopping};

use crate::common::*;

fn scaled_problem(rng: &mut impl Rng) -> Planted {
    let scale = 10f64.powi(rng.random_range(-30..30));
    let offset = if rng.random() { scale * 10f64.powi(rng.random_range(0..8)) } else { 0.0 };
    Planted { scale, offset, ..Planted::random(rng) }
}

fn assert_honest(report: &Report, f: &Planted, penalty: &impl Penalty, label: &str) {
    let error = f.excess(&report.x) + penalty.change(&f.optimum, &report.x).unwrap_or(0.0);
    let apart = distance(&report.x, &f.optimum);
    assert_eq!(report.objective, f.call(&report.x).0 + penalty.value(&report.x), "{label}");
    assert!(report.gap.is_none_or(|gap| gap >= error), "{label}: {error} {report:?}");
    assert!(report.distance.is_none_or(|bound| bound >= apart), "{label}: {apart} {report:?}");
    let v_apart = distance(&report.v, &f.optimum) * (1.0 - 1e-12);
    assert!(report.v_distance.is_none_or(|bound| bound >= v_apart), "{label}");
    assert!(!report.is_converged() || apart < 1e-4, "{label}: {apart} {report:?}");
}

/// Stops early several times, then solves to the end.
fn check<P: Prox>(
    mut run: solvers::Run<'_, BoxedOracle<'_>, BoxedPenalty<'_>>,
    f: &Planted,
    penalty: &P,
    label: &str,
) -> Report {
    for budget in [0, 1, 2, 5, 20] {
        run.set_stopping(Stopping::new().max_iterations(budget)).unwrap();
        assert_honest(&run.solve().unwrap(), f, penalty, label);
    }
    run.set_stopping(Stopping::new()).unwrap();
    let report = run.solve().unwrap();
    assert_honest(&report, f, penalty, label);
    report
}

#[test]
fn smooth_certificates_bound_the_true_error() {
    for seed in 0..150 {
        let rng = &mut rng(seed);
        let f = scaled_problem(rng);
        let x0 = uniform(rng, f.optimum.len(), 10.0);
        for name in all_methods() {
            let mut run = start_smooth(name, &f, (f.lipschitz(), f.convexity()), &x0).unwrap();
            for budget in [0, 1, 3, 20, 100_000] {
                run.set_stopping(Stopping::new().max_iterations(budget)).unwrap();
                let report = run.solve().unwrap();
                assert_honest(&report, &f, &solvers::NoPenalty, &format!("{name} {seed}"));
                assert_eq!(report.gap.is_some(), !name.starts_with("ogm"));
                assert!(budget <= 20 || report.is_converged(), "{name} {seed} {report:?}");
            }
        }
    }
}

#[test]
fn composite_certificates_bound_the_true_error() {
    for seed in 0..300 {
        let rng = &mut rng(seed);
        let f = scaled_problem(rng);
        let (l1, l2) = (f.scale * rng.random::<f64>(), if rng.random() { f.scale } else { 0.0 });
        let (f, penalty) = (f.with_elastic_net(rng, l1, l2), ElasticNet::new(l1, l2).unwrap());
        let (x0, mu) =
            (uniform(rng, f.optimum.len(), 10.0), f.convexity() * f64::from(seed % 2 == 0));
        for name in COMPOSITE {
            let run = start_composite(name, &f, penalty, mu, &x0).unwrap();
            let report = check(run, &f, &penalty, &format!("{name} {seed}"));
            assert!(report.is_converged(), "{name} {seed} {report:?}");
            assert_eq!(report.gap.is_some(), mu + l2 > 0.0);
            assert!(report.x.iter().zip(&f.optimum).all(|(x, o)| (*x == 0.0) == (*o == 0.0)));
        }
    }
}

fn check_constraint(seed: u64, make: impl Fn(usize) -> Box<dyn Prox>) {
    let rng = &mut rng(seed);
    let mut f = scaled_problem(rng);
    let (len, outside) = (f.optimum.len(), f.optimum.clone());
    let penalty = make(len);
    let penalty = &*penalty;
    // A projection and its residual are an optimum and its multiplier.
    penalty.prox(&outside, 1.0, &solvers::Identity, &mut f.optimum);
    f.tilt = outside.iter().zip(&f.optimum).map(|(outside, x)| outside - x).collect();
    let (x0, mu) = (uniform(rng, len, 10.0), f.convexity() * f64::from(seed.is_multiple_of(2)));
    for name in COMPOSITE {
        let run = start_composite(name, &f, penalty, mu, &x0).unwrap();
        let report = check(run, &f, &penalty, &format!("{name} {seed}"));
        assert!(report.is_converged() && report.gap.is_some(), "{name} {seed} {report:?}");
    }
}

#[test]
fn bounded_constraints_give_a_gap_without_strong_convexity() {
    for seed in 0..100 {
        check_constraint(seed, |len| Box::new(Bounds::uniform(-1.0, 0.5, len).unwrap()));
        check_constraint(seed, |_| Box::new(L2Ball::new(1.5).unwrap()));
        check_constraint(seed, |_| Box::new(L1Ball::new(2.0).unwrap()));
        check_constraint(seed, |_| Box::new(Simplex::new(3.0).unwrap()));
    }
}

#[test]
fn each_test_of_convergence_means_what_it_says() {
    let f = Planted { offset: 5.0, ..Planted::random(&mut rng(3)) };
    let x0 = vec![7.0; f.optimum.len()];
    let solve = |mu: f64, stopping: Stopping| {
        let mut run = start_smooth("auto", &f, (0.0, mu), &x0).unwrap();
        run.set_stopping(stopping.tolerance(0.0)).unwrap();
        run.solve().unwrap()
    };
    let report = solve(f.convexity(), Stopping::new().gap(1e-5));
    assert!(report.criterion == Some(Criterion::Gap) && report.gap.unwrap() <= 1e-5);
    assert!(solve(f.convexity(), Stopping::new().relative_gap(1e-9)).gap.unwrap() <= 5e-9);
    let report = solve(f.convexity(), Stopping::new().distance(1e-7));
    assert!(report.criterion == Some(Criterion::Distance) && report.distance.unwrap() <= 1e-7);
    assert_eq!(solve(0.0, Stopping::new().gap(1.0)).status, Status::Stalled);
    assert_eq!(solve(f.convexity(), Stopping::new().gap(1e-40)).status, Status::Stalled);
}
