//! The LIBSVM (SVMlight) format: `label index:value index:value … # comment`.

use sprs::CsMatI;

use super::contents::{Contents, densified_if_full};
use super::error::quoted;
use super::labels::Labels;
use super::number::plain_number;
use super::{ErrorKind, ReadError, Remedy, limits};

fn tokens(line: &str) -> impl Iterator<Item = &str> + Clone {
    line.split('#').next().unwrap_or(line).split_whitespace()
}

/// Whether the first line with more than a label has this format's shape.
pub(super) fn is_recognized(text: &str) -> bool {
    let is_entry = |token: &str, needs_number: bool| {
        token.split_once(':').is_some_and(|(index, value)| {
            (index == "qid" || plain_number(index).is_some())
                && (!needs_number || plain_number(value).is_some())
        })
    };
    let is_label = |token: &str| plain_number(token).is_some();
    let mut lines = text.lines().filter(|line| !line.starts_with("```")).map(tokens);
    lines.find(|line| line.clone().nth(1).is_some() || !line.clone().all(is_label)).is_some_and(
        |line| {
            let has_label = line.clone().next().is_some_and(is_label);
            line.clone()
                .nth(1)
                .map_or(line.clone().all(|t| is_entry(t, true)), |t| is_entry(t, !has_label))
        },
    )
}

pub(super) fn read(text: &str, notices: &mut Vec<String>) -> Result<Contents, ReadError> {
    let (mut labels, mut starts, mut indices, mut values) =
        (Vec::new(), vec![0], Vec::new(), Vec::new());
    let (mut row, mut has_queries) = (Vec::new(), false);
    let (mut widest, mut zero_line) = ((0, 0), None);
    for (number, line) in (1..).zip(text.lines()) {
        let mut tokens = tokens(line);
        let Some(label) = tokens.next() else { continue };
        labels.push(parse_label(label).map_err(|error| error.on_line(number))?);
        row.clear();
        for token in tokens {
            if token.starts_with("qid:") {
                has_queries = true;
            } else {
                row.push(parse_entry(token).map_err(|error| error.on_line(number))?);
            }
        }
        row.sort_unstable_by_key(|&(index, _)| index);
        if let Some(pair) = row.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let detail = format!("the index {} comes twice", pair[0].0);
            return Err(ReadError::new(ErrorKind::Invalid, detail).on_line(number));
        }
        if let (Some(&(first, _)), Some(&(last, _))) = (row.first(), row.last()) {
            zero_line = zero_line.or((first == 0).then_some(number));
            widest = if last > widest.0 { (last, number) } else { widest };
        }
        for &(index, value) in row.iter().filter(|(_, value)| *value != 0.0) {
            indices.push(index);
            values.push(value);
        }
        starts.push(values.len());
    }

    let ncols = widest.0 as usize + usize::from(zero_line.is_some());
    limits::check_dimension(ncols, values.len()).map_err(|error| error.on_line(widest.1))?;
    limits::check_dimension(labels.len(), labels.len())?;
    match zero_line {
        Some(line) => {
            notices.push(format!("line {line} holds the index 0, so indices count from 0"))
        }
        None => indices.iter_mut().for_each(|index| *index -= 1),
    }
    if has_queries {
        notices.push("the qid fields are not used".into());
    }
    let matrix = CsMatI::try_new((labels.len(), ncols), starts, indices, values)
        .map_err(|(.., error)| ReadError::new(ErrorKind::Invalid, error.to_string()))?;
    Ok(Contents::new(densified_if_full(matrix), Some(Labels::Numbers(labels))))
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
