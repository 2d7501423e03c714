//! Why a file was refused.

use std::fmt;

/// The columns that one message lists.
const MOST_FAULTS: usize = 200;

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
    /// [`Reader::categorical`](super::Reader::categorical).
    Categorical,
    /// [`Reader::impute`](super::Reader::impute).
    Impute,
    /// [`Reader::encoding`](super::Reader::encoding).
    Encoding,
}

/// A refused file: what is wrong, where, and what would settle it. If several columns of a table are at
/// fault, the message has a line for each, and the kind and the line are those of the first.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError(Box<Fault>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Fault {
    kind: ErrorKind,
    detail: String,
    line: Option<usize>,
    column: Option<String>,
    remedies: Vec<Remedy>,
    unread_columns: Vec<String>,
    is_in_targets: bool,
}

impl ReadError {
    pub(super) fn new(kind: ErrorKind, detail: impl Into<String>) -> Self {
        Self(Box::new(Fault {
            kind,
            detail: detail.into(),
            line: None,
            column: None,
            remedies: Vec::new(),
            unread_columns: Vec::new(),
            is_in_targets: false,
        }))
    }

    pub(super) fn on_line(mut self, line: usize) -> Self {
        self.0.line = Some(line);
        self
    }

    pub(super) fn in_column(mut self, column: String) -> Self {
        self.0.column = Some(column);
        self
    }

    pub(super) fn settled_by(mut self, remedies: &[Remedy]) -> Self {
        self.0.remedies = remedies.to_vec();
        self
    }

    pub(super) fn of_unread_column(mut self, name: String) -> Self {
        self.0.unread_columns.push(name);
        self
    }

    /// With one more line, and more remedies.
    pub(super) fn and(mut self, line: impl fmt::Display, remedies: &[Remedy]) -> Self {
        self.0.detail += &format!("\n  {line}");
        let new: Vec<_> = remedies.iter().filter(|new| !self.0.remedies.contains(new)).collect();
        self.0.remedies.extend(new);
        self
    }

    /// Skipped rows may be the cause of a fault in those that are left.
    pub(super) fn after_skipping(self, skipped: usize, left: usize) -> Self {
        if skipped == 0 {
            return self;
        }
        let line = format!("{skipped} of {} rows were skipped as incomplete", skipped + left);
        self.and(line, if skipped > left { &[Remedy::Impute] } else { &[] })
    }

    /// One error for all, in the order of their lines.
    pub(super) fn all(mut errors: Vec<Self>) -> Result<(), Self> {
        errors.sort_by_key(Self::line);
        let unlisted = errors.len().saturating_sub(MOST_FAULTS);
        let all = errors.into_iter().take(MOST_FAULTS).reduce(|mut all, mut next| {
            all.0.unread_columns.append(&mut next.0.unread_columns);
            all.and(&next, next.remedies())
        });
        match all {
            Some(all) if unlisted > 0 => Err(all.and(format!("and {unlisted} more columns"), &[])),
            all => all.map_or(Ok(()), Err),
        }
    }

    /// Of the reader's settings, only those of numbers and text apply to a file of targets.
    pub(super) fn in_targets(mut self) -> Self {
        self.0.remedies.retain(|remedy| matches!(remedy, Remedy::DecimalMark | Remedy::Encoding));
        self.0.is_in_targets = true;
        self
    }

    /// The kind of fault.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The line, from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// The settings that would settle it, the likeliest first.
    pub fn remedies(&self) -> &[Remedy] {
        &self.0.remedies
    }

    /// The columns that are neither numbers nor categories, as a [`Reader`](super::Reader) takes them.
    pub fn unread_columns(&self) -> &[String] {
        &self.0.unread_columns
    }

    /// Whether the fault is in the separate file of targets.
    pub fn is_in_targets(&self) -> bool {
        self.0.is_in_targets
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.0.line, &self.0.column) {
            (Some(line), Some(column)) => write!(formatter, "line {line}, {column}: ")?,
            (Some(line), None) => write!(formatter, "line {line}: ")?,
            (None, Some(column)) => write!(formatter, "{column}: ")?,
            (None, None) => {}
        }
        formatter.write_str(&self.0.detail)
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

/// `1 row`, `2 rows`.
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
