//! One pass over a tall dense matrix stored by columns: a band of rows is still in the cache
//! when its share of the gradient is due.

use estimate_core::vector;

use super::blocks::in_chunks;
use crate::Design;
use crate::lines::{DenseLines, Lines};
use crate::threads::{chunks, for_each_block};

/// The entries of a band, if it has no fewer than the least rows.
const BAND_ENTRIES: usize = 32_768;
/// Shorter pieces of a column come from memory too slowly.
const LEAST_ROWS: usize = 512;
/// With more columns, even the narrowest band leaves a core's own cache, and two plain passes win.
const MOST_COLUMNS: usize = 128;
/// A smaller matrix stays in the cache as a whole.
const LEAST_ENTRIES: usize = 300_000;

#[derive(Clone, Debug)]
pub(super) struct Bands {
    band_rows: usize,
    /// The rows of one thread's task.
    block_rows: usize,
    /// For each task, its gradient and that of one band.
    sums: Vec<[Vec<f64>; 2]>,
}

impl Bands {
    pub(super) fn new(matrix: &Design<'_>) -> Option<Self> {
        let (nrows, ncols) = (matrix.nrows(), matrix.ncols());
        let is_fit = !matrix.by_rows && matches!(matrix.lines, Lines::Dense(_));
        if !is_fit
            || ncols > MOST_COLUMNS
            || nrows < 2 * LEAST_ROWS
            || nrows * ncols < LEAST_ENTRIES
        {
            return None;
        }
        let band_rows = (BAND_ENTRIES / ncols).max(LEAST_ROWS);
        let blocks = 1 << nrows.div_ceil(band_rows).clamp(2, 16).ilog2();
        let block_rows = nrows.div_ceil(blocks).next_multiple_of(8);
        let band_rows = block_rows.div_ceil(block_rows.div_ceil(band_rows)).next_multiple_of(8);
        Some(Self {
            band_rows,
            block_rows,
            sums: vec![[vec![0.0; ncols], vec![0.0; ncols]]; nrows.div_ceil(block_rows)],
        })
    }

    pub(super) fn value_and_gradient(
        &mut self,
        columns: &DenseLines<'_>,
        x: &[f64],
        [image, slopes, gradient]: [&mut [f64]; 3],
        loss: impl Fn(usize, &mut [f64], &mut [f64]) -> f64 + Sync,
    ) -> f64 {
        let (band_rows, block_rows) = (self.band_rows, self.block_rows);
        let rows = image.chunks_mut(block_rows).zip(slopes.chunks_mut(block_rows));
        let value = for_each_block(
            rows.zip(&mut self.sums).enumerate(),
            |(block, ((image, slopes), [sum, of_band]))| {
                image.fill(0.0);
                sum.fill(0.0);
                let mut value = 0.0;
                for rows in chunks(image.len(), band_rows) {
                    let first = block * block_rows + rows.start;
                    let band = Lines::Dense(columns.part(first..first + rows.len()));
                    let (image, slopes) = (&mut image[rows.clone()], &mut slopes[rows]);
                    band.add(0, x, image);
                    value += in_chunks(&loss, first, image, slopes);
                    band.dots(0, slopes, of_band);
                    vector::add_scaled(sum, 1.0, of_band);
                }
                value
            },
        );
        gradient.fill(0.0);
        self.sums.iter().for_each(|[sum, _]| vector::add_scaled(gradient, 1.0, sum));
        value
    }
}
