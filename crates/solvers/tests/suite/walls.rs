//! Steep walls and bounds neither freeze the default method nor make it crawl.

use rand::Rng;
use solvers::Report;
use solvers::penalties::{Bounds, NonNegative, Simplex};

use crate::common::*;

fn assert_quick(report: &Report, least: f64, most_calls: usize) {
    let error = (report.objective - least).abs();
    assert!(report.is_converged() && error <= 1e-9 * least.abs().max(1.0), "{least} {report:?}");
    assert!(report.oracle_calls <= most_calls, "{report:?}");
}

/// `Σ xᵢ·ln xᵢ + costs·x`. With a floor of 0 it is not finite at the bound.
fn entropy(costs: &[f64], floor: f64) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, gradient| {
        let term = |((x, cost), slope): ((&f64, &f64), &mut f64)| {
            let log = if floor > 0.0 { x.max(floor).ln() } else { x.ln() };
            *slope = log + 1.0 + cost;
            x * (log + cost)
        };
        x.iter().zip(costs).zip(gradient).map(term).sum()
    }
}

fn partition(costs: &[f64]) -> f64 {
    costs.iter().map(|cost| (-cost).exp()).sum()
}

#[test]
fn a_function_that_is_steep_at_a_bound_is_solved() {
    let (costs, bounds) = ([0.0, 20.0], Bounds::uniform(1e-15, f64::INFINITY, 2).unwrap());
    let report = minimize_composite_boxed(entropy(&costs, 0.0), bounds, &[1.0; 2]).unwrap();
    assert_quick(&report, -partition(&costs) / 1f64.exp(), 33);
    assert!((report.x[0] - (-1f64).exp()).abs() < 1e-8, "{report:?}");
}

#[test]
fn entropy_is_minimised_on_the_simplex_and_the_orthant() {
    let even: Vec<f64> = (0..50).map(|i| f64::from(i) * 50.0 / 49.0).collect();
    let random = (0..40).map(|seed| {
        let rng = &mut rng(seed);
        let (len, top) = (rng.random_range(2..100), rng.random_range(1.0..80.0));
        (0..len).map(|_| top * rng.random::<f64>()).collect()
    });
    for costs in [even].into_iter().chain(random) {
        let start = vec![1.0 / costs.len() as f64; costs.len()];
        for floor in [0.0, 1e-300] {
            let report = minimize_composite_boxed(
                entropy(&costs, floor),
                Simplex::new(1.0).unwrap(),
                &start,
            );
            assert_quick(&report.unwrap(), -partition(&costs).ln(), 200);
            let report = minimize_composite_boxed(entropy(&costs, floor), NonNegative, &start);
            assert_quick(&report.unwrap(), -partition(&costs) / 1f64.exp(), 200);
        }
    }
}

#[test]
fn a_run_does_not_crawl_after_an_exponential_wall() {
    for steepness in [20.0, 50.0, 100.0, 300.0f64] {
        let f = |x: &[f64], gradient: &mut [f64]| {
            let (wall, slope) = ((steepness * (x[0] - x[1])).exp(), 0.01 * x[0] - 0.03);
            gradient
                .copy_from_slice(&[steepness * wall - 1.0 + 0.02 * slope, 1.0 - steepness * wall]);
            wall - x[0] + x[1] + slope * slope
        };
        assert_quick(
            &minimize_boxed(f, &[1.0, 0.0]).unwrap(),
            (1.0 + steepness.ln()) / steepness,
            70,
        );
    }
}

#[test]
fn a_run_does_not_crawl_down_an_exponential_wall() {
    let f = |x: &[f64], gradient: &mut [f64]| {
        gradient[0] = (x[0] - 1e3).sinh();
        (x[0] - 1e3).cosh()
    };
    assert_quick(&minimize_boxed(f, &[1200.0]).unwrap(), 1.0, 80);
}

#[test]
fn barriers_of_every_steepness_are_solved_together() {
    let costs: [f64; 10] = std::array::from_fn(|i| 10f64.powi(i as i32));
    let f = |x: &[f64], gradient: &mut [f64]| {
        (0..10).for_each(|i| gradient[i] = costs[i] - 1.0 / x[i]);
        (0..10).map(|i| costs[i] * x[i] - x[i].ln()).sum()
    };
    let least = costs.iter().map(|cost| 1.0 + cost.ln()).sum();
    assert_quick(&minimize_boxed(f, &[1.0; 10]).unwrap(), least, 500);
}
