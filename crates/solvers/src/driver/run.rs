//! A method at work on a problem.

use std::fmt;
use std::ops::ControlFlow;
use std::time::Instant;

use estimate_core::{Identity, InputError, Metric, NoPenalty, Oracle, Prox, vector};

use super::monitor::{Monitor, Verdict};
use super::{Certifier, Observer, Progress, Report, Status, Stopping};
use crate::Error;
use crate::methods::Method;
use crate::probe::Probe;
use crate::problem::Problem;

/// A method at work on a problem; made by the `start` of a method's settings. Solve it, observe
/// it, or step it by hand. A run that has stopped can go on.
///
/// ```
/// use solvers::{Eacgm, NoPenalty, Status, Stopping, from_fn};
///
/// let f = from_fn(|x, gradient| {
///     gradient[0] = x[0].sinh();
///     x[0].cosh()
/// });
/// let mut run = Eacgm::new().start(f, NoPenalty, &[3.0])?;
/// run.step()?;
/// assert!(run.progress().guarantee.weight() > 0.0);
///
/// run.set_stopping(Stopping::new().max_iterations(2))?;
/// assert_eq!(run.solve()?.status, Status::IterationLimit);
/// run.set_stopping(Stopping::new())?;
/// assert!(run.solve()?.is_converged());
/// # Ok::<(), solvers::Error>(())
/// ```
pub struct Run<'a, O, P = NoPenalty, B = Identity> {
    problem: Problem<O, P, B>,
    method: Box<dyn Method<O, P, B> + Send + 'a>,
    monitor: Monitor<'a, O>,
    stopping: Stopping,
    /// For methods that do not call the oracle at their iterate.
    probe: Probe,
    probed_at: Option<usize>,
    iteration: usize,
}

impl<O, P, B> fmt::Debug for Run<'_, O, P, B> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Run");
        fields.field("iteration", &self.iteration).field("stopping", &self.stopping);
        fields.finish_non_exhaustive()
    }
}

impl<'a, O: Oracle, P: Prox<B>, B: Metric> Run<'a, O, P, B> {
    pub(crate) fn new(
        problem: Problem<O, P, B>,
        method: impl Method<O, P, B> + Send + 'a,
        start: Probe,
        stopping: Stopping,
    ) -> Self {
        let monitor = Monitor::new(&start, method.given_lipschitz(), &problem.metric);
        let method = Box::new(method);
        Self { problem, method, monitor, stopping, probe: start, probed_at: Some(0), iteration: 0 }
    }

    /// Replaces the tests and budgets.
    pub fn set_stopping(&mut self, stopping: Stopping) -> Result<(), InputError> {
        stopping.validate()?;
        self.stopping = stopping;
        Ok(())
    }

    /// Adds a source of proven gaps, for the gap tests and the report.
    pub fn set_certifier(&mut self, certifier: impl Certifier<O> + Send + 'a) {
        self.monitor.certifier = Some(Box::new(certifier));
        self.monitor.best.is_provisional = true;
    }

    /// The oracle.
    pub fn oracle(&self) -> &O {
        &self.problem.oracle
    }

    /// Takes one iteration. It does not allocate, test for convergence or check the constants.
    pub fn step(&mut self) -> Result<(), Error<O::Error>> {
        self.method.step(&mut self.problem, self.iteration + 1)?;
        self.iteration += 1;
        Ok(())
    }

    /// The state after the last iteration.
    pub fn progress(&self) -> Progress<'_> {
        let mut progress = self.method.progress();
        (progress.iteration, progress.oracle_calls) = (self.iteration, self.problem.calls);
        progress.gap = self.monitor.best.certificate.gap;
        progress.guarantee.is_proven &= self.monitor.seems_convex();
        progress
    }

    /// Iterates until a test passes, progress ends or a budget runs out.
    pub fn solve(&mut self) -> Result<Report, Error<O::Error>> {
        self.solve_with(&mut |_: &Progress<'_>| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), showing each iteration to an observer.
    pub fn solve_with(
        &mut self,
        observer: &mut (impl Observer + ?Sized),
    ) -> Result<Report, Error<O::Error>> {
        let budget = Budget::starting_at(self);
        let mut next_examination = self.iteration;
        loop {
            let spent = budget.exhausted(self);
            let is_due = self.iteration >= next_examination || self.method.probe().is_some();
            let mut verdict = if is_due || spent.is_some() { self.examine()? } else { None };
            if is_due {
                // Each examination costs an oracle call; this spacing keeps their share near 5%.
                next_examination = self.iteration + 4 + self.iteration / 16;
            }
            let is_interrupted = observer.observe(&self.progress()).is_break();
            if is_interrupted && verdict.is_none() {
                verdict = self.examine()?;
            }
            match (verdict, spent.or(is_interrupted.then_some(Status::Interrupted))) {
                (Some(Verdict::Converged(criterion)), _) => {
                    return Ok(Report {
                        criterion: Some(criterion),
                        ..self.report(Status::Converged)?
                    });
                }
                (Some(Verdict::Stalled), _) => return self.report(Status::Stalled),
                (None, Some(status)) => return self.report(status),
                (None, None) => self.step()?,
            }
        }
    }

    fn examine(&mut self) -> Result<Option<Verdict>, Error<O::Error>> {
        if self.method.probe().is_none() && self.probed_at != Some(self.iteration) {
            let Progress { x, lipschitz, .. } = self.method.progress();
            self.probed_at = None;
            self.probe.visit(&mut self.problem, x, lipschitz)?;
            self.probed_at = Some(self.iteration);
        }
        let probe = self.method.probe().unwrap_or(&self.probe);
        self.monitor.examine(probe, &mut self.problem, &self.stopping, self.iteration)
    }

    fn report(&mut self, status: Status) -> Result<Report, Error<O::Error>> {
        let best = &self.monitor.best;
        if best.is_provisional {
            if self.method.probe().is_none_or(|probe| probe.x != best.x) {
                self.probed_at = None;
                self.probe.visit(&mut self.problem, &best.x, best.lipschitz)?;
            }
            let probe = self.method.probe().filter(|probe| probe.x == best.x);
            self.monitor.conclude(probe.unwrap_or(&self.probe), &mut self.problem);
        }
        let [offset, scratch] = &mut self.monitor.scratch;
        vector::difference(offset, self.method.progress().v, &self.monitor.best.x);
        let apart = self.problem.metric.norm_squared(offset, scratch).sqrt();

        let (best, progress) = (&self.monitor.best, self.progress());
        Ok(Report {
            status,
            criterion: None,
            x: best.x.clone(),
            objective: best.objective,
            gap: best.certificate.gap,
            distance: best.certificate.distance,
            residual: best.residual,
            v: progress.v.to_vec(),
            v_distance: best.certificate.distance.map(|distance| distance + apart),
            guarantee: progress.guarantee,
            lipschitz: progress.lipschitz,
            iterations: progress.iteration,
            oracle_calls: progress.oracle_calls,
        })
    }
}

/// Where a solve began.
struct Budget {
    iteration: usize,
    calls: usize,
    /// Read only under a time limit, since some targets have no clock.
    clock: Option<Instant>,
}

impl Budget {
    fn starting_at<O, P, B>(run: &Run<'_, O, P, B>) -> Self {
        let clock = run.stopping.time_limit.map(|_| Instant::now());
        let calls = if run.iteration == 0 { 0 } else { run.problem.calls };
        Self { iteration: run.iteration, calls, clock }
    }

    fn exhausted<O, P, B>(&self, run: &Run<'_, O, P, B>) -> Option<Status> {
        let Stopping { max_iterations, max_oracle_calls, time_limit, .. } = run.stopping;
        if run.iteration - self.iteration >= max_iterations {
            Some(Status::IterationLimit)
        } else if max_oracle_calls.is_some_and(|most| run.problem.calls - self.calls >= most) {
            Some(Status::OracleCallLimit)
        } else {
            let is_late = self.clock.zip(time_limit).is_some_and(|(t, most)| t.elapsed() >= most);
            is_late.then_some(Status::TimeLimit)
        }
    }
}
