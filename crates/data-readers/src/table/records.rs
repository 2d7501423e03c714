//! A sample of a table's rows, and the delimiter that suits it.

use std::collections::BTreeMap;

use super::delimiter::Delimiter;
use super::fields::Fields;
use super::number::Cell;
use super::settings::DecimalMark;
use crate::{ErrorKind, ReadError, limits};

/// The rows that the delimiter and the layout are judged on.
const SAMPLE_ROWS: usize = 200;
/// A wide table's sample ends after this many fields, if it has `LEAST_ROWS`.
const SAMPLE_FIELDS: usize = 1 << 16;
const LEAST_ROWS: usize = 6;
/// About all that a column takes on its way into a fit, from its name to the padding of its numbers.
const COLUMN_BYTES: usize = 700;
/// On a tie the earlier wins: a table with semicolons or tabs often has commas in its numbers.
pub(super) const DELIMITERS: [Delimiter; 5] =
    [Delimiter(b'\t'), Delimiter(b';'), Delimiter(b','), Delimiter(b'|'), Delimiter(b' ')];

#[derive(Clone, Debug, Default)]
pub(super) struct Record {
    pub(super) line: usize,
    /// The line after it.
    pub(super) next_line: usize,
    text: String,
    ends: Vec<u32>,
    pub(super) is_quoted: Vec<bool>,
}

impl Record {
    /// Reads a row that has been started.
    pub(super) fn read(fields: &mut Fields<'_>) -> Result<Self, ReadError> {
        let mut record = Self { line: fields.line, ..Self::default() };
        while !fields.is_row_over {
            check_width(record.len() + 1, record.line)?;
            record.is_quoted.push(fields.ahead().starts_with(b"\""));
            record.text += &fields.next()?;
            record.ends.push(record.text.len() as u32);
        }
        Ok(Self { next_line: fields.line, ..record })
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    /// Empty past the end of the row.
    pub(super) fn get(&self, index: usize) -> &str {
        let Some(&end) = self.ends.get(index) else { return "" };
        &self.text[index.checked_sub(1).map_or(0, |last| self.ends[last] as usize)..end as usize]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// The number of fields up to the last that is not empty.
    pub(super) fn filled_len(&self) -> usize {
        (0..self.len()).rposition(|index| !self.get(index).is_empty()).map_or(0, |last| last + 1)
    }

    pub(super) fn starts_like_comment(&self) -> bool {
        !self.is_quoted[0] && starts_like_comment(self.get(0).as_bytes())
    }

    /// A full row is data, unless its `#` stands alone.
    pub(super) fn is_comment(&self, width: usize) -> bool {
        let first = self.get(0);
        let is_marked = first.split(' ').next() == Some("#") || first.starts_with("```");
        self.starts_like_comment() && (self.len() != width || is_marked)
    }
}

pub(super) fn check_width(fields: usize, line: usize) -> Result<(), ReadError> {
    if fields <= limits::TABLE_COLUMNS {
        return Ok(());
    }
    let detail = format!("more than the limit of {} columns", limits::TABLE_COLUMNS);
    Err(ReadError::new(ErrorKind::TooLarge, detail).on_line(line))
}

pub(super) fn starts_like_comment(text: &[u8]) -> bool {
    text.starts_with(b"#") || text.starts_with(b"```")
}

/// The first rows that are not blank.
pub(super) struct Sample {
    pub(super) delimiter: Delimiter,
    pub(super) first_line: usize,
    pub(super) records: Vec<Record>,
    /// A quote that ended the sample. It may yet be closed beyond the head.
    pub(super) fault: Option<ReadError>,
}

impl Sample {
    pub(super) fn new(
        head: &str,
        delimiter: Delimiter,
        first_line: usize,
    ) -> Result<Self, ReadError> {
        let (mut fields, mut count) = (Fields::new(head, delimiter, first_line), 0);
        let mut sample = Self { delimiter, first_line, records: Vec::new(), fault: None };
        while sample.records.len() < if count < SAMPLE_FIELDS { SAMPLE_ROWS } else { LEAST_ROWS }
            && fields.start_row()
        {
            match Record::read(&mut fields) {
                Ok(record) if record.text.is_empty() => {}
                Ok(record) => {
                    limits::check_room(COLUMN_BYTES * record.len())?;
                    count += record.len();
                    sample.records.push(record);
                }
                Err(error) if error.kind() == ErrorKind::TooLarge => return Err(error),
                Err(error) => return Ok(Self { fault: Some(error), ..sample }),
            }
        }
        Ok(sample)
    }

    /// With the delimiter that gives the most rows of one width, full of numbers.
    pub(super) fn best(
        head: &str,
        first_line: usize,
        mark: Option<DecimalMark>,
    ) -> Result<Self, ReadError> {
        let mut best = Self::new(head, DELIMITERS[0], first_line)?;
        let is_number = |row: &Record| row.len() == 1 && Cell::of(row.get(0), mark) != Cell::Text;
        let is_one_column = |(index, row): (usize, &Record)| {
            is_number(row) || (index == 0 && !row.text.contains(','))
        };
        let has_decimal_commas =
            mark == Some(DecimalMark::Comma) && best.records.iter().enumerate().all(is_one_column);
        let mut score = best.score();
        for delimiter in
            DELIMITERS[1..].iter().filter(|delimiter| head.contains(delimiter.0 as char))
        {
            let sample = Self::new(head, *delimiter, first_line)?;
            let own = if has_decimal_commas && delimiter.0 == b',' { 0.0 } else { sample.score() };
            if own > 1.2 * score {
                (best, score) = (sample, own);
            }
        }
        Ok(best)
    }

    fn score(&self) -> f64 {
        let width = usual_width(&self.records);
        let of_row = |record: &Record| {
            let numbers = record.iter().filter(|field| Cell::of(field, None) != Cell::Text).count();
            0.1 + numbers as f64 / width as f64
        };
        let total: f64 =
            self.records.iter().filter(|record| record.len() == width).map(of_row).sum();
        // Any delimiter that splits most rows beats a single column.
        total / self.records.len().max(1) as f64 / if width > 1 { 1.0 } else { 100.0 }
    }
}

/// The commonest number of fields in the rows that hold a number, or else in all rows. A tie goes
/// to the larger. Rows like comments count only if there are no others.
pub(super) fn usual_width(sample: &[Record]) -> usize {
    let mut counts = BTreeMap::new();
    for record in sample {
        let has_number = record.iter().any(|field| Cell::of(field, None).is_number());
        let is_plain = !record.starts_like_comment();
        let count: &mut [usize; 3] = counts.entry(record.len()).or_default();
        count
            .iter_mut()
            .zip([is_plain && has_number, is_plain, true])
            .for_each(|(n, is)| *n += usize::from(is));
    }
    let rank = |&(_, [numbers, plain, all]): &(usize, [usize; 3])| {
        (numbers, plain, if plain == 0 { all } else { 0 })
    };
    counts.into_iter().max_by_key(rank).map_or(0, |(width, _)| width)
}
