//! Finding a training table's columns in a new file.

use hashbrown::{HashMap, HashSet};

use super::fields::Delimiter;
use super::layout::{Header, Layout};
use super::number::Cell;
use super::records::{DELIMITERS, Record, Sample, usual_width};
use crate::error::{counted, listed, quoted};
use crate::names::{loosely, shown};
use crate::schema::{Column, Role, Table};
use crate::{ErrorKind, ReadError, Remedy};

/// The new file's column for each of the training file's.
pub(super) type Places = Vec<Option<usize>>;

/// R's `read.csv` turns `floor area` into `floor.area`, and `2020` into `X2020`.
fn as_in_r(name: &str) -> String {
    let dotted = name.replace(|c: char| !c.is_alphanumeric() && c != '_', ".");
    let needs_letter = name.starts_with(|c: char| !c.is_alphabetic() && c != '.');
    loosely(&if needs_letter { format!("X{dotted}") } else { dotted })
}

/// The delimiter and the row that show most of the known names. So titles, names that are numbers and
/// a single row of text leave no doubt.
pub(super) fn sample_with_names(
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

pub(super) fn sample_without_names(
    (head, line): (&str, usize),
    given: Option<Delimiter>,
    known: &Table,
) -> Result<Sample, ReadError> {
    let sample =
        Sample::new(head, given.map_or_else(|| Delimiter::new(known.delimiter), Ok)?, line)?;
    let width = usual_width(&sample.records);
    if given.is_some() || !arrangements(known, width).is_empty() {
        Ok(sample)
    } else {
        Sample::best(head, line, known.decimal_mark)
    }
}

/// A name that comes several times is matched in order, if it comes as often in both files.
pub(super) fn by_name(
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

/// The training columns that a file of this width may hold, and what those are. The likeliest is first.
fn arrangements(known: &Table, width: usize) -> Vec<(Vec<usize>, &'static str)> {
    use Role::{Fold, Padding, Target, Unused, Weight};
    let absences: [(&[Role], &str); 10] = [
        (&[], ""),
        (&[Padding], ""),
        (&[Padding, Target], ", without its target"),
        (&[Padding, Fold], ", without its folds"),
        (&[Padding, Weight], ", without its weights"),
        (&[Padding, Target, Fold], ", without its target and folds"),
        (&[Padding, Target, Weight], ", without its target and weights"),
        (&[Padding, Weight, Fold], ", without its weights and folds"),
        (&[Padding, Target, Weight, Fold], ", without its target, weights and folds"),
        (&[Padding, Target, Weight, Fold, Unused], ", with only the columns that the model needs"),
    ];
    let present = |absent: &[Role]| {
        Vec::from_iter(
            (0..known.columns.len()).filter(|&j| !absent.contains(&known.columns[j].role)),
        )
    };
    absences
        .into_iter()
        .map(|(absent, what)| (present(absent), what))
        .filter(|kind| kind.0.len() == width)
        .collect()
}

pub(super) fn by_position(
    layout: &Layout<'_>,
    known: &Table,
    notices: &mut Vec<String>,
) -> Result<Places, ReadError> {
    let first = usize::from(layout.has_row_names);
    let width = layout.names.len() - first;
    // A stray delimiter must not pass for the target's column, unless that is the last.
    let filled = (0..width).rfind(|&j| !layout.is_blank(first + j)).map_or(0, |last| last + 1);
    let ends_in_feature = known.columns.last().is_some_and(|last| last.role.is_needed());
    let widths = if ends_in_feature && !known.imputes { [filled, width] } else { [width, filled] };
    let mut fitting = widths.into_iter().map(|width| arrangements(known, width));
    let Some(mut fitting) = fitting.find(|fitting| !fitting.is_empty()) else {
        let detail = format!(
            "the columns are matched by position, but there are {width} and the training file had {}",
            known.columns.len()
        );
        return Err(ReadError::new(ErrorKind::Invalid, detail).settled_by(&[Remedy::Delimiter]));
    };
    let (columns, what) = fitting.remove(0);
    let agrees = |(a, b): (&usize, &usize)| a == b || !known.columns[*a].role.is_needed();
    if let Some((_, other)) = fitting.iter().find(|other| !columns.iter().zip(&other.0).all(agrees))
    {
        let detail = format!(
            "the columns may be those of the training file{what}, or{}: give it all of them",
            other.trim_start_matches(',')
        );
        return Err(ReadError::new(ErrorKind::Ambiguous, detail));
    }
    notices.push(format!("the columns are taken in the order of the training file{what}"));
    let mut places = vec![None; known.columns.len()];
    columns.into_iter().enumerate().for_each(|(new, old)| places[old] = Some(first + new));
    Ok(places)
}

/// Whether the first line could be a row of the training table.
pub(super) fn starts_with_data(head: &str, known: &Table) -> Result<bool, ReadError> {
    let sample = sample_without_names((head, 1), None, known)?;
    Ok(sample.records.first().is_some_and(|first| {
        let numbers = first.iter().filter(|field| Cell::of(field, None).is_number()).count();
        let needed = known
            .columns
            .iter()
            .filter(|column| matches!(column.role, Role::Number { .. }))
            .count();
        !arrangements(known, first.len()).is_empty() && 2 * numbers > needed
    }))
}

/// A header that is one name short stands above R's row names, or above rows that are too long, whose
/// cells would then be taken for those of other columns.
pub(super) fn check_row_names(
    layout: &Layout<'_>,
    known: &Table,
    notices: &mut Vec<String>,
) -> Result<(), ReadError> {
    let had_them = known
        .columns
        .first()
        .is_some_and(|first| first.name.is_empty() && first.role == Role::Unused);
    if layout.has_short_header && layout.has_row_names && !had_them && !layout.data[0].is_quoted[0]
    {
        let detail = format!(
            "the rows have {} fields, which is one more than the header has names",
            layout.names.len()
        );
        let error = ReadError::new(ErrorKind::Ambiguous, detail).on_line(layout.data[0].line);
        return Err(error.settled_by(&[Remedy::Delimiter]));
    }
    notices
        .extend(layout.has_row_names.then(|| "column 1 holds row names, and is not used".into()));
    Ok(())
}
