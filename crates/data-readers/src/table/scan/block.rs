//! Parsing one chunk of a table's rows.

use super::origins::Origins;
use super::units::Units;
use super::words::{Words, cell_of};
use super::{Mode, Plan};
use crate::error::quoted;
use crate::names::describe;
use crate::table::DecimalMark;
use crate::table::fields::Fields;
use crate::table::marks::Marks;
use crate::table::number::{Cell, point_evidence};
use crate::table::ragged;
use crate::table::records::{Record, check_width, starts_like_comment};
use crate::text::Chunk;
use crate::{ErrorKind, ReadError, Remedy};

/// What spreadsheets and people call a last row that is made of the others.
const TOTALS: [&str; 8] =
    ["total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt"];

#[derive(Default)]
pub(super) struct Block {
    /// The cells of the columns that are kept, row after row.
    pub(super) cells: Vec<f64>,
    pub(super) words: Words,
    pub(super) origins: Origins,
    pub(super) marks: Marks,
    pub(super) units: Units,
}

impl Block {
    pub(super) fn parse(chunk: &Chunk, plan: &Plan<'_>) -> Result<Self, ReadError> {
        let mut fields = Fields::new(&chunk.text, plan.delimiter, chunk.first_line);
        let mut block = Self { cells: Vec::with_capacity(chunk.text.len() / 4), ..Self::default() };
        let mut last_row = None;
        while fields.start_row() {
            let (start, line, stored) = (fields.clone(), fields.line, block.origins.stored);
            if starts_like_comment(fields.ahead()) && block.skips_comment(&mut fields, plan)? {
                block.origins.comments.add(line);
            } else {
                block.push_row(&mut fields, plan)?;
            }
            if fields.line > line + 1 {
                block.origins.spanning.add(line);
            }
            if block.origins.stored > stored {
                last_row = Some(start);
            }
        }
        block.origins.total = last_row.and_then(total);
        Ok(block)
    }

    fn skips_comment(
        &mut self,
        fields: &mut Fields<'_>,
        plan: &Plan<'_>,
    ) -> Result<bool, ReadError> {
        let mut after = fields.clone();
        let record = Record::read(&mut after)?;
        let may_be_name =
            plan.keeps_every_row && plan.modes[0] != Mode::Number && plan.delimiter.0 != b' ';
        let is_comment = record.is_comment(plan.modes.len())
            && !(may_be_name && record.len() == plan.modes.len() && record.len() > 1);
        if is_comment {
            *fields = after;
        } else if Cell::of(record.get(0), None) == Cell::Text {
            self.origins.like_comments.add(record.line);
        }
        Ok(is_comment)
    }

    fn push_row(&mut self, fields: &mut Fields<'_>, plan: &Plan<'_>) -> Result<(), ReadError> {
        let (line, start, width) = (fields.line, self.cells.len(), plan.modes.len());
        // The fields so far, and those up to the last that is not empty.
        let (mut count, mut filled) = (0, 0);
        while !fields.is_row_over {
            if let Some(&run @ 1..) = plan.runs.get(count) {
                let taken = self.push_numbers(fields, plan, run as usize);
                (count, filled) = (count + taken, if taken > 0 { count + taken } else { filled });
                if fields.is_row_over {
                    break;
                }
            }
            let (column, mode) = (count, plan.modes.get(count).copied().unwrap_or(Mode::Skip));
            count += 1;
            if matches!(mode, Mode::Word | Mode::Skip)
                && let Some(word) = fields.plain_word()
            {
                if mode == Mode::Word {
                    self.cells.push(cell_of(self.words.code(word)?));
                }
            } else if !self.push_field(fields, plan, (line, column), mode)? {
                continue;
            }
            filled = count;
        }
        if filled > 0 && filled <= width && count >= plan.least_fields {
            self.origins.push(line);
            return Ok(());
        }
        if filled == 0
            && plan.keeps_every_row
            && count >= plan.least_fields
            && (count > 1 || width == 1)
        {
            self.origins.push_empty(line);
            return Ok(());
        }
        self.cells.truncate(start);
        match filled {
            // A blank line stands for nothing, unless it may be a cell.
            0 if count == 1 && width > 1 => {}
            0 => self.origins.skip_empty(line),
            _ if filled > width => return Err(ragged(line, count, width)),
            _ if plan.skips_incomplete => self.origins.push_short(line),
            _ => {
                return Err(ragged(line, count, width)
                    .settled_by(&[Remedy::SkipIncomplete, Remedy::Delimiter]));
            }
        }
        Ok(())
    }

    /// Takes plain numbers, while they tell nothing new of the decimal mark.
    #[inline(never)]
    fn push_numbers(&mut self, fields: &mut Fields<'_>, plan: &Plan<'_>, most: usize) -> usize {
        let Self { cells, marks, .. } = self;
        match plan.mark.or(plan.sampled_mark) {
            Some(DecimalMark::Point) => fields.plain_numbers((most, b'.'), |_| true, cells),
            Some(DecimalMark::Comma) => {
                let mark = if plan.delimiter.0 == b',' { b'.' } else { b',' };
                fields.plain_numbers((most, mark), |number| !number.contains(&b'.'), cells)
            }
            None => {
                let is_known =
                    |number: &[u8]| point_evidence(number).is_none_or(|own| marks.has(own));
                fields.plain_numbers((most, b'.'), is_known, cells)
            }
        }
    }

    /// Returns whether the field holds anything.
    #[inline(never)]
    fn push_field(
        &mut self,
        fields: &mut Fields<'_>,
        plan: &Plan<'_>,
        (line, column): (usize, usize),
        mode: Mode,
    ) -> Result<bool, ReadError> {
        check_width(column + 1, line)?;
        let field = fields.next()?;
        match mode {
            Mode::Padding if !field.is_empty() => {
                let detail = format!("{} is in an otherwise empty column", quoted(&field));
                let error = ReadError::new(ErrorKind::Invalid, detail).on_line(line);
                return Err(error
                    .in_column(describe(plan.names, column))
                    .settled_by(&[Remedy::DropColumn]));
            }
            Mode::Skip | Mode::Padding => {}
            Mode::Word => self.cells.push(cell_of(self.words.code(&field)?)),
            Mode::Number => match Cell::of(&field, plan.mark) {
                Cell::Number(number) => {
                    self.marks.add(number.evidence, (line, column), &field);
                    self.units.add(number, (line, column), &field);
                    self.cells.push(number.value);
                }
                _ => self.cells.push(cell_of(self.words.code(&field)?)),
            },
        }
        Ok(!field.is_empty())
    }
}

/// The line and the label of a row that may sum up the others.
fn total(mut row: Fields<'_>) -> Option<(usize, String)> {
    let line = row.line;
    let mut fields = std::iter::from_fn(|| (!row.is_row_over).then(|| row.next().ok())?);
    let label = fields.find(|field| !field.is_empty())?;
    let is_total = |total: &&str| label.trim_end_matches(':').eq_ignore_ascii_case(total);
    TOTALS.iter().any(is_total).then(|| (line, quoted(&label)))
}
