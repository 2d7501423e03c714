//! Pairing the rows of a matrix with those of a separate file of targets.

use hashbrown::HashMap;

use crate::contents::Contents;
use crate::error::quoted;
use crate::labels::Labels;
use crate::{ErrorKind, ReadError, Remedy};

/// The target of each row of the matrix.
pub(crate) fn pair(
    data: &Contents,
    mut file: Contents,
    notices: &mut Vec<String>,
) -> Result<Labels, ReadError> {
    let names = file.row_names.take();
    let are_named = names.is_some() && data.row_names.is_some();
    let both_skip = !data.empty_rows.is_empty() && !file.empty_rows.is_empty();
    if both_skip && !are_named && data.empty_rows != file.empty_rows {
        let detail = "both files have empty rows, but in other places, so the targets may belong to other rows";
        return Err(ReadError::new(ErrorKind::Ambiguous, detail));
    }
    let targets = only_column(file)?;
    let nrows = data.matrix.shape().0 + data.skipped.len();
    if targets.len() != nrows {
        let detail =
            format!("there are {} targets, but the matrix has {nrows} rows", targets.len());
        return Err(ReadError::new(ErrorKind::Invalid, detail));
    }
    let by_position = data.rows_in_file();
    let rows = match data.row_names.as_ref().zip(names.as_ref()) {
        Some((wanted, given)) => by_name(&wanted.texts(), &given.texts(), by_position, notices)?,
        None => by_position,
    };
    Ok(targets.pick(&rows))
}

fn only_column(Contents { matrix, targets, .. }: Contents) -> Result<Labels, ReadError> {
    let (nrows, ncols) = matrix.shape();
    let numbers = |places: &mut dyn Iterator<Item = (usize, usize)>| {
        Ok(Labels::Numbers(places.filter_map(|(row, column)| matrix.get(row, column)).collect()))
    };
    match (targets, nrows, ncols) {
        (Some(targets), _, 0) => Ok(targets),
        (None, _, 1) => numbers(&mut (0..nrows).map(|row| (row, 0))),
        (None, 1, _) => numbers(&mut (0..ncols).map(|column| (0, column))),
        (targets, _, ncols) => {
            let error =
                ReadError::new(ErrorKind::Invalid, "a file of targets must hold one column");
            // `1,5` is two columns.
            Err(error.settled_by(if targets.is_some() && ncols == 1 {
                &[Remedy::DecimalMark]
            } else {
                &[]
            }))
        }
    }
}

fn by_name(
    wanted: &[&str],
    given: &[&str],
    by_position: Vec<usize>,
    notices: &mut Vec<String>,
) -> Result<Vec<usize>, ReadError> {
    let Some((name, &row)) =
        wanted.iter().zip(&by_position).find(|&(name, &row)| *name != given[row])
    else {
        return Ok(by_position);
    };
    let mut rows: HashMap<&str, usize> = given.iter().copied().zip(0..).collect();
    let are_distinct = rows.len() == given.len();
    if let Some(rows) =
        wanted.iter().map(|name| rows.remove(name)).collect::<Option<_>>().filter(|_| are_distinct)
    {
        notices
            .push("the targets are in another order, and were paired with the rows by name".into());
        return Ok(rows);
    }
    // R and pandas number the rows of what has no names.
    let counts = |names: &[&str], rows: &mut dyn Iterator<Item = usize>| {
        let mut firsts =
            names.iter().zip(rows).map(|(name, row)| name.parse::<usize>().ok()?.checked_sub(row));
        firsts
            .next()
            .is_some_and(|first| matches!(first, Some(0 | 1)) && firsts.all(|other| other == first))
    };
    if counts(given, &mut (0..)) || counts(wanted, &mut by_position.iter().copied()) {
        notices.push(
            "one file only numbers its rows, so the targets were paired with the rows by position"
                .into(),
        );
        return Ok(by_position);
    }
    let detail = format!(
        "the row names do not pair off with the matrix's: row {} is {} here and {} there",
        row + 1,
        quoted(given[row]),
        quoted(name)
    );
    Err(ReadError::new(ErrorKind::Ambiguous, detail))
}
