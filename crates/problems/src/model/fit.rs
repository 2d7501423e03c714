//! A fitted model.

use std::fmt;

use design_matrix::Products;
use estimate_core::{check, vector};
use solvers::Status;

use crate::family::softmax;
use crate::matrix::check_finite;
use crate::{AsMatrix, Error, Loss};

/// A fitted [`LinearModel`](crate::LinearModel), and what is proven about it.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Fit {
    /// Why the solver stopped. Whatever the reason, the other fields describe its best point.
    pub status: Status,
    /// One coefficient for each column; in a multinomial model, class after class.
    pub coefficients: Vec<f64>,
    /// The intercept; 0 if none was fitted, and in a multinomial model.
    pub intercept: f64,
    /// The loss plus the penalty.
    pub objective: f64,
    /// A proven bound on the objective minus its optimum. There is one if l1 or l2 is positive,
    /// unless the unpenalised columns have no finite optimum, depend on each other only to round-off,
    /// or have over 2,000 coefficients.
    pub gap: Option<f64>,
    /// The loss.
    pub loss: Loss,
    /// The l1 weight, which varies along a path.
    pub l1: f64,
    /// The solver's iterations.
    pub iterations: usize,
    /// The evaluations of the loss and its gradient.
    pub oracle_calls: usize,
    /// Something that the user should know.
    pub warning: Option<Warning>,
    /// The columns, from 0 and in rising order, that [`Warning::Dependent`] or
    /// [`Warning::NearlyDependent`] speaks of. A very large fit looks only among its fullest columns.
    #[cfg_attr(feature = "serde", serde(default))]
    pub dependent_columns: Vec<usize>,
    /// The labels of a multinomial model, in rising order. Another has none.
    #[cfg_attr(feature = "serde", serde(default))]
    pub classes: Vec<f64>,
    /// The intercept of each of those. They sum to 0.
    #[cfg_attr(feature = "serde", serde(default))]
    pub intercepts: Vec<f64>,
}

/// A caveat on a [`Fit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Warning {
    /// The coefficients separate the classes, so an unpenalised logistic loss has no minimiser.
    /// The status is [`Status::Stalled`].
    Separable,
    /// In a logistic or multinomial model, some unpenalised coefficients are held only by rows whose
    /// fitted probabilities are all but 0 or 1.
    PartlySeparable,
    /// Round-off holds the gap above the tolerance. It is still at most `1e-6` of the objective, or
    /// the fit matches its targets to round-off.
    GapLimitedByRoundOff,
    /// Columns differ from a combination of others by so little that no coefficients in double
    /// precision come near the optimum. The status is [`Status::Stalled`].
    NearlyDependent,
    /// In an unpenalised model, columns are combinations of each other and the intercept, to within
    /// the round-off of their values. Many coefficients are then optimal, and the fit has those of
    /// least norm, with each column scaled to norm 1. Among the unpenalised columns of a penalised or
    /// multinomial model, the spare ones are 0 instead.
    Dependent,
    /// Under a log link, unpenalised coefficients can take the means of some targets of 0 to 0, as for
    /// a level whose counts are all 0. No optimum is finite, and the fit has not converged.
    VanishingMeans,
}

impl Warning {
    pub(super) fn denies_an_optimum(self) -> bool {
        matches!(self, Self::Separable | Self::PartlySeparable | Self::VanishingMeans)
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Separable => {
                "the classes are separable, so no coefficients are optimal: add an l1 or l2 penalty"
            }
            Self::PartlySeparable => {
                "some fitted probabilities are all but 0 or 1: the classes may be partly \
                 separable, and the size of some coefficients arbitrary"
            }
            Self::VanishingMeans => {
                "some fitted means fall to 0, as for a level whose targets are all 0, so there is no \
                 finite optimum: penalise or bound those coefficients, or drop the level"
            }
            Self::NearlyDependent => {
                "some columns are all but combinations of others, which puts the optimum beyond \
                 double precision: drop them, or penalise more"
            }
            Self::GapLimitedByRoundOff => {
                "round-off keeps the gap above the tolerance, though the fit is at its optimum"
            }
            Self::Dependent => {
                "some columns are combinations of others, to within round-off, so their \
                 coefficients are not unique: drop some, or add a penalty"
            }
        })
    }
}

impl Fit {
    /// Whether the status is [`Status::Converged`].
    pub fn is_converged(&self) -> bool {
        self.status == Status::Converged
    }

    /// `aᵢ·w + intercept` for each row; in a multinomial model for each class too, row after row.
    pub fn scores(&self, matrix: &impl AsMatrix) -> Result<Vec<f64>, Error> {
        let (matrix, count) = (matrix.as_matrix()?.0, self.outputs());
        check::length("a row of the matrix", matrix.ncols(), self.coefficients.len() / count)?;
        check_finite(&matrix)?;
        let mut products = Products::new(&matrix);
        let (mut scores, mut of_class) =
            (vec![0.0; count * matrix.nrows()], vec![0.0; matrix.nrows()]);
        for class in 0..count {
            let w = &self.coefficients[class * matrix.ncols()..][..matrix.ncols()];
            products.multiply(&matrix, w, &mut of_class);
            scores
                .iter_mut()
                .skip(class)
                .step_by(count)
                .zip(&of_class)
                .for_each(|(to, from)| *to = from + self.intercept_of(class));
        }
        Ok(scores)
    }

    /// The scores that a row has.
    pub(super) fn outputs(&self) -> usize {
        self.classes.len().max(1)
    }

    pub(super) fn intercept_of(&self, output: usize) -> f64 {
        self.intercepts.get(output).copied().unwrap_or(self.intercept)
    }

    /// The predicted target of each row. For a logistic model that is the positive class's
    /// probability; for a multinomial one, each class's, row after row.
    pub fn predict(&self, matrix: &impl AsMatrix) -> Result<Vec<f64>, Error> {
        Ok(self.means(self.scores(matrix)?))
    }

    /// As [`predict`](Self::predict), with these rows' [offsets](crate::LinearModel::offsets).
    pub fn predict_with_offsets(
        &self,
        matrix: &impl AsMatrix,
        offsets: &[f64],
    ) -> Result<Vec<f64>, Error> {
        let mut scores = self.scores(matrix)?;
        check::finite("the offsets", offsets)?;
        if offsets.len() * self.outputs() != scores.len() || self.classes.is_empty() {
            check::length("the offsets", offsets.len(), scores.len())?;
            vector::add_scaled(&mut scores, 1.0, offsets);
        }
        Ok(self.means(scores))
    }

    pub(crate) fn means(&self, mut scores: Vec<f64>) -> Vec<f64> {
        match self.loss.family() {
            Some(family) => scores.iter_mut().for_each(|score| *score = family.mean(*score)),
            None => scores.chunks_mut(self.outputs()).for_each(softmax),
        }
        scores
    }
}
