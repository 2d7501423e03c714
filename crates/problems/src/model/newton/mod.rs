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
mod cost;
mod coupled;
mod explicit;
mod face;
mod implicit;
mod memory;
mod model;
mod route;
mod step_length;
mod subproblem;
#[cfg(test)]
mod tests;
mod working_set;

use std::sync::atomic::{AtomicUsize, Ordering};

use estimate_core::Diagonal;
use solvers::{FastStep, Iterate, QuasiNewton};

pub(super) use self::cost::prefers_columns;
pub(super) use self::face::{Face, least_curvature_of};
pub(super) use self::memory::Memory;
use self::model::Minimizer;
use self::route::{Route, Router};
use self::step_length::LineSearch;
use self::working_set::Chooser;
use super::columns::Columns;
use super::penalty::CoefficientPenalty;
use crate::Error;
use crate::oracles::FitObjective;

type At<'a, 'o, 's> = Iterate<'a, &'o mut FitObjective<'s>, CoefficientPenalty, Diagonal>;

/// Quasi-Newton steps serve only while they are cheap.
const QUASI_NEWTON_MEMORY: usize = 10;

pub(super) struct NewtonStep<'a> {
    columns: &'a Columns,
    memory: &'a mut Memory,
    /// The count of steps whose Hessian was singular to round-off.
    singular_steps: &'a AtomicUsize,
    chooser: Chooser,
    router: Router,
    minimizer: Minimizer,
    search: LineSearch,
    quasi_newton: Option<QuasiNewton>,
}

impl<'a> NewtonStep<'a> {
    pub(super) fn new(
        columns: &'a Columns,
        memory: &'a mut Memory,
        singular_steps: &'a AtomicUsize,
    ) -> Self {
        let (chooser, router, minimizer, search) = Default::default();
        Self {
            columns,
            memory,
            singular_steps,
            chooser,
            router,
            minimizer,
            search,
            quasi_newton: None,
        }
    }

    /// Writes the candidate, unless the route is that of quasi-Newton steps.
    fn step(&mut self, at: &mut At<'_, '_, '_>, candidate: &mut [f64]) -> Result<Route, Error> {
        let value = at.oracle.settle_at(at.x)?;
        let damping = self.search.damping(at.oracle.sums.nature().bend);
        let curvatures = at.oracle.sums.measure_curvatures(damping)?;

        let remembered = self.memory.usable_set(curvatures);
        let set = self.chooser.choose(at, &self.columns.spreads, remembered);
        let plan = self.router.plan(at, self.columns, &set, remembered == Some(&set), candidate);
        self.memory.log(plan.route);
        match plan.route {
            Route::QuasiNewton => return Ok(plan.route),
            Route::ConjugateGradients => {
                let products =
                    conjugate::whole_step(at, self.columns, curvatures.total, value, candidate)?;
                self.router.pay_for(products, plan);
            }
            Route::Remembered | Route::Gram | Route::Columns => {
                self.minimizer.minimize(at, set, plan, self.memory, candidate)?;
                self.singular_steps
                    .fetch_add(self.memory.face.is_singular.into(), Ordering::Relaxed);
            }
        }
        self.minimizer.has_missed = self.search.rescale(at, value, candidate)?;
        if self.minimizer.has_missed {
            self.memory.distrust();
        }
        Ok(plan.route)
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
