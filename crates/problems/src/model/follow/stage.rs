//! How the steps toward the optimum of one l1 have gone.

use crate::model::duality::ROUNDED_SUM;

/// The relative gap at which a point is roughly optimal.
pub(super) const ROUGH: f64 = 0.02;
/// It also is after a step that has brought only this share of the stage's gain.
const SLOWED: f64 = 0.1;
/// The steps of one stage, and those in a row that need not lower the objective or the violation.
const MOST_STEPS: [usize; 2] = [200, 8];

pub(super) struct Stage {
    /// Whether its l1 is the fit's own. An earlier stage need only be roughly optimal.
    pub(super) is_last: bool,
    /// Whether it starts far from its optimum.
    pub(super) is_long: bool,
    /// Whether the other columns are to be checked as soon as the point is roughly optimal.
    pub(super) checks_early: bool,
    steps: usize,
    idle: usize,
    first_objective: f64,
    least_objective: f64,
    least_violation: f64,
}

impl Stage {
    pub(super) fn new(is_last: bool, is_long: bool, checks_early: bool) -> Self {
        let [first_objective, least_objective, least_violation] = [f64::INFINITY; 3];
        Self {
            is_last,
            is_long,
            checks_early,
            steps: 0,
            idle: 0,
            first_objective,
            least_objective,
            least_violation,
        }
    }

    /// Whether the last step, which has led to this objective, gained little.
    pub(super) fn has_slowed(&self, objective: f64) -> bool {
        let [last, whole] = [self.least_objective, self.first_objective].map(|at| at - objective);
        self.steps >= 2 && last <= SLOWED * whole
    }

    /// A larger set has another violation.
    pub(super) fn note_growth(&mut self) {
        self.least_violation = f64::INFINITY;
    }

    /// Returns whether a step from here is worth taking.
    pub(super) fn goes_on(&mut self, objective: f64, violation: f64) -> bool {
        let gains = objective < (1.0 - ROUNDED_SUM) * self.least_objective
            || violation < self.least_violation / 2.0;
        if self.steps == 0 {
            self.first_objective = objective;
        }
        self.least_objective = self.least_objective.min(objective);
        self.least_violation = self.least_violation.min(violation);
        (self.steps, self.idle) = (self.steps + 1, if gains { 0 } else { self.idle + 1 });
        self.steps <= MOST_STEPS[0] && self.idle < MOST_STEPS[1]
    }
}
