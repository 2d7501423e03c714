//! How the user names a column, and how a message does.

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::error::{listed, quoted};
use crate::{ErrorKind, ReadError};

/// An accent may be part of its letter or follow it, as macOS writes it. The two look the same.
pub(crate) fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(text) {
        text.into()
    } else {
        text.nfc().collect::<String>().into()
    }
}

/// What spellings of one name have in common. A header's first name may have lost a leading `# `.
pub(crate) fn loosely(name: &str) -> String {
    let name = name.strip_prefix("# ").unwrap_or(name);
    if name.is_ascii() {
        name.to_ascii_lowercase()
    } else {
        name.nfkc().collect::<String>().to_lowercase()
    }
}

/// By exact name, then by name in any case, then by number: `3`, or `column 3` as a column without
/// a name is shown. There may be no names at all.
pub(crate) fn find(
    names: &[impl AsRef<str>],
    width: usize,
    wanted: &str,
) -> Result<usize, ReadError> {
    let (wanted, lower) = (wanted.trim(), loosely(wanted.trim()));
    let tests: [&dyn Fn(&str) -> bool; 2] =
        [&|name| name == wanted, &|name| loosely(name) == lower];
    for test in tests {
        let mut matches = (0..names.len()).filter(|&j| test(names[j].as_ref()));
        match (matches.next(), matches.next()) {
            (Some(column), None) => return Ok(column),
            (Some(a), Some(b)) => {
                let detail = format!(
                    "columns {} and {} are both named {}: give a number",
                    a + 1,
                    b + 1,
                    quoted(wanted)
                );
                return Err(ReadError::new(ErrorKind::Ambiguous, detail));
            }
            _ => {}
        }
    }
    let digits = lower.strip_prefix("column ").unwrap_or(&lower);
    let number = digits.parse::<usize>().ok().filter(|number| (1..=width).contains(number));
    number.map(|number| number - 1).ok_or_else(|| {
        let known = listed(names.iter().map(AsRef::as_ref).filter(|name| !name.is_empty()));
        let known = if known.is_empty() { known } else { format!(" or a name among {known}") };
        let detail = format!(
            "there is no column {}: give a number from 1 to {width}{known}",
            quoted(wanted)
        );
        ReadError::new(ErrorKind::Setting, detail)
    })
}

pub(crate) fn describe(names: &[impl AsRef<str>], column: usize) -> String {
    match names[column].as_ref() {
        "" => format!("column {}", column + 1),
        name => format!("column {} ({})", column + 1, quoted(name)),
    }
}

/// The name, or the number of a column that has none.
pub(crate) fn shown(name: &str, column: usize) -> String {
    if name.is_empty() { format!("column {}", column + 1) } else { name.to_owned() }
}
