//! What the words of one column are.

use crate::ReadError;
use crate::table::number::{Cell, Number, truth};
use crate::table::scan::{Scan, Tally};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    Missing,
    Truth(bool),
    Number(Number),
    Text,
}

#[derive(Clone, Copy)]
pub(super) struct Word {
    pub(super) code: u32,
    pub(super) count: usize,
    pub(super) first_row: usize,
    pub(super) meaning: Meaning,
}

impl Word {
    pub(super) fn is_missing(&self) -> bool {
        self.meaning == Meaning::Missing
    }

    pub(super) fn is_text(&self) -> bool {
        self.meaning == Meaning::Text
    }

    pub(super) fn is_number(&self) -> bool {
        matches!(self.meaning, Meaning::Number(_))
    }

    pub(super) fn is_truth(&self) -> bool {
        matches!(self.meaning, Meaning::Truth(_))
    }

    /// NaN if it has none.
    pub(super) fn value(&self) -> f64 {
        match self.meaning {
            Meaning::Number(number) => number.value,
            Meaning::Truth(truth) => truth.into(),
            Meaning::Missing | Meaning::Text => f64::NAN,
        }
    }
}

pub(super) struct Census {
    pub(super) column: usize,
    /// In the order in which they first come.
    pub(super) words: Vec<Word>,
    /// The cells that were kept as numbers.
    pub(super) numbers: usize,
}

impl Census {
    /// The `labels` are known to be values of the column, however they look.
    pub(super) fn take(
        scan: &mut Scan<'_>,
        column: usize,
        labels: &[&str],
    ) -> Result<Self, ReadError> {
        let tallies = scan.tally(column)?;
        let word = |&Tally { code, count, first_row }: &Tally| {
            let meaning = match Cell::of(scan.word(code), scan.mark) {
                Cell::Number(number) => Meaning::Number(number),
                Cell::Missing => Meaning::Missing,
                Cell::Text => truth(scan.word(code)).map_or(Meaning::Text, Meaning::Truth),
            };
            Word { code, count, first_row, meaning }
        };
        let numbers = scan.nrows() - tallies.iter().map(|tally| tally.count).sum::<usize>();
        let mut census = Self { column, words: tallies.iter().map(word).collect(), numbers };
        if census.first(Word::is_missing).is_some() {
            census.spare_values(scan, labels);
        }
        Ok(census)
    }

    /// `None` is pandas's missing value among numbers, but a value among words; so is `-` beside `+`.
    fn spare_values(&mut self, scan: &Scan<'_>, labels: &[&str]) {
        let is_text = self.count(Word::is_text) > self.numbers + self.count(Word::is_number)
            || labels
                .iter()
                .any(|label| Cell::of(label, None) == Cell::Text && truth(label).is_none());
        let has_plus =
            labels.contains(&"+") || self.words.iter().any(|word| scan.word(word.code) == "+");
        for word in self.words.iter_mut().filter(|word| word.is_missing()) {
            let text = scan.word(word.code);
            if labels.contains(&text)
                || (is_text && text.eq_ignore_ascii_case("none"))
                || (has_plus && text == "-")
            {
                word.meaning = Meaning::Text;
            }
        }
    }

    pub(super) fn first(&self, test: fn(&Word) -> bool) -> Option<Word> {
        self.words.iter().copied().find(test)
    }

    /// The cells whose words pass the test.
    pub(super) fn count(&self, test: fn(&Word) -> bool) -> usize {
        self.words.iter().filter(|word| test(word)).map(|word| word.count).sum()
    }

    pub(super) fn distinct(&self, test: fn(&Word) -> bool) -> usize {
        self.words.iter().filter(|word| test(word)).count()
    }
}
