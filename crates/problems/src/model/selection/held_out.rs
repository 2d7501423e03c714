//! The loss and the mistakes of a fit on rows that it has not seen.

use std::sync::Arc;

use design_matrix::Design;
use estimate_core::vector;

use crate::family::{Bend, Classes, Family, MULTINOMIAL, Observed, Probabilities, Rows, Targets};
use crate::model::places::nonzero;
use crate::quality::{likeliest, spread};
use crate::sums::Shape;
use crate::{Error, Fit, Settings};

/// The targets of all rows, in the form that their loss takes.
pub(in crate::model) enum Truth {
    Single(Arc<dyn Family>, Targets),
    Classes(Classes),
}

impl Truth {
    pub(super) fn new(settings: &Settings, observed: Observed<'_>) -> Result<Self, Error> {
        Ok(match settings.loss.for_targets(observed.targets, settings.positive_label)?.family() {
            // Without an intercept, nothing is shifted.
            Some(family) => {
                let targets = Targets::new(&*family, observed, settings.positive_label, false)?;
                Self::Single(family, targets)
            }
            None => Self::Classes(Classes::new(observed, 0)?),
        })
    }

    pub(super) fn weights(&self) -> &[f64] {
        match self {
            Self::Single(_, targets) => &targets.weights,
            Self::Classes(classes) => &classes.weights,
        }
    }

    /// What the sums of a fit will be like.
    pub(super) fn shape(&self, matrix: &Design<'_>) -> Shape {
        match self {
            Self::Single(..) => Shape::of(matrix),
            Self::Classes(classes) => Shape::of(matrix).for_classes(classes.labels.len(), true),
        }
    }

    pub(super) fn outputs(&self) -> usize {
        if let Self::Classes(classes) = self { classes.labels.len() } else { 1 }
    }

    pub(super) fn bend(&self) -> Bend {
        match self {
            Self::Single(family, _) => family.nature().bend,
            Self::Classes(_) => MULTINOMIAL.bend,
        }
    }

    /// What the [mistakes](Miss::mistakes) on the scored rows are a share of, and whether that share
    /// is of their weight, as for classes, and not of their variance.
    pub(super) fn whole(&self, targets: &[f64], is_scored: &dyn Fn(usize) -> bool) -> (f64, bool) {
        let weight = |(row, &weight): (usize, &f64)| if is_scored(row) { weight } else { 0.0 };
        let (has_classes, weights) =
            (self.has_classes(), Vec::from_iter(self.weights().iter().enumerate().map(weight)));
        (if has_classes { weights.iter().sum() } else { spread(targets, &weights) }, has_classes)
    }

    fn has_classes(&self) -> bool {
        !matches!(self, Self::Single(family, _) if family.nature().least_mistake.is_none())
    }

    /// For a loss of classes, a number for each row's class.
    pub(super) fn classes(&self) -> Option<Vec<f64>> {
        match self {
            Self::Single(family, targets) => {
                family.nature().least_mistake.map(|_| targets.values.clone())
            }
            Self::Classes(classes) => {
                Some(classes.places.iter().map(|&place| place as f64).collect())
            }
        }
    }
}

/// Weighted sums over held-out rows.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(in crate::model) struct Miss {
    /// Infinite if a prediction overflows.
    pub(in crate::model) loss: f64,
    /// The rows in the wrong class; without classes, the squared errors of the means.
    pub(in crate::model) mistakes: f64,
}

/// Scores fits on a copy of some rows.
pub(in crate::model) struct HeldOut {
    matrix: Design<'static>,
    truth: Truth,
    /// The targets and offsets as given, if the loss is not of their difference.
    given: Option<(Vec<f64>, Option<Vec<f64>>)>,
    scores: Vec<f64>,
}

impl HeldOut {
    pub(in crate::model) fn new(
        matrix: &Design<'_>,
        rows: &[usize],
        truth: &Truth,
        observed: Observed<'_>,
    ) -> Self {
        let pick = |values: &[f64]| {
            let outputs = values.chunks(matrix.nrows());
            outputs.flat_map(|values| rows.iter().map(|&row| values[row])).collect::<Vec<f64>>()
        };
        let has_link = matches!(truth, Truth::Single(family, _) if !family.is_of_residual());
        let given = (has_link && !truth.has_classes())
            .then(|| (pick(observed.targets), observed.offsets.map(pick)));
        let truth = match truth {
            Truth::Single(family, all) => Truth::Single(Arc::clone(family), all.part(pick)),
            Truth::Classes(all) => Truth::Classes(Classes {
                places: rows.iter().map(|&row| all.places[row]).collect(),
                weights: pick(&all.weights),
                offsets: all.offsets.as_deref().map(pick),
                ..Classes::default()
            }),
        };
        Self { matrix: matrix.with_rows(rows), truth, given, scores: Vec::new() }
    }

    pub(in crate::model) fn miss(&mut self, fit: &Fit) -> Miss {
        let (z, nrows, ncols) = (&mut self.scores, self.matrix.nrows(), self.matrix.ncols());
        z.resize(fit.outputs() * nrows, 0.0);
        for (output, z) in z.chunks_mut(nrows).enumerate() {
            let all = &fit.coefficients[output * ncols..][..ncols];
            let used = nonzero(all);
            let w: Vec<f64> = used.iter().map(|&j| all[j]).collect();
            self.matrix.picked(&used).iter().for_each(|columns| columns.multiply(&w, z));
            let intercept = fit.intercept_of(output);
            vector::update(z, [], move |z, []| z + intercept);
        }
        let (loss, mistakes) = match &self.truth {
            Truth::Single(family, Targets { values, weights, origins, .. }) => {
                let of_means = self.given.as_ref().map(|(targets, offsets)| {
                    let mean = |row: usize| {
                        family.mean(z[row] + offsets.as_ref().map_or(0.0, |all| all[row]))
                    };
                    (0..nrows).map(|row| weights[row] * (mean(row) - targets[row]).powi(2)).sum()
                });
                origins.iter().for_each(|origins| vector::add_scaled(z, 1.0, origins));
                let terms = [&z[..], values, weights];
                let mistakes = of_means.unwrap_or_else(|| match family.is_of_residual() {
                    true => vector::sum(terms, |[z, y, weight]| weight * (z - y) * (z - y)),
                    false => vector::sum(
                        terms,
                        |[z, y, weight]| if (z > 0.0) == (y > 0.0) { 0.0 } else { weight },
                    ),
                });
                (
                    family.value_and_slopes(Rows { targets: values, weights }, z, &mut z.clone()),
                    mistakes,
                )
            }
            Truth::Classes(classes) => {
                classes.offsets.iter().for_each(|offsets| vector::add_scaled(z, 1.0, offsets));
                let is_wrong = |&row: &usize| {
                    likeliest(z.iter().skip(row).step_by(nrows).copied()) != classes.places[row]
                };
                let mistakes = (0..nrows).filter(is_wrong).map(|row| classes.weights[row]).sum();
                (classes.evaluate(z, &mut Probabilities::default()), mistakes)
            }
        };
        Miss { loss: if loss.is_nan() { f64::INFINITY } else { loss }, mistakes }
    }
}
