//! The targets of the multinomial loss, `−ln softmax(z)` at a row's own class.

use estimate_core::{check, vector};

use super::Observed;
use crate::Error;

/// More labels than this are no classes, but a measurement or a name.
pub(crate) const MOST_CLASSES: usize = 1000;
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
        let (weights, targets) = (observed.checked_weights()?.0, observed.targets);
        let weighted = targets.iter().zip(&weights).filter(|row| *row.1 > 0.0);
        let labels = distinct(weighted.map(|row| *row.0));
        Self::check_count(labels.len(), targets.len().max(ncols))?;
        Self::of_part(observed, weights, labels)
    }

    /// For so many values of each class in one process.
    pub(crate) fn check_count(count: usize, each: usize) -> Result<(), Error> {
        if count < 2 {
            return Err(Error::OneClass);
        }
        if count > MOST_CLASSES || count.saturating_mul(each) > MOST_VALUES {
            return Err(Error::TooManyClasses { count });
        }
        Ok(())
    }

    /// Some of a model's rows, checked already, given the labels of all.
    pub(crate) fn of_part(
        observed: Observed<'_>,
        weights: Vec<f64>,
        labels: Vec<f64>,
    ) -> Result<Self, Error> {
        let (targets, total_weight) = (observed.targets, vector::sum([&weights], |[w]| w));
        let (count, nrows) = (labels.len(), targets.len());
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

/// In rising order.
pub(crate) fn distinct(labels: impl Iterator<Item = f64>) -> Vec<f64> {
    // Adding 0 turns −0 into 0.
    let mut labels: Vec<f64> = labels.map(|label| label + 0.0).collect();
    labels.sort_unstable_by(f64::total_cmp);
    labels.dedup();
    labels
}

/// Turns one row's predictions into probabilities.
pub(crate) fn softmax(scores: &mut [f64]) {
    let top = scores.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    scores.iter_mut().for_each(|score| *score = (*score - top).exp());
    let total: f64 = scores.iter().sum();
    scores.iter_mut().for_each(|score| *score /= total);
}
