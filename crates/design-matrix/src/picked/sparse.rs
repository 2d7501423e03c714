//! The products of a list of sparse lines with several vectors. The vectors are interleaved, so that
//! an entry is read once for a group of them.

use std::array::from_fn;

use pulp::{Arch, Simd, WithSimd};

use crate::lines::{Compressed, Index, SparseLines, Value, typed};

/// The values in a cache line.
const LANES: usize = 8;

/// Group after group. Spare lanes repeat the last vector.
pub(super) fn weave(count: usize, vectors: &[f64]) -> Vec<[f64; LANES]> {
    let width = vectors.len() / count;
    let mut woven = Vec::with_capacity(count.div_ceil(LANES) * width);
    for first in (0..count).step_by(LANES) {
        let group: [&[f64]; LANES] =
            from_fn(|lane| &vectors[(first + lane).min(count - 1) * width..][..width]);
        woven.extend((0..width).map(|at| from_fn(|lane| group[lane][at])));
    }
    woven
}

pub(super) fn dots(
    lines: &SparseLines<'_>,
    set: &[usize],
    (count, woven): (usize, &[[f64; LANES]]),
    out: &mut [f64],
) {
    typed!(lines, lines => Arch::new().dispatch(Dots { lines, set, count, woven, out }));
}

struct Dots<'a, I, V> {
    lines: Compressed<'a, I, V>,
    set: &'a [usize],
    count: usize,
    woven: &'a [[f64; LANES]],
    out: &'a mut [f64],
}

impl<I: Index, V: Value> WithSimd for Dots<'_, I, V> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { lines, set, count, woven, out } = self;
        for (group, woven) in woven.chunks(lines.width()).enumerate() {
            for (&line, out) in set.iter().zip(out.chunks_mut(count)) {
                let mut sums = [0.0; LANES];
                for (index, value) in lines.entries(line) {
                    let values = woven[index];
                    sums = from_fn(|lane| sums[lane] + value * values[lane]);
                }
                out[group * LANES..].iter_mut().zip(sums).for_each(|(out, sum)| *out = sum);
            }
        }
    }
}
