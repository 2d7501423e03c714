//! `f(x) + Ψ(x) + g(Kx)`, against planted optima and the optimality conditions.

#[path = "../../../../benches/src/constrained/mod.rs"]
mod constrained;

use std::ops::ControlFlow;
use std::time::Duration;

use constrained::{Constrained, Hazard, Term, dot};
use solvers::penalties::{Bounds, L1, NegativeEntropy, NonNegative, TotalVariation, from_fns};
use solvers::*;

use crate::common::{boxed, boxed_fn, boxed_penalty, boxed_try_fn};

/// [`AugmentedLagrangian::solve`], compiled once for all oracles, penalties and maps.
trait SolveBoxed {
    fn solve_boxed<O: Oracle>(
        self,
        f: O,
        penalty: impl Prox,
        map: impl LinearMap,
        outer: impl Prox,
        start: &[f64],
    ) -> Result<LagrangianReport, Error<O::Error>>;
}

impl SolveBoxed for AugmentedLagrangian {
    fn solve_boxed<O: Oracle>(
        self,
        f: O,
        penalty: impl Prox,
        mut map: impl LinearMap,
        outer: impl Prox,
        start: &[f64],
    ) -> Result<LagrangianReport, Error<O::Error>> {
        let map: &mut dyn LinearMap = &mut map;
        self.solve(boxed(f), boxed_penalty(penalty), map, boxed_penalty(outer), start)
    }
}

fn solve_with(problem: &Constrained, stopping: Stopping, last: usize) -> LagrangianReport {
    let (penalty, outer) = (problem.penalty.prox(), problem.outer.prox());
    let mut observer = |at: &Progress<'_>| {
        assert!(at.gap.is_none() && !at.guarantee.is_proven());
        if at.iteration < last { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let (method, start) =
        (AugmentedLagrangian::new().stopping(stopping), vec![0.0; problem.cost.len()]);
    let map: &mut dyn LinearMap = &mut problem.map();
    method.solve_with(boxed(problem.oracle()), penalty, map, outer, &start, &mut observer).unwrap()
}

fn solve(problem: &Constrained) -> LagrangianReport {
    solve_with(problem, Stopping::new(), usize::MAX)
}

/// How far the prox moves a point back once a slope was added: 0 if that is a subgradient there.
fn misfit(term: &Term, point: &[f64], slope: &[f64]) -> f64 {
    let pushed: Vec<f64> = point.iter().zip(slope).map(|(point, slope)| point + slope).collect();
    let mut back = pushed.clone();
    term.prox().prox(&pushed, 1.0, &Identity, &mut back);
    back.iter().zip(point).map(|(back, point)| (back - point).abs()).fold(0.0, f64::max)
}

#[test]
fn planted_optima_are_reached_with_their_multipliers() {
    for seed in 0..400 {
        let problem = Constrained::new(seed);
        let (report, least) = (solve(&problem), problem.objective(&problem.optimum));
        let error =
            (problem.objective(&report.x) - least).abs().max((report.objective - least).abs());
        assert!(report.is_converged() && error < 1e-8 * least.abs().max(1.0), "{seed} {report:?}");
        assert!(report.oracle_calls < 5000, "{seed} {report:?}");
        if matches!(problem.hazard, Hazard::RowUnits | Hazard::ColumnUnits) {
            continue;
        }
        let (mut image, mut pull, mut slope) =
            (report.multipliers.clone(), report.x.clone(), report.x.clone());
        problem.map().apply(&report.x, &mut image);
        problem.map().apply_transpose(&report.multipliers, &mut pull);
        problem.oracle().evaluate(&report.x, &mut slope).unwrap();
        slope.iter_mut().zip(pull).for_each(|(slope, pull)| *slope = -*slope - pull);
        assert!(
            misfit(&problem.penalty, &report.x, &slope).max(report.dual_residual) < 1e-6,
            "{seed}"
        );
        let miss = misfit(&problem.outer, &image, &report.multipliers);
        assert!(miss.max(report.primal_residual) < 1e-7, "{seed}");
    }
}

#[test]
fn contradictions_are_told_with_a_certificate() {
    for (seed, problem) in
        (0..200).filter_map(|seed| Some((seed, Constrained::contradicted(seed)?)))
    {
        let report = solve(&problem);
        assert_eq!(report.status, Status::Infeasible, "{seed}");
        let Term::Bounds(lower, upper) = &problem.outer else { unreachable!() };
        let excess = |(i, y): (usize, &f64)| match y {
            0.0 => 0.0,
            _ => {
                y * (dot(&problem.rows[i], &report.x) - if *y > 0.0 { upper[i] } else { lower[i] })
            }
        };
        assert!(report.multipliers.iter().enumerate().map(excess).sum::<f64>() > 0.0, "{seed}");
        assert!(
            report.primal_residual > 0.0 && problem.penalty.prox().value(&report.x).is_finite()
        );
    }
}

fn sum() -> impl LinearMap {
    map_from_fns((1, 2), |x, out| out[0] = x[0] + x[1], |y, out| out.fill(y[0]))
}

fn linear(cost: [f64; 2]) -> impl Oracle<Error = std::convert::Infallible> {
    boxed_fn(move |x, gradient| {
        gradient.copy_from_slice(&cost);
        dot(x, &cost)
    })
}

fn equal(total: f64) -> Bounds {
    Bounds::uniform(total, total, 1).unwrap()
}

#[test]
fn the_penalty_counts_toward_infeasibility_and_a_ray_is_unbounded() {
    let method = AugmentedLagrangian::new;
    for total in [-1.0, -1e-9, -1e9] {
        let report =
            method().solve_boxed(linear([1.0, 2.0]), NonNegative, sum(), equal(total), &[1.0; 2]);
        assert_eq!(report.unwrap().status, Status::Infeasible, "{total}");
    }
    let report =
        method().solve_boxed(linear([1.0, 2.0]), NoPenalty, sum(), equal(1.0), &[0.0; 2]).unwrap();
    assert_eq!((report.status, report.cause), (Status::Stalled, Some(Cause::Unbounded)));
}

#[test]
fn problems_without_a_scale_are_solved() {
    let method = AugmentedLagrangian::new;
    for total in [0.0, 1e-9, 1.0, 1e9] {
        for start in [[0.0; 2], [3.0, -1.0]] {
            let report = method()
                .solve_boxed(linear([0.0; 2]), NoPenalty, sum(), equal(total), &start)
                .unwrap();
            let miss = (report.x[0] + report.x[1] - total).abs();
            assert!(report.is_converged() && miss <= 1e-8 * total.max(start[0]), "{report:?}");
            let l1 = L1::new(1.0).unwrap();
            let report =
                method().solve_boxed(linear([0.0, 0.5]), l1, sum(), equal(total), &start).unwrap();
            let error = (report.objective - total).abs();
            assert!(report.is_converged() && error <= 1e-8 * total.max(start[0]), "{report:?}");
        }
    }
}

#[test]
fn differences_under_an_l1_norm_are_the_total_variation() {
    let point: Vec<f64> = (0..200).map(|i| f64::from(i / 40) + f64::from(i * i).sin()).collect();
    let mut expected = point.clone();
    TotalVariation::new(2.0).unwrap().prox(&point, 1.0, &Identity, &mut expected);
    let f = boxed_fn(|x, gradient| {
        (0..200).for_each(|i| gradient[i] = x[i] - point[i]);
        dot(gradient, gradient) / 2.0
    });
    let differences = map_from_fns(
        (199, 200),
        |x, out| (0..199).for_each(|i| out[i] = x[i + 1] - x[i]),
        |y, out| (0..199).for_each(|i| (out[i], out[i + 1]) = (out[i] - y[i], y[i])),
    );
    let report = AugmentedLagrangian::new().solve_boxed(
        f,
        NoPenalty,
        differences,
        L1::new(2.0).unwrap(),
        &point,
    );
    let report = report.unwrap();
    assert!(report.is_converged());
    assert!(report.x.iter().zip(&expected).all(|(x, expected)| (x - expected).abs() < 1e-6));
}

fn dense(rows: &[Vec<f64>]) -> impl LinearMap {
    let column = |y: &[f64], j: usize| rows.iter().zip(y).map(|(row, y)| y * row[j]).sum();
    map_from_fns(
        (rows.len(), rows[0].len()),
        |x, out| out.iter_mut().zip(&*rows).for_each(|(out, row)| *out = dot(row, x)),
        move |y, out| out.iter_mut().enumerate().for_each(|(j, out)| *out = column(y, j)),
    )
}

/// Without `f` and `Ψ`, the gradient's terms cancel. The best line passes through two points.
#[test]
fn least_absolute_deviations_are_fitted_in_any_units() {
    let rows: Vec<Vec<f64>> = (0..60).map(|i| vec![1.0, f64::from(i * i).sin()]).collect();
    for (unit, weight) in [(1.0, 1.0), (1e6, 1.0), (1e-6, 1e6), (1.0, 1e-6)] {
        let targets: Vec<f64> = (0..60).map(|i| unit * f64::from(i * i * i).cos()).collect();
        let loss =
            |z: &[f64]| weight * z.iter().zip(&targets).map(|(z, b)| (z - b).abs()).sum::<f64>();
        let through = |i: usize, j: usize| {
            let slope = (targets[i] - targets[j]) / (rows[i][1] - rows[j][1]);
            let line = rows.iter().map(|row| targets[i] + slope * (row[1] - rows[i][1]));
            loss(&line.collect::<Vec<_>>())
        };
        let pairs = (0..60).flat_map(|i| (0..i).map(move |j| (i, j)));
        let least = pairs.map(|(i, j)| through(i, j)).fold(f64::INFINITY, f64::min);
        let outer = from_fns(loss, |_, step, out| {
            let reach = step * weight;
            out.iter_mut().zip(&targets).for_each(|(z, b)| *z -= (*z - b).clamp(-reach, reach));
        });
        let method = AugmentedLagrangian::new();
        let report = method
            .solve_boxed(linear([0.0; 2]), NoPenalty, dense(&rows), outer, &[0.0; 2])
            .unwrap();
        assert!(report.is_converged() && report.objective / least - 1.0 < 1e-8, "{report:?}");
        assert!(report.oracle_calls < 500, "{report:?}");
    }
}

/// By symmetry, two sources and two sinks split their mass in the ratio of the Gibbs weights.
#[test]
fn a_far_start_does_not_leave_the_rounds_too_soft() {
    let rows = [[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]];
    let rows = rows.map(|row| row.map(f64::from).to_vec());
    for far in [0.0, 1e3, 1e6, 1e12] {
        let cost = boxed_fn(|x, gradient| {
            gradient.copy_from_slice(&[5.0, 5.1, 5.1, 5.0]);
            dot(x, gradient)
        });
        let (entropy, ones) = (NegativeEntropy::new(0.05).unwrap(), Bounds::uniform(1.0, 1.0, 4));
        let method = AugmentedLagrangian::new();
        let report =
            method.solve_boxed(cost, entropy, dense(&rows), ones.unwrap(), &[far; 4]).unwrap();
        let error = report.x[0] - 1.0 / (1.0 + (-2f64).exp());
        assert!(report.is_converged() && error.abs() < 1e-7, "{far} {report:?}");
    }
}

#[test]
fn the_weight_of_the_penalty_does_not_change_the_work() {
    let calls = [1.0, 1e-6, 1e6].map(|weight| {
        let (l1, rows) = (L1::new(weight).unwrap(), [vec![1.0, 2.0]]);
        let method = AugmentedLagrangian::new();
        let report =
            method.solve_boxed(linear([0.0; 2]), l1, dense(&rows), equal(2.0), &[0.0; 2]).unwrap();
        assert!(report.is_converged() && (report.x[1] - 1.0).abs() < 1e-8, "{report:?}");
        report.oracle_calls
    });
    assert!(calls.iter().all(|&count| count <= 2 * calls[0]), "{calls:?}");
}

#[test]
fn a_round_that_runs_off_is_not_taken_for_an_unbounded_problem() {
    // The largest box with x₀ + 2x₁ + 2x₂ ≤ 72 is 24 × 12 × 12.
    for start in [[10.0; 3], [1.0; 3], [20.0, 5.0, 1.0]] {
        let volume = boxed_fn(|x, gradient| {
            gradient.copy_from_slice(&[-x[1] * x[2], -x[0] * x[2], -x[0] * x[1]]);
            -x[0] * x[1] * x[2]
        });
        let (rows, limit) = ([vec![1.0, 2.0, 2.0]], Bounds::uniform(0.0, 72.0, 1).unwrap());
        let report = AugmentedLagrangian::new().solve_boxed(
            volume,
            NonNegative,
            dense(&rows),
            limit,
            &start,
        );
        let report = report.unwrap();
        assert!(report.is_converged() && (report.objective + 3456.0).abs() < 1e-4, "{report:?}");
    }
    let rows = [vec![1.0, -1.0], vec![-1.0, 1.0]];
    let limits = Bounds::uniform(f64::NEG_INFINITY, -1.0, 2).unwrap();
    let method = AugmentedLagrangian::new();
    let report =
        method.solve_boxed(linear([-1.0; 2]), NonNegative, dense(&rows), limits, &[0.0; 2]);
    assert_eq!(report.unwrap().status, Status::Infeasible);
}

/// The first of these has a valley that stiff rounds hide.
#[test]
fn columns_in_wild_units_never_converge_falsely() {
    for seed in 128..140 {
        let problem = Constrained::with_column_units(seed, 4.0);
        let report = solve_with(&problem, Stopping::new().max_iterations(10_000), usize::MAX);
        let least = problem.objective(&problem.optimum);
        let error = (report.objective - least).abs() / least.abs().max(1.0);
        assert!(!report.is_converged() || error < 1e-6, "{seed} {report:?}");
    }
}

#[test]
fn budgets_hold_for_all_rounds_together() {
    let (problem, stopping) = (Constrained::new(2), Stopping::new());
    let report = solve_with(&problem, stopping.max_iterations(40), usize::MAX);
    assert_eq!((report.status, report.iterations), (Status::IterationLimit, 40));
    let report = solve_with(&problem, stopping.max_oracle_calls(40), usize::MAX);
    assert!(report.status == Status::OracleCallLimit && report.oracle_calls < 60);
    let report = solve_with(&problem, stopping.time_limit(Duration::ZERO), usize::MAX);
    assert_eq!((report.status, report.iterations), (Status::TimeLimit, 0));
    for last in 0..40 {
        let report = solve_with(&problem, stopping, last);
        assert_eq!((report.status, report.iterations), (Status::Interrupted, last));
    }
    assert_eq!(solve_with(&problem, stopping.tolerance(0.0), usize::MAX).status, Status::Stalled);
}

#[test]
fn bad_input_is_refused_by_name() {
    fn message(stopping: Stopping, map: impl LinearMap, outer: impl Prox, start: &[f64]) -> String {
        let method = AugmentedLagrangian::new().stopping(stopping);
        method.solve_boxed(linear([1.0; 2]), NoPenalty, map, outer, start).unwrap_err().to_string()
    }
    let scaled = |a: f64, b: f64| {
        map_from_fns((1, 2), move |x, out| out[0] = a * x[0], move |y, out| out[0] = b * y[0])
    };
    let (plain, start) = (Stopping::new(), &[0.0; 2]);
    let cases = [
        (message(plain, sum(), equal(1.0), &[0.0]), "starting point has length 1"),
        (message(plain, sum(), equal(1.0), &[0.0, f64::NAN]), "entry 1 of the starting point"),
        (message(plain, sum(), Bounds::uniform(0.0, 1.0, 2).unwrap(), start), "penalty on Kx"),
        (message(plain.gap(1e-6), sum(), equal(1.0), start), "no gap is proven"),
        (message(plain, scaled(1.0, -1.0), equal(1.0), start), "its transpose"),
        (message(plain, scaled(1.0, f64::NAN), equal(1.0), start), "its transpose"),
        (message(plain, scaled(f64::NAN, 1.0), equal(1.0), start), "product with the map"),
        (
            message(plain, map_from_fns((0, 2), |_, _| {}, |_, _| {}), NoPenalty, start),
            "map is empty",
        ),
        (message(plain, sum(), from_fns(|_| f64::NAN, |_, _, _| {}), start), "the penalty is not"),
    ];
    for (message, expected) in cases {
        assert!(message.contains(expected), "{message}");
    }
    let failing = boxed_try_fn(|_, _| Err(7));
    let result =
        AugmentedLagrangian::new().solve_boxed(failing, NoPenalty, sum(), equal(1.0), start);
    assert_eq!(result, Err(Error::Oracle(7)));
}
