//! The multinomial loss of all rows. Its vectors run class after class, so that loops over the rows
//! vectorise.

use std::f64::consts::LN_2;
use std::ops::Range;

use estimate_core::vector;

use super::smooth::LARGEST_MOVE;
use super::{Bend, Classes, Nature};
use crate::elementary::{exp_without_overflow, ln_1p};

/// Böhning's bound on the Hessian of a row is `(I − 11ᵀ/classes)/2`.
pub(crate) const MULTINOMIAL: Nature =
    Nature { bend: Bend::Smooth, largest_curvature: 0.5, least_mistake: Some(LN_2) };

/// Each row's distribution over the classes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Probabilities {
    pub(crate) values: Vec<f64>,
    /// One less that of the row's own class, accurate however small it is.
    pub(crate) misses: Vec<f64>,
    /// Of each row, without its weight.
    losses: Vec<f64>,
}

impl Classes {
    /// Where each row's own class is in a vector.
    pub(crate) fn own(&self) -> impl Iterator<Item = usize> {
        self.places.iter().enumerate().map(|(row, place)| place * self.places.len() + row)
    }

    fn by_class<'a>(&self, values: &'a [f64]) -> impl Iterator<Item = &'a [f64]> + use<'a> {
        values.chunks_exact(self.places.len())
    }

    /// The largest prediction of each row.
    fn tops(&self, z: &[f64]) -> Vec<f64> {
        let mut tops = z[..self.places.len()].to_vec();
        self.by_class(z)
            .for_each(|z| vector::update(&mut tops, [z], |top, [z]| if z > top { z } else { top }));
        tops
    }

    /// Sets the probabilities of these predictions, and returns the loss.
    pub(crate) fn evaluate(&self, z: &[f64], out: &mut Probabilities) -> f64 {
        let (nrows, Probabilities { values, misses, losses }) = (self.places.len(), out);
        values.resize(z.len(), 0.0);
        let mut tops = self.tops(z);
        for (values, z) in values.chunks_exact_mut(nrows).zip(self.by_class(z)) {
            vector::assign(
                values,
                [z, &tops],
                #[inline(always)]
                |[z, top]| exp_without_overflow(z - top),
            );
        }
        let owns: Vec<f64> = self.own().map(|at| std::mem::take(&mut values[at])).collect();
        misses.clear();
        misses.resize(nrows, 0.0);
        self.by_class(values).for_each(|values| vector::add_scaled(misses, 1.0, values));
        losses.clear();
        losses.extend(self.own().map(|at| z[at]));
        vector::update(
            losses,
            [&tops, &owns, misses, &self.weights],
            #[inline(always)]
            |z, [top, own, others, weight]| {
                if weight > 0.0 { (top - z) + ln_1p((own - 1.0) + others) } else { 0.0 }
            },
        );
        vector::assign(&mut tops, [&owns, misses], |[own, others]| (own + others).recip());
        vector::update(misses, [&tops], |others, [scale]| others * scale);
        self.own().zip(owns).for_each(|(at, own)| values[at] = own);
        values
            .chunks_exact_mut(nrows)
            .for_each(|values| vector::update(values, [&tops], |p, [scale]| p * scale));
        vector::dot(losses, &self.weights)
    }

    /// The weighted derivatives.
    pub(crate) fn slopes(&self, at: &Probabilities, out: &mut [f64]) {
        for (out, p) in out.chunks_exact_mut(self.places.len()).zip(self.by_class(&at.values)) {
            vector::assign(out, [p, &self.weights], |[p, weight]| weight * p);
        }
        self.own()
            .enumerate()
            .for_each(|(row, own)| out[own] = -self.weights[row] * at.misses[row]);
    }

    /// The same probability for every class.
    pub(crate) fn uniform(&self) -> Probabilities {
        let (nrows, count) = (self.places.len(), self.labels.len());
        let each = (count as f64).recip();
        Probabilities {
            values: vec![each; count * nrows],
            misses: vec![1.0 - each; nrows],
            losses: Vec::new(),
        }
    }

    /// Raises the probabilities as the logistic loss [damps](super::Family::curvatures) its curvature:
    /// by a share that falls only slowly with a class's distance from the likeliest.
    pub(crate) fn damp(&self, at: &mut Probabilities, z: &[f64], damping: f64) {
        let (nrows, tops) = (self.places.len(), self.tops(z));
        // Below the round-off of the loss, a curvature would let the noise of a slope make a long step.
        let floor =
            f64::EPSILON * vector::dot(&at.losses, &self.weights) / self.total_weight + 1e-100;
        let extra = move |z: f64, top: f64| damping / (8.0 + 2.0 * (top - z) * (top - z)) + floor;
        let mut added = vec![0.0; nrows];
        self.by_class(z).for_each(|z| {
            vector::update(&mut added, [z, &tops], |sum, [z, top]| sum + extra(z, top))
        });
        for (values, z) in at.values.chunks_exact_mut(nrows).zip(self.by_class(z)) {
            vector::update(values, [z, &tops, &added], |p, [z, top, added]| {
                (p + extra(z, top)) / (1.0 + added)
            });
        }
        for (row, own) in self.own().enumerate() {
            at.misses[row] =
                (at.misses[row] + (added[row] - extra(z[own], tops[row]))) / (1.0 + added[row]);
        }
    }

    /// The Hessian's weighted diagonal for one class.
    pub(crate) fn diagonal(
        &self,
        at: &Probabilities,
        class: usize,
        rows: Range<usize>,
    ) -> Vec<f64> {
        let of_row = |row: usize| {
            let p = at.values[class * self.places.len() + row];
            self.weights[row]
                * p
                * if self.places[row] == class { at.misses[row] } else { (1.0 - p).abs() }
        };
        rows.map(of_row).collect()
    }

    /// Multiplies moves of the predictions by the Hessian and a factor.
    pub(crate) fn bend(&self, at: &Probabilities, factor: f64, moves: &mut [f64]) {
        self.centre(at, moves);
        for (moves, p) in moves.chunks_exact_mut(self.places.len()).zip(self.by_class(&at.values)) {
            vector::update(moves, [p, &self.weights], move |d, [p, weight]| {
                factor * weight * p * d
            });
        }
    }

    /// Takes from each row's moves their mean under its distribution.
    pub(crate) fn centre(&self, at: &Probabilities, moves: &mut [f64]) {
        let nrows = self.places.len();
        // Relative to the own class, a row that is all but certain keeps the digits of its curvature.
        let (owns, mut means) =
            (self.own().map(|own| moves[own]).collect::<Vec<_>>(), vec![0.0; nrows]);
        for (moves, p) in self.by_class(moves).zip(self.by_class(&at.values)) {
            vector::update(&mut means, [moves, &owns, p], |mean, [d, own, p]| mean + p * (d - own));
        }
        for moves in moves.chunks_exact_mut(nrows) {
            vector::update(moves, [&owns, &means], |d, [own, mean]| (d - own) - mean);
        }
    }

    /// As [`Family::least_cut`](super::Family::least_cut), for [centred](Self::centre) moves. The dual
    /// point is each row's distribution times `1 + move`, and χ² bounds its relative entropy.
    pub(crate) fn least_cut(&self, moves: &[f64]) -> f64 {
        let is_far =
            |[d, weight]: [f64; 2]| if weight == 0.0 || d >= -LARGEST_MOVE { 0.0 } else { 1.0 };
        self.by_class(moves)
            .map(|moves| vector::max([moves, &self.weights], is_far))
            .fold(0.0, f64::max)
    }

    /// As [`Family::shrinking_cost`](super::Family::shrinking_cost), by χ² or by convexity.
    pub(crate) fn shrinking_cost(&self, at: &Probabilities, cut: f64) -> f64 {
        let of_row = |(row, own): (usize, usize)| {
            self.weights[row] * cut * (cut * at.misses[row] / at.values[own]).min(at.losses[row])
        };
        self.own().enumerate().map(of_row).sum()
    }

    /// The most that a row's own prediction exceeds another.
    pub(crate) fn largest_margin(&self, z: &[f64]) -> f64 {
        let owns: Vec<f64> = self.own().map(|own| z[own]).collect();
        let margin = |[z, own, weight]: [f64; 3]| if weight > 0.0 { own - z } else { 0.0 };
        self.by_class(z).map(|z| vector::max([z, &owns, &self.weights], margin)).fold(0.0, f64::max)
    }
}
