//! Tables and JSON files.

use std::path::Path;

use anyhow::Result;
use serde::Serialize;

/// A Markdown table that also reads well as plain text.
pub(crate) struct Table(Vec<Vec<String>>);

impl Table {
    pub(crate) fn new<T: ToString>(header: impl IntoIterator<Item = T>) -> Self {
        let mut table = Self(Vec::new());
        table.push(header);
        table
    }

    pub(crate) fn push<T: ToString>(&mut self, row: impl IntoIterator<Item = T>) {
        let plain = |cell: T| cell.to_string().replace(char::is_control, " ").replace('|', "\\|");
        self.0.push(row.into_iter().map(plain).collect());
    }
}

impl std::fmt::Display for Table {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let width =
            |column: usize| self.0.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..self.0[0].len()).map(width).collect();
        let rule = widths.iter().map(|&width| "-".repeat(width)).collect();
        for row in self.0[..1].iter().chain([&rule]).chain(&self.0[1..]) {
            row.iter()
                .zip(&widths)
                .try_for_each(|(cell, &width)| write!(formatter, "| {cell:width$} "))?;
            writeln!(formatter, "|")?;
        }
        Ok(())
    }
}

/// The number to three significant digits, or all those before the point.
pub(crate) fn rounded(value: f64) -> String {
    let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.decimals$}")
}

pub(crate) fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    Ok(std::fs::write(path, serde_json::to_string_pretty(value)? + "\n")?)
}
