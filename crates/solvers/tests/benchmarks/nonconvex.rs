//! Functions that are not convex get a local solution, and no guarantee.

#[path = "../../../../benches/src/cutest/mod.rs"]
mod cutest;

use cutest::Problem;
use solvers::penalties::Bounds;
use solvers::{Auto, Identity, Prox, Report};

use crate::common::*;

fn solve(problem: &Problem) -> Report {
    let f = |x: &[f64], gradient: &mut [f64]| problem.evaluate(x, gradient);
    match problem.constraint() {
        Some(bounds) => minimize_composite_boxed(f, bounds, &problem.start).unwrap(),
        None => minimize_boxed(f, &problem.start).unwrap(),
    }
}

#[test]
fn no_point_near_a_solution_is_lower() {
    for problem in cutest::nonconvex() {
        let (report, rng) = (solve(&problem), &mut rng(0));
        assert!(report.is_converged(), "{} {report:?}", problem.name);
        for reach in [1e-2, 1e-4, 1e-6].repeat(20) {
            let shares = uniform(rng, report.x.len(), reach);
            let mut near: Vec<f64> = report
                .x
                .iter()
                .zip(shares)
                .map(|(x, share)| x + share * x.abs().max(1.0))
                .collect();
            if let Some(bounds) = problem.constraint() {
                bounds.prox(&near.clone(), 1.0, &Identity, &mut near);
            }
            let fall = report.objective - problem.evaluate(&near, &mut near.clone());
            assert!(fall <= 1e-12 * report.objective.abs().max(1.0), "{}", problem.name);
        }
    }
}

#[test]
fn a_curved_valley_withdraws_the_guarantee_and_the_gap() {
    for name in ["ROSENBR", "CUBE", "BEALE", "WOODS", "GENROSE", "FLETCHCR"] {
        let problem = cutest::nonconvex().into_iter().find(|problem| problem.name == name).unwrap();
        let bounds = Bounds::uniform(-10.0, 10.0, problem.start.len()).unwrap();
        let f = |x: &[f64], gradient: &mut [f64]| problem.evaluate(x, gradient);
        for report in
            [solve(&problem), minimize_composite_boxed(f, bounds, &problem.start).unwrap()]
        {
            assert!(report.is_converged() && !report.guarantee.is_proven(), "{name}");
            assert!(report.gap.is_none(), "{name}");
        }
    }
}

#[test]
fn a_run_that_stays_in_one_well_can_be_told() {
    let tilted_wells = boxed_fn(|x, gradient| {
        gradient[0] = x[0] * (x[0] * x[0] - 1.0) + 0.1;
        (x[0] * x[0] - 1.0).powi(2) / 4.0 + 0.1 * x[0]
    });
    let bounds = Bounds::uniform(-2.0, 2.0, 1).unwrap();
    let report =
        Auto::new().convex(false).solve(tilted_wells, boxed_penalty(bounds), &[1.0]).unwrap();
    assert!(report.is_converged() && !report.guarantee.is_proven() && report.gap.is_none());
}

#[test]
fn a_run_leaves_a_saddle_unless_it_starts_on_the_ridge() {
    let double_well = |x: &[f64], gradient: &mut [f64]| {
        gradient.copy_from_slice(&[2.0 * x[0], x[1] * (x[1] * x[1] - 1.0)]);
        x[0] * x[0] + (x[1] * x[1] - 1.0).powi(2) / 4.0
    };
    for offset in [1e-1, 1e-3, 1e-6, 1e-9] {
        let report = minimize_boxed(double_well, &[1.0, offset]).unwrap();
        assert!(report.is_converged() && report.objective < 1e-14, "{report:?}");
        assert!(!report.guarantee.is_proven(), "{report:?}");
    }
}

#[test]
fn convex_functions_keep_their_guarantee() {
    for problem in cutest::convex() {
        let report = solve(&problem);
        assert!(
            report.is_converged() && report.guarantee.is_proven(),
            "{} {:?}",
            problem.name,
            report.cause
        );
    }
}
