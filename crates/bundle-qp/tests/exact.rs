//! The exact method against enumeration, optimality conditions and closed forms.

mod common;

use bundle_qp::{Status, Workspace, solve};
use common::*;
use rand::Rng;

#[test]
fn agrees_with_enumeration_of_all_supports() {
    for seed in 0..1500 {
        let rng = &mut rng(seed);
        let (size, rank) = (rng.random_range(1..=7), rng.random_range(1..9));
        let qp =
            if seed % 2 == 0 { Qp::random(rng, size, rank) } else { Qp::degenerate(rng, size) };
        let solution = solve(&qp.q, &qp.c).unwrap();
        let error = solution.objective - qp.optimum_by_enumeration();
        assert!(error.abs() <= 1e-13 * qp.scale(), "seed {seed}: {error:e}");
        assert!(error <= solution.gap + 4.0 * f64::EPSILON * qp.scale(), "seed {seed}");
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
        let warm: Vec<f64> = vector(rng, size).iter().map(|v| (v + 0.5).max(0.0)).collect();
        for start in [vec![0.0; size], warm] {
            workspace.set_start(&start).unwrap();
            let solution = workspace.solve().unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            assert_feasible(&solution.x, 1.0);
            let gap = solution.gap.max(qp.gap(&solution.x));
            assert!(gap <= 1e-12 * qp.scale(), "seed {seed}: {:e}", gap / qp.scale());
            assert_eq!(solution.status, Status::Converged, "seed {seed}");
        }
    }
}

#[test]
fn hard_cases_in_any_units() {
    let cases = [
        (Qp { q: vec![1.0; 4], c: vec![0.0, 1.0] }, vec![1.0, 0.0], 0.5),
        (Qp { q: vec![0.0; 9], c: vec![3.0, 1.0, 2.0] }, vec![0.0, 1.0, 0.0], 1.0),
        (Qp { q: vec![2.0, 1.0, 1.0, 2.0], c: vec![0.0; 2] }, vec![0.5, 0.5], 0.75),
    ];
    for (qp, x, value) in &cases {
        for unit in [1.0, 1e-30, 1e30, 1e-300, 1e300] {
            let scaled = qp.times(unit);
            let solution = solve(&scaled.q, &scaled.c).unwrap();
            assert_eq!(solution.status, Status::Converged);
            assert_near(&solution.x, x, 1e-14);
            assert_near(&[solution.objective / unit], &[*value], 1e-14);
        }
    }
}

#[test]
fn huge_costs_do_not_drown_the_curvature() {
    let identity = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
    for c in [[-3e17, -3e17, 0.0], [0.0, 0.0, 1e300], [-1e308, -1e308, 1e308]] {
        assert_near(&solve(&identity, &c).unwrap().x, &[0.5, 0.5, 0.0], 1e-14);
    }
}

#[test]
fn short_columns_beside_long_ones_keep_their_digits() {
    let diagonal = [1e20, 1e-20, 3e-20, 1.0];
    let q: Vec<f64> = (0..16).map(|at| if at % 5 == 0 { diagonal[at / 5] } else { 0.0 }).collect();
    let mut workspace = Workspace::new(4).unwrap();
    workspace.set_problem(&q, &[0.0; 4]).unwrap();
    workspace.set_start(&[1.0, 0.0, 0.0, 0.0]).unwrap();
    assert_near(&workspace.solve().unwrap().x, &[0.0, 0.75, 0.25, 0.0], 1e-13);
}

#[test]
fn multipliers_satisfy_the_optimality_conditions_for_any_total() {
    for (seed, total) in [(1, 1.0), (2, 250.0), (3, 1e-3)] {
        let qp = Qp::random(&mut rng(seed), 30, 12);
        let mut workspace = Workspace::new(30).unwrap();
        workspace.set_problem(&qp.q, &qp.c).unwrap();
        workspace.set_total(total).unwrap();
        let solution = workspace.solve().unwrap();
        let bounds = &solution.bound_multipliers;
        let rebuilt: Vec<_> = bounds.iter().map(|z| z + solution.sum_multiplier).collect();
        assert_feasible(&solution.x, total);
        assert_near(&rebuilt, &qp.gradient(&solution.x), 1e-13 * (1.0 + total));
        assert!(bounds.iter().all(|&z| z >= 0.0));
        assert!(dot(bounds, &solution.x) <= 1e-12 * total * (1.0 + total));
    }
}

#[test]
fn an_early_stop_is_feasible_and_its_gap_holds() {
    let qp = Qp::random(&mut rng(4), 60, 80);
    let exact = solve(&qp.q, &qp.c).unwrap();
    let mut last = f64::INFINITY;
    for limit in 0..exact.iterations {
        let mut workspace = Workspace::new(60).unwrap();
        workspace.set_problem(&qp.q, &qp.c).unwrap();
        workspace.set_max_iterations(limit);
        let early = workspace.solve().unwrap();
        assert_eq!(early.status, Status::IterationLimit);
        assert_feasible(&early.x, 1.0);
        assert_near(&[early.objective], &[qp.objective(&early.x)], 1e-13);
        assert!(early.objective - exact.objective <= early.gap);
        assert!(early.objective <= last + 1e-14);
        last = early.objective;
    }
}

#[test]
fn long_columns_leave_the_gap_near_round_off() {
    let solution = solve(&[1e40, 0.0, 0.0, 0.0, 1e35, 0.0, 0.0, 0.0, 500.0], &[0.0; 3]).unwrap();
    assert_near(&[solution.objective, solution.sum_multiplier], &[250.0, 500.0], 1e-12);
    assert_near(&[solution.x[0] * 1e40, solution.x[1] * 1e35], &[500.0; 2], 1e-11);
    assert!(solution.gap < 1e-11, "{}", solution.gap);

    // Here the long columns lean against the short ones, so their slopes have no digits left.
    for seed in 0..300 {
        let rng = &mut rng(seed);
        let mut columns: Vec<_> = (0..12).map(|_| vector(rng, 30)).collect();
        for column in &mut columns[..3] {
            let length = 10f64.powf(rng.random_range(8.0..20.0));
            column.iter_mut().for_each(|entry| *entry *= length);
        }
        let solution = solve(&gram(&columns), &[0.0; 12]).unwrap();
        assert!(solution.gap < 1e-11, "seed {seed}: {}", solution.gap);

        // Once a column is long, its length no longer matters.
        let unit = |column: &Vec<f64>| {
            column.iter().map(|v| 1e7 * v / dot(column, column).sqrt()).collect()
        };
        let shorter: Vec<_> = columns[..3].iter().map(unit).chain(columns[3..].to_vec()).collect();
        assert_near(
            &[solve(&gram(&shorter), &[0.0; 12]).unwrap().objective],
            &[solution.objective],
            1e-6,
        );
    }
}

#[test]
fn the_cost_of_a_long_column_does_not_drown_the_others() {
    for length in [1e8, 1e16, 1e40] {
        let q = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, length * length];
        let solution = solve(&q, &[-0.7, -0.3, -length]).unwrap();
        assert_near(&solution.x, &[0.7, 0.3, 0.0], 2.0 / length + 1e-15);
        assert!((solution.objective + 0.79).abs() < 1e-14 && solution.gap < 1e-13, "{solution:?}");
    }
}
