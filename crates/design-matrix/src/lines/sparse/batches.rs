//! Products with many lines at once.
//!
//! A loop over a short line ends in a mispredicted branch that costs more than its entries. So the
//! entries of a batch of short lines go through one flat loop, and a buffer joins it to the lines.

use std::array::from_fn;
use std::ops::{Range, RangeInclusive};

use pulp::Arch;

use super::SparseLines;

/// The most entries of a batch.
const BATCH: usize = 1024;
/// The entries of a line that are handled without a loop.
const WINDOW: usize = 16;
/// The mean lengths of lines that fill a window well, and seldom overflow it.
const SHORT: RangeInclusive<usize> = 6..=12;

impl SparseLines<'_> {
    /// `out[k] = ⟨line(first + k), x⟩`.
    pub(crate) fn dots(&self, first: usize, x: &[f64], out: &mut [f64]) {
        let one_by_one = |lines: Range<usize>, out: &mut [f64]| {
            lines.zip(out).for_each(|(line, out)| *out = self.dot(line, x))
        };
        if !self.has_short_lines() {
            return one_by_one(first..first + out.len(), out);
        }
        let mut products = [0.0; BATCH + WINDOW];
        Arch::new().dispatch(
            #[inline(always)]
            || {
                for (lines, is_short) in self.batches(first..first + out.len()) {
                    let out = &mut out[lines.start - first..lines.end - first];
                    if !is_short {
                        one_by_one(lines, out);
                        continue;
                    }
                    let starts = &self.starts[lines.start..=lines.end];
                    self.multiply_entries(starts[0]..starts[lines.len()], x, &mut products);
                    for (ends, out) in starts.windows(2).zip(out) {
                        *out = sum_of_first(&products[ends[0] - starts[0]..], ends[1] - ends[0]);
                    }
                }
            },
        );
    }

    #[inline(never)]
    fn multiply_entries(&self, entries: Range<usize>, x: &[f64], products: &mut [f64]) {
        assert!(x.len() >= self.width);
        let entries = self.indices[entries.clone()].iter().zip(&self.values[entries]);
        for (product, (&index, value)) in products.iter_mut().zip(entries) {
            #[allow(unsafe_code)]
            // SAFETY: the index is below `width` by the invariant, and `x` is at least that long.
            let factor = unsafe { x.get_unchecked(index as usize) };
            *product = value * factor;
        }
    }

    /// `sum += Σ factors[k]·line(first + k)`.
    pub(crate) fn add(&self, first: usize, factors: &[f64], sum: &mut [f64]) {
        assert!(sum.len() >= self.width);
        if !self.has_short_lines() {
            return self.add_one_by_one(first, factors, sum);
        }
        let mut spread = [0.0; BATCH + WINDOW];
        Arch::new().dispatch(
            #[inline(always)]
            || {
                for (lines, is_short) in self.batches(first..first + factors.len()) {
                    let factors = &factors[lines.start - first..lines.end - first];
                    if !is_short
                        || 2 * factors.iter().filter(|&&factor| factor == 0.0).count() > lines.len()
                    {
                        self.add_one_by_one(lines.start, factors, sum);
                        continue;
                    }
                    let starts = &self.starts[lines.start..=lines.end];
                    for (ends, &factor) in starts.windows(2).zip(factors) {
                        // The next line overwrites what runs past this one's end.
                        let mut place = ends[0] - starts[0];
                        loop {
                            spread[place..place + WINDOW].fill(factor);
                            place += WINDOW;
                            if place >= ends[1] - starts[0] {
                                break;
                            }
                        }
                    }
                    let entries = starts[0]..starts[lines.len()];
                    let entries = self.indices[entries.clone()].iter().zip(&self.values[entries]);
                    for (factor, (&index, value)) in spread.iter().zip(entries) {
                        #[allow(unsafe_code)]
                        // SAFETY: the index is below `width` by the invariant, and `sum` is that long.
                        let entry = unsafe { sum.get_unchecked_mut(index as usize) };
                        *entry += factor * value;
                    }
                }
            },
        );
    }

    fn add_one_by_one(&self, first: usize, factors: &[f64], sum: &mut [f64]) {
        for (line, &factor) in (first..).zip(factors) {
            if factor != 0.0 {
                self.scatter(line, sum, |_| factor);
            }
        }
    }

    fn has_short_lines(&self) -> bool {
        SHORT.contains(&(self.values.len() / self.count().max(1)))
    }

    /// Cuts lines into ranges, and tells which are batches of short lines.
    #[inline(always)]
    fn batches(&self, mut rest: Range<usize>) -> impl Iterator<Item = (Range<usize>, bool)> {
        std::iter::from_fn(move || {
            let (base, ends) =
                self.starts[rest.start..=rest.end.min(rest.start + BATCH)].split_first()?;
            let count = ends.partition_point(|end| end - base <= BATCH).max(1);
            let entries = ends.get(count - 1)? - base;
            rest.start += count;
            Some((
                rest.start - count..rest.start,
                entries <= BATCH && SHORT.contains(&(entries / count)),
            ))
        })
    }
}

/// The values must go on for a window past `len`.
#[inline(always)]
fn sum_of_first(mut values: &[f64], mut len: usize) -> f64 {
    const KEPT: [u64; 2 * WINDOW] = {
        let mut masks = [0; 2 * WINDOW];
        let mut k = 0;
        while k < WINDOW {
            masks[k] = u64::MAX;
            k += 1;
        }
        masks
    };
    let mut sums = [0.0; 4];
    loop {
        let (window, kept) = (&values[..WINDOW], &KEPT[WINDOW - len.min(WINDOW)..][..WINDOW]);
        let at = |k: usize| f64::from_bits(window[k].to_bits() & kept[k]);
        sums = from_fn(|k| sums[k] + ((at(k) + at(k + 4)) + (at(k + 8) + at(k + 12))));
        if len <= WINDOW {
            return (sums[0] + sums[2]) + (sums[1] + sums[3]);
        }
        (values, len) = (&values[WINDOW..], len - WINDOW);
    }
}
