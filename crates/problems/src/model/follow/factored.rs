//! Newton steps on the kept factor, corrected for its age by what the last steps have shown.

use estimate_core::vector;

use super::kept::{Change, KeptFactor};
use super::point::Point;
use super::secants::Secants;
use super::stepper::Aim;
use super::{Task, entrants};
use crate::Error;
use crate::model::cost;
use crate::model::penalty::{Piece, Term, reached_end};

/// The digits that a step on a new factor would gain.
const FRESH_DIGITS: f64 = 2.5;

pub(super) struct Factored {
    pub(super) kept: KeptFactor,
    /// What the factor's steps are multiplied by, as the curvatures rise or fall together.
    scale: f64,
    secants: Secants,
    last: Option<LastStep>,
    /// Whether this stage has tried entrants yet.
    has_admitted: bool,
}

/// A step that left the support as it was.
struct LastStep {
    w: Vec<f64>,
    slopes: Vec<f64>,
    /// The curvature along it that the factor promised, if no secant had a part in it.
    promised: Option<f64>,
    violation: f64,
}

impl Factored {
    pub(super) fn new(kept: KeptFactor) -> Self {
        Self { kept, scale: 1.0, secants: Secants::default(), last: None, has_admitted: false }
    }

    pub(super) fn start_stage(&mut self) {
        self.has_admitted = false;
    }

    /// Returns whether it has a step, which it takes.
    pub(super) fn step(
        &mut self,
        task: &mut Task<'_, '_>,
        point: &mut Point,
        aim: Aim,
    ) -> Result<bool, Error> {
        if !(self.kept.exists && aim.predicts) {
            self.update_factor(task, point, aim)?;
        }
        if !self.kept.exists {
            return Ok(false);
        }
        let support: Vec<usize> = self.kept.face.columns().collect();
        let (w, slopes) = gather(task, point, &support);
        let (pull, pieces) = pull_and_pieces(task, point, &support);
        let (mut moved, mut promised) = (w.clone(), None);
        if !self.try_secants(&pull, &pieces, &mut moved) {
            promised = self.minimize(task, &support, (pull, &pieces), &mut moved);
        }
        support.iter().zip(moved).for_each(|(&j, w)| point.x[j] = w);
        let is_same = self.kept.face.columns().len() == support.len();
        self.last = is_same.then_some(LastStep { w, slopes, promised, violation: aim.violation });
        Ok(true)
    }

    /// Learns from the slopes at the end of a step.
    pub(super) fn arrive(&mut self, task: &Task<'_, '_>, point: &Point) {
        let Some(last) = self.last.take() else { return self.secants.clear() };
        let support: Vec<usize> = self.kept.face.columns().collect();
        let (mut step, mut change) = gather(task, point, &support);
        vector::add_scaled(&mut step, -1.0, &last.w);
        vector::add_scaled(&mut change, -1.0, &last.slopes);
        if let Some((curvature, promised)) = self.secants.learn(step, change).zip(last.promised) {
            self.scale = (promised / curvature).max(self.scale / 2.0).min(2.0 * self.scale);
        }
        let pull = pull_and_pieces(task, point, &support).0;
        let left: f64 =
            support.iter().zip(pull).map(|(&j, p)| p * p / task.columns.spread(j)).sum();
        // Along a nearly flat direction the secants can mislead.
        if left > last.violation {
            self.secants.clear();
        }
        let waste = 1.0 - (last.violation / left).log10() / (2.0 * FRESH_DIGITS);
        let evaluation = match point.anchor {
            Some(_) => cost::triangular_solve(point.set.len()),
            None => cost::evaluation_on(task.objective.sums.shape(), task.columns, &point.set),
        };
        if waste > 0.0 {
            self.kept.rent +=
                waste.min(1.0) * (evaluation + 2.0 * cost::triangular_solve(support.len()));
        }
    }

    fn update_factor(
        &mut self,
        task: &mut Task<'_, '_>,
        point: &Point,
        aim: Aim,
    ) -> Result<(), Error> {
        let kept = &mut self.kept;
        let support = if kept.exists { kept.face.columns().collect() } else { point.support(task) };
        let (pull, mut entrants) = (pull_and_pieces(task, point, &support).0, Vec::new());
        if !aim.predicts {
            let is_first = !std::mem::replace(&mut self.has_admitted, true);
            entrants = entrants::choose(task, point, (&support, &pull), (aim.tolerance, is_first));
        }
        let change = kept.update(task, (&support, &pull), &entrants, aim.damping)?;
        if change != Change::Nothing {
            self.secants.clear();
        }
        if change == Change::Renewed {
            self.scale = 1.0;
        }
        Ok(())
    }

    /// Takes the factor's own step. Returns the curvature that the factor has along it, unless a
    /// coefficient has changed sides.
    fn minimize(
        &mut self,
        task: &Task<'_, '_>,
        support: &[usize],
        (mut pull, pieces): (Vec<f64>, &[Piece]),
        w: &mut [f64],
    ) -> Option<f64> {
        let (start, scale) = (w.to_vec(), self.scale);
        let scaled = |term: Term| Term { l1: scale * term.l1, ..term };
        let terms: Vec<Term> = support.iter().map(|&j| scaled(task.penalty.term(j))).collect();
        vector::scale(&mut pull, scale);
        self.secants.clear();
        self.kept.spent += self.kept.face.minimize(pull.clone(), w, (&terms, pieces)).1;
        let held = (0..w.len()).filter(|&at| terms[at].is_held(w[at])).map(|at| support[at]);
        self.kept.release(task, support, &held.collect::<Vec<_>>());
        let has_sides = start.iter().zip(&*w).all(|(old, new)| old * new >= 0.0);
        has_sides.then(|| vector::sum([w, &start, &pull], |[new, old, pull]| (new - old) * pull))
    }

    /// Takes the step that the secants correct, unless there are none or it reaches a kink.
    fn try_secants(&mut self, pull: &[f64], pieces: &[Piece], w: &mut [f64]) -> bool {
        if self.secants.is_empty() {
            return false;
        }
        self.kept.spent += cost::triangular_solve(w.len());
        let mut step = pull.to_vec();
        self.secants.solve(&mut step, |values| {
            self.kept.face.solve_for_columns(values);
            vector::scale(values, self.scale);
        });
        let stays = (0..w.len()).all(|at| reached_end(pieces[at], w[at], step[at]).is_none());
        if stays {
            vector::add_scaled(w, 1.0, &step);
        }
        stays
    }
}

/// The variables of a support, and their slopes.
fn gather(task: &Task<'_, '_>, point: &Point, support: &[usize]) -> (Vec<f64>, Vec<f64>) {
    support.iter().map(|&j| (point.x[j], point.slope(task.penalty.term(j), j))).unzip()
}

/// The negative gradient of the objective on a support, and the pieces on which that holds.
pub(super) fn pull_and_pieces(
    task: &Task<'_, '_>,
    point: &Point,
    support: &[usize],
) -> (Vec<f64>, Vec<Piece>) {
    let of = |&j: &usize| {
        let (term, w) = (task.penalty.term(j), point.x[j]);
        let slope = point.slope(term, j);
        let side = term.side(w, slope);
        (-(slope + term.slope_beside(side)), term.piece(w, side))
    };
    support.iter().map(of).unzip()
}
