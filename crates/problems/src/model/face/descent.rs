//! Exact minimisation of a quadratic over coefficients that stay on their pieces of the penalty.
//!
//! A coefficient that reaches a kink leaves the step through its column of the inverse Hessian. Those
//! columns are found several at a time, and the factor loses many at once: either way it is read
//! from memory far less often than once for each. The same column tells whether the coefficient
//! would go on beyond the kink, as many do when l1 is small.

use estimate_core::vector;
use faer::Mat;

use super::Face;
use crate::model::cost;
use crate::model::penalty::{Piece, Term, first_clipped_point, reached_end};

/// The most coefficients that leave before the factor is brought up to date.
const MOST_LEFT: usize = 96;
/// The most columns of the inverse that are found at once.
const MOST_FORESEEN: usize = 32;
/// A quantity that an elimination has cut to this share has lost too many digits.
const CANCELLED: f64 = 1e-5;
/// A coefficient stays at a kink that takes this share of its step. With one that barely passes, the
/// next step would bring it back.
const HINDERED: f64 = 0.5;

/// A place in the factor, the end of its piece, and the share of the step that takes it there.
type Crossing = (usize, f64, f64);

/// Vectors of the factor's places.
struct Walk {
    point: Vec<f64>,
    terms: Vec<Term>,
    ends: Vec<Piece>,
    pull: Vec<f64>,
    step: Vec<f64>,
    spent: f64,
}

impl Walk {
    /// Whether it has gone on for long enough without the observer.
    fn is_due(&self) -> bool {
        self.spent > cost::UNOBSERVED.max(cost::factorization(self.step.len()))
    }

    fn crossings(&self) -> Vec<Crossing> {
        let crossing = |j: usize| {
            let end = reached_end(self.ends[j], self.point[j], self.step[j])?;
            Some((j, end, (end - self.point[j]) / self.step[j]))
        };
        (0..self.step.len()).filter_map(crossing).collect()
    }

    /// Goes as far as this crossing. Round-off takes no other coefficient beyond its piece.
    fn stop_at(&mut self, (place, end, share): Crossing) {
        for ((w, step), [low, high]) in self.point.iter_mut().zip(&self.step).zip(&self.ends) {
            *w = (*w + share * step).max(*low).min(*high);
        }
        vector::scale(&mut self.pull, 1.0 - share);
        vector::scale(&mut self.step, 1.0 - share);
        self.point[place] = end;
    }

    /// Puts a coefficient at a kink on the next piece, if its step would go on there little hindered.
    fn passes(&mut self, (place, column): &(usize, Vec<f64>)) -> bool {
        let (term, step) = (self.terms[*place], self.step[*place]);
        let (piece, jump) = (term.piece(self.point[*place], step), -2.0 * term.slope_beside(step));
        // The long steps that carry many through 0 are along flat directions, and l2 leaves none.
        let passes = term.l2 == 0.0
            && piece != self.ends[*place]
            && -jump * column[*place] / step < HINDERED;
        if passes {
            vector::add_scaled(&mut self.step, jump, column);
            self.pull[*place] += jump;
            self.ends[*place] = piece;
        }
        passes
    }
}

/// Holds `values[place]` at 0, given that place's column of the inverse.
fn eliminate(values: &mut [f64], (place, column): &(usize, Vec<f64>)) {
    vector::add_scaled(values, -values[*place] / column[*place], column);
    values[*place] = 0.0;
}

impl Face {
    /// Moves `w` toward the minimiser, given the negative gradient `pull`. A coefficient that
    /// reaches an end of its piece stays there. Returns whether it arrived, and the cost.
    pub(in crate::model) fn minimize(
        &mut self,
        pull: Vec<f64>,
        w: &mut [f64],
        (terms, pieces): (&[Term], &[Piece]),
    ) -> (bool, f64) {
        let size = self.factor.ncols();
        let places: Vec<usize> = self.members.iter().map(|member| member.1).collect();
        let (mut own, mut ends) = (vec![Term::NONE; size], vec![Term::NONE.piece(0.0, 0.0); size]);
        for ((&place, &term), &piece) in places.iter().zip(terms).zip(pieces) {
            (own[place], ends[place]) = (term, piece);
        }
        let (pull, point) = (self.spread(&pull), self.spread(w));
        let mut walk = Walk { point, terms: own, ends, step: pull.clone(), pull, spent: 0.0 };
        let is_solved = loop {
            walk.step.copy_from_slice(&walk.pull);
            self.solve(&mut walk.step);
            walk.spent += cost::triangular_solve(size);
            let crossings = walk.crossings();
            if crossings.len() as f64 * cost::removal(size) > 2.0 * cost::factorization(size)
                && let share = crossings.iter().map(|at| at.2).fold(1.0, f64::min)
                && let Some(clipped) =
                    self.clip_many(&walk.pull, &walk.step, share, (&walk.point, &walk.ends))
            {
                walk.point = clipped;
                break false;
            }
            if self.walk_on(&mut walk, crossings) {
                break true;
            }
            if walk.is_due() {
                break false;
            }
        };
        w.iter_mut().zip(places).for_each(|(w, place)| *w = walk.point[place]);
        (is_solved, walk.spent)
    }

    /// Follows a step from kink to kink. Returns whether it came to the end, and not only to where the
    /// step must be solved anew.
    fn walk_on(&mut self, walk: &mut Walk, mut crossings: Vec<Crossing>) -> bool {
        let (mut left, mut foreseen) = (Vec::new(), Vec::<(usize, Vec<f64>)>::new());
        // Round-off could have coefficients pass to and fro for ever.
        let (mut places, mut batch, mut passes) = (Vec::new(), 0, walk.step.len());
        let has_arrived = loop {
            let Some(&first) = crossings.iter().min_by(|a, b| a.2.total_cmp(&b.2)) else {
                vector::add_scaled(&mut walk.point, 1.0, &walk.step);
                break true;
            };
            let place = first.0;
            if !foreseen.iter().any(|column| column.0 == place) {
                // Twice as many as came true of the last batch.
                batch = (2 * (batch - foreseen.len())).clamp(4, MOST_FORESEEN).min(crossings.len());
                crossings.sort_by(|a, b| a.2.total_cmp(&b.2));
                foreseen = self.inverse_columns(&crossings[..batch]);
            }
            walk.stop_at(first);
            walk.spent += cost::removal(walk.step.len());
            let at = foreseen.iter().position(|column| column.0 == place).unwrap_or(0);
            let mut column = foreseen.swap_remove(at);
            let (whole, gain) = (column.1[place], vector::dot(&walk.pull, &walk.step).abs());
            left.iter().for_each(|earlier| eliminate(&mut column.1, earlier));
            if passes > 0
                && !walk.is_due()
                && column.1[place] > CANCELLED * whole
                && walk.passes(&column)
            {
                (passes, crossings) = (passes - 1, walk.crossings());
                continue;
            }
            places.push(place);
            walk.pull[place] = 0.0;
            eliminate(&mut walk.step, &column);
            let is_sound = column.1[place] > CANCELLED * whole
                && vector::dot(&walk.pull, &walk.step) > CANCELLED * gain;
            if !is_sound || places.len() == MOST_LEFT || walk.is_due() {
                break false;
            }
            left.push(column);
            crossings = walk.crossings();
        };
        self.remove(&places);
        has_arrived
    }

    fn inverse_columns(&self, crossings: &[Crossing]) -> Vec<(usize, Vec<f64>)> {
        let mut columns = Mat::zeros(self.factor.ncols(), crossings.len());
        crossings.iter().enumerate().for_each(|(k, crossing)| columns[(crossing.0, k)] = 1.0);
        self.solve_lower_many(columns.as_mut());
        self.solve_upper_many(columns.as_mut());
        let column = |(k, at): (usize, &Crossing)| (at.0, columns.col_as_slice(k).to_vec());
        crossings.iter().enumerate().map(column).collect()
    }

    /// Tries a longer step with every coefficient clipped to its piece, and returns its end if it gains
    /// more than stopping at the first crossing, which is at `first_share`.
    fn clip_many(
        &self,
        pull: &[f64],
        step: &[f64],
        first_share: f64,
        start: (&[f64], &[Piece]),
    ) -> Option<Vec<f64>> {
        let plain_gain = first_share * (1.0 - first_share / 2.0) * vector::dot(pull, step);
        let shares = [1.0, 0.5, 0.2, 0.05].into_iter().filter(|&share| share > first_share);
        first_clipped_point(start, step, shares, |clipped| {
            let bend =
                |j: usize| vector::dot(&self.factor.col_as_slice(j)[j..], &clipped[j..]).powi(2);
            vector::dot(pull, clipped) - (0..step.len()).map(bend).sum::<f64>() / 2.0 > plain_gain
        })
    }
}
