//! Following one run step by step, against the known optimum.

use std::convert::Infallible;

use anyhow::{Result, ensure};
use estimate_core::{EstimateFunction, Quadratic, vector};
use problems::synthetic::{Kind, Synthetic};
use solvers::{Identity, Oracle, Penalty, Progress, Prox, Run};

use crate::measure::timed;

/// The relative error that every run is taken to.
const FINAL_ERROR: f64 = 1e-10;
const MOST_ITERATIONS: usize = 20_000;

/// The paper's relative error.
pub(super) fn threshold(kind: Kind) -> f64 {
    if kind == Kind::Enlr { 1e-4 } else { 1e-5 }
}

pub(super) fn distance_squared(a: &[f64], b: &[f64]) -> f64 {
    vector::sum([a, b], |[a, b]| (a - b) * (a - b))
}

#[derive(Default)]
pub(super) struct Trace {
    pub(super) method: &'static str,
    /// `|v − x*|²` at each iteration, and its proven bound `2D/γ`.
    pub(super) errors: Vec<f64>,
    pub(super) bounds: Vec<f64>,
    /// The rest goes up to the paper's threshold only.
    pub(super) gap_increases: Vec<f64>,
    pub(super) iterations: usize,
    pub(super) oracle_calls: usize,
    pub(super) seconds: f64,
}

pub(super) struct Tracer<'a> {
    problem: &'a Synthetic,
    optimum: Vec<f64>,
    least: f64,
}

impl<'a> Tracer<'a> {
    pub(super) fn new(problem: &'a Synthetic, optimum: Vec<f64>) -> Result<Self> {
        let value = problem.oracle()?.evaluate(&optimum, &mut optimum.clone())?;
        Ok(Self { problem, least: value + problem.penalty()?.value(&optimum), optimum })
    }

    /// `own_curvature` is that of the estimate function's term around the iterate.
    pub(super) fn trace<O: Oracle<Error = Infallible>, P: Prox>(
        &self,
        method: &'static str,
        mut run: Run<'_, O, P>,
        own_curvature: f64,
    ) -> Result<Trace> {
        eprint!(" {method}");
        let error = |point: &[f64]| distance_squared(point, &self.optimum);
        let (radius_squared, first) = (error(self.problem.start()), run.progress());
        let excess = first.objective - self.least - own_curvature / 2.0 * error(first.x);
        let initial =
            first.guarantee.weight() * excess + first.guarantee.curvature() / 2.0 * error(first.v);
        let mut gap =
            (self.problem.l1() > 0.0).then(|| Gap::new(&first, self.problem.l2(), own_curvature));

        let (mut trace, mut is_counting) = (Trace { method, ..Trace::default() }, true);
        loop {
            let at = run.progress();
            trace.errors.push(error(at.v));
            trace
                .bounds
                .extend(at.guarantee.is_proven().then(|| 2.0 * initial / at.guarantee.curvature()));
            let relative = (error(at.v) / radius_squared).sqrt();
            if is_counting {
                (trace.iterations, trace.oracle_calls) = (at.iteration, at.oracle_calls);
                trace.gap_increases.extend(gap.as_mut().map(|gap| gap.increase(&at, self.least)));
                is_counting = relative >= threshold(self.problem.kind());
            }
            if relative < FINAL_ERROR {
                return Ok(trace);
            }
            ensure!(
                at.iteration < MOST_ITERATIONS,
                "{method} stopped at a relative error of {relative:e}"
            );
            let (result, seconds) = timed(|| run.step());
            result?;
            trace.seconds += if is_counting { seconds } else { 0.0 };
        }
    }
}

/// EACGM's estimate function, rebuilt from its iterates.
struct Gap {
    estimate: EstimateFunction,
    convexity: f64,
    own_curvature: f64,
    last_x: Vec<f64>,
    last_weight: f64,
    last_gap: f64,
}

impl Gap {
    fn new(first: &Progress<'_>, convexity: f64, own_curvature: f64) -> Self {
        let estimate = EstimateFunction::new(0.0, first.guarantee.curvature(), first.v);
        Self {
            estimate,
            convexity,
            own_curvature,
            last_x: first.x.to_vec(),
            last_weight: 0.0,
            last_gap: 0.0,
        }
    }

    /// Values are taken relative to the optimum, to keep their digits.
    fn increase(&mut self, at: &Progress<'_>, least: f64) -> f64 {
        let (weight, excess, factor) =
            (at.guarantee.weight(), at.objective - least, at.lipschitz + self.convexity);
        let mapping: Vec<f64> = at.y.iter().zip(at.x).map(|(y, x)| factor * (y - x)).collect();
        let zeros = vec![0.0; mapping.len()];
        let own_term =
            |centre| Quadratic { centre, value: 0.0, slope: &zeros, curvature: self.own_curvature };
        let bound = Quadratic::composite(at.y, at.x, excess, &mapping, self.convexity);
        self.estimate.add(weight - self.last_weight, &bound, &Identity);
        self.estimate.add(weight, &own_term(at.x), &Identity);
        self.estimate.add(-self.last_weight, &own_term(&self.last_x), &Identity);
        let gap = self.estimate.gap(weight, excess);
        self.last_x.copy_from_slice(at.x);
        self.last_weight = weight;
        gap - std::mem::replace(&mut self.last_gap, gap)
    }
}
