//! Products with a matrix and its transpose, on threads where the size pays for it.

mod bands;
mod blocks;
mod several;
mod tiles;

use std::iter::once;

use estimate_core::vector;

use self::bands::Bands;
use self::blocks::{Blocks, CHUNK, in_chunks};
use self::several::Way;
use crate::Design;
use crate::lines::{GROUP, Lines};
use crate::threads::{chunks, for_each_block};

/// The dense entries that are still in the nearest caches when they are needed again.
const CACHED_ENTRIES: usize = 2048;
/// The rows whose loss is worth a thread.
const ROW_BLOCK: usize = 16_384;

/// The blocks of one matrix, and room for their partial sums.
#[derive(Clone, Debug)]
pub struct Products {
    /// The shape, and whether it is stored by rows.
    layout: ([usize; 2], bool),
    dot_blocks: Blocks,
    sum_blocks: Blocks,
    /// The sums of all blocks but the first, which uses the output.
    partial_sums: Vec<Vec<f64>>,
    bands: Option<Bands>,
    /// For the products with several vectors.
    rooms: Vec<Vec<f64>>,
}

impl Products {
    /// The plan for this matrix, which is the one to give to each product. None with a single
    /// vector allocates.
    pub fn new(matrix: &Design<'_>) -> Self {
        let sum_blocks = Blocks::new(&matrix.lines, true);
        let partial_sums = (1..sum_blocks.len()).map(|_| vec![0.0; matrix.lines.width()]).collect();
        Self {
            layout: ([matrix.nrows(), matrix.ncols()], matrix.by_rows),
            dot_blocks: Blocks::new(&matrix.lines, false),
            sum_blocks,
            partial_sums,
            bands: Bands::new(matrix),
            rooms: Vec::new(),
        }
    }

    /// `out = Ax`.
    pub fn multiply(&mut self, matrix: &Design<'_>, x: &[f64], out: &mut [f64]) {
        self.check(matrix, [out.len(), x.len()]);
        if matrix.by_rows {
            self.dots(&matrix.lines, x, out)
        } else {
            self.sum(&matrix.lines, x, out)
        }
    }

    /// `out = Aᵀr`.
    pub fn multiply_transposed(&mut self, matrix: &Design<'_>, r: &[f64], out: &mut [f64]) {
        self.check(matrix, [r.len(), out.len()]);
        if matrix.by_rows {
            self.sum(&matrix.lines, r, out)
        } else {
            self.dots(&matrix.lines, r, out)
        }
    }

    /// As [`multiply`](Self::multiply), for `count` vectors that lie one after another.
    pub fn multiply_several(
        &mut self,
        matrix: &Design<'_>,
        count: usize,
        x: &[f64],
        out: &mut [f64],
    ) {
        self.check(matrix, [out.len() / count, x.len() / count]);
        self.several(matrix, if matrix.by_rows { Way::Dots } else { Way::Sum }, count, (x, out));
    }

    /// The same for [`multiply_transposed`](Self::multiply_transposed).
    pub fn multiply_several_transposed(
        &mut self,
        matrix: &Design<'_>,
        count: usize,
        r: &[f64],
        out: &mut [f64],
    ) {
        self.check(matrix, [r.len() / count, out.len() / count]);
        self.several(matrix, if matrix.by_rows { Way::Sum } else { Way::Dots }, count, (r, out));
    }

    fn several(
        &mut self,
        matrix: &Design<'_>,
        way: Way,
        count: usize,
        (inputs, outputs): (&[f64], &mut [f64]),
    ) {
        assert!(
            inputs.len().is_multiple_of(count) && outputs.len().is_multiple_of(count),
            "vectors of one length"
        );
        if inputs.is_empty() || outputs.is_empty() {
            return outputs.fill(0.0);
        }
        if let Lines::Sparse(lines) = &matrix.lines {
            return several::multiply((lines, way), count, (inputs, outputs), &mut self.rooms);
        }
        // A sum passes over the lines whose factor is 0.
        if let Lines::Dense(lines) = &matrix.lines
            && count >= tiles::LEAST_VECTORS
            && !(matches!(way, Way::Sum) && is_mostly_zero(inputs))
        {
            return tiles::multiply((lines, way), count, (inputs, outputs));
        }
        let of_output = outputs.len() / count;
        for (input, output) in
            inputs.chunks(inputs.len() / count).zip(outputs.chunks_mut(of_output))
        {
            match way {
                Way::Dots => self.dots(&matrix.lines, input, output),
                Way::Sum => self.sum(&matrix.lines, input, output),
            }
        }
    }

    /// The value and gradient of a sum over rows. If `x` is given, `image` first becomes `Ax`.
    /// Then `loss(first row, image, slopes)` fills in the slopes of a few rows and returns
    /// their value, and `gradient = Aᵀ·slopes`. Where it can, it reads the matrix only once.
    pub fn value_and_gradient(
        &mut self,
        matrix: &Design<'_>,
        x: Option<&[f64]>,
        [image, slopes, gradient]: [&mut [f64]; 3],
        loss: impl Fn(usize, &mut [f64], &mut [f64]) -> f64 + Sync,
    ) -> f64 {
        self.check(matrix, [image.len(), gradient.len()]);
        self.check(matrix, [slopes.len(), x.map_or(gradient.len(), <[f64]>::len)]);
        let lines = &matrix.lines;
        if let (Lines::Dense(columns), Some(x), Some(bands)) = (lines, x, &mut self.bands)
            && !is_mostly_zero(x)
        {
            return bands.value_and_gradient(columns, x, [image, slopes, gradient], loss);
        }
        if !matrix.by_rows {
            if let Some(x) = x {
                self.sum(lines, x, image);
            }
            let rows = image.chunks_mut(ROW_BLOCK).zip(slopes.chunks_mut(ROW_BLOCK)).enumerate();
            let value = for_each_block(rows, |(block, (image, slopes))| {
                in_chunks(&loss, block * ROW_BLOCK, image, slopes)
            });
            self.dots(lines, slopes, gradient);
            return value;
        }

        let chunk = match lines {
            Lines::Dense(_) => {
                (CACHED_ENTRIES / lines.width().max(1)).clamp(1, CHUNK).next_multiple_of(GROUP)
            }
            Lines::Sparse(_) => CHUNK,
        };
        let blocks = &self.sum_blocks;
        let sums = once(&mut *gradient).chain(self.partial_sums.iter_mut().map(Vec::as_mut_slice));
        let tasks = blocks.ranges().zip(blocks.split(image)).zip(blocks.split(slopes)).zip(sums);
        let value = for_each_block(tasks, |(((block, image), slopes), sum)| {
            sum.fill(0.0);
            let (mut value, mut previous) = (0.0, 0..0);
            for rows in chunks(block.len(), chunk) {
                let (first, image) = (block.start + rows.start, &mut image[rows.clone()]);
                let added = (block.start + previous.start, &slopes[previous], &mut *sum);
                match x {
                    Some(x) => lines.dots_and_add((first, x, image), added),
                    None => lines.add(added.0, added.1, added.2),
                }
                value += loss(first, image, &mut slopes[rows.clone()]);
                previous = rows;
            }
            lines.add(block.start + previous.start, &slopes[previous], sum);
            value
        });
        self.join(gradient);
        value
    }

    fn check(&self, matrix: &Design<'_>, lengths: [usize; 2]) {
        let shape = [matrix.nrows(), matrix.ncols()];
        assert!(self.layout == (shape, matrix.by_rows), "the plan is that of another matrix");
        assert_eq!(lengths, shape, "the lengths of the vectors");
    }

    fn dots(&self, lines: &Lines<'_>, x: &[f64], out: &mut [f64]) {
        let blocks = &self.dot_blocks;
        for_each_block(blocks.ranges().zip(blocks.split(out)), |(block, out)| {
            lines.dots(block.start, x, out);
            0.0
        });
    }

    fn sum(&mut self, lines: &Lines<'_>, factors: &[f64], out: &mut [f64]) {
        let used = vector::sum([factors], |[factor]| f64::from(factor != 0.0));
        let entries = used / lines.count() as f64 * lines.entries_before(lines.count()) as f64;
        if entries < 2.0 * Blocks::least_entries(lines) as f64 {
            out.fill(0.0);
            return lines.add(0, factors, out);
        }
        let sums = once(&mut *out).chain(self.partial_sums.iter_mut().map(Vec::as_mut_slice));
        for_each_block(self.sum_blocks.ranges().zip(sums), |(block, sum)| {
            sum.fill(0.0);
            lines.add(block.start, &factors[block], sum);
            0.0
        });
        self.join(out);
    }

    fn join(&self, out: &mut [f64]) {
        self.partial_sums.iter().for_each(|sum| vector::add_scaled(out, 1.0, sum));
    }
}

fn is_mostly_zero(x: &[f64]) -> bool {
    vector::sum([x], |[x]| f64::from(x != 0.0)) < 0.3 * x.len() as f64
}
