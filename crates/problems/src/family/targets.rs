//! A model's targets and weights, checked, with the fit of the intercept alone.

use estimate_core::{InputError, check, vector};

use super::Family;
use crate::Error;

pub(crate) struct Targets {
    /// In the form that the loss's sums take, and less `shift`.
    pub(crate) values: Vec<f64>,
    pub(crate) weights: Vec<f64>,
    pub(crate) total_weight: f64,
    pub(super) positive_label: Option<f64>,
    pub(super) has_intercept: bool,
    /// A typical target, taken off so that a large offset costs no digits.
    pub(crate) shift: f64,
    /// The best intercept for `values` when all coefficients are 0.
    pub(crate) intercept: f64,
}

impl Targets {
    /// There is one target for each row.
    pub(crate) fn new(
        family: &dyn Family,
        targets: &[f64],
        weights: Option<&[f64]>,
        positive_label: Option<f64>,
        has_intercept: bool,
    ) -> Result<Self, Error> {
        check::finite("the targets", targets)?;
        if let Some(weights) = weights {
            check::length("the sample weights", weights.len(), targets.len())?;
            check::finite("the sample weights", weights)?;
            weights
                .iter()
                .try_for_each(|&weight| check::non_negative("a sample weight", weight))?;
        }
        let weights = weights.map_or_else(|| vec![1.0; targets.len()], <[f64]>::to_vec);
        let total_weight = vector::sum([&weights], |[weight]| weight);
        check::positive("the sum of the sample weights", total_weight)?;
        if let (Some(value), None) = (positive_label, family.least_mistake()) {
            let requirement = "left out unless the loss is logistic";
            return Err(
                InputError::OutOfRange { name: "the positive label", value, requirement }.into()
            );
        }
        let (values, shift, intercept) = (targets.to_vec(), 0.0, 0.0);
        let mut this =
            Self { values, weights, total_weight, positive_label, has_intercept, shift, intercept };
        family.fit_null(&mut this)?;
        Ok(this)
    }

    pub(super) fn shift_by(&mut self, shift: f64) {
        self.shift = shift;
        vector::update(&mut self.values, [], move |y, []| y - shift);
    }

    /// Refuses targets whose squares leave the range of `f64`.
    pub(super) fn check_spread(&self) -> Result<(), Error> {
        let spread = vector::max([&self.values, &self.weights], |[y, w]| y.abs() * w.sqrt());
        let is_in_range = spread == 0.0 || (1e-140..1e140).contains(&spread);
        if is_in_range && self.shift.is_finite() { Ok(()) } else { Err(Error::TargetsOutOfRange) }
    }
}
