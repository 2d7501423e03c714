//! One run of the chosen method, in double precision.

use std::time::Instant;

use estimate_core::{Diagonal, Penalty};
use solvers::{Auto, Eacgm, Observer, Ogm, Ogmm};

use super::columns::Columns;
use super::conclusion::Round;
use super::cost::prefers_columns;
use super::duality::DualityGap;
use super::goal::{Arrival, Goal, Steps};
use super::interrupt::{Halt, Interrupt};
use super::newton::{Memory, NewtonStep, RoundStep};
use super::penalty::CoefficientPenalty;
use super::settings::{DEFAULT_ITERATIONS, DEFAULT_TOLERANCE, Settings};
use crate::family::{Bend, Nature};
use crate::oracles::FitObjective;
use crate::{Error, Method};

/// The loss of a row whose probability is 1 far beyond round-off.
const VANISHED: f64 = 1e-20;

/// The settings that steer the solver.
#[derive(Clone, Copy)]
pub(super) struct Controls {
    pub(super) method: Method,
    pub(super) tolerance: f64,
    pub(super) max_iterations: usize,
    pub(super) deadline: Option<Instant>,
}

impl Controls {
    pub(super) fn new(settings: &Settings, deadline: Option<Instant>) -> Self {
        let Settings { method, tolerance, max_iterations, .. } = *settings;
        Self { method, tolerance, max_iterations, deadline }
    }

    /// For a fit that the user has not asked for, but that theirs rest on.
    pub(super) fn by_default(self) -> Self {
        Self {
            method: Method::Auto,
            tolerance: DEFAULT_TOLERANCE,
            max_iterations: DEFAULT_ITERATIONS,
            ..self
        }
    }
}

pub(super) struct Solver<'a> {
    pub(super) controls: Controls,
    pub(super) interrupt: &'a Interrupt,
    pub(super) columns: &'a Columns,
    pub(super) penalty: &'a CoefficientPenalty,
    /// That of a typical row, or its bound.
    pub(super) curvature: f64,
    pub(super) has_offsets: bool,
    pub(super) round: Round,
}

impl Solver<'_> {
    pub(super) fn run(
        &self,
        oracle: &mut FitObjective<'_>,
        memory: &mut Memory,
        start: &[f64],
        observer: &mut dyn Observer,
    ) -> Result<Arrival, Error> {
        let Self { controls, columns, penalty, round, .. } = *self;
        let (metric, nature) = (self.metric(start.len())?, oracle.sums.nature());
        let convexity = self.strong_convexity(&metric, nature);
        self.check_method(convexity, nature)?;
        let steps = &Steps::default();
        let certifier = penalty
            .gives_gap()
            .then(|| DualityGap::new(penalty.clone(), columns, controls.tolerance));
        let (mut separation, mut vanished) = (f64::MIN, f64::MIN);
        if certifier.is_none()
            && nature.bend == Bend::Smooth
            && nature.largest_curvature.is_finite()
        {
            let least_weight = oracle.sums.least_weight()?;
            vanished = VANISHED * least_weight;
            if let Some(loss) = nature.least_mistake.filter(|_| !self.has_offsets) {
                separation = loss * least_weight / 2.0;
            }
        }
        let goal = Goal {
            controls,
            certifier,
            penalty,
            separation,
            vanished,
            norms: &columns.norms,
            steps,
            is_sharded: oracle.sums.rounds().is_some(),
            round,
        };
        match controls.method {
            Method::Auto if goal.is_sharded => {
                let mut step = RoundStep::new(columns, controls.tolerance, memory, steps);
                step.foresee(oracle, penalty, start)?;
                let method = Auto::new().metric(metric).fast_step(step);
                goal.reach(method.start(oracle, penalty.clone(), start)?, observer)
            }
            Method::Auto => {
                if !penalty.is_zero() && prefers_columns(oracle.sums.shape()) {
                    oracle.sums.expect_columns();
                }
                let halt = Halt { interrupt: self.interrupt, deadline: controls.deadline };
                let step =
                    NewtonStep::new(columns, controls.tolerance, halt, memory, &steps.singular);
                goal.reach(
                    Auto::new().metric(metric).fast_step(step).start(
                        oracle,
                        penalty.clone(),
                        start,
                    )?,
                    observer,
                )
            }
            Method::Acgm | Method::Eacgm => {
                let method =
                    if controls.method == Method::Acgm { Eacgm::acgm() } else { Eacgm::new() };
                let method = method.strong_convexity(convexity).restart(true).metric(metric);
                goal.reach(method.start(oracle, penalty.clone(), start)?, observer)
            }
            method => {
                let lipschitz = oracle.lipschitz(Some(&metric))?.max(1.0);
                let base = match method {
                    Method::Ogm => Ogm::new(lipschitz),
                    Method::Tmm => Ogm::tmm(lipschitz, convexity),
                    _ => Ogm::item(lipschitz, convexity),
                };
                let base = base.restart(true).metric(metric);
                let run = if method == Method::Ogmm {
                    Ogmm::new(base).start(oracle, start)
                } else {
                    base.start(oracle, start)
                };
                goal.reach(run?, observer)
            }
        }
    }

    /// The diagonal of the Hessian, for rows of the same curvature.
    fn metric(&self, len: usize) -> Result<Diagonal, Error> {
        let (curvature, spreads) = (self.curvature, &self.columns.spreads);
        let mut entries = vec![curvature * self.columns.total_weight; len];
        self.penalty.assign(&mut entries, [spreads], move |term, [spread]| {
            let entry = curvature * spread + term.l2;
            if (f64::MIN_POSITIVE..f64::INFINITY).contains(&entry) { entry } else { 1.0 }
        });
        Ok(Diagonal::new(entries)?)
    }

    /// In the metric. A free intercept is strongly convex only under the squared loss, where
    /// centring sets it apart from the coefficients.
    fn strong_convexity(&self, metric: &Diagonal, nature: Nature) -> f64 {
        let (penalty, entries) = (self.penalty, metric.entries());
        if penalty.l2() == 0.0 || (entries.len() > penalty.len() && nature.bend != Bend::Constant) {
            return 0.0;
        }
        penalty.max([entries], |term, [entry]| entry / term.l2).recip().min(1.0)
    }

    fn check_method(&self, convexity: f64, nature: Nature) -> Result<(), Error> {
        let method = self.controls.method;
        let (reason, alternative) = match method {
            Method::Auto | Method::Acgm | Method::Eacgm => return Ok(()),
            _ if !self.penalty.is_zero() => {
                ("needs a smooth objective, which l1 and bounds rule out", Method::Eacgm)
            }
            _ if nature.largest_curvature.is_infinite() => {
                ("needs a Lipschitz constant, which a log link rules out", Method::Eacgm)
            }
            Method::Tmm if self.penalty.l2() == 0.0 || self.penalty.has_free() => {
                ("needs strong convexity, which takes l2 on every coefficient", Method::Ogm)
            }
            Method::Tmm if convexity == 0.0 => (
                "needs strong convexity, which l2 does not give to the intercept of this loss",
                Method::Ogm,
            ),
            _ => return Ok(()),
        };
        Err(Error::UnsuitableMethod { method, reason, alternative })
    }
}
