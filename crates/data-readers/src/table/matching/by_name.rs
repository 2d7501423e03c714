//! Matching columns by their names.

use hashbrown::{HashMap, HashSet};

use super::{Places, sample_without_names};
use crate::error::{counted, listed, quoted};
use crate::names::{loosely, shown};
use crate::schema::{Column, Table};
use crate::table::delimiter::Delimiter;
use crate::table::layout::{Header, Layout};
use crate::table::number::Cell;
use crate::table::records::{DELIMITERS, Record, Sample, usual_width};
use crate::{ErrorKind, ReadError, Remedy};

/// R's `read.csv` turns `floor area` into `floor.area`, and `2020` into `X2020`.
fn as_in_r(name: &str) -> String {
    let dotted = name.replace(|c: char| !c.is_alphanumeric() && c != '_', ".");
    let needs_letter = name.starts_with(|c: char| !c.is_alphabetic() && c != '.');
    loosely(&if needs_letter { format!("X{dotted}") } else { dotted })
}

/// The delimiter and the row that show most of the known names. So titles, names that are numbers and
/// a single row of text leave no doubt.
pub(in crate::table) fn sample_with_names(
    (head, line): (&str, usize),
    given: Option<Delimiter>,
    known: &Table,
) -> Result<(Sample, Header), ReadError> {
    let named = known.columns.iter().filter(|column| !column.name.is_empty());
    let names: HashSet<String> =
        named.flat_map(|column| [loosely(&column.name), as_in_r(&column.name)]).collect();
    let exact: HashSet<&str> = known.columns.iter().map(|column| column.name.as_str()).collect();
    let usual = [Delimiter::new(known.delimiter)?].into_iter().chain(DELIMITERS);
    let mut best = None;
    let mut most = 0;
    for delimiter in given.map_or_else(|| usual.collect(), |given| vec![given]) {
        let sample = Sample::new(head, delimiter, line)?;
        let width = usual_width(&sample.records);
        let rank = |(row, record): (usize, &Record)| {
            let count = HashSet::<String>::from_iter(
                record.iter().map(loosely).filter(|name| names.contains(name)),
            )
            .len();
            let exactly = record.iter().filter(|name| exact.contains(name)).count();
            let is_plain = !record.starts_like_comment();
            let fits =
                record.len() + 1 >= width && record.filled_len() <= width + usize::from(!is_plain);
            (count > 0 && fits, count, exactly, is_plain, std::cmp::Reverse(row))
        };
        // Names may be numbers, but no header stands below a row of numbers.
        let is_numbers = |record: &Record| {
            record.len() == width && record.iter().all(|field| Cell::of(field, None) != Cell::Text)
        };
        let rows = sample.records.iter().position(is_numbers).map_or(usize::MAX, |first| first + 1);
        let row = sample.records.iter().take(rows).enumerate().map(rank).max();
        if let Some((_, count, .., row)) = row.filter(|row| row.1 > most) {
            (best, most) = (Some((sample, Header::At(row.0))), count);
        }
        if 2 * most > exact.len() {
            break;
        }
    }
    best.map_or_else(|| Ok((sample_without_names((head, line), given, known)?, Header::Absent)), Ok)
}

/// A name that comes several times is matched in order, if it comes as often in both files.
pub(in crate::table) fn by_name(
    layout: &Layout<'_>,
    known: &Table,
    notices: &mut Vec<String>,
) -> Result<Places, ReadError> {
    let mut places: Places = vec![None; known.columns.len()];
    let mut is_taken = vec![false; layout.names.len()];
    let (mut respelled, mut repeated) = (Vec::new(), None);
    for key in [str::to_owned, loosely, as_in_r] {
        let mut groups = HashMap::<String, [Vec<usize>; 2]>::new();
        for (index, column) in known.columns.iter().enumerate() {
            if places[index].is_none() && !(column.name.is_empty() && column.role.is_idle()) {
                groups.entry(key(&column.name)).or_default()[0].push(index);
            }
        }
        for (index, name) in layout.names.iter().enumerate().filter(|&(index, _)| !is_taken[index])
        {
            let is_idle = name.is_empty() && is_idle(layout, index);
            groups
                .get_mut(&key(name))
                .filter(|_| !is_idle)
                .into_iter()
                .for_each(|group| group[1].push(index));
        }
        for [old, new] in groups.into_values() {
            if old.len() == new.len() {
                for (old, new) in old.into_iter().zip(new) {
                    (places[old], is_taken[new]) = (Some(new), true);
                    respelled.extend((known.columns[old].name != layout.names[new]).then_some(new));
                }
            } else if !new.is_empty() {
                let needed = old.into_iter().filter(|&old| known.columns[old].role.is_needed());
                repeated = repeated.into_iter().chain(needed).min();
            }
        }
    }
    if let Some(index) = repeated {
        let name = quoted(&known.columns[index].name);
        let detail = format!(
            "the name {name} does not come as often as in the training file, so its columns cannot be told apart"
        );
        return Err(ReadError::new(ErrorKind::Ambiguous, detail));
    }
    check_complete(layout, known, &places)?;
    respelled.sort_unstable();
    let is_extra =
        |&j: &usize| !(is_taken[j] || (layout.names[j].is_empty() && is_idle(layout, j)));
    let extra = (0..is_taken.len()).filter(is_extra).collect();
    for (heading, columns) in [
        ("matched in another case or spelling", respelled),
        ("not in the model, and not used", extra),
    ] {
        let names = Vec::from_iter(columns.iter().map(|&j| shown(&layout.names[j], j)));
        notices.extend(
            (!names.is_empty())
                .then(|| format!("{heading}: {}", listed(names.iter().map(String::as_str)))),
        );
    }
    Ok(places)
}

fn is_idle(layout: &Layout<'_>, column: usize) -> bool {
    layout.is_blank(column) || (column == 0 && layout.has_row_names)
}

fn check_complete(layout: &Layout<'_>, known: &Table, places: &Places) -> Result<(), ReadError> {
    let is_lacking =
        |&(index, column): &(usize, &Column)| column.role.is_needed() && places[index].is_none();
    let lacking = known.columns.iter().enumerate().filter(is_lacking);
    let lacking = Vec::from_iter(lacking.map(|(index, column)| shown(&column.name, index)));
    if lacking.is_empty() {
        return Ok(());
    }
    let (count, names) =
        (counted(lacking.len(), "column"), listed(lacking.iter().map(String::as_str)));
    let error = ReadError::new(
        ErrorKind::Missing,
        format!("the file lacks {count} that the model needs: {names}"),
    );
    Err(if layout.has_names() {
        error
    } else {
        error.settled_by(&[Remedy::Header, Remedy::Delimiter, Remedy::Encoding])
    })
}
