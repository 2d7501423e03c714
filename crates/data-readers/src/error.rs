//! Why a file was refused.

use std::fmt;

/// The kind of fault in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The source could not be read or decompressed.
    Io,
    /// There is no data.
    Empty,
    /// A size is past the [`limits`](super::limits).
    TooLarge,
    /// The file is of a kind that is not read, such as complex, multilabel or binary.
    Unsupported,
    /// The file breaks the rules of its format.
    Invalid,
    /// The file ends early.
    Truncated,
    /// A value is missing.
    Missing,
    /// There is text where a finite number is needed.
    NotANumber,
    /// The file can be read in more than one way.
    Ambiguous,
    /// A setting of the reader does not fit the file.
    Setting,
    /// The labels do not make the classes that were asked for.
    Labels,
}

/// A setting of [`Reader`](super::Reader) that would settle an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Remedy {
    /// [`Reader::drop_column`](super::Reader::drop_column).
    DropColumn,
    /// [`Reader::skip_incomplete`](super::Reader::skip_incomplete).
    SkipIncomplete,
    /// [`Reader::skip_lines`](super::Reader::skip_lines).
    SkipLines,
    /// [`Reader::header`](super::Reader::header).
    Header,
    /// [`Reader::delimiter`](super::Reader::delimiter).
    Delimiter,
    /// [`Reader::decimal_mark`](super::Reader::decimal_mark).
    DecimalMark,
    /// [`Reader::target`](super::Reader::target).
    Target,
    /// [`Reader::read_with_targets`](super::Reader::read_with_targets).
    TargetFile,
    /// [`Reader::classes`](super::Reader::classes).
    Classes,
    /// [`Reader::positive_label`](super::Reader::positive_label).
    PositiveLabel,
    /// [`Reader::format`](super::Reader::format).
    Format,
}

/// A refused file: what is wrong, where, and what would settle it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError {
    kind: ErrorKind,
    detail: String,
    line: Option<usize>,
    column: Option<String>,
    remedies: &'static [Remedy],
    is_in_targets: bool,
}

impl ReadError {
    pub(super) fn new(kind: ErrorKind, detail: impl Into<String>) -> Self {
        Self {
            kind,
            detail: detail.into(),
            line: None,
            column: None,
            remedies: &[],
            is_in_targets: false,
        }
    }

    pub(super) fn on_line(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    pub(super) fn in_column(self, column: String) -> Self {
        Self { column: Some(column), ..self }
    }

    pub(super) fn settled_by(self, remedies: &'static [Remedy]) -> Self {
        Self { remedies, ..self }
    }

    /// The reader's settings do not apply to a file of targets, so none is a remedy.
    pub(super) fn in_targets(self) -> Self {
        Self { is_in_targets: true, remedies: &[], ..self }
    }

    /// The kind of fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The line, from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The settings that would settle it, the likeliest first.
    pub fn remedies(&self) -> &[Remedy] {
        self.remedies
    }

    /// Whether the fault is in the separate file of targets.
    pub fn is_in_targets(&self) -> bool {
        self.is_in_targets
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.line, &self.column) {
            (Some(line), Some(column)) => write!(formatter, "line {line}, {column}: ")?,
            (Some(line), None) => write!(formatter, "line {line}: ")?,
            (None, Some(column)) => write!(formatter, "{column}: ")?,
            (None, None) => {}
        }
        formatter.write_str(&self.detail)
    }
}

impl std::error::Error for ReadError {}

/// A file's text, made short and safe for a message.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The first few of some texts, quoted.
pub(super) fn listed<'a>(texts: impl IntoIterator<Item = &'a str>) -> String {
    let mut texts = texts.into_iter();
    let shown: Vec<String> = texts.by_ref().take(12).map(quoted).collect();
    shown.join(", ") + if texts.next().is_some() { ", ..." } else { "" }
}
