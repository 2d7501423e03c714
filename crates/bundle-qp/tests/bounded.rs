//! The exact method under bounds, against enumeration, optimality conditions and closed forms.

mod common;

use bundle_qp::{Accelerated, Status, Workspace, solve};
use common::bounds::Bounds;
use common::*;
use rand::Rng;

fn diagonal(entries: &[f64], c: &[f64]) -> Qp {
    let size = entries.len();
    let entry = |at: usize| if at.is_multiple_of(size + 1) { entries[at / size] } else { 0.0 };
    Qp { q: (0..size * size).map(entry).collect(), c: c.to_vec() }
}

#[test]
fn agrees_with_enumeration_of_all_faces() {
    for seed in 0..1500 {
        let rng = &mut rng(seed);
        let (size, rank) = (rng.random_range(1..=6), rng.random_range(1..9));
        let qp =
            if seed % 2 == 0 { Qp::random(rng, size, rank) } else { Qp::degenerate(rng, size) };
        let bounds = Bounds::random(rng, size);
        let solution = bounds.solve(&qp).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let error = solution.objective - bounds.optimum_by_enumeration(&qp);
        assert!(error.abs() <= 1e-13 * bounds.scale(&qp), "seed {seed}: {error:e}");
        assert!(error <= solution.gap + 4e-15 * bounds.scale(&qp), "seed {seed}");
    }
}

#[test]
fn closes_the_gap_on_ten_thousand_degenerate_problems_cold_and_warm() {
    for seed in 0..10_000 {
        let rng = &mut rng(seed);
        let size = rng.random_range(2..if seed % 20 == 0 { 90 } else { 25 });
        let qp = Qp::degenerate(rng, size);
        let mut workspace = Workspace::new(size).unwrap();
        workspace.set_problem(&qp.q, &qp.c).unwrap();
        for start in ["cold", "other bounds", "anywhere"] {
            let bounds = Bounds::random(rng, size);
            workspace.set_bounds(&bounds.lower, &bounds.upper, bounds.total).unwrap();
            if start == "anywhere" {
                workspace.set_start(&vector(rng, size)).unwrap();
            }
            let case = format!("seed {seed}, from {start}");
            let solution = workspace.solve().unwrap_or_else(|error| panic!("{case}: {error}"));
            assert!(bounds.contains(&solution.x), "{case}: {:?} in {bounds:?}", solution.x);
            let gap = solution.gap.max(bounds.gap(&qp.gradient(&solution.x), &solution.x));
            assert!(gap <= 1e-12 * bounds.scale(&qp), "{case}: {:e}", gap / bounds.scale(&qp));
            assert_eq!(solution.status, Status::Converged, "{case}");
        }
    }
}

#[test]
fn multipliers_are_dual_feasible_and_give_the_gap_at_every_stop() {
    for seed in 0..300 {
        let rng = &mut rng(seed);
        let (qp, bounds) = (Qp::random(rng, 20, 12), Bounds::random(rng, 20));
        let (exact, tolerance) = (bounds.solve(&qp).unwrap(), 1e-13 * bounds.scale(&qp));
        let mut last = f64::INFINITY;
        for limit in 0..=exact.iterations {
            let mut workspace = Workspace::new(20).unwrap();
            workspace.set_problem(&qp.q, &qp.c).unwrap();
            workspace.set_bounds(&bounds.lower, &bounds.upper, bounds.total).unwrap();
            workspace.set_max_iterations(limit);
            let found = workspace.solve().unwrap();
            let (x, z, w) = (&found.x, &found.bound_multipliers, &found.upper_multipliers);
            assert!(bounds.contains(x), "seed {seed}");
            assert!(z.iter().chain(w).all(|&multiplier| multiplier >= 0.0));
            let rebuilt: Vec<_> = (0..20).map(|i| found.sum_multiplier + z[i] - w[i]).collect();
            assert_near(&rebuilt, &qp.gradient(x), tolerance);
            let above = |i: usize| if w[i] > 0.0 { w[i] * (bounds.upper[i] - x[i]) } else { 0.0 };
            let slack: f64 = (0..20).map(|i| z[i] * (x[i] - bounds.lower[i]) + above(i)).sum();
            assert_near(&[slack, bounds.gap(&rebuilt, x)], &[found.gap; 2], tolerance);
            assert_near(&[found.objective], &[qp.objective(x)], tolerance);
            assert!(found.objective - exact.objective <= found.gap + 0.01 * tolerance);
            assert!(found.objective <= last + tolerance, "seed {seed}");
            last = found.objective;
        }
    }
}

#[test]
fn caps_that_reach_the_total_only_by_rounding_leave_one_point() {
    for size in [3, 10, 49, 1000] {
        let (qp, cap) = (Qp::random(&mut rng(0), size, 2), 1.0 / size as f64);
        for bounds in [(0.0, cap), (cap, 1.0), (cap, cap)] {
            let solution = Bounds::uniform(size, bounds.0, bounds.1, 1.0).solve(&qp).unwrap();
            assert_eq!((solution.status, solution.gap), (Status::Converged, 0.0));
            assert_eq!(solution.x, vec![cap; size]);
        }
    }
}

#[test]
fn a_linear_objective_fills_the_cheapest_caps_exactly() {
    let c: Vec<f64> = (0..30).map(|i| f64::from(i * 7 % 30)).collect();
    let solution = Bounds::uniform(30, 0.0, 0.1, 1.0).solve(&diagonal(&[0.0; 30], &c)).unwrap();
    let expected: Vec<f64> = c.iter().map(|&cost| if cost < 10.0 { 0.1 } else { 0.0 }).collect();
    assert_eq!((solution.status, solution.x), (Status::Converged, expected));
}

#[test]
fn huge_costs_on_either_side_do_not_drown_the_curvature() {
    for huge in [1e17, 1e300] {
        let qp = diagonal(&[1.0, 1.0, 3.0, 1.0], &[-huge, 0.0, 0.0, huge]);
        let solution = Bounds::uniform(4, -0.1, 0.5, 1.0).solve(&qp).unwrap();
        assert_near(&solution.x, &[0.5, 0.45, 0.15, -0.1], 1e-15);

        let mut c = [0.25; 11];
        c[10] = huge;
        let solution = Bounds::uniform(11, 0.0, 0.1, 1.0).solve(&diagonal(&[1.0; 11], &c)).unwrap();
        assert_near(&[solution.objective], &[0.3], 1e-15);
    }
}

#[test]
fn far_bounds_cost_no_digits() {
    let qp = diagonal(&[1.0, 2.0, 4.0], &[0.0, 0.0, 3.5]);
    for (lower, upper) in [(-1e30, f64::INFINITY), (-1e30, 1e30), (-1e30, 10.0), (-10.0, f64::MAX)]
    {
        let solution = Bounds::uniform(3, lower, upper, 1.0).solve(&qp).unwrap();
        assert_eq!(solution.status, Status::Converged);
        assert_near(&solution.x, &[15.0 / 14.0, 15.0 / 28.0, -17.0 / 28.0], 1e-15);
        assert!(solution.gap <= 1e-13 * upper.min(-lower), "{}", solution.gap);
    }
}

#[test]
fn the_answer_does_not_depend_on_the_units() {
    let qp = Qp::random(&mut rng(3), 20, 30);
    let expected = Bounds::uniform(20, -0.02, 0.15, 1.0).solve(&qp).unwrap().x;
    for (money, risk) in [(1e9, 1e-9), (1e-100, 1.0), (1.0, 1e-290), (1e100, 1e50)] {
        let scaled = Qp { q: qp.times(risk).q, c: qp.times(risk * money).c };
        let found = Bounds::uniform(20, -0.02 * money, 0.15 * money, money).solve(&scaled).unwrap();
        assert_near(&found.x.iter().map(|x| x / money).collect::<Vec<_>>(), &expected, 1e-13);
    }
}

#[test]
fn bounds_that_never_hold_change_nothing() {
    let qp = Qp::random(&mut rng(5), 30, 40);
    let plain = solve(&qp.q, &qp.c).unwrap();
    assert_eq!(Bounds::simplex(30).solve(&qp).unwrap(), plain);
    assert_eq!(plain.upper_multipliers, [0.0; 30]);
    assert_near(&Bounds::uniform(30, 0.0, 1.0, 1.0).solve(&qp).unwrap().x, &plain.x, 1e-14);
}

#[test]
fn a_huge_cost_that_is_not_paid_leaves_the_objective_alone() {
    let bounds =
        Bounds { lower: vec![0.0, 0.0, -1.0], upper: vec![0.5, 0.5, f64::INFINITY], total: 1.0 };
    for huge in [1e9, 1e18] {
        let qp = diagonal(&[1.0; 3], &[0.3, 0.1, huge]);
        let mut solver = Accelerated::new(3).unwrap();
        solver.set_bounds(&bounds.lower, &bounds.upper, 1.0).unwrap();
        let iterated = solver.solve(|x, out| out.copy_from_slice(x), &qp.c).unwrap();
        assert_near(&[bounds.solve(&qp).unwrap().objective, iterated.objective], &[0.45; 2], 1e-15);
    }
}

#[test]
fn tiny_weights_under_far_bounds_keep_their_objective() {
    let bounds = Bounds { lower: vec![-1.0, -1e300], upper: vec![1e300, 2e-300], total: 0.0 };
    let solution = bounds.solve(&diagonal(&[1.0; 2], &[0.0, -1e300])).unwrap();
    assert_near(&[solution.objective], &[-2.0], 1e-14);
}

#[test]
fn a_far_start_leaves_no_trace_in_the_sum() {
    let bounds = Bounds {
        lower: vec![-2.0, -1e20, -1.7e-10],
        upper: vec![0.84, 0.0, f64::INFINITY],
        total: 1e-10,
    };
    let (qp, mut workspace) = (diagonal(&[1.0; 3], &[1.0, -1.0, 1.5]), Workspace::new(3).unwrap());
    workspace.set_problem(&qp.q, &qp.c).unwrap();
    workspace.set_bounds(&bounds.lower, &bounds.upper, bounds.total).unwrap();
    workspace.set_start(&bounds.lower).unwrap();
    assert!(bounds.contains(&workspace.solve().unwrap().x));
}
