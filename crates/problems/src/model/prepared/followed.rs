//! A fit that the follower reaches, and what the guarded run inherits if it does not.

use faer::Mat;
use solvers::{Observer, Status};

use super::Prepared;
use crate::model::columns::Columns;
use crate::model::conclusion::{Round, widened};
use crate::model::follow::{Follower, Task, mirrored};
use crate::model::newton::Memory;
use crate::model::penalty::CoefficientPenalty;
use crate::model::solver::Controls;
use crate::{Error, Fit, Method};

impl Prepared<'_> {
    /// Advice on how many fits will be asked for in all.
    pub(in crate::model) fn expect_fits(&mut self, count: usize) {
        // It takes many cheap steps, and from shards none is cheap.
        let is_near = self.objective.sums.rounds().is_none();
        if self.follower.is_none() && self.controls.method == Method::Auto && is_near {
            self.follower = Some(Follower::new(count));
        }
    }

    /// Spares the follower the Hessian of a squared loss, if `of` has it for these columns and variables.
    pub(in crate::model) fn lend_hessian(
        &mut self,
        of: impl FnOnce(&Columns, usize) -> Option<Mat<f64>>,
    ) {
        if let Some(follower) = &mut self.follower {
            follower.hessian = of(&self.columns, self.start.len()).map(mirrored);
        }
    }

    /// The fit on the solver's columns, if the follower proves it. Otherwise the start is its best
    /// point, and the round has its work.
    pub(super) fn follow(
        &mut self,
        (penalty, controls): (&CoefficientPenalty, Controls),
        round: &mut Round,
        observer: &mut dyn Observer,
    ) -> Result<Option<Fit>, Error> {
        let Some(follower) = &mut self.follower else { return Ok(None) };
        let mut task = Task {
            objective: &mut self.objective,
            columns: &self.columns,
            penalty: penalty.clone(),
        };
        if !follower.accepts(&mut task, controls) {
            return Ok(None);
        }
        // It is about to replace the curvatures that the memory rests on.
        self.memory = Memory::default();
        let proof = follower.reach(task, &mut self.start, (controls, round), observer)?;
        let Some((proof, follower)) = proof.zip(self.follower.as_ref()) else { return Ok(None) };

        let intercept = self.intercept_of(&self.start, follower.set().iter().copied());
        let rounding = proof.steepest * self.columns.total_weight / 2.0 * intercept.1 * intercept.1;
        let gap = widened(proof.gap, rounding);
        if gap > controls.tolerance * proof.objective {
            self.follower.iter_mut().for_each(Follower::withdraw);
            return Ok(None);
        }
        Ok(Some(Fit {
            status: Status::Converged,
            coefficients: self.start[..self.columns.spreads.len()].to_vec(),
            intercept: intercept.0,
            objective: proof.objective,
            gap: Some(gap),
            loss: self.loss,
            l1: penalty.l1(),
            iterations: round.iterations,
            oracle_calls: round.oracle_calls,
            warning: None,
            dependent_columns: Vec::new(),
            classes: Vec::new(),
            intercepts: Vec::new(),
        }))
    }
}
