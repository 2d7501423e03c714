//! Finding a table's header, its first row of data and its row names.

use std::collections::HashSet;

use super::number::Cell;
use super::records::{Record, usual_width};
use crate::error::quoted;
use crate::{ErrorKind, ReadError, Remedy};

/// What R and pandas call a first column of row names.
const ROW_NAME_HEADERS: [&str; 4] = ["", "row.names", "rownames", "Unnamed: 0"];

pub(super) struct Layout {
    /// The name of each column; empty if it has none.
    pub(super) names: Vec<String>,
    /// The first line that may hold data.
    pub(super) first_line: usize,
    pub(super) has_row_names: bool,
    /// Whether most of a column's cells are numbers.
    pub(super) is_numeric: Vec<bool>,
    /// Whether a column is empty in every sampled row.
    pub(super) is_blank: Vec<bool>,
}

impl Layout {
    pub(super) fn find(
        sample: &[Record],
        header: Option<bool>,
        notices: &mut Vec<String>,
    ) -> Result<Self, ReadError> {
        let width = usual_width(sample);
        let is_numeric = numeric_columns(sample, width);
        let start =
            sample.iter().position(|record| record.len() == width && is_data(record, &is_numeric));
        let header = match header {
            Some(true) => sample.iter().position(|record| record.len() + 1 >= width),
            Some(false) => None,
            None => find_header(sample, start, width)?,
        };
        let titles = &sample[..header.or(start).unwrap_or(0)];
        check_titles(titles, width, notices)?;
        let data = &sample[titles.len() + usize::from(header.is_some())..];
        let first_line = data
            .first()
            .ok_or_else(|| ReadError::new(ErrorKind::Empty, "the file has no rows of data"))?
            .line;

        let mut names = vec![String::new(); width];
        let mut has_row_names = false;
        if let Some(header) = header.map(|index| &sample[index]) {
            let mut given: Vec<&str> = header.iter().collect();
            if given.len() > width && given[0] == "#" {
                given.remove(0);
            }
            let is_short = given.len() < width;
            has_row_names = width > 1
                && (is_short || ROW_NAME_HEADERS.contains(&given[0]))
                && are_row_names(data);
            // R leaves the header one short above row names, but so does a stray delimiter.
            let is_padded = data.iter().all(|record| record.filled_len() < width);
            has_row_names &= !(is_short && is_padded);
            if (is_short && !has_row_names && !is_padded)
                || given.iter().skip(width).any(|name| !name.is_empty())
            {
                let detail = format!(
                    "the header has {} names, but the rows have {width} fields",
                    given.len()
                );
                return Err(ReadError::new(ErrorKind::Ambiguous, detail)
                    .on_line(header.line)
                    .settled_by(&[Remedy::Delimiter, Remedy::SkipLines]));
            }
            given[0] = given[0].strip_prefix("# ").unwrap_or(given[0]);
            let named = names.iter_mut().skip(usize::from(is_short && has_row_names));
            named.zip(given).for_each(|(name, given)| given.clone_into(name));
        }
        let is_blank =
            (0..width).map(|j| data.iter().all(|record| record.get(j).is_empty())).collect();
        Ok(Self { names, first_line, has_row_names, is_numeric, is_blank })
    }
}

fn numeric_columns(sample: &[Record], width: usize) -> Vec<bool> {
    let rows: Vec<&Record> = sample.iter().filter(|record| record.len() == width).collect();
    let is_numeric = |column: usize| {
        let cells = rows.iter().map(|record| Cell::of(record.get(column), None));
        let (numbers, texts) = cells.fold((0, 0), |(numbers, texts), cell| {
            (numbers + usize::from(cell.is_number()), texts + usize::from(cell == Cell::Text))
        });
        numbers > 0 && numbers + 2 >= texts
    };
    (0..width).map(is_numeric).collect()
}

/// A row with a stray word is still data, so that it is refused and not taken for a header.
fn is_data(record: &Record, is_numeric: &[bool]) -> bool {
    let fields = || {
        record.iter().zip(is_numeric).filter(|(_, is_numeric)| **is_numeric).map(|(field, _)| field)
    };
    let numbers = fields().filter(|field| Cell::of(field, None).is_number()).count();
    let has_text = fields().any(|field| Cell::of(field, None) == Cell::Text);
    let has_value = fields().any(|field| !field.is_empty());
    has_value && (!has_text || 2 * numbers >= fields().count())
}

/// The fullest row above the data that has a name for each column, or for all but the first.
fn find_header(
    sample: &[Record],
    start: Option<usize>,
    width: usize,
) -> Result<Option<usize>, ReadError> {
    let Some(start) = start else {
        // All text: labels under a header, labels alone, or a header alone.
        let is_repeated =
            |first: &Record| sample[1..].iter().any(|record| record.iter().eq(first.iter()));
        return Ok(sample.first().filter(|first| !is_repeated(first)).map(|_| 0));
    };
    let has_text = |record: &Record| record.iter().any(|field| Cell::of(field, None) == Cell::Text);
    let fits = |record: &Record| {
        let len = record.filled_len() - usize::from(record.get(0) == "#" && record.len() > width);
        let is_title = record.filled_len() == 1 && width > 2;
        let is_complete =
            record.len() >= width || (record.len() + 1 == width && !record.is_comment());
        has_text(record)
            && len <= width
            && is_complete
            && !is_title
            && !record.get(0).starts_with("```")
    };
    let rank = |index: &usize| {
        let record = &sample[*index];
        (!record.is_comment(), record.iter().filter(|field| !field.is_empty()).count())
    };
    let header = (0..start).rev().filter(|&index| fits(&sample[index])).max_by_key(rank);
    let first = &sample[start];
    let counts_up = |skip: usize| {
        first.iter().skip(skip).zip(0usize..).all(|(field, n)| field == n.to_string())
    };
    match header {
        None if width > 1 && first.get(0).is_empty() && counts_up(1) => Ok(Some(start)),
        None if width > 2 && counts_up(0) => {
            let detail = "the first row counts 0, 1, 2, ... and may be column names or data";
            Err(ReadError::new(ErrorKind::Ambiguous, detail)
                .on_line(first.line)
                .settled_by(&[Remedy::Header]))
        }
        header => Ok(header),
    }
}

fn check_titles(
    titles: &[Record],
    width: usize,
    notices: &mut Vec<String>,
) -> Result<(), ReadError> {
    let is_numbers =
        |record: &&Record| record.iter().all(|field| Cell::of(field, None) != Cell::Text);
    if let Some(record) = titles.iter().find(is_numbers) {
        return Err(
            super::ragged(record, width).settled_by(&[Remedy::SkipLines, Remedy::Delimiter])
        );
    }
    if let (Some(first), Some(last)) = (titles.first(), titles.last()) {
        let lines = if titles.len() == 1 {
            format!("line {}", first.line)
        } else {
            format!("lines {} to {}", first.line, last.line)
        };
        notices.push(format!("skipped {lines} above the table, starting {}", quoted(first.get(0))));
    }
    Ok(())
}

/// Row names are distinct, and text or whole numbers.
fn are_row_names(data: &[Record]) -> bool {
    let mut seen = HashSet::new();
    let is_name = |name: &str| name.parse::<u64>().is_ok() || Cell::of(name, None) == Cell::Text;
    data.iter().all(|record| is_name(record.get(0)) && seen.insert(record.get(0)))
}
