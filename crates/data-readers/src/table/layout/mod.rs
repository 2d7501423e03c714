//! Finding a table's header, its first row of data and its row names.

mod header;

use std::collections::HashSet;

use self::header::Rows;
use super::number::Cell;
use super::records::{Record, Sample, usual_width};
use crate::error::quoted;
use crate::{ErrorKind, ReadError, Remedy};

/// What R and pandas call a first column of row names.
const ROW_NAME_HEADERS: [&str; 4] = ["", "row.names", "rownames", "Unnamed: 0"];

/// Where the names of the columns are.
#[derive(Clone, Copy)]
pub(super) enum Header {
    Unknown,
    /// Only a row that cannot be data is a header.
    Unlikely,
    Absent,
    /// The first row that is wide enough.
    First,
    /// This record of the sample.
    At(usize),
}

impl From<Option<bool>> for Header {
    fn from(has_header: Option<bool>) -> Self {
        has_header.map_or(Self::Unknown, |has| if has { Self::First } else { Self::Absent })
    }
}

pub(super) struct Layout<'a> {
    /// The name of each column; empty if it has none.
    pub(super) names: Vec<String>,
    /// The line after the titles and the header.
    pub(super) start_line: usize,
    /// The sample's rows of data, of which there is at least one.
    pub(super) data: Vec<&'a Record>,
    pub(super) has_row_names: bool,
    pub(super) has_short_header: bool,
    /// Whether most of a column's cells are numbers.
    pub(super) is_numeric: Vec<bool>,
}

impl<'a> Layout<'a> {
    pub(super) fn find(
        sample: &'a Sample,
        header: Header,
        notices: &mut Vec<String>,
    ) -> Result<Self, ReadError> {
        let records = &sample.records[..];
        let table = &records[if let Header::At(index) = header { index } else { 0 }..];
        let width = usual_width(table);
        let is_numeric = numeric_columns(table, width);
        let rows = Rows { records, is_numeric: &is_numeric };
        let may_be_names = matches!(header, Header::Unknown);
        let header = match header {
            Header::Unknown => rows.find(notices)?,
            Header::Unlikely => rows.find_obvious(notices)?,
            Header::Absent => None,
            Header::First => records.iter().position(|record| record.len() + 1 >= width),
            Header::At(index) => Some(index),
        };
        let titles = &records[..header.or_else(|| rows.start(may_be_names)).unwrap_or(0)];
        check_titles(titles, width, notices)?;
        let (above, data) = records.split_at(titles.len() + usize::from(header.is_some()));
        let data: Vec<&Record> = data.iter().filter(|record| !record.is_comment(width)).collect();
        if data.is_empty() {
            let empty = || ReadError::new(ErrorKind::Empty, "the file has no rows of data");
            return Err(sample.fault.clone().unwrap_or_else(empty));
        }
        let spanning = above.iter().filter(|record| record.next_line > record.line + 1);
        notices.extend(spanning.map(|Record { line, next_line, .. }| {
            format!("quoted text runs from line {line} to line {}, above the data", next_line - 1)
        }));
        let start_line = above.last().map_or(sample.first_line, |last| last.next_line);
        let names = vec![String::new(); width];
        let mut layout = Self {
            names,
            start_line,
            data,
            has_row_names: false,
            has_short_header: false,
            is_numeric,
        };
        header.map_or(Ok(()), |index| layout.name(&records[index], sample.delimiter.0 == b','))?;
        Ok(layout)
    }

    pub(super) fn has_names(&self) -> bool {
        self.names.iter().any(|name| !name.is_empty())
    }

    /// Whether a column is empty in every sampled row.
    pub(super) fn is_blank(&self, column: usize) -> bool {
        self.data.iter().all(|record| record.get(column).is_empty())
    }

    /// The numbers and the texts among a column's sampled cells.
    pub(super) fn tally(&self, column: usize) -> (usize, usize) {
        tally(&self.data, column)
    }

    fn name(&mut self, header: &Record, has_commas: bool) -> Result<(), ReadError> {
        let width = self.names.len();
        let mut given: Vec<&str> = header.iter().collect();
        if given.len() > width && given[0] == "#" {
            given.remove(0);
        }
        // R leaves the header one short above row names, but so does a stray delimiter.
        let is_short = given.len() < width;
        let is_padded = self.data.iter().all(|record| record.filled_len() < width);
        self.has_short_header = is_short;
        self.has_row_names = match is_short {
            true => {
                given.len() + 1 == width
                    && !is_padded
                    && self.are_row_names()
                    && self.are_distinct()
            }
            false => width > 1 && ROW_NAME_HEADERS.contains(&given[0]) && self.are_row_names(),
        };
        let refuse = |detail: String, line, remedies: &[Remedy]| {
            Err(ReadError::new(ErrorKind::Ambiguous, detail).on_line(line).settled_by(remedies))
        };
        if (is_short && !self.has_row_names && !is_padded)
            || given.iter().skip(width).any(|name| !name.is_empty())
        {
            let detail =
                format!("the header has {} names, but the rows have {width} fields", given.len());
            return refuse(detail, header.line, &[Remedy::Delimiter, Remedy::SkipLines]);
        }
        // One name above rows like `1,5`.
        if has_commas && is_short && self.has_row_names && self.is_numeric == [true, true] {
            let detail = "this may be two columns, or one with a decimal comma".into();
            return refuse(detail, self.data[0].line, &[Remedy::Delimiter, Remedy::DecimalMark]);
        }
        // NumPy writes `# ` before its header, and people write `# of rooms`.
        let is_word = |name: &&str| !header.is_quoted[0] && !name.contains(' ');
        given[0] = given[0].strip_prefix("# ").filter(is_word).unwrap_or(given[0]);
        let named = self.names.iter_mut().skip(usize::from(is_short && self.has_row_names));
        named.zip(given).for_each(|(name, given)| given.clone_into(name));
        Ok(())
    }

    /// Text or whole numbers. An index that was joined from several repeats its values.
    fn are_row_names(&self) -> bool {
        let is_name = |name: &str| name.parse::<i64>().is_ok() || !Cell::of(name, None).is_number();
        !self.is_blank(0) && self.data.iter().all(|record| is_name(record.get(0)))
    }

    fn are_distinct(&self) -> bool {
        let mut seen = HashSet::new();
        self.data.iter().all(|record| seen.insert(record.get(0)))
    }
}

fn tally(rows: &[&Record], column: usize) -> (usize, usize) {
    rows.iter().map(|record| Cell::of(record.get(column), None)).fold(
        (0, 0),
        |(numbers, texts), cell| {
            (numbers + usize::from(cell.is_number()), texts + usize::from(cell == Cell::Text))
        },
    )
}

/// The rows may include a header and a row of units.
fn numeric_columns(sample: &[Record], width: usize) -> Vec<bool> {
    let rows: Vec<&Record> = sample.iter().filter(|record| record.len() == width).collect();
    (0..width)
        .map(|j| tally(&rows, j))
        .map(|(numbers, texts)| numbers > 0 && numbers + 2 >= texts)
        .collect()
}

fn check_titles(
    titles: &[Record],
    width: usize,
    notices: &mut Vec<String>,
) -> Result<(), ReadError> {
    let is_numbers =
        |record: &&Record| record.iter().all(|field| Cell::of(field, None) != Cell::Text);
    if let Some(record) = titles.iter().find(is_numbers) {
        let error = super::ragged(record.line, record.len(), width);
        return Err(error.settled_by(&[Remedy::SkipLines, Remedy::Delimiter]));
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
