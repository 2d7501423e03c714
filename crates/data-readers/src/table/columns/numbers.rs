//! Columns of numbers: true and false, stray words and missing values.

use super::Columns;
use super::census::{Census, Word};
use crate::error::{counted, quoted};
use crate::table::number::Cell;
use crate::{ErrorKind, ReadError, Remedy, limits};

impl Columns<'_> {
    /// Turns the words into numbers, and the missing ones into NaN. Others are refused.
    pub(super) fn read_numbers(&mut self, census: &Census, remedies: &[Remedy]) {
        let column = census.column;
        self.replace_by_values(census);
        let has_amounts =
            || self.scan.numbers(column).any(|number| number.abs() > 0.0 && number != 1.0);
        let truth = census.first(Word::is_truth);
        match census.first(Word::is_text).or(truth.filter(|_| has_amounts())) {
            Some(stray) if remedies.contains(&Remedy::Categorical) => {
                self.refuse_column(column, self.stray(column, stray, remedies))
            }
            Some(stray) => self.faults.push(self.stray(column, stray, remedies)),
            None if truth.is_some() => self.note("true and false are read as 1 and 0", column, ""),
            None => {}
        }
    }

    fn replace_by_values(&mut self, census: &Census) {
        let values = Vec::from_iter(census.words.iter().map(|word| (word.code, word.value())));
        self.scan.replace_words(census.column, &values);
    }

    pub(super) fn stray(&self, column: usize, word: Word, remedies: &[Remedy]) -> ReadError {
        let text = self.scan.word(word.code);
        let likeliest: &[Remedy] = match (word.first_row, self.scan.layout.has_names()) {
            _ if Cell::of(text, None).is_number() => &[Remedy::DecimalMark],
            (0, false) => &[Remedy::Header],
            (0, true) => &[Remedy::SkipLines],
            _ => &[],
        };
        let detail = format!("{} is not a finite number, in a column of numbers", quoted(text));
        let error = self.scan.refuse((word.first_row, column), ErrorKind::NotANumber, detail);
        error.settled_by(&[likeliest, remedies].concat())
    }

    /// Of the values that are there. It is exact for a constant column, which must stay constant.
    pub(super) fn mean(&self, column: usize, weights: Option<&[f64]>) -> f64 {
        let weighted = self
            .scan
            .numbers(column)
            .enumerate()
            .map(|(row, x)| (weights.map_or(1.0, |w| w[row]), x));
        let present = weighted.filter(|&(weight, x)| weight > 0.0 && !x.is_nan());
        let origin = present.clone().next().map_or(0.0, |first| first.1);
        let (total, sum) =
            present.fold((0.0, 0.0), |(total, sum), (w, x)| (total + w, sum + w * (x - origin)));
        Some(origin + sum / total).filter(|mean| mean.is_finite()).unwrap_or(origin)
    }

    /// Adds a feature that has been read, with its missing values filled.
    pub(super) fn add_numbers(
        &mut self,
        census: &Census,
        fill: Option<f64>,
    ) -> Result<(), ReadError> {
        let (column, count) = (census.column, census.count(Word::is_missing));
        if let Some(fill) = fill.filter(|_| count > 0) {
            limits::reserve(&mut self.imputed, count)?;
            self.scan.fill(column, fill, |row| self.imputed.push((row, self.width)));
            self.note(
                "missing numbers are filled with the training mean",
                column,
                &counted(count, "row"),
            );
        }
        self.add_feature(column, None);
        Ok(())
    }

    /// A column that is no feature, and must have a number in every row.
    pub(in crate::table) fn numbers(
        &mut self,
        column: usize,
        is_target: bool,
    ) -> Result<Vec<f64>, ReadError> {
        let census = Census::take(&mut self.scan, column, &[])?;
        self.refuse_missing(&census);
        match census.first(Word::is_text) {
            Some(word) if is_target && !self.scan.layout.is_numeric[column] => {
                let detail = format!("the target {} is text", quoted(self.scan.word(word.code)));
                let error =
                    self.scan.refuse((word.first_row, column), ErrorKind::NotANumber, detail);
                self.faults.push(error.settled_by(&[Remedy::Classes, Remedy::Target]));
            }
            _ => self.read_numbers(&census, if is_target { &[Remedy::Target] } else { &[] }),
        }
        self.copy(column)
    }

    /// A column that only serves a score. It has NaN for all that is no number.
    pub(in crate::table) fn optional_numbers(
        &mut self,
        column: usize,
    ) -> Result<Vec<f64>, ReadError> {
        let census = Census::take(&mut self.scan, column, &[])?;
        self.replace_by_values(&census);
        self.copy(column)
    }

    fn copy(&self, column: usize) -> Result<Vec<f64>, ReadError> {
        limits::check_room(8 * self.scan.nrows())?;
        Ok(self.scan.numbers(column).collect())
    }

    /// Nothing can stand in for a target, a weight, an offset or a fold.
    pub(super) fn refuse_missing(&mut self, census: &Census) {
        if let Some(word) = census.first(Word::is_missing) {
            self.faults
                .push(self.missing(census.column, word).settled_by(&[Remedy::SkipIncomplete]));
        }
    }
}
