//! Delimited tables, as people save them.
//!
//! The first rows settle the [`layout`]. A [`scan`] then reads all rows, and [`columns`] says what their
//! words mean: by what they show in [`training`], and by an earlier file's schema in [`new_rows`].

mod columns;
mod delimiter;
mod fields;
mod layout;
mod marks;
mod matching;
pub(crate) mod new_rows;
mod number;
mod records;
mod roles;
mod scan;
mod settings;
mod short;
pub(crate) mod training;

use self::delimiter::Delimiter;
pub(crate) use self::number::truth;
pub(crate) use self::settings::TableSettings;
pub use self::settings::{Baselines, DecimalMark};
use crate::error::counted;
use crate::text::Text;
use crate::{ErrorKind, ReadError, Remedy};

/// Passes over the lines that the user skips and a line `sep=;`. Returns the delimiter, if either names it.
fn open(
    text: &mut Text<'_>,
    skipped: usize,
    given: Option<char>,
) -> Result<Option<Delimiter>, ReadError> {
    text.skip_lines(skipped)?;
    let declared = excel_delimiter(text.head()?);
    text.skip_lines(declared.is_some().into())?;
    given.or(declared).map(Delimiter::new).transpose()
}

fn excel_delimiter(text: &str) -> Option<char> {
    let mut rest = text.lines().next()?.trim_matches('"').strip_prefix("sep=")?.chars();
    rest.next().filter(|_| rest.next().is_none())
}

fn ragged(line: usize, fields: usize, width: usize) -> ReadError {
    let detail = format!(
        "the row has {}, but the table has {}",
        counted(fields, "field"),
        counted(width, "column")
    );
    ReadError::new(ErrorKind::Invalid, detail).on_line(line).settled_by(&[Remedy::Delimiter])
}
