//! The method of a solve, and when it ends.

use std::time::Duration;

use problems::solvers::{
    Auto, Dampening, Eacgm, Observer, Ogm, Ogmm, Prox, ProxItem, Report, Stopping,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::OrRaise;
use crate::function::Remembering;

/// The attributes of `firstorder._settings.Settings`.
#[derive(FromPyObject)]
pub(crate) struct Settings {
    method: String,
    pub(super) stays_in_bounds: bool,
    tol: f64,
    gap: f64,
    relative_gap: f64,
    distance: f64,
    pub(super) noise: f64,
    maxiter: usize,
    oracle_calls: Option<usize>,
    time_limit: Option<f64>,
    lipschitz: Option<f64>,
    min_lipschitz: f64,
    strong_convexity: f64,
    convex: bool,
    restart: bool,
    dampening: String,
    bundle_size: usize,
}

impl Settings {
    pub(super) fn stopping(&self) -> Stopping {
        let stopping = Stopping::new()
            .tolerance(self.tol)
            .gap(self.gap)
            .relative_gap(self.relative_gap)
            .distance(self.distance)
            .noise(self.noise)
            .max_iterations(self.maxiter);
        let stopping = self.oracle_calls.map_or(stopping, |most| stopping.max_oracle_calls(most));
        // One that no `Duration` holds is no limit.
        let time_limit = self.time_limit.and_then(|limit| Duration::try_from_secs_f64(limit).ok());
        time_limit.map_or(stopping, |limit| stopping.time_limit(limit))
    }

    /// The caller has refused a penalty for the methods that take none.
    pub(super) fn solve(
        &self,
        (f, penalty): (&mut Remembering<'_>, &dyn Prox),
        start: &[f64],
        observer: &mut dyn Observer,
    ) -> PyResult<Report> {
        let (stopping, mu) = (self.stopping(), self.strong_convexity);
        let run = match &*self.method {
            "auto" => {
                let method = Auto::new().strong_convexity(mu).convex(self.convex);
                method.stopping(stopping).start(f, penalty, start)
            }
            "acgm" | "eacgm" => self.eacgm()?.stopping(stopping).start(f, penalty, start),
            "prox-item" => {
                ProxItem::new(self.lipschitz()?, mu).stopping(stopping).start(f, penalty, start)
            }
            smooth => {
                let base = match smooth {
                    "ogm" => Ogm::new(self.lipschitz()?),
                    "tmm" => Ogm::tmm(self.lipschitz()?, mu),
                    _ => Ogm::item(self.lipschitz()?, mu),
                };
                let base = base.restart(self.restart).stopping(stopping);
                let run = match smooth {
                    "ogmm" => Ogmm::new(base).bundle_size(self.bundle_size).start(f, start),
                    _ => base.start(f, start),
                };
                return run.and_then(|mut run| run.solve_with(observer)).or_raise();
            }
        };
        run.and_then(|mut run| run.solve_with(observer)).or_raise()
    }

    fn lipschitz(&self) -> PyResult<f64> {
        let message = || format!("the method {:?} needs the option lipschitz", self.method);
        self.lipschitz.ok_or_else(|| PyValueError::new_err(message()))
    }

    fn eacgm(&self) -> PyResult<Eacgm> {
        let dampening = match (&*self.method, &*self.dampening) {
            ("acgm", _) => Dampening::Zero,
            (_, "universal") => Dampening::Universal,
            (_, "largest") => Dampening::Largest,
            (_, "full") => Dampening::Full,
            (_, other) => {
                let message =
                    format!("dampening is {other:?}, but must be universal, largest or full");
                return Err(PyValueError::new_err(message));
            }
        };
        let mut method = Eacgm::new().dampening(dampening).restart(self.restart);
        if let Some(first) = self.lipschitz {
            method = method.initial_lipschitz(first);
        }
        Ok(method.strong_convexity(self.strong_convexity).min_lipschitz(self.min_lipschitz))
    }
}
