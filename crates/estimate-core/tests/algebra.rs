//! The algebra against direct evaluation, finite differences and the paper's table.

use estimate_core::dampening::{UNIVERSAL, largest, largest_up_to, margin, rate_ratio};
use estimate_core::{Diagonal, EstimateFunction, Evaluation, GapModel, Quadratic, Weights, vector};
use proptest::array::uniform3;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const RATIOS: [f64; 10] = [1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0 / 3.0, 0.4733, 1.0];

#[test]
fn dampening_matches_the_papers_table() {
    let alphas = [9998, 9993, 9978, 9930, 9780, 9337, 8268, 7614, 7542, 10000];
    let ideal = [14139, 14132, 14111, 14043, 13833, 13213, 11670, 10556, 10286, 10000];
    let rows = [
        [14138, 14130, 14103, 14019, 13762, 13037, 11449, 10465, 10240, 10000],
        [14140, 14136, 14124, 14086, 13967, 13617, 12745, 12049, 11838, 11670],
        [14141, 14139, 14131, 14107, 14033, 13813, 13260, 12849, 12749, 13213],
        [14141, 14139, 14133, 14114, 14055, 13876, 13434, 13134, 13083, 13833],
        [14141, 14140, 14134, 14116, 14061, 13897, 13490, 13228, 13193, 14043],
        [14141, 14140, 14134, 14117, 14063, 13903, 13508, 13258, 13228, 14111],
    ];
    let digits = |value: f64| (value * 1e4).round() as i32;
    assert_eq!(RATIOS.map(|q| digits(largest(q))), alphas);
    assert_eq!(RATIOS.map(|q| digits(rate_ratio(q, 1.0))), ideal);
    for (power, row) in (0..).zip(rows) {
        assert_eq!(RATIOS.map(|q| digits(rate_ratio(q / 10f64.powi(power), largest(q)))), row);
    }
}

#[test]
fn proven_dampenings_keep_the_margin() {
    for upper in 0..=200 {
        let upper = f64::from(upper) / 200.0;
        assert!(margin(upper, UNIVERSAL) >= 0.0);
        let alpha = largest_up_to(upper);
        assert!((0..=50).all(|share| margin(upper * f64::from(share) / 50.0, alpha) >= -1e-15));
    }
}

#[test]
fn weights_grow_at_the_limiting_rate_without_overflow() {
    let mut weights = Weights::new(0.0, 1.0).unwrap();
    for _ in 0..10_000 {
        weights = weights.smooth_step(1.0, 0.1).weights();
    }
    let growth = weights.smooth_step(1.0, 0.1).weights().ln_guarantee() - weights.ln_guarantee();
    assert!((growth + 2.0 * (1.0 - 0.1f64.sqrt()).ln()).abs() < 1e-9);
}

#[test]
fn kernels_agree_with_plain_loops_at_every_length() {
    for len in 0..70 {
        let a: Vec<f64> = (0..len).map(f64::from).collect();
        assert_eq!(vector::dot(&a, &a), a.iter().map(|a| a * a).sum::<f64>());
        assert_eq!(vector::max([&a], |[a]| a), f64::from((len - 1).max(0)));
    }
}

fn value(quadratic: &Quadratic<'_>, metric: &[f64; 3], u: &[f64]) -> f64 {
    let term = |i: usize| {
        let d = u[i] - quadratic.centre[i];
        quadratic.slope[i] * d + quadratic.curvature / 2.0 * metric[i] * d * d
    };
    quadratic.value + (0..3).map(term).sum::<f64>()
}

fn point() -> impl Strategy<Value = [f64; 3]> {
    uniform3(-2.0..2.0)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn adding_a_bound_adds_its_values(
        v in point(), centre in point(), slope in point(), u in point(),
        entries in uniform3(0.1..3.0), weight in 0.0..5.0, curvature in 0.0..2.0,
    ) {
        let bound = Quadratic { centre: &centre, value: -0.3, slope: &slope, curvature };
        let at_u = |psi: &EstimateFunction| value(&Quadratic {
            centre: psi.minimizer(), value: psi.minimum(), slope: &[0.0; 3], curvature: psi.curvature(),
        }, &entries, &u);
        let metric = Diagonal::new(entries).unwrap();
        let mut psi = EstimateFunction::new(0.7, 1.3, &v);
        let (before, mut greedy) = (at_u(&psi), psi.clone());
        psi.add(weight, &bound, &metric);
        prop_assert!((at_u(&psi) - before - weight * value(&bound, &entries, &u)).abs() < 1e-10);

        let largest = greedy.absorb(&bound, f64::INFINITY, &metric);
        prop_assert!(greedy.minimum().abs() < 1e-9 * (1.0 + largest));
        prop_assert_eq!(psi.minimum() >= 0.0, weight <= largest);
    }

    #[test]
    fn bounds_lie_below_a_quadratic(y in point(), z in point(), h in uniform3(0.5..4.0)) {
        let f = |x: &[f64; 3]| (0..3).map(|i| h[i] * x[i] * x[i] / 2.0).sum::<f64>();
        let gradient = |x: &[f64; 3]| [0, 1, 2].map(|i| h[i] * x[i]);
        let step = |x: &[f64; 3]| [0, 1, 2].map(|i| x[i] - h[i] * x[i] / 4.0);
        let (g, x) = (gradient(&y), step(&y));
        let smooth = Quadratic::smooth(Evaluation { point: &y, value: f(&y), gradient: &g }, &x, 4.0, 0.5);
        let descent = vector::dot(&gradient(&z), &gradient(&z)) / 8.0;
        prop_assert!(value(&smooth, &[1.0; 3], &step(&z)) + descent <= f(&z) + 1e-12);
        let composite = Quadratic::composite(&y, &x, f(&x), &g, 0.5);
        prop_assert!(value(&composite, &[1.0; 3], &z) <= f(&z) + 1e-12);
    }

    #[test]
    fn the_gaps_derivative_agrees_with_finite_differences(
        a in point(), b in point(), initial in point(), weight in 0.5..5.0, share in 0.0..1.0,
    ) {
        let dot = |a: &[f64; 3], b: &[f64; 3]| vector::dot(a, b);
        let model = GapModel {
            gram: &[dot(&a, &a), dot(&a, &b), dot(&a, &b), dot(&b, &b)],
            values: &[-0.4, -0.1],
            bound_curvature: 0.3,
            descent: 0.1,
            initial_products: &[dot(&a, &initial), dot(&b, &initial)],
            initial_slope_squared: dot(&initial, &initial),
            initial_value: 0.8,
            initial_guarantee: 0.6,
            initial_curvature: 1.1,
            noise: 0.0,
        };
        let at = |weight| model.evaluate(weight, &[share, 1.0 - share]);
        let difference = (at(weight + 1e-5).gap - at(weight - 1e-5).gap) / 2e-5;
        prop_assert!((at(weight).derivative - difference).abs() < 1e-7);
    }
}
