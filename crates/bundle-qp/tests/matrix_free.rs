//! The accelerated method and the projection.

mod common;

use bundle_qp::{Accelerated, Status, project, project_bounded, solve};
use common::bounds::Bounds;
use common::*;
use rand::Rng;

#[test]
fn agrees_with_the_exact_method_in_any_units() {
    for seed in 0..60 {
        let rng = &mut rng(seed);
        let (size, rank) = (rng.random_range(1..60), rng.random_range(1..70));
        let qp = Qp::random(rng, size, rank).times(10f64.powi(rng.random_range(-30..30)));
        let mut solver = Accelerated::new(size).unwrap();
        let solution = solver.solve(|x, out| multiply(&qp.q, x, out), &qp.c).unwrap();
        assert_eq!(solution.status, Status::Converged, "seed {seed}");
        assert_feasible(&solution.x, 1.0);
        assert!(solution.gap <= 1e-10 * qp.scale());
        let error = solution.objective - solve(&qp.q, &qp.c).unwrap().objective;
        assert!(error.abs() <= solution.gap + 1e-14 * qp.scale(), "seed {seed}");
    }
}

#[test]
fn degenerate_problems_end_with_a_valid_gap() {
    for seed in 0..500 {
        let qp = Qp::degenerate(&mut rng(seed), 10);
        let mut solver = Accelerated::new(10).unwrap();
        solver.set_max_iterations(500);
        let solution = solver.solve(|x, out| multiply(&qp.q, x, out), &qp.c);
        let solution = solution.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert_feasible(&solution.x, 1.0);
        assert!(qp.gap(&solution.x) <= solution.gap + 1e-14 * qp.scale(), "seed {seed}");
    }
}

#[test]
fn thousands_of_variables_with_another_total() {
    let (size, total) = (5000, 40.0);
    let diagonal: Vec<f64> = (0..size).map(|i| 1.0 + (i % 97) as f64).collect();
    let mut solver = Accelerated::new(size).unwrap();
    solver.set_total(total).unwrap();
    let multiply = |x: &[f64], out: &mut [f64]| (0..size).for_each(|i| out[i] = diagonal[i] * x[i]);
    let solution = solver.solve(multiply, &vec![0.0; size]).unwrap();
    let level = total / diagonal.iter().map(|d| 1.0 / d).sum::<f64>();
    assert_near(&solution.x, &diagonal.iter().map(|d| level / d).collect::<Vec<_>>(), 1e-6);
    assert!(solution.iterations < 400, "{}", solution.iterations);
}

#[test]
fn zero_tolerance_stalls_and_zero_curvature_does_not() {
    let qp = Qp::random(&mut rng(7), 20, 30);
    let mut solver = Accelerated::new(20).unwrap();
    solver.set_tolerance(0.0).unwrap();
    let solution = solver.solve(|x, out| multiply(&qp.q, x, out), &qp.c).unwrap();
    assert_eq!(solution.status, Status::Stalled);
    assert!(solution.gap < 1e-14 * qp.scale());
    let linear = solver.solve(|_, out| out.fill(0.0), &[3.0, 1.0, 2.0]).unwrap();
    assert_eq!((linear.status, &linear.x[..]), (Status::Converged, &[0.0, 1.0, 0.0][..]));
}

#[test]
fn projection_agrees_with_sorting() {
    for seed in 0..2000 {
        let rng = &mut rng(seed);
        let (size, total) = (rng.random_range(1..300), 10f64.powf(rng.random_range(-3.0..3.0)));
        let shape = |v: f64| match seed % 4 {
            0 => v,
            1 => (3.0 * v).round(),
            2 => -(20.0 * v).exp(),
            _ => v.powi(9),
        };
        let point: Vec<f64> = vector(rng, size).into_iter().map(shape).collect();
        let mut sorted = point.clone();
        sorted.sort_by(|a, b| b.total_cmp(a));
        let means =
            (1..=size).map(|count| (sorted[..count].iter().sum::<f64>() - total) / count as f64);
        let threshold = means.fold(f64::NEG_INFINITY, f64::max);
        let expected: Vec<f64> = point.iter().map(|v| (v - threshold).max(0.0)).collect();
        let mut found = vec![0.0; size];
        project(&point, total, &mut found).unwrap();
        assert_feasible(&found, total);
        assert_near(&found, &expected, 1e-13 * (total + threshold.abs()));
    }
}

#[test]
fn projection_survives_extreme_entries() {
    let mut x = [0.0; 3];
    for point in [[3e17, 3e17, 0.0], [1e308, 1e308, -1e308]] {
        project(&point, 1.0, &mut x).unwrap();
        assert_eq!(x, [0.5, 0.5, 0.0]);
    }
    for total in [1e-300, 1e308] {
        project(&[0.0, -0.5 * total, -0.9 * total], total, &mut x).unwrap();
        assert_near(&x.map(|weight| weight / total), &[0.75, 0.25, 0.0], 1e-15);
    }
}

#[test]
fn agrees_with_the_exact_method_as_bounds_change() {
    for seed in 0..150 {
        let rng = &mut rng(seed);
        let (size, rank) = (rng.random_range(1..40), rng.random_range(1..50));
        let qp = Qp::random(rng, size, rank).times(10f64.powi(rng.random_range(-30..30)));
        let mut solver = Accelerated::new(size).unwrap();
        for _ in 0..2 {
            let bounds = Bounds::random(rng, size);
            solver.set_bounds(&bounds.lower, &bounds.upper, bounds.total).unwrap();
            let solution = solver.solve(|x, out| multiply(&qp.q, x, out), &qp.c).unwrap();
            assert_eq!(solution.status, Status::Converged, "seed {seed}");
            assert!(bounds.contains(&solution.x), "seed {seed}");
            assert!(solution.gap <= 1e-10 * bounds.scale(&qp));
            let error = solution.objective - bounds.solve(&qp).unwrap().objective;
            assert!(error.abs() <= solution.gap + 1e-14 * bounds.scale(&qp), "seed {seed}");
        }
    }
}

#[test]
fn degenerate_problems_under_bounds_end_with_a_valid_gap() {
    for seed in 0..500 {
        let rng = &mut rng(seed);
        let (qp, bounds) = (Qp::degenerate(rng, 10), Bounds::random(rng, 10));
        let mut solver = Accelerated::new(10).unwrap();
        solver.set_max_iterations(500);
        solver.set_bounds(&bounds.lower, &bounds.upper, bounds.total).unwrap();
        let solution = solver.solve(|x, out| multiply(&qp.q, x, out), &qp.c);
        let solution = solution.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert!(bounds.contains(&solution.x), "seed {seed}");
        let gap = bounds.gap(&qp.gradient(&solution.x), &solution.x);
        assert!(gap <= solution.gap + 1e-14 * bounds.scale(&qp), "seed {seed}");
    }
}

#[test]
fn far_bounds_do_not_loosen_the_tolerance() {
    let mut solver = Accelerated::new(2).unwrap();
    solver.set_bounds(&[-1e20; 2], &[1e20; 2], 0.0).unwrap();
    let solution = solver.solve(|x, out| out.copy_from_slice(x), &[1.0, -1.0]).unwrap();
    assert_near(&solution.x, &[-1.0, 1.0], 1e-12);
}

/// The projection is the feasible point that no other is downhill from.
#[test]
fn bounded_projection_meets_its_optimality_condition() {
    for seed in 0..5000 {
        let rng = &mut rng(seed);
        let size = rng.random_range(1..100);
        let (bounds, unit) = (Bounds::random(rng, size), 10f64.powi(rng.random_range(-3..4)));
        let shape = |v: f64| unit * [v, (3.0 * v).round(), (10.0 * v).exp()][seed as usize % 3];
        let point: Vec<f64> = vector(rng, size).into_iter().map(shape).collect();
        let mut x = vec![0.0; size];
        project_bounded(&point, &bounds.lower, &bounds.upper, bounds.total, &mut x).unwrap();
        assert!(bounds.contains(&x), "seed {seed}: {x:?} in {bounds:?}");
        let gradient: Vec<f64> = x.iter().zip(&point).map(|(x, v)| x - v).collect();
        let scale = bounds.mass() * gradient.iter().fold(bounds.mass(), |a, b| b.abs().max(a));
        assert!(bounds.gap(&gradient, &x) <= 1e-14 * scale, "seed {seed}");
    }
}

#[test]
fn bounded_projection_survives_extreme_entries() {
    for centre in [0.0, 3e17, -3e17, 1e300_f64] {
        for (below, above) in
            [(f64::MIN, f64::MAX), (centre.next_down() - 9.0, centre.next_up() + 9.0)]
        {
            let (point, mut x) = ([above, centre, centre, centre, below], [0.0; 5]);
            project_bounded(&point, &[-0.5; 5], &[1.0, 0.125, 1.0, 1.0, 1.0], 1.5, &mut x).unwrap();
            assert_near(&x, &[1.0, 0.125, 0.4375, 0.4375, -0.5], 1e-15);
        }
    }
}

#[test]
fn probes_that_miss_all_the_curvature_refuse_nothing() {
    let cancelling = gram(&[vec![3.0], vec![-1.0], vec![0.0]]);
    for (q, c, start) in [
        (gram(&[vec![0.0], vec![20.0], vec![-20.0]]), [0.0, 0.0, 1.0], [0.0; 3]),
        (cancelling, [1.0, 1.0, 0.0], [0.1, 0.3, 0.6]),
    ] {
        let mut solver = Accelerated::new(3).unwrap();
        solver.set_start(&start).unwrap();
        let solution = solver.solve(|x, out| multiply(&q, x, out), &c).unwrap();
        assert!(solution.is_converged() && solution.objective.abs() < 1e-7, "{solution:?}");
    }
}

#[test]
fn a_gap_that_far_bounds_hold_up_ends_the_run() {
    let mut solver = Accelerated::new(2).unwrap();
    solver.set_bounds(&[-1e6; 2], &[f64::INFINITY; 2], 1.0).unwrap();
    let solution =
        solver.solve(|x, out| multiply(&[2.0, 0.0, 0.0, 6.0], x, out), &[0.0; 2]).unwrap();
    assert_near(&solution.x, &[0.75, 0.25], 1e-12);
    assert!(solution.iterations < 1000, "{solution:?}");
}
