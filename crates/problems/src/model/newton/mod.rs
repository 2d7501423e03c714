//! The fast step of a fit: a proximal Newton step on a working set.
//!
//! It minimises the penalty plus a quadratic model of the loss over the columns that matter now,
//! then searches along the way there. Where a model costs too much, it takes cheaper steps.
//!
//! - The step: Lee, Sun and Saunders, "Proximal Newton-type methods for minimizing composite
//!   functions" (2014); by coordinate descent, Yuan, Ho and Lin, "An improved GLMNET for
//!   L1-regularized logistic regression" (2012).
//! - Working sets: Johnson and Guestrin, "Blitz: a principled meta-algorithm for scaling sparse
//!   optimization" (2015).
//! - How exactly to solve: Dembo, Eisenstat and Steihaug, "Inexact Newton methods" (1982).
//! - Conjugate gradients: Nash, "A survey of truncated-Newton methods" (2000).

mod conjugate;
mod coupled;
mod curvature;
mod curved_rows;
mod explicit;
mod implicit;
mod memory;
mod model;
mod packed;
mod products;
mod projected;
mod rounds;
mod route;
mod sparse_hessian;
mod subproblem;
#[cfg(test)]
mod tests;
mod truncated;
mod twins;
mod working_set;

use std::sync::atomic::{AtomicUsize, Ordering};

use estimate_core::{Diagonal, Penalty, vector};
use solvers::{FastStep, Iterate, QuasiNewton};

pub(super) use self::memory::Memory;
pub(super) use self::model::{Base, Minimizer, tolerable};
pub(super) use self::rounds::{LARGEST_SET, RoundStep};
use self::route::{Route, Router};
use self::truncated::Truncated;
use self::working_set::Chooser;
use super::columns::Columns;
use super::interrupt::Halt;
use super::penalty::CoefficientPenalty;
use super::step_length::{LineSearch, Ray};
use crate::Error;
use crate::family::Bend;
use crate::oracles::FitObjective;

type At<'a, 'o, 's> = Iterate<'a, &'o mut FitObjective<'s>, CoefficientPenalty, Diagonal>;

/// Quasi-Newton steps serve only while they are cheap.
const QUASI_NEWTON_MEMORY: usize = 10;

pub(super) struct NewtonStep<'a> {
    columns: &'a Columns,
    tolerance: f64,
    halt: Halt<'a>,
    memory: &'a mut Memory,
    /// The count of steps whose Hessian was singular to round-off.
    singular_steps: &'a AtomicUsize,
    chooser: Chooser,
    router: Router,
    minimizer: Minimizer,
    truncated: Truncated,
    search: LineSearch,
    quasi_newton: Option<QuasiNewton>,
}

impl<'a> NewtonStep<'a> {
    pub(super) fn new(
        columns: &'a Columns,
        tolerance: f64,
        halt: Halt<'a>,
        memory: &'a mut Memory,
        singular_steps: &'a AtomicUsize,
    ) -> Self {
        let (chooser, router, minimizer, truncated, search) = Default::default();
        Self {
            columns,
            tolerance,
            halt,
            memory,
            singular_steps,
            chooser,
            router,
            minimizer,
            truncated,
            search,
            quasi_newton: None,
        }
    }

    /// Writes the candidate, unless the route is that of quasi-Newton steps.
    fn step(&mut self, at: &mut At<'_, '_, '_>, candidate: &mut [f64]) -> Result<Route, Error> {
        let value = at.oracle.settle_at(at.x)?;
        // Damping the rows would give the flat ones curvature.
        let damping = match std::mem::take(&mut self.truncated.is_stiffened) {
            true => 0.0,
            false => self.search.damping(at.oracle.sums.nature().bend),
        };
        let curvatures = at.oracle.sums.measure_curvatures(damping)?;

        let remembered = self.memory.usable_set(curvatures);
        let set = self.chooser.choose(at, &self.columns.spreads, remembered);
        let plan = self.router.plan(at, self.columns, &set, remembered == Some(&set), candidate);
        self.memory.log(plan.route);
        match plan.route {
            Route::QuasiNewton => return Ok(plan.route),
            Route::ConjugateGradients => {
                let products = self.truncated.step(
                    at,
                    self.columns,
                    [curvatures.total, value],
                    self.halt,
                    candidate,
                )?;
                self.router.pay_for(products, plan);
            }
            Route::Remembered | Route::Gram | Route::Columns => {
                self.minimizer.minimize(at, set, (plan, self.tolerance), self.memory, candidate)?;
                self.singular_steps
                    .fetch_add(self.memory.face.is_singular.into(), Ordering::Relaxed);
            }
        }
        self.minimizer.has_missed = self.rescale(at, value, candidate)?;
        if self.minimizer.has_missed {
            self.memory.distrust();
        }
        Ok(plan.route)
    }

    /// Moves the candidate to the best point on its ray, and returns whether that is elsewhere.
    /// `value` is that of the smooth part.
    fn rescale(
        &mut self,
        at: &mut At<'_, '_, '_>,
        value: f64,
        candidate: &mut [f64],
    ) -> Result<bool, Error> {
        if at.oracle.sums.nature().bend == Bend::Constant {
            return Ok(false);
        }
        let step: Vec<f64> = candidate.iter().zip(at.x).map(|(to, from)| to - from).collect();
        let slope =
            vector::dot(at.gradient, &step) + at.penalty.change(at.x, candidate).unwrap_or(0.0);
        let ray = Ray {
            objective: at.oracle,
            value,
            set: None,
            penalty: at.penalty,
            x: at.x,
            step: &step,
        };
        let length = self.search.length(ray, at.objective, slope)?;
        if length != 1.0 {
            vector::assign(candidate, [at.x, &step], move |[x, d]| x + length * d);
        }
        Ok(length != 1.0)
    }
}

impl<'o, 's> FastStep<&'o mut FitObjective<'s>, CoefficientPenalty, Diagonal> for NewtonStep<'_> {
    fn propose(&mut self, mut at: At<'_, 'o, 's>, candidate: &mut [f64]) -> bool {
        let route = self.step(&mut at, candidate);
        match at.oracle.unless_failed(route) {
            Some(Route::QuasiNewton) => {
                let step = self.quasi_newton.get_or_insert_with(|| {
                    let mut step = QuasiNewton::new(QUASI_NEWTON_MEMORY);
                    FastStep::<(), CoefficientPenalty, Diagonal>::prepare(&mut step, at.x.len());
                    step
                });
                step.propose(at, candidate)
            }
            route => route.is_some(),
        }
    }

    fn reject(&mut self) {
        self.quasi_newton = None;
    }
}
