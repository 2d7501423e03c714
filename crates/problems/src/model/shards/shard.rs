//! Some rows, and their answers to a request.

use design_matrix::Design;
use estimate_core::{InputError, check};

use super::request::{Frame, PROTOCOL, Point, Probe, Question, Request, Subset, Topic};
use super::sums::{Answer, Sums};
use super::survey::Survey;
use super::{probing, tiles};
use crate::family::{Classes, Observed, Targets};
use crate::model::room;
use crate::model::selection::{HeldOut, Miss, Truth};
use crate::sums::{ClassRows, LocalRows};
use crate::{AsMatrix, Error, Loss, Matrix, Path};

/// A view of some of a model's rows. It keeps nothing from one request to the next, so it can be made
/// anew for each, wherever the rows are.
///
/// Shards may differ in their storage and their number of rows, have no rows, and lack classes.
#[derive(Clone, Debug)]
#[must_use]
pub struct Shard<'a> {
    pub(super) matrix: Design<'a>,
    pub(super) observed: Observed<'a>,
    pub(super) folds: &'a [usize],
    pub(super) splits: &'a [&'a [f64]],
}

impl<'a> Shard<'a> {
    /// A matrix with one row for each target.
    pub fn new(matrix: &'a impl AsMatrix, targets: &'a [f64]) -> Result<Self, Error> {
        let matrix = matrix.as_matrix()?.0;
        check::length("the targets", targets.len(), matrix.nrows())?;
        let observed = Observed { targets, ..Observed::default() };
        Ok(Self { matrix, observed, folds: &[], splits: &[] })
    }

    /// As [`LinearModel::sample_weights`](crate::LinearModel::sample_weights), for these rows.
    pub fn sample_weights(self, weights: &'a [f64]) -> Self {
        Self { observed: Observed { weights: Some(weights), ..self.observed }, ..self }
    }

    /// As [`LinearModel::offsets`](crate::LinearModel::offsets), for these rows.
    pub fn offsets(self, offsets: &'a [f64]) -> Self {
        Self { observed: Observed { offsets: Some(offsets), ..self.observed }, ..self }
    }

    /// The fold of each row, from 0, for a [cross-validation](crate::LinearModel::cross_validate_sharded).
    pub fn folds(self, folds: &'a [usize]) -> Self {
        Self { folds, ..self }
    }

    /// For each [split](crate::LinearModel::fit_splits_sharded), a factor of each row's weight: 0 for
    /// a row that it leaves out, and 2 for one that it has twice.
    pub fn splits(self, splits: &'a [&'a [f64]]) -> Self {
        Self { splits, ..self }
    }

    /// The sums over these rows. An error's row counts from the first of this shard.
    pub fn answer(&self, request: &Request) -> Result<Sums, Error> {
        if request.protocol != PROTOCOL {
            return Err(Error::ForeignMessage);
        }
        self.observed.checked_part()?;
        let answers = tiles::answer(self, &request.questions)?;
        Ok(Sums { mark: request.mark, nrows: self.matrix.nrows(), answers })
    }

    /// From all rows at once.
    pub(super) fn answer_whole(&self, questions: &[Question]) -> Result<Vec<Answer>, Error> {
        let mut answers = Vec::new();
        for alike in questions.chunk_by(Question::is_alike) {
            if self.matrix.nrows() > 0 {
                answers.extend(self.answer_alike(alike)?);
            } else {
                answers.resize(answers.len() + alike.len(), Answer::default());
            }
        }
        Ok(answers)
    }

    fn answer_alike(&self, questions: &[Question]) -> Result<Vec<Answer>, Error> {
        let Question { frame, topic } = &questions[0];
        let (weights, blank) = (self.weights(frame.subset)?, Answer::default());
        Ok(match topic {
            Topic::Survey(point) => {
                let moved = point.as_ref().map(|point| self.offsets_at(point)).transpose()?;
                let offsets = moved.as_deref().or(self.observed.offsets);
                let rows = (Observed { offsets, ..self.observed }, weights);
                let model = (frame.loss.unwrap_or(Loss::Squared), frame.positive_label);
                vec![Answer { survey: Some(Survey::new(&self.matrix, rows, model)?), ..blank }]
            }
            _ if weights.iter().all(|&weight| weight == 0.0) => vec![blank; questions.len()],
            Topic::Probe(_) => self.probe(
                frame,
                weights,
                &Vec::from_iter(questions.iter().filter_map(Question::probe)),
            )?,
            Topic::Scores(path) => {
                vec![Answer { misses: self.misses(frame, weights, path)?, ..blank }]
            }
        })
    }

    fn offsets_at(&self, point: &Point) -> Result<Vec<f64>, Error> {
        let mut offsets = Matrix(self.matrix.view()).multiply(&point.w)?;
        let given = self.observed.offsets.unwrap_or_default();
        offsets.iter_mut().for_each(|offset| *offset += point.offset);
        offsets.iter_mut().zip(given).for_each(|(offset, given)| *offset += given);
        Ok(offsets)
    }

    fn weights(&self, subset: Subset) -> Result<Vec<f64>, InputError> {
        let nrows = self.matrix.nrows();
        let mut weights = self.observed.weights.map_or_else(|| vec![1.0; nrows], Vec::from);
        match subset {
            Subset::All => {}
            Subset::Without(fold, count) | Subset::Within(fold, count) => {
                check::length("the folds", self.folds.len(), nrows)?;
                let is_within = matches!(subset, Subset::Within(..));
                for (weight, &own) in weights.iter_mut().zip(self.folds) {
                    check::range("a fold", own as f64, own < count, "below the number of folds")?;
                    *weight *= f64::from((own == fold) == is_within);
                }
            }
            Subset::Split(index) => {
                let (found, expected) = (self.splits.len(), index + 1);
                let missing = InputError::Dimension { name: "the list of splits", expected, found };
                let factors = self.splits.get(index).ok_or(missing)?;
                check::length("a split", factors.len(), nrows)?;
                for (weight, &factor) in weights.iter_mut().zip(*factors) {
                    check::non_negative("a factor of a split", factor)?;
                    *weight *= factor;
                }
            }
        }
        Ok(weights)
    }

    fn truth(&self, frame: &Frame, weights: Vec<f64>) -> Result<Truth, Error> {
        let (nrows, mut observed) = (weights.len(), self.observed);
        let zeros = if frame.loss.is_none() { vec![0.0; nrows] } else { Vec::new() };
        if frame.loss.is_none() {
            observed = Observed { targets: &zeros, ..Observed::default() };
        }
        let Some(family) = frame.loss.unwrap_or(Loss::Squared).family() else {
            Classes::check_count(frame.labels.len(), nrows)?;
            return Ok(Truth::Classes(Classes::of_part(observed, weights, frame.labels.clone())?));
        };
        check::length("the offsets", observed.offsets.map_or(nrows, <[f64]>::len), nrows)?;
        let settled = (frame.positive_label, frame.target_shift);
        let targets = Targets::of_part(&*family, observed, weights, settled)?;
        Ok(Truth::Single(family, targets))
    }

    fn probe(
        &self,
        frame: &Frame,
        weights: Vec<f64>,
        probes: &[&Probe],
    ) -> Result<Vec<Answer>, Error> {
        let ncols = self.matrix.ncols();
        for list in frame.shifts.iter().chain(&frame.centres) {
            check::length("a row of the shard", ncols, list.len())?;
        }
        let copies = usize::from(frame.shifts.is_some()) * room::of_copy(&self.matrix);
        let outputs = frame.labels.len().max(1);
        Error::check_room(room::of_rows(&self.matrix, outputs).saturating_add(copies))?;
        let matrix =
            frame.shifts.as_ref().map_or(self.matrix.view(), |shifts| self.matrix.shifted(shifts));
        match self.truth(frame, weights)? {
            Truth::Single(family, Targets { values, weights, origins, .. }) => {
                let rows = LocalRows::new(matrix, family, values, weights);
                probing::answer_all(
                    &mut rows.with_origins(origins).with_tail_base(frame.tail_base),
                    probes,
                )
            }
            Truth::Classes(classes) => {
                let len = outputs * (ncols + usize::from(frame.has_intercept));
                if frame.silent.iter().any(|&variable| variable >= len) {
                    return Err(Error::ForeignMessage);
                }
                let centring = (frame.has_intercept, frame.centres.clone());
                let mut rows = ClassRows::new(matrix, classes, centring, frame.silent.clone());
                probes.iter().map(|probe| probing::answer(&mut rows, probe)).collect()
            }
        }
    }

    fn misses(&self, frame: &Frame, weights: Vec<f64>, path: &Path) -> Result<Vec<Miss>, Error> {
        let rows = Vec::from_iter((0..weights.len()).filter(|&row| weights[row] > 0.0));
        let truth = self.truth(frame, weights)?;
        let mut held_out = HeldOut::new(&self.matrix, &rows, &truth, self.observed);
        let miss = |fit: crate::Fit| {
            let width = fit.coefficients.len() / fit.outputs();
            check::length("a row of the shard", self.matrix.ncols(), width)?;
            Ok(held_out.miss(&fit))
        };
        path.fits().map(miss).collect()
    }
}
