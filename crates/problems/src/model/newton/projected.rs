//! Conjugate gradients that go on through the kinks of the penalty.
//!
//! A large sparse support is nearly dependent, and most steps along its flat directions take some
//! coefficient to a kink. Starting anew at each would never get far. So a coefficient that arrives is
//! only dropped from the direction, one that pulls away joins it, and the others keep their momentum
//! by the rule of Polak and Ribière.

use estimate_core::vector;

use super::products::Products;
use super::twins::{Coefficient, Trade, Twins};
use crate::model::penalty::Term;

/// Coefficients leave their kinks once they have this share of the others' violation. Sooner, they
/// would come and go with its noise.
const RELEASE: f64 = 0.1;
/// Along a direction without curvature, a step is this many times that of the diagonal alone.
const LONGEST: f64 = 1e8;
/// The times that a step is halved, if stopping coefficients at their kinks spoils it.
const MOST_CUTS: usize = 30;

/// Twins trade at the start, and after this many steps times each power of 2. Trading more often would
/// keep the steps from learning the other flat directions.
const FIRST_TRADE: usize = 8;

/// Some coefficients of a quadratic model plus the penalty.
pub(super) struct Projected {
    pub(super) w: Vec<f64>,
    slopes: Vec<f64>,
    /// Of the Hessian's diagonal.
    inverses: Vec<f64>,
    l1: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    twins: Vec<Twins>,
}

impl Projected {
    pub(super) fn new(coefficients: impl Iterator<Item = Coefficient>, twins: Vec<Twins>) -> Self {
        let (w, slopes, inverses, l1, lower, upper) = coefficients
            .map(|Coefficient { term, w, slope, diagonal }| {
                (w, slope, diagonal.recip(), term.l1, term.lower, term.upper)
            })
            .collect();
        Self { w, slopes, inverses, l1, lower, upper, twins }
    }

    /// Takes at most `most` steps, and more than `usual` only if those have come half of the way. Returns
    /// their number, and whether the violation is within the goal.
    pub(super) fn descend(
        &mut self,
        hessian: &mut impl Products,
        [usual, most]: [usize; 2],
        goal: f64,
    ) -> (usize, bool) {
        let [mut pull, mut last_pull, mut direction, mut free, mut next, mut step] =
            [(); 6].map(|()| vec![0.0; self.w.len()]);
        let (mut last_size, mut changes) = (f64::INFINITY, Vec::new());
        let (mut halfway, most) = (None, most.min(usual.saturating_mul(2)));
        for steps in 0..most {
            if steps == 0 || (steps >= FIRST_TRADE && steps.is_power_of_two()) {
                self.trade(hessian, &mut step);
            }
            let (size, violation) = self.measure_pull(&mut pull, &mut free);
            let halfway = *halfway.get_or_insert(violation.sqrt() * goal.sqrt());
            if violation <= goal || (steps == usual && violation > halfway) {
                return (steps, violation <= goal);
            }
            let terms = [&pull[..], &last_pull, &self.inverses];
            let shared = vector::sum(terms, |[new, old, inverse]| new * inverse * old);
            let momentum = (size - shared).min(size).max(0.0) / last_size;
            let slope = self.turn(&mut direction, [&pull, &free], momentum);
            let mut length = slope / hessian.aim(&direction).max(slope / LONGEST);
            let gains = |_: &usize| {
                self.go(&direction, length, &mut next, &mut changes);
                vector::difference(&mut step, &next, &self.w);
                let curvature = hessian.measure(&step, length, &changes);
                length /= 2.0;
                vector::dot(&pull, &step) > curvature / 2.0
            };
            if (0..MOST_CUTS).find(gains).is_none() {
                return (steps + 1, false);
            }
            hessian.advance(&step, &mut self.slopes);
            std::mem::swap(&mut self.w, &mut next);
            std::mem::swap(&mut pull, &mut last_pull);
            last_size = size;
        }
        (most, false)
    }

    /// Makes the best trades that share no coefficient.
    fn trade(&mut self, hessian: &mut impl Products, step: &mut [f64]) {
        let coefficient = |j: usize| Coefficient {
            term: Term { l1: self.l1[j], l2: 0.0, lower: self.lower[j], upper: self.upper[j] },
            w: self.w[j],
            slope: self.slopes[j],
            diagonal: self.inverses[j].recip(),
        };
        let trade = |twins: &Twins| twins.trade(twins.pair.map(coefficient));
        let mut trades: Vec<_> = self.twins.iter().filter_map(trade).collect();
        trades.sort_by(|a, b| b.fall.total_cmp(&a.fall));
        let mut is_taken = vec![false; if trades.is_empty() { 0 } else { step.len() }];
        trades.retain(|Trade { pair, .. }| {
            let is_apart = pair.iter().all(|&j| !is_taken[j]);
            pair.iter().for_each(|&j| is_taken[j] |= is_apart);
            is_apart
        });
        // Several may move the same row, and overshoot together.
        while !trades.is_empty() {
            let values =
                || trades.iter().flat_map(|trade| trade.pair.into_iter().zip(trade.values));
            let changes: Vec<_> = values().map(|(j, value)| (j, value - self.w[j])).collect();
            step.fill(0.0);
            changes.iter().for_each(|&(j, change)| step[j] = change);
            let fall: f64 = trades.iter().map(|trade| trade.fall).sum();
            if fall > hessian.measure(step, 0.0, &changes) / 2.0 {
                hessian.advance(step, &mut self.slopes);
                return values().for_each(|(j, value)| self.w[j] = value);
            }
            trades.truncate(trades.len() / 2);
        }
    }

    /// Writes the negative gradient of those that are to move, and 1 for those not at a kink. Returns
    /// the violation of the movers, and that of all.
    fn measure_pull(&self, pull: &mut [f64], free: &mut [f64]) -> (f64, f64) {
        let Self { w, slopes, inverses, l1, lower, upper, .. } = self;
        vector::assign(pull, [w, slopes, l1, lower, upper], |[w, slope, l1, lower, upper]| {
            let up = -slope - if w < 0.0 { -l1 } else { l1 };
            let down = -slope + if w > 0.0 { -l1 } else { l1 };
            (if (up > 0.0) & (w < upper) { up } else { 0.0 })
                + (if (down < 0.0) & (w > lower) { down } else { 0.0 })
        });
        vector::assign(free, [w, l1, lower, upper], |[w, l1, lower, upper]| {
            if (Term { l1, l2: 0.0, lower, upper }).is_held(w) { 0.0 } else { 1.0 }
        });
        let all = vector::sum([pull, inverses], |[pull, inverse]| pull * inverse * pull);
        let inside = vector::sum([pull, inverses, free], |[pull, inverse, free]| {
            free * pull * inverse * pull
        });
        if all == inside || all > (1.0 + RELEASE) * inside {
            return (all, all);
        }
        vector::update(pull, [free], |pull, [free]| free * pull);
        (inside, all)
    }

    /// Makes the next direction, with this momentum unless that leads uphill. Returns the pull along it.
    fn turn(&self, direction: &mut [f64], [pull, free]: [&[f64]; 2], momentum: f64) -> f64 {
        vector::update(direction, [pull, &self.inverses, free], move |d, [pull, inverse, free]| {
            pull * inverse + momentum * free * d
        });
        match vector::dot(pull, direction) {
            slope if slope <= 0.0 && momentum > 0.0 => self.turn(direction, [pull, free], 0.0),
            slope => slope,
        }
    }

    /// Writes the end of a step with each coefficient kept on its piece, and what that changes.
    fn go(
        &self,
        direction: &[f64],
        length: f64,
        next: &mut [f64],
        changes: &mut Vec<(usize, f64)>,
    ) {
        let Self { w, l1, lower, upper, .. } = self;
        vector::assign(next, [w, direction, l1, lower, upper], move |[w, d, l1, lower, upper]| {
            let [low, high] = Term { l1, l2: 0.0, lower, upper }.piece(w, d);
            Term { l1, l2: 0.0, lower: low, upper: high }.nearest(w + length * d)
        });
        changes.clear();
        for (j, ((w, d), next)) in w.iter().zip(direction).zip(&*next).enumerate() {
            if *next != w + length * d {
                changes.push((j, next - (w + length * d)));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::newton::products::Whole;

    const LASSO: Term = Term { l1: 1.0, ..Term::NONE };

    /// The end and the steps, from each coefficient's term, value and slope.
    fn descend(
        hessian: impl Fn(usize, usize) -> f64,
        start: &[(Term, f64, f64)],
        twins: Vec<Twins>,
    ) -> (Vec<f64>, usize) {
        let of = |(j, &(term, w, slope))| Coefficient { term, w, slope, diagonal: hessian(j, j) };
        let mut projected = Projected::new(start.iter().enumerate().map(of), twins);
        let multiply = |x: &[f64], out: &mut [f64]| {
            for (i, out) in out.iter_mut().enumerate() {
                *out = x.iter().enumerate().map(|(j, x)| hessian(i, j) * x).sum();
            }
        };
        let (steps, is_reached) =
            projected.descend(&mut Whole::new(start.len(), multiply), [5000; 2], 1e-22);
        assert!(is_reached);
        (projected.w, steps)
    }

    /// On this chain of 100, steps without momentum would take many thousands.
    #[test]
    fn the_steps_keep_their_momentum_through_kinks_and_bounds() {
        let hessian = |i: usize, j: usize| [2.0, -1.0, 0.0][i.abs_diff(j).min(2)];
        let term = Term { lower: -150.0, upper: 90.0, ..LASSO };
        let start = Vec::from_iter((0..100).map(|j| (term, 0.0, 1.6 * (j as f64 / 15.0).sin())));
        let (w, steps) = descend(hessian, &start, Vec::new());
        for (i, &(_, _, first)) in start.iter().enumerate() {
            let slope = first + (0..w.len()).map(|j| hessian(i, j) * w[j]).sum::<f64>();
            assert!(term.excess(w[i], slope) < 1e-9 && term.nearest(w[i]) == w[i], "{i}");
        }
        assert!(w.contains(&0.0) && steps <= 400, "{steps} {w:?}");
    }

    #[test]
    fn twins_trade_until_one_is_at_its_kink() {
        let hessian = |i: usize, j: usize| if i == j { 1.0 + 1e-13 } else { 1.0 };
        let twins = vec![Twins { pair: [0, 1], shared: 1.0 }];
        let (w, steps) = descend(hessian, &[(LASSO, 2.0, -1.0), (LASSO, 3.0, 1e-9 - 1.0)], twins);
        assert!(w[1] == 0.0 && (w[0] - 5.0).abs() < 1e-9 && steps == 0, "{steps} {w:?}");
    }
}
