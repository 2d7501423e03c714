//! An iteration of the default method.

use std::mem::swap;

use estimate_core::{Evaluation, InputError, Metric, Oracle, Prox, Weights, vector};

use super::guard::Guard;
use crate::methods::composite_step::CompositeStepper;
use crate::methods::line_search::LineSearch;
use crate::methods::{FastStep, Iterate, Method, progress};
use crate::probe::{Probe, Secant};
use crate::problem::{Problem, ROUND_OFF};
use crate::{Error, Guarantee, Progress};

/// The most oracle calls of one fast step.
const MOST_TRIALS: usize = 10;
/// The share of the predicted decrease that a fast step must achieve.
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// The factor by which an estimate of the curvature must be wrong to be replaced.
const FAR_OFF: f64 = 1e3;

pub(super) struct AutoState<S> {
    fast_step: S,
    guard: Guard,
    guarantee: Guarantee,
    stepper: CompositeStepper,
    has_moved_fast: bool,
    /// The curvature at the last check.
    checked_lipschitz: f64,
    start_size: f64,
    best: Probe,
    trial: Vec<f64>,
    trial_gradient: Vec<f64>,
    scratch: [Vec<f64>; 2],
}

/// How `F` changes from the best point to the trial point.
struct Change {
    /// `f` at the trial point.
    value: f64,
    /// The change, from the values or, where round-off drowns them, from the gradients.
    actual: f64,
    /// The change with `f` replaced by its tangent.
    predicted: f64,
    rounding: f64,
}

impl<O: Oracle, P: Prox<B>, B: Metric, S: FastStep<O, P, B>> Method<O, P, B> for AutoState<S> {
    fn step(
        &mut self,
        problem: &mut Problem<O, P, B>,
        iteration: usize,
    ) -> Result<(), Error<O::Error>> {
        if self.check_curvature(problem)? {
            self.fast_step.reject();
        }
        let is_ahead = self.guard.is_ahead(problem.convexity(), problem.penalty_convexity);
        if is_ahead && self.propose(problem) {
            if let Some((change, is_whole)) = self.backtrack(problem)? {
                self.has_moved_fast = true;
                // A whole step that meets no curvature calls for a longer one.
                let if_flat = self.best.lipschitz / if is_whole { 4.0 } else { 1.0 };
                return self.accept(&change, if_flat, problem);
            }
            self.fast_step.reject();
        }
        self.accelerate(problem, iteration)
    }

    fn progress(&self) -> Progress<'_> {
        let (best, guarantee) =
            (&self.best, Guarantee { weights: self.guard.weights(), ..self.guarantee });
        let points = [&best.x, self.guard.minimizer(), &best.x];
        progress(points, best.objective, best.lipschitz, guarantee)
    }

    fn probe(&self) -> Option<&Probe> {
        Some(&self.best)
    }
}

impl<S> AutoState<S> {
    pub(super) fn new<O: Oracle, P: Prox<B>, B: Metric>(
        mut fast_step: S,
        probe: &Probe,
        problem: &Problem<O, P, B>,
    ) -> Result<Self, InputError>
    where
        S: FastStep<O, P, B>,
    {
        let convexities = [problem.smooth_convexity, problem.convexity()];
        let search = LineSearch::new((probe.lipschitz, false), 0.0, [2.0, 0.9], convexities);
        let weights = Weights::new(0.0, 1.0)?;
        fast_step.prepare(probe.x.len());
        Ok(Self {
            fast_step,
            guard: Guard::new(&probe.x, weights),
            stepper: CompositeStepper::new(probe, weights, search, 0.0, None),
            guarantee: Guarantee::new(weights),
            has_moved_fast: false,
            checked_lipschitz: 0.0,
            start_size: probe.size,
            best: probe.clone(),
            trial: probe.x.clone(),
            trial_gradient: probe.x.clone(),
            scratch: [probe.x.clone(), probe.x.clone()],
        })
    }

    /// A step down a steep wall can leave an estimate of the curvature so large that no step moves
    /// `x` again. That looks like convergence to round-off, so this measures the curvature afresh.
    /// Returns whether the estimate was far off.
    fn check_curvature<O: Oracle, P: Prox<B>, B: Metric>(
        &mut self,
        problem: &mut Problem<O, P, B>,
    ) -> Result<bool, Error<O::Error>> {
        let best = &mut self.best;
        let is_stuck = best.residual <= FAR_OFF * best.noise.gradient;
        let step = 1e-8 * best.size.max(self.start_size) / best.residual;
        if !(is_stuck && best.lipschitz > FAR_OFF * self.checked_lipschitz && step.is_normal()) {
            return Ok(false);
        }
        self.checked_lipschitz = best.lipschitz;
        vector::assign(&mut self.trial, [&best.x, &best.direction], move |[x, d]| x - step * d);
        let Some(value) = problem.try_evaluate(&self.trial, None, &mut self.trial_gradient)? else {
            return Ok(false);
        };
        let to = Evaluation { point: &self.trial, value, gradient: &self.trial_gradient };
        let secant = Secant::between(best.evaluation(), to, &problem.metric, &mut self.scratch);
        let measured =
            (secant.change_squared / secant.length_squared).sqrt().max(step.recip()).max(1e-150);
        let is_far_off = FAR_OFF * measured < best.lipschitz;
        if is_far_off {
            (self.checked_lipschitz, self.has_moved_fast) = (measured, true);
            best.linearize(problem, measured)?;
        }
        Ok(is_far_off)
    }

    fn propose<O, P, B>(&mut self, problem: &mut Problem<O, P, B>) -> bool
    where
        S: FastStep<O, P, B>,
    {
        let at = Iterate {
            oracle: &mut problem.oracle,
            penalty: &problem.penalty,
            metric: &problem.metric,
            x: &self.best.x,
            objective: self.best.objective,
            gradient: &self.best.gradient,
            lipschitz: self.best.lipschitz,
            stepped: &self.best.stepped,
            mapping: &self.best.slope,
        };
        self.fast_step.propose(at, &mut self.trial)
    }

    /// Pulls the trial point toward the best one until it lowers the objective enough. Also
    /// returns whether the first trial did.
    fn backtrack<O: Oracle, P: Prox<B>, B: Metric>(
        &mut self,
        problem: &mut Problem<O, P, B>,
    ) -> Result<Option<(Change, bool)>, Error<O::Error>> {
        for trial in 0..MOST_TRIALS {
            let tangent = self.tangent(problem);
            if !(tangent.predicted < tangent.rounding && tangent.predicted.is_finite()) {
                break;
            }
            self.guard.tick();
            let share = match problem.try_evaluate(&self.trial, None, &mut self.trial_gradient)? {
                Some(value) => {
                    let change = self.measure(tangent, value, problem);
                    if change.actual <= SUFFICIENT_DECREASE * change.predicted + change.rounding {
                        return Ok(Some((change, trial == 0)));
                    }
                    // The minimum of the parabola with this slope and end value.
                    change.predicted / (2.0 * (change.predicted - change.actual))
                }
                None => 0.0,
            };
            // Each failure allows a deeper cut, to undo a guess of the wrong order of magnitude.
            let share = share.max(0.1f64.powi(trial as i32 + 1)).min(0.5);
            vector::update(&mut self.trial, [&self.best.x], move |far, [x]| x + share * (far - x));
        }
        Ok(None)
    }

    fn tangent<O: Oracle, P: Prox<B>, B: Metric>(&self, problem: &Problem<O, P, B>) -> Tangent {
        let (penalty_change, rounding) =
            problem.penalty_change(self.best.evaluation(), &self.trial);
        let slope = self.slope_along_step(&self.best.gradient);
        Tangent { slope, penalty_change, predicted: slope + penalty_change, rounding }
    }

    fn slope_along_step(&self, gradient: &[f64]) -> f64 {
        vector::sum([gradient, &self.trial, &self.best.x], |[g, to, from]| g * (to - from))
    }

    fn measure<O: Oracle, P: Prox<B>, B: Metric>(
        &self,
        tangent: Tangent,
        value: f64,
        problem: &mut Problem<O, P, B>,
    ) -> Change {
        let slopes = [tangent.slope, self.slope_along_step(&self.trial_gradient)];
        let noise = self.best.noise.value + problem.observe_noise([self.best.value, value], slopes);
        let by_values = value - self.best.value + tangent.penalty_change;
        let by_slopes = f64::midpoint(slopes[0], slopes[1]) + tangent.penalty_change;
        let actual = if by_values.abs() > 2.0 * noise { by_values } else { by_slopes };
        Change { value, actual, predicted: tangent.predicted, rounding: tangent.rounding }
    }

    /// Makes the trial point the best one, and adds its bound to the guard. `if_flat` is the next
    /// estimate of the curvature if the step shows none.
    fn accept<O: Oracle, P: Prox<B>, B: Metric>(
        &mut self,
        change: &Change,
        if_flat: f64,
        problem: &Problem<O, P, B>,
    ) -> Result<(), Error<O::Error>> {
        let to =
            Evaluation { point: &self.trial, value: change.value, gradient: &self.trial_gradient };
        let secant =
            Secant::between(self.best.evaluation(), to, &problem.metric, &mut self.scratch);
        let measured = secant.change_squared / secant.product;
        let lipschitz = if secant.product > 0.0 && (1e-150..1e150).contains(&measured) {
            self.guard.meet_curvature(secant.least_lipschitz(2.0 * self.best.noise.gradient));
            // The oracle's own rounding can swallow a step as short as that of x.
            let is_tiny = secant.length_squared.sqrt() < 4.0 * ROUND_OFF * self.best.size;
            if is_tiny { measured.max(if_flat) } else { measured }
        } else {
            if_flat.max(1e-150)
        };
        swap(&mut self.best.x, &mut self.trial);
        swap(&mut self.best.gradient, &mut self.trial_gradient);
        self.best.value = change.value;
        self.best.linearize(problem, lipschitz)?;
        self.guard.credit(-change.actual);
        self.guard.absorb(&self.best, problem.convexity(), &problem.metric);
        Ok(())
    }

    /// One ACGM step from the best point, whose result becomes the best point if it is no worse.
    fn accelerate<O: Oracle, P: Prox<B>, B: Metric>(
        &mut self,
        problem: &mut Problem<O, P, B>,
        iteration: usize,
    ) -> Result<(), Error<O::Error>> {
        let stepper = &mut self.stepper;
        stepper.resume(&self.best.x, self.guard.minimizer(), self.guard.weights());
        // Fast steps since the last search have measured the curvature more recently.
        if self.has_moved_fast {
            stepper.search.set(self.guard.at_most_met(self.best.lipschitz));
        }
        self.has_moved_fast = false;
        if stepper.step(problem)? {
            self.guard.restart();
            self.guarantee.restart(stepper.weights, iteration - 1);
        }
        self.guard.tick();
        self.guard.meet_curvature(stepper.search.lipschitz);
        self.guard.follow(&stepper.v, stepper.weights);

        swap(&mut self.trial, &mut stepper.x);
        swap(&mut self.trial_gradient, &mut stepper.gradient);
        let change = self.measure(self.tangent(problem), self.stepper.value, problem);
        if change.actual <= change.rounding {
            // The step's own proof has used this decrease already.
            self.accept(&Change { actual: 0.0, ..change }, self.stepper.search.lipschitz, problem)
        } else {
            self.guard.credit(change.actual);
            Ok(())
        }
    }
}

/// The first-order change of `F` from the best point to the trial point.
#[derive(Clone, Copy)]
struct Tangent {
    slope: f64,
    penalty_change: f64,
    predicted: f64,
    rounding: f64,
}
