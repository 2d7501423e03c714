//! What all reads share: telling the format, and the file of targets.

use std::io::Read;

use super::{Format, Reader};
use crate::contents::Contents;
use crate::labels::{Labels, TargetKind};
use crate::schema::Shape;
use crate::table::TableSettings;
use crate::table::training::{self, Request};
use crate::text::{Encodings, Text};
use crate::{ErrorKind, ReadError, libsvm, matrix_market, target_file};

impl Reader {
    /// Opens a source, and has `read` take its text.
    pub(super) fn with_text(
        &self,
        source: impl Read,
        fallback: Option<&str>,
        notices: &mut Vec<String>,
        read: impl FnOnce(&mut Text<'_>, &mut Vec<String>) -> Result<Contents, ReadError>,
    ) -> Result<Contents, ReadError> {
        let mut text = Text::new(source, Encodings { given: self.encoding.as_deref(), fallback })?;
        let (first, contents) = (notices.len(), read(&mut text, notices)?);
        notices.splice(first..first, text.into_notice());
        match contents.matrix.shape().0 {
            0 => Err(ReadError::new(ErrorKind::Empty, "the file has no rows of data")),
            _ => Ok(contents),
        }
    }

    pub(super) fn format_of(&self, text: &mut Text<'_>) -> Result<Format, ReadError> {
        let has_titles = self.table.skip_lines.is_some_and(|lines| lines > 0);
        Ok(match (self.format, text.head()?) {
            (Some(format), _) => format,
            (None, head) if matrix_market::is_recognized(head) => Format::MatrixMarket,
            (None, head) if !has_titles && libsvm::is_recognized(head) => Format::Libsvm,
            (None, _) => Format::Table,
        })
    }

    /// Of a file in any format, which has row names if there is a file of targets to pair them with.
    pub(super) fn contents(
        &self,
        text: &mut Text<'_>,
        request: Request<'_>,
        notices: &mut Vec<String>,
    ) -> Result<Contents, ReadError> {
        match self.format_of(text)? {
            Format::Table => training::read(text, &self.table, request, notices),
            format if self.table.need_table(request.keeps_row_names) => {
                let detail = format!(
                    "this is a {format} file, and the settings for a table's rows and columns do not apply"
                );
                Err(ReadError::new(ErrorKind::Setting, detail))
            }
            Format::Libsvm => libsvm::read(text, None, notices),
            Format::MatrixMarket => read_matrix(text, notices),
        }
    }

    /// The targets of the matrix's rows, from a file of their own.
    pub(super) fn targets_of(
        &self,
        (data, source): (&Contents, impl Read),
        (kind, labels, may_lack_targets): (TargetKind, &[&str], bool),
        fallback: Option<&str>,
        notices: &mut Vec<String>,
    ) -> Result<Labels, ReadError> {
        let request = Request {
            target: Some(kind),
            labels,
            allows_proportions: self.allows_proportions,
            keeps_row_names: true,
            may_lack_targets,
            likely_mark: self
                .table
                .decimal_mark
                .or(data.shape.table().and_then(|table| table.decimal_mark)),
            ..Request::default()
        };
        let reader = Self { format: None, table: TableSettings::default(), ..self.clone() };
        let mut own = Vec::new();
        let file = reader
            .with_text(source, fallback, &mut own, |text, own| reader.contents(text, request, own));
        notices.extend(own.iter().map(|notice| format!("in the file of targets, {notice}")));
        file.and_then(|file| target_file::pair(data, file, notices)).map_err(ReadError::in_targets)
    }
}

pub(super) fn read_matrix(
    text: &mut Text<'_>,
    notices: &mut Vec<String>,
) -> Result<Contents, ReadError> {
    let matrix = matrix_market::read(text, notices)?;
    let width = matrix.shape().1;
    Ok(Contents::new(matrix, None, Shape::MatrixMarket { width }))
}
