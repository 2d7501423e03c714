//! A copy of some sparse entries, laid out for the many products of conjugate gradients.
//!
//! A short line ends in a mispredicted branch, and a product that scatters waits for its stores. So
//! the copy is by rows and by columns too, and lines of about one length are multiplied side by side.

mod support;

use std::array::from_fn;

use design_matrix::threads::for_each_block;
use pulp::{Arch, Simd, WithSimd};

pub(super) use self::support::PackedSupport;

/// The lines of a slice.
const LANES: usize = 4;
/// The groups of entries that are worth a thread.
const BLOCK: usize = 12_000;
const MOST_BLOCKS: usize = 16;

/// An entry of each line of a slice. A line that has ended has values of 0.
#[derive(Clone, Copy, Default)]
struct Group {
    indices: [u32; LANES],
    values: [f64; LANES],
}

/// Lines in the order of falling length.
struct Slices {
    /// Where each line is in that order.
    places: Vec<u32>,
    /// The first group of each slice, and the end of the last.
    starts: Vec<usize>,
    groups: Vec<Group>,
    /// For each line, its next group times `LANES` plus its lane.
    cursors: Vec<usize>,
}

impl Slices {
    fn new(lengths: &[u32]) -> Self {
        let longest = lengths.iter().copied().max().unwrap_or(0);
        let mut firsts = vec![0; longest as usize + 2];
        lengths.iter().for_each(|&len| firsts[(longest - len) as usize + 1] += 1);
        (1..firsts.len()).for_each(|at| firsts[at] += firsts[at - 1]);
        let mut starts = vec![0; lengths.len().div_ceil(LANES) + 1];
        let place = |&len: &u32| {
            let next: &mut u32 = &mut firsts[(longest - len) as usize];
            let place = std::mem::replace(next, *next + 1);
            let size = &mut starts[place as usize / LANES + 1];
            *size = (len as usize).max(*size);
            place
        };
        let places: Vec<u32> = lengths.iter().map(place).collect();
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let cursor = |&place: &u32| starts[place as usize / LANES] * LANES + place as usize % LANES;
        let cursors = places.iter().map(cursor).collect();
        Self { places, groups: vec![Group::default(); starts[starts.len() - 1]], starts, cursors }
    }

    #[inline(always)]
    fn push(&mut self, line: usize, index: u32, value: f64) {
        let cursor = self.cursors[line];
        self.cursors[line] += LANES;
        let group = &mut self.groups[cursor / LANES];
        (group.indices[cursor % LANES], group.values[cursor % LANES]) = (index, value);
    }

    /// With room for the spare lanes of the last slice.
    fn zeros(&self) -> Vec<f64> {
        vec![0.0; LANES * (self.starts.len() - 1)]
    }

    /// No sum is shared between blocks, so they change no bit.
    fn multiply(&self, x: &[f64], out: &mut [f64]) {
        let (mut starts, mut out) = (&self.starts[..], out.as_chunks_mut().0);
        let size = self.groups.len() / (self.groups.len() / BLOCK).clamp(1, MOST_BLOCKS);
        let blocks = std::iter::from_fn(|| {
            let len = starts.partition_point(|&start| start <= starts[0] + size).min(out.len());
            let block = (starts, out.split_off_mut(..len).filter(|_| len > 0)?);
            starts = &starts[len..];
            Some(block)
        });
        for_each_block(blocks, |(starts, out)| {
            Arch::new().dispatch(Dots { starts, groups: &self.groups, x, out });
            0.0
        });
    }
}

struct Dots<'a> {
    starts: &'a [usize],
    groups: &'a [Group],
    x: &'a [f64],
    out: &'a mut [[f64; LANES]],
}

impl WithSimd for Dots<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { starts, groups, x, out } = self;
        for (ends, out) in starts.windows(2).zip(out) {
            let mut sums = [0.0; LANES];
            for Group { indices, values } in &groups[ends[0]..ends[1]] {
                sums = from_fn(|lane| sums[lane] + values[lane] * x[indices[lane] as usize]);
            }
            *out = sums;
        }
    }
}

/// Its vectors of the rows are in an order of its own.
pub(super) struct Packed {
    rows: Slices,
    columns: Slices,
    curvatures: Vec<f64>,
    of_columns: Vec<f64>,
}

impl Packed {
    /// Room for rows and columns of these lengths.
    pub(super) fn new(rows: &[u32], columns: &[u32]) -> Self {
        let [rows, columns] = [rows, columns].map(Slices::new);
        Self { curvatures: rows.zeros(), of_columns: columns.zeros(), rows, columns }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, row: usize, column: usize, value: f64) {
        self.rows.push(row, self.columns.places[column], value);
        self.columns.push(column, self.rows.places[row], value);
    }

    /// Sets `D`.
    pub(super) fn set_curvatures(&mut self, curvatures: &[f64]) {
        let rows = self.rows.places.iter().zip(curvatures);
        rows.for_each(|(&place, &curvature)| self.curvatures[place as usize] = curvature);
    }

    pub(super) fn curvatures(&self) -> &[f64] {
        &self.curvatures
    }

    /// How the products know a column.
    pub(super) fn place(&self, column: usize) -> u32 {
        self.columns.places[column]
    }

    /// `image = Ax`, for the columns at these places.
    pub(super) fn multiply(&mut self, places: &[u32], x: &[f64], image: &mut [f64]) {
        self.of_columns.fill(0.0);
        places.iter().zip(x).for_each(|(&place, &x)| self.of_columns[place as usize] = x);
        self.rows.multiply(&self.of_columns, image);
    }

    pub(super) fn add_column(&self, place: u32, factor: f64, image: &mut [f64]) {
        let (slice, lane) = (place as usize / LANES, place as usize % LANES);
        let Slices { starts, groups, .. } = &self.columns;
        for Group { indices, values } in &groups[starts[slice]..starts[slice + 1]] {
            image[indices[lane] as usize] += factor * values[lane];
        }
    }

    /// `out += Aᵀ·image`.
    pub(super) fn add_transposed(&mut self, places: &[u32], image: &[f64], out: &mut [f64]) {
        self.columns.multiply(image, &mut self.of_columns);
        places.iter().zip(out).for_each(|(&place, out)| *out += self.of_columns[place as usize]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Small integers, so that every sum is exact. The larger matrix has several blocks.
    #[test]
    fn products_are_those_of_the_entries_whatever_the_lengths_of_the_lines() {
        for (nrows, ncols) in [(0, 0), (1, 1), (7, 5), (1501, 903)] {
            let is_stored =
                |&(i, j): &(usize, usize)| i % 9 != 4 && (i + 3 * j) % (1 + j % 23) == 0;
            let all = (0..nrows).flat_map(|i| (0..ncols).map(move |j| (i, j)));
            let value = |(i, j): (usize, usize)| (i, j, ((i + j) % 5) as f64 - 2.0);
            let entries: Vec<_> = all.filter(is_stored).map(value).collect();
            let (mut of_rows, mut of_columns) = (vec![0; nrows], vec![0; ncols]);
            for &(i, j, _) in &entries {
                (of_rows[i], of_columns[j]) = (of_rows[i] + 1, of_columns[j] + 1);
            }
            let mut packed = Packed::new(&of_rows, &of_columns);
            entries.iter().for_each(|&(i, j, a)| packed.push(i, j, a));
            let curvatures = Vec::from_iter((0..nrows).map(|i| (i % 3) as f64));
            packed.set_curvatures(&curvatures);

            let x = Vec::from_iter((0..ncols).map(|j| (j % 7) as f64 - 3.0));
            let (mut image, mut expected) = (vec![0.0; nrows], vec![0.0; ncols]);
            entries.iter().for_each(|&(i, j, a)| image[i] += a * x[j]);
            entries.iter().for_each(|&(i, j, a)| expected[j] += a * curvatures[i] * image[i]);

            // The first column joins the image alone.
            let places = Vec::from_iter((0..ncols).map(|j| packed.place(j)));
            let (mut image, mut found) = (packed.rows.zeros(), vec![0.0; ncols]);
            let first = ncols.min(1);
            packed.multiply(&places[first..], &x[first..], &mut image);
            (0..first).for_each(|j| packed.add_column(places[j], x[j], &mut image));
            image.iter_mut().zip(packed.curvatures()).for_each(|(z, curvature)| *z *= curvature);
            packed.add_transposed(&places, &image, &mut found);
            assert_eq!(found, expected);
        }
    }
}
