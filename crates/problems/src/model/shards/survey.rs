//! The first round: all that a model needs to know of its rows before it has a point.

use design_matrix::Design;
use estimate_core::{InputError, check, vector};

use super::sums::join;
use crate::family::{MOST_CLASSES, Observed, Targets, distinct};
use crate::matrix::check_finite;
use crate::model::room;
use crate::model::scatter::Scatter;
use crate::{Error, Loss};

/// Their median is then right to a few hundredths of the weight.
const MOST_LOCATIONS: usize = 64;

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Survey {
    pub(super) nrows: usize,
    /// The stored entries of each column.
    pub(super) entries: Vec<usize>,
    pub(super) is_sparse: bool,
    pub(super) has_offsets: bool,
    /// For a loss of classes: the least labels, one more than it can take, with their weights.
    pub(super) labels: Vec<(f64, f64)>,
    /// Whether all targets lie from 0 to 1.
    pub(super) are_fractions: bool,
    /// `None` if no row has weight.
    pub(super) weighted: Option<Weighted>,
}

/// The sums over the rows with weight.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Weighted {
    pub(super) nrows: usize,
    pub(super) total: f64,
    pub(super) least: f64,
    pub(super) columns: Vec<Scatter>,
    pub(super) targets: Scatter,
    /// The targets in the form that the loss's sums take.
    pub(super) encoded: Scatter,
    /// A typical offset: their mean, or under a log link the logarithm of the mean exposure.
    pub(super) offset: f64,
    is_log_link: bool,
    /// For the Huber loss: the shards' own best intercepts, rising, with their weights.
    locations: Vec<(f64, f64)>,
}

impl Survey {
    /// Checks the rows too. The targets are finite, and the weights valid.
    pub(super) fn new(
        matrix: &Design<'_>,
        (observed, weights): (Observed<'_>, Vec<f64>),
        (loss, positive_label): (Loss, Option<f64>),
    ) -> Result<Self, Error> {
        Error::check_room(room::of_survey(matrix))?;
        check_finite(matrix)?;
        let (targets, mut entries) = (observed.targets, vec![0; matrix.ncols()]);
        if let Some(family) = loss.family() {
            family.check_targets(targets)?;
            observed
                .offsets
                .iter()
                .try_for_each(|all| check::length("the offsets", all.len(), targets.len()))?;
        }
        if matrix.is_sparse() {
            matrix.for_each_entry(|_, column, _| entries[column] += 1);
        } else {
            entries.fill(matrix.nrows());
        }
        let rows = targets.iter().copied().zip(weights.iter().copied());
        let labels = match (loss, positive_label) {
            (Loss::Multinomial, _) => tally(rows.filter(|row| row.1 > 0.0)),
            (Loss::Logistic, Some(label)) => tally(rows.map(|(y, w)| (f64::from(y == label), w))),
            (Loss::Logistic, None) => tally(rows),
            _ => Vec::new(),
        };
        let has_weight = weights.iter().any(|&weight| weight > 0.0);
        Ok(Self {
            nrows: matrix.nrows(),
            entries,
            is_sparse: matrix.is_sparse(),
            has_offsets: observed.offsets.is_some(),
            labels,
            are_fractions: targets.iter().all(|y| (0.0..=1.0).contains(y)),
            weighted: has_weight
                .then(|| Weighted::new(matrix, observed, weights, loss))
                .transpose()?,
        })
    }

    pub(super) fn check_width(&self, other: &Self) -> Result<(), InputError> {
        check::length("a row of a shard", other.entries.len(), self.entries.len())
    }

    pub(super) fn add(&mut self, other: Self) {
        self.nrows += other.nrows;
        self.entries.iter_mut().zip(other.entries).for_each(|(own, other)| *own += other);
        self.is_sparse |= other.is_sparse;
        self.has_offsets |= other.has_offsets;
        self.are_fractions &= other.are_fractions;
        self.labels = tally(self.labels.iter().chain(&other.labels).copied());
        join(&mut self.weighted, other.weighted, Weighted::add);
    }

    pub(super) fn weighted(&self) -> Result<&Weighted, InputError> {
        let total = self.weighted.as_ref().map_or(0.0, |weighted| weighted.total);
        check::positive("the sum of the sample weights", total)?;
        self.weighted.as_ref().ok_or(InputError::Empty { name: "the matrix" })
    }
}

/// The weight of each label.
fn tally(rows: impl Iterator<Item = (f64, f64)> + Clone) -> Vec<(f64, f64)> {
    let labels = distinct(rows.clone().map(|row| row.0));
    let mut totals =
        Vec::from_iter(labels.iter().take(MOST_CLASSES + 1).map(|&label| (label, 0.0)));
    for (label, weight) in rows {
        let place = labels.partition_point(|&other| other < label);
        totals.get_mut(place).into_iter().for_each(|total| total.1 += weight);
    }
    totals
}

/// Sorts them, and has the lighter of the lightest neighbours join the other until few are left.
fn thin(locations: &mut Vec<(f64, f64)>) {
    locations.sort_by(|a, b| a.0.total_cmp(&b.0));
    while locations.len() > MOST_LOCATIONS {
        let weight = |at: &usize| locations[*at].1 + locations[at + 1].1;
        let pairs = 0..locations.len() - 1;
        let at = pairs.min_by(|a, b| weight(a).total_cmp(&weight(b))).unwrap_or(0);
        let lighter = locations.remove(at + usize::from(locations[at + 1].1 < locations[at].1));
        locations[at].1 += lighter.1;
    }
}

impl Weighted {
    fn new(
        matrix: &Design<'_>,
        observed: Observed<'_>,
        weights: Vec<f64>,
        loss: Loss,
    ) -> Result<Self, Error> {
        let total = vector::sum([&weights], |[weight]| weight);
        let positive = weights.iter().copied().filter(|&weight| weight > 0.0);
        let targets = Scatter::of_values(observed.targets, &weights, total);
        let mut this = Self {
            nrows: positive.clone().count(),
            total,
            least: positive.fold(f64::INFINITY, f64::min),
            columns: Scatter::of_columns(matrix, &weights, total),
            targets,
            encoded: targets,
            offset: 0.0,
            is_log_link: false,
            locations: Vec::new(),
        };
        let Some(family) = loss.family() else { return Ok(this) };
        this.is_log_link = family.nature().largest_curvature.is_infinite();
        if let Some(offsets) = observed.offsets.filter(|_| !family.is_of_residual()) {
            let rows = || offsets.iter().zip(&weights).filter(|row| *row.1 > 0.0);
            let top = rows().map(|row| *row.0).fold(f64::NEG_INFINITY, f64::max);
            this.offset = match this.is_log_link {
                true => top + rows().map(|(z, w)| w / total * (z - top).exp()).sum::<f64>().ln(),
                false => rows().map(|(z, w)| w / total * z).sum(),
            };
        }
        if let Loss::Huber(_) = loss {
            let observed = Observed { weights: Some(&weights), ..observed };
            // Only the spread of all shards' targets can be out of range.
            let own = Targets::new(&*family, observed, None, true);
            this.locations.push((own.map_or(targets.first, |own| own.shift), total));
        }
        if loss != Loss::Logistic {
            let own = Targets::of_part(&*family, observed, weights, (None, 0.0))?;
            this.encoded = Scatter::of_values(&own.values, &own.weights, total);
        }
        Ok(this)
    }

    /// The weighted median of the locations. An outlier would take a mean so far that the other
    /// targets lost their digits.
    pub(super) fn location(&self) -> f64 {
        let mut below = 0.0;
        let median = self.locations.iter().find(|location| {
            below += location.1;
            2.0 * below >= self.total
        });
        median.map_or(0.0, |location| location.0)
    }

    fn add(&mut self, other: Self) {
        let (totals, total) = ([self.total, other.total], self.total + other.total);
        for (own, other) in self.columns.iter_mut().zip(other.columns) {
            *own = own.joined(other, totals);
        }
        self.targets = self.targets.joined(other.targets, totals);
        self.encoded = self.encoded.joined(other.encoded, totals);
        let mean = |[own, others]: [f64; 2]| totals[0] / total * own + totals[1] / total * others;
        let (offsets, top) = ([self.offset, other.offset], self.offset.max(other.offset));
        self.offset = match self.is_log_link && offsets[0] != offsets[1] {
            true => top + mean(offsets.map(|offset| (offset - top).exp())).ln(),
            false => mean(offsets),
        };
        self.locations.extend(other.locations);
        thin(&mut self.locations);
        (self.nrows, self.total) = (self.nrows + other.nrows, total);
        self.least = self.least.min(other.least);
    }
}
