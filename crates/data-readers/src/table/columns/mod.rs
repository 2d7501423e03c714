//! From the words of a scanned table to numbers, categories and labels.
//!
//! A fault in a column does not end the work, so that one message can list them all.

mod categories;
mod census;
mod labels;
mod numbers;

use design_matrix::OwnedMatrix;

use self::census::{Census, Word};
use super::number::PERCENT;
use super::scan::Scan;
use crate::error::{counted, quoted};
use crate::names::shown;
use crate::schema::Role;
use crate::{ErrorKind, ReadError, Remedy, limits};

/// The columns that a notice names.
const MOST_NAMED: usize = 30;

/// A column whose missing values are refused.
struct Gap {
    column: usize,
    first: Word,
    count: usize,
}

/// One notice about many columns.
struct Note {
    heading: &'static str,
    named: Vec<String>,
    count: usize,
}

pub(super) struct Columns<'a> {
    scan: Scan<'a>,
    faults: Vec<ReadError>,
    /// Of features.
    gaps: Vec<Gap>,
    notes: Vec<Note>,
    /// Each feature so far: its column in the file, and its count of levels.
    features: Vec<(usize, Option<usize>)>,
    /// The columns of the matrix so far.
    width: usize,
    imputed: Vec<(usize, usize)>,
}

/// A table's features, in the order in which they were added.
pub(super) struct Finished {
    pub(super) matrix: OwnedMatrix,
    pub(super) imputed: Vec<(usize, usize)>,
    pub(super) skipped: Vec<usize>,
    pub(super) empty_rows: Vec<usize>,
}

impl<'a> Columns<'a> {
    pub(super) fn new(scan: Scan<'a>) -> Self {
        let (faults, gaps, notes, features, imputed) = Default::default();
        Self { scan, faults, gaps, notes, features, width: 0, imputed }
    }

    /// A column's percent or currency sign.
    pub(super) fn unit(&mut self, column: usize) -> Option<char> {
        let unit =
            self.scan.unit(column).map_err(|error| self.refuse_column(column, error)).ok()??;
        let heading = match unit {
            PERCENT => "percentages are read as fractions, 45% as 0.45",
            _ => "amounts are read without their currency sign",
        };
        self.note(heading, column, "");
        Some(unit)
    }

    /// Refuses a column whose numbers may be in other units than the training file's.
    pub(super) fn expect_unit(&mut self, column: usize, expected: Option<char>) {
        let faults = self.faults.len();
        let detail = match (self.unit(column), expected) {
            _ if self.faults.len() > faults
                || !self.scan.numbers(column).any(|number| number.abs() > 0.0) =>
            {
                return;
            }
            (Some(own), Some(expected)) if own != expected => {
                format!("it is in {own}, but was in {expected}")
            }
            (Some(PERCENT), None) => "it has percent signs, which it lacked".into(),
            (None, Some(PERCENT)) => "it lacks the percent signs that it had".into(),
            _ => return,
        };
        self.faults.push(self.scan.refuse(
            (0, column),
            ErrorKind::Ambiguous,
            detail + " in the training file",
        ));
    }

    /// Leaves out the rows that lack a value in one of these columns, each with its known labels.
    pub(super) fn skip_incomplete<'l>(
        &mut self,
        columns: impl Iterator<Item = (usize, Vec<&'l str>)>,
        notices: &mut Vec<String>,
    ) -> Result<(), ReadError> {
        let mut is_incomplete = Vec::new();
        for (column, labels) in columns {
            let census = Census::take(&mut self.scan, column, &labels)?;
            let missing = Vec::from_iter(
                census.words.iter().filter(|word| word.is_missing()).map(|word| word.code),
            );
            if !missing.is_empty() {
                is_incomplete.resize(self.scan.nrows(), false);
                self.scan
                    .codes(column)
                    .for_each(|(row, code)| is_incomplete[row] |= missing.contains(&code));
            }
        }
        self.scan.remove_incomplete(&is_incomplete, notices)
    }

    /// Adds a feature whose kind is to be found, and returns that.
    pub(super) fn learn(&mut self, column: usize, lesson: &Lesson<'_>) -> Result<Role, ReadError> {
        let census = Census::take(&mut self.scan, column, &[])?;
        if census.count(Word::is_missing) == self.scan.nrows() {
            let error = self.scan.refuse(
                (0, column),
                ErrorKind::Missing,
                "the column has no values".into(),
            );
            self.refuse_column(column, error.settled_by(&[Remedy::DropColumn]));
            return Ok(Role::Unused);
        }
        if !lesson.imputes {
            self.refuse_gaps(&census);
        }
        if lesson.is_categorical || self.is_of_text(&census) {
            return Ok(self.learn_levels(&census, lesson));
        }
        self.read_numbers(&census, &[Remedy::DropColumn, Remedy::Categorical]);
        let fill = lesson.imputes.then(|| self.mean(column, lesson.weights));
        self.add_numbers(&census, fill)?;
        Ok(Role::Number { fill })
    }

    /// Adds a feature as the training file had it.
    pub(super) fn apply(
        &mut self,
        column: usize,
        role: &Role,
        imputes: bool,
    ) -> Result<(), ReadError> {
        let census = Census::take(&mut self.scan, column, &role.labels())?;
        if !imputes {
            self.refuse_gaps(&census);
        }
        match role {
            Role::Category { levels, has_baseline } => {
                self.apply_levels(&census, levels, *has_baseline)
            }
            &Role::Number { fill } => {
                self.read_numbers(&census, &[]);
                self.add_numbers(&census, fill)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn add_feature(&mut self, column: usize, levels: Option<usize>) {
        self.features.push((column, levels));
        self.width += levels.unwrap_or(1);
    }

    fn name(&self, column: usize) -> String {
        shown(&self.scan.layout.names[column], column)
    }

    fn note(&mut self, heading: &'static str, column: usize, detail: &str) {
        if self.notes.iter().all(|note| note.heading != heading) {
            self.notes.push(Note { heading, named: Vec::new(), count: 0 });
        }
        let name = quoted(&self.name(column));
        for note in self.notes.iter_mut().filter(|note| note.heading == heading) {
            note.count += 1;
            if note.count <= MOST_NAMED {
                note.named.push(if detail.is_empty() {
                    name.clone()
                } else {
                    format!("{name} ({detail})")
                });
            }
        }
    }

    fn refuse_column(&mut self, column: usize, error: ReadError) {
        let names = &self.scan.layout.names;
        let is_clear = crate::names::find(names, names.len(), &names[column]) == Ok(column);
        let name = if is_clear && !names[column].is_empty() {
            names[column].clone()
        } else {
            (column + 1).to_string()
        };
        self.faults.push(error.of_unread_column(name));
    }

    fn refuse_gaps(&mut self, census: &Census) {
        let gap =
            |first| Gap { column: census.column, first, count: census.count(Word::is_missing) };
        self.gaps.extend(census.first(Word::is_missing).map(gap));
    }

    fn missing(&self, column: usize, word: Word) -> ReadError {
        let detail = format!("the value is missing ({})", quoted(self.scan.word(word.code)));
        self.scan.refuse((word.first_row, column), ErrorKind::Missing, detail)
    }

    /// All features' missing values make one fault.
    fn fault_of_gaps(&self) -> Option<ReadError> {
        let first = self.gaps.iter().min_by_key(|gap| gap.first.first_row)?;
        let error = self.missing(first.column, first.first);
        let error = error.settled_by(&[Remedy::SkipIncomplete, Remedy::Impute, Remedy::DropColumn]);
        let total: usize = self.gaps.iter().map(|gap| gap.count).sum();
        let named = self
            .gaps
            .iter()
            .take(MOST_NAMED)
            .map(|gap| format!("{} ({})", quoted(&self.name(gap.column)), gap.count));
        let list = joined(&Vec::from_iter(named), self.gaps.len());
        Some(if total > 1 {
            error.and(format!("{} are missing, in {list}", counted(total, "value")), &[])
        } else {
            error
        })
    }

    pub(super) fn finish(mut self, notices: &mut Vec<String>) -> Result<Finished, ReadError> {
        self.faults.extend(self.fault_of_gaps());
        let (skipped, empty_rows) = (self.scan.skipped(), self.scan.empty_rows());
        ReadError::all(self.faults)
            .map_err(|error| error.after_skipping(skipped.len(), self.scan.nrows()))?;
        notices.extend(
            self.notes
                .iter()
                .map(|note| format!("{}: {}", note.heading, joined(&note.named, note.count))),
        );
        limits::check_dimension(self.width, self.width)?;
        Ok(Finished {
            matrix: self.scan.into_matrix(&self.features)?,
            imputed: self.imputed,
            skipped,
            empty_rows,
        })
    }
}

/// How to learn one feature.
pub(super) struct Lesson<'a> {
    pub(super) is_categorical: bool,
    pub(super) has_baseline: bool,
    pub(super) imputes: bool,
    pub(super) weights: Option<&'a [f64]>,
}

fn joined(named: &[String], count: usize) -> String {
    let rest = if count > named.len() {
        format!(" and {} more", count - named.len())
    } else {
        String::new()
    };
    named.join(", ") + &rest
}
