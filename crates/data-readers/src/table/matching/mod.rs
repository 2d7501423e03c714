//! Finding a training table's columns in a new file.

mod by_name;
mod by_position;

pub(super) use self::by_name::{by_name, sample_with_names};
pub(super) use self::by_position::{by_position, sample_without_names, starts_with_data};
use super::layout::Layout;
use crate::schema::{Role, Table};
use crate::{ErrorKind, ReadError, Remedy};

/// The new file's column for each of the training file's.
pub(super) type Places = Vec<Option<usize>>;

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
