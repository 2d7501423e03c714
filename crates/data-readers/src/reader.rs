//! The settings of a read, and its result.

use std::io::Read;

use design_matrix::OwnedMatrix;

use super::contents::Contents;
use super::labels::Targets;
use super::table::{DecimalMark, TableSettings};
use super::{ErrorKind, ReadError, Remedy, libsvm, matrix_market, table, text};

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

/// A matrix with its targets.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dataset {
    /// The features: sparse if the file is, and holds under a third of the entries.
    pub matrix: OwnedMatrix,
    /// One target a row. Classes are 1 for the positive label and 0 for the others.
    pub targets: Vec<f64>,
    /// The names of the matrix's columns, if the file is a table.
    pub names: Option<Vec<String>>,
    /// The name of the target's column, if it is one of a table.
    pub target_name: Option<String>,
    /// The label of the positive class, if classes were asked for.
    pub positive_label: Option<String>,
    /// The column of sample weights, if one was asked for.
    pub weights: Option<Vec<f64>>,
    /// What was assumed or left out, in sentences for the user.
    pub notices: Vec<String>,
}

/// A matrix without targets, such as the rows to predict.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Features {
    /// See [`Dataset::matrix`].
    pub matrix: OwnedMatrix,
    /// See [`Dataset::names`].
    pub names: Option<Vec<String>>,
    /// See [`Dataset::notices`].
    pub notices: Vec<String>,
}

/// The settings of a read. By default everything is recognised from the content. A column is given
/// by its name or, failing that, by its number in the file from 1.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Reader {
    format: Option<Format>,
    encoding: Option<String>,
    positive_label: Option<String>,
    classes: bool,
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
        Self { classes, ..self }
    }

    /// Makes the targets classes: this label against all others.
    pub fn positive_label(self, label: impl Into<String>) -> Self {
        Self { positive_label: Some(label.into()), classes: true, ..self }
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
        let mut is_kept = (0..).map(|row| contents.skipped.binary_search(&row).is_err());
        match &mut targets {
            Targets::Numbers(numbers) => numbers.retain(|_| is_kept.next() == Some(true)),
            Targets::Labels(labels) => labels.retain(|_| is_kept.next() == Some(true)),
        }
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
            Format::Table => table::read(&text, &self.table, self.classes, has_target, notices)?,
        };
        match contents.matrix.shape().0 {
            0 => Err(ReadError::new(ErrorKind::Empty, "the file has no rows of data")),
            _ => Ok(contents),
        }
    }

    fn targets(&self, source: impl Read, notices: &mut Vec<String>) -> Result<Targets, ReadError> {
        let reader = Self { classes: self.classes, encoding: self.encoding.clone(), ..Self::new() };
        let Contents { matrix, targets, .. } = reader.contents(source, true, notices)?;
        let (nrows, ncols) = matrix.shape();
        let numbers = |places: &mut dyn Iterator<Item = (usize, usize)>| {
            Ok(Targets::Numbers(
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

    fn finish(
        &self,
        contents: Contents,
        targets: Targets,
        notices: Vec<String>,
    ) -> Result<Dataset, ReadError> {
        let (targets, positive_label) = match targets {
            Targets::Numbers(numbers) if !self.classes => (numbers, None),
            labels => {
                let (classes, positive) = labels.into_classes(self.positive_label.as_deref())?;
                (classes, Some(positive))
            }
        };
        let Contents { matrix, names, target_name, weights, .. } = contents;
        Ok(Dataset { matrix, targets, names, target_name, positive_label, weights, notices })
    }
}
