//! A fit together with the way its file was read, kept in one JSON file.

mod error;
mod file;
mod predictions;

use data_readers::Schema;

pub use self::error::SaveError;
pub use self::predictions::Predictions;
use crate::{Fit, Loss};

/// A [`Fit`] with all that is needed to predict the rows of new files. It is what
/// `firstorder fit --save` writes. A file of any version opens in every later release.
///
/// ```
/// use problems::{LinearModel, SavedModel, read::Reader};
///
/// let data = Reader::new().read("town,area,rent\nAvon,50,500\nBray,50,700\nAvon,60,600\n".as_bytes())?;
/// let fit = LinearModel::squared().l2(1e-9).fit(&data.matrix, &data.targets)?;
/// let mut file = Vec::new();
/// SavedModel::new(fit, 1e-9, data.schema)?.write(&mut file)?;
///
/// let model = SavedModel::read(&file[..])?;
/// let rows = Reader::new().read_like(model.schema(), "area,town\n70,Bray\n".as_bytes())?;
/// assert!((model.predict(&rows)?.values[0] - 900.0).abs() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct SavedModel {
    fit: Fit,
    l2: f64,
    schema: Schema,
}

impl SavedModel {
    /// Of a fit to the matrix and targets of a dataset, the fit's l2, and that dataset's schema.
    pub fn new(fit: Fit, l2: f64, schema: Schema) -> Result<Self, SaveError> {
        let model = Self { fit, l2, schema };
        model.check().map(|()| model).map_err(|detail| SaveError::Mismatch { detail })
    }

    /// The fit.
    pub fn fit(&self) -> &Fit {
        &self.fit
    }

    /// The weight of `|w|²/2` that it was fitted with.
    pub fn l2(&self) -> f64 {
        self.l2
    }

    /// How to [read new rows](data_readers::Reader::read_like).
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The labels that it chooses among: the negative and the positive one, or those of a multinomial
    /// model in the order of its probabilities. Many labels against one are `not` that one. It is empty
    /// if the targets were numbers.
    pub fn class_names(&self) -> Vec<String> {
        let names = self.schema.class_names();
        match (self.fit.loss, self.schema.positive_label()) {
            (Loss::Logistic, Some(positive)) if names.is_empty() => {
                vec![format!("not {positive}"), positive.into()]
            }
            (Loss::Logistic, _) => names.to_vec(),
            _ => self.fit.classes.iter().map(|&class| names[class as usize].clone()).collect(),
        }
    }

    fn check(&self) -> Result<(), String> {
        let Self { fit, l2, schema } = self;
        let (outputs, width) = (fit.classes.len().max(1), schema.width());
        if fit.coefficients.len() != outputs.saturating_mul(width) {
            let (found, each) =
                (fit.coefficients.len(), if outputs > 1 { " for each class" } else { "" });
            return Err(format!("there are {found} coefficients, but {width} columns{each}"));
        }
        fit.loss
            .family()
            .map_or(Ok(()), |family| family.validate())
            .map_err(|error| error.to_string())?;
        let numbers = [fit.intercept, fit.objective, fit.l1, *l2, fit.gap.unwrap_or(0.0)];
        let is_class = |&class: &f64| {
            class.fract() == 0.0 && (0.0..schema.class_names().len() as f64).contains(&class)
        };
        let has_classes = match fit.loss {
            Loss::Multinomial => {
                outputs > 1
                    && fit.classes.is_sorted_by(|a, b| a < b)
                    && fit.classes.iter().all(is_class)
            }
            Loss::Logistic => fit.classes.is_empty() && schema.positive_label().is_some(),
            _ => fit.classes.is_empty(),
        };
        let faults = [
            (
                !numbers
                    .iter()
                    .chain(&fit.coefficients)
                    .chain(&fit.intercepts)
                    .all(|x| x.is_finite()),
                "a number of the fit is not finite",
            ),
            (!has_classes, "the fit's classes are not those that the targets were read as"),
            (
                fit.intercepts.len() != fit.classes.len(),
                "there is not one intercept for each class",
            ),
        ];
        faults.iter().find(|fault| fault.0).map_or(Ok(()), |fault| Err(fault.1.into()))
    }
}
