//! The Matrix Market exchange format.

use design_matrix::OwnedMatrix;
use faer::Mat;
use sprs::TriMatI;

use super::contents::densified_if_full;
use super::error::quoted;
use super::number::plain_number;
use super::{ErrorKind, ReadError, limits};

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

pub(super) fn read(text: &str, notices: &mut Vec<String>) -> Result<OwnedMatrix, ReadError> {
    let mut lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty());
    let (number, banner) = lines.next().unwrap_or((1, ""));
    let banner = parse_banner(banner).map_err(|error| error.on_line(number))?;
    let mut lines = lines.filter(|(_, line)| !line.starts_with('%'));
    let no_size = || ReadError::new(ErrorKind::Truncated, "the file ends before its size line");
    let (number, sizes) = lines.next().ok_or_else(no_size)?;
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

fn read_array<'a>(
    lines: impl Iterator<Item = (usize, &'a str)>,
    banner: &Banner,
    (nrows, ncols): (usize, usize),
    declared: usize,
) -> Result<OwnedMatrix, ReadError> {
    let mut values = Vec::new();
    for (number, line) in lines {
        // Several values on a line are most likely a row, and the format goes by columns.
        values.push(parse_value(line).map_err(|error| error.on_line(number))?);
        if values.len() > declared {
            return Err(surplus(declared, number));
        }
    }
    if values.len() < declared {
        return Err(truncated(values.len(), declared));
    }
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

fn read_entries<'a>(
    lines: impl Iterator<Item = (usize, &'a str)>,
    banner: &Banner,
    shape: (usize, usize),
    declared: usize,
    notices: &mut Vec<String>,
) -> Result<OwnedMatrix, ReadError> {
    let (mut entries, mut count) = (TriMatI::<f64, u32>::new(shape), 0);
    for (number, line) in lines {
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
    }
    if count < declared {
        return Err(truncated(count, declared));
    }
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
    Ok(densified_if_full(matrix))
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
