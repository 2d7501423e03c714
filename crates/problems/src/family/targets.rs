//! A model's targets, weights and offsets, checked, with the fit of the intercept alone.

use estimate_core::{InputError, check, vector};
use qd::Quad;

use super::Family;
use crate::Error;

/// What the user gave for each row.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Observed<'a> {
    pub(crate) targets: &'a [f64],
    pub(crate) weights: Option<&'a [f64]>,
    pub(crate) offsets: Option<&'a [f64]>,
}

impl Observed<'_> {
    /// Checks all but the number of offsets, and returns a weight for each row and their sum.
    pub(crate) fn checked_weights(&self) -> Result<(Vec<f64>, f64), InputError> {
        let (weights, total) = self.checked_part()?;
        check::positive("the sum of the sample weights", total)?;
        Ok((weights, total))
    }

    /// The same for some of a model's rows, which need have no weight.
    pub(crate) fn checked_part(&self) -> Result<(Vec<f64>, f64), InputError> {
        check::finite("the targets", self.targets)?;
        check::finite("the offsets", self.offsets.unwrap_or_default())?;
        if let Some(weights) = self.weights {
            check::length("the sample weights", weights.len(), self.targets.len())?;
            check::finite("the sample weights", weights)?;
            weights
                .iter()
                .try_for_each(|&weight| check::non_negative("a sample weight", weight))?;
        }
        let weights = self.weights.map_or_else(|| vec![1.0; self.targets.len()], <[f64]>::to_vec);
        let total = vector::sum([&weights], |[weight]| weight);
        Ok((weights, total))
    }
}

pub(crate) struct Targets {
    /// In the form that the loss's sums take, and less `shift`.
    pub(crate) values: Vec<f64>,
    pub(crate) weights: Vec<f64>,
    /// What is added to each prediction to give the loss's argument.
    pub(crate) origins: Option<Vec<f64>>,
    pub(crate) total_weight: f64,
    pub(super) positive_label: Option<f64>,
    pub(super) has_intercept: bool,
    /// A typical target, taken off so that a large offset costs no digits.
    pub(crate) shift: f64,
    /// The best intercept for `values` when all coefficients are 0; with offsets, one near it.
    pub(crate) intercept: f64,
}

impl Targets {
    /// There is one target for each row.
    pub(crate) fn new(
        family: &dyn Family,
        observed: Observed<'_>,
        positive_label: Option<f64>,
        has_intercept: bool,
    ) -> Result<Self, Error> {
        let (weights, total_weight) = observed.checked_weights()?;
        let Observed { targets, offsets, .. } = observed;
        check::length("the offsets", offsets.map_or(targets.len(), <[f64]>::len), targets.len())?;
        family.check_targets(targets)?;
        let mut this = Self {
            values: targets.to_vec(),
            weights,
            origins: None,
            total_weight,
            positive_label,
            has_intercept,
            shift: 0.0,
            intercept: 0.0,
        };
        match offsets {
            Some(offsets) if family.is_of_residual() => {
                vector::difference(&mut this.values, targets, offsets);
                family.fit_null(&mut this)?;
                for ((value, &y), &offset) in this.values.iter_mut().zip(targets).zip(offsets) {
                    *value += Quad::from(y).sub_accurate(offset.into()).1;
                }
            }
            _ => {
                this.origins = offsets.map(<[f64]>::to_vec);
                family.fit_null(&mut this)?;
            }
        }
        Ok(this)
    }

    /// Some of a model's rows, checked already, given the positive label and the shift that all rows
    /// have settled.
    pub(crate) fn of_part(
        family: &dyn Family,
        Observed { targets, offsets, .. }: Observed<'_>,
        weights: Vec<f64>,
        (positive_label, shift): (Option<f64>, f64),
    ) -> Result<Self, Error> {
        let mut this = Self {
            values: targets.to_vec(),
            total_weight: vector::sum([&weights], |[weight]| weight),
            weights,
            origins: None,
            positive_label,
            has_intercept: false,
            shift,
            intercept: 0.0,
        };
        if let Some(label) = positive_label {
            vector::update(&mut this.values, [], move |y, []| f64::from(y == label));
        }
        match offsets {
            Some(offsets) if family.is_of_residual() => {
                for (value, &offset) in this.values.iter_mut().zip(offsets) {
                    let apart = Quad::from(*value).sub_accurate(offset.into());
                    *value = (apart.0 - shift) + apart.1;
                }
            }
            _ => {
                this.origins = offsets.map(<[f64]>::to_vec);
                this.shift_by(shift);
            }
        }
        let own = family.encode(&mut this.values)?;
        this.add_origins(own);
        Ok(this)
    }

    /// The rows that `pick` takes from a vector of all.
    pub(crate) fn part(&self, pick: impl Fn(&[f64]) -> Vec<f64>) -> Self {
        let (values, weights) = (pick(&self.values), pick(&self.weights));
        let (origins, total_weight) = (self.origins.as_deref().map(pick), weights.iter().sum());
        Self { values, weights, origins, total_weight, ..*self }
    }

    pub(super) fn shift_by(&mut self, shift: f64) {
        self.shift = shift;
        vector::update(&mut self.values, [], move |y, []| y - shift);
    }

    pub(super) fn add_origins(&mut self, more: Option<Vec<f64>>) {
        match (&mut self.origins, more) {
            (Some(origins), Some(more)) => vector::add_scaled(origins, 1.0, &more),
            (origins, more) => *origins = origins.take().or(more),
        }
    }

    /// Sets a logistic intercept from the weights of the positive and the negative class.
    pub(super) fn set_odds(&mut self, [positive, negative]: [f64; 2]) -> Result<(), Error> {
        if self.has_intercept {
            let of_offsets = self.origins.as_ref().map_or(0.0, |o| vector::dot(o, &self.weights));
            self.intercept = (positive / negative).ln() - of_offsets / self.total_weight;
        }
        if self.intercept.is_finite() { Ok(()) } else { Err(Error::OneClass) }
    }

    /// Refuses targets whose squares leave the range of `f64`.
    pub(super) fn check_spread(&self) -> Result<(), Error> {
        let spread = vector::max([&self.values, &self.weights], |[y, w]| y.abs() * w.sqrt());
        let is_in_range = spread == 0.0 || (1e-140..1e140).contains(&spread);
        if is_in_range && self.shift.is_finite() { Ok(()) } else { Err(Error::TargetsOutOfRange) }
    }
}
