//! The loss of a fit on rows that it has not seen.

use std::sync::Arc;

use design_matrix::{Design, Products};
use estimate_core::vector;

use crate::family::{Classes, Family, Observed, Probabilities, Rows, Targets};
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

/// Scores fits on some rows of a matrix.
pub(super) struct HeldOut<'a> {
    matrix: &'a Design<'a>,
    products: Products,
    rows: &'a [usize],
    truth: &'a Truth,
    scores: Vec<f64>,
}

impl<'a> HeldOut<'a> {
    pub(super) fn new(matrix: &'a Design<'a>, rows: &'a [usize], truth: &'a Truth) -> Self {
        Self {
            matrix,
            products: Products::new(matrix),
            rows,
            truth,
            scores: vec![0.0; matrix.nrows()],
        }
    }

    /// The weighted sum. It is infinite if a prediction overflows.
    pub(super) fn loss(&mut self, fit: &Fit) -> f64 {
        let (rows, nrows) = (self.rows, self.matrix.nrows());
        let pick = |values: &[f64]| rows.iter().map(|&row| values[row]).collect::<Vec<f64>>();
        let origins = match self.truth {
            Truth::Single(_, targets) => &targets.origins,
            Truth::Classes(classes) => &classes.offsets,
        };
        let mut z = Vec::new();
        for class in 0..fit.outputs() {
            fit.scores_of(class, (self.matrix, &mut self.products), &mut self.scores);
            origins.iter().for_each(|origins| {
                vector::add_scaled(&mut self.scores, 1.0, &origins[class * nrows..])
            });
            z.extend(pick(&self.scores));
        }
        let loss = match self.truth {
            Truth::Single(family, all) => {
                let rows = Rows { targets: &pick(&all.values), weights: &pick(&all.weights) };
                family.value_and_slopes(rows, &z, &mut self.scores[..z.len()])
            }
            Truth::Classes(all) => {
                let places = rows.iter().map(|&row| all.places[row]).collect();
                let part = Classes { places, weights: pick(&all.weights), ..Classes::default() };
                part.evaluate(&z, &mut Probabilities::default())
            }
        };
        if loss.is_nan() { f64::INFINITY } else { loss }
    }
}
