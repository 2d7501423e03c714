//! The Optimized Gradient Method with Memory.

use bundle_qp::{Accelerated, Workspace};
use estimate_core::{
    Bundle, Evaluation, Identity, InputError, Metric, NoPenalty, Oracle, SimplexSolver, check,
};

use super::Method;
use super::ogm::OgmState;
use crate::problem::Problem;
use crate::{Error, Ogm, Progress, Report, Run, Stopping};

/// The Optimized Gradient Method with Memory: any setting of [`Ogm`], with a bundle of past bounds
/// that raises the guarantee at run time. It is never below the guarantee without memory.
///
/// ```
/// use solvers::{Ogm, Ogmm, from_fn};
///
/// let f = from_fn(|x, gradient| {
///     gradient.copy_from_slice(&[x[0] - 1.0, 10.0 * x[1]]);
///     ((x[0] - 1.0).powi(2) + 10.0 * x[1] * x[1]) / 2.0
/// });
/// let report = Ogmm::new(Ogm::item(10.0, 1.0)).bundle_size(4).solve(f, &[0.0, 1.0])?;
/// assert!(report.is_converged());
/// # Ok::<(), solvers::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[must_use]
pub struct Ogmm<B = Identity> {
    base: Ogm<B>,
    bundle_size: usize,
    newton_steps: usize,
    inner_solver: InnerSolver,
}

/// How OGMM solves the QP that mixes its bounds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum InnerSolver {
    /// The active-set method of `bundle-qp`.
    #[default]
    Exact,
    /// The paper's scheme: a projected fast gradient method, for 100 iterations or to `1e-12`.
    FastGradient,
}

impl<B: Metric> Ogmm<B> {
    /// Adds memory to these settings, whose constants, metric, restart and stopping apply.
    pub fn new(base: Ogm<B>) -> Self {
        Self { base, bundle_size: 8, newton_steps: 2, inner_solver: InnerSolver::Exact }
    }

    /// The number of bounds, from 2 to 1000: the aggregate and the newest ones. The default is 8.
    pub fn bundle_size(self, bundle_size: usize) -> Self {
        Self { bundle_size, ..self }
    }

    /// The most QPs solved in an iteration, up to 1000. The guarantee is raised between them, so
    /// it takes two to raise it. The default is 2.
    pub fn newton_steps(self, newton_steps: usize) -> Self {
        Self { newton_steps, ..self }
    }

    /// The solver of the QPs.
    pub fn inner_solver(self, inner_solver: InnerSolver) -> Self {
        Self { inner_solver, ..self }
    }

    /// The tests and budgets, in place of the base's.
    pub fn stopping(self, stopping: Stopping) -> Self {
        Self { base: self.base.stopping(stopping), ..self }
    }

    /// Minimises the oracle's function.
    pub fn solve<O: Oracle>(self, oracle: O, start: &[f64]) -> Result<Report, Error<O::Error>> {
        self.start(oracle, start)?.solve()
    }

    /// Checks the settings and calls the oracle at the starting point.
    pub fn start<'a, O: Oracle>(
        self,
        oracle: O,
        start: &[f64],
    ) -> Result<Run<'a, O, NoPenalty, B>, Error<O::Error>> {
        let (size, steps) = (self.bundle_size, self.newton_steps);
        check::range("the bundle size", size as f64, (2..=1000).contains(&size), "from 2 to 1000")?;
        check::range("the number of Newton steps", steps as f64, steps <= 1000, "at most 1000")?;
        let solver = Mixer::new(self.inner_solver, size).map_err(|_| InputError::OutOfRange {
            name: "the bundle size",
            value: size as f64,
            requirement: "small enough to fit in memory",
        })?;
        self.base.start_as(oracle, start, |base, metric| {
            let bundle =
                Bundle::new(size, start.len(), base.lipschitz, base.convexity, base.initial)
                    .newton_steps(steps);
            let mut state = OgmmState { base, bundle, solver };
            state.empty_bundle(metric);
            state
        })
    }
}

struct OgmmState {
    base: OgmState,
    bundle: Bundle,
    solver: Mixer,
}

impl OgmmState {
    fn empty_bundle(&mut self, metric: &impl Metric) {
        let OgmState { x, v, y, value, gradient, .. } = &self.base;
        self.bundle.start(Evaluation { point: y, value: *value, gradient }, x, v, metric);
    }
}

impl<O: Oracle, B: Metric> Method<O, NoPenalty, B> for OgmmState {
    fn step(
        &mut self,
        problem: &mut Problem<O, NoPenalty, B>,
        iteration: usize,
    ) -> Result<(), Error<O::Error>> {
        let Some(step) = self.base.descend(problem, iteration)? else {
            self.empty_bundle(&problem.metric);
            return Ok(());
        };
        let OgmState { x, v, y, value, gradient, guarantee, .. } = &mut self.base;
        let call = Evaluation { point: y, value: *value, gradient };

        guarantee.weights =
            self.bundle.advance(&step, call, x, &mut self.solver, &problem.metric, v);
        Ok(())
    }

    fn progress(&self) -> Progress<'_> {
        self.base.progress()
    }

    fn given_lipschitz(&self) -> Option<f64> {
        Some(self.base.lipschitz)
    }
}

/// Joins `bundle-qp` to the Newton adjustment.
enum Mixer {
    Exact(Box<Workspace>),
    FastGradient(Box<Accelerated>),
}

impl Mixer {
    fn new(kind: InnerSolver, size: usize) -> Result<Self, bundle_qp::Error> {
        Ok(match kind {
            InnerSolver::Exact => Self::Exact(Box::new(Workspace::new(size)?)),
            InnerSolver::FastGradient => {
                let mut solver = Accelerated::new(size)?;
                solver.set_max_iterations(100);
                solver.set_tolerance(0.0)?;
                solver.set_absolute_tolerance(1e-12)?;
                solver.set_restart(false);
                Self::FastGradient(Box::new(solver))
            }
        })
    }

    fn solve(
        &mut self,
        q: &[f64],
        c: &[f64],
        is_new: bool,
        start: &[f64],
    ) -> Result<&[f64], bundle_qp::Error> {
        let solution = match self {
            Self::Exact(workspace) => {
                if is_new {
                    workspace.set_problem(q, c)?
                } else {
                    workspace.set_linear(c)?
                }
                workspace.solve()?
            }
            Self::FastGradient(solver) => {
                solver.set_start(start)?;
                let product = |x: &[f64], out: &mut [f64]| {
                    for (out, row) in out.iter_mut().zip(q.chunks_exact(x.len())) {
                        *out = row.iter().zip(x).map(|(q, x)| q * x).sum();
                    }
                };
                solver.solve(product, c)?
            }
        };
        Ok(&solution.x)
    }
}

impl SimplexSolver for Mixer {
    fn minimize(&mut self, q: &[f64], c: &[f64], is_new: bool, mixture: &mut [f64]) -> bool {
        // A Gram matrix that round-off has spoilt is refused, which leaves the memoryless step.
        let solution = self.solve(q, c, is_new, mixture);
        solution.map(|solution| mixture.copy_from_slice(solution)).is_ok()
    }
}
