//! The settings of a read.

mod new_rows;
mod source;
mod training;

use std::fmt;

use crate::labels::TargetKind;
use crate::table::{Baselines, DecimalMark, TableSettings};

/// A file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// `label index:value …`.
    Libsvm,
    /// Matrix Market, which holds no targets.
    MatrixMarket,
    /// Delimited text.
    Table,
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Libsvm => "LIBSVM",
            Self::MatrixMarket => "Matrix Market",
            Self::Table => "table",
        })
    }
}

/// The settings of a read. By default everything is recognised from the content. A column is given
/// by its name or, failing that, by its number in the file from 1.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Reader {
    format: Option<Format>,
    encoding: Option<String>,
    positive_label: Option<String>,
    target_kind: TargetKind,
    allows_proportions: bool,
    baselines: Baselines,
    table: TableSettings,
}

impl Reader {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// The format.
    pub fn format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// The encoding of a file without a byte-order mark, such as `windows-1251`. By default it is
    /// UTF-8 or UTF-16 if it can be, and otherwise Windows-1252, with a notice.
    pub fn encoding(self, label: impl Into<String>) -> Self {
        Self { encoding: Some(label.into()), ..self }
    }

    /// Whether the targets are labels of two classes, of which the greater is the positive one. In
    /// a table they may be text.
    pub fn classes(self, classes: bool) -> Self {
        let target_kind = if classes { TargetKind::TwoClasses } else { TargetKind::Numbers };
        Self { target_kind, ..self }
    }

    /// Whether targets that are to be two classes pass as they are, with a notice, if they have
    /// more than two values, all from 0 to 1, and no positive label is named.
    pub fn allow_proportions(self, allow: bool) -> Self {
        Self { allows_proportions: allow, ..self }
    }

    /// Makes the targets labels of two or more classes. They are sorted by value if all are
    /// numbers, and otherwise as text.
    pub fn many_classes(self) -> Self {
        Self { target_kind: TargetKind::ManyClasses, ..self }
    }

    /// Makes the targets classes: this label against all others.
    pub fn positive_label(self, label: impl Into<String>) -> Self {
        Self { positive_label: Some(label.into()), ..self.classes(true) }
    }

    /// The column of a table that holds the targets. The default is the last that is not left out.
    pub fn target(mut self, column: impl Into<String>) -> Self {
        self.table.target = Some(column.into());
        self
    }

    /// The column of a table that holds sample weights.
    pub fn weights(mut self, column: impl Into<String>) -> Self {
        self.table.weights = Some(column.into());
        self
    }

    /// The column of a table that holds offsets, which a model adds to its scores.
    pub fn offsets(mut self, column: impl Into<String>) -> Self {
        self.table.offsets = Some(column.into());
        self
    }

    /// The column of a table that names each row's fold, by a number or by text.
    pub fn folds(mut self, column: impl Into<String>) -> Self {
        self.table.folds = Some(column.into());
        self
    }

    /// Leaves out one more column of a table.
    pub fn drop_column(mut self, column: impl Into<String>) -> Self {
        self.table.dropped.push(column.into());
        self
    }

    /// Reads one more column of a table as categories. By default those are the columns of text,
    /// unless nearly all their values are different. Each level has a 0/1 column, `column=level`.
    pub fn categorical(mut self, column: impl Into<String>) -> Self {
        self.table.categorical.push(column.into());
        self
    }

    /// Which columns of categories have a baseline. By default none has.
    pub fn baselines(self, baselines: Baselines) -> Self {
        Self { baselines, ..self }
    }

    /// Whether a feature's missing numbers are filled with its weighted mean, and its missing
    /// categories are a level. Rows are then incomplete only if they lack a value of another column.
    pub fn impute(mut self, impute: bool) -> Self {
        self.table.impute = impute;
        self
    }

    /// Whether to leave out the rows of a table that lack a value, instead of refusing them.
    pub fn skip_incomplete(mut self, skip: bool) -> Self {
        self.table.skip_incomplete = skip;
        self
    }

    /// Ignores this many lines at the top of a table.
    pub fn skip_lines(mut self, lines: usize) -> Self {
        self.table.skip_lines = Some(lines);
        self
    }

    /// Whether a table's first row names its columns.
    pub fn header(mut self, header: bool) -> Self {
        self.table.header = Some(header);
        self
    }

    /// A table's delimiter, an ASCII character. A space stands for any run of spaces and tabs.
    pub fn delimiter(mut self, delimiter: char) -> Self {
        self.table.delimiter = Some(delimiter);
        self
    }

    /// A table's decimal mark.
    pub fn decimal_mark(mut self, mark: DecimalMark) -> Self {
        self.table.decimal_mark = Some(mark);
        self
    }
}
