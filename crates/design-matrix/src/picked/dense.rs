//! Kernels on a list of dense lines.

use std::ops::Range;

use faer::Mat;
use pulp::{Arch, Simd, WithSimd};

use crate::lines::{Columns, DenseLines, GROUP, Stored, Value};
use crate::threads::chunks;

/// The places of a few vectors that stay in a near cache while many lines pass.
const BAND: usize = 2048;
/// The vectors that share one pass over a group of lines. Their sums fill the registers.
const VECTORS: usize = 3;
/// The side of a square that is transposed within the nearest cache.
const TILE: usize = 32;

/// Adds these lines times their factors to `sum`, which stands for the places from `first` on.
pub(super) fn add<V: Value>(
    lines: &Columns<'_, V>,
    used: &[(usize, f64)],
    first: usize,
    sum: &mut [f64],
) {
    for (band, sum) in sum.chunks_mut(4 * BAND).enumerate() {
        Arch::new().dispatch(Add { lines, used, first: first + band * 4 * BAND, sum });
    }
}

struct Add<'a, V> {
    lines: &'a Columns<'a, V>,
    used: &'a [(usize, f64)],
    first: usize,
    sum: &'a mut [f64],
}

impl<V: Value> WithSimd for Add<'_, V> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { lines, used, first, sum } = self;
        for group in used.chunks(GROUP) {
            let part = |k: usize| {
                let (line, factor) = group.get(k).copied().unwrap_or((group[0].0, 0.0));
                (&lines.line(line)[first..], factor)
            };
            let ((a, p), (b, q), (c, r), (d, s)) = (part(0), part(1), part(2), part(3));
            let len = sum.len();
            let (a, b, c, d) = (&a[..len], &b[..len], &c[..len], &d[..len]);
            for i in 0..len {
                sum[i] += (p * a[i].into() + q * b[i].into()) + (r * c[i].into() + s * d[i].into());
            }
        }
    }
}

/// The products of each of these lines with `count` vectors, which are not empty.
pub(super) fn dots<V: Value>(
    lines: &Columns<'_, V>,
    set: &[usize],
    (count, vectors): (usize, &[f64]),
    out: &mut [f64],
) {
    out.fill(0.0);
    Arch::new().dispatch(Dots { lines, set, count, vectors, out });
}

struct Dots<'a, V> {
    lines: &'a Columns<'a, V>,
    set: &'a [usize],
    count: usize,
    vectors: &'a [f64],
    out: &'a mut [f64],
}

impl<V: Value> WithSimd for Dots<'_, V> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let width = self.lines.matrix().nrows();
        for band in chunks(width, if self.count == 1 { 4 * BAND } else { BAND }) {
            for group in chunks(self.set.len(), GROUP) {
                for vectors in chunks(self.count, VECTORS) {
                    let ranges = [band.clone(), group.clone(), vectors.clone()];
                    match vectors.len() {
                        1 => self.tile::<S, 1>(simd, ranges),
                        _ => self.tile::<S, VECTORS>(simd, ranges),
                    }
                }
            }
        }
    }
}

impl<V: Value> Dots<'_, V> {
    /// A short group repeats its last member.
    #[inline(always)]
    fn tile<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        [band, group, vectors]: [Range<usize>; 3],
    ) {
        let (len, width) = (band.len() / S::F64_LANES, self.lines.matrix().nrows());
        let (mut left, mut right) = ([(&[][..], &[][..]); GROUP], [(&[][..], &[][..]); N]);
        for (k, left) in left.iter_mut().enumerate() {
            let line = self.lines.line(self.set[(group.start + k).min(group.end - 1)]);
            *left = line[band.clone()].split_at(len * S::F64_LANES);
        }
        for (k, right) in right.iter_mut().enumerate() {
            let vector = &self.vectors[(vectors.start + k).min(vectors.end - 1) * width..];
            let (head, tail) = S::as_simd_f64s(&vector[band.clone()]);
            *right = (&head[..len], tail);
        }
        let mut sums = [[simd.splat_f64s(0.0); N]; GROUP];
        for index in 0..len {
            let lanes = index * S::F64_LANES..(index + 1) * S::F64_LANES;
            for i in 0..GROUP {
                #[allow(unsafe_code)]
                // SAFETY: each head was split off with the lanes of `len` vectors.
                let values = V::vector(simd, unsafe { left[i].0.get_unchecked(lanes.clone()) });
                for j in 0..N {
                    sums[i][j] = simd.mul_add_e_f64s(values, right[j].0[index], sums[i][j]);
                }
            }
        }
        let mut totals = [[0.0; N]; GROUP];
        for i in 0..GROUP {
            for j in 0..N {
                let tail = left[i].1.iter().zip(right[j].1);
                totals[i][j] =
                    tail.fold(simd.reduce_sum_f64s(sums[i][j]), |sum, (&a, b)| sum + a.into() * b);
            }
        }
        for (line, totals) in group.zip(totals) {
            let out = &mut self.out[line * self.count..][vectors.clone()];
            out.iter_mut().zip(totals).for_each(|(out, total)| *out += total);
        }
    }
}

/// The columns of these rows, where the lines are rows or else columns.
pub(super) fn with_rows(
    lines: &DenseLines<'_>,
    by_rows: bool,
    rows: &[usize],
) -> DenseLines<'static> {
    match lines {
        Stored::Narrow(lines) => Stored::Narrow(copy_rows(lines, by_rows, rows)),
        Stored::Wide(lines) => Stored::Wide(copy_rows(lines, by_rows, rows)),
    }
}

fn copy_rows<V: Value>(
    lines: &Columns<'_, V>,
    by_rows: bool,
    rows: &[usize],
) -> Columns<'static, V> {
    let (width, count) = lines.matrix().shape();
    let mut copy = Mat::full(rows.len(), if by_rows { width } else { count }, V::default());
    if !by_rows {
        for column in 0..count {
            let (from, to) = (lines.line(column), copy.col_as_slice_mut(column));
            to.iter_mut().zip(rows).for_each(|(to, &row)| *to = from[row]);
        }
        return Columns::Owned(copy);
    }
    for places in chunks(rows.len(), TILE) {
        let from: Vec<&[V]> = rows[places.clone()].iter().map(|&row| lines.line(row)).collect();
        for column in 0..width {
            let to = &mut copy.col_as_slice_mut(column)[places.clone()];
            to.iter_mut().zip(&from).for_each(|(to, row)| *to = row[column]);
        }
    }
    Columns::Owned(copy)
}
