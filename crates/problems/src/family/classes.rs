//! The targets of the multinomial loss, `−ln softmax(z)` at a row's own class.

use estimate_core::check;

use super::Observed;
use crate::Error;

/// More labels than this are no classes, but a measurement or a name.
const MOST_CLASSES: usize = 1000;
/// The most predictions or coefficients, each of which is held several times over.
const MOST_VALUES: usize = 1 << 31;

#[derive(Default)]
pub(crate) struct Classes {
    /// The labels of the rows with weight, in rising order.
    pub(crate) labels: Vec<f64>,
    /// Each row's place in them. That of a row without weight means nothing.
    pub(crate) places: Vec<usize>,
    pub(crate) weights: Vec<f64>,
    /// The weight of each class, and of all.
    pub(crate) totals: Vec<f64>,
    pub(crate) total_weight: f64,
    /// Class after class, if they differ between classes.
    pub(crate) offsets: Option<Vec<f64>>,
}

impl Classes {
    pub(crate) fn new(observed: Observed<'_>, ncols: usize) -> Result<Self, Error> {
        let ((weights, total_weight), targets) = (observed.checked_weights()?, observed.targets);
        let weighted = targets.iter().zip(&weights).filter(|row| *row.1 > 0.0);
        // Adding 0 turns −0 into 0.
        let mut labels: Vec<f64> = weighted.map(|(label, _)| label + 0.0).collect();
        labels.sort_unstable_by(f64::total_cmp);
        labels.dedup();
        let (count, nrows) = (labels.len(), targets.len());
        if count < 2 {
            return Err(Error::OneClass);
        }
        if count > MOST_CLASSES || count.saturating_mul(nrows.max(ncols)) > MOST_VALUES {
            return Err(Error::TooManyClasses { count });
        }
        let place = |target: &f64| labels.partition_point(|label| label < target).min(count - 1);
        let places: Vec<usize> = targets.iter().map(place).collect();
        let mut totals = vec![0.0; count];
        places.iter().zip(&weights).for_each(|(&place, weight)| totals[place] += weight);

        let offsets = observed.offsets.filter(|offsets| offsets.len() != nrows);
        offsets
            .iter()
            .try_for_each(|offsets| check::length("the offsets", offsets.len(), nrows * count))?;
        let by_class = |offsets: &[f64]| {
            (0..offsets.len()).map(|at| offsets[at % nrows * count + at / nrows]).collect()
        };
        Ok(Self { labels, places, weights, totals, total_weight, offsets: offsets.map(by_class) })
    }
}

/// Turns one row's predictions into probabilities.
pub(crate) fn softmax(scores: &mut [f64]) {
    let top = scores.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    scores.iter_mut().for_each(|score| *score = (*score - top).exp());
    let total: f64 = scores.iter().sum();
    scores.iter_mut().for_each(|score| *score /= total);
}
