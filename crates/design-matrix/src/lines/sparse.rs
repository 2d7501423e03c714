//! Compressed sparse lines: their checks, and the choice of kernel for their types.

use std::alloc::Layout;
use std::any::TypeId;
use std::array::from_fn;
use std::borrow::Cow;
use std::ops::Range;
use std::slice::from_raw_parts;

use estimate_core::{InputError, check};
use sprs::SpIndex;

use super::compressed::Compressed;
use super::storage::{Array, Index, Stored, Value, all_finite, either};

/// Compressed sparse lines.
///
/// Invariant, which the kernels' unchecked indexing relies on: every index is below `width`.
/// [`new`](Self::new) checks it, and every other way to make one goes through `owned`, which does
/// too.
#[derive(Clone, Debug)]
pub(crate) struct SparseLines<'a> {
    starts: Cow<'a, [usize]>,
    indices: Array<'a, u32, u64>,
    values: Array<'a, f32, f64>,
    width: usize,
}

/// A view for each type of index, and within that for each type of value.
type Views<'a> = Stored<ByValue<'a, u32>, ByValue<'a, u64>>;
type ByValue<'a, I> = Stored<Compressed<'a, I, f32>, Compressed<'a, I, f64>>;

/// Evaluates an expression on the [`Compressed`] view of some [`SparseLines`]. The expression is
/// compiled four times, so other crates must get no copy of a function that uses this.
macro_rules! typed {
    ($lines:expr, $view:pat => $body:expr) => {
        $crate::lines::either!($lines.views(), views => $crate::lines::either!(views, $view => $body))
    };
}
pub(crate) use typed;

impl<'a> SparseLines<'a> {
    pub(crate) fn new<I: SpIndex + 'static>(
        starts: Vec<usize>,
        indices: &'a [I],
        values: Array<'a, f32, f64>,
        width: usize,
    ) -> Result<Self, InputError> {
        // Read without its sign, a negative index is above the largest of its type.
        let limit =
            I::max_value().try_index().map_or(width, |most| width.min(most.saturating_add(1)));
        let unsigned = unsigned(indices);
        if !are_below(&unsigned, limit) {
            let outside = indices.iter().find(|i| i.try_index().is_none_or(|i| i >= width));
            let value = outside.and_then(|index| index.to_f64()).unwrap_or(f64::NAN);
            check::range("a sparse index", value, false, "inside the matrix")?;
        }
        check::length("the sparse values", values.len(), indices.len())?;
        let last = starts.last().copied().unwrap_or(usize::MAX);
        let is_ordered = starts.is_sorted() && last <= values.len();
        check::range("a sparse offset", last as f64, is_ordered, "rising, and within the entries")?;
        Ok(Self { starts: starts.into(), indices: unsigned, values, width })
    }

    pub(super) fn owned<V: Value>(
        starts: Vec<usize>,
        indices: Vec<u32>,
        values: Vec<V>,
        width: usize,
    ) -> SparseLines<'static> {
        let indices = Stored::Narrow(indices.into());
        assert!(are_below(&indices, width));
        SparseLines { starts: starts.into(), indices, values: V::array(values.into()), width }
    }

    pub(crate) fn borrowed(&self) -> SparseLines<'_> {
        SparseLines {
            starts: self.starts[..].into(),
            indices: self.indices.borrowed(),
            values: self.values.borrowed(),
            width: self.width,
        }
    }

    #[inline(always)]
    pub(crate) fn views(&self) -> Views<'_> {
        match &self.indices {
            Stored::Narrow(indices) => Stored::Narrow(self.by_value(indices)),
            Stored::Wide(indices) => Stored::Wide(self.by_value(indices)),
        }
    }

    #[inline(always)]
    fn by_value<'b, I>(&'b self, indices: &'b [I]) -> ByValue<'b, I> {
        let (starts, width) = (&self.starts[..], self.width);
        match &self.values {
            Stored::Narrow(values) => Stored::Narrow(Compressed { starts, indices, values, width }),
            Stored::Wide(values) => Stored::Wide(Compressed { starts, indices, values, width }),
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    /// The entries of all lines.
    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn entries_before(&self, line: usize) -> usize {
        self.starts[line]
    }

    pub(crate) fn is_finite(&self) -> bool {
        either!(&self.values, values => all_finite(values, &mut Vec::new()))
    }

    /// For loops in other crates. Those in this one take [`typed`].
    #[inline(always)]
    pub(crate) fn entries(&self, line: usize) -> Entries<'_> {
        let places = self.starts[line]..self.starts[line + 1];
        Entries { indices: self.indices.slice(), values: self.values.slice(), places }
    }

    /// The view, if the types are the usual ones. Functions that are compiled into their callers
    /// give these a loop of their own, and all others one that they share.
    #[inline(always)]
    fn usual(&self) -> Option<Compressed<'_, u32, f64>> {
        let (Stored::Narrow(indices), Stored::Wide(values)) = (&self.indices, &self.values) else {
            return None;
        };
        Some(Compressed { starts: &self.starts, indices, values, width: self.width })
    }

    /// `sum[i] += factor(i)·value` along a line.
    #[inline]
    pub(crate) fn scatter(&self, line: usize, sum: &mut [f64], factor: impl Fn(usize) -> f64) {
        match self.usual() {
            Some(lines) => lines.scatter(line, sum, factor),
            None => self.scatter_any(line, sum, factor),
        }
    }

    #[inline(never)]
    fn scatter_any(&self, line: usize, sum: &mut [f64], factor: impl Fn(usize) -> f64) {
        assert!(sum.len() >= self.width);
        let mut entries = self.entries(line);
        while let Some((indices, values)) = entries.next_four() {
            let terms: [f64; 4] = from_fn(|k| factor(indices[k]) * values[k]);
            indices.into_iter().zip(terms).for_each(|(index, term)| sum[index] += term);
        }
        for (index, value) in entries {
            sum[index] += factor(index) * value;
        }
    }

    /// `⟨line, x⟩`.
    #[inline(always)]
    pub(crate) fn dot(&self, line: usize, x: &[f64]) -> f64 {
        match self.usual() {
            Some(lines) => lines.dot(line, x),
            None => self.dot_any(line, x),
        }
    }

    #[inline(never)]
    fn dot_any(&self, line: usize, x: &[f64]) -> f64 {
        typed!(self, lines => lines.dot(line, x))
    }

    /// `out[k] = ⟨line(first + k), x⟩`.
    pub(crate) fn dots(&self, first: usize, x: &[f64], out: &mut [f64]) {
        typed!(self, lines => lines.dots(first, x, out))
    }

    /// `sum += Σ factors[k]·line(first + k)`.
    pub(crate) fn add(&self, first: usize, factors: &[f64], sum: &mut [f64]) {
        typed!(self, lines => lines.add(first, factors, sum))
    }

    pub(crate) fn keep_lines(&self, kept: &[usize]) -> SparseLines<'static> {
        typed!(self, lines => lines.keep_lines(kept))
    }

    /// Keeps these places of each line, numbered anew.
    pub(crate) fn keep_indices(&self, kept: &[usize]) -> SparseLines<'static> {
        typed!(self, lines => lines.keep_indices(kept))
    }

    pub(crate) fn transposed(&self) -> SparseLines<'static> {
        typed!(self, lines => lines.transposed(None))
    }

    pub(crate) fn transposed_lines(&self, kept: &[usize]) -> SparseLines<'static> {
        typed!(self, lines => lines.transposed(Some(kept)))
    }
}

/// The indices and values of a line, of any types.
///
/// Its loops are compiled into their callers. `u32` with `f64` has one of its own, and the other
/// types share one that asks for them at each entry, which the processor predicts.
pub(crate) struct Entries<'a> {
    indices: Stored<&'a [u32], &'a [u64]>,
    values: Stored<&'a [f32], &'a [f64]>,
    places: Range<usize>,
}

impl Entries<'_> {
    #[inline(always)]
    fn next_four(&mut self) -> Option<([usize; 4], [f64; 4])> {
        #[inline(always)]
        fn four<T: Copy>(array: &[T], at: usize) -> Option<[T; 4]> {
            array.get(at..)?.first_chunk().copied()
        }
        let at = self.places.start;
        self.places.start = Some(at + 4).filter(|&next| next <= self.places.end)?;
        let values = match self.values {
            Stored::Narrow(values) => four(values, at)?.map(f64::from),
            Stored::Wide(values) => four(values, at)?,
        };
        Some((either!(self.indices, indices => four(indices, at)?.map(Index::place)), values))
    }
}

impl Iterator for Entries<'_> {
    type Item = (usize, f64);

    #[inline(always)]
    fn next(&mut self) -> Option<(usize, f64)> {
        let at = self.places.next()?;
        let value = match self.values {
            Stored::Narrow(values) => values[at].into(),
            Stored::Wide(values) => values[at],
        };
        Some((either!(self.indices, indices => indices[at].place()), value))
    }

    #[inline(always)]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.places.size_hint()
    }

    #[inline]
    fn fold<T, F: FnMut(T, (usize, f64)) -> T>(self, mut total: T, mut step: F) -> T {
        let (Stored::Narrow(indices), Stored::Wide(values)) = (self.indices, self.values) else {
            for entry in self {
                total = step(total, entry);
            }
            return total;
        };
        let entries = indices[self.places.clone()].iter().zip(&values[self.places]);
        entries.map(|(&index, &value)| (index.place(), value)).fold(total, step)
    }
}

impl ExactSizeIterator for Entries<'_> {}

/// Integers of 32 or 64 bits, borrowed and read without their sign. Others are copied, with
/// `u32::MAX` for any that does not fit.
fn unsigned<I: SpIndex + 'static>(indices: &[I]) -> Array<'_, u32, u64> {
    fn same_bits<I: 'static, U>(indices: &[I]) -> Option<&[U]> {
        let integers = [
            TypeId::of::<u32>(),
            TypeId::of::<i32>(),
            TypeId::of::<u64>(),
            TypeId::of::<i64>(),
            TypeId::of::<usize>(),
            TypeId::of::<isize>(),
        ];
        let is_alike =
            integers.contains(&TypeId::of::<I>()) && Layout::new::<I>() == Layout::new::<U>();
        #[allow(unsafe_code)]
        // SAFETY: `I` is a primitive integer with the size and alignment of `U`, which is `u32` or
        // `u64`, so that any bits are a value of it.
        is_alike.then(|| unsafe { from_raw_parts(indices.as_ptr().cast(), indices.len()) })
    }
    if let Some(indices) = same_bits::<I, u64>(indices) {
        return Stored::Wide(indices.into());
    }
    let narrow = |index: &I| index.to_u32().unwrap_or(u32::MAX);
    Stored::Narrow(
        same_bits::<I, u32>(indices)
            .map_or_else(|| indices.iter().map(narrow).collect(), Cow::from),
    )
}

fn are_below(indices: &Array<'_, u32, u64>, limit: usize) -> bool {
    fn largest<I: Index + Ord + Default>(indices: &[I]) -> u64 {
        let largest = pulp::Arch::new().dispatch(
            #[inline(always)]
            || indices.iter().fold(I::default(), |largest, &index| index.max(largest)),
        );
        largest.into()
    }
    indices.len() == 0 || either!(indices, indices => largest(indices)) < limit as u64
}
