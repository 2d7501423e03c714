//! Columns of classes, folds and row names.

use super::Columns;
use super::census::{Census, Meaning, Word};
use crate::error::quoted;
use crate::labels::Labels;
use crate::{ReadError, Remedy, limits};

impl Columns<'_> {
    /// Of every row. A word among numbers may be a label such as `3+`, or a slip: it is refused if
    /// there are to be `two` classes, unless it is among the `known` labels.
    pub(in crate::table) fn labels(
        &mut self,
        column: usize,
        known: &[&str],
        two: bool,
    ) -> Result<Labels, ReadError> {
        let census = Census::take(&mut self.scan, column, known)?;
        self.refuse_missing(&census);
        let is_stray = |word: &&Word| {
            (word.is_text() || word.is_truth()) && !known.contains(&self.scan.word(word.code))
        };
        let has_numbers =
            self.scan.layout.is_numeric[column] && census.first(Word::is_number).is_some();
        match census.words.iter().find(is_stray).filter(|_| has_numbers) {
            Some(&word) if two => self.faults.push(self.stray(column, word, &[Remedy::Target])),
            Some(word) => {
                let text = quoted(self.scan.word(word.code));
                self.note(
                    "labels are read as text, since there are words among the numbers",
                    column,
                    &text,
                );
            }
            None => {}
        }
        let labels = self.labels_of(&census)?;
        let mut values = Vec::from_iter(census.words.iter().map(Word::value));
        values.sort_unstable_by(f64::total_cmp);
        if matches!(labels, Labels::Numbers(_)) && values.windows(2).any(|pair| pair[0] == pair[1])
        {
            self.note("labels that spell the same number, as 1.1 and 1.10 do, are one", column, "");
        }
        Ok(labels)
    }

    /// Of the rows that have one.
    pub(in crate::table) fn optional_labels(
        &mut self,
        column: usize,
        known: &[&str],
    ) -> Result<Labels, ReadError> {
        let census = Census::take(&mut self.scan, column, known)?;
        self.labels_of(&census)
    }

    pub(in crate::table) fn row_names(&mut self, column: usize) -> Result<Labels, ReadError> {
        let census = Census::take(&mut self.scan, column, &[])?;
        let names = census.words.iter().map(|word| self.scan.word(word.code).to_owned()).collect();
        self.texts(&census, names)
    }

    /// Numbers if all are, and otherwise text.
    fn labels_of(&mut self, census: &Census) -> Result<Labels, ReadError> {
        let is_plain = |word: &Word| match word.meaning {
            Meaning::Number(number) => number.unit.is_none(),
            meaning => meaning == Meaning::Missing,
        };
        if census.words.iter().all(is_plain) {
            return self.optional_numbers(census.column).map(Labels::Numbers);
        }
        // `True` and `TRUE` are one label.
        let first_of =
            |truth| census.words.iter().find(|word| word.meaning == Meaning::Truth(truth));
        let truths = [false, true].map(first_of);
        let name = |word: &Word| match word.meaning {
            Meaning::Missing => String::new(),
            Meaning::Truth(truth) => {
                self.scan.word(truths[usize::from(truth)].unwrap_or(word).code).to_owned()
            }
            _ => self.scan.word(word.code).to_owned(),
        };
        self.texts(census, census.words.iter().map(name).collect())
    }

    /// With a name for each word.
    fn texts(&mut self, census: &Census, names: Vec<String>) -> Result<Labels, ReadError> {
        let places = Vec::from_iter(
            census.words.iter().zip(0u32..).map(|(word, place)| (word.code, place.into())),
        );
        self.scan.replace_words(census.column, &places);
        limits::check_room(8 * self.scan.nrows())?;
        Ok(Labels::Texts {
            names,
            indices: self.scan.numbers(census.column).map(|place| place as usize).collect(),
        })
    }
}
