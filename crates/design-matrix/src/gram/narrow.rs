//! The products of a few long columns with each other. A general matrix product spends most of
//! its time on such a shape repacking it, and on entries above the diagonal.

use faer::{Mat, MatMut};
use pulp::{Arch, Simd, WithSimd};

/// With more columns, faer's product is as fast.
pub(crate) const MOST_COLUMNS: usize = 64;
/// The columns' length must be a multiple of this, the widest vector.
pub(crate) const ROW_MULTIPLE: usize = 8;

/// Adds `MᵀM` to a lower triangle.
pub(crate) fn add_column_products(lower: MatMut<'_, f64>, columns: &Mat<f64>) {
    debug_assert!(columns.nrows().is_multiple_of(ROW_MULTIPLE));
    Arch::new().dispatch(Products { lower, columns });
}

struct Products<'a> {
    lower: MatMut<'a, f64>,
    columns: &'a Mat<f64>,
}

impl WithSimd for Products<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if S::REGISTER_COUNT >= 32 {
            self.in_tiles::<S, 4>(simd)
        } else {
            self.in_tiles::<S, 3>(simd)
        }
    }
}

impl Products<'_> {
    #[inline(always)]
    fn in_tiles<S: Simd, const SIDE: usize>(mut self, simd: S) {
        let size = self.columns.ncols();
        for top in (0..size).step_by(SIDE) {
            for left in (0..=top).step_by(SIDE) {
                let sums =
                    tile::<S, SIDE>(simd, self.group::<S, SIDE>(top), self.group::<S, SIDE>(left));
                for (i, sums) in (top..size).zip(sums) {
                    for (j, sum) in (left..=i).zip(sums) {
                        self.lower[(i, j)] += simd.reduce_sum_f64s(sum);
                    }
                }
            }
        }
    }

    /// The columns from `first` on, padded with copies of the last.
    #[inline(always)]
    fn group<S: Simd, const SIDE: usize>(&self, first: usize) -> [&[S::f64s]; SIDE] {
        let mut group = [&[][..]; SIDE];
        for (k, column) in group.iter_mut().enumerate() {
            let index = (first + k).min(self.columns.ncols() - 1);
            *column = S::as_simd_f64s(self.columns.col_as_slice(index)).0;
        }
        group
    }
}

#[inline(always)]
fn tile<S: Simd, const SIDE: usize>(
    simd: S,
    mut rows: [&[S::f64s]; SIDE],
    mut columns: [&[S::f64s]; SIDE],
) -> [[S::f64s; SIDE]; SIDE] {
    let len = rows[0].len();
    // One known length frees the loop of bounds checks.
    for k in 0..SIDE {
        (rows[k], columns[k]) = (&rows[k][..len], &columns[k][..len]);
    }
    let mut sums = [[simd.splat_f64s(0.0); SIDE]; SIDE];
    for index in 0..len {
        for i in 0..SIDE {
            for j in 0..SIDE {
                sums[i][j] = simd.mul_add_e_f64s(rows[i][index], columns[j][index], sums[i][j]);
            }
        }
    }
    sums
}
