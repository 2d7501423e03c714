//! A fitted model.

use std::fmt;

use solvers::Status;

use crate::{AsMatrix, Error, Loss};

/// A fitted [`LinearModel`](crate::LinearModel), and what is proven about it.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Fit {
    /// Why the solver stopped. Whatever the reason, the other fields describe its best point.
    pub status: Status,
    /// One coefficient for each column.
    pub coefficients: Vec<f64>,
    /// The intercept; 0 if none was fitted.
    pub intercept: f64,
    /// The loss plus the penalty.
    pub objective: f64,
    /// A proven bound on the objective minus its optimum. There is one if l1 or l2 is positive.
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
    /// Some fitted probabilities of an unpenalised logistic model are all but 0 or 1.
    PartlySeparable,
    /// The fit converged by the stationarity test, because round-off holds the gap open.
    GapLimitedByRoundOff,
    /// Columns differ from a combination of others by so little, and l2 is so small, that the
    /// optimum is out of reach. The status is [`Status::Stalled`].
    NearlyDependent,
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
            Self::NearlyDependent => {
                "some columns are all but combinations of others, which puts the optimum beyond \
                 double precision: drop them, or penalise more"
            }
            Self::GapLimitedByRoundOff => {
                "round-off keeps the gap above the tolerance; the fit passed the stationarity test"
            }
        })
    }
}

impl Fit {
    /// Whether the status is [`Status::Converged`].
    pub fn is_converged(&self) -> bool {
        self.status == Status::Converged
    }

    /// `aᵢ·w + intercept` for each row.
    pub fn scores(&self, matrix: &impl AsMatrix) -> Result<Vec<f64>, Error> {
        let matrix = matrix.as_matrix()?;
        estimate_core::check::length(
            "a row of the matrix",
            matrix.ncols(),
            self.coefficients.len(),
        )?;
        matrix.check_finite()?;
        let mut scores = matrix.multiply(&self.coefficients)?;
        scores.iter_mut().for_each(|score| *score += self.intercept);
        Ok(scores)
    }

    /// The predicted target of each row; for a logistic model, the positive class's probability.
    pub fn predict(&self, matrix: &impl AsMatrix) -> Result<Vec<f64>, Error> {
        let mut scores = self.scores(matrix)?;
        if self.loss == Loss::Logistic {
            scores.iter_mut().for_each(|score| *score = (1.0 + (-*score).exp()).recip());
        }
        Ok(scores)
    }
}
