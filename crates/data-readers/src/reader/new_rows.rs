//! Reading the rows to predict.

use std::io::Read;

use super::source::read_matrix;
use super::{Format, Reader};
use crate::contents::Contents;
use crate::labels::TargetKind;
use crate::schema::{Column, Role, Shape, Table};
use crate::table::new_rows::{self, Known};
use crate::text::Text;
use crate::{ErrorKind, NewRows, ReadError, Remedy, Schema, libsvm, limits};

impl Reader {
    /// Reads new rows as the file of a [`Dataset::schema`](crate::Dataset::schema) was read.
    ///
    /// A table's columns are matched by name, in any order; without names, by position. Missing values
    /// are filled if they were then, and a level that was not seen has 0 in all its column's levels. A
    /// LIBSVM file takes the earlier one's width and first index. The targets may be absent.
    ///
    /// Of this reader's settings, only these apply: the format, encoding, delimiter, decimal mark,
    /// header, and the skipping of lines and incomplete rows.
    pub fn read_like(&self, schema: &Schema, source: impl Read) -> Result<NewRows, ReadError> {
        let mut notices = Vec::new();
        let contents = self.follow(schema, source, false, &mut notices)?;
        finish(contents, schema, notices)
    }

    /// The same, with the targets in a second file.
    pub fn read_like_with_targets(
        &self,
        schema: &Schema,
        matrix: impl Read,
        targets: impl Read,
    ) -> Result<NewRows, ReadError> {
        let (mut notices, labels) = (Vec::new(), schema.labels());
        let contents = self.follow(schema, matrix, true, &mut notices)?;
        let kind = if labels.is_empty() { TargetKind::Numbers } else { TargetKind::ManyClasses };
        let targets = self.targets_of(
            (&contents, targets),
            (kind, &labels, true),
            schema.0.encoding.as_deref(),
            &mut notices,
        )?;
        finish(Contents { targets: Some(targets), ..contents }, schema, notices)
    }

    fn follow(
        &self,
        schema: &Schema,
        source: impl Read,
        keeps_row_names: bool,
        notices: &mut Vec<String>,
    ) -> Result<Contents, ReadError> {
        let (labels, width) = (&schema.labels(), schema.width());
        let read = |text: &mut Text<'_>, notices: &mut Vec<String>| match (
            self.format_like(schema, text)?,
            &schema.0.file,
        ) {
            (Format::Table, Shape::Table(table)) => {
                new_rows::read(text, &self.table, Known { table, labels, keeps_row_names }, notices)
            }
            (Format::Table, _) => {
                limits::check_room(size_of::<Column>() * width)?;
                new_rows::read(
                    text,
                    &self.table,
                    Known { table: &Table::of_numbers(width), labels, keeps_row_names },
                    notices,
                )
            }
            (format, Shape::Table(table)) if !is_plain(table) => {
                let detail = format!(
                    "this is a {format} file, but the model needs a table, like the one that it was fitted to"
                );
                Err(ReadError::new(ErrorKind::Setting, detail).settled_by(&[Remedy::Format]))
            }
            (Format::Libsvm, &Shape::Libsvm { first_index, .. }) => {
                libsvm::read(text, Some((width, first_index)), notices)
            }
            (Format::Libsvm, _) => libsvm::read(text, Some((width, 1)), notices),
            (Format::MatrixMarket, _) => read_matrix(text, notices),
        };
        let contents = self.with_text(source, schema.0.encoding.as_deref(), notices, read)?;
        match contents.matrix.shape().1 {
            found if found == width => Ok(contents),
            found => {
                let detail = format!("the matrix has {found} columns, but the model needs {width}");
                Err(ReadError::new(ErrorKind::Invalid, detail))
            }
        }
    }

    /// A few rows may show too little of their format, so the earlier file's is the likelier.
    fn format_like(&self, schema: &Schema, text: &mut Text<'_>) -> Result<Format, ReadError> {
        Ok(match (self.format_of(text)?, &schema.0.file) {
            (format, _) if self.format.is_some() => format,
            (Format::Table, Shape::Libsvm { .. }) if !text.head()?.contains([',', ';']) => {
                Format::Libsvm
            }
            (format, _) => format,
        })
    }
}

/// Whether its features are only numbers in an order, as those of other formats are.
fn is_plain(table: &Table) -> bool {
    let is_special = |role: &Role| matches!(role, Role::Category { .. } | Role::Offset);
    table.columns.iter().all(|column| column.name.is_empty() && !is_special(&column.role))
}

fn finish(contents: Contents, schema: &Schema, notices: Vec<String>) -> Result<NewRows, ReadError> {
    limits::check_room(16 * contents.matrix.shape().0)?;
    let rows_in_file = contents.rows_in_file();
    let Contents { matrix, targets, mut weights, offsets, .. } = contents;
    let mut targets = targets
        .map(|labels| labels.as_known(schema.class_names(), schema.positive_label()))
        .transpose()?;
    for (row, weight) in
        weights.iter_mut().flatten().enumerate().filter(|(_, weight)| weight.is_nan())
    {
        *weight = 0.0;
        targets.iter_mut().for_each(|targets| targets[row] = None);
    }
    Ok(NewRows { matrix, targets, weights, offsets, rows_in_file, notices })
}
