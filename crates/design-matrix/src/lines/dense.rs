//! Kernels on dense lines.

use std::ops::Range;

use faer::{ColMut, Mat, MatRef};
use pulp::{Arch, Simd, WithSimd};

use super::storage::{Stored, Value, all_finite, either};

/// The lines that share one pass over the other vector.
pub(crate) const GROUP: usize = 4;

/// Contiguous lines of one length.
pub(crate) type DenseLines<'a> = Stored<Columns<'a, f32>, Columns<'a, f64>>;

/// A matrix whose columns are contiguous.
#[derive(Clone, Debug)]
pub(crate) enum Columns<'a, V> {
    Borrowed(MatRef<'a, V>),
    Owned(Mat<V>),
}

impl<'a, V: Value> Columns<'a, V> {
    /// The lines of a matrix, and whether they are its rows.
    pub(crate) fn of(matrix: MatRef<'a, V>) -> (Self, bool) {
        match (matrix.row_stride(), matrix.col_stride()) {
            (1, _) => (Self::Borrowed(matrix), false),
            (_, 1) => (Self::Borrowed(matrix.transpose()), true),
            _ => {
                let copy = Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)]);
                (Self::Owned(copy), false)
            }
        }
    }

    pub(crate) fn matrix(&self) -> MatRef<'_, V> {
        match self {
            Self::Borrowed(matrix) => *matrix,
            Self::Owned(matrix) => matrix.as_ref(),
        }
    }

    #[inline]
    pub(crate) fn line(&self, index: usize) -> &[V] {
        column(self.matrix(), index)
    }

    fn part(&self, places: Range<usize>) -> Columns<'_, V> {
        Columns::Borrowed(self.matrix().subrows(places.start, places.len()))
    }

    fn some(&self, lines: Range<usize>) -> Columns<'_, V> {
        Columns::Borrowed(self.matrix().subcols(lines.start, lines.len()))
    }
}

impl DenseLines<'_> {
    /// These places of every line.
    pub(crate) fn part(&self, places: Range<usize>) -> DenseLines<'_> {
        match self {
            Self::Narrow(lines) => Stored::Narrow(lines.part(places)),
            Self::Wide(lines) => Stored::Wide(lines.part(places)),
        }
    }

    /// These lines, whole.
    pub(crate) fn some(&self, lines: Range<usize>) -> DenseLines<'_> {
        match self {
            Self::Narrow(all) => Stored::Narrow(all.some(lines)),
            Self::Wide(all) => Stored::Wide(all.some(lines)),
        }
    }

    pub(crate) fn count(&self) -> usize {
        either!(self, lines => lines.matrix().ncols())
    }

    pub(crate) fn width(&self) -> usize {
        either!(self, lines => lines.matrix().nrows())
    }

    /// These places of a line, which are written to `room` unless they are stored as `f64`.
    pub(crate) fn widened<'b>(
        &'b self,
        line: usize,
        places: Range<usize>,
        room: &'b mut Vec<f64>,
    ) -> &'b [f64] {
        either!(self, lines => Value::widened(&lines.line(line)[places], room))
    }

    /// The same for some lines, as the columns of a matrix.
    pub(crate) fn tile<'b>(
        &'b self,
        lines: Range<usize>,
        places: Range<usize>,
        room: &'b mut Vec<f64>,
    ) -> MatRef<'b, f64> {
        match self {
            Self::Wide(all) => {
                all.matrix().submatrix(places.start, lines.start, places.len(), lines.len())
            }
            Self::Narrow(_) => {
                room.resize(places.len() * lines.len(), 0.0);
                for (line, out) in lines.clone().zip(room.chunks_exact_mut(places.len())) {
                    self.copy_along(line, places.start, out);
                }
                MatRef::from_column_major_slice(room, places.len(), lines.len())
            }
        }
    }

    /// Copies the places of a line from `first` on.
    pub(crate) fn copy_along(&self, line: usize, first: usize, out: &mut [f64]) {
        let places = first..first + out.len();
        match self {
            Self::Narrow(lines) => {
                out.iter_mut().zip(&lines.line(line)[places]).for_each(|(out, &a)| *out = a.into());
            }
            Self::Wide(lines) => out.copy_from_slice(&lines.line(line)[places]),
        }
    }

    /// Copies one place of the lines from `first` on.
    pub(crate) fn copy_across(&self, place: usize, first: usize, out: &mut [f64]) {
        match self {
            Self::Narrow(lines) => {
                let values = lines.matrix().row(place).subcols(first, out.len());
                out.iter_mut().enumerate().for_each(|(k, out)| *out = values[k].into());
            }
            Self::Wide(lines) => {
                let values = lines.matrix().row(place).subcols(first, out.len());
                ColMut::from_slice_mut(out).copy_from(values.transpose());
            }
        }
    }

    pub(crate) fn is_finite(&self) -> bool {
        let room = &mut Vec::new();
        either!(self, lines => (0..self.count()).all(|line| all_finite(lines.line(line), room)))
    }

    pub(crate) fn shifted(&self, shift: impl Fn(usize, usize) -> f64) -> DenseLines<'static> {
        fn shifted<V: Value>(
            lines: MatRef<'_, V>,
            shift: impl Fn(usize, usize) -> f64,
        ) -> Mat<f64> {
            let entry = |index, line| lines[(index, line)].into() - shift(line, index);
            Mat::from_fn(lines.nrows(), lines.ncols(), entry)
        }
        Stored::Wide(Columns::Owned(either!(self, lines => shifted(lines.matrix(), shift))))
    }

    /// Skips lines whose factor is 0.
    pub(crate) fn add(&self, first: usize, factors: &[f64], sum: &mut [f64]) {
        either!(self, lines => {
            Arch::new().dispatch(Add { lines: lines.matrix(), first, factors, sum })
        });
    }

    pub(crate) fn dots_and_add(
        &self,
        dots: (usize, &[f64], &mut [f64]),
        add: (usize, &[f64], &mut [f64]),
    ) {
        either!(self, lines => Arch::new().dispatch(DotsAndAdd { lines: lines.matrix(), dots, add }));
    }
}

#[inline(always)]
fn column<V>(matrix: MatRef<'_, V>, index: usize) -> &[V] {
    matrix.col(index).try_as_col_major().map_or(&[], |column| column.as_slice())
}

/// Lines with their factors, or a group padded with copies of its last line and zeros.
type Group<'a, V> = ([&'a [V]; GROUP], [f64; GROUP]);

#[inline(always)]
fn group<'a, V>(lines: MatRef<'a, V>, first: usize, factors: &[f64]) -> Group<'a, V> {
    let mut group: Group<'a, V> = ([&[]; GROUP], [0.0; GROUP]);
    for k in 0..GROUP {
        group.0[k] = column(lines, first + k.min(factors.len() - 1));
        group.1[k] = factors.get(k).copied().unwrap_or(0.0);
    }
    group
}

struct Add<'a, V> {
    lines: MatRef<'a, V>,
    first: usize,
    factors: &'a [f64],
    sum: &'a mut [f64],
}

impl<V: Value> WithSimd for Add<'_, V> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (mut pending, mut len): (Group<'_, V>, usize) = (([&[]; GROUP], [0.0; GROUP]), 0);
        for (index, &factor) in self.factors.iter().enumerate().filter(|(_, f)| **f != 0.0) {
            (pending.0[len], pending.1[len]) = (column(self.lines, self.first + index), factor);
            len = (len + 1) % GROUP;
            if len == 0 {
                pass::<S, V, false, true>(simd, pending.0, &[], pending, self.sum);
            }
        }
        if len > 0 {
            for k in len..GROUP {
                (pending.0[k], pending.1[k]) = (pending.0[0], 0.0);
            }
            pass::<S, V, false, true>(simd, pending.0, &[], pending, self.sum);
        }
    }
}

struct DotsAndAdd<'a, V> {
    lines: MatRef<'a, V>,
    dots: (usize, &'a [f64], &'a mut [f64]),
    add: (usize, &'a [f64], &'a mut [f64]),
}

impl<V: Value> WithSimd for DotsAndAdd<'_, V> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { lines, dots: (first_dot, x, out), add: (first_added, factors, sum) } = self;
        let mut added = factors.chunks(GROUP).zip((first_added..).step_by(GROUP));
        for (out, first) in out.chunks_mut(GROUP).zip((first_dot..).step_by(GROUP)) {
            let dotted = group(lines, first, out);
            let dots = match added.next() {
                Some((factors, first)) => {
                    pass::<S, V, true, true>(simd, dotted.0, x, group(lines, first, factors), sum)
                }
                None => pass::<S, V, true, false>(simd, dotted.0, x, dotted, &mut []),
            };
            out.iter_mut().zip(dots).for_each(|(out, dot)| *out = dot);
        }
        for (factors, first) in added {
            let added = group(lines, first, factors);
            pass::<S, V, false, true>(simd, added.0, &[], added, sum);
        }
    }
}

/// One pass along the lines: the products of `dotted` with `x`, and `sum += Σ factor·added`.
#[inline(always)]
fn pass<S: Simd, V: Value, const DOT: bool, const ADD: bool>(
    simd: S,
    dotted: [&[V]; GROUP],
    x: &[f64],
    (added, factors): Group<'_, V>,
    sum: &mut [f64],
) -> [f64; GROUP] {
    let width = dotted[0].len();
    let (len, done) = (width / S::F64_LANES, width - width % S::F64_LANES);
    let (mut dots, mut splats) = ([simd.splat_f64s(0.0); GROUP], [simd.splat_f64s(0.0); GROUP]);
    for k in 0..GROUP {
        assert!(dotted[k].len() >= done && added[k].len() >= done);
        splats[k] = simd.splat_f64s(factors[k]);
    }
    let x_head = &S::as_simd_f64s(x).0[..if DOT { len } else { 0 }];
    let sum_head = &mut S::as_mut_simd_f64s(sum).0[..if ADD { len } else { 0 }];
    for index in 0..len {
        let lanes = index * S::F64_LANES..(index + 1) * S::F64_LANES;
        if DOT {
            for k in 0..GROUP {
                #[allow(unsafe_code)]
                // SAFETY: the lanes end at or before `done`, and the line was checked to be that long.
                let values = V::vector(simd, unsafe { dotted[k].get_unchecked(lanes.clone()) });
                dots[k] = simd.mul_add_e_f64s(values, x_head[index], dots[k]);
            }
        }
        if ADD {
            let mut total = sum_head[index];
            for k in 0..GROUP {
                #[allow(unsafe_code)]
                // SAFETY: as above.
                let values = V::vector(simd, unsafe { added[k].get_unchecked(lanes.clone()) });
                total = simd.mul_add_e_f64s(values, splats[k], total);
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
                totals[k] += dotted[k][index].into() * x[index];
            }
            if ADD {
                sum[index] += added[k][index].into() * factors[k];
            }
        }
    }
    totals
}
