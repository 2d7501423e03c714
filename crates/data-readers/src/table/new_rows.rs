//! Reading a table as an earlier one was read.

use super::TableSettings;
use super::columns::Columns;
use super::layout::{Header, Layout};
use super::matching::{self, Places};
use super::scan::{Dialect, Mode, Scan};
use crate::ReadError;
use crate::contents::Contents;
use crate::error::counted;
use crate::labels::Labels;
use crate::schema::{Column, Role, Shape, Table};
use crate::text::Text;

/// The earlier table.
#[derive(Clone, Copy)]
pub(crate) struct Known<'a> {
    pub(crate) table: &'a Table,
    /// Empty if its targets were numbers.
    pub(crate) labels: &'a [&'a str],
    pub(crate) keeps_row_names: bool,
}

pub(crate) fn read(
    text: &mut Text<'_>,
    settings: &TableSettings,
    known: Known<'_>,
    notices: &mut Vec<String>,
) -> Result<Contents, ReadError> {
    let table = known.table;
    let had_names = table.columns.iter().any(|column| !column.name.is_empty());
    let is_by_name = had_names && settings.header != Some(false);
    // A header is found by its names, below any titles.
    let may_inherit = !had_names
        && table.skip_lines > 0
        && settings.skip_lines.is_none()
        && settings.header != Some(true);
    let inherited = if may_inherit && !matching::starts_with_data(text.head()?, table)? {
        table.skip_lines
    } else {
        0
    };
    if inherited > 0 {
        notices.push(format!(
            "skipped {} at the top, as in the training file",
            counted(inherited, "line")
        ));
    }
    let given = super::open(text, settings.skip_lines.unwrap_or(inherited), settings.delimiter)?;
    let line = text.line;
    let (sample, header) = match is_by_name {
        true => matching::sample_with_names((text.head()?, line), given, table)?,
        false => (
            matching::sample_without_names((text.head()?, line), given, table)?,
            settings.header.map_or(Header::Unlikely, |has| Some(has).into()),
        ),
    };
    let layout = Layout::find(&sample, header, notices)?;
    let places = match is_by_name {
        true => matching::by_name(&layout, table, notices)?,
        false => matching::by_position(&layout, table, notices)?,
    };
    if !places.contains(&Some(0)) {
        matching::check_row_names(&layout, table, notices)?;
    }
    let mut modes = vec![Mode::Skip; layout.names.len()];
    known.found(&places).for_each(|(column, place)| modes[place] = known.mode(&column.role));
    let has_row_names = known.keeps_row_names && layout.has_row_names && modes[0] == Mode::Skip;
    if has_row_names {
        modes[0] = Mode::Word;
    }
    let dialect = Dialect {
        delimiter: sample.delimiter,
        given_mark: settings.decimal_mark,
        // A file with another delimiter is from another program, or another country.
        likely_mark: table.decimal_mark.filter(|_| table.delimiter == sample.delimiter.0.into()),
        skips_incomplete: settings.skip_incomplete,
        keeps_every_row: true,
    };
    let scan = Scan::read(text, (&layout, &modes), dialect, notices)?;
    let shape = Shape::Table(Table { decimal_mark: scan.mark, columns: Vec::new(), ..*table });

    let mut cells = Columns::new(scan);
    let numeric = known.found(&places).filter(|&(_, place)| modes[place] == Mode::Number);
    numeric.for_each(|(column, place)| cells.expect_unit(place, column.unit));
    let needs_value = |role: &Role| {
        settings.skip_incomplete && (*role == Role::Offset || (role.is_needed() && !table.imputes))
    };
    let complete = known.found(&places).filter(|(column, _)| needs_value(&column.role));
    cells
        .skip_incomplete(complete.map(|(column, place)| (place, column.role.labels())), notices)?;
    let row_names = has_row_names.then(|| cells.row_names(0)).transpose()?;
    Ok(Contents { row_names, ..known.collect(cells, &places, shape, notices)? })
}

impl<'a> Known<'a> {
    fn found(self, places: &Places) -> impl Iterator<Item = (&'a Column, usize)> {
        self.table
            .columns
            .iter()
            .zip(places)
            .filter_map(|(column, place)| Some((column, (*place)?)))
    }

    fn mode(self, role: &Role) -> Mode {
        match role {
            Role::Target if !self.labels.is_empty() => Mode::Word,
            Role::Category { .. } => Mode::Word,
            Role::Number { .. } | Role::Target | Role::Weight | Role::Offset => Mode::Number,
            Role::Fold | Role::Unused | Role::Padding => Mode::Skip,
        }
    }

    fn collect(
        self,
        mut cells: Columns<'_>,
        places: &Places,
        shape: Shape,
        notices: &mut Vec<String>,
    ) -> Result<Contents, ReadError> {
        let (mut targets, mut weights, mut offsets) = (None, None, None);
        for (column, place) in self.found(places) {
            match &column.role {
                Role::Target if self.labels.is_empty() => {
                    targets = Some(Labels::Numbers(cells.optional_numbers(place)?))
                }
                Role::Target => targets = Some(cells.optional_labels(place, self.labels)?),
                Role::Weight => weights = Some(cells.optional_numbers(place)?),
                Role::Offset => offsets = Some(cells.numbers(place, false)?),
                Role::Fold | Role::Unused | Role::Padding => {}
                feature => cells.apply(place, feature, self.table.imputes)?,
            }
        }
        let had_weights = self.table.columns.iter().any(|column| column.role == Role::Weight);
        if had_weights && weights.is_none() && targets.is_some() {
            notices.push("the file has no column of weights, so all rows weigh the same".into());
        }
        let finished = cells.finish(notices)?;
        Ok(Contents {
            weights,
            offsets,
            skipped: finished.skipped,
            empty_rows: finished.empty_rows,
            ..Contents::new(finished.matrix, targets, shape)
        })
    }
}
