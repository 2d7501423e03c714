//! Kernels on compressed sparse lines.

use std::any::TypeId;
use std::array::from_fn;
use std::borrow::Cow;
use std::ops::Range;

use estimate_core::{InputError, check};
use sprs::SpIndex;

/// Compressed sparse lines.
///
/// Invariant, which the kernels' unchecked indexing relies on: every index is below `width`.
/// [`new`](Self::new) checks it, and every other way to make one goes through `owned`, which does
/// too.
#[derive(Clone, Debug)]
pub(crate) struct SparseLines<'a> {
    starts: Cow<'a, [usize]>,
    indices: Cow<'a, [u32]>,
    values: Cow<'a, [f64]>,
    width: usize,
}

impl<'a> SparseLines<'a> {
    pub(crate) fn new<I: SpIndex + 'static>(
        starts: Vec<usize>,
        indices: &'a [I],
        values: &'a [f64],
        width: usize,
    ) -> Result<Self, InputError> {
        let indices: Cow<'a, [u32]> = if TypeId::of::<I>() == TypeId::of::<u32>() {
            #[allow(unsafe_code)]
            // SAFETY: `I` is `u32`, so this is the same slice.
            Cow::Borrowed(unsafe {
                std::slice::from_raw_parts(indices.as_ptr().cast(), indices.len())
            })
        } else {
            let narrow =
                |index: &I| index.try_index().map_or(u32::MAX, |i| i.min(u32::MAX as usize) as u32);
            indices.iter().map(narrow).collect()
        };
        let bound = index_bound(&indices);
        check::range("a sparse index", bound as f64 - 1.0, bound <= width, "inside the matrix")?;
        check::length("the sparse values", values.len(), indices.len())?;
        let last = starts.last().copied().unwrap_or(usize::MAX);
        let is_ordered = starts.is_sorted() && last <= values.len();
        check::range("a sparse offset", last as f64, is_ordered, "rising, and within the entries")?;
        Ok(Self { starts: starts.into(), indices, values: values.into(), width })
    }

    fn owned(
        starts: Vec<usize>,
        indices: Vec<u32>,
        values: Vec<f64>,
        width: usize,
    ) -> SparseLines<'static> {
        assert!(index_bound(&indices) <= width);
        SparseLines { starts: starts.into(), indices: indices.into(), values: values.into(), width }
    }

    pub(crate) fn borrowed(&self) -> SparseLines<'_> {
        let Self { starts, indices, values, width } = self;
        SparseLines {
            starts: starts[..].into(),
            indices: indices[..].into(),
            values: values[..].into(),
            width: *width,
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn entries_before(&self, line: usize) -> usize {
        self.starts[line]
    }

    #[inline(always)]
    pub(crate) fn line(&self, line: usize) -> (&[u32], &[f64]) {
        let range = self.starts[line]..self.starts[line + 1];
        (&self.indices[range.clone()], &self.values[range])
    }

    #[inline(always)]
    pub(crate) fn entries(&self, line: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        let (indices, values) = self.line(line);
        indices.iter().zip(values).map(|(&index, &value)| (index as usize, value))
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
            work(indices.map(|index| index as usize), from_fn(|k| values[k] * kept[k]));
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
                Some(&index) => (row_start(index as usize), weight * values[k]),
                None => (last, if k == indices.len() { weight } else { 0.0 }),
            };
            for first in (0..=indices.len()).step_by(2) {
                let ((upper, a), (lower, b)) = (row(first), row(first + 1));
                for (&index, value) in indices.iter().zip(values).take(first + 1) {
                    add(upper + index as usize, a * value);
                    add(lower + index as usize, b * value);
                }
                if let Some(&index) = indices.get(first + 1) {
                    add(lower + index as usize, b * values[first + 1]);
                }
            }
        }
        triangle[last + self.width] = weights[lines].iter().sum();
        triangle
    }

    pub(crate) fn shifted(&self, shift: impl Fn(usize, usize) -> f64) -> SparseLines<'static> {
        let mut values = self.values.to_vec();
        for line in 0..self.count() {
            for (value, &index) in values[self.starts[line]..].iter_mut().zip(self.line(line).0) {
                *value -= shift(line, index as usize);
            }
        }
        Self::owned(self.starts.to_vec(), self.indices.to_vec(), values, self.width)
    }

    pub(crate) fn keep_lines(&self, lines: &[usize]) -> SparseLines<'static> {
        let len = lines.iter().map(|&line| self.line(line).0.len()).sum();
        let (mut starts, mut indices, mut values) =
            (vec![0], Vec::with_capacity(len), Vec::with_capacity(len));
        for &line in lines {
            indices.extend_from_slice(self.line(line).0);
            values.extend_from_slice(self.line(line).1);
            starts.push(values.len());
        }
        Self::owned(starts, indices, values, self.width)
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
                values.resize(indices.len(), 0.0);
            }
            // Writing every entry and keeping some avoids a branch that cannot be predicted.
            for (index, value) in self.entries(line) {
                (indices[len], values[len]) = (places[index], value);
                len += usize::from(places[index] != u32::MAX);
            }
            starts.push(len);
        }
        indices.truncate(len);
        values.truncate(len);
        Self::owned(starts, indices, values, kept.len())
    }

    pub(crate) fn transposed(&self) -> SparseLines<'static> {
        // Shifted by one, so that each line's cursor ends as the next line's start.
        let mut starts = vec![0; self.width + 2];
        self.indices.iter().for_each(|&index| starts[index as usize + 2] += 1);
        (2..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let (mut indices, mut values) =
            (vec![0; self.indices.len()], vec![0.0; self.indices.len()]);
        for line in 0..self.count() {
            for (index, value) in self.entries(line) {
                let cursor = &mut starts[index + 1];
                (indices[*cursor], values[*cursor]) = (line as u32, value);
                *cursor += 1;
            }
        }
        starts.pop();
        Self::owned(starts, indices, values, self.count())
    }
}

/// One more than the largest index.
fn index_bound(indices: &[u32]) -> usize {
    let largest = pulp::Arch::new().dispatch(
        #[inline(always)]
        || indices.iter().fold(0, |largest, &index| index.max(largest)),
    );
    if indices.is_empty() { 0 } else { (largest as usize).saturating_add(1) }
}
