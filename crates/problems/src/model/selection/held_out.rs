//! The loss of a fit on rows that it has not seen.

use std::sync::Arc;

use design_matrix::Design;
use estimate_core::vector;

use crate::family::{Bend, Classes, Family, MULTINOMIAL, Observed, Probabilities, Rows, Targets};
use crate::model::places::nonzero;
use crate::sums::Shape;
use crate::{Error, Fit, Settings};

/// The targets of all rows, in the form that their loss takes.
pub(super) enum Truth {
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

    pub(super) fn bend(&self) -> Bend {
        match self {
            Self::Single(family, _) => family.nature().bend,
            Self::Classes(_) => MULTINOMIAL.bend,
        }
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

/// Scores fits on a copy of some rows.
pub(super) struct HeldOut {
    matrix: Design<'static>,
    truth: Truth,
    scores: Vec<f64>,
}

impl HeldOut {
    pub(super) fn new(matrix: &Design<'_>, rows: &[usize], truth: &Truth) -> Self {
        let pick = |values: &[f64]| {
            let outputs = values.chunks(matrix.nrows());
            outputs.flat_map(|values| rows.iter().map(|&row| values[row])).collect::<Vec<f64>>()
        };
        let truth = match truth {
            Truth::Single(family, all) => Truth::Single(Arc::clone(family), all.part(pick)),
            Truth::Classes(all) => Truth::Classes(Classes {
                places: rows.iter().map(|&row| all.places[row]).collect(),
                weights: pick(&all.weights),
                offsets: all.offsets.as_deref().map(pick),
                ..Classes::default()
            }),
        };
        Self { matrix: matrix.with_rows(rows), truth, scores: Vec::new() }
    }

    /// The weighted sum. It is infinite if a prediction overflows.
    pub(super) fn loss(&mut self, fit: &Fit) -> f64 {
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
        let loss = match &self.truth {
            Truth::Single(family, Targets { values, weights, origins, .. }) => {
                origins.iter().for_each(|origins| vector::add_scaled(z, 1.0, origins));
                family.value_and_slopes(Rows { targets: values, weights }, z, &mut z.clone())
            }
            Truth::Classes(classes) => {
                classes.offsets.iter().for_each(|offsets| vector::add_scaled(z, 1.0, offsets));
                classes.evaluate(z, &mut Probabilities::default())
            }
        };
        if loss.is_nan() { f64::INFINITY } else { loss }
    }
}
