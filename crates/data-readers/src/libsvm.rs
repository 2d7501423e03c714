//! The LIBSVM (SVMlight) format: `label index:value index:value … # comment`.

use sprs::CsMatI;

use crate::contents::{Contents, densified_if_full};
use crate::error::quoted;
use crate::labels::Labels;
use crate::number::plain_number;
use crate::schema::Shape;
use crate::text::{Chunk, Text, whole_lines};
use crate::{ErrorKind, ReadError, Remedy, limits};

/// The lines that the format is judged on.
const SAMPLE_LINES: usize = 200;

fn tokens(line: &str) -> impl Iterator<Item = &str> + Clone {
    line.split('#').next().unwrap_or(line).split_whitespace()
}

fn is_label(token: &str) -> bool {
    plain_number(token).is_some()
}

/// Whether the first line with more than a label has this format's shape, and is no title or row of
/// a table with times of day.
pub(super) fn is_recognized(head: &str) -> bool {
    let has_more = |line: &&str| tokens(line).nth(1).is_some() || !tokens(line).all(is_label);
    let lines = head.lines().filter(|line| !line.starts_with("```")).filter(has_more);
    let lines: Vec<&str> = lines.take(SAMPLE_LINES).collect();
    let Some(&first) = lines.first() else { return false };
    let is_usual = || 2 * lines.iter().filter(|line| has_shape(line)).count() > lines.len();
    has_shape(first) && (tokens(first).take(1).all(is_label) || is_usual()) && !has_times(&lines)
}

fn has_shape(line: &str) -> bool {
    let has_label = tokens(line).take(1).all(is_label);
    tokens(line).take(2).last().and_then(|entry| entry.split_once(':')).is_some_and(
        |(index, value)| {
            (index == "qid" || plain_number(index).is_some()) && (has_label || is_label(value))
        },
    )
}

/// `12:30` is both an entry and a time. It is taken for a time if all entries could be, and there is
/// a sign of a table: a tab, seconds, a leading zero, or a plain cell after it.
fn has_times(lines: &[&str]) -> bool {
    let is_part = |part: &str, end: u8| part.len() <= 2 && part.parse().is_ok_and(|n: u8| n < end);
    let is_time = |token: &str| {
        token.split_once(':').is_none_or(|(hour, rest)| {
            is_part(hour, 25) && rest.split(':').all(|part| part.len() == 2 && is_part(part, 60))
        })
    };
    let is_no_entry = |token: &str| token.matches(':').count() != 1 || token.contains(":0");
    let is_row = |line: &&str| line.contains('\t') || tokens(line).skip(1).any(is_no_entry);
    lines.iter().all(|line| tokens(line).all(is_time)) && lines.iter().any(is_row)
}

/// Some rows, with the indices as written.
#[derive(Default)]
struct Rows {
    /// NaN for a row without one.
    labels: Vec<f64>,
    ends: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<f64>,
    /// The largest index, and its line.
    widest: (u32, usize),
    /// The first line with the index 0.
    zero_line: Option<usize>,
    has_queries: bool,
}

/// The rows take the `known` width and first index of an earlier file, and then need no labels.
pub(super) fn read(
    text: &mut Text<'_>,
    known: Option<(usize, u32)>,
    notices: &mut Vec<String>,
) -> Result<Contents, ReadError> {
    let mut rows = Rows { ends: vec![0], ..Rows::default() };
    text.parse_all(
        &whole_lines,
        |chunk| Rows::parse(chunk, known.is_none()),
        |blocks| blocks.into_iter().try_for_each(|block| rows.append(block)),
    )?;
    limits::check_dimension(rows.labels.len(), rows.labels.len())?;
    let (width, first_index) = match known {
        Some(known) => rows.confine(known, notices).map(|()| known)?,
        None => rows.extent(notices)?,
    };
    if rows.has_queries {
        notices.push("the qid fields are not used".into());
    }
    let Rows { labels, ends, mut indices, values, .. } = rows;
    indices.iter_mut().for_each(|index| *index -= first_index);
    let matrix = CsMatI::try_new((labels.len(), width), ends, indices, values)
        .map_err(|(.., error)| ReadError::new(ErrorKind::Invalid, error.to_string()))?;
    let targets = labels.iter().any(|label| !label.is_nan()).then_some(Labels::Numbers(labels));
    Ok(Contents::new(densified_if_full(matrix)?, targets, Shape::Libsvm { width, first_index }))
}

impl Rows {
    fn parse(chunk: &Chunk, needs_labels: bool) -> Result<Self, ReadError> {
        let (mut rows, mut row) = (Self::default(), Vec::new());
        for (number, line) in (chunk.first_line..).zip(chunk.text.lines()) {
            rows.push(line, number, needs_labels, &mut row)
                .map_err(|error| error.on_line(number))?;
        }
        Ok(rows)
    }

    fn push(
        &mut self,
        line: &str,
        number: usize,
        needs_label: bool,
        row: &mut Vec<(u32, f64)>,
    ) -> Result<(), ReadError> {
        let mut tokens = tokens(line).peekable();
        if tokens.peek().is_none() {
            return Ok(());
        }
        let label = tokens.next_if(|token| needs_label || !token.contains(':'));
        self.labels.push(label.map_or(Ok(f64::NAN), parse_label)?);
        row.clear();
        for token in tokens {
            if token.starts_with("qid:") {
                self.has_queries = true;
            } else {
                row.push(parse_entry(token)?);
            }
        }
        row.sort_unstable_by_key(|&(index, _)| index);
        if let Some(pair) = row.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let detail = format!("the index {} comes twice", pair[0].0);
            return Err(ReadError::new(ErrorKind::Invalid, detail));
        }
        if let (Some(&(first, _)), Some(&(last, _))) = (row.first(), row.last()) {
            self.zero_line = self.zero_line.or((first == 0).then_some(number));
            self.widest = if last > self.widest.0 { (last, number) } else { self.widest };
        }
        for &(index, value) in row.iter().filter(|(_, value)| *value != 0.0) {
            self.indices.push(index);
            self.values.push(value);
        }
        self.ends.push(self.values.len());
        Ok(())
    }

    fn append(&mut self, block: Self) -> Result<(), ReadError> {
        limits::reserve(&mut self.labels, block.labels.len())?;
        limits::reserve(&mut self.ends, block.ends.len())?;
        limits::reserve(&mut self.indices, block.indices.len())?;
        limits::reserve(&mut self.values, block.values.len())?;
        self.ends.extend(block.ends.iter().map(|end| end + self.values.len()));
        self.labels.extend(block.labels);
        self.indices.extend(block.indices);
        self.values.extend(block.values);
        self.widest = if block.widest.0 > self.widest.0 { block.widest } else { self.widest };
        self.zero_line = self.zero_line.or(block.zero_line);
        self.has_queries |= block.has_queries;
        Ok(())
    }

    /// The width and the first index that the rows show.
    fn extent(&self, notices: &mut Vec<String>) -> Result<(usize, u32), ReadError> {
        let (largest, line) = self.widest;
        let width = largest as usize + usize::from(self.zero_line.is_some());
        limits::check_dimension(width, self.values.len()).map_err(|error| error.on_line(line))?;
        let tell = |line| format!("line {line} holds the index 0, so indices count from 0");
        notices.extend(self.zero_line.map(tell));
        Ok((width, u32::from(self.zero_line.is_none())))
    }

    /// Leaves out the entries of columns that the earlier file lacked.
    fn confine(
        &mut self,
        (width, first_index): (usize, u32),
        notices: &mut Vec<String>,
    ) -> Result<(), ReadError> {
        if let Some(line) = self.zero_line.filter(|_| first_index > 0) {
            let detail = "there is an index 0, but those of the training file count from 1";
            return Err(ReadError::new(ErrorKind::Ambiguous, detail).on_line(line));
        }
        let (mut kept, limit) = (0, width + first_index as usize);
        let mut start = 0;
        for end in &mut self.ends {
            let inside =
                self.indices[start..*end].partition_point(|&index| (index as usize) < limit);
            self.indices.copy_within(start..start + inside, kept);
            self.values.copy_within(start..start + inside, kept);
            kept += inside;
            start = std::mem::replace(end, kept);
        }
        if kept < self.values.len() {
            let (count, (index, line)) = (self.values.len() - kept, self.widest);
            notices.push(format!(
                "entries past the training file's last index count for nothing: {count} in all, such \
                 as {index} on line {line}"
            ));
        }
        self.indices.truncate(kept);
        self.values.truncate(kept);
        Ok(())
    }
}

fn parse_label(token: &str) -> Result<f64, ReadError> {
    plain_number(token).ok_or_else(|| {
        let label = quoted(token);
        if token.contains([',', ':']) {
            let detail = format!(
                "{label} is not one label; multilabel files and rows without a label are not read"
            );
            ReadError::new(ErrorKind::Unsupported, detail)
        } else {
            let detail = format!(
                "the label {label} is not a finite number, which is invalid in a LIBSVM file"
            );
            ReadError::new(ErrorKind::NotANumber, detail).settled_by(&[Remedy::Format])
        }
    })
}

fn parse_entry(token: &str) -> Result<(u32, f64), ReadError> {
    let refuse = |kind, what: &str| ReadError::new(kind, format!("{} {what}", quoted(token)));
    let (index, value) =
        token.split_once(':').ok_or_else(|| refuse(ErrorKind::Invalid, "is not index:value"))?;
    let is_digits = !index.is_empty() && index.bytes().all(|byte| byte.is_ascii_digit());
    let index = match index.parse::<u32>() {
        Ok(index) if index as usize <= limits::DIMENSION => index,
        _ if is_digits => {
            return Err(refuse(
                ErrorKind::TooLarge,
                &format!("has an index past the limit of {}", limits::DIMENSION),
            ));
        }
        _ => {
            return Err(refuse(
                ErrorKind::Invalid,
                "has an index that is not a whole number from 0 up",
            ));
        }
    };
    let value = plain_number(value)
        .ok_or_else(|| refuse(ErrorKind::NotANumber, "has a value that is not a finite number"))?;
    Ok((index, value))
}
