//! Newton's step under l1 and bounds, by the active-set method of Lawson and Hanson (1974) with a
//! piece of the penalty for each coefficient.

use estimate_core::{Penalty, vector};
use qd::Quad;

use super::data::{Data, Point, State};
use super::factor::Factor;
use super::triangle::{Combination, PART, Triangle};
use crate::model::penalty::{Piece, Term, reached_end};

/// A violation below this share of the steps so far is their round-off.
const NOISE: f64 = 64.0 * f64::EPSILON;

/// One of a factor's variables, on the piece of its penalty that it is in or would enter.
#[derive(Clone, Copy)]
struct Variable {
    term: Term,
    start: f64,
    scale: f64,
    piece: Piece,
}

impl Variable {
    /// The steps to the ends of the piece.
    fn room(&self) -> Piece {
        self.piece.map(|end| (end - self.start) * self.scale)
    }

    /// The end that a step has reached, and the sign of the way back into the piece.
    fn end_at(&self, step: f64) -> Option<(f64, f64)> {
        let [low, high] = self.room();
        (step == low)
            .then_some((self.piece[0], 1.0))
            .or((step == high).then_some((self.piece[1], -1.0)))
    }
}

/// The quadratic model of the objective, in the variables of a factor.
struct Model<'a> {
    has_kinks: bool,
    triangle: Triangle<'a>,
    variables: Vec<Variable>,
    step: Vec<f64>,
    /// With the penalty's slope on each piece.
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
    for &at in &factor.order {
        if model.variables[at].end_at(0.0).is_none() {
            model.admit(at);
        }
    }
    for _ in 0..100 + 10 * factor.order.len() {
        if model.advance() && !model.admit_worst() {
            break;
        }
    }
    factor.step(&model.step, point.w.len(), |at| {
        let (end, _) = model.variables[at].end_at(model.step[at])?;
        Some(Quad::from(end).sub_accurate(point.w[factor.set[at]]))
    })
}

impl<'a> Model<'a> {
    fn new(data: &Data<'_>, factor: &'a Factor, point: &Point, state: &State) -> Self {
        let len = factor.order.len();
        let piece = Term::NONE.piece(0.0, 0.0);
        let mut variables = vec![Variable { term: Term::NONE, start: 0.0, scale: 1.0, piece }; len];
        let (mut slopes, pull) = (factor.slopes(&state.gradient), state.gradient.intercept);
        for (at, &column) in factor.set.iter().enumerate() {
            let (w, term) = (point.w[column], data.penalty.term(column));
            let slope = state.gradient.w[column].add_accurate(w * Quad::from(term.l2));
            let piece = term.piece(w.0, -factor.slope(at, slope, pull));
            variables[at] =
                Variable { term, start: term.nearest(w.0), scale: factor.scales[at], piece };
            slopes[at] = factor.slope(at, slope.add_accurate(term.slope_on(piece).into()), pull);
        }
        let (triangle, step, is_refused) =
            (Triangle::new(factor), vec![0.0; len], vec![false; len]);
        let has_kinks = !data.penalty.is_zero();
        Self { has_kinks, triangle, variables, step, slopes, is_refused, travelled: 0.0 }
    }

    /// Without l1, a step along dependent columns gains nothing, and may find no bound. Where it
    /// would find none, the round-off of the data counts as dependence too.
    fn admit(&mut self, at: usize) {
        let (combination, variable) = (self.triangle.express(at), self.variables[at]);
        let Combination { own, noise, round_off, ref shares } = combination;
        let members = self.triangle.members.iter().map(|&member| self.variables[member]);
        let parts = members.zip(shares).filter(|part| part.1.abs() > PART);
        let inward = variable.end_at(self.step[at]).map_or(1.0, |end| end.1);
        let is_stopped = |(member, share): (Variable, &f64)| {
            member.term.l2 > 0.0 || member.piece[usize::from(inward * share < 0.0)].is_finite()
        };
        let is_open = variable.term.l2 == 0.0 && !parts.clone().any(is_stopped);
        let is_null = own <= noise + if is_open { round_off } else { 0.0 };
        let has_l1 = variable.term.l1 > 0.0 || parts.clone().any(|part| part.0.term.l1 > 0.0);
        if !(is_null && self.has_kinks && !has_l1) {
            self.triangle.push(at, &combination);
        }
        self.is_refused[at] = true;
    }

    /// Moves the members toward their minimum, until one reaches a kink. Returns whether they arrived.
    fn advance(&mut self) -> bool {
        let (mut changes, effect) = self.triangle.newton(&self.slopes);
        let length = vector::dot(&changes, &changes).sqrt();
        self.triangle.solve_upper(&mut changes);
        let members = &self.triangle.members;
        let stop = |(position, (&member, &change)): (usize, (&usize, &f64))| {
            let end = reached_end(self.variables[member].room(), self.step[member], change)?;
            Some((position, ((end - self.step[member]) / change).clamp(0.0, 1.0), end))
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
        if let Some((position, _, end)) = first {
            self.step[members[position]] = end;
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
        let mut worst = (NOISE * self.travelled, None);
        for at in (0..self.step.len()).filter(|&at| !self.is_refused[at]) {
            let (variable, slope) = (&mut self.variables[at], &mut self.slopes[at]);
            let violation = match variable.end_at(self.step[at]) {
                None => slope.abs(),
                Some(_) if variable.piece[0] == variable.piece[1] => 0.0,
                Some((end, inward)) => {
                    let (other, jump) = (
                        variable.term.piece(end, -inward),
                        2.0 * variable.term.l1 / variable.scale,
                    );
                    if other != variable.piece && inward * *slope > jump {
                        (*slope, variable.piece) = (*slope - inward * jump, other);
                        inward * *slope
                    } else {
                        -inward * *slope
                    }
                }
            };
            if violation > worst.0 {
                worst = (violation, Some(at));
            }
        }
        worst.1.inspect(|&at| self.admit(at)).is_some()
    }
}
