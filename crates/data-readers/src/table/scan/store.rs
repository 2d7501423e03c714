//! The cells of a table whose length is not known, and their way into a matrix.
//!
//! They lie in strips of neighbouring columns. Each strip is freed as soon as the matrix has its
//! columns, so the two together take little more than one.

use design_matrix::threads::{chunks, for_each_block};
use design_matrix::{OwnedMatrix, has_room};
use faer::{Mat, MatMut};
use sprs::CsMatI;

use super::words::{cell_of, code_in};
use crate::contents::{check_dense_room, is_full};
use crate::{ErrorKind, ReadError, limits};

const MOST_STRIPS: usize = 16;
/// Fewer cells are not worth waking a thread for.
const THREAD_CELLS: usize = 1 << 16;
/// The rows that are copied together, so that their cells stay in the cache.
const TILE: usize = 256;
/// glibc gives a freed block of this many cells back to the system. It may keep a smaller one, which
/// the matrix cannot then use.
const MAPPED_CELLS: usize = 1 << 22;

struct Strip {
    /// Row after row.
    cells: Vec<f64>,
    has_words: Vec<bool>,
}

impl Strip {
    fn width(&self) -> usize {
        self.has_words.len()
    }

    fn column(&self, column: usize) -> impl Iterator<Item = f64> + Clone {
        self.cells.iter().skip(column).step_by(self.width()).copied()
    }
}

/// A stored column that is a feature.
#[derive(Clone, Copy)]
pub(super) struct Feature {
    pub(super) slot: usize,
    /// For categories, the number of 0/1 columns. A cell is then the index of its 1, or negative.
    pub(super) levels: Option<usize>,
}

impl Feature {
    fn width(&self) -> usize {
        self.levels.unwrap_or(1)
    }
}

pub(super) struct Store {
    strips: Vec<Strip>,
    strip_width: usize,
    width: usize,
    pub(super) nrows: usize,
}

impl Store {
    pub(super) fn new(width: usize) -> Self {
        let strip_width = width.div_ceil(MOST_STRIPS).max(1);
        let strip = |columns: std::ops::Range<usize>| Strip {
            cells: Vec::new(),
            has_words: vec![false; columns.len()],
        };
        Self {
            strips: chunks(width, strip_width).map(strip).collect(),
            strip_width,
            width,
            nrows: 0,
        }
    }

    /// Adds blocks of whole rows, each with the codes that its words have here.
    pub(super) fn append(
        &mut self,
        blocks: &[(Vec<f64>, Vec<u32>)],
        nrows: usize,
    ) -> Result<(), ReadError> {
        self.nrows += nrows;
        let is_large = self.nrows * self.width > MAPPED_CELLS / 4;
        let is_in_heap = self.strips.first().is_some_and(|own| own.cells.capacity() < MAPPED_CELLS);
        // Pages that are never written take no memory, but they do count against a cap.
        let moves = is_large && is_in_heap && has_room(4 * MOST_STRIPS * 8 * MAPPED_CELLS);
        for strip in &mut self.strips {
            let least = if moves { MAPPED_CELLS.saturating_sub(strip.cells.len()) } else { 0 };
            limits::reserve(&mut strip.cells, least.max(nrows * strip.has_words.len()))?;
        }
        let append = |(index, strip): (usize, &mut Strip)| {
            let (first, width) = (index * self.strip_width, strip.width());
            for (cells, codes) in blocks {
                let start = strip.cells.len();
                match width {
                    1 => strip.cells.extend(cells.chunks_exact(self.width).map(|row| row[first])),
                    _ => cells
                        .chunks_exact(self.width)
                        .for_each(|row| strip.cells.extend_from_slice(&row[first..][..width])),
                }
                let new = if codes.is_empty() { &mut [] } else { &mut strip.cells[start..] };
                if new.iter().fold(false, |has_words, cell| has_words | cell.is_nan()) {
                    recode(new, codes, &mut strip.has_words);
                }
            }
        };
        in_parallel(self.strips.iter_mut().enumerate(), nrows * self.width, append);
        Ok(())
    }

    pub(super) fn has_words(&self, slot: usize) -> bool {
        self.strips[slot / self.strip_width].has_words[slot % self.strip_width]
    }

    pub(super) fn column(&self, slot: usize) -> impl Iterator<Item = f64> + Clone {
        self.strips[slot / self.strip_width].column(slot % self.strip_width)
    }

    pub(super) fn column_mut(&mut self, slot: usize) -> impl Iterator<Item = &mut f64> {
        let strip = &mut self.strips[slot / self.strip_width];
        strip.cells.iter_mut().skip(slot % self.strip_width).step_by(strip.has_words.len())
    }

    pub(super) fn truncate(&mut self, nrows: usize) {
        self.strips.iter_mut().for_each(|strip| strip.cells.truncate(nrows * strip.width()));
        self.nrows = nrows;
    }

    pub(super) fn remove(&mut self, is_removed: &[bool]) {
        let kept = is_removed.iter().filter(|&&is_removed| !is_removed).count();
        in_parallel(self.strips.iter_mut(), self.nrows * self.width, |strip| {
            let width = strip.width();
            let rows = (0..is_removed.len()).filter(|&row| !is_removed[row]).enumerate();
            rows.for_each(|(to, from)| {
                strip.cells.copy_within(from * width..(from + 1) * width, to * width)
            });
            strip.cells.truncate(kept * width);
        });
        self.nrows = kept;
    }

    /// Sparse if most of the columns are levels.
    pub(super) fn into_matrix(mut self, features: &[Feature]) -> Result<OwnedMatrix, ReadError> {
        let shape = (self.nrows, features.iter().map(Feature::width).sum());
        self.strips.iter_mut().for_each(|strip| strip.cells.shrink_to_fit());
        if is_full(self.nrows as f64 * features.len() as f64, shape) {
            check_dense_room(shape)?;
            let mut matrix = Mat::with_capacity(shape.0, shape.1);
            self.drain(features, |strip, group| extend_dense(&mut matrix, shape.0, strip, group));
            matrix.resize_with(shape.0, shape.1, |_, _| 0.0);
            return Ok(OwnedMatrix::Dense(matrix));
        }
        let count = |feature: &Feature| {
            let is_stored =
                |&cell: &f64| if feature.levels.is_some() { cell >= 0.0 } else { cell != 0.0 };
            self.column(feature.slot).filter(is_stored).count()
        };
        let entries: usize = features.iter().map(count).sum();
        limits::check_room(12 * entries + 16 * shape.1)?;
        let mut lists = (vec![0], Vec::with_capacity(entries), Vec::with_capacity(entries));
        self.drain(features, |strip, group| {
            group.iter().for_each(|feature| extend_sparse(&mut lists, strip, feature))
        });
        let matrix = CsMatI::try_new_csc(shape, lists.0, lists.1, lists.2);
        matrix
            .map(OwnedMatrix::Sparse)
            .map_err(|(.., error)| ReadError::new(ErrorKind::TooLarge, error.to_string()))
    }

    /// Shows each run of features with its strip, in which their slots are counted.
    fn drain(&mut self, features: &[Feature], mut take: impl FnMut(&Strip, &[Feature])) {
        let strip_of = |feature: &Feature| feature.slot / self.strip_width;
        let mut uses = vec![0; self.strips.len()];
        features.iter().for_each(|feature| uses[strip_of(feature)] += 1);
        for group in features.chunk_by(|a, b| strip_of(a) == strip_of(b)) {
            let spent = self.strips.iter_mut().zip(&uses).filter(|(_, uses)| **uses == 0);
            spent.for_each(|(strip, _)| strip.cells = Vec::new());
            let within =
                |feature: &Feature| Feature { slot: feature.slot % self.strip_width, ..*feature };
            take(&self.strips[strip_of(&group[0])], &Vec::from_iter(group.iter().map(within)));
            uses[strip_of(&group[0])] -= group.len();
        }
    }
}

fn recode(rows: &mut [f64], codes: &[u32], has_words: &mut [bool]) {
    for row in rows.chunks_exact_mut(has_words.len()) {
        for (cell, has_words) in row.iter_mut().zip(&mut *has_words) {
            if let Some(code) = code_in(*cell) {
                (*cell, *has_words) = (cell_of(codes[code as usize]), true);
            }
        }
    }
}

fn in_parallel<T: Send>(tasks: impl Iterator<Item = T>, cells: usize, work: impl Fn(T) + Sync) {
    if cells < THREAD_CELLS {
        return tasks.for_each(work);
    }
    for_each_block(tasks, |task| {
        work(task);
        0.0
    });
}

fn extend_dense(matrix: &mut Mat<f64>, nrows: usize, strip: &Strip, group: &[Feature]) {
    let (first, width) = (matrix.ncols(), group.iter().map(Feature::width).sum());
    if let ([Feature { levels: None, .. }], 1) = (group, strip.width()) {
        return matrix.resize_with(nrows, first + 1, |row, _| strip.cells[row]);
    }
    matrix.resize_with(nrows, first + width, |_, _| 0.0);
    let mut rest = Some(matrix.as_mut().subcols_mut(first, width));
    let bands = chunks(nrows, nrows.div_ceil(MOST_STRIPS).next_multiple_of(TILE).max(TILE))
        .filter_map(|rows| {
            let (band, below) = rest.take()?.split_at_row_mut(rows.len());
            rest = Some(below);
            Some((band, &strip.cells[rows.start * strip.width()..rows.end * strip.width()]))
        });
    in_parallel(bands, nrows * width, |(band, cells)| {
        fill_band(band, (cells, strip.width()), group)
    });
}

fn fill_band(mut band: MatMut<'_, f64>, (cells, width): (&[f64], usize), group: &[Feature]) {
    for (tile, top) in cells.chunks(TILE * width).zip((0..).step_by(TILE)) {
        let mut first = 0;
        for feature in group {
            let column = (top..).zip(tile.chunks_exact(width).map(|row| row[feature.slot]));
            match feature.levels {
                None => column.for_each(|(row, cell)| band[(row, first)] = cell),
                Some(_) => column
                    .filter(|cell| cell.1 >= 0.0)
                    .for_each(|(row, level)| band[(row, first + level as usize)] = 1.0),
            }
            first += feature.width();
        }
    }
}

fn extend_sparse(
    (ends, rows, values): &mut (Vec<usize>, Vec<u32>, Vec<f64>),
    strip: &Strip,
    feature: &Feature,
) {
    let cells = (0..).zip(strip.column(feature.slot));
    let Some(levels) = feature.levels else {
        for (row, value) in cells.filter(|cell| cell.1 != 0.0) {
            rows.push(row);
            values.push(value);
        }
        return ends.push(rows.len());
    };
    let ones = cells.filter(|cell| cell.1 >= 0.0).map(|(row, level)| (row, level as usize));
    // First each level's count, then where its next row goes.
    let (mut places, mut end) = (vec![0; levels], rows.len());
    ones.clone().for_each(|(_, level)| places[level] += 1);
    for place in &mut places {
        end += std::mem::replace(place, end);
        ends.push(end);
    }
    rows.resize(end, 0);
    values.resize(end, 1.0);
    for (row, level) in ones {
        rows[places[level]] = row;
        places[level] += 1;
    }
}
