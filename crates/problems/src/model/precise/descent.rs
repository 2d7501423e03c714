//! Newton's method on orthogonal factors, with residuals in double-double arithmetic.
//!
//! The factor is in double precision, and so each step is off by the condition number times `ε`.
//! The next one corrects that, as in iterative refinement (Björck, 1967).

use std::ops::ControlFlow;

use estimate_core::{Penalty, vector};
use qd::Quad;

use super::active_set::newton_step;
use super::data::{Data, Point, State, rounded};
use super::factor::Factor;
use super::rounding::{floor, size_of_objective};
use super::{Effort, gap};
use crate::family::Bend;

const MOST_STEPS: usize = 300;
/// The shares of the objective below which a step's gain is small, and is nothing.
const SMALL: f64 = 1e-13;
const NOTHING: f64 = 1e-26;
/// The small steps in a row that may fail to set a record.
const PATIENCE: usize = 6;
/// The share by which a row's curvature may change before the factor is made anew.
const DRIFT: f64 = 0.1;
/// The least curvature of a straight row of a Huber loss, as a share of a curved one's.
const LEAST_DAMPING: f64 = 1e-10;

pub(super) struct Descent<'a> {
    data: &'a Data<'a>,
    pub(super) point: Point,
    pub(super) state: State,
    pub(super) factor: Option<Factor>,
    /// What the last step promised; infinite if the steps did not come to an end.
    pub(super) gain: f64,
    pub(super) first_objective: f64,
    damping: f64,
}

impl<'a> Descent<'a> {
    pub(super) fn new(data: &'a Data<'a>, point: Point) -> Self {
        let state = data.state_at(&point);
        let first_objective = data.loss(&state) + data.penalty_at(&point);
        Self {
            data,
            point,
            state,
            first_objective,
            factor: None,
            gain: f64::INFINITY,
            damping: 1e-4,
        }
    }

    pub(super) fn take(&mut self, step: &Point) {
        self.arrive(step, &self.data.image(step));
    }

    fn arrive(&mut self, step: &Point, image: &[Quad]) {
        self.point.add(step);
        self.state = self.data.state_after(std::mem::take(&mut self.state.exact), image);
    }

    /// Minimises over these columns.
    pub(super) fn run(&mut self, columns: &[usize], effort: &mut Effort<'_>) -> ControlFlow<()> {
        let data = self.data;
        let (mut record, mut idle) = (f64::INFINITY, 0);
        self.gain = f64::INFINITY;
        for _ in 0..MOST_STEPS {
            let factor = self.factorize(columns, effort)?;
            let step = newton_step(data, &factor, (&self.point, &self.state));
            self.factor = Some(factor);
            effort.pass(data)?;
            let gain = -data.tangent((&self.point, &self.state), &step);
            if !gain.is_finite() {
                break;
            }
            let size = size_of_objective(data, &self.point, &self.state) + floor(data, &self.point);
            if gain <= SMALL * size {
                effort.spend(gap::work_of(data))?;
                let gap = gap::at_optimum(data, &self.point, &self.state);
                let error = gap.unwrap_or(gain);
                (record, idle) = if error < record / 2.0 { (error, 0) } else { (record, idle + 1) };
                let is_exact = gain <= NOTHING * size && error <= SMALL * size;
                if is_exact || idle >= if gap.is_some() { PATIENCE } else { 2 } {
                    self.gain = gain.abs();
                    break;
                }
            }
            let mut image = data.image(&step);
            let length =
                if gain <= NOTHING * size { 1.0 } else { self.length_of(&step, &image, gain) };
            idle *= usize::from(length < 100.0);
            image.iter_mut().for_each(|change| *change *= Quad::from(length));
            self.damping =
                (self.damping / if length < 0.1 { 1.0 } else { 10.0 }).max(LEAST_DAMPING);
            self.arrive(&step.times(length), &image);
        }
        ControlFlow::Continue(())
    }

    /// What the other columns could gain, each alone, where no gap tells. They were fitted in
    /// double precision, and so to the round-off of the block's predictions.
    pub(super) fn gain_outside(&self, block: &[usize]) -> f64 {
        let data = self.data;
        let gain = |j: usize| {
            let pull = data.excess((&self.point, &self.state), j).max(0.0);
            pull * pull / (2.0 * data.steepest * data.columns.spreads[j])
        };
        let is_outside = |j: &usize| {
            !data.penalty.gives_gap()
                && data.columns.spreads[*j] > 0.0
                && block.binary_search(j).is_err()
        };
        (0..self.point.w.len()).filter(is_outside).map(gain).sum()
    }

    /// The last factor if it still serves, or a new one.
    fn factorize(&mut self, columns: &[usize], effort: &mut Effort<'_>) -> ControlFlow<(), Factor> {
        let (set, curvatures) =
            (self.working_set(columns), self.data.curvatures(&self.state, self.damping));
        let serves = |factor: &Factor| {
            let drift = vector::max([&curvatures, &factor.curvatures], |[new, old]| {
                (new - old).abs() - DRIFT * old
            });
            drift == 0.0
                && set.iter().all(|column| factor.set.binary_search(column).is_ok())
                && (factor.set.len() == set.len() || !self.data.penalty.is_zero())
        };
        match self.factor.take().filter(serves) {
            Some(factor) => ControlFlow::Continue(factor),
            None => effort.factorize(self.data, set, curvatures, false),
        }
    }

    /// The support, and the columns at a kink that most want to leave it.
    fn working_set(&self, columns: &[usize]) -> Vec<usize> {
        let data = self.data;
        let (mut rest, mut set): (Vec<usize>, Vec<usize>) =
            columns.iter().partition(|&&j| data.is_held(&self.point, j));
        let urge =
            |j: usize| data.excess((&self.point, &self.state), j) / data.columns.spreads[j].sqrt();
        rest.retain(|&j| urge(j) > 0.0);
        rest.sort_by(|&a, &b| urge(b).total_cmp(&urge(a)));
        set.extend(rest.iter().take(32 + set.len() / 2));
        set.sort_unstable();
        set
    }

    /// The whole step if the objective bends along it as its model does, and otherwise where the
    /// slope turns. Where a Huber loss is straight, that can be far beyond the step.
    fn length_of(&self, step: &Point, image: &[Quad], gain: f64) -> f64 {
        let (data, state, moves) = (self.data, &self.state, self.data.moves_of(image));
        let (bend, has_straight_pieces) =
            (data.bend(state, step, &moves), data.family.nature().bend == Bend::Piecewise);
        if bend <= 0.6 * gain && !(has_straight_pieces && bend < 0.01 * gain) {
            return 1.0;
        }
        let slopes_at = |length: f64| {
            let (mut arguments, mut slopes) = (state.arguments.clone(), moves.clone());
            vector::add_scaled(&mut arguments, length, &moves);
            data.family.value_and_slopes(data.rows_at(state), &arguments, &mut slopes);
            slopes
        };
        let (first, changes) = (slopes_at(0.0), rounded(&step.w));
        let ridge = data.penalty.sum([&changes], |term, [d]| term.l2 * d * d);
        // By convexity the chord of l1 is an upper bound, and it is exact unless a sign flips.
        let falls = |length: f64| {
            vector::sum([&slopes_at(length), &first, &moves], |[new, old, d]| (new - old) * d)
                + length * ridge
                < gain
        };
        let (mut short, mut long) =
            (1e-40f64, if has_straight_pieces { self.room_along(&changes) } else { 1.0 });
        if falls(long) {
            return long;
        }
        for _ in 0..64 {
            let middle = (short * long).sqrt();
            *(if falls(middle) { &mut short } else { &mut long }) = middle;
        }
        long
    }

    /// How far a step can be stretched while its coefficients keep clear of their kinks.
    fn room_along(&self, changes: &[f64]) -> f64 {
        let rate = self.data.penalty.closing_rate(&rounded(&self.point.w), changes);
        (0.999999 / rate).clamp(1.0, 1e20)
    }
}
