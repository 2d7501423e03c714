//! Kernels on dense lines.

use faer::{Mat, MatRef};
use pulp::{Arch, Simd, WithSimd};

/// The lines that share one pass over the other vector.
pub(crate) const GROUP: usize = 4;

/// Contiguous lines of one length, held as the columns of a matrix.
#[derive(Clone, Debug)]
pub(crate) enum DenseLines<'a> {
    Borrowed(MatRef<'a, f64>),
    Owned(Mat<f64>),
}

impl<'a> DenseLines<'a> {
    pub(crate) fn of_columns(matrix: MatRef<'a, f64>) -> Self {
        if matrix.row_stride() == 1 {
            Self::Borrowed(matrix)
        } else {
            Self::Owned(matrix.to_owned())
        }
    }

    pub(crate) fn as_columns(&self) -> MatRef<'_, f64> {
        match self {
            Self::Borrowed(matrix) => *matrix,
            Self::Owned(matrix) => matrix.as_ref(),
        }
    }

    /// These places of every line.
    pub(crate) fn part(&self, places: std::ops::Range<usize>) -> DenseLines<'_> {
        DenseLines::Borrowed(self.as_columns().subrows(places.start, places.len()))
    }

    pub(crate) fn count(&self) -> usize {
        self.as_columns().ncols()
    }

    pub(crate) fn width(&self) -> usize {
        self.as_columns().nrows()
    }

    #[inline]
    pub(crate) fn line(&self, index: usize) -> &[f64] {
        column(self.as_columns(), index)
    }

    pub(crate) fn shifted(&self, shift: impl Fn(usize, usize) -> f64) -> DenseLines<'static> {
        let lines = self.as_columns();
        let entry = |index, line| lines[(index, line)] - shift(line, index);
        DenseLines::Owned(Mat::from_fn(lines.nrows(), lines.ncols(), entry))
    }

    /// Skips lines whose factor is 0.
    pub(crate) fn add(&self, first: usize, factors: &[f64], sum: &mut [f64]) {
        Arch::new().dispatch(Add { lines: self.as_columns(), first, factors, sum });
    }

    pub(crate) fn dots_and_add(
        &self,
        dots: (usize, &[f64], &mut [f64]),
        add: (usize, &[f64], &mut [f64]),
    ) {
        Arch::new().dispatch(DotsAndAdd { lines: self.as_columns(), dots, add });
    }
}

#[inline(always)]
fn column(matrix: MatRef<'_, f64>, index: usize) -> &[f64] {
    matrix.col(index).try_as_col_major().map_or(&[], |column| column.as_slice())
}

/// Lines with their factors, or a group padded with copies of its last line and zeros.
type Group<'a> = ([&'a [f64]; GROUP], [f64; GROUP]);

#[inline(always)]
fn group<'a>(lines: MatRef<'a, f64>, first: usize, factors: &[f64]) -> Group<'a> {
    let mut group: Group<'a> = ([&[]; GROUP], [0.0; GROUP]);
    for k in 0..GROUP {
        group.0[k] = column(lines, first + k.min(factors.len() - 1));
        group.1[k] = factors.get(k).copied().unwrap_or(0.0);
    }
    group
}

struct Add<'a> {
    lines: MatRef<'a, f64>,
    first: usize,
    factors: &'a [f64],
    sum: &'a mut [f64],
}

impl WithSimd for Add<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (mut pending, mut len): (Group<'_>, usize) = (([&[]; GROUP], [0.0; GROUP]), 0);
        for (index, &factor) in self.factors.iter().enumerate().filter(|(_, f)| **f != 0.0) {
            (pending.0[len], pending.1[len]) = (column(self.lines, self.first + index), factor);
            len = (len + 1) % GROUP;
            if len == 0 {
                pass::<S, false, true>(simd, pending.0, &[], pending, self.sum);
            }
        }
        if len > 0 {
            for k in len..GROUP {
                (pending.0[k], pending.1[k]) = (pending.0[0], 0.0);
            }
            pass::<S, false, true>(simd, pending.0, &[], pending, self.sum);
        }
    }
}

struct DotsAndAdd<'a> {
    lines: MatRef<'a, f64>,
    dots: (usize, &'a [f64], &'a mut [f64]),
    add: (usize, &'a [f64], &'a mut [f64]),
}

impl WithSimd for DotsAndAdd<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { lines, dots: (first_dot, x, out), add: (first_added, factors, sum) } = self;
        let mut added = factors.chunks(GROUP).zip((first_added..).step_by(GROUP));
        for (out, first) in out.chunks_mut(GROUP).zip((first_dot..).step_by(GROUP)) {
            let dotted = group(lines, first, out);
            let dots = match added.next() {
                Some((factors, first)) => {
                    pass::<S, true, true>(simd, dotted.0, x, group(lines, first, factors), sum)
                }
                None => pass::<S, true, false>(simd, dotted.0, x, dotted, &mut []),
            };
            out.iter_mut().zip(dots).for_each(|(out, dot)| *out = dot);
        }
        for (factors, first) in added {
            let added = group(lines, first, factors);
            pass::<S, false, true>(simd, added.0, &[], added, sum);
        }
    }
}

/// One pass along the lines: the products of `dotted` with `x`, and `sum += Σ factor·added`.
#[inline(always)]
fn pass<S: Simd, const DOT: bool, const ADD: bool>(
    simd: S,
    dotted: [&[f64]; GROUP],
    x: &[f64],
    (added, factors): Group<'_>,
    sum: &mut [f64],
) -> [f64; GROUP] {
    let width = dotted[0].len();
    let (len, done) = (width / S::F64_LANES, width - width % S::F64_LANES);
    let (mut dotted_head, mut added_head) = ([&[][..]; GROUP], [&[][..]; GROUP]);
    let (mut dots, mut splats) = ([simd.splat_f64s(0.0); GROUP], [simd.splat_f64s(0.0); GROUP]);
    for k in 0..GROUP {
        dotted_head[k] = &S::as_simd_f64s(dotted[k]).0[..len];
        added_head[k] = &S::as_simd_f64s(added[k]).0[..len];
        splats[k] = simd.splat_f64s(factors[k]);
    }
    let x_head = &S::as_simd_f64s(x).0[..if DOT { len } else { 0 }];
    let sum_head = &mut S::as_mut_simd_f64s(sum).0[..if ADD { len } else { 0 }];
    for index in 0..len {
        if DOT {
            for k in 0..GROUP {
                dots[k] = simd.mul_add_e_f64s(dotted_head[k][index], x_head[index], dots[k]);
            }
        }
        if ADD {
            let mut total = sum_head[index];
            for k in 0..GROUP {
                total = simd.mul_add_e_f64s(added_head[k][index], splats[k], total);
            }
            sum_head[index] = total;
        }
    }

    let mut totals = [0.0; GROUP];
    for k in 0..GROUP {
        totals[k] = if DOT { simd.reduce_sum_f64s(dots[k]) } else { 0.0 };
    }
    for index in done..width {
        for k in 0..GROUP {
            if DOT {
                totals[k] += dotted[k][index] * x[index];
            }
            if ADD {
                sum[index] += added[k][index] * factors[k];
            }
        }
    }
    totals
}
