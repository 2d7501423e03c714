//! What a saved model says of new rows, and how well.

use data_readers::NewRows;
use estimate_core::{check, vector};

use super::SavedModel;
use crate::family::Rows;
use crate::quality::{likeliest, one_minus_share, spread};
use crate::{Error, Loss};

/// The result of [`SavedModel::predict`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Predictions {
    /// As from [`Fit::predict`](crate::Fit::predict): each row's mean response, its probability of the
    /// positive class, or that of each class.
    pub values: Vec<f64>,
    /// Each row's likeliest class, as an index into [`SavedModel::class_names`]. It is empty without classes.
    pub labels: Vec<usize>,
    /// The rows that the next three are of: those with a target and a weight that the loss can take.
    pub scored_rows: usize,
    /// The loss for each unit of weight.
    pub score: Option<f64>,
    /// With classes: the share of the weight whose label is right.
    pub accuracy: Option<f64>,
    /// Without: the share of the targets' variance that is explained, if they have any.
    pub r_squared: Option<f64>,
}

/// The rows that can be scored.
#[derive(Default)]
struct Scored {
    rows: Vec<usize>,
    /// Of a classifier, the places of the classes.
    targets: Vec<f64>,
    weights: Vec<f64>,
}

impl SavedModel {
    /// Predicts rows that were read with its [schema](Self::schema), and scores those with a target.
    pub fn predict(&self, rows: &NewRows) -> Result<Predictions, Error> {
        let (fit, nrows) = (&self.fit, rows.matrix.shape().0);
        let outputs = fit.classes.len().max(1);
        let lengths = [
            rows.offsets.as_ref().map(Vec::len),
            rows.weights.as_ref().map(Vec::len),
            rows.targets.as_ref().map(Vec::len),
        ];
        lengths
            .into_iter()
            .flatten()
            .try_for_each(|length| check::length("a list of the rows", length, nrows))?;
        Error::check_room(nrows.saturating_mul(24 * outputs + 64))?;
        let mut scores = fit.scores(&rows.matrix)?;
        // An offset that all classes share changes nothing.
        rows.offsets
            .iter()
            .filter(|_| outputs == 1)
            .for_each(|offsets| vector::add_scaled(&mut scores, 1.0, offsets));
        let values = fit.means(scores.clone());
        if let Some(at) =
            (0..values.len()).find(|&at| !(values[at].is_finite() && scores[at].is_finite()))
        {
            return Err(Error::PredictionOutOfRange { row: at / outputs });
        }
        let labels = match fit.loss {
            Loss::Logistic => scores.iter().map(|&score| usize::from(score > 0.0)).collect(),
            Loss::Multinomial => {
                scores.chunks(outputs).map(|row| likeliest(row.iter().copied())).collect()
            }
            _ => Vec::new(),
        };

        let scored = self.scored(rows);
        let total: f64 = scored.weights.iter().sum();
        let sum = |term: &dyn Fn(usize, f64) -> f64| -> f64 {
            (0..scored.rows.len())
                .map(|k| scored.weights[k] * term(scored.rows[k], scored.targets[k]))
                .sum()
        };
        let (accuracy, r_squared) = if labels.is_empty() {
            let errors = sum(&|row, target| (values[row] - target).powi(2));
            (None, one_minus_share(errors, spread(&scored.targets, &scored.weights)))
        } else {
            (
                one_minus_share(
                    sum(&|row, target| f64::from(labels[row] != target as usize)),
                    total,
                ),
                None,
            )
        };
        let loss = match fit.loss.family() {
            None => {
                sum(&|row, target| surprise(&scores[row * outputs..][..outputs], target as usize))
            }
            Some(family) => {
                let (mut targets, mut z) = (
                    scored.targets.clone(),
                    Vec::from_iter(scored.rows.iter().map(|&row| scores[row])),
                );
                family
                    .encode(&mut targets)?
                    .iter()
                    .for_each(|origins| vector::add_scaled(&mut z, 1.0, origins));
                family.value_and_slopes(
                    Rows { targets: &targets, weights: &scored.weights },
                    &z,
                    &mut z.clone(),
                )
            }
        };
        let score = (total > 0.0).then(|| if loss.is_nan() { f64::INFINITY } else { loss / total });
        Ok(Predictions {
            values,
            labels,
            scored_rows: scored.rows.len(),
            score,
            accuracy,
            r_squared,
        })
    }

    fn scored(&self, rows: &NewRows) -> Scored {
        let (family, mut scored) = (self.fit.loss.family(), Scored::default());
        for (row, &target) in rows.targets.iter().flatten().enumerate() {
            let weight = rows.weights.as_ref().map_or(1.0, |weights| weights[row]);
            let target =
                target.filter(|target| target.is_finite()).and_then(|target| match &family {
                    Some(family) => family.objection(target).is_none().then_some(target),
                    None => self
                        .fit
                        .classes
                        .iter()
                        .position(|&class| class == target)
                        .map(|place| place as f64),
                });
            if let Some(target) = target.filter(|_| weight >= 0.0) {
                scored.rows.push(row);
                scored.targets.push(target);
                scored.weights.push(weight);
            }
        }
        scored
    }
}

/// `−ln softmax(scores)` at a class, without overflow.
fn surprise(scores: &[f64], class: usize) -> f64 {
    let top = likeliest(scores.iter().copied());
    let others = scores.iter().enumerate().filter(|other| other.0 != top);
    scores[top] - scores[class]
        + others.map(|(_, score)| (score - scores[top]).exp()).sum::<f64>().ln_1p()
}
