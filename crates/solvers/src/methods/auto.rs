//! The default method: fast steps under the estimate function's guard.

use std::mem::swap;

use estimate_core::{Evaluation, Identity, Metric, Oracle, Prox, Weights, vector};

use super::composite_step::CompositeStepper;
use super::guard::Guard;
use super::line_search::LineSearch;
use super::{FastStep, Iterate, Method, QuasiNewton};
use crate::probe::{Probe, Secant};
use crate::problem::{Problem, ROUND_OFF};
use crate::{Error, Guarantee, Progress, Report, Run, Stopping};

/// The most oracle calls of one fast step.
const MOST_TRIALS: usize = 10;
/// The share of the predicted decrease that a fast step must achieve.
const SUFFICIENT_DECREASE: f64 = 1e-4;

/// The default method, for `f + Ψ`. It needs no constants.
///
/// It takes fast steps, by default those of [`QuasiNewton`], and adds the lower bound from each to
/// an estimate function. Whenever the guarantee `A` falls behind that of an accelerated method at
/// half the pace, it takes an accelerated step instead. So after `k > 32` iterations
/// `F(x) − F* ≤ 8L·|x₀ − x*|²/(k − 30)²`, however bad the fast steps are, and with strong
/// convexity the rate is linear. Here `L` is the largest curvature that the run has met.
///
/// ```
/// use solvers::{Auto, Stopping, penalties::NonNegative, try_from_fn};
///
/// let f = try_from_fn(|x, gradient| {
///     gradient[0] = x[0] + 1.0;
///     Ok::<_, std::io::Error>((x[0] + 1.0).powi(2) / 2.0)
/// });
/// let stopping = Stopping::new().tolerance(0.0).gap(1e-12);
/// let report = Auto::new().strong_convexity(1.0).stopping(stopping).solve(f, NonNegative, &[2.0])?;
/// assert!(report.is_converged() && report.x == [0.0]);
/// # Ok::<(), solvers::Error<std::io::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[must_use]
pub struct Auto<B = Identity, S = QuasiNewton> {
    strong_convexity: f64,
    metric: B,
    fast_step: S,
    stopping: Stopping,
}

impl Default for Auto {
    fn default() -> Self {
        let (fast_step, stopping) = (QuasiNewton::default(), Stopping::new());
        Self { strong_convexity: 0.0, metric: Identity, fast_step, stopping }
    }
}

impl Auto {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }
}

impl<B: Metric, S> Auto<B, S> {
    /// The strong convexity `μ_f` of the smooth part, which buys a certificate and a linear worst
    /// case. The penalty states its own. The default is 0.
    pub fn strong_convexity(self, strong_convexity: f64) -> Self {
        Self { strong_convexity, ..self }
    }

    /// The metric, which the strong convexity and the prox refer to.
    pub fn metric<M: Metric>(self, metric: M) -> Auto<M, S> {
        let Self { strong_convexity, fast_step, stopping, .. } = self;
        Auto { strong_convexity, metric, fast_step, stopping }
    }

    /// The source of fast steps.
    pub fn fast_step<T>(self, fast_step: T) -> Auto<B, T> {
        let Self { strong_convexity, metric, stopping, .. } = self;
        Auto { strong_convexity, metric, fast_step, stopping }
    }

    /// The tests and budgets.
    pub fn stopping(self, stopping: Stopping) -> Self {
        Self { stopping, ..self }
    }

    /// Minimises the oracle's function plus the penalty, which may be
    /// [`NoPenalty`](crate::NoPenalty).
    pub fn solve<O: Oracle, P: Prox<B>>(
        self,
        oracle: O,
        penalty: P,
        start: &[f64],
    ) -> Result<Report, Error<O::Error>>
    where
        S: FastStep<O, P, B> + Send,
    {
        self.start(oracle, penalty, start)?.solve()
    }

    /// Checks the settings and calls the oracle at the starting point, which is first moved into
    /// the constraint.
    pub fn start<'a, O: Oracle, P: Prox<B>>(
        mut self,
        oracle: O,
        penalty: P,
        start: &[f64],
    ) -> Result<Run<'a, O, P, B>, Error<O::Error>>
    where
        S: FastStep<O, P, B> + Send + 'a,
    {
        self.stopping.validate()?;
        let mut problem = Problem::new(oracle, penalty, self.metric, self.strong_convexity, start)?;
        let probe = Probe::at_start(&mut problem, start, None)?;
        let convexities = [problem.smooth_convexity, problem.convexity()];
        let search = LineSearch::new((probe.lipschitz, false), 0.0, [2.0, 0.9], convexities);
        let weights = Weights::new(0.0, 1.0)?;
        self.fast_step.prepare(start.len());
        let state = AutoState {
            fast_step: self.fast_step,
            guard: Guard::new(&probe.x, weights),
            stepper: CompositeStepper::new(&probe, weights, search, 0.0, None),
            guarantee: Guarantee::new(weights),
            has_moved_fast: false,
            best: probe.clone(),
            trial: probe.x.clone(),
            trial_gradient: probe.x.clone(),
            scratch: [probe.x.clone(), probe.x.clone()],
        };
        Ok(Run::new(problem, state, probe, self.stopping))
    }
}

struct AutoState<S> {
    fast_step: S,
    guard: Guard,
    guarantee: Guarantee,
    stepper: CompositeStepper,
    has_moved_fast: bool,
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
        super::progress(points, best.objective, best.lipschitz, guarantee)
    }

    fn probe(&self) -> Option<&Probe> {
        Some(&self.best)
    }
}

impl<S> AutoState<S> {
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
