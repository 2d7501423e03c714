//! The steps from the optimum of one penalty to that of the next.

use std::rc::Rc;

use faer::Mat;
use solvers::{Observer, Progress};

use super::anchor::Anchor;
use super::certificate::{Certificate, Doubt, Proof};
use super::factored::Factored;
use super::kept::KeptFactor;
use super::point::Point;
use super::screen::Screen;
use super::stage::{ROUGH, Stage};
use super::stepper::{Aim, Stepper};
use super::{Task, mirrored};
use crate::Error;
use crate::family::Bend;
use crate::model::conclusion::Round;
use crate::model::cost;
use crate::model::penalty::CoefficientPenalty;
use crate::model::solver::Controls;
use crate::model::step_length::LineSearch;

/// The least share of its l1 that a stage passes on to the next.
const STAGE: f64 = 0.3;
/// A working set takes the coefficients that are at least this near to leaving 0, as a share of l1.
const NEAR: f64 = 0.02;
/// A rough set lacks at most this share of its size.
const FEW: f64 = 0.1;
/// A stage is far from the last if its l1 is this many times smaller.
const LONG_WAY: f64 = 1.3;
/// The share by which round-off may raise the objective in a step.
const RISE: f64 = 1e-13;
/// The times that a step may be cut to a third.
const MOST_CUTS: usize = 6;
/// The share of the objective that an anchor may leave in doubt.
const MOST_DRIFT: f64 = 1e-10;

/// What the stages of a fit answer to.
pub(super) struct Order<'a> {
    /// A stage on the way has a larger l1.
    pub(super) penalty: &'a CoefficientPenalty,
    pub(super) controls: Controls,
    pub(super) round: &'a mut Round,
    pub(super) observer: &'a mut dyn Observer,
}

enum Verdict {
    /// Only the last stage has a proof.
    Reached(Option<Proof>),
    /// With about this gap.
    Open(f64),
}

pub(super) struct Descent {
    pub(super) point: Point,
    /// There is none if the set is always all variables.
    screen: Option<Screen>,
    stepper: Stepper,
    search: LineSearch,
    /// The l1 that the point is about optimal for.
    level: f64,
    /// Whether it has come from an earlier stage.
    is_warm: bool,
}

impl Descent {
    /// A constant Hessian of all variables is taken from `hessian`, or else left there.
    pub(super) fn new(
        task: &mut Task<'_, '_>,
        x: &[f64],
        fits: usize,
        hessian: &mut Option<Rc<Mat<f64>>>,
    ) -> Result<Self, Error> {
        let (shape, bend) = (task.objective.sums.shape(), task.objective.sums.nature().bend);
        let (is_whole, mut point) =
            (cost::keeps_whole_hessian(shape, bend, fits), Point::new(task, x)?);
        if is_whole && bend == Bend::Constant && hessian.is_none() {
            task.objective.sums.set_curvatures(1.0)?;
            *hessian = Some(mirrored(task.objective.hessian(&point.set)?));
        }
        let constant = hessian.clone().filter(|_| is_whole);
        // The dual point of free coefficients is made on the rows.
        if let Some(hessian) = constant.clone().filter(|_| !task.penalty.has_free()) {
            let anchor = point.anchor.insert(Anchor::new(hessian, shape.nrows));
            anchor.move_to(x, point.loss, &point.slopes);
        }
        let stepper = Stepper::new(Factored::new(KeptFactor::new(is_whole, constant)), fits == 1);
        let (l2, units) = (task.penalty.l2(), task.penalty.with_weights(1.0, 1.0)?);
        let level = units.max([x, &point.slopes], move |unit, [w, slope]| {
            if unit.is_free() { 0.0 } else { unit.pull(w, slope + l2 * unit.l2 * w) / unit.l1 }
        });
        let screen = (!is_whole).then(|| Screen::new(task, &point));
        Ok(Self { point, screen, stepper, search: LineSearch::default(), level, is_warm: false })
    }

    /// `None` if it gives up or is stopped.
    pub(super) fn reach(
        &mut self,
        task: &mut Task<'_, '_>,
        order: &mut Order<'_>,
    ) -> Result<Option<Proof>, Error> {
        loop {
            let l1 = self.next_l1(order.penalty.l1());
            task.penalty = order.penalty.with_weights(l1, order.penalty.l2())?;
            match self.run_stage(task, order)? {
                Verdict::Reached(None) => {}
                Verdict::Reached(proof) => return Ok(proof),
                Verdict::Open(_) => return Ok(None),
            }
        }
    }

    /// The stages fall evenly. Without a working set, they would save nothing.
    fn next_l1(&self, wanted: f64) -> f64 {
        let stages = ((wanted / self.level).ln() / STAGE.ln()).ceil();
        if self.screen.is_none() || !(2.0..100.0).contains(&stages) {
            return wanted;
        }
        self.level * (wanted / self.level).powf(stages.recip())
    }

    fn run_stage(
        &mut self,
        task: &mut Task<'_, '_>,
        order: &mut Order<'_>,
    ) -> Result<Verdict, Error> {
        // The first step of a warm stage needs only the support's slopes, which are exact.
        let mut predicts = self.is_warm;
        let mut stage = self.start_stage(task, order);
        let mut certificate = Certificate::new(task, &self.point.set);
        let tolerance = if stage.is_last { order.controls.tolerance } else { ROUGH };
        loop {
            let (point, Round { iterations, oracle_calls, .. }) = (&self.point, *order.round);
            let shown = point.objective(order.penalty);
            let objective = if stage.is_last { shown } else { point.objective(&task.penalty) };
            let progress = Progress::unproven(&point.x, shown, iterations, oracle_calls);
            if order.observer.observe(&progress).is_break() || !objective.is_finite() {
                return Ok(Verdict::Open(objective));
            }
            let (mut gap, mut violation) = (f64::INFINITY, f64::INFINITY);
            if !predicts {
                match self.judge(task, (&mut stage, &mut certificate), objective, order)? {
                    Verdict::Open(estimate) => gap = estimate,
                    reached => return Ok(reached),
                }
                violation = self.point.violation(task);
            }
            let damping = self.search.damping(task.objective.sums.nature().bend);
            let aim = Aim { predicts, objective, violation, gap, tolerance, damping };
            if iterations >= order.controls.max_iterations
                || !stage.goes_on(objective, violation)
                || !self.step(task, (aim, &stage), order.round)?
            {
                return Ok(Verdict::Open(gap));
            }
            predicts = false;
        }
    }

    fn start_stage(&mut self, task: &Task<'_, '_>, order: &Order<'_>) -> Stage {
        let (l1, is_sweeping) = (task.penalty.l1(), self.stepper.is_sweeping());
        if let Some(screen) = &mut self.screen {
            // Slopes seldom move faster than l1 does. A miss costs sweeps far more than a larger set.
            let speed = if is_sweeping { 2.0 } else { 1.0 };
            let near = speed * (self.level / l1 - 1.0);
            let near = if near > NEAR { near.min(0.5) } else { NEAR };
            self.point.choose_set(task, near, &mut screen.margins);
        }
        // Without l1, no kink holds a coefficient at 0, so the support is another.
        if (l1 == 0.0) != (self.level == 0.0) {
            self.stepper.forget();
        }
        let is_long = !self.is_warm || self.level > LONG_WAY * l1;
        (self.level, self.is_warm) = (l1, true);
        self.stepper.start_stage();
        Stage::new(l1 == order.penalty.l1(), is_long, is_long || is_sweeping)
    }

    /// Once the point is good enough on the set, the other coefficients are checked, and may join.
    fn judge(
        &mut self,
        task: &mut Task<'_, '_>,
        (stage, certificate): (&mut Stage, &mut Certificate),
        objective: f64,
        order: &mut Order<'_>,
    ) -> Result<Verdict, Error> {
        let (tolerance, mut has_slowed) = (order.controls.tolerance, stage.has_slowed(objective));
        loop {
            let gap = certificate.estimate(task, &self.point);
            let is_rough = has_slowed || gap <= ROUGH * objective;
            let proof = match stage.is_last && gap <= tolerance * objective {
                true => self.prove(task, certificate, tolerance, order.round)?,
                false => None,
            };
            if proof.is_none() && !(is_rough && (stage.checks_early || !stage.is_last)) {
                return Ok(Verdict::Open(gap));
            }
            let doubt = proof.map_or(Doubt::default(), |(_, doubt)| doubt);
            let outside = match &mut self.screen {
                Some(screen) => screen.check(task, &mut self.point, doubt)?,
                None => Vec::new(),
            };
            let share = outside.len() as f64 / self.point.set.len().max(1) as f64;
            match proof {
                Some((proof, _)) if outside.is_empty() => return Ok(Verdict::Reached(Some(proof))),
                None if !stage.is_last && share <= FEW => return Ok(Verdict::Reached(None)),
                _ => stage.checks_early &= share > FEW,
            }
            self.point.widen_set(task, outside);
            stage.note_growth();
            (*certificate, has_slowed) = (Certificate::new(task, &self.point.set), false);
        }
    }

    /// A gap within the tolerance on the working set, if there is one.
    fn prove(
        &mut self,
        task: &mut Task<'_, '_>,
        certificate: &mut Certificate,
        tolerance: f64,
        round: &mut Round,
    ) -> Result<Option<(Proof, Doubt)>, Error> {
        let is_within = |(proof, _): &(Proof, Doubt)| proof.gap <= tolerance * proof.objective;
        let proof = certificate.prove(task, &self.point, tolerance)?.filter(is_within);
        let Some(anchor) = &self.point.anchor else { return Ok(proof) };
        let drift = anchor.drift(&self.point.x, task.columns);
        if drift.reach == 0.0 || proof.is_some_and(|p| drift.of_loss <= MOST_DRIFT * p.0.objective)
        {
            return Ok(proof);
        }
        self.point.anchor_anew(task)?;
        round.oracle_calls += 1;
        certificate.estimate(task, &self.point);
        Ok(certificate.prove(task, &self.point, tolerance)?.filter(is_within))
    }

    /// Returns whether there is a step that does not raise the objective. If not, the point stays.
    fn step(
        &mut self,
        task: &mut Task<'_, '_>,
        (aim, stage): (Aim, &Stage),
        round: &mut Round,
    ) -> Result<bool, Error> {
        let point = &mut self.point;
        let before: Vec<f64> = point.set.iter().map(|&j| point.x[j]).collect();
        let drift =
            point.anchor.as_ref().map(|anchor| anchor.drift(&point.x, task.columns).of_loss);
        let allowed = aim.objective * (1.0 + RISE) + drift.unwrap_or(0.0);
        if !self.stepper.step(task, point, aim)? {
            return Ok(false);
        }
        round.iterations += 1;
        let mut has_missed = false;
        let bend = task.objective.sums.nature().bend;
        if bend == Bend::Piecewise || (bend == Bend::Smooth && stage.is_long) {
            has_missed = point.search(task, &mut self.search, (&before, aim.objective))?;
        } else {
            self.search.note(1.0);
        }
        for cuts in 0..=MOST_CUTS {
            point.evaluate(task)?;
            round.oracle_calls += 1;
            if point.objective(&task.penalty) <= allowed {
                self.stepper.arrive(task, point, has_missed || cuts > 0);
                return Ok(true);
            }
            self.search.note(1.0 / 3.0);
            for (&j, &old) in point.set.iter().zip(&before) {
                point.x[j] = task.penalty.term(j).nearest(old + (point.x[j] - old) / 3.0);
            }
        }
        point.set.iter().zip(before).for_each(|(&j, old)| point.x[j] = old);
        Ok(false)
    }
}
