//! Delimited tables, as people save them.

mod cells;
mod layout;
mod number;
mod records;
mod roles;
mod settings;
mod values;

use self::layout::Layout;
use self::records::{Record, Records, find_delimiter};
pub(crate) use self::roles::Columns;
pub use self::settings::DecimalMark;
pub(crate) use self::settings::TableSettings;
use self::values::Values;
use crate::contents::Contents;
use crate::labels::TargetKind;
use crate::{ErrorKind, ReadError, Remedy};

pub(super) fn read(
    text: &str,
    settings: &TableSettings,
    target_kind: TargetKind,
    has_target: bool,
    notices: &mut Vec<String>,
) -> Result<Contents, ReadError> {
    let after = |lines: usize| text.splitn(lines.saturating_add(1), '\n').nth(lines).unwrap_or("");
    let declared = excel_delimiter(after(settings.skip_lines));
    let skipped = settings.skip_lines + usize::from(declared.is_some());
    let text = after(skipped);
    let delimiter = match settings.delimiter.or(declared) {
        Some(delimiter) if delimiter.is_ascii() && !matches!(delimiter, '"' | '\n' | '\r') => {
            delimiter as u8
        }
        Some(delimiter) => {
            return Err(ReadError::new(
                ErrorKind::Setting,
                format!("{delimiter:?} cannot be a delimiter"),
            ));
        }
        None => find_delimiter(text, skipped)?,
    };
    let sample = Records::new(text, delimiter, skipped).sample()?;
    let layout = Layout::find(&sample, settings.header, notices)?;
    if delimiter == b',' && settings.delimiter.is_none() {
        check_not_one_column(&sample, &layout)?;
    }
    let roles = roles::assign(&layout, settings, has_target, notices)?;

    let mut values = Values::new(&layout, roles, settings, target_kind);
    let (mut records, mut record) = (Records::new(text, delimiter, skipped), Record::default());
    while records.read(&mut record)? {
        let is_comment = record.is_comment()
            && (record.len() != layout.names.len() || record.get(0).split(' ').next() == Some("#"));
        if record.line >= layout.first_line && !is_comment {
            values.push(&record)?;
        }
    }
    values.finish(delimiter == b';', notices)
}

/// A first line `sep=;`.
fn excel_delimiter(text: &str) -> Option<char> {
    let mut rest = text.lines().next()?.trim_matches('"').strip_prefix("sep=")?.chars();
    rest.next().filter(|_| rest.next().is_none())
}

/// One name above rows like `1,5` is as likely one column with decimal commas as R's row names.
fn check_not_one_column(sample: &[Record], layout: &Layout) -> Result<(), ReadError> {
    let is_short = sample.iter().any(|record| record.line < layout.first_line && record.len() == 1);
    if layout.has_row_names && is_short && layout.is_numeric == [true, true] {
        let error = ReadError::new(
            ErrorKind::Ambiguous,
            "this may be two columns, or one with a decimal comma",
        );
        return Err(error.on_line(layout.first_line).settled_by(&[Remedy::Delimiter]));
    }
    Ok(())
}

fn ragged(record: &Record, width: usize) -> ReadError {
    let detail = format!("the row has {} fields, but the table has {width} columns", record.len());
    ReadError::new(ErrorKind::Invalid, detail).on_line(record.line).settled_by(&[Remedy::Delimiter])
}
