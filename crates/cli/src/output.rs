//! Writing to the terminal.

use std::io::{self, BufWriter, ErrorKind, Write, stderr, stdout};

use serde::Serialize;

use crate::Failure;

/// A reader that has gone away, as `head` does, is no failure.
pub(crate) fn print_with(
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    let mut out = BufWriter::new(stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("standard output: {error}"))
        }
        _ => Ok(()),
    }
}

pub(crate) fn print(text: &str) -> Result<(), Failure> {
    print_with(|out| out.write_all(text.as_bytes()))
}

/// Writes as it goes, since a path's text may be far larger than the path.
pub(crate) fn print_json(value: &impl Serialize) -> Result<(), Failure> {
    print_with(|out| {
        serde_json::to_writer(&mut *out, value)?;
        out.write_all(b"\n")
    })
}

pub(crate) fn tell(kind: &str, message: &str) {
    let lines = Vec::from_iter(message.split('\n').map(printable));
    // There is nowhere left to report a failure to.
    let _ = writeln!(stderr(), "{kind}: {}", lines.join("\n"));
}

/// The user's text with its control characters spelled out, so that it stays text.
pub(crate) fn printable(text: &str) -> String {
    let is_active = |c: char| {
        c.is_control()
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    text.chars()
        .map(|c| if is_active(c) { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}

/// The number to this many significant digits.
pub(crate) fn number(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e12).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// The name and the value of whichever there is.
pub(crate) fn quality(
    accuracy: Option<f64>,
    r_squared: Option<f64>,
) -> Option<(&'static str, String)> {
    let (name, value) =
        accuracy.map(|value| ("accuracy", value)).or(r_squared.map(|value| ("R²", value)))?;
    Some((name, if value > -1e4 { format!("{value:.4}") } else { number(value, 4) }))
}

pub(crate) fn duration(seconds: f64) -> String {
    if seconds < 1.0 {
        format!("{} ms", number(1e3 * seconds, 3))
    } else {
        format!("{} s", number(seconds, 3))
    }
}

/// Rows of one length in aligned columns.
pub(crate) fn table<Row: AsRef<[String]>>(rows: &[Row]) -> String {
    let width = |column: usize| {
        rows.iter().map(|row| row.as_ref()[column].chars().count()).max().unwrap_or(0).min(40)
    };
    let ncols = rows.first().map_or(0, |row| row.as_ref().len());
    let widths: Vec<usize> = (0..ncols).map(width).collect();
    let line = |row: &Row| {
        let cells: Vec<String> = row
            .as_ref()
            .iter()
            .zip(&widths)
            .map(|(cell, &width)| format!("{cell:width$}"))
            .collect();
        cells.join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
