//! General-purpose rivals, run on our oracles.

use std::cell::RefCell;

use anyhow::{Result, anyhow};
use argmin::core::{CostFunction, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use estimate_core::vector;
use optimization_engine::constraints::Rectangle;
use optimization_engine::panoc::{PANOCCache, PANOCOptimizer};
use optimization_engine::{Problem, SolverError};
use solvers::{Identity, Oracle, Prox};

const MEMORY: usize = 10;

/// These libraries ask for value and gradient apart. Both at one point cost one oracle call.
struct Cached<O>(RefCell<(O, Vec<f64>, f64, Vec<f64>)>);

impl<O: Oracle> Cached<O> {
    fn new(oracle: O, dimension: usize) -> Self {
        Self(RefCell::new((oracle, vec![f64::NAN; dimension], 0.0, vec![0.0; dimension])))
    }

    fn at<T>(&self, x: &[f64], take: impl FnOnce(f64, &[f64]) -> T) -> Option<T> {
        let (oracle, point, value, gradient) = &mut *self.0.borrow_mut();
        if point != x {
            *value = oracle.evaluate(x, gradient).ok()?;
            point.copy_from_slice(x);
        }
        Some(take(*value, gradient))
    }
}

impl<O: Oracle> CostFunction for Cached<O> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64> {
        self.at(x, |value, _| value).ok_or_else(|| anyhow!("the oracle stopped"))
    }
}

impl<O: Oracle> Gradient for Cached<O> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>> {
        self.at(x, |_, gradient| gradient.to_vec()).ok_or_else(|| anyhow!("the oracle stopped"))
    }
}

/// argmin's L-BFGS, to a tolerance on the gradient's norm.
pub(super) fn lbfgs(
    oracle: impl Oracle,
    start: &[f64],
    tolerance: f64,
    iterations: usize,
) -> Option<Vec<f64>> {
    let solver = LBFGS::new(MoreThuenteLineSearch::new(), MEMORY);
    let solver = solver.with_tolerance_grad(tolerance).ok()?.with_tolerance_cost(0.0).ok()?;
    let executor = Executor::new(Cached::new(oracle, start.len()), solver).ctrlc(false);
    let result =
        executor.configure(|state| state.param(start.to_vec()).max_iters(iterations as u64)).run();
    result.ok()?.state.best_param
}

/// Optimization Engine's PANOC, above lower bounds.
pub(super) fn panoc(
    oracle: impl Oracle,
    start: &[f64],
    lower: &[f64],
    tolerance: f64,
    iterations: usize,
) -> Option<Vec<f64>> {
    let cached = Cached::new(oracle, start.len());
    let stopped = || SolverError::Cost("the oracle stopped");
    let gradient = |x: &[f64], out: &mut [f64]| {
        cached.at(x, |_, g| out.copy_from_slice(g)).ok_or_else(stopped)
    };
    let cost = |x: &[f64], out: &mut f64| cached.at(x, |value, _| *out = value).ok_or_else(stopped);
    let (bounds, mut x) = (Rectangle::new(Some(lower), None), start.to_vec());
    let mut cache = PANOCCache::new(start.len(), tolerance, MEMORY);
    let mut solver = PANOCOptimizer::new(Problem::new(&bounds, gradient, cost), &mut cache)
        .with_max_iter(iterations);
    solver.solve(&mut x).ok().map(|_| x)
}

/// FISTA with backtracking and gradient restarts, until `is_done(x, f(x))`. Its estimate starts
/// low and only rises. Returns the trials, each one gradient and one value.
pub(super) fn fista(
    mut oracle: impl Oracle,
    penalty: &impl Prox,
    start: &[f64],
    mut is_done: impl FnMut(&[f64], f64) -> bool,
    most_trials: usize,
) -> Option<usize> {
    let [mut x, mut y, mut next, mut gradient, mut scratch] = [(); 5].map(|()| start.to_vec());
    let (mut lipschitz, mut theta, mut trials): (f64, f64, usize) = (1.0, 1.0, 0);
    while trials < most_trials {
        let at_y = oracle.evaluate(&y, &mut gradient).ok()?;
        let value = loop {
            trials += 1;
            vector::assign(&mut scratch, [&y, &gradient], |[y, g]| y - g / lipschitz);
            penalty.prox(&scratch, lipschitz.recip(), &Identity, &mut next);
            let value = oracle.evaluate(&next, &mut scratch).ok()?;
            let model = vector::sum([&next, &y, &gradient], |[x, y, g]| {
                (g + lipschitz / 2.0 * (x - y)) * (x - y)
            });
            if value <= at_y + model + 4.0 * f64::EPSILON * at_y.abs() || trials >= most_trials {
                break value;
            }
            lipschitz *= 2.0;
        };
        if is_done(&next, value) {
            return Some(trials);
        }
        if vector::sum([&y, &next, &x], |[y, next, x]| (y - next) * (next - x)) > 0.0 {
            theta = 1.0;
        }
        let next_theta = f64::midpoint(1.0, (1.0 + 4.0 * theta * theta).sqrt());
        vector::assign(&mut y, [&next, &x], |[next, x]| {
            next + (theta - 1.0) / next_theta * (next - x)
        });
        x.copy_from_slice(&next);
        theta = next_theta;
    }
    None
}
