//! The storage of a matrix, and its kernels.

mod compressed;
mod dense;
mod sparse;
mod storage;

pub(crate) use self::compressed::Compressed;
pub(crate) use self::dense::{Columns, DenseLines, GROUP};
pub(crate) use self::sparse::{SparseLines, typed};
pub(crate) use self::storage::{Index, Stored, Value, either};

/// The rows or the columns of a matrix, whichever are contiguous.
#[derive(Clone, Debug)]
pub(crate) enum Lines<'a> {
    Dense(DenseLines<'a>),
    Sparse(SparseLines<'a>),
}

impl Lines<'_> {
    pub(crate) fn count(&self) -> usize {
        match self {
            Self::Dense(lines) => lines.count(),
            Self::Sparse(lines) => lines.count(),
        }
    }

    /// The length of each line.
    pub(crate) fn width(&self) -> usize {
        match self {
            Self::Dense(lines) => lines.width(),
            Self::Sparse(lines) => lines.width(),
        }
    }

    pub(crate) fn entries_before(&self, line: usize) -> usize {
        match self {
            Self::Dense(lines) => line * lines.width(),
            Self::Sparse(lines) => lines.entries_before(line),
        }
    }

    /// `out[k] = ⟨line(first + k), x⟩`.
    pub(crate) fn dots(&self, first: usize, x: &[f64], out: &mut [f64]) {
        match self {
            Self::Dense(lines) => lines.dots_and_add((first, x, out), (0, &[], &mut [])),
            Self::Sparse(lines) => lines.dots(first, x, out),
        }
    }

    /// `sum += Σ factors[k]·line(first + k)`.
    pub(crate) fn add(&self, first: usize, factors: &[f64], sum: &mut [f64]) {
        match self {
            Self::Dense(lines) => lines.add(first, factors, sum),
            Self::Sparse(lines) => lines.add(first, factors, sum),
        }
    }

    /// Both at once, on different lines, so that fetching the first overlaps work on the second.
    pub(crate) fn dots_and_add(
        &self,
        dots: (usize, &[f64], &mut [f64]),
        add: (usize, &[f64], &mut [f64]),
    ) {
        match self {
            Self::Dense(lines) => lines.dots_and_add(dots, add),
            Self::Sparse(lines) => {
                lines.add(add.0, add.1, add.2);
                lines.dots(dots.0, dots.1, dots.2);
            }
        }
    }
}
