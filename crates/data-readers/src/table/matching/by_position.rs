//! Matching columns that have no names.

use super::Places;
use crate::schema::{Role, Table};
use crate::table::delimiter::Delimiter;
use crate::table::layout::Layout;
use crate::table::number::Cell;
use crate::table::records::{Sample, usual_width};
use crate::{ErrorKind, ReadError, Remedy};

pub(in crate::table) fn sample_without_names(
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

pub(in crate::table) fn by_position(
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
pub(in crate::table) fn starts_with_data(head: &str, known: &Table) -> Result<bool, ReadError> {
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
