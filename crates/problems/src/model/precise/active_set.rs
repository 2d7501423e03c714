//! Newton's step under l1 and a sign constraint, by the active-set method of Lawson and Hanson
//! (1974) with a sign for each coefficient.

use estimate_core::vector;
use qd::Quad;

use super::data::{Data, Point, State};
use super::factor::Factor;
use super::triangle::{Combination, PART, Triangle};
use crate::model::penalty::crosses;

/// A violation below this share of the steps so far is their round-off.
const NOISE: f64 = 64.0 * f64::EPSILON;

/// The quadratic model of the objective, in the variables of a factor.
struct Model<'a> {
    data: &'a Data<'a>,
    factor: &'a Factor,
    triangle: Triangle<'a>,
    start: Vec<f64>,
    step: Vec<f64>,
    /// The sign that each variable has or would take; 0 if it is free.
    signs: Vec<f64>,
    /// With the penalty's slope for that sign.
    slopes: Vec<f64>,
    /// The variables that have had their chance since the members last changed.
    is_refused: Vec<bool>,
    travelled: f64,
}

/// The step to the minimum of the model.
pub(super) fn newton_step(
    data: &Data<'_>,
    factor: &Factor,
    (point, state): (&Point, &State),
) -> Point {
    let mut model = Model::new(data, factor, point, state);
    for &variable in &factor.order {
        if model.signs[variable] == 0.0 || model.start[variable] != 0.0 {
            model.admit(variable);
        }
    }
    for _ in 0..100 + 10 * factor.order.len() {
        if model.advance() && !model.admit_worst() {
            break;
        }
    }
    let is_zeroed = |at: usize| model.signs[at] != 0.0 && model.start[at] + model.step[at] == 0.0;
    factor.step(&model.step, point.w.len(), |at| is_zeroed(at).then(|| -point.w[factor.set[at]]))
}

impl<'a> Model<'a> {
    fn new(data: &'a Data<'a>, factor: &'a Factor, point: &Point, state: &State) -> Self {
        let (len, penalty) = (factor.order.len(), data.penalty);
        let [mut start, mut signs] = [(); 2].map(|()| vec![0.0; len]);
        let (mut slopes, pull) = (factor.slopes(&state.gradient), state.gradient.intercept);
        for (at, &column) in factor.set.iter().enumerate() {
            let w = point.w[column];
            let slope = state.gradient.w[column].add_accurate(w * Quad::from(data.penalty.l2()));
            signs[at] = penalty.side(w.0, factor.slope(at, slope, pull));
            start[at] = w.0 * factor.scales[at];
            slopes[at] =
                factor.slope(at, slope.add_accurate(penalty.slope_beside(signs[at]).into()), pull);
        }
        let (triangle, step, is_refused) =
            (Triangle::new(factor), vec![0.0; len], vec![false; len]);
        Self { data, factor, triangle, start, step, signs, slopes, is_refused, travelled: 0.0 }
    }

    /// Under a sign constraint alone, a step along dependent columns gains nothing, and may find no
    /// bound. Where it would find none, the round-off of the data counts as dependence too.
    fn admit(&mut self, variable: usize) {
        let combination = self.triangle.express(variable);
        let Combination { own, noise, round_off, ref shares } = combination;
        let is_held = |(&member, &share): (&usize, &f64)| self.signs[member] * share > PART;
        let is_open =
            self.data.penalty.l2() == 0.0 && !self.triangle.members.iter().zip(shares).any(is_held);
        let is_null = own <= noise + if is_open { round_off } else { 0.0 };
        if !(is_null && self.signs[variable] != 0.0 && self.data.penalty.l1() == 0.0) {
            self.triangle.push(variable, &combination);
        }
        self.is_refused[variable] = true;
    }

    /// Moves the members toward their minimum, until one reaches 0. Returns whether they arrived.
    fn advance(&mut self) -> bool {
        let (mut changes, effect) = self.triangle.newton(&self.slopes);
        let length = vector::dot(&changes, &changes).sqrt();
        self.triangle.solve_upper(&mut changes);
        let members = &self.triangle.members;
        let stop = |(position, (&member, &change)): (usize, (&usize, &f64))| {
            let (sign, w) = (self.signs[member], self.start[member] + self.step[member]);
            let stops = sign * change < 0.0 && (sign * w <= 0.0 || crosses(w, change));
            stops.then(|| (position, (-w / change).max(0.0)))
        };
        let first = members
            .iter()
            .zip(&changes)
            .enumerate()
            .filter_map(stop)
            .min_by(|a, b| a.1.total_cmp(&b.1));
        let share = first.map_or(1.0, |first| first.1);

        let kept: Vec<f64> =
            members.iter().map(|&member| (1.0 - share) * self.slopes[member]).collect();
        vector::add_scaled(&mut self.slopes, share, &effect);
        for ((&member, change), kept) in members.iter().zip(changes).zip(kept) {
            self.step[member] += share * change;
            self.slopes[member] = kept;
        }
        self.travelled += share * length;
        if let Some((position, _)) = first {
            self.step[members[position]] = -self.start[members[position]];
            self.triangle.remove(position);
            if share > 0.0 {
                self.is_refused.fill(false);
                self.triangle.members.iter().for_each(|&member| self.is_refused[member] = true);
            }
        }
        first.is_none()
    }

    /// Admits the outsider that would gain most by moving, if any would.
    fn admit_worst(&mut self) -> bool {
        let penalty = self.data.penalty;
        let mut worst = (NOISE * self.travelled, None);
        for variable in (0..self.signs.len()).filter(|&variable| !self.is_refused[variable]) {
            let (sign, slope) = (&mut self.signs[variable], &mut self.slopes[variable]);
            let kink = penalty.jump() / self.factor.scales[variable];
            if *sign * *slope > kink {
                (*slope, *sign) = (*slope - *sign * kink, -*sign);
            }
            let is_held = self.start[variable] + self.step[variable] == 0.0;
            let violation = if is_held { -*sign * *slope } else { slope.abs() };
            if violation > worst.0 {
                worst = (violation, Some(variable));
            }
        }
        worst.1.inspect(|&variable| self.admit(variable)).is_some()
    }
}
