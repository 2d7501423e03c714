//! Judging the points of a run: the best so far, convergence and stalling.

use estimate_core::{Metric, Oracle, Prox};

use super::constants::ConstantsCheck;
use super::stationarity::Stationarity;
use super::{Criterion, Stopping};
use crate::Error;
use crate::probe::{Certificate, Probe};
use crate::problem::Problem;

/// Proves a gap from knowledge of the problem that a solver lacks, such as its dual.
pub trait Certifier<O> {
    /// A proven bound on `F(x) − F*`, given `gradient = f′(x)`. Where the bound is sure to exceed
    /// `wanted`, it may save its work and return `None`.
    fn gap(&mut self, oracle: &mut O, x: &[f64], gradient: &[f64], wanted: f64) -> Option<f64>;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    Converged(Criterion),
    Stalled,
}

/// The best point examined.
pub(super) struct Best {
    pub(super) x: Vec<f64>,
    pub(super) objective: f64,
    pub(super) residual: f64,
    pub(super) lipschitz: f64,
    pub(super) certificate: Certificate,
    /// Whether the certifier may have held back its bound.
    pub(super) is_provisional: bool,
}

pub(super) struct Monitor<'a, O> {
    pub(super) best: Best,
    pub(super) certifier: Option<Box<dyn Certifier<O> + Send + 'a>>,
    pub(super) scratch: [Vec<f64>; 2],
    constants: ConstantsCheck,
    stationarity: Stationarity,
    given_lipschitz: Option<f64>,
    /// The objective, residual and iteration at the last clear progress.
    milestone: (f64, f64, usize),
}

impl<O: Oracle> Monitor<'_, O> {
    pub(super) fn new(start: &Probe, given_lipschitz: Option<f64>, metric: &impl Metric) -> Self {
        let mut stationarity = Stationarity::new(start);
        stationarity.record(start, metric);
        Self {
            best: Best {
                x: start.x.clone(),
                objective: start.objective,
                residual: start.residual,
                lipschitz: start.lipschitz,
                certificate: Certificate::default(),
                is_provisional: true,
            },
            certifier: None,
            scratch: [start.x.clone(), start.x.clone()],
            constants: ConstantsCheck::new(start),
            stationarity,
            given_lipschitz,
            milestone: (start.objective, start.residual, 0),
        }
    }

    pub(super) fn seems_convex(&self) -> bool {
        self.constants.seems_convex
    }

    pub(super) fn examine<P: Prox<B>, B: Metric>(
        &mut self,
        probe: &Probe,
        problem: &mut Problem<O, P, B>,
        stopping: &Stopping,
        iteration: usize,
    ) -> Result<Option<Verdict>, Error<O::Error>> {
        let constants = (self.given_lipschitz, problem.smooth_convexity);
        self.constants.check(probe, constants, &problem.metric, &mut self.scratch)?;
        let wanted = stopping.wanted_gap(probe.objective);
        let certificate = self.certify(probe, problem, wanted);
        let noise = probe.noise.value + problem.observed_noise();
        let is_stalled = self.is_stalled(probe, noise, iteration);
        self.stationarity.follow(probe.objective);

        let within = |bound: Option<f64>, limit: f64| bound.is_some_and(|bound| bound <= limit);
        let wants_gap = stopping.gap > 0.0 || stopping.relative_gap > 0.0;
        let criterion = if wants_gap && within(certificate.gap, wanted) {
            Some(Criterion::Gap)
        } else if stopping.distance > 0.0 && within(certificate.distance, stopping.distance) {
            Some(Criterion::Distance)
        } else if stopping.tolerance > 0.0 {
            self.stationarity.record(probe, &problem.metric);
            let passes =
                self.stationarity.passes(probe, problem, stopping.tolerance, is_stalled)?;
            passes.then_some(Criterion::Stationarity)
        } else {
            None
        };

        let rise = probe.objective - self.best.objective;
        let is_better = rise < -noise || (rise <= noise && probe.residual <= self.best.residual);
        if is_better || criterion.is_some() {
            self.keep(probe, certificate, criterion != Some(Criterion::Gap));
        }
        Ok(criterion.map(Verdict::Converged).or(is_stalled.then_some(Verdict::Stalled)))
    }

    /// Replaces the best point by this probe of it, with the certifier's full effort.
    pub(super) fn conclude<P: Prox<B>, B: Metric>(
        &mut self,
        probe: &Probe,
        problem: &mut Problem<O, P, B>,
    ) {
        let certificate = self.certify(probe, problem, f64::INFINITY);
        self.keep(probe, certificate, false);
    }

    fn certify<P: Prox<B>, B: Metric>(
        &mut self,
        probe: &Probe,
        problem: &mut Problem<O, P, B>,
        wanted: f64,
    ) -> Certificate {
        let is_convex = self.seems_convex();
        let certifier = self.certifier.as_mut();
        let gaps = [
            probe.curvature_gap(problem.convexity()).filter(|_| is_convex),
            probe.tangent_gap(&problem.penalty, &mut self.scratch[0]).filter(|_| is_convex),
            certifier.and_then(|c| c.gap(&mut problem.oracle, &probe.x, &probe.gradient, wanted)),
        ];
        probe.certificate(gaps, problem.convexity())
    }

    fn keep(&mut self, probe: &Probe, certificate: Certificate, may_be_held_back: bool) {
        let best = &mut self.best;
        best.x.copy_from_slice(&probe.x);
        (best.objective, best.residual) = (probe.objective, probe.residual);
        (best.lipschitz, best.certificate) = (probe.lipschitz, certificate);
        best.is_provisional = may_be_held_back && self.certifier.is_some();
    }

    /// Accelerated methods ripple with a period that grows with the length of the run, so the
    /// patience does too. It is short once the residual is near round-off.
    fn is_stalled(&mut self, probe: &Probe, noise: f64, iteration: usize) -> bool {
        let (objective, residual, since) = self.milestone;
        let has_fallen = probe.objective < objective - noise - 1e-290;
        if has_fallen || probe.residual < 0.99 * residual {
            let residual = if has_fallen { probe.residual } else { residual.min(probe.residual) };
            self.milestone = (objective.min(probe.objective), residual, iteration);
            return false;
        }
        let patience = match (probe.residual - 1e-140).max(0.0) / (probe.noise.gradient + 1e-300) {
            ..=1e2 => 10 + since / 8,
            ..=1e5 => 40 + since / 2,
            _ => 500 + since,
        };
        iteration - since > patience
    }
}
