//! The settings of a read, and its steps.

use std::io::Read;

use super::contents::Contents;
use super::labels::{Labels, TargetKind, Targets, are_proportions};
use super::table::{DecimalMark, TableSettings};
use super::{Dataset, ErrorKind, Features, ReadError, Remedy, libsvm, matrix_market, table, text};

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

    /// Whether to leave out the rows of a table that lack a value, instead of refusing them.
    pub fn skip_incomplete(mut self, skip: bool) -> Self {
        self.table.skip_incomplete = skip;
        self
    }

    /// Ignores this many lines at the top of a table.
    pub fn skip_lines(mut self, lines: usize) -> Self {
        self.table.skip_lines = lines;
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

    /// Reads a LIBSVM file or a table.
    pub fn read(&self, source: impl Read) -> Result<Dataset, ReadError> {
        let mut notices = Vec::new();
        let mut contents = self.contents(source, true, &mut notices)?;
        let no_targets =
            || ReadError::new(ErrorKind::Setting, "a Matrix Market file holds no targets");
        let targets = contents
            .targets
            .take()
            .ok_or_else(|| no_targets().settled_by(&[Remedy::TargetFile]))?;
        self.finish(contents, targets, notices)
    }

    /// Reads a Matrix Market file or a table of features alone, and a second file that holds one
    /// column of targets in either format.
    pub fn read_with_targets(
        &self,
        matrix: impl Read,
        targets: impl Read,
    ) -> Result<Dataset, ReadError> {
        let mut notices = Vec::new();
        let contents = self.contents(matrix, false, &mut notices)?;
        if contents.targets.is_some() {
            return Err(ReadError::new(
                ErrorKind::Setting,
                "the file holds its own targets, so it takes no file of them",
            ));
        }
        let mut targets = self.targets(targets, &mut notices).map_err(ReadError::in_targets)?;
        let nrows = contents.matrix.shape().0 + contents.skipped.len();
        if targets.len() != nrows {
            let detail =
                format!("there are {} targets, but the matrix has {nrows} rows", targets.len());
            return Err(ReadError::new(ErrorKind::Invalid, detail).in_targets());
        }
        targets.remove(&contents.skipped);
        self.finish(contents, targets, notices)
    }

    /// Reads the features alone: all of a Matrix Market file or a table, and a LIBSVM file without
    /// its labels.
    pub fn read_features(&self, source: impl Read) -> Result<Features, ReadError> {
        let mut notices = Vec::new();
        let Contents { matrix, names, .. } = self.contents(source, false, &mut notices)?;
        Ok(Features { matrix, names, notices })
    }

    fn contents(
        &self,
        source: impl Read,
        has_target: bool,
        notices: &mut Vec<String>,
    ) -> Result<Contents, ReadError> {
        let text = text::decode(source, self.encoding.as_deref(), notices)?;
        let format = self.format.unwrap_or_else(|| match text.as_str() {
            text if matrix_market::is_recognized(text) => Format::MatrixMarket,
            text if self.table.skip_lines == 0 && libsvm::is_recognized(text) => Format::Libsvm,
            _ => Format::Table,
        });
        if format != Format::Table && self.table != TableSettings::default() {
            let name = if format == Format::Libsvm { "LIBSVM" } else { "Matrix Market" };
            let detail = format!(
                "this is a {name} file, and the settings for a table's rows and columns do not apply"
            );
            return Err(ReadError::new(ErrorKind::Setting, detail));
        }
        let contents = match format {
            Format::Libsvm => libsvm::read(&text, notices)?,
            Format::MatrixMarket => Contents::new(matrix_market::read(&text, notices)?, None),
            Format::Table => {
                table::read(&text, &self.table, self.target_kind, has_target, notices)?
            }
        };
        match contents.matrix.shape().0 {
            0 => Err(ReadError::new(ErrorKind::Empty, "the file has no rows of data")),
            _ => Ok(contents),
        }
    }

    fn targets(&self, source: impl Read, notices: &mut Vec<String>) -> Result<Labels, ReadError> {
        let reader =
            Self { target_kind: self.target_kind, encoding: self.encoding.clone(), ..Self::new() };
        let Contents { matrix, targets, .. } = reader.contents(source, true, notices)?;
        let (nrows, ncols) = matrix.shape();
        let numbers = |places: &mut dyn Iterator<Item = (usize, usize)>| {
            Ok(Labels::Numbers(
                places.filter_map(|(row, column)| matrix.get(row, column)).collect(),
            ))
        };
        match (targets, nrows, ncols) {
            (Some(targets), _, 0) => Ok(targets),
            (None, _, 1) => numbers(&mut (0..nrows).map(|row| (row, 0))),
            (None, 1, _) => numbers(&mut (0..ncols).map(|column| (0, column))),
            _ => Err(ReadError::new(ErrorKind::Invalid, "a file of targets must hold one column")),
        }
    }

    fn encode(&self, labels: Labels, notices: &mut Vec<String>) -> Result<Targets, ReadError> {
        let positive = self.positive_label.as_deref();
        let takes_proportions = self.allows_proportions && positive.is_none();
        match (labels, self.target_kind) {
            (Labels::Numbers(values), TargetKind::Numbers) => {
                Ok(Targets { values, ..Targets::default() })
            }
            (Labels::Numbers(values), TargetKind::TwoClasses)
                if takes_proportions && are_proportions(&values) =>
            {
                notices.push("the targets have more than two values, all from 0 to 1, so they are read as proportions".into());
                Ok(Targets { values, ..Targets::default() })
            }
            (_, TargetKind::ManyClasses) if positive.is_some() => {
                Err(ReadError::new(ErrorKind::Setting, "many classes have no positive label"))
            }
            (labels, TargetKind::ManyClasses) => labels.levels().into_many_classes(),
            (labels, _) => labels.levels().into_two_classes(positive),
        }
    }

    fn finish(
        &self,
        contents: Contents,
        labels: Labels,
        mut notices: Vec<String>,
    ) -> Result<Dataset, ReadError> {
        let Targets { values, positive_label, class_names } = self.encode(labels, &mut notices)?;
        let Contents { matrix, names, target_name, weights, offsets, columns, skipped, .. } =
            contents;
        let levels = contents.folds.as_ref().map(Labels::levels);
        let (folds, fold_names) = levels.map(|levels| (levels.indices, levels.names)).unzip();
        Ok(Dataset {
            matrix,
            targets: values,
            names,
            target_name,
            positive_label,
            class_names,
            weights,
            offsets,
            folds,
            fold_names: fold_names.unwrap_or_default(),
            notices,
            columns,
            skipped,
        })
    }
}
