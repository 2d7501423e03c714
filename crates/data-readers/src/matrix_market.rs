//! The Matrix Market exchange format.

use design_matrix::OwnedMatrix;
use faer::Mat;
use sprs::TriMatI;

use super::contents::{check_dense_room, densified_if_full};
use super::error::quoted;
use super::number::plain_number;
use super::text::{Chunk, Text, whole_lines};
use super::{ErrorKind, ReadError, limits};

/// The list of entries takes this much more for each when it doubles, with their mirror images.
const ENTRY_BYTES: usize = 32;

pub(super) fn is_recognized(text: &str) -> bool {
    let start = text.trim_start().trim_start_matches('%');
    text.trim_start().starts_with('%')
        && start.get(..12).is_some_and(|word| word.eq_ignore_ascii_case("matrixmarket"))
}

struct Banner {
    is_array: bool,
    is_pattern: bool,
    /// The factor of an entry's mirror image: 1 if symmetric, −1 if skew.
    mirror: Option<f64>,
}

fn invalid(detail: impl Into<String>) -> ReadError {
    ReadError::new(ErrorKind::Invalid, detail)
}

fn truncated(read: usize, declared: usize) -> ReadError {
    ReadError::new(
        ErrorKind::Truncated,
        format!("the file ends after {read} of its {declared} entries"),
    )
}

/// The lines that are not blank.
struct Lines<'a, 'b> {
    text: &'a mut Text<'b>,
    /// Its first line is the one at `start`.
    chunk: Chunk,
    start: usize,
}

impl Lines<'_, '_> {
    fn next(&mut self, is_wanted: fn(&str) -> bool) -> Result<Option<(usize, &str)>, ReadError> {
        loop {
            let Some(line) = self.chunk.text[self.start..].split_inclusive('\n').next() else {
                let Some(chunk) = self.text.chunk(&whole_lines)? else { return Ok(None) };
                (self.chunk, self.start) = (chunk, 0);
                continue;
            };
            let (span, number) = (self.start..self.start + line.len(), self.chunk.first_line);
            (self.start, self.chunk.first_line) = (span.end, number + 1);
            if !line.trim().is_empty() && is_wanted(line.trim()) {
                return Ok(Some((number, self.chunk.text[span].trim())));
            }
        }
    }

    fn next_of_data(&mut self) -> Result<Option<(usize, &str)>, ReadError> {
        self.next(|line| !line.starts_with('%'))
    }
}

pub(super) fn read(
    text: &mut Text<'_>,
    notices: &mut Vec<String>,
) -> Result<OwnedMatrix, ReadError> {
    let mut lines = Lines { text, chunk: Chunk { text: String::new(), first_line: 1 }, start: 0 };
    let (number, banner) = lines.next(|_| true)?.unwrap_or((1, ""));
    let banner = parse_banner(banner).map_err(|error| error.on_line(number))?;
    let no_size = || ReadError::new(ErrorKind::Truncated, "the file ends before its size line");
    let (number, sizes) = lines.next_of_data()?.ok_or_else(no_size)?;
    let (shape, declared) = parse_sizes(sizes, &banner).map_err(|error| error.on_line(number))?;
    if banner.is_array {
        read_array(lines, &banner, shape, declared)
    } else {
        read_entries(lines, &banner, shape, declared, notices)
    }
}

fn parse_banner(line: &str) -> Result<Banner, ReadError> {
    let lower = line.to_lowercase();
    let words: Vec<&str> = lower.split_whitespace().take(6).collect();
    let unknown =
        |word: &str| invalid(format!("{} has no meaning in a Matrix Market banner", quoted(word)));
    let [_, "matrix", layout, field, symmetry] = words[..] else {
        return Err(invalid(
            "the banner must be like \"%%MatrixMarket matrix coordinate real general\"",
        ));
    };
    let is_array = match layout {
        "array" => true,
        "coordinate" => false,
        word => return Err(unknown(word)),
    };
    let is_pattern = match field {
        "real" | "double" | "integer" | "unsigned-integer" => false,
        "pattern" if !is_array => true,
        "complex" => {
            return Err(ReadError::new(ErrorKind::Unsupported, "complex matrices are not read"));
        }
        word => return Err(unknown(word)),
    };
    let mirror = match symmetry {
        "general" => None,
        "symmetric" | "hermitian" => Some(1.0),
        "skew-symmetric" => Some(-1.0),
        word => return Err(unknown(word)),
    };
    Ok(Banner { is_array, is_pattern, mirror })
}

/// The shape and the number of entries in the file.
fn parse_sizes(line: &str, banner: &Banner) -> Result<((usize, usize), usize), ReadError> {
    let sizes: Option<Vec<usize>> =
        line.split_whitespace().take(4).map(|size| size.parse().ok()).collect();
    let (nrows, ncols, entries) = match (sizes.as_deref(), banner.is_array, banner.mirror) {
        (Some(&[nrows, ncols, entries]), false, _) => (nrows, ncols, entries),
        (Some(&[nrows, ncols]), true, None) => (nrows, ncols, nrows.saturating_mul(ncols)),
        (Some(&[nrows, ncols]), true, Some(mirror)) => {
            let length =
                if mirror > 0.0 { nrows.saturating_add(1) } else { nrows.saturating_sub(1) };
            (nrows, ncols, nrows.saturating_mul(length) / 2)
        }
        _ => return Err(invalid(format!("{} is not a valid size line", quoted(line)))),
    };
    limits::check_dimension(nrows.max(ncols), entries)?;
    if banner.mirror.is_some() && nrows != ncols {
        return Err(invalid("a symmetric matrix must be square"));
    }
    Ok(((nrows, ncols), entries))
}

fn parse_value(token: &str) -> Result<f64, ReadError> {
    plain_number(token).ok_or_else(|| {
        ReadError::new(ErrorKind::NotANumber, format!("{} is not a finite number", quoted(token)))
    })
}

fn surplus(declared: usize, line: usize) -> ReadError {
    invalid(format!("there are more than the {declared} entries that the size line declares"))
        .on_line(line)
}

fn read_array(
    mut lines: Lines<'_, '_>,
    banner: &Banner,
    (nrows, ncols): (usize, usize),
    declared: usize,
) -> Result<OwnedMatrix, ReadError> {
    let mut values = Vec::new();
    while let Some((number, line)) = lines.next_of_data()? {
        limits::reserve(&mut values, 1)?;
        // Several values on a line are most likely a row, and the format goes by columns.
        values.push(parse_value(line).map_err(|error| error.on_line(number))?);
        if values.len() > declared {
            return Err(surplus(declared, number));
        }
    }
    if values.len() < declared {
        return Err(truncated(values.len(), declared));
    }
    check_dense_room((nrows, ncols))?;
    let Some(mirror) = banner.mirror else {
        return Ok(OwnedMatrix::Dense(Mat::from_fn(nrows, ncols, |i, j| values[j * nrows + i])));
    };
    let mut matrix = Mat::zeros(nrows, ncols);
    let places =
        (0..ncols).flat_map(|j| (j + usize::from(mirror < 0.0)..nrows).map(move |i| (i, j)));
    for ((i, j), value) in places.zip(values) {
        (matrix[(j, i)], matrix[(i, j)]) = (mirror * value, value);
    }
    Ok(OwnedMatrix::Dense(matrix))
}

fn read_entries(
    mut lines: Lines<'_, '_>,
    banner: &Banner,
    shape: (usize, usize),
    declared: usize,
    notices: &mut Vec<String>,
) -> Result<OwnedMatrix, ReadError> {
    let (mut entries, mut count) = (TriMatI::<f64, u32>::new(shape), 0);
    while let Some((number, line)) = lines.next_of_data()? {
        if count == declared {
            return Err(surplus(declared, number));
        }
        let (row, column, value) =
            parse_entry(line, banner, shape).map_err(|error| error.on_line(number))?;
        entries.add_triplet(row, column, value);
        if let Some(mirror) = banner.mirror.filter(|_| row != column) {
            entries.add_triplet(column, row, mirror * value);
        }
        count += 1;
        if count.is_power_of_two() {
            limits::check_room(count * ENTRY_BYTES)?;
        }
    }
    if count < declared {
        return Err(truncated(count, declared));
    }
    limits::check_room(32 * entries.nnz() + 16 * shape.1)?;
    let matrix = entries.to_csc();
    if matrix.nnz() < entries.nnz() {
        if banner.mirror.is_some() {
            return Err(invalid(
                "an entry is given twice, or with its mirror image, in a symmetric matrix",
            ));
        }
        notices.push(format!(
            "{} entries repeat a position, and were added up",
            entries.nnz() - matrix.nnz()
        ));
    }
    densified_if_full(matrix)
}

fn parse_entry(
    line: &str,
    banner: &Banner,
    shape: (usize, usize),
) -> Result<(usize, usize, f64), ReadError> {
    let mut tokens = line.split_whitespace();
    let mut index = |limit: usize| {
        let index = tokens.next().and_then(|token| token.parse::<usize>().ok());
        let outside = || {
            invalid(format!(
                "{} is no position in a {} by {} matrix, counted from 1",
                quoted(line),
                shape.0,
                shape.1
            ))
        };
        index.filter(|index| (1..=limit).contains(index)).map(|index| index - 1).ok_or_else(outside)
    };
    let (row, column) = (index(shape.0)?, index(shape.1)?);
    let value = match (banner.is_pattern, tokens.next(), tokens.next()) {
        (true, None, _) => 1.0,
        (false, Some(token), None) => parse_value(token)?,
        _ => return Err(invalid(format!("{} has the wrong number of fields", quoted(line)))),
    };
    if banner.mirror == Some(-1.0) && row == column && value != 0.0 {
        return Err(invalid("a skew-symmetric matrix has zeros on its diagonal"));
    }
    Ok((row, column, value))
}
