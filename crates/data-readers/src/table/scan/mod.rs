//! One pass over a table's rows, on all threads. It keeps numbers as numbers and all else as words, and
//! leaves it to [`columns`](super::columns) to say what the words mean.

mod block;
mod origins;
mod plan;
mod store;
mod units;
mod words;

use design_matrix::OwnedMatrix;

use self::block::Block;
use self::origins::Origins;
use self::plan::Plan;
pub(super) use self::plan::{Dialect, Mode};
use self::store::{Feature, Store};
use self::units::Units;
use self::words::{Words, code_in};
use super::DecimalMark;
use super::layout::Layout;
use super::marks::Marks;
use crate::names::describe;
use crate::text::Text;
use crate::{ErrorKind, ReadError, Remedy, limits};

/// About all that is kept for each distinct word of a column, besides its text.
const WORD_BYTES: usize = 256;

/// How often a word comes in a column.
#[derive(Clone, Copy)]
pub(super) struct Tally {
    pub(super) code: u32,
    pub(super) count: usize,
    pub(super) first_row: usize,
}

pub(super) struct Scan<'a> {
    pub(super) layout: &'a Layout<'a>,
    /// The mark that the numbers were read with, if they showed one.
    pub(super) mark: Option<DecimalMark>,
    /// The place of each kept column in the store.
    slots: Vec<usize>,
    store: Store,
    words: Words,
    origins: Origins,
    units: Units,
    /// For each word, zero between uses. It spares a hash for each cell.
    scratch: Vec<u32>,
}

impl<'a> Scan<'a> {
    pub(super) fn read(
        text: &mut Text<'_>,
        (layout, modes): (&'a Layout<'a>, &[Mode]),
        dialect: Dialect,
        notices: &mut Vec<String>,
    ) -> Result<Self, ReadError> {
        let (plan, mut marks) = Plan::new(layout, modes, dialect, notices);
        let (delimiter, mark, mut slots, mut kept) = (plan.delimiter, plan.mark, Vec::new(), 0);
        for mode in modes {
            slots.push(kept);
            kept += usize::from(mode.is_kept());
        }
        let (words, origins, units, scratch) = Default::default();
        let mut scan =
            Self { layout, mark, slots, store: Store::new(kept), words, origins, units, scratch };
        text.skip_lines(layout.start_line - text.line)?;
        text.parse_all(
            &|text| delimiter.whole_records(text),
            |chunk| Block::parse(chunk, &plan),
            |blocks| scan.append(blocks, &mut marks),
        )?;
        scan.origins.drop_last_empty_rows();
        scan.store.truncate(scan.origins.stored);
        scan.mark = mark.or(marks.settle((delimiter, &layout.names, &layout.data), notices)?);
        limits::check_room(4 * scan.words.len() + 16 * scan.nrows())?;
        scan.scratch = vec![0; scan.words.len()];
        Ok(scan)
    }

    fn append(&mut self, blocks: Vec<Block>, marks: &mut Marks) -> Result<(), ReadError> {
        let (before, mut parts) = (self.origins.stored, Vec::new());
        for block in blocks {
            self.origins.append(&block.origins)?;
            self.units.append(block.units);
            marks.append(block.marks);
            parts.push((block.cells, self.words.absorb(&block.words)?));
        }
        self.store.append(&parts, self.origins.stored - before)
    }

    pub(super) fn nrows(&self) -> usize {
        self.store.nrows
    }

    pub(super) fn word(&self, code: u32) -> &str {
        self.words.get(code)
    }

    pub(super) fn line(&self, row: usize) -> usize {
        self.origins.line(row)
    }

    /// An error in a cell.
    pub(super) fn refuse(
        &self,
        (row, column): (usize, usize),
        kind: ErrorKind,
        detail: String,
    ) -> ReadError {
        ReadError::new(kind, detail)
            .on_line(self.line(row))
            .in_column(describe(&self.layout.names, column))
    }

    /// NaN where a word stands.
    pub(super) fn numbers(&self, column: usize) -> impl Iterator<Item = f64> + Clone {
        self.store.column(self.slots[column])
    }

    /// The code in each row that holds a word.
    pub(super) fn codes(&self, column: usize) -> impl Iterator<Item = (usize, u32)> {
        let nrows = if self.store.has_words(self.slots[column]) { self.nrows() } else { 0 };
        (0..nrows).zip(self.numbers(column)).filter_map(|(row, cell)| Some((row, code_in(cell)?)))
    }

    /// The column's percent or currency sign. It is asked for before rows are removed.
    pub(super) fn unit(&self, column: usize) -> Result<Option<char>, ReadError> {
        let count = || self.numbers(column).filter(|number| number.abs() > 0.0).count();
        self.units
            .of(column, count)
            .map_err(|error| error.in_column(describe(&self.layout.names, column)))
    }

    /// A column's words, in the order in which they first come.
    pub(super) fn tally(&mut self, column: usize) -> Result<Vec<Tally>, ReadError> {
        let (mut places, mut tallies) = (std::mem::take(&mut self.scratch), Vec::<Tally>::new());
        for (first_row, code) in self.codes(column) {
            let place = &mut places[code as usize];
            if *place == 0 {
                limits::reserve(&mut tallies, 1)?;
                tallies.push(Tally { code, count: 0, first_row });
                *place = tallies.len() as u32;
            }
            tallies[*place as usize - 1].count += 1;
        }
        tallies.iter().for_each(|tally| places[tally.code as usize] = 0);
        self.scratch = places;
        let text: usize = tallies.iter().map(|tally| self.word(tally.code).len()).sum();
        limits::check_room(WORD_BYTES * tallies.len() + 4 * text).map(|()| tallies)
    }

    /// Puts a number in the place of each of the column's words, all of which are listed.
    pub(super) fn replace_words(&mut self, column: usize, values: &[(u32, f64)]) {
        if values.is_empty() {
            return;
        }
        (0..).zip(values).for_each(|(place, &(code, _))| self.scratch[code as usize] = place);
        for cell in self.store.column_mut(self.slots[column]) {
            *cell =
                code_in(*cell).map_or(*cell, |code| values[self.scratch[code as usize] as usize].1);
        }
        values.iter().for_each(|&(code, _)| self.scratch[code as usize] = 0);
    }

    /// Puts a number in the place of each NaN, and tells its row.
    pub(super) fn fill(&mut self, column: usize, number: f64, mut tell: impl FnMut(usize)) {
        for (row, cell) in
            self.store.column_mut(self.slots[column]).enumerate().filter(|cell| cell.1.is_nan())
        {
            *cell = number;
            tell(row);
        }
    }

    /// Leaves out the rows that are marked, once.
    pub(super) fn remove_incomplete(
        &mut self,
        is_incomplete: &[bool],
        notices: &mut Vec<String>,
    ) -> Result<(), ReadError> {
        self.origins.removed = (0..is_incomplete.len()).filter(|&row| is_incomplete[row]).collect();
        if !self.origins.removed.is_empty() {
            self.store.remove(is_incomplete);
        }
        notices.extend(self.origins.notices());
        match self.nrows() {
            0 => Err(ReadError::new(ErrorKind::Empty, "every row is incomplete")
                .settled_by(&[Remedy::DropColumn])),
            _ => Ok(()),
        }
    }

    /// The incomplete rows, counted among all rows of data.
    pub(super) fn skipped(&self) -> Vec<usize> {
        self.origins.skipped()
    }

    /// For each empty row that was passed over between two rows of data, the rows before it.
    pub(super) fn empty_rows(&self) -> Vec<usize> {
        self.origins.empty_rows()
    }

    /// The matrix of these columns, each of numbers or with a count of levels. No words may be left.
    pub(super) fn into_matrix(
        self,
        features: &[(usize, Option<usize>)],
    ) -> Result<OwnedMatrix, ReadError> {
        let feature = |&(column, levels): &(usize, Option<usize>)| Feature {
            slot: self.slots[column],
            levels,
        };
        let features = Vec::from_iter(features.iter().map(feature));
        self.store.into_matrix(&features)
    }
}
