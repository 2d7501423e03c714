//! Each prox against the inequality that defines it.

use rand::Rng;
use solvers::penalties::*;
use solvers::{Diagonal, Identity, InputError, Metric, Prox};

use crate::common::*;

const LEN: usize = 6;

/// `z` is the prox of `p` if and only if `B(p − z)/step` is a subgradient of `Ψ` at `z`.
fn check<B: Metric>(penalty: &impl Prox<B>, metric: &B, rng: &mut impl Rng) {
    let step = 10f64.powf(rng.random_range(-2.0..1.0));
    let prox = |point: &[f64]| {
        let mut out = vec![f64::NAN; LEN];
        penalty.prox(point, step, metric, &mut out);
        out
    };
    let point = uniform(rng, LEN, 3.0);
    let (z, mut subgradient) = (prox(&point), vec![0.0; LEN]);
    let offset: Vec<f64> = point.iter().zip(&z).map(|(p, z)| (p - z) / step).collect();
    metric.apply(&offset, &mut subgradient);
    for reach in [1e-3, 1e-1, 10.0].repeat(10) {
        let near: Vec<f64> =
            uniform(rng, LEN, reach).iter().zip(&point).map(|(d, p)| p + d).collect();
        let u = prox(&near);
        let d: Vec<f64> = u.iter().zip(&z).map(|(u, z)| u - z).collect();
        let bend =
            penalty.strong_convexity(metric) / 2.0 * metric.norm_squared(&d, &mut [0.0; LEN]);
        let change = penalty.value(&u) - penalty.value(&z);
        assert!(change.is_finite() && change >= dot(&subgradient, &d) + bend - 1e-10);
        assert!(penalty.change(&z, &u).is_none_or(|exact| (exact - change).abs() < 1e-11));
    }
    let attained = dot(&subgradient, &z) - penalty.value(&z);
    assert!(penalty.conjugate(&subgradient).is_none_or(|most| (most - attained).abs() < 1e-9));

    let (mut lower, mut upper) = ([0.0; LEN], [0.0; LEN]);
    if let Some(curvature) = penalty.pieces(&z, &mut lower, &mut upper) {
        let u: Vec<f64> = (0..LEN).map(|i| point[LEN - 1 - i].clamp(lower[i], upper[i])).collect();
        let d: Vec<f64> = u.iter().zip(&z).map(|(u, z)| u - z).collect();
        let expected = dot(&subgradient, &d) + curvature / 2.0 * dot(&d, &d);
        assert!((penalty.value(&u) - penalty.value(&z) - expected).abs() < 1e-9);
    }
}

/// Where there is a prox with a step for each variable, it is that of the matching metric.
fn check_in<B: solvers::DiagonalMetric>(penalty: &impl Prox<B>, metric: &B, rng: &mut impl Rng) {
    check(penalty, metric, rng);
    let (point, [mut steps, mut expected, mut found]) = (uniform(rng, LEN, 3.0), [[0.0; LEN]; 3]);
    metric.solve(&[0.3; LEN], &mut steps);
    penalty.prox(&point, 0.3, metric, &mut expected);
    assert!(penalty.scaled_prox(&point, &steps, &mut found));
    assert!(distance(&found, &expected) < 1e-12);
}

fn check_separable<B: solvers::DiagonalMetric>(metric: &B, rng: &mut impl Rng) {
    let open = f64::INFINITY;
    let bounds = Bounds::new([-1.0, 0.0, -open, 1.0, -open, 2.0], [1.0, open, 0.5, 1.0, open, 2.5]);
    let bounds = bounds.unwrap();
    check_in(&bounds, metric, rng);
    check_in(&Bounds::uniform(-1.0, 0.5, LEN).unwrap(), metric, rng);
    check_in(&NonNegative, metric, rng);
    check_in(&L1::new(0.7).unwrap(), metric, rng);
    check_in(&SquaredL2::new(0.7).unwrap(), metric, rng);
    check_in(&ElasticNet::new(0.4, 1.3).unwrap(), metric, rng);
    check_in(&WeightedL1::new([0.0, 0.1, 1.0, 2.0, 5.0, 0.0]).unwrap(), metric, rng);
    check_in(&Simplex::new(2.0).unwrap(), metric, rng);
    check_in(&L1Ball::new(7.0).unwrap(), metric, rng);
    check_in(&Monotone::increasing(), metric, rng);
    check_in(&Monotone::decreasing(), metric, rng);
    check_in(&NegativeEntropy::new(0.7).unwrap(), metric, rng);
    check_in(&LogBarrier::new(0.7).unwrap(), metric, rng);
    let normal = [1.0, -2.0, 0.0, 0.5, 3.0, -0.1];
    check_in(&HalfSpace::new(normal, -1.0).unwrap(), metric, rng);
    for bounds in [bounds, Bounds::uniform(-1.0, 0.5, LEN).unwrap()] {
        check_in(&BoundsAndEquality::new(bounds, normal, 1.0).unwrap(), metric, rng);
    }
}

#[test]
fn each_prox_satisfies_its_optimality_condition() {
    for seed in 0..200 {
        let rng = &mut rng(seed);
        let entries: Vec<f64> = uniform(rng, LEN, 2.0).iter().map(|t| t.exp()).collect();
        check_separable(&Diagonal::new(entries).unwrap(), rng);
        check_separable(&Identity, rng);
        check(&L2Ball::new(4.0).unwrap(), &Identity, rng);
        let groups = GroupLasso::new([(vec![4, 0], 2.0), (vec![1, 2, 5], 0.5)], LEN);
        check(&groups.unwrap(), &Identity, rng);
        check(&SecondOrderCone, &Identity, rng);
        check(&TotalVariation::new(0.7).unwrap(), &Identity, rng);
        check(&SortedL1::new([3.0, 1.0, 1.0, 0.5, 0.1, 0.0]).unwrap(), &Identity, rng);
        let blocks = || Blocks::new(LEN).with(3..5, L1::new(0.7).unwrap()).unwrap();
        check_in(&blocks().with(0..2, NonNegative).unwrap(), &Identity, rng);
        check_in(&blocks().with(0..3, SquaredL2::new(0.7).unwrap()).unwrap(), &Identity, rng);
        check(&blocks().with(0..3, SecondOrderCone).unwrap(), &Identity, rng);
    }
}

#[test]
fn a_large_common_part_cancels_in_the_simplex() {
    let mut out = [0.0; 3];
    Simplex::new(1.0).unwrap().prox(&[3e17, 3e17, 0.0], 1.0, &Identity, &mut out);
    assert_eq!(out, [0.5, 0.5, 0.0]);
}

#[test]
fn bounds_join_a_penalty_with_pieces_and_no_other() {
    let (rng, open) = (&mut rng(0), f64::INFINITY);
    let bounds = Bounds::new([-1.0, 0.0, -open, 1.0, -open, 2.0], [1.0, open, 0.5, 1.0, open, 2.5]);
    let bounds = || bounds.clone().unwrap();
    for _ in 0..50 {
        check_in(&bounds().plus(L1::new(0.7).unwrap()).unwrap(), &Identity, rng);
        check_in(&bounds().plus(ElasticNet::new(0.4, 1.3).unwrap()).unwrap(), &Identity, rng);
        check_in(&bounds().plus(NonNegative).unwrap(), &Identity, rng);
    }
    assert!(bounds().plus(L2Ball::new(9.0).unwrap()).is_err());
    assert!(bounds().plus(WeightedL1::new([1.0]).unwrap()).is_err());
    assert!(bounds().plus(Bounds::uniform(3.0, 4.0, LEN).unwrap()).is_err());
}

#[test]
fn impossible_penalties_are_refused() {
    let errors = [
        L1::new(-1.0).err(),
        ElasticNet::new(1.0, f64::NAN).err(),
        WeightedL1::new([1.0, -2.0]).err(),
        Bounds::new([1.0], [0.0]).err(),
        Bounds::new([f64::NAN], [0.0]).err(),
        L2Ball::new(0.0).err(),
        L1Ball::new(f64::INFINITY).err(),
        Simplex::new(-1.0).err(),
        GroupLasso::new([(0..2, 1.0), (1..3, 1.0)], 3).err(),
        GroupLasso::new([(0..usize::MAX, 1.0)], 3).err(),
        Diagonal::new([1.0, 0.0]).err(),
        TotalVariation::new(-1.0).err(),
        SortedL1::new([1.0, 2.0]).err(),
        SortedL1::new([1.0, -2.0]).err(),
        HalfSpace::new([0.0, 0.0], 1.0).err(),
        HalfSpace::new([1.0], f64::NAN).err(),
        BoundsAndEquality::new(Bounds::uniform(0.0, 1.0, 2).unwrap(), [1.0, -1.0], 1.5).err(),
        BoundsAndEquality::new(Bounds::uniform(0.0, 1.0, 2).unwrap(), [1.0, -1.0], -1.5).err(),
        NegativeEntropy::new(0.0).err(),
        LogBarrier::new(f64::INFINITY).err(),
        Blocks::new(3).with(1..4, NonNegative).err(),
        Blocks::new(3).with(1..1, NonNegative).err(),
        Blocks::new(3).with(1..2, NonNegative).unwrap().with(0..2, NonNegative).err(),
    ];
    assert!(errors.iter().all(|error| matches!(error, Some(InputError::OutOfRange { .. }))));
}
