//! Splitting text into rows of fields, and finding the delimiter.

use std::collections::BTreeMap;

use super::number::Cell;
use crate::{ErrorKind, ReadError, limits};

/// The rows that the delimiter and the layout are judged on.
const SAMPLE_ROWS: usize = 200;
/// On a tie the earlier wins: a table with semicolons or tabs often has commas in its numbers.
const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];

/// A row that is not blank.
#[derive(Clone, Debug, Default)]
pub(super) struct Record {
    pub(super) line: usize,
    fields: csv::StringRecord,
}

impl Record {
    pub(super) fn len(&self) -> usize {
        self.fields.len()
    }

    /// The trimmed field; empty past the end of the row.
    pub(super) fn get(&self, index: usize) -> &str {
        let field = self.fields.get(index).unwrap_or("").trim();
        // Quotes after a space are not CSV's, but people mean them so.
        field.strip_prefix('"').and_then(|field| field.strip_suffix('"')).map_or(field, str::trim)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// The number of fields up to the last that is not empty.
    pub(super) fn filled_len(&self) -> usize {
        (0..self.len()).rposition(|index| !self.get(index).is_empty()).map_or(0, |last| last + 1)
    }

    pub(super) fn is_comment(&self) -> bool {
        self.get(0).starts_with('#') || self.get(0).starts_with("```")
    }
}

pub(super) struct Records<'a> {
    text: &'a str,
    reader: csv::Reader<&'a [u8]>,
    lines_before: usize,
    merges_spaces: bool,
    raw: csv::StringRecord,
}

impl<'a> Records<'a> {
    pub(super) fn new(text: &'a str, delimiter: u8, lines_before: usize) -> Self {
        let mut builder = csv::ReaderBuilder::new();
        let reader = builder
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .from_reader(text.as_bytes());
        Self {
            text,
            reader,
            lines_before,
            merges_spaces: delimiter == b' ',
            raw: csv::StringRecord::new(),
        }
    }

    /// Returns false at the end.
    pub(super) fn read(&mut self, record: &mut Record) -> Result<bool, ReadError> {
        loop {
            let start = self.reader.position().clone();
            let rest = self.text.as_bytes().get(start.byte() as usize..).unwrap_or_default();
            let blank_lines = rest.iter().take_while(|&&byte| byte == b'\n').count();
            record.line = self.lines_before + start.line() as usize + blank_lines;
            let refuse = |kind, detail: String| ReadError::new(kind, detail).on_line(record.line);
            if !self
                .reader
                .read_record(&mut self.raw)
                .map_err(|error| refuse(ErrorKind::Invalid, error.to_string()))?
            {
                return Ok(false);
            }
            if self.raw.len() > limits::TABLE_COLUMNS {
                return Err(refuse(
                    ErrorKind::TooLarge,
                    format!("more than the limit of {} columns", limits::TABLE_COLUMNS),
                ));
            }
            if self.merges_spaces {
                record.fields.clear();
                let fields = self.raw.iter().flat_map(|field| field.split('\t'));
                record.fields.extend(fields.filter(|field| !field.is_empty()));
            } else {
                std::mem::swap(&mut record.fields, &mut self.raw);
            }
            if record.filled_len() > 0 {
                return Ok(true);
            }
        }
    }

    pub(super) fn sample(mut self) -> Result<Vec<Record>, ReadError> {
        let (mut sample, mut record, mut fields) = (Vec::new(), Record::default(), 0);
        while sample.len() < SAMPLE_ROWS
            && (fields < 1 << 20 || sample.len() < 4)
            && self.read(&mut record)?
        {
            fields += record.len();
            sample.push(record.clone());
        }
        Ok(sample)
    }
}

/// The commonest number of fields in the rows that hold a number, or else in all rows. A tie goes
/// to the larger.
pub(super) fn usual_width(sample: &[Record]) -> usize {
    let mut counts = BTreeMap::new();
    for record in sample.iter().filter(|record| !record.is_comment()) {
        let has_number = record.iter().any(|field| Cell::of(field, None).is_number());
        let count: &mut (usize, usize) = counts.entry(record.len()).or_default();
        *count = (count.0 + usize::from(has_number), count.1 + 1);
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(width, _)| width)
}

/// The delimiter that gives the most rows of one width, full of numbers.
pub(super) fn find_delimiter(text: &str, lines_before: usize) -> Result<u8, ReadError> {
    let mut best = (0.0, DELIMITERS[0]);
    for delimiter in DELIMITERS {
        let sample = Records::new(text, delimiter, lines_before).sample()?;
        let width = usual_width(&sample);
        let rows = sample.iter().filter(|record| record.len() == width);
        let of_row = |record: &Record| {
            let numbers = record.iter().filter(|field| Cell::of(field, None) != Cell::Text).count();
            0.1 + numbers as f64 / width as f64
        };
        let score = rows.map(of_row).sum::<f64>() / sample.len() as f64;
        // Any delimiter that splits most rows beats a single column.
        let score = if width > 1 { score } else { score / 100.0 };
        if score > 1.2 * best.0 {
            best = (score, delimiter);
        }
    }
    Ok(best.1)
}
