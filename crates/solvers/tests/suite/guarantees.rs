//! The theorems' inequalities at every step, on random problems.

use estimate_core::{EstimateFunction, Evaluation, Quadratic, dampening};
use rand::Rng;
use solvers::penalties::ElasticNet;
use solvers::{
    Auto, Dampening, Eacgm, FastStep, Identity, InnerSolver, Iterate, Ogm, Ogmm, Penalty, ProxItem,
    QuasiNewton,
};

use crate::common::*;

/// Past this the inequalities drown in round-off.
const LARGEST_WEIGHT: f64 = 1e8;

/// A problem, its constants, and random `A₁`, `γ₁`, `x₀` and `v₁`.
fn smooth_case(seed: u64) -> (Planted, [f64; 4], [Vec<f64>; 2]) {
    let rng = &mut rng(seed);
    let f = Planted::random(rng);
    let (l, mu) = (f.lipschitz(), if seed.is_multiple_of(3) { 0.0 } else { f.convexity() });
    let a1 = if rng.random() { 0.0 } else { rng.random_range(0.0..3.0) };
    let gamma1 = 2.0 * mu * l / (l - mu) * a1 + rng.random_range(1e-3..2.0);
    let points = [(); 2].map(|()| uniform(rng, f.optimum.len(), 4.0));
    (f, [l, mu, a1, gamma1], points)
}

#[test]
fn ogm_keeps_the_estimate_sequence_property() {
    for seed in 0..200 {
        let (f, [l, mu, a1, gamma1], [x0, v1]) = smooth_case(seed);
        let method = Ogm::item(l, mu).initial_weights(a1, gamma1).initial_v(v1.clone());
        let mut run = method.start(boxed(&f), &x0).unwrap();
        let mut psi = EstimateFunction::new(a1 * f.excess(&x0), gamma1, &v1);
        let zeros = vec![0.0; x0.len()];
        while run.progress().guarantee.weight() < 1e5 && run.progress().iteration < 60 {
            let (old, old_x) = (run.progress(), run.progress().x.to_vec());
            let (old_weight, old_descent) =
                (old.guarantee.weight(), f.excess(old.y) - old.objective);
            run.step().unwrap();
            let at = run.progress();
            let (weight, (value, gradient)) = (at.guarantee.weight(), f.call(at.y));
            let bound = Quadratic::smooth(
                Evaluation { point: at.y, value, gradient: &gradient },
                at.x,
                l,
                mu,
            );
            let own_term = |centre, value| Quadratic { centre, value, slope: &zeros, ..bound };
            psi.add(weight - old_weight, &bound, &Identity);
            psi.add(weight, &own_term(at.x, value - at.objective), &Identity);
            psi.add(-old_weight, &own_term(&old_x, old_descent), &Identity);
            assert!(psi.gap(weight, value) > -1e-8, "{seed}");
            assert!(distance(psi.minimizer(), at.v) < 1e-9, "{seed}");
        }
    }
}

#[test]
fn smooth_rates_hold_and_memory_never_lowers_the_guarantee() {
    for seed in 0..300 {
        let (f, [l, mu, a1, gamma1], [x0, v1]) = smooth_case(seed);
        let base = Ogm::item(l, mu).initial_weights(a1, gamma1).initial_v(v1);
        let inner = if seed % 5 == 0 { InnerSolver::FastGradient } else { InnerSolver::Exact };
        let memory = Ogmm::new(base.clone()).bundle_size(2 + seed as usize % 7).inner_solver(inner);
        let memory = memory.newton_steps(seed as usize % 4);
        let mut runs = [base.start(boxed(&f), &x0).unwrap(), memory.start(boxed(&f), &x0).unwrap()];
        // The estimate sequence property, read at the optimum.
        let potential = |at: solvers::Progress<'_>| {
            let own_term = mu * l / (l - mu) / 2.0 * distance(at.x, &f.optimum).powi(2);
            let spread = at.guarantee.curvature() / 2.0 * distance(at.v, &f.optimum).powi(2);
            assert!(at.objective - own_term > -1e-12);
            at.guarantee.weight() * (at.objective - own_term) + spread
        };
        let initial = potential(runs[0].progress());
        for k in 1..150 {
            let before = runs[0].progress().guarantee.ln_weight();
            runs.iter_mut().for_each(|run| run.step().unwrap());
            let [plain, raised] = [0, 1].map(|index| runs[index].progress().guarantee);
            assert!(raised.ln_weight() >= plain.ln_weight() - 1e-10, "{seed}");
            assert!(
                plain.weight() >= gamma1 * f64::from(k + 1).powi(2) / (2.0 * l) * (1.0 - 1e-12)
            );
            assert!(plain.ln_weight() - before >= -2.0 * (1.0 - (mu / l).sqrt()).ln() - 1e-9);
            for at in runs.iter().map(|run| run.progress()) {
                let is_readable = at.guarantee.weight() < LARGEST_WEIGHT;
                assert!(!is_readable || potential(at) <= initial + 1e-7, "{seed} {k}");
            }
        }
    }
}

fn composite_case(seed: u64) -> (Planted, ElasticNet, [f64; 2], Vec<f64>) {
    let rng = &mut rng(seed);
    let [l1, l2] = [(); 2].map(|()| if rng.random() { rng.random_range(0.0..1.0) } else { 0.0 });
    let f = Planted::random(rng).with_elastic_net(rng, l1, l2);
    let mu_f = if rng.random() { f.convexity() } else { 0.0 };
    let x0 = uniform(rng, f.optimum.len(), 10.0);
    (f, ElasticNet::new(l1, l2).unwrap(), [mu_f, l2], x0)
}

#[test]
fn eacgm_keeps_the_estimate_sequence_property_and_its_rates() {
    for seed in 0..300 {
        let (f, penalty, [mu_f, mu_psi], x0) = composite_case(seed);
        let (mu, l) = (mu_f + mu_psi, f.lipschitz());
        let choice = [Dampening::Zero, Dampening::Universal, Dampening::Largest][seed as usize % 3];
        let alpha = choice.value(mu / (0.05 * l + mu_psi));
        let method = Eacgm::new().strong_convexity(mu_f).dampening(choice).min_lipschitz(0.05 * l);
        let mut run =
            method.initial_lipschitz(l).start(boxed(&f), boxed_penalty(penalty), &x0).unwrap();
        let error = |x: &[f64]| f.excess(x) + penalty.change(&f.optimum, x).unwrap();
        let (mut psi, zeros) = (EstimateFunction::new(0.0, 1.0, &x0), vec![0.0; x0.len()]);
        let (radius_squared, q) = (distance(&x0, &f.optimum).powi(2), mu / (2.0 * l + mu_psi));
        while run.progress().guarantee.weight() < 1e5 && run.progress().iteration < 80 {
            let (old_weight, old_x) =
                (run.progress().guarantee.weight(), run.progress().x.to_vec());
            run.step().unwrap();
            let (at, weight) = (run.progress(), run.progress().guarantee.weight());
            let factor = at.lipschitz + mu_psi;
            let mapping: Vec<f64> = at.y.iter().zip(at.x).map(|(y, x)| factor * (y - x)).collect();
            let own_term =
                |centre| Quadratic { centre, value: 0.0, slope: &zeros, curvature: mu * alpha };
            let bound = Quadratic::composite(at.y, at.x, error(at.x), &mapping, mu);
            psi.add(weight - old_weight, &bound, &Identity);
            psi.add(weight, &own_term(at.x), &Identity);
            psi.add(-old_weight, &own_term(&old_x), &Identity);
            assert!(psi.gap(weight, error(at.x)) > -1e-7, "{seed}");
            assert!(distance(psi.minimizer(), at.v) < 1e-8, "{seed}");

            let spread = at.guarantee.curvature() * distance(at.v, &f.optimum).powi(2);
            assert!(spread <= radius_squared + 1e-7, "{seed}");
            let k = at.iteration as f64;
            let linear = (1.0 - dampening::rate_ratio(q, alpha) * q.sqrt()).powf(1.0 - k);
            let least = linear.max(k * k / 4.0) / (2.0 * l - mu_f);
            // Once round-off drowns the values, the test by gradients may double the estimate.
            assert!(weight >= least * (1.0 - 1e-9) || error(at.x) < 1e-10, "{seed}");
        }
    }
}

#[test]
fn prox_item_keeps_its_bound() {
    let mut tightest = 0f64;
    for seed in 0..300 {
        let (f, penalty, [mu_f, mu_psi], x0) = composite_case(seed);
        let (l, mu_f) = (f.lipschitz(), if mu_psi == 0.0 { f.convexity() } else { mu_f });
        let mut run = ProxItem::new(l, mu_f).start(boxed(&f), boxed_penalty(penalty), &x0).unwrap();
        let (radius_squared, q) =
            (distance(&x0, &f.optimum).powi(2), (mu_f + mu_psi) / (l + mu_psi));
        let mut weight = 0.0;
        for k in 1..200 {
            run.step().unwrap();
            let root = ((1.0 + weight) * (1.0 + q * weight)).sqrt();
            weight = ((1.0 + q) * weight + 2.0 * (1.0 + root)) / (1.0 - q).powi(2);
            let (at, curvature) = (run.progress(), 1.0 + q * weight);
            if curvature > 1e20 {
                break;
            }
            let share = distance(at.x, &f.optimum).powi(2) * curvature / radius_squared;
            assert!(share <= 1.0 + 1e-4, "{seed} {k}");
            assert!((at.guarantee.curvature() / curvature - 1.0).abs() < 1e-9, "{seed} {k}");
            assert!(weight >= (1.0 - q.sqrt()).powi(-2 * k) * (1.0 - 1e-9), "{seed} {k}");
            assert!(at.objective >= f.call(at.x).0 + penalty.value(at.x) - 1e-10, "{seed} {k}");
            tightest = tightest.max(share);
        }
        let report = run.solve().unwrap();
        let error = distance(&report.x, &f.optimum);
        assert!(report.is_converged() && error <= report.distance.unwrap(), "{seed} {report:?}");
    }
    assert!(tightest > 0.9);
}

/// Proposals that are useless, each in its own way.
struct Useless(u64);

impl<O, P, B> FastStep<O, P, B> for Useless {
    fn propose(&mut self, at: Iterate<'_, O, P, B>, candidate: &mut [f64]) -> bool {
        let length = [1e-9, 1e60, -1.0, 0.0, f64::NAN, 1e-3][self.0 as usize % 6];
        for (i, candidate) in candidate.iter_mut().enumerate() {
            *candidate = at.x[i] + length * (at.stepped[i] - at.x[i]);
        }
        true
    }
}

fn check_worst_case<S>(seed: u64, fast_step: S)
where
    S: for<'a> FastStep<&'a Planted, ElasticNet, Identity> + Send,
{
    let (f, penalty, [mu_f, mu_psi], x0) = composite_case(seed);
    let method = Auto::new().strong_convexity(mu_f).fast_step(fast_step);
    let mut run = method.start(&f, penalty, &x0).unwrap();
    // Four times the true constant, since the test by gradients may double it, as may the search.
    let l = run.progress().lipschitz.max(4.0 * f.lipschitz());
    let (radius_squared, q) = (distance(&x0, &f.optimum).powi(2), (mu_f + mu_psi) / (l + mu_psi));
    for k in 1..300 {
        run.step().unwrap();
        let at = run.progress();
        let error = f.excess(at.x) + penalty.change(&f.optimum, at.x).unwrap();
        assert!(error <= radius_squared / (2.0 * at.guarantee.weight()) + 1e-12, "{seed} {k}");
        let spread = distance(at.v, &f.optimum).powi(2);
        assert!(spread <= radius_squared / at.guarantee.curvature() + 1e-11, "{seed} {k}");
        let steps = f64::from(k - 22) / 2.0;
        let least = (steps * steps / 4.0).max((1.0 - q.sqrt()).powf(1.0 - steps)) / l;
        assert!(k <= 22 || at.guarantee.weight() >= least, "{seed} {k}");
        if k > 22 {
            let met = at.guarantee.lipschitz().unwrap();
            let bound = 8.0 * met * radius_squared / f64::from(k - 22).powi(2);
            assert!(error <= bound + 1e-12 && met <= l, "{seed} {k}");
            assert!(at.guarantee.weight() * met >= steps * steps / 4.0, "{seed} {k}");
        }
    }
    assert!(dot(run.progress().v, run.progress().v).is_finite());
}

#[test]
fn the_default_method_keeps_its_bound_whatever_its_fast_steps() {
    for seed in 0..240 {
        check_worst_case(seed, QuasiNewton::default());
        check_worst_case(seed, Useless(seed));
    }
}
