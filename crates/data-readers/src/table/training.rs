//! Reading a table whose columns show what they are.

use super::columns::{Columns, Finished, Lesson};
use super::layout::Layout;
use super::records::Sample;
use super::roles::{self, Use};
use super::scan::{Dialect, Mode, Scan};
use super::{Baselines, DecimalMark, TableSettings};
use crate::ReadError;
use crate::contents::Contents;
use crate::labels::{Labels, TargetKind};
use crate::schema::{Column, Role, Shape, Table};
use crate::text::Text;

/// What is wanted of a table, beyond the user's settings.
#[derive(Clone, Copy, Default)]
pub(crate) struct Request<'a> {
    /// `None` if it holds no targets.
    pub(crate) target: Option<TargetKind>,
    /// Labels that the targets are known to have.
    pub(crate) labels: &'a [&'a str],
    pub(crate) allows_proportions: bool,
    pub(crate) baselines: Baselines,
    pub(crate) keeps_row_names: bool,
    /// As those of new rows may.
    pub(crate) may_lack_targets: bool,
    pub(crate) likely_mark: Option<DecimalMark>,
}

pub(crate) fn read(
    text: &mut Text<'_>,
    settings: &TableSettings,
    request: Request<'_>,
    notices: &mut Vec<String>,
) -> Result<Contents, ReadError> {
    let skip_lines = settings.skip_lines.unwrap_or(0);
    let (given, line) = (super::open(text, skip_lines, settings.delimiter)?, text.line);
    let sample = match given {
        Some(delimiter) => Sample::new(text.head()?, delimiter, line)?,
        None => Sample::best(text.head()?, line, settings.decimal_mark.or(request.likely_mark))?,
    };
    let layout = Layout::find(&sample, settings.header.into(), notices)?;
    let uses = roles::assign(&layout, settings, request.target.is_some(), notices)?;
    let modes =
        Vec::from_iter((0..uses.len()).map(|column| request.mode(&layout, column, uses[column])));
    let dialect = Dialect {
        delimiter: sample.delimiter,
        given_mark: settings.decimal_mark,
        likely_mark: request.likely_mark,
        skips_incomplete: settings.skip_incomplete,
        keeps_every_row: request.may_lack_targets,
    };
    let scan = Scan::read(text, (&layout, &modes), dialect, notices)?;
    let decimal_mark = scan.mark;

    let mut cells = Columns::new(scan);
    let column = |(index, name): (usize, &String)| Column {
        name: name.clone(),
        role: role_of(uses[index]),
        unit: modes[index].is_kept().then(|| cells.unit(index)).flatten(),
    };
    let columns = layout.names.iter().enumerate().map(column).collect();
    let (delimiter, imputes) = (sample.delimiter.0.into(), settings.impute);
    let table = Table { delimiter, decimal_mark, skip_lines, imputes, columns };
    let needs_value = |&column: &usize| match uses[column] {
        Use::Feature | Use::Categorical => settings.skip_incomplete && !imputes,
        Use::RowNames | Use::Dropped | Use::Padding => false,
        _ => settings.skip_incomplete,
    };
    let labels = |column: usize| {
        if uses[column] == Use::Target { request.labels.to_vec() } else { Vec::new() }
    };
    cells.skip_incomplete(
        (0..uses.len()).filter(needs_value).map(|column| (column, labels(column))),
        notices,
    )?;
    request.collect(cells, (&uses, &modes), table, notices)
}

fn role_of(used: Use) -> Role {
    match used {
        Use::Target => Role::Target,
        Use::Weight => Role::Weight,
        Use::Offset => Role::Offset,
        Use::Fold => Role::Fold,
        Use::Padding => Role::Padding,
        Use::Feature | Use::Categorical | Use::RowNames | Use::Dropped => Role::Unused,
    }
}

impl Request<'_> {
    fn mode(&self, layout: &Layout<'_>, column: usize, used: Use) -> Mode {
        let may_be_shares =
            self.allows_proportions && self.labels.is_empty() && layout.is_numeric[column];
        match (used, self.target) {
            (Use::Feature, _) => {
                let (numbers, texts) = layout.tally(column);
                if texts > numbers { Mode::Word } else { Mode::Number }
            }
            (Use::Target, Some(TargetKind::TwoClasses)) if may_be_shares => Mode::Number,
            (Use::Target, Some(TargetKind::Numbers) | None) | (Use::Weight | Use::Offset, _) => {
                Mode::Number
            }
            (Use::Target | Use::Fold | Use::Categorical, _) => Mode::Word,
            (Use::RowNames, _) if self.keeps_row_names => Mode::Word,
            (Use::RowNames | Use::Dropped, _) => Mode::Skip,
            (Use::Padding, _) => Mode::Padding,
        }
    }

    fn collect(
        &self,
        mut cells: Columns<'_>,
        (uses, modes): (&[Use], &[Mode]),
        mut table: Table,
        notices: &mut Vec<String>,
    ) -> Result<Contents, ReadError> {
        let find = |wanted: Use| {
            (0..uses.len()).find(|&column| uses[column] == wanted && modes[column].is_kept())
        };
        let targets = find(Use::Target).map(|column| match modes[column] {
            Mode::Word if self.may_lack_targets => cells.optional_labels(column, self.labels),
            _ if self.may_lack_targets => cells.optional_numbers(column).map(Labels::Numbers),
            Mode::Word => {
                cells.labels(column, self.labels, self.target == Some(TargetKind::TwoClasses))
            }
            _ => cells.numbers(column, true).map(Labels::Numbers),
        });
        let targets = targets.transpose()?;
        let weights = find(Use::Weight).map(|column| cells.numbers(column, false)).transpose()?;
        let offsets = find(Use::Offset).map(|column| cells.numbers(column, false)).transpose()?;
        let folds = find(Use::Fold).map(|column| cells.labels(column, &[], false)).transpose()?;
        let row_names = find(Use::RowNames).map(|column| cells.row_names(column)).transpose()?;

        let mut has_baseline = self.baselines == Baselines::All;
        for column in
            (0..uses.len()).filter(|&j| matches!(uses[j], Use::Feature | Use::Categorical))
        {
            let is_categorical = uses[column] == Use::Categorical;
            let lesson = Lesson {
                is_categorical,
                has_baseline,
                imputes: table.imputes,
                weights: weights.as_deref(),
            };
            let role = cells.learn(column, &lesson)?;
            has_baseline |=
                self.baselines == Baselines::AllButFirst && matches!(role, Role::Category { .. });
            table.columns[column].role = role;
        }
        let Finished { matrix, skipped, imputed, empty_rows } = cells.finish(notices)?;
        let contents = Contents::new(matrix, targets, Shape::Table(table));
        Ok(Contents {
            weights,
            offsets,
            folds,
            row_names,
            skipped,
            imputed,
            empty_rows,
            ..contents
        })
    }
}
