//! Collecting the cells of a table's rows.

use design_matrix::OwnedMatrix;
use faer::Mat;

use super::cells::LabelCells;
use super::layout::Layout;
use super::number::{Cell, Evidence};
use super::records::Record;
use super::roles::{Columns, Role};
use super::settings::{DecimalMark, TableSettings};
use crate::contents::Contents;
use crate::error::quoted;
use crate::labels::TargetKind;
use crate::names::describe;
use crate::{ErrorKind, ReadError, Remedy};

/// The line, column and text of a cell.
type Place = (usize, usize, String);

pub(super) struct Values<'a> {
    layout: &'a Layout,
    roles: Vec<Role>,
    settings: &'a TableSettings,
    target_kind: TargetKind,
    /// Row after row.
    features: Vec<f64>,
    targets: LabelCells,
    folds: LabelCells,
    weights: Vec<f64>,
    offsets: Vec<f64>,
    nrows: usize,
    skipped: Vec<usize>,
    first_skipped_line: usize,
    /// The first number with a decimal point, a decimal comma, and a doubtful comma.
    marks: [Option<Place>; 3],
}

impl<'a> Values<'a> {
    pub(super) fn new(
        layout: &'a Layout,
        roles: Vec<Role>,
        settings: &'a TableSettings,
        target_kind: TargetKind,
    ) -> Self {
        Self {
            layout,
            roles,
            settings,
            target_kind,
            features: Vec::new(),
            targets: LabelCells::default(),
            folds: LabelCells::default(),
            weights: Vec::new(),
            offsets: Vec::new(),
            nrows: 0,
            skipped: Vec::new(),
            first_skipped_line: 0,
            marks: [None, None, None],
        }
    }

    pub(super) fn push(&mut self, record: &Record) -> Result<(), ReadError> {
        let width = self.roles.len();
        let needed =
            self.roles.iter().rposition(|role| *role != Role::Padding).map_or(0, |last| last + 1);
        let is_short = record.len() < needed;
        if record.filled_len() > width {
            return Err(super::ragged(record, width));
        } else if is_short && !self.settings.skip_incomplete {
            return Err(super::ragged(record, width)
                .settled_by(&[Remedy::SkipIncomplete, Remedy::Delimiter]));
        }
        if is_short || !self.push_cells(record)? {
            self.features.truncate(self.nrows * self.columns(Role::Feature).count());
            self.targets.truncate(self.nrows);
            self.folds.truncate(self.nrows);
            self.offsets.truncate(self.nrows);
            self.weights.truncate(self.nrows);
            if self.skipped.is_empty() {
                self.first_skipped_line = record.line;
            }
            self.skipped.push(self.nrows + self.skipped.len());
        } else {
            self.nrows += 1;
        }
        Ok(())
    }

    /// Returns whether the row is complete.
    fn push_cells(&mut self, record: &Record) -> Result<bool, ReadError> {
        for column in 0..self.roles.len() {
            let (role, field) = (self.roles[column], record.get(column));
            if role == Role::Dropped || (role == Role::Padding && field.is_empty()) {
                continue;
            }
            let (takes_text, is_numeric) =
                (self.takes_text(column), self.layout.is_numeric[column]);
            // "None" is a plausible class, and pandas's missing value only among numbers.
            let is_word = takes_text && !is_numeric && field.eq_ignore_ascii_case("none");
            let number = match Cell::of(field, self.settings.decimal_mark) {
                Cell::Number(number, evidence) if role != Role::Padding => {
                    self.note(evidence, record.line, column, field);
                    number
                }
                Cell::Missing if !is_word && self.settings.skip_incomplete => return Ok(false),
                cell if takes_text && (cell == Cell::Text || is_word) => f64::NAN,
                cell => return Err(self.refuse(cell, (record.line, column, field))),
            };
            let text = takes_text.then_some(field);
            match role {
                Role::Feature => self.features.push(number),
                Role::Weight => self.weights.push(number),
                Role::Offset => self.offsets.push(number),
                Role::Fold => self.folds.push(number, text),
                _ => self.targets.push(number, text),
            }
        }
        Ok(true)
    }

    fn takes_text(&self, column: usize) -> bool {
        match (self.roles[column], self.target_kind) {
            (Role::Fold, _) | (Role::Target, TargetKind::ManyClasses) => true,
            (Role::Target, TargetKind::TwoClasses) => !self.layout.is_numeric[column],
            _ => false,
        }
    }

    /// A word among numbers may be a label such as `3+`, or a slip.
    fn tell_of_mixed_labels(&self, notices: &mut Vec<String>) {
        for (role, cells) in [(Role::Target, &self.targets), (Role::Fold, &self.folds)] {
            let column = self.columns(role).find(|&column| self.layout.is_numeric[column]);
            if let Some((column, text)) = column.zip(cells.text_among_numbers()) {
                let (column, text) = (describe(&self.layout.names, column), quoted(text));
                notices.push(format!(
                    "{column} holds {text} among numbers, so its labels are read as text"
                ));
            }
        }
    }

    fn note(&mut self, evidence: Evidence, line: usize, column: usize, field: &str) {
        let index = match evidence {
            Evidence::None => return,
            Evidence::Mark(DecimalMark::Point) => 0,
            Evidence::Mark(DecimalMark::Comma) => 1,
            Evidence::DoubtfulComma => 2,
        };
        self.marks[index].get_or_insert_with(|| (line, column, field.to_owned()));
    }

    fn refuse(&self, cell: Cell, (line, column, field): (usize, usize, &str)) -> ReadError {
        let (role, text) = (self.roles[column], quoted(field));
        let is_first = line == self.layout.first_line;
        let has_names = self.layout.names.iter().any(|name| !name.is_empty());
        let (kind, detail, remedies): (_, _, &[Remedy]) =
            match (cell, self.layout.is_numeric[column]) {
                _ if role == Role::Padding => (
                    ErrorKind::Invalid,
                    format!("{text} is in an otherwise empty column"),
                    &[Remedy::DropColumn],
                ),
                (Cell::Missing, _) if self.layout.is_blank[column] => {
                    (ErrorKind::Missing, "the column has no values".into(), &[Remedy::DropColumn])
                }
                (Cell::Missing, _) => (
                    ErrorKind::Missing,
                    format!("the value is missing ({text})"),
                    &[Remedy::SkipIncomplete, Remedy::DropColumn],
                ),
                (_, false) if role == Role::Target => (
                    ErrorKind::NotANumber,
                    format!("the target {text} is text"),
                    &[Remedy::Classes, Remedy::Target],
                ),
                (_, false) => (
                    ErrorKind::NotANumber,
                    format!("{text} is text, not a number"),
                    &[Remedy::DropColumn],
                ),
                (_, true) => {
                    let remedies: &[Remedy] = match (is_first, has_names) {
                        (true, false) => &[Remedy::Header, Remedy::DropColumn],
                        (true, true) => &[Remedy::SkipLines, Remedy::DropColumn],
                        (false, _) => &[Remedy::DropColumn],
                    };
                    (ErrorKind::NotANumber, format!("{text} is not a finite number"), remedies)
                }
            };
        ReadError::new(kind, detail)
            .on_line(line)
            .in_column(describe(&self.layout.names, column))
            .settled_by(remedies)
    }

    /// Each number was read with its own mark, so the marks must agree.
    fn check_marks(&self, expects_commas: bool) -> Result<(), ReadError> {
        let ((line, column, field), detail) = match &self.marks {
            [Some((line, _, point)), Some(comma), _]
            | [Some((line, _, point)), None, Some(comma)] => (
                comma,
                format!("has a comma, but {} on line {line} has a decimal point", quoted(point)),
            ),
            [None, None, Some(comma)] if !expects_commas => {
                (comma, "may have a decimal comma or a thousands comma".into())
            }
            _ => return Ok(()),
        };
        let error = ReadError::new(ErrorKind::Ambiguous, format!("{} {detail}", quoted(field)));
        Err(error
            .on_line(*line)
            .in_column(describe(&self.layout.names, *column))
            .settled_by(&[Remedy::DecimalMark]))
    }

    fn columns(&self, role: Role) -> impl Iterator<Item = usize> {
        (0..self.roles.len()).filter(move |&column| self.roles[column] == role)
    }

    pub(super) fn finish(
        self,
        expects_commas: bool,
        notices: &mut Vec<String>,
    ) -> Result<Contents, ReadError> {
        self.check_marks(expects_commas)?;
        if let [None, None, Some((line, _, field))] = &self.marks {
            notices.push(format!("{} on line {line} was read with a decimal comma", quoted(field)));
        }
        let (count, line) = (self.skipped.len(), self.first_skipped_line);
        if count > 0 && self.nrows == 0 {
            return Err(ReadError::new(ErrorKind::Empty, "every row is incomplete")
                .settled_by(&[Remedy::DropColumn]));
        } else if count > 0 {
            notices.push(format!(
                "skipped {count} of {} rows as incomplete, the first on line {line}",
                count + self.nrows
            ));
        }
        self.tell_of_mixed_labels(notices);
        let name = |column: usize| match self.layout.names[column].as_str() {
            "" => format!("column {}", column + 1),
            name => name.to_owned(),
        };
        let names: Vec<String> = self.columns(Role::Feature).map(name).collect();
        let target_name = self.columns(Role::Target).next().map(name);
        let matrix =
            Mat::from_fn(self.nrows, names.len(), |i, j| self.features[i * names.len() + j]);
        Ok(Contents {
            matrix: OwnedMatrix::Dense(matrix),
            targets: target_name.is_some().then(|| self.targets.finish()),
            names: Some(names),
            target_name,
            weights: self.roles.contains(&Role::Weight).then_some(self.weights),
            offsets: self.roles.contains(&Role::Offset).then_some(self.offsets),
            folds: self.roles.contains(&Role::Fold).then(|| self.folds.finish()),
            columns: Some(Columns { names: self.layout.names.clone(), roles: self.roles }),
            skipped: self.skipped,
        })
    }
}
