//! Which kind of step the follower takes.
//!
//! A factor makes a step exact, at a cost that grows with the square of the support. Sweeps over sparse
//! columns cost their entries, but correlated columns need many. So each kind is kept until it has cost
//! a new factor more than the other would have.

use super::Task;
use super::by_rows::ByRows;
use super::factored::Factored;
use super::point::Point;
use super::sweeps::Sweeps;
use crate::Error;
use crate::model::cost;

/// What sweeps are expected to cost for a digit, in evaluations, until they have been tried.
const SWEEPS_A_DIGIT: f64 = 3.0;
/// The evaluations that a new factor may cost in a single fit, unless its relative gap is below `FAR`.
const SINGLE_FACTOR: f64 = 8.0;
const FAR: f64 = 0.1;
/// The new factors that a factor must have cost too much, and that sweeps must, which cost nothing to begin.
const REGRETS: [f64; 2] = [0.5, 1.5];
/// In evaluations, on top of that. The estimates are too coarse to act on less.
const LEAST_REGRET: f64 = 10.0;
/// The digits that count for a step on a factor. An exact one would gain more than is needed.
const DIGITS_A_STEP: f64 = 2.0;

/// The state of a stage before a step.
#[derive(Clone, Copy)]
pub(super) struct Aim {
    /// Whether the point is the optimum of the last stage, with exact slopes only on its support.
    pub(super) predicts: bool,
    pub(super) objective: f64,
    pub(super) violation: f64,
    /// An estimate.
    pub(super) gap: f64,
    pub(super) tolerance: f64,
    /// For the rows' [curvatures](crate::family::Family::curvatures).
    pub(super) damping: f64,
}

pub(super) struct Stepper {
    is_single: bool,
    factored: Factored,
    /// While these are in use.
    sweeps: Option<Sweeps>,
    by_rows: Option<ByRows>,
    /// What the kind in use has cost beyond the other.
    regret: f64,
    /// The evaluations that sweeps would cost for each digit that a step gains.
    sweeps_a_digit: f64,
    last: Option<LastStep>,
}

#[derive(Clone, Copy)]
struct LastStep {
    violation: f64,
    spent: f64,
    /// The coefficients that it took to a kink, and those that it took from one.
    changes: [usize; 2],
}

impl Stepper {
    pub(super) fn new(factored: Factored, is_single: bool) -> Self {
        Self {
            is_single,
            factored,
            sweeps: None,
            by_rows: None,
            regret: 0.0,
            sweeps_a_digit: SWEEPS_A_DIGIT,
            last: None,
        }
    }

    pub(super) fn forget(&mut self) {
        self.factored.kept.forget();
    }

    pub(super) fn is_sweeping(&self) -> bool {
        self.sweeps.is_some()
    }

    pub(super) fn start_stage(&mut self) {
        self.factored.start_stage();
        self.sweeps.iter_mut().for_each(Sweeps::start_stage);
    }

    /// Returns whether it has a step, which it takes.
    pub(super) fn step(
        &mut self,
        task: &mut Task<'_, '_>,
        point: &mut Point,
        aim: Aim,
    ) -> Result<bool, Error> {
        let (shape, support) = (task.objective.sums.shape(), point.support(task));
        let entries = cost::entries(task.columns, support.iter().copied());
        if task.penalty.has_ridge_on_all()
            && !self.factored.kept.is_whole
            && (self.by_rows.is_some() || cost::prefers_rows(shape, support.len()))
        {
            self.factored.kept.forget();
            return self.by_rows.get_or_insert_default().step(task, point, aim);
        }
        self.by_rows = None;
        if shape.is_sparse && self.is_single {
            // Without a path to follow, the guarded run is as good at sweeps.
            let is_dear = cost::new_factor(shape, point.set.len(), entries)
                > SINGLE_FACTOR * cost::evaluation(shape);
            if (is_dear && aim.gap > FAR * aim.objective)
                || support.len() > cost::largest_factor(shape)
            {
                return Ok(false);
            }
        } else if shape.is_sparse && !self.factored.kept.is_whole {
            self.choose(task, point, (support.len(), entries), aim);
        } else if !self.factored.kept.is_whole
            && !cost::affords_factor(shape, support.len(), entries)
        {
            return Ok(false);
        }
        let Some(sweeps) = &mut self.sweeps else {
            return self.factored.step(task, point, aim);
        };
        let has_step = sweeps.step(task, point, aim)?;
        let after = point.support(task);
        let stayed = support.iter().filter(|j| after.binary_search(j).is_ok()).count();
        let changes = [support.len() - stayed, after.len() - stayed];
        self.last =
            Some(LastStep { violation: aim.violation, spent: sweeps.take_spent(), changes });
        Ok(has_step)
    }

    /// Weighs the last step, for a support of this size and these entries.
    fn choose(
        &mut self,
        task: &Task<'_, '_>,
        point: &Point,
        (size, entries): (usize, usize),
        aim: Aim,
    ) {
        let shape = task.objective.sums.shape();
        let evaluation = cost::evaluation_on(shape, task.columns, &point.set);
        let excess = match self.last.take() {
            Some(LastStep { violation, spent, changes: [left, entered] }) => {
                let digits = ((violation / aim.violation).log10() / 2.0).max(0.0);
                // The last step of a stage is followed by no violation of its own.
                let digits =
                    if digits > 0.0 && digits.is_finite() { digits } else { DIGITS_A_STEP };
                let steps = (digits / DIGITS_A_STEP).max(0.1);
                if violation.is_finite() {
                    let rate = spent / evaluation / digits.max(0.1);
                    self.sweeps_a_digit = f64::midpoint(self.sweeps_a_digit, rate);
                }
                spent
                    - steps * (evaluation + 2.0 * cost::triangular_solve(size))
                    - left as f64 * cost::removal(size)
                    - entered as f64
                        * cost::admission(size, cost::cross(shape, task.columns, &point.set))
            }
            None => {
                std::mem::take(&mut self.factored.kept.spent)
                    - DIGITS_A_STEP * self.sweeps_a_digit * evaluation
            }
        };
        self.regret = (self.regret + excess).max(self.regret.min(0.0));
        let fits = size <= cost::largest_factor(shape);
        let share = REGRETS[usize::from(self.sweeps.is_some())];
        let is_due = self.regret
            > share * cost::new_factor(shape, size, entries) + LEAST_REGRET * evaluation;
        if (is_due && fits) || (!fits && self.sweeps.is_none()) {
            self.sweeps = self.sweeps.is_none().then(Sweeps::default);
            self.factored.kept.forget();
            // The price of a factor was weighed before it was bought.
            self.regret = if self.sweeps.is_some() {
                0.0
            } else {
                -3.0 * cost::new_factor(shape, size, entries)
            };
        }
    }

    /// After the evaluation at the end of a step, whose length may have been changed.
    pub(super) fn arrive(&mut self, task: &Task<'_, '_>, point: &Point, has_missed: bool) {
        match &mut self.sweeps {
            Some(sweeps) => sweeps.note_miss(has_missed),
            None if has_missed || self.by_rows.is_some() => self.factored.kept.forget(),
            None => self.factored.arrive(task, point),
        }
    }
}
