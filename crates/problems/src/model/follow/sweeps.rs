//! Newton steps by coordinate descent on sparse columns, for a support whose factor costs too much.

use super::Task;
use super::point::Point;
use super::stepper::Aim;
use crate::Error;
use crate::model::cost;
use crate::model::newton::{Base, Minimizer, tolerable};

#[derive(Default)]
pub(super) struct Sweeps {
    minimizer: Minimizer,
    gradient: Vec<f64>,
    candidate: Vec<f64>,
    /// The l1 and the variables of the last optimum but one, and the l1 of the last.
    earlier: Option<(f64, Vec<f64>)>,
    last_l1: Option<f64>,
}

impl Sweeps {
    pub(super) fn start_stage(&mut self) {
        self.minimizer.start_fit();
    }

    /// The cost of the subproblems since this was last asked.
    pub(super) fn take_spent(&mut self) -> f64 {
        std::mem::take(&mut self.minimizer.spent)
    }

    pub(super) fn note_miss(&mut self, has_missed: bool) {
        self.minimizer.has_missed = has_missed;
    }

    /// Returns whether it has a step, which it takes.
    pub(super) fn step(
        &mut self,
        task: &mut Task<'_, '_>,
        point: &mut Point,
        aim: Aim,
    ) -> Result<bool, Error> {
        if aim.predicts {
            self.extrapolate(task, point);
            return Ok(true);
        }
        let Task { objective, columns, penalty } = task;
        objective.sums.measure_curvatures(aim.damping)?;
        self.gradient.resize(point.x.len(), 0.0);
        self.candidate.resize(point.x.len(), 0.0);
        point.set.iter().for_each(|&j| self.gradient[j] = point.slope(penalty.term(j), j));
        let moves = |&j: &usize| columns.spreads.get(j).is_some_and(|&spread| spread > 0.0);
        let set: Vec<usize> = point.set.iter().copied().filter(moves).collect();
        let base = Base {
            oracle: objective,
            penalty,
            x: &point.x,
            gradient: &self.gradient,
            objective: aim.objective,
            overhead: 2.0 * cost::evaluation_on(objective.sums.shape(), columns, &set),
            tolerable: tolerable(aim.tolerance * aim.objective, aim.gap),
        };
        let has_step = self.minimizer.on_columns(base, &set, None, &mut self.candidate);
        if has_step {
            std::mem::swap(&mut point.x, &mut self.candidate);
        }
        Ok(has_step)
    }

    /// Goes on along the line through the last two optima, with each coefficient kept on its piece.
    fn extrapolate(&mut self, task: &Task<'_, '_>, point: &mut Point) {
        let l1 = task.penalty.l1();
        let Some(last_l1) = self.last_l1.replace(l1) else { return };
        let Some((earlier_l1, earlier)) = self.earlier.replace((last_l1, point.x.clone())) else {
            return;
        };
        let share = (l1 - last_l1) / (last_l1 - earlier_l1);
        if !(0.0..=2.0).contains(&share) {
            return;
        }
        for j in point.support(task) {
            let (w, [low, high]) = (point.x[j], task.penalty.term(j).piece(point.x[j], 0.0));
            point.x[j] = (w + share * (w - earlier[j])).max(low).min(high);
        }
    }
}
