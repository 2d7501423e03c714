//! The cells of a column that may hold labels.

use crate::labels::Labels;

#[derive(Default)]
pub(super) struct LabelCells {
    /// NaN for text.
    numbers: Vec<f64>,
    /// Empty if the column takes no text.
    texts: Vec<String>,
}

impl LabelCells {
    pub(super) fn push(&mut self, number: f64, text: Option<&str>) {
        self.numbers.push(number);
        self.texts.extend(text.map(str::to_owned));
    }

    pub(super) fn truncate(&mut self, nrows: usize) {
        self.numbers.truncate(nrows);
        self.texts.truncate(nrows);
    }

    /// The first text, if there are numbers too.
    pub(super) fn text_among_numbers(&self) -> Option<&str> {
        let row = self.numbers.iter().position(|number| number.is_nan())?;
        self.numbers.iter().any(|number| !number.is_nan()).then(|| self.texts[row].as_str())
    }

    /// Numbers if all are, and otherwise text.
    pub(super) fn finish(self) -> Labels {
        if self.numbers.iter().any(|number| number.is_nan()) {
            Labels::Texts(self.texts)
        } else {
            Labels::Numbers(self.numbers)
        }
    }
}
