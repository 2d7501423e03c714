//! Where the rows came from, and which lines gave none.

use crate::error::counted;
use crate::{ReadError, limits};

/// The lines of one kind.
#[derive(Clone, Copy, Default)]
pub(super) struct Lines {
    count: usize,
    first: usize,
}

impl Lines {
    pub(super) fn add(&mut self, line: usize) {
        self.append(Self { count: 1, first: line });
    }

    fn append(&mut self, later: Self) {
        self.first = if self.count == 0 { later.first } else { self.first };
        self.count += later.count;
    }
}

#[derive(Default)]
pub(super) struct Origins {
    /// The rows that were stored, also those removed since.
    pub(super) stored: usize,
    /// A stored row and its line, wherever that does not follow the line before.
    jumps: Vec<(usize, usize)>,
    /// For each row with too few fields, the rows stored before it.
    short: Vec<usize>,
    first_short_line: Option<usize>,
    /// The stored rows that were removed, in rising order.
    pub(super) removed: Vec<usize>,
    pub(super) comments: Lines,
    pub(super) like_comments: Lines,
    empty: Lines,
    /// The rows of data before each run of empty rows that were passed over.
    before_empty: Vec<usize>,
    /// The last stored rows, if they are empty.
    last_empty: Lines,
    pub(super) spanning: Lines,
    /// The line and the label of the last row, if it looks like a total.
    pub(super) total: Option<(usize, String)>,
}

impl Origins {
    #[inline]
    pub(super) fn push(&mut self, line: usize) {
        if self.jumps.last().is_none_or(|&(row, first)| first + self.stored - row != line) {
            self.jumps.push((self.stored, line));
        }
        self.stored += 1;
        self.last_empty.count = 0;
    }

    pub(super) fn push_empty(&mut self, line: usize) {
        let mut run = self.last_empty;
        self.push(line);
        run.add(line);
        self.last_empty = run;
    }

    pub(super) fn skip_empty(&mut self, line: usize) {
        self.empty.add(line);
        if self.before_empty.last() != Some(&self.rows()) {
            self.before_empty.push(self.rows());
        }
    }

    pub(super) fn drop_last_empty_rows(&mut self) {
        self.stored -= self.last_empty.count;
        self.empty.append(std::mem::take(&mut self.last_empty));
        self.short.iter_mut().for_each(|before| *before = self.stored.min(*before));
    }

    pub(super) fn empty_rows(&self) -> Vec<usize> {
        let mut inner =
            Vec::from_iter(self.before_empty.iter().copied().filter(|&rows| rows < self.rows()));
        inner.dedup();
        inner
    }

    fn rows(&self) -> usize {
        self.stored + self.short.len()
    }

    pub(super) fn push_short(&mut self, line: usize) {
        self.short.push(self.stored);
        self.first_short_line.get_or_insert(line);
    }

    pub(super) fn append(&mut self, later: &Self) -> Result<(), ReadError> {
        limits::reserve(&mut self.jumps, later.jumps.len())?;
        limits::reserve(&mut self.short, later.short.len())?;
        limits::reserve(&mut self.before_empty, later.before_empty.len())?;
        let before = self.rows();
        self.before_empty.extend(later.before_empty.iter().map(|rows| before + rows));
        if later.last_empty.count < later.stored {
            self.last_empty.count = 0;
        }
        self.last_empty.append(later.last_empty);
        self.jumps.extend(later.jumps.iter().map(|&(row, line)| (self.stored + row, line)));
        self.short.extend(later.short.iter().map(|row| self.stored + row));
        self.first_short_line = self.first_short_line.or(later.first_short_line);
        self.stored += later.stored;
        if later.stored > 0 {
            self.total.clone_from(&later.total);
        }
        limits::check_dimension(self.stored, self.stored)?;
        self.comments.append(later.comments);
        self.like_comments.append(later.like_comments);
        self.empty.append(later.empty);
        self.spanning.append(later.spanning);
        Ok(())
    }

    /// The line of a row that was not removed, counted among those.
    pub(super) fn line(&self, row: usize) -> usize {
        // `removed[k] - k` rows were kept before the k-th removed one, and that never falls.
        let (mut low, mut high) = (0, self.removed.len());
        while low < high {
            let middle = low.midpoint(high);
            (low, high) = if self.removed[middle] - middle <= row {
                (middle + 1, high)
            } else {
                (low, middle)
            };
        }
        self.line_of_stored(row + low)
    }

    fn line_of_stored(&self, row: usize) -> usize {
        let jump = self.jumps[..self.jumps.partition_point(|jump| jump.0 <= row)].last();
        jump.map_or(0, |&(first_row, line)| line + row - first_row)
    }

    /// The incomplete rows, counted among all rows of data.
    pub(super) fn skipped(&self) -> Vec<usize> {
        let short = self.short.iter().enumerate().map(|(earlier, row)| row + earlier);
        let removed =
            self.removed.iter().map(|&row| row + self.short.partition_point(|&at| at <= row));
        let mut skipped: Vec<usize> = short.chain(removed).collect();
        skipped.sort_unstable();
        skipped
    }

    pub(super) fn skipped_notice(&self) -> Option<String> {
        let first_removed = self.removed.first().map(|&row| self.line_of_stored(row));
        let line = first_removed.into_iter().chain(self.first_short_line).min()?;
        let (count, all) = (self.removed.len() + self.short.len(), self.rows());
        Some(format!("skipped {count} of {all} rows as incomplete, the first on line {line}"))
    }

    pub(super) fn notices(&self) -> impl Iterator<Item = String> {
        let kinds = [
            (self.comments, "skipped", "comment", ""),
            (self.empty, "skipped", "empty row", ""),
            (self.like_comments, "read", "row", " with a leading # as data"),
            (self.spanning, "read", "record", " with a line break inside quotes"),
        ];
        let tell = |(Lines { count, first }, verb, noun, rest): (Lines, &str, &str, &str)| {
            let place = if count == 1 { "on" } else { "the first on" };
            format!("{verb} {}{rest}, {place} line {first}", counted(count, noun))
        };
        let is_kept =
            |_: &&(usize, String)| self.removed.last().is_none_or(|row| row + 1 < self.stored);
        let total = self.total.iter().filter(is_kept).map(|(line, label)| {
            format!("the last row, on line {line}, starts with {label}, and was read as data like the others")
        });
        kinds
            .into_iter()
            .filter(|kind| kind.0.count > 0)
            .map(tell)
            .chain(self.skipped_notice())
            .chain(total)
    }
}
