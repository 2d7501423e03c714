//! Whole runs with each penalty, against planted optima.

use rand::Rng;
use solvers::penalties::*;
use solvers::{Auto, Error, Identity, Prox, Stopping};

use crate::common::*;

fn penalties(rng: &mut impl Rng, len: usize) -> Vec<(&'static str, Box<dyn Prox>)> {
    let weight = 10f64.powf(rng.random_range(-2.0..0.5));
    let labels: Vec<f64> = uniform(rng, len, 1.0).iter().map(|t| t.signum()).collect();
    let (cube, normal) = (|| Bounds::uniform(0.0, 1.0, len).unwrap(), uniform(rng, len, 1.0));
    let ranks: Vec<f64> = (0..len).map(|i| weight * (len - i) as f64 / len as f64).collect();
    let blocks = Blocks::new(len).with(len / 2..len, TotalVariation::new(weight).unwrap());
    let blocks = blocks.unwrap().with(0..len / 2, Simplex::new(1.0).unwrap()).unwrap();
    let hinge = from_fns(
        |x| x.iter().map(|x| x.max(0.0)).sum(),
        |_, step, out| out.iter_mut().for_each(|u| *u -= u.clamp(0.0, step)),
    );
    let total = normal.iter().sum::<f64>() / 3.0;
    vec![
        ("variation", Box::new(TotalVariation::new(weight).unwrap())),
        ("sorted", Box::new(SortedL1::new(ranks).unwrap())),
        ("monotone", Box::new(Monotone::increasing())),
        ("half-space", Box::new(HalfSpace::new(normal.clone(), -weight).unwrap())),
        ("svm", Box::new(BoundsAndEquality::new(cube(), labels, 0.0).unwrap())),
        ("equality", Box::new(BoundsAndEquality::new(cube(), normal, total).unwrap())),
        ("cone", Box::new(SecondOrderCone)),
        ("entropy", Box::new(NegativeEntropy::new(weight).unwrap())),
        ("barrier", Box::new(LogBarrier::new(weight).unwrap())),
        ("blocks", Box::new(blocks)),
        ("closures", Box::new(hinge)),
    ]
}

/// A point less its prox is a subgradient there, which makes the prox an optimum.
fn plant(rng: &mut impl Rng, len: usize, penalty: &dyn Prox) -> Planted {
    let (point, mut optimum) = (uniform(rng, len, 2.0), vec![0.0; len]);
    penalty.prox(&point, 1.0, &Identity, &mut optimum);
    let tilt = point.iter().zip(&optimum).map(|(point, optimum)| point - optimum).collect();
    let rows = (0..rng.random_range(1..2 * len)).map(|_| uniform(rng, len, 1.0)).collect();
    Planted { rows, optimum, tilt, ..Planted::random(rng) }
}

#[test]
fn planted_optima_are_reached() {
    for seed in 0..300 {
        let rng = &mut rng(seed);
        let len = rng.random_range(2..30);
        for (name, penalty) in penalties(rng, len) {
            let f = plant(rng, len, &penalty);
            let start = if seed % 2 == 0 { vec![0.0; len] } else { uniform(rng, len, 10.0) };
            let report = Auto::new().solve(boxed(&f), boxed_penalty(&penalty), &start).unwrap();
            let excess = f.excess(&report.x) + penalty.value(&report.x) - penalty.value(&f.optimum);
            assert!(report.is_converged() && excess < 1e-9, "{name} {seed} {report:?}");
            assert!(report.oracle_calls < 300, "{name} {seed} {report:?}");
            assert!(report.gap.is_none_or(|gap| gap >= excess - 1e-13), "{name} {seed} {report:?}");
        }
    }
}

#[test]
fn a_prox_from_afar_lands_where_the_penalty_is_finite() {
    for seed in 0..3000 {
        let rng = &mut rng(seed);
        let len = rng.random_range(2..12);
        for (name, penalty) in penalties(rng, len) {
            let [size, step] = [(); 2].map(|()| 10f64.powi(rng.random_range(-100..100)));
            let (point, mut out) = (uniform(rng, len, size), vec![0.0; len]);
            penalty.prox(&point, step, &Identity, &mut out);
            assert!(penalty.value(&out).is_finite(), "{name} {seed} {point:?} {out:?}");
        }
    }
}

/// The running sums of the residual stay within the weight, and reach it at each jump.
#[test]
fn total_variation_is_exact_on_long_sequences() {
    for (seed, weight) in [1e-9, 0.3, 5.0, 300.0, 1e9].into_iter().enumerate() {
        let noise = uniform(&mut rng(seed as u64), 20_000, 1.0);
        let point: Vec<f64> =
            (0..noise.len()).map(|i| 1e3 + (i / 700 % 3) as f64 + noise[i]).collect();
        let (mut out, mut sum) = (noise, 0.0);
        TotalVariation::new(weight).unwrap().prox(&point, 1.0, &Identity, &mut out);
        for i in 0..out.len() {
            sum += out[i] - point[i];
            match out.get(i + 1).map(|next| next - out[i]) {
                Some(0.0) => assert!(sum.abs() <= weight + 1e-7),
                Some(jump) => assert!((sum - weight * jump.signum()).abs() < 1e-7),
                None => assert!(sum.abs() < 1e-7),
            }
        }
    }
}

#[test]
fn a_step_does_not_allocate() {
    let rng = &mut rng(0);
    for (name, penalty) in penalties(rng, 20) {
        let f = plant(rng, 20, &penalty);
        let mut run = Auto::new().start(boxed(&f), boxed_penalty(&penalty), &[0.0; 20]).unwrap();
        let counted = allocation_counter::measure(|| (0..100).for_each(|_| run.step().unwrap()));
        assert_eq!(counted.count_total, 0, "{name}");
    }
}

#[test]
fn closures_that_disagree_end_in_an_error() {
    let f = plant(&mut rng(0), 3, &NonNegative);
    let never_inside = from_fns(|_| f64::INFINITY, |_, _, _| {});
    assert_eq!(
        Auto::new().solve(boxed(&f), boxed_penalty(never_inside), &[1.0; 3]),
        Err(Error::PenaltyNotFinite)
    );
    let lost = from_fns(|_| 0.0, |_, _, out| out.fill(f64::NAN));
    assert_eq!(
        Auto::new().solve(boxed(&f), boxed_penalty(lost), &[1.0; 3]),
        Err(Error::PenaltyNotFinite)
    );
}

/// A misfit that gives about half of the variables only this weight, as in inpainting.
fn patchy<R: Rng>(
    rng: &mut R,
    len: usize,
    faint: f64,
) -> impl Fn(&[f64], &mut [f64]) -> f64 + use<R> {
    let targets = uniform(rng, len, 2.0);
    let weights: Vec<f64> =
        (0..len).map(|i| if i == 0 || rng.random_bool(0.5) { 1.0 } else { faint }).collect();
    move |x, gradient| {
        (0..len).for_each(|i| gradient[i] = weights[i] * (x[i] - targets[i]));
        (0..len).map(|i| gradient[i] * (x[i] - targets[i]) / 2.0).sum()
    }
}

#[test]
fn variables_that_only_the_penalty_decides_converge() {
    for seed in 0..60 {
        let rng = &mut rng(seed);
        let (len, faint) = (rng.random_range(4..60), [0.0, 0.0, 1e-20][seed as usize % 3]);
        let mut penalties = penalties(rng, len);
        // Nothing would hold the barrier's variables back.
        penalties.retain(|(name, _)| *name != "barrier");
        let groups = (0..len / 3).map(|group| (3 * group..3 * group + 3, 0.3));
        penalties.push(("groups", Box::new(GroupLasso::new(groups, len).unwrap())));
        penalties.push(("ball", Box::new(L2Ball::new(1.0).unwrap())));
        for (name, penalty) in penalties {
            let misfit = patchy(rng, len, faint);
            let start = if seed % 2 == 0 { vec![0.0; len] } else { uniform(rng, len, 10.0) };
            let report = minimize_composite_boxed(&misfit, &penalty, &start).unwrap();
            // Proximal gradient steps never rise, so they find what is left to gain.
            let (mut x, mut gradient) = (report.x.clone(), start);
            for _ in 0..100 {
                misfit(&x, &mut gradient);
                let forward: Vec<f64> = x.iter().zip(&gradient).map(|(x, g)| x - g).collect();
                penalty.prox(&forward, 1.0, &Identity, &mut x);
            }
            let excess = report.objective - misfit(&x, &mut gradient) - penalty.value(&x);
            assert!(report.is_converged() && excess < 1e-9, "{name} {seed} {report:?}");
        }
    }
}

#[test]
fn a_faint_penalty_on_hidden_variables_far_out_is_not_overlooked() {
    for seed in 0..20 {
        let rng = &mut rng(seed);
        let (len, far) = (rng.random_range(4..30), 10f64.powf(rng.random_range(0.0..10.0)));
        let weight = 10f64.powf(rng.random_range(-5.0..0.0)) / far;
        let ranks: Vec<f64> = (0..len).map(|i| weight * (len - i) as f64 / len as f64).collect();
        let penalties: [(_, Box<dyn Prox>); 3] = [
            ("variation", Box::new(TotalVariation::new(weight).unwrap())),
            ("sorted", Box::new(SortedL1::new(ranks).unwrap())),
            ("groups", Box::new(GroupLasso::new([(0..len, weight)], len).unwrap())),
        ];
        for (name, penalty) in penalties {
            let misfit = patchy(rng, len, 0.0);
            let method = Auto::new().stopping(Stopping::new().max_oracle_calls(300));
            let [near, report] = [vec![0.0; len], uniform(rng, len, far)].map(|start| {
                method.clone().solve(boxed_fn(&misfit), boxed_penalty(&penalty), &start).unwrap()
            });
            let excess = report.objective - near.objective;
            assert!(!report.is_converged() || excess < 1e-6, "{name} {seed} {report:?}");
        }
    }
}

#[test]
fn prox_item_outwaits_the_momentum_that_pins_it_to_a_corner() {
    for seed in 0..4 {
        let rng = &mut rng(seed);
        let (curvatures, optimum) = ([1e-3, 1e3, 1.0, 1e-2], [3.0, 1.0, -1.0, 0.5]);
        let f = boxed_fn(|x, gradient| {
            (0..4).for_each(|i| gradient[i] = curvatures[i] * (x[i] - optimum[i]));
            (0..4).map(|i| gradient[i] * (x[i] - optimum[i]) / 2.0).sum()
        });
        let start: Vec<f64> = uniform(rng, 4, 1e6);
        let report = solvers::ProxItem::new(1e3, 1e-3)
            .solve(f, boxed_penalty(SecondOrderCone), &start)
            .unwrap();
        assert!(report.is_converged() && report.objective < 1e-9, "{seed} {report:?}");
    }
}
