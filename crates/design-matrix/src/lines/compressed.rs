//! Kernels on compressed sparse lines, for each type of index and of value.

use std::array::from_fn;
use std::ops::Range;

use super::SparseLines;
use super::storage::{Index, Value};

/// A view of [`SparseLines`] whose types are known. It is made from those alone, so their invariant
/// holds: every index is below `width`. Copies keep the type of the values, and have `u32` indices.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Compressed<'a, I, V> {
    pub(super) starts: &'a [usize],
    pub(super) indices: &'a [I],
    pub(super) values: &'a [V],
    pub(super) width: usize,
}

impl<I: Index, V: Value> Compressed<'_, I, V> {
    pub(crate) fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    pub(crate) fn line(&self, line: usize) -> (&[I], &[V]) {
        let range = self.starts[line]..self.starts[line + 1];
        (&self.indices[range.clone()], &self.values[range])
    }

    /// A line's entries, with the values as they are stored.
    #[inline(always)]
    pub(crate) fn stored(&self, line: usize) -> impl Iterator<Item = (usize, V)> {
        let (indices, values) = self.line(line);
        indices.iter().zip(values).map(|(&index, &value)| (index.place(), value))
    }

    #[inline(always)]
    pub(crate) fn entries(&self, line: usize) -> impl Iterator<Item = (usize, f64)> {
        self.stored(line).map(|(index, value)| (index, value.into()))
    }

    /// Calls `work` on a line's entries four at a time. The last four run on into the next line,
    /// with values of 0: a loop for the remainder would end in a second mispredicted branch, which
    /// costs as much as a short line.
    #[inline(always)]
    fn for_each_four(&self, line: usize, mut work: impl FnMut([usize; 4], [f64; 4])) {
        const KEPT: [[f64; 4]; 5] =
            [[0.0; 4], [1.0, 0.0, 0.0, 0.0], [1.0, 1.0, 0.0, 0.0], [1.0, 1.0, 1.0, 0.0], [1.0; 4]];
        let (start, mut left) = (self.starts[line], self.starts[line + 1] - self.starts[line]);
        let padded = start..start + left.next_multiple_of(4);
        let (Some(indices), Some(values)) =
            (self.indices.get(padded.clone()), self.values.get(padded))
        else {
            return self
                .entries(line)
                .for_each(|(index, value)| work([index; 4], [value, 0.0, 0.0, 0.0]));
        };
        for (indices, values) in indices.as_chunks::<4>().0.iter().zip(values.as_chunks::<4>().0) {
            let kept = KEPT[left.min(4)];
            work(indices.map(I::place), from_fn(|k| values[k].into() * kept[k]));
            left = left.wrapping_sub(4);
        }
    }

    /// `⟨line, x⟩`.
    #[inline(always)]
    pub(crate) fn dot(&self, line: usize, x: &[f64]) -> f64 {
        assert!(x.len() >= self.width);
        #[allow(unsafe_code)]
        // SAFETY: the index is below `width` by the invariant, and `x` is at least that long.
        let at = |index: usize| unsafe { *x.get_unchecked(index) };
        let mut sums = [0.0; 4];
        self.for_each_four(line, |indices, values| {
            sums = from_fn(|k| sums[k] + values[k] * at(indices[k]))
        });
        (sums[0] + sums[2]) + (sums[1] + sums[3])
    }

    /// `sum[i] += factor(i)·value` along a line.
    #[inline(always)]
    pub(crate) fn scatter(&self, line: usize, sum: &mut [f64], factor: impl Fn(usize) -> f64) {
        assert!(sum.len() >= self.width);
        self.for_each_four(line, |indices, values| {
            let terms: [f64; 4] = from_fn(|k| factor(indices[k]) * values[k]);
            for (index, term) in indices.into_iter().zip(terms) {
                #[allow(unsafe_code)]
                // SAFETY: the index is below `width` by the invariant, and `sum` is that long.
                let entry = unsafe { sum.get_unchecked_mut(index) };
                *entry += term;
            }
        });
    }

    /// `out[k] = ⟨line(first + k), x⟩`.
    pub(crate) fn dots(&self, first: usize, x: &[f64], out: &mut [f64]) {
        (first..).zip(out).for_each(|(line, out)| *out = self.dot(line, x));
    }

    /// `sum += Σ factors[k]·line(first + k)`.
    pub(crate) fn add(&self, first: usize, factors: &[f64], sum: &mut [f64]) {
        for (line, &factor) in (first..).zip(factors).filter(|(_, factor)| **factor != 0.0) {
            self.scatter(line, sum, |_| factor);
        }
    }

    /// The sum of `weight·aaᵀ` over these lines, each with a 1 appended: its lower triangle, row
    /// after row.
    pub(crate) fn outer_products(&self, lines: Range<usize>, weights: &[f64]) -> Vec<f64> {
        assert!(
            (self.width + 2).checked_mul(self.width + 1).is_some(),
            "a triangle that fits in memory"
        );
        let row_start = |row: usize| row * (row + 1) / 2;
        let (mut triangle, last) = (vec![0.0; row_start(self.width + 1)], row_start(self.width));
        let mut add = |place: usize, term: f64| {
            #[allow(unsafe_code)]
            // SAFETY: each place is an index, which is below `width` by the invariant, past the
            // start of a row up to `width`. That last row has `width + 1` places.
            let entry = unsafe { triangle.get_unchecked_mut(place) };
            *entry += term;
        };
        for (line, &weight) in lines.clone().zip(&weights[lines.clone()]) {
            let (indices, values) = self.line(line);
            // Two rows of the triangle at a time, which halves the loops. The appended 1 is in the
            // last pair, and a line of even length gives it a partner of 0.
            let row = |k: usize| match indices.get(k) {
                Some(&index) => (row_start(index.place()), weight * values[k].into()),
                None => (last, if k == indices.len() { weight } else { 0.0 }),
            };
            for first in (0..=indices.len()).step_by(2) {
                let ((upper, a), (lower, b)) = (row(first), row(first + 1));
                for (&index, &value) in indices.iter().zip(values).take(first + 1) {
                    add(upper + index.place(), a * value.into());
                    add(lower + index.place(), b * value.into());
                }
                if let Some(&index) = indices.get(first + 1) {
                    add(lower + index.place(), b * values[first + 1].into());
                }
            }
        }
        triangle[last + self.width] = weights[lines].iter().sum();
        triangle
    }

    pub(crate) fn shifted(&self, shift: impl Fn(usize, usize) -> f64) -> SparseLines<'static> {
        let mut values: Vec<f64> = self.values.iter().map(|&value| value.into()).collect();
        for line in 0..self.count() {
            for (value, &index) in values[self.starts[line]..].iter_mut().zip(self.line(line).0) {
                *value -= shift(line, index.place());
            }
        }
        SparseLines::owned(
            self.starts.to_vec(),
            narrowed(self.indices).collect(),
            values,
            self.width,
        )
    }

    pub(crate) fn keep_lines(&self, lines: &[usize]) -> SparseLines<'static> {
        let len = lines.iter().map(|&line| self.line(line).0.len()).sum();
        let (mut starts, mut indices, mut values) =
            (vec![0], Vec::with_capacity(len), Vec::with_capacity(len));
        for &line in lines {
            indices.extend(narrowed(self.line(line).0));
            values.extend_from_slice(self.line(line).1);
            starts.push(values.len());
        }
        SparseLines::owned(starts, indices, values, self.width)
    }

    /// Keeps these places of each line, numbered anew.
    pub(crate) fn keep_indices(&self, kept: &[usize]) -> SparseLines<'static> {
        let mut places = vec![u32::MAX; self.width];
        (0..).zip(kept).for_each(|(place, &index)| places[index] = place);
        let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        let mut len = 0;
        for line in 0..self.count() {
            let room = len + self.line(line).0.len();
            if indices.len() < room {
                indices.resize(room + room / 4, 0);
                values.resize(indices.len(), V::default());
            }
            // Writing every entry and keeping some avoids a branch that cannot be predicted.
            for (index, value) in self.stored(line) {
                (indices[len], values[len]) = (places[index], value);
                len += usize::from(places[index] != u32::MAX);
            }
            starts.push(len);
        }
        indices.truncate(len);
        values.truncate(len);
        SparseLines::owned(starts, indices, values, kept.len())
    }

    /// The transpose of these lines, or of all.
    pub(crate) fn transposed(&self, kept: Option<&[usize]>) -> SparseLines<'static> {
        let count = kept.map_or(self.count(), <[usize]>::len);
        let lines = || (0..count).map(|place| kept.map_or(place, |kept| kept[place]));
        // Shifted by one, so that each line's cursor ends as the next line's start.
        let mut starts = vec![0; self.width + 2];
        for line in lines() {
            self.line(line).0.iter().for_each(|&index| starts[index.place() + 2] += 1);
        }
        (2..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let len = starts[self.width + 1];
        let (mut indices, mut values) = (vec![0; len], vec![V::default(); len]);
        for (place, line) in (0..).zip(lines()) {
            for (index, value) in self.stored(line) {
                let cursor = &mut starts[index + 1];
                (indices[*cursor], values[*cursor]) = (place, value);
                *cursor += 1;
            }
        }
        starts.pop();
        SparseLines::owned(starts, indices, values, count)
    }
}

/// Nothing is lost, since a sparse dimension is below 2³².
fn narrowed<I: Index>(indices: &[I]) -> impl Iterator<Item = u32> {
    indices.iter().map(|index| index.place() as u32)
}
