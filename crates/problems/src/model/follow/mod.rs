//! Following the optimum from one penalty to the next.
//!
//! A fit near the last one needs a few Newton steps on few coefficients, and a proof that the others
//! stay at 0. A far one is reached through stages of falling l1. Nothing here is guarded by a rate:
//! the follower returns a proven gap, or soon leaves its best point to the guarded run.
//!
//! - Predictor and corrector: Park and Hastie, "L1-regularization path algorithm for generalized
//!   linear models" (2007).
//! - The working set: Tibshirani et al., "Strong rules for discarding predictors in lasso-type
//!   problems" (2012).

mod anchor;
mod by_rows;
mod certificate;
mod descent;
mod entrants;
mod factored;
mod kept;
mod point;
mod screen;
mod secants;
mod stage;
mod stepper;
mod sweeps;
#[cfg(test)]
mod tests;

use std::rc::Rc;

use design_matrix::Gram;
use faer::Mat;
use solvers::Observer;

pub(super) use self::certificate::Proof;
use self::descent::{Descent, Order};
use super::columns::Columns;
use super::conclusion::Round;
use super::cost;
use super::penalty::CoefficientPenalty;
use super::solver::Controls;
use crate::Error;
use crate::oracles::FitObjective;

/// A tighter tolerance is near round-off, where only extended precision can prove a gap.
const LEAST_TOLERANCE: f64 = 1e-13;
/// A single fit with fewer entries is over before stages would pay.
const SMALL_FIT: usize = 1 << 14;
/// A single fit may copy a dense matrix of this many entries, to reach its columns.
const SMALL_COPY: usize = 1 << 21;

/// A model on its data, at one penalty.
pub(super) struct Task<'a, 's> {
    pub(super) objective: &'a mut FitObjective<'s>,
    pub(super) columns: &'a Columns,
    pub(super) penalty: CoefficientPenalty,
}

/// A lower triangle, with the upper filled in.
pub(super) fn mirrored(lower: Mat<f64>) -> Rc<Mat<f64>> {
    Rc::new(Gram::from(lower).mirrored().matrix)
}

pub(super) struct Follower {
    /// The fits that it will be asked for in all.
    fits: usize,
    /// That of all variables with both triangles, if it is constant and known.
    pub(super) hessian: Option<Rc<Mat<f64>>>,
    /// From the last fit, if that was its own.
    descent: Option<Descent>,
    /// After a failure, the fits to leave to the guarded run; and how many after the next.
    pause: [usize; 2],
}

impl Follower {
    pub(super) fn new(fits: usize) -> Self {
        Self { fits, hessian: None, descent: None, pause: [0, 0] }
    }

    /// Whether to try this fit. If so, the sums have been made ready.
    pub(super) fn accepts(&mut self, task: &mut Task<'_, '_>, controls: Controls) -> bool {
        let (sums, penalty) = (&mut task.objective.sums, &task.penalty);
        let (shape, is_single) = (sums.shape(), self.fits == 1);
        let is_whole = cost::keeps_whole_hessian(shape, sums.nature().bend, self.fits);
        let is_local = sums.local().is_some() || sums.classes().is_some();
        // A single fit gains by its stages only where few of many columns are needed.
        let is_wide = shape.is_sparse || shape.ncols > shape.predictions();
        let has_stages = penalty.l1() > 0.0 && !is_whole && is_wide && shape.entries >= SMALL_FIT;
        let mut accepts = self.pause[0] == 0
            && is_local
            && (has_stages || !is_single)
            && penalty.gives_gap()
            && controls.tolerance >= LEAST_TOLERANCE;
        if accepts && !is_whole && penalty.l1() == 0.0 {
            accepts = cost::affords_factor(shape, shape.ncols, shape.entries)
                || (penalty.has_ridge_on_all() && cost::prefers_rows(shape, shape.ncols));
        }
        if accepts && !is_whole {
            if !is_single || shape.is_sparse || shape.entries <= SMALL_COPY {
                sums.expect_columns();
            }
            accepts = sums.by_columns().is_some();
        }
        self.pause[0] = self.pause[0].saturating_sub(1);
        self.descent.take_if(|_| !accepts);
        accepts
    }

    /// Moves `x` toward the optimum, and counts the work in the round.
    pub(super) fn reach(
        &mut self,
        mut task: Task<'_, '_>,
        x: &mut Vec<f64>,
        (controls, round): (Controls, &mut Round),
        observer: &mut dyn Observer,
    ) -> Result<Option<Proof>, Error> {
        let wanted = task.penalty.clone();
        let descent = match self.descent.take() {
            Some(descent) => self.descent.insert(descent),
            None => {
                round.oracle_calls += 1;
                self.descent.insert(Descent::new(&mut task, x, self.fits, &mut self.hessian)?)
            }
        };
        std::mem::swap(&mut descent.point.x, x);
        let order = &mut Order { penalty: &wanted, controls, round, observer };
        let proof = descent.reach(&mut task, order)?;
        std::mem::swap(&mut descent.point.x, x);
        match proof {
            Some(_) => self.pause[1] /= 2,
            None => self.withdraw(),
        }
        Ok(proof)
    }

    /// Leaves this fit to the guarded run, and after each further failure twice as many.
    pub(super) fn withdraw(&mut self) {
        (self.descent, self.pause) = (None, [self.pause[1], 2 * self.pause[1] + 1]);
    }

    /// The last fit is 0 outside these variables.
    pub(super) fn set(&self) -> &[usize] {
        self.descent.as_ref().map_or(&[], |descent| &descent.point.set)
    }
}
