//! A workspace that is edited must agree with a problem built from nothing.

mod common;

use bundle_qp::{Accelerated, Error, Status, Workspace};
use common::*;
use rand::Rng;

#[test]
fn random_edits_stay_optimal() {
    for seed in 0..200 {
        let rng = &mut rng(seed);
        let rank = rng.random_range(1..15);
        let mut workspace = Workspace::new(12).unwrap();
        let (mut columns, mut c, mut factor) = (Vec::<Vec<f64>>::new(), Vec::new(), 1.0);
        for _ in 0..80 {
            let length = 10f64.powf(rng.random_range(-1.0..1.0) * (seed % 4) as f64);
            let new: Vec<f64> = vector(rng, rank).iter().map(|v| v * length).collect();
            let cost = rng.random_range(-0.3..0.3);
            let index = rng.random_range(0..c.len().max(1));
            let products = |columns: &[Vec<f64>]| {
                columns.iter().map(|other| factor * dot(other, &new)).collect::<Vec<_>>()
            };
            match if c.len() < 2 { 0 } else { rng.random_range(0..6) } {
                0 | 1 if c.len() < 12 => {
                    columns.push(new.clone());
                    c.push(cost);
                    workspace.push(&products(&columns), cost).unwrap();
                }
                2 => {
                    (columns[index], c[index]) = (new.clone(), cost);
                    workspace.replace(index, &products(&columns), cost).unwrap();
                }
                3 => {
                    c = vector(rng, c.len());
                    workspace.set_linear(&c).unwrap();
                }
                4 => {
                    factor *= length;
                    workspace.scale_quadratic(length).unwrap();
                }
                _ => {
                    columns.remove(index);
                    c.remove(index);
                    workspace.remove(index).unwrap();
                }
            }
            if rng.random_bool(0.7) {
                let qp =
                    Qp { q: gram(&columns).iter().map(|v| v * factor).collect(), c: c.clone() };
                let solution = workspace.solve().unwrap();
                assert_eq!(solution.status, Status::Converged);
                assert_feasible(&solution.x, 1.0);
                assert!(qp.gap(&solution.x) <= 1e-13 * qp.scale(), "seed {seed}");
            }
        }
    }
}

#[test]
fn a_warm_start_needs_few_steps() {
    let mut qp = Qp::random(&mut rng(1), 80, 100);
    let mut workspace = Workspace::new(80).unwrap();
    workspace.set_problem(&qp.q, &qp.c).unwrap();
    assert!(workspace.solve().unwrap().iterations > 4);
    assert_eq!(workspace.solve().unwrap().iterations, 0);
    qp.c.iter_mut().for_each(|cost| *cost *= 1.0001);
    workspace.set_linear(&qp.c).unwrap();
    assert_eq!(workspace.solve().unwrap().iterations, 1);
}

#[test]
fn nothing_allocates_after_set_up() {
    let qp = Qp::random(&mut rng(2), 40, 25);
    let column = [&qp.q[..40], &qp.q[..1]].concat();
    let mut workspace = Workspace::new(41).unwrap();
    let mut accelerated = Accelerated::new(40).unwrap();
    let counted = allocation_counter::measure(|| {
        workspace.set_problem(&qp.q, &qp.c).unwrap();
        workspace.check_convexity().unwrap();
        workspace.solve().unwrap();
        workspace.push(&column, -2.0).unwrap();
        workspace.solve().unwrap();
        workspace.replace(40, &column, 0.0).unwrap();
        workspace.remove(3).unwrap();
        workspace.scale_quadratic(2.0).unwrap();
        workspace.set_start(&[1.0; 40]).unwrap();
        workspace.solve().unwrap();
        accelerated.solve(|x, product| multiply(&qp.q, x, product), &qp.c).unwrap();
        workspace.set_bounds(&[-0.01; 40], &[0.1; 40], 1.0).unwrap();
        workspace.solve().unwrap();
        accelerated.set_bounds(&[-0.01; 40], &[0.1; 40], 1.0).unwrap();
        accelerated.solve(|x, product| multiply(&qp.q, x, product), &qp.c).unwrap();
    });
    assert_eq!(counted.count_total, 0);
}

#[test]
fn a_clone_grows_apart_from_its_original() {
    let mut original = Workspace::new(2).unwrap();
    original.set_problem(&[2.0], &[0.0]).unwrap();
    original.solve().unwrap();
    let mut clone = original.clone();
    clone.push(&[0.0, 6.0], 0.0).unwrap();
    assert!((clone.solve().unwrap().x[0] - 0.75).abs() < 1e-15);
    assert_eq!(original.solve().unwrap().x, [1.0]);
}

#[test]
fn a_warm_start_follows_bounds_that_move() {
    let qp = Qp::random(&mut rng(1), 80, 100);
    let mut workspace = Workspace::new(80).unwrap();
    workspace.set_problem(&qp.q, &qp.c).unwrap();
    for (round, cap) in [0.04, 0.040001, 0.039999].into_iter().enumerate() {
        workspace.set_bounds(&[-0.1 * cap; 80], &[cap; 80], 1.0).unwrap();
        let solution = workspace.solve().unwrap();
        assert!(solution.x.iter().filter(|&&weight| weight == cap).count() > 5);
        assert_eq!(solution.iterations == 1, round > 0, "{}", solution.iterations);
    }
}

#[test]
fn bounds_stay_with_their_variables() {
    let mut workspace = Workspace::new(3).unwrap();
    workspace.set_problem(&[0.0; 9], &[1.0, 2.0, 3.0]).unwrap();
    workspace.set_bounds(&[0.0, 0.0, -1.0], &[0.25, 0.5, 0.75], 1.0).unwrap();
    workspace.remove(0).unwrap();
    assert_eq!(workspace.solve().unwrap().x, [0.5, 0.5]);

    workspace.push(&[0.0; 3], 0.0).unwrap();
    let unbounded = Error::Length { name: "lower", expected: 3, found: 2 };
    assert_eq!(workspace.solve().err(), Some(unbounded));
    workspace.set_bounds(&[-1.0; 3], &[0.75; 3], 1.0).unwrap();
    assert_eq!(workspace.solve().unwrap().x, [0.75, -0.5, 0.75]);

    workspace.set_total(3.0).unwrap();
    assert!(matches!(workspace.solve(), Err(Error::TotalOutOfReach { .. })));
    workspace.set_bounds(&[0.0; 3], &[f64::INFINITY; 3], 1.0).unwrap();
    assert_eq!(workspace.solve().unwrap().x, [0.0, 0.0, 1.0]);

    workspace.set_bounds(&[-1.0; 3], &[1.0; 3], -1.0).unwrap();
    (0..3).for_each(|_| workspace.remove(0).unwrap());
    workspace.push(&[1.0], 0.0).unwrap();
    assert!(matches!(workspace.solve(), Err(Error::Length { name: "lower", .. })));
}
