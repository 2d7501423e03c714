//! Matrices that rounding has left slightly indefinite, and those that are worse.

mod common;

use bundle_qp::{Accelerated, Error, Solution, Status, Workspace, solve};
use common::bounds::Bounds;
use common::*;
use rand::Rng;

/// The covariance of a few days' returns of assets that share a market and differ in risk.
fn covariance(rng: &mut impl Rng, assets: usize, days: usize) -> Qp {
    let (market, exposure) = (vector(rng, days), rng.random_range(0.0..1.5));
    let mut returns = || {
        let risk = 0.01 * 10f64.powf(rng.random_range(-1.0..0.5));
        vector(rng, days)
            .iter()
            .zip(&market)
            .map(|(own, all)| risk * (own + exposure * all))
            .collect()
    };
    Qp { q: gram(&(0..assets).map(|_| returns()).collect::<Vec<_>>()), c: vec![0.0; assets] }
}

fn rounded(qp: &Qp, round: impl Fn(f64) -> f64) -> Qp {
    Qp { q: qp.q.iter().copied().map(round).collect(), c: qp.c.clone() }
}

fn to_f32(entry: f64) -> f64 {
    f64::from(entry as f32)
}

fn in_workspace(qp: &Qp, bounds: &Bounds, precision: Option<f64>) -> Result<Solution, Error> {
    let mut workspace = Workspace::new(qp.c.len())?;
    workspace.set_bounds(&bounds.lower, &bounds.upper, bounds.total)?;
    precision.map_or(Ok(()), |precision| workspace.set_precision(precision))?;
    workspace.set_problem(&qp.q, &qp.c)?;
    if precision.is_none() {
        workspace.check_convexity()?;
    }
    workspace.solve().cloned()
}

#[test]
fn an_outer_product_to_eight_decimals_is_solved() {
    let columns = [1.0, 2.0, 4.0].map(|entry| vec![entry / 3.0]);
    let qp = rounded(&Qp { q: gram(&columns), c: vec![0.0; 3] }, |v| (v * 1e8).round() / 1e8);
    let solution = solve(&qp.q, &qp.c).unwrap();
    assert_eq!((solution.status, &solution.x[..]), (Status::Converged, &[1.0, 0.0, 0.0][..]));
    assert!((1e-10..1e-7).contains(&solution.rounding_allowance));
    assert!(solution.gap >= solution.rounding_allowance);
}

/// Enumeration finds the global optimum of the rounded matrix, which a local method can miss.
#[test]
fn the_gap_covers_the_global_optimum_of_the_matrix_as_given() {
    let mut missed = 0;
    for seed in 0..1000 {
        let rng = &mut rng(seed);
        let (size, days) = (rng.random_range(3..=6), rng.random_range(1..4));
        let qp = rounded(&covariance(rng, size, days), to_f32);
        let bounds = if seed % 2 == 0 { Bounds::simplex(size) } else { Bounds::random(rng, size) };
        let (optimum, scale) = (bounds.optimum_by_enumeration(&qp), bounds.scale(&qp));
        let checked = in_workspace(&qp, &bounds, None);
        for solution in [bounds.solve(&qp), checked, in_workspace(&qp, &bounds, Some(1e-7))] {
            let solution = solution.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            assert_eq!(solution.status, Status::Converged, "seed {seed}");
            assert!(solution.objective - optimum <= solution.gap + 1e-15 * scale, "seed {seed}");
            assert!(solution.gap <= 1e-6 * scale, "seed {seed}");
            missed += usize::from(solution.objective - optimum > 1e-12 * scale);
        }
    }
    assert!(missed > 100, "only {missed} cases needed the allowance");
}

#[test]
fn short_windows_are_solved_as_well_as_their_digits_allow() {
    for seed in 0..400 {
        let rng = &mut rng(seed);
        let (size, days) = (rng.random_range(5..120), rng.random_range(2..30));
        let exact = covariance(rng, size, days);
        let bounds = if seed % 2 == 0 { Bounds::simplex(size) } else { Bounds::random(rng, size) };
        let (optimum, scale) = (bounds.solve(&exact).unwrap().objective, bounds.scale(&exact));

        let found = bounds.solve(&rounded(&exact, to_f32)).unwrap();
        assert_eq!(found.status, Status::Converged, "seed {seed}");
        assert!(found.iterations < 10 * size, "seed {seed}: {}", found.iterations);
        assert!(exact.objective(&found.x) - optimum <= 1e-7 * scale, "seed {seed}");

        let coarse = rounded(&exact, |v| (v * 1e6).round() / 1e6);
        let found = in_workspace(&coarse, &bounds, Some(0.5e-6 / coarse.scale())).unwrap();
        assert_eq!(found.status, Status::Converged, "seed {seed}");
        assert!(bounds.contains(&found.x));
        assert!(exact.objective(&found.x) - optimum <= found.gap + 1e-15 * scale, "seed {seed}");
    }
}

#[test]
fn rounding_does_not_end_a_run_that_is_still_gaining() {
    for seed in 0..300 {
        let rng = &mut rng(seed);
        // Many more free variables than the rank, or columns of very different lengths.
        let (size, rank, spread, bounds) = match seed % 30 {
            0 => (200, 15, 0.0, Bounds::uniform(200, -0.05, 0.05, 1.0)),
            _ => (8, 3, 3.0, Bounds::simplex(8)),
        };
        let mut column = || {
            let length = 10f64.powf(spread * rng.random_range(-0.3..1.0));
            vector(rng, rank).iter().map(|entry| length * entry).collect()
        };
        let q = gram(&(0..size).map(|_| column()).collect::<Vec<_>>());
        let exact = Qp { q, c: vector(rng, size).iter().map(|cost| 0.01 * cost).collect() };
        let (best, qp) = (bounds.solve(&exact).unwrap(), rounded(&exact, to_f32));
        let found = bounds.solve(&qp).unwrap();
        let noise: f64 = (0..size).map(|i| 1e-6 * qp.q[i * (size + 1)] * found.x[i].powi(2)).sum();
        assert!(found.objective - qp.objective(&best.x) <= noise, "seed {seed}");
        assert!(
            found.gap <= 2.0 * found.rounding_allowance + 1e-12 * bounds.scale(&qp),
            "seed {seed}"
        );
    }
}

#[test]
fn entries_that_have_underflowed_end_in_a_solution_or_a_refusal() {
    for seed in 0..2000 {
        let rng = &mut rng(seed);
        let (size, rank) = (rng.random_range(2..12), rng.random_range(1..4));
        let qp = Qp { c: vec![0.0; size], ..Qp::random(rng, size, rank) };
        let qp = qp.times(1e-20).times(10f64.powf(rng.random_range(-304.0..-280.0)));
        let mut workspace = Workspace::new(size).unwrap();
        let solved = workspace
            .set_problem(&qp.q, &qp.c)
            .and_then(|()| workspace.set_start(&vec![1.0; size]));
        match solved.and_then(|()| workspace.solve()) {
            Ok(solution) => assert_feasible(&solution.x, 1.0),
            Err(error) => assert!(qp.scale() < 1e-315, "seed {seed}: {error}"),
        }
    }
}

#[test]
fn a_semidefinite_matrix_gets_no_allowance() {
    for seed in 0..2000 {
        let rng = &mut rng(seed);
        let size = rng.random_range(2..40);
        let (qp, bounds) = (Qp::degenerate(rng, size), Bounds::random(rng, size));
        for solution in [bounds.solve(&qp), in_workspace(&qp, &bounds, None)] {
            assert_eq!(solution.unwrap().rounding_allowance, 0.0, "seed {seed}");
        }
    }
}

#[test]
fn long_columns_do_not_hide_the_negative_curvature_of_short_ones() {
    let q = vec![1e30, 0.0, 0.0, 0.0, 1.0, 2.0, 0.0, 2.0, 1.5];
    let solution = solve(&q, &[0.0; 3]).unwrap();
    assert!(solution.rounding_allowance >= 0.5);
}

#[test]
fn a_refusal_gives_the_least_eigenvalue_and_a_precision_that_is_enough() {
    for (size, depth) in [(2, 1e-4), (7, 1e-3), (40, 1e-4), (3, 5.0)] {
        // The all-ones direction has eigenvalue `size − depth`, and all others `−depth`.
        let entry = |at: usize| if at.is_multiple_of(size + 1) { 1.0 - depth } else { 1.0 };
        let qp = Qp { q: (0..size * size).map(entry).collect(), c: vec![0.0; size] };
        assert!(matches!(solve(&qp.q, &qp.c), Err(Error::NegativeCurvature { .. })));
        let bounds = Bounds::simplex(size);
        for error in [bounds.solve(&qp), in_workspace(&qp, &bounds, Some(1e-8))] {
            let error = error.unwrap_err();
            let Error::Indefinite { curvature, precision, .. } = error else { panic!("{error}") };
            assert!((0.999..1.051).contains(&(-curvature / depth)), "{error}");
            assert_eq!(error.to_string().contains("state a precision"), depth < 1.0, "{error}");
            assert!(depth > 1.0 || in_workspace(&qp, &bounds, Some(precision)).is_ok());
        }
    }
}

#[test]
fn what_is_known_of_the_curvature_follows_edits() {
    let mut workspace = Workspace::new(3).unwrap();
    workspace.set_problem(&[1.0], &[0.0]).unwrap();
    workspace.push(&[1.0 + 1e-7, 1.0], 0.0).unwrap();
    let allowance = workspace.solve().unwrap().rounding_allowance;
    assert!((1e-7..=4e-7).contains(&allowance), "{allowance}");
    workspace.scale_quadratic(8.0).unwrap();
    assert_eq!(workspace.solve().unwrap().rounding_allowance, 8.0 * allowance);
    workspace.push(&[0.0, 0.0, 8.0], 0.0).unwrap();
    assert!(workspace.solve().unwrap().rounding_allowance >= 8e-7);
    workspace.replace(1, &[0.0, 8.0, 0.0], 0.0).unwrap();
    assert_eq!(workspace.solve().unwrap().rounding_allowance, 0.0);
    assert!(matches!(workspace.set_precision(-1.0), Err(Error::OutOfRange { .. })));
}

#[test]
fn an_operator_is_solved_to_its_stated_precision() {
    for seed in 0..50 {
        let exact = covariance(&mut rng(seed), 40, 5);
        let (qp, bounds) = (rounded(&exact, to_f32), Bounds::uniform(40, 0.0, 0.2, 1.0));
        let mut solver = Accelerated::new(40).unwrap();
        solver.set_bounds(&bounds.lower, &bounds.upper, 1.0).unwrap();
        solver.set_precision(1e-6).unwrap();
        let found = solver.solve(|x, out| multiply(&qp.q, x, out), &qp.c).unwrap();
        assert_eq!(found.status, Status::Converged, "seed {seed}");
        assert!(found.rounding_allowance > 0.0 && found.gap <= 4e-6 * qp.scale());
        assert!(exact.objective(&found.x) - bounds.solve(&exact).unwrap().objective <= found.gap);
    }
}
