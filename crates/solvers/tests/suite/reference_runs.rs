//! The methods against a separate implementation, closed forms and their worst cases.

use serde_json::{Value, from_value};
use solvers::penalties::{ElasticNet, L1, WeightedL1};
use solvers::{
    Auto, Dampening, Diagonal, Eacgm, InnerSolver, Metric, NoPenalty, Ogm, Ogmm, Oracle, Prox, Run,
};

use crate::common::*;

fn follow<O: Oracle, P: Prox>(mut run: Run<'_, O, P>, reference: &Value, tolerance: f64) {
    for (index, step) in reference["steps"].as_array().unwrap().iter().enumerate() {
        assert!(run.step().is_ok());
        let at = run.progress();
        let vector = |key: &str| from_value::<Vec<f64>>(step[key].clone()).unwrap();
        let ratio =
            |key: &str, ours: f64| step[key].as_f64().map_or(0.0, |v| (ours / v - 1.0).abs());
        let errors = [
            distance(at.x, &vector("x")),
            distance(at.v, &vector("v")),
            ratio("A", at.guarantee.weight()),
            ratio("gamma", at.guarantee.curvature()),
            ratio("L", at.lipschitz),
        ];
        assert!(errors.iter().all(|&e| e < tolerance), "{} {index}: {errors:?}", reference["name"]);
    }
}

/// The data holds twelve steps of each method from a NumPy implementation, on a logistic loss.
#[test]
fn reference_trajectories_are_reproduced() {
    let data: Value = serde_json::from_str(include_str!("../data/trajectories.json")).unwrap();
    let rows: Vec<Vec<f64>> = from_value(data["matrix"].clone()).unwrap();
    let [labels, x0]: [Vec<f64>; 2] = ["b", "x0"].map(|key| from_value(data[key].clone()).unwrap());
    for run in data["runs"].as_array().unwrap() {
        let number = |key: &str| run[key].as_f64().unwrap();
        let mu = number("mu_f");
        let f = boxed_fn(|x, gradient| {
            gradient.iter_mut().zip(x).for_each(|(gradient, x)| *gradient = mu * x);
            let mut value = mu / 2.0 * dot(x, x);
            for (row, label) in rows.iter().zip(&labels) {
                let z = dot(row, x);
                value += z.exp().ln_1p() - label * z;
                let slope = 1.0 / (1.0 + (-z).exp()) - label;
                gradient.iter_mut().zip(row).for_each(|(gradient, a)| *gradient += slope * a);
            }
            value
        });
        if run["alpha"].is_number() {
            let alpha = if number("alpha") == 0.0 { Dampening::Zero } else { Dampening::Universal };
            let method = Eacgm::new().strong_convexity(mu).dampening(alpha);
            let penalty = ElasticNet::new(number("l1"), number("mu_psi")).unwrap();
            follow(
                method
                    .initial_lipschitz(number("L_0"))
                    .start(f, boxed_penalty(penalty), &x0)
                    .unwrap(),
                run,
                1e-9,
            );
            continue;
        }
        let base = Ogm::item(number("L"), mu).initial_weights(number("A_1"), number("gamma_1"));
        match run["bundle_size"].as_u64() {
            Some(size) => {
                follow(Ogmm::new(base).bundle_size(size as usize).start(f, &x0).unwrap(), run, 1e-6)
            }
            None => follow(base.start(f, &x0).unwrap(), run, 1e-9),
        }
    }
}

#[test]
fn iteration_counts_on_quad_match_the_reference() {
    let spectrum: Vec<f64> = (1..=1000).map(|i| f64::from(i) / 1000.0).collect();
    let x0: Vec<f64> = spectrum.iter().map(|sigma| 1.0 / sigma).collect();
    let f = || {
        boxed_fn(|x, gradient| {
            (0..1000).for_each(|i| gradient[i] = (spectrum[i] + 1e-4) * x[i]);
            dot(x, gradient) / 2.0
        })
    };
    let (item, tmm) = (|| Ogm::item(1.0001, 1e-4), || Ogm::tmm(1.0001, 1e-4));
    let acgm = Eacgm::acgm().strong_convexity(1e-4).initial_lipschitz(1.0001);
    let inexact = Ogmm::new(item()).inner_solver(InnerSolver::FastGradient);
    let runs = [
        (item().start(f(), &x0), 677.0 * 0.98..677.0 * 1.02),
        (tmm().start(f(), &x0), 769.0 * 0.98..769.0 * 1.02),
        (Ogmm::new(item()).start(f(), &x0), 561.0 * 0.98..561.0 * 1.02),
        (Ogmm::new(tmm()).start(f(), &x0), 596.0 * 0.98..596.0 * 1.02),
        (acgm.start(f(), NoPenalty, &x0), 788.0 * 0.98..788.0 * 1.02),
        (inexact.start(f(), &x0), 500.0..677.0),
    ];
    for (run, expected) in runs {
        let mut run = run.unwrap();
        while dot(run.progress().v, run.progress().v) >= 1e-10 * dot(&x0, &x0) {
            run.step().unwrap();
        }
        let count = run.progress().iteration as f64;
        assert!(expected.contains(&count), "{count} is outside {expected:?}");
    }
}

fn combine(terms: &[(f64, &[f64])]) -> Vec<f64> {
    (0..terms[0].1.len()).map(|i| terms.iter().map(|(weight, v)| weight * v[i]).sum()).collect()
}

#[test]
fn ogm_equals_its_momentum_form() {
    let rng = &mut rng(1);
    let f = Planted::random(rng);
    let (l, mut y) = (f.lipschitz(), uniform(rng, f.optimum.len(), 3.0));
    // The momentum form's first step has θ = 1, which is the weight A₁ = 2/L.
    let v1 = combine(&[(1.0, &y), (-2.0 / l, &f.call(&y).1)]);
    let mut run =
        Ogm::new(l).initial_weights(2.0 / l, 1.0).initial_v(v1).start(boxed(&f), &y).unwrap();
    let (mut x, mut theta) = (y.clone(), 1.0f64);
    for _ in 0..50 {
        assert!(distance(run.progress().y, &y) < 1e-11);
        let next = combine(&[(1.0, &y), (-1.0 / l, &f.call(&y).1)]);
        let next_theta = (1.0 + (1.0 + 4.0 * theta * theta).sqrt()) / 2.0;
        let (momentum, over) = ((theta - 1.0) / next_theta, theta / next_theta);
        y = combine(&[(1.0 + momentum + over, &next), (-momentum, &x), (-over, &y)]);
        (x, theta) = (next, next_theta);
        run.step().unwrap();
    }
}

#[test]
fn tmm_equals_the_triple_momentum_recurrence() {
    let rng = &mut rng(2);
    let f = Planted::random(rng);
    let (l, mu) = (f.lipschitz(), f.convexity());
    let rho = 1.0 - (mu / l).sqrt();
    let (alpha, beta) = ((1.0 + rho) / l, rho * rho / (2.0 - rho));
    let (gamma, delta) = (beta / (1.0 + rho), rho * rho / (1.0 - rho * rho));
    let mut run = Ogm::tmm(l, mu).start(boxed(&f), &uniform(rng, f.optimum.len(), 3.0)).unwrap();
    let v = run.progress().v.to_vec();
    run.step().unwrap();
    // y = ξ + γ·Δξ and v = ξ + δ·Δξ fix the recurrence's state.
    let mut change =
        combine(&[(1.0 / (delta - gamma), &v), (-1.0 / (delta - gamma), run.progress().y)]);
    let mut xi = combine(&[(1.0, &v), (-delta, &change)]);
    for _ in 0..50 {
        let y = combine(&[(1.0, &xi), (gamma, &change)]);
        change = combine(&[(beta, &change), (-alpha, &f.call(&y).1)]);
        xi = combine(&[(1.0, &xi), (1.0, &change)]);
        assert!(distance(run.progress().y, &y) < 1e-10);
        assert!(distance(run.progress().v, &combine(&[(1.0, &xi), (delta, &change)])) < 1e-10);
        run.step().unwrap();
    }
}

#[test]
fn item_attains_its_bound_on_the_flattest_quadratic() {
    let f = boxed_fn(|x, gradient| {
        gradient[0] = 0.05 * x[0];
        0.025 * x[0] * x[0]
    });
    let mut run = Ogm::item(1.0, 0.05).initial_v([1.0]).start(f, &[1.0 / 0.95]).unwrap();
    for _ in 0..40 {
        run.step().unwrap();
        let at = run.progress();
        assert!((at.v[0] * at.v[0] * at.guarantee.curvature() - 1.0).abs() < 1e-10);
    }
}

#[test]
fn ogm_attains_its_bound_on_the_worst_huber_function() {
    for steps in 1..30 {
        let guarantee = (0..steps).fold(0.0, |a: f64, _| a + 1.0 + (1.0 + 2.0 * a).sqrt());
        let slope = 1.0 / guarantee;
        let f = boxed_fn(|x, gradient| {
            gradient[0] = x[0].clamp(-slope, slope);
            gradient[0] * (x[0] - gradient[0] / 2.0)
        });
        let mut run = Ogm::new(1.0).start(f, &[1.0 + slope]).unwrap();
        (0..steps).for_each(|_| run.step().unwrap());
        let at = run.progress();
        assert!((at.objective * at.guarantee.weight() - 0.5).abs() < 1e-10, "{steps}");
    }
}

fn assert_same_path<O: Oracle, P: Prox<Diagonal>, U: Oracle, Q: Prox>(
    mut with_metric: Run<'_, O, P, Diagonal>,
    mut rescaled: Run<'_, U, Q>,
    roots: &Diagonal,
) {
    for _ in 0..8 {
        assert!(with_metric.step().is_ok() && rescaled.step().is_ok());
        let mut x = vec![0.0; roots.entries().len()];
        roots.apply(with_metric.progress().x, &mut x);
        assert!(distance(&x, rescaled.progress().x) < 1e-8);
    }
}

#[test]
fn a_run_with_a_metric_equals_the_run_on_the_rescaled_problem() {
    for seed in 0..20 {
        let rng = &mut rng(seed);
        let f = Planted::random(rng);
        let (len, l, mu) = (f.optimum.len(), f.lipschitz(), f.convexity());
        let roots: Vec<f64> = uniform(rng, len, 3.0).iter().map(|t| t.exp()).collect();
        let metric = || Diagonal::new(roots.iter().map(|r| r * r).collect::<Vec<_>>()).unwrap();
        let root = Diagonal::new(roots.clone()).unwrap();
        let stretched = || {
            boxed_fn(|x, gradient| {
                root.apply(x, gradient);
                let (value, inner) = f.call(gradient);
                root.apply(&inner, gradient);
                value
            })
        };
        let (u0, mut x0) = (uniform(rng, len, 3.0), vec![0.0; len]);
        root.solve(&u0, &mut x0);

        let tmm = || Ogm::tmm(l, mu);
        let with_metric = tmm().metric(metric());
        let plain = tmm().start(boxed(&f), &u0).unwrap();
        assert_same_path(with_metric.clone().start(stretched(), &x0).unwrap(), plain, &root);
        let plain = Ogmm::new(tmm()).start(boxed(&f), &u0).unwrap();
        assert_same_path(Ogmm::new(with_metric).start(stretched(), &x0).unwrap(), plain, &root);

        let (l1, weighted) = (L1::new(1.0).unwrap(), WeightedL1::new(roots.clone()).unwrap());
        let eacgm = || Eacgm::new().strong_convexity(mu).initial_lipschitz(l);
        let run = eacgm().metric(metric()).start(stretched(), &weighted, &x0).unwrap();
        assert_same_path(run, eacgm().start(boxed(&f), boxed_penalty(l1), &u0).unwrap(), &root);
        let run = Auto::new().metric(metric()).start(stretched(), &weighted, &x0).unwrap();
        assert_same_path(run, Auto::new().start(boxed(&f), boxed_penalty(l1), &u0).unwrap(), &root);
    }
}
