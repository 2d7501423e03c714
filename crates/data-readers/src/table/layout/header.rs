//! Telling a row of names from a row of data.

use crate::error::quoted;
use crate::table::number::Cell;
use crate::table::records::Record;
use crate::{ErrorKind, ReadError, Remedy};

const YEARS: std::ops::RangeInclusive<f64> = 1800.0..=2200.0;

fn is_text(field: &str) -> bool {
    Cell::of(field, None) == Cell::Text
}

fn value(field: &str) -> Option<f64> {
    Cell::of(field, None).number().map(|number| number.value)
}

/// Like `<0.1`.
fn is_bound(field: &str) -> bool {
    let number = field.trim_start_matches(['<', '>', '=', '≤', '≥', '~', ' ']);
    number.len() < field.len() && value(number).is_some()
}

/// The rows of a sample, and which of their columns are numbers.
pub(super) struct Rows<'a> {
    pub(super) records: &'a [Record],
    pub(super) is_numeric: &'a [bool],
}

impl Rows<'_> {
    fn width(&self) -> usize {
        self.is_numeric.len()
    }

    fn numeric_fields<'r>(&self, record: &'r Record) -> impl Iterator<Item = &'r str> {
        record
            .iter()
            .zip(self.is_numeric)
            .filter(|(_, is_numeric)| **is_numeric)
            .map(|(field, _)| field)
    }

    /// The first row that is surely no title. One with a stray word is still data, so that it is
    /// refused and not taken for a header.
    pub(super) fn start(&self, may_be_names: bool) -> Option<usize> {
        if !self.is_numeric.contains(&true) {
            return self.records.iter().position(|record| self.could_name(record));
        }
        self.records.iter().position(|record| {
            let fields = || self.numeric_fields(record);
            let numbers = fields().filter_map(value).count();
            record.len() == self.width()
                && (!may_be_names || fields().any(|field| !field.is_empty()))
                && (!fields().any(is_text) || 2 * numbers >= fields().count())
        })
    }

    /// Whether it has a name for each column, or for all but the first.
    fn could_name(&self, record: &Record) -> bool {
        let width = self.width();
        let len = record.filled_len() - usize::from(record.get(0) == "#" && record.len() > width);
        let is_title = record.filled_len() == 1 && width > 2;
        let is_complete =
            record.len() >= width || (record.len() + 1 == width && !record.starts_like_comment());
        len <= width && is_complete && !is_title && !record.get(0).starts_with("```")
    }

    /// The columns of text in which a row's cell comes again below it.
    fn recurrences(&self, row: usize) -> usize {
        let recurs = |&(column, field): &(usize, &str)| {
            is_text(field) && self.records[row + 1..].iter().any(|later| later.get(column) == field)
        };
        self.records[row].iter().enumerate().filter(recurs).count()
    }

    /// The header, if there is one. Where that is in doubt, a notice says what was done.
    pub(super) fn find(&self, notices: &mut Vec<String>) -> Result<Option<usize>, ReadError> {
        let Some(start) = self.start(true) else {
            return Ok((!self.records.is_empty()).then_some(0));
        };
        let rank = |&index: &usize| {
            let record = &self.records[index];
            (!record.starts_like_comment(), record.iter().filter(|field| !field.is_empty()).count())
        };
        let fits = |&index: &usize| {
            self.records[index].iter().any(is_text) && self.could_name(&self.records[index])
        };
        let header = if self.is_numeric.contains(&true) {
            (0..start).rev().filter(fits).max_by_key(rank)
        } else {
            (2 * self.recurrences(start) < self.width()).then_some(start)
        };
        match header {
            Some(header) => self.doubt_names(header, notices).map(|()| Some(header)),
            None => Ok(self.are_numbers_names(start, notices)?.then_some(start)),
        }
    }

    /// A header with words above numbers, or the numbers that pandas names columns by.
    pub(super) fn find_obvious(
        &self,
        notices: &mut Vec<String>,
    ) -> Result<Option<usize>, ReadError> {
        let Some(start) = self.start(false).filter(|_| self.is_numeric.contains(&true)) else {
            return Ok(None);
        };
        let is_header = |&row: &usize| {
            self.could_name(&self.records[row])
                && self.numeric_fields(&self.records[row]).any(is_text)
        };
        let (first, others) = (&self.records[start], &self.records[start + 1..]);
        let has_fractions = others
            .iter()
            .flat_map(Record::iter)
            .filter_map(value)
            .any(|number| number.fract() != 0.0);
        match (0..start).rfind(is_header) {
            None if self.width() > 1
                && first.get(0).is_empty()
                && counts_up(first, 1)
                && !others.is_empty() =>
            {
                Ok(Some(start))
            }
            None if counts_up(first, 0)
                && !others.is_empty()
                && (self.width() > 2 || has_fractions) =>
            {
                Err(ambiguous(first, "counts 0, 1, 2, ..."))
            }
            header => {
                if header.is_none() && counts_up(first, 0) {
                    notices.push(format!(
                        "line {} was read as data, though it may be column names",
                        first.line
                    ));
                }
                Ok(header)
            }
        }
    }

    fn doubt_names(&self, header: usize, notices: &mut Vec<String>) -> Result<(), ReadError> {
        let record = &self.records[header];
        let fields = || self.numeric_fields(record);
        let has_word = fields().any(|field| is_text(field) && !is_bound(field));
        if let Some(bound) = fields().find(|field| is_bound(field) && !has_word) {
            return Err(ambiguous(record, &format!("holds {}", quoted(bound))));
        }
        let has_value = fields().any(|field| is_bound(field) || value(field).is_some());
        if has_value || (!has_word && (fields().count() > 0 || self.recurrences(header) > 0)) {
            notices.push(format!(
                "line {} was read as column names, though it may be data",
                record.line
            ));
        }
        Ok(())
    }

    /// Of a first row that has numbers where the others do.
    fn are_numbers_names(
        &self,
        start: usize,
        notices: &mut Vec<String>,
    ) -> Result<bool, ReadError> {
        let (first, others, width) =
            (&self.records[start], &self.records[start + 1..], self.width());
        let counts_up = |skip: usize| counts_up(first, skip);
        if width > 1 && first.get(0).is_empty() && counts_up(1) {
            return Ok(true);
        } else if width > 2 && counts_up(0) {
            return Err(ambiguous(first, "counts 0, 1, 2, ..."));
        }
        let numbers: Vec<(usize, f64)> =
            (0..width).filter_map(|j| Some((j, value(first.get(j))?))).collect();
        let below = |j: usize| others.iter().filter(move |row| value(row.get(j)).is_some());
        let is_quoted_alone =
            |&(j, _): &(usize, f64)| first.is_quoted[j] && below(j).all(|row| !row.is_quoted[j]);
        let is_year = |number: f64| number.fract() == 0.0 && YEARS.contains(&number);
        let is_year_alone = |&(j, number): &(usize, f64)| {
            is_year(number)
                && 2 * below(j)
                    .filter_map(|row| value(row.get(j)))
                    .filter(|n| YEARS.contains(n))
                    .count()
                    < below(j).count()
        };
        let steps = || numbers.windows(2).map(|pair| pair[1].1 - pair[0].1);
        let is_even =
            steps().next().is_some_and(|first| first != 0.0 && steps().all(|step| step == first));
        let has_text = first.iter().any(is_text);
        let are_years = numbers.iter().all(is_year_alone)
            && (is_even || steps().all(|step| step > 0.0) && has_text && numbers.len() > 1);
        let are_names = !numbers.is_empty()
            && !others.is_empty()
            && (are_years || numbers.iter().all(is_quoted_alone));
        let line = first.line;
        if are_names {
            notices.push(format!("line {line} was read as column names, though it holds numbers"));
        } else if has_text
            || counts_up(0)
            || (is_even && numbers.len() > 2)
            || (!numbers.is_empty() && numbers.iter().all(is_year_alone))
        {
            notices.push(format!("line {line} was read as data, though it may be column names"));
        }
        Ok(are_names)
    }
}

fn counts_up(record: &Record, skip: usize) -> bool {
    record.iter().skip(skip).zip(0usize..).all(|(field, n)| field == n.to_string())
}

fn ambiguous(record: &Record, reason: &str) -> ReadError {
    let detail = format!("the first row {reason} and may be column names or data");
    ReadError::new(ErrorKind::Ambiguous, detail).on_line(record.line).settled_by(&[Remedy::Header])
}
