//! Settling a table's decimal mark.

use super::delimiter::Delimiter;
use super::number::{Cell, Evidence};
use super::records::Record;
use super::settings::DecimalMark::{self, Comma, Point};
use crate::error::quoted;
use crate::names::describe;
use crate::{ErrorKind, ReadError, Remedy};

#[derive(Clone, Debug)]
struct Place {
    line: usize,
    column: usize,
    text: String,
}

/// The first number of each kind of evidence.
#[derive(Clone, Debug, Default)]
pub(super) struct Marks([[Option<Place>; 2]; 2]);

impl Marks {
    pub(super) fn of_sample(rows: &[&Record], columns: &[usize]) -> Self {
        let mut marks = Self::default();
        for row in rows {
            for &column in columns {
                let number = Cell::of(row.get(column), None).number();
                marks.add(number.and_then(|n| n.evidence), (row.line, column), row.get(column));
            }
        }
        marks
    }

    fn first(&self, mark: DecimalMark, is_sure: bool) -> Option<&Place> {
        self.0[mark as usize][usize::from(is_sure)].as_ref()
    }

    fn any(&self, mark: DecimalMark) -> Option<&Place> {
        self.first(mark, true).or(self.first(mark, false))
    }

    #[inline]
    pub(super) fn has(&self, Evidence { mark, is_sure }: Evidence) -> bool {
        self.first(mark, is_sure).is_some()
    }

    pub(super) fn add(
        &mut self,
        evidence: Option<Evidence>,
        (line, column): (usize, usize),
        text: &str,
    ) {
        if let Some(Evidence { mark, is_sure }) = evidence {
            let place = || Place { line, column, text: text.to_owned() };
            self.0[mark as usize][usize::from(is_sure)].get_or_insert_with(place);
        }
    }

    pub(super) fn append(&mut self, later: Self) {
        for (own, later) in self.0.iter_mut().flatten().zip(later.0.into_iter().flatten()) {
            *own = own.take().or(later);
        }
    }

    /// Of a sample: the mark to read all numbers with, if there is a reason to. That is the `likely`
    /// one unless the sample contradicts it, or the point of a CSV file that also has quoted thousands.
    pub(super) fn assume(
        &self,
        likely: Option<DecimalMark>,
        delimiter: Delimiter,
        notices: &mut Vec<String>,
    ) -> Option<DecimalMark> {
        let has_thousands = self.first(Point, true).and(self.first(Comma, false)).is_some();
        let mark = likely.or((has_thousands && delimiter.0 == b',').then_some(Point))?;
        let other = if mark == Point { Comma } else { Point };
        if self.first(other, true).is_some() {
            return None;
        }
        notices.extend(self.first(other, false).map(|Place { line, text, .. }| {
            format!(
                "{} on line {line} was read as thousands, and so were all like it",
                quoted(text)
            )
        }));
        Some(mark)
    }

    /// Of all rows: each number was read with its own mark, so the marks must agree. Returns that one.
    pub(super) fn settle(
        &self,
        (delimiter, names, sample): (Delimiter, &[String], &[&Record]),
        notices: &mut Vec<String>,
    ) -> Result<Option<DecimalMark>, ReadError> {
        let refuse = |place: &Place, detail: &str| {
            let error =
                ReadError::new(ErrorKind::Ambiguous, format!("{} {detail}", quoted(&place.text)));
            let error = error.on_line(place.line).in_column(describe(names, place.column));
            Err(error.settled_by(&[Remedy::DecimalMark]))
        };
        let (mark, place) = match (self.any(Point), self.any(Comma)) {
            (Some(Place { line, text, .. }), Some(comma)) => {
                let point = quoted(text);
                return refuse(
                    comma,
                    &format!("has a comma, but {point} on line {line} has a decimal point"),
                );
            }
            (Some(point), None) => (Point, point),
            (None, Some(comma)) => (Comma, comma),
            (None, None) => return Ok(None),
        };
        // Semicolons go with decimal commas. What writes `1.200` for 1.2 would write `500.000` for 500.
        let cells = || sample.iter().map(|row| row.get(place.column));
        let has_whole = || cells().any(|cell| cell.parse().is_ok_and(|whole: i64| whole != 0));
        let has_last_zero = || cells().any(|cell| cell.contains('.') && cell.ends_with('0'));
        let is_noted = match (mark, delimiter.0) {
            _ if self.first(mark, true).is_some() => false,
            (Comma, b';') => true,
            (Comma, _) => return refuse(place, "may have a decimal comma or a thousands comma"),
            (Point, b',') => has_whole() && has_last_zero(),
            (Point, delimiter) if delimiter != b';' && !(has_whole() && has_last_zero()) => {
                has_whole()
            }
            (Point, _) => return refuse(place, "may have a decimal point or a thousands point"),
        };
        let (text, name) = (quoted(&place.text), if mark == Point { "point" } else { "comma" });
        notices.extend(
            is_noted
                .then(|| format!("{text} on line {} was read with a decimal {name}", place.line)),
        );
        Ok(Some(mark))
    }
}
