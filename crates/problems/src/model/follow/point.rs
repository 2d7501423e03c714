//! The follower's point, and the working set on which its slopes are exact.

use super::Task;
use super::anchor::Anchor;
use crate::Error;
use crate::model::penalty::{CoefficientPenalty, Term};
use crate::model::places::positive;
use crate::model::step_length::{LineSearch, Ray};

/// The coefficients that may always join a working set at once.
const LEAST_GROWTH: usize = 32;

pub(super) struct Point {
    pub(super) x: Vec<f64>,
    pub(super) loss: f64,
    /// Those of the loss alone. Outside the set they are estimates.
    pub(super) slopes: Vec<f64>,
    /// In rising order. It holds every variable that is not 0 or has no penalty.
    pub(super) set: Vec<usize>,
    /// If there is one, the loss comes from it and not from the rows.
    pub(super) anchor: Option<Anchor>,
}

impl Point {
    /// With all variables in its set. It leaves `x` with the caller.
    pub(super) fn new(task: &mut Task<'_, '_>, x: &[f64]) -> Result<Self, Error> {
        let (set, mut slopes) = (Vec::from_iter(0..x.len()), vec![0.0; x.len()]);
        let loss = task.objective.loss_on(&set, x, &mut slopes)?;
        Ok(Self { x: Vec::new(), loss, slopes, set, anchor: None })
    }

    pub(super) fn evaluate(&mut self, task: &mut Task<'_, '_>) -> Result<(), Error> {
        self.loss = match &self.anchor {
            Some(anchor) => anchor.evaluate(&self.x, &mut self.slopes),
            None => task.objective.loss_on(&self.set, &self.x, &mut self.slopes)?,
        };
        Ok(())
    }

    /// Evaluates on the rows, and moves the anchor here.
    pub(super) fn anchor_anew(&mut self, task: &mut Task<'_, '_>) -> Result<(), Error> {
        self.loss = task.objective.loss_on(&self.set, &self.x, &mut self.slopes)?;
        self.anchor.iter_mut().for_each(|anchor| anchor.move_to(&self.x, self.loss, &self.slopes));
        Ok(())
    }

    /// Moves a point that is not yet evaluated to the best place on its ray from `start`, the values
    /// of the set that had this objective. Returns whether that is elsewhere.
    pub(super) fn search(
        &mut self,
        task: &mut Task<'_, '_>,
        search: &mut LineSearch,
        (start, objective): (&[f64], f64),
    ) -> Result<bool, Error> {
        let (set, penalty) = (&self.set[..], &task.penalty.on(&self.set));
        let step: Vec<f64> = set.iter().zip(start).map(|(&j, old)| self.x[j] - old).collect();
        let of_loss: f64 = set.iter().zip(&step).map(|(&j, change)| self.slopes[j] * change).sum();
        let value = self.loss + penalty.value_along(start, &step, 0.0);
        let slope = of_loss + penalty.slope_along(start, &step, 1e-300);
        let ray = Ray {
            objective: task.objective,
            value,
            set: Some(set),
            penalty,
            x: start,
            step: &step,
        };
        let length = search.length(ray, objective, slope)?;
        if length != 1.0 {
            for ((&j, old), change) in set.iter().zip(start).zip(step) {
                self.x[j] = task.penalty.term(j).nearest(old + length * change);
            }
        }
        Ok(length != 1.0)
    }

    pub(super) fn objective(&self, penalty: &CoefficientPenalty) -> f64 {
        self.loss + self.set.iter().map(|&j| penalty.term(j).of(self.x[j])).sum::<f64>()
    }

    /// That of the loss and the l2 term.
    #[inline]
    pub(super) fn slope(&self, term: Term, j: usize) -> f64 {
        self.slopes[j] + term.l2 * self.x[j]
    }

    /// The squared norm of the least subgradient on the set, for columns of norm 1.
    pub(super) fn violation(&self, Task { columns, penalty, .. }: &Task<'_, '_>) -> f64 {
        let of = |&j: &usize| {
            let (term, spread) = (penalty.term(j), columns.spread(j));
            let excess = term.excess(self.x[j], self.slope(term, j)).max(0.0);
            if spread > 0.0 { excess * excess / spread } else { 0.0 }
        };
        self.set.iter().map(of).sum()
    }

    /// The variables of the set that no kink holds.
    pub(super) fn support(&self, task: &Task<'_, '_>) -> Vec<usize> {
        let moves =
            |&j: &usize| task.columns.spread(j) > 0.0 && !task.penalty.term(j).is_held(self.x[j]);
        self.set.iter().copied().filter(moves).collect()
    }

    /// Makes the set anew, with the coefficients whose slopes are within this share of l1 from
    /// freeing them.
    pub(super) fn choose_set(&mut self, task: &Task<'_, '_>, near: f64, margins: &mut [f64]) {
        let len = task.penalty.len();
        task.penalty.assign(margins, [&self.x, &self.slopes], move |term, [w, slope]| {
            let is_needed = (w != 0.0) | term.is_free() | !term.is_held(w);
            if is_needed { f64::INFINITY } else { term.pull(0.0, slope) - (1.0 - near) * term.l1 }
        });
        let (needed, near): (Vec<_>, Vec<_>) =
            positive(&margins[..len]).into_iter().partition(|&j| margins[j] == f64::INFINITY);
        self.set = needed.into_iter().chain(len..self.x.len()).collect();
        self.widen_set(task, near);
    }

    /// Adds those that pull hardest of some coefficients outside the set.
    pub(super) fn widen_set(&mut self, task: &Task<'_, '_>, mut more: Vec<usize>) {
        let room = self.set.len().max(LEAST_GROWTH);
        if more.len() > room {
            let score = |j: usize| {
                let excess = task.penalty.term(j).excess(0.0, self.slopes[j]);
                excess / task.columns.spread(j).sqrt().max(f64::MIN_POSITIVE)
            };
            let mut scored: Vec<_> = more.iter().map(|&j| (score(j), j)).collect();
            scored.select_nth_unstable_by(room, |a, b| b.0.total_cmp(&a.0));
            more = scored[..room].iter().map(|&(_, j)| j).collect();
        }
        self.set.append(&mut more);
        self.set.sort();
    }
}
