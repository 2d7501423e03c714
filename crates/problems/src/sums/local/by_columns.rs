//! The sums of one output over a few columns.

use design_matrix::threads::for_each_block;
use estimate_core::vector;
use faer::Mat;

use super::{CHUNK, LocalRows, write_total};
use crate::family::Rows;
use crate::sums::{CROSSED, ColumnSums, Linear, pick, write_column};

/// The rows whose loss is worth a thread.
const ROW_BLOCK: usize = 8192;

impl ColumnSums for LocalRows<'_> {
    fn evaluate_on(&mut self, set: &[usize], at: Linear<'_>, gradient: &mut [f64]) -> f64 {
        pick(&self.design, set).multiply(at.w, &mut self.predictions);
        let (rows, offset) = (Rows { targets: &self.targets, weights: &self.weights }, at.offset);
        let of_chunk = |first: usize, z: &mut [f64], slopes: &mut [f64]| {
            vector::update(z, [], move |z, []| z + offset);
            self.origins.iter().for_each(|origins| vector::add_scaled(z, 1.0, &origins[first..]));
            self.family.value_and_slopes(rows.part(first..first + z.len()), z, slopes)
        };
        let blocks = self.predictions.chunks_mut(ROW_BLOCK).zip(self.slopes.chunks_mut(ROW_BLOCK));
        let value = for_each_block(blocks.enumerate(), |(block, (z, slopes))| {
            let firsts = (block * ROW_BLOCK..).step_by(CHUNK);
            let chunks = z.chunks_mut(CHUNK).zip(slopes.chunks_mut(CHUNK));
            firsts.zip(chunks).map(|(first, (z, slopes))| of_chunk(first, z, slopes)).sum()
        });
        let (of_columns, rest) = gradient.split_at_mut(set.len());
        self.correlate(set, of_columns);
        write_total(&self.slopes, rest);
        value
    }

    fn aim_on(&mut self, set: &[usize], Linear { w, offset }: Linear<'_>) -> f64 {
        self.ray.resize(self.weights.len(), 0.0);
        pick(&self.design, set).multiply(w, &mut self.ray);
        vector::update(&mut self.ray, [], move |z, []| z + offset);
        vector::dot(&self.slopes, &self.ray)
    }

    fn correlate(&mut self, set: &[usize], out: &mut [f64]) {
        pick(&self.design, set).multiply_transposed(1, &self.slopes, out);
    }

    fn cross(&mut self, set: &[usize], with: &[(usize, f64)]) -> Mat<f64> {
        let (nrows, mut block) = (self.weights.len(), Mat::zeros(with.len(), set.len() + 1));
        // The vectors must stay small beside the matrix.
        let most = (self.design.entries() / (8 * nrows)).clamp(4, CROSSED);
        for (first, group) in (0..).step_by(most).zip(with.chunks(most)) {
            let mut bent = vec![0.0; group.len() * nrows];
            for (at, (&column, bent)) in group.iter().zip(bent.chunks_mut(nrows)).enumerate() {
                write_column(&self.design, column, bent);
                vector::update(bent, [&self.kept_curvatures], |a, [curvature]| a * curvature);
                block[(first + at, set.len())] = vector::sum([bent], |[value]| value);
            }
            let mut found = vec![0.0; group.len() * set.len()];
            pick(&self.design, set).multiply_transposed(group.len(), &bent, &mut found);
            for (at, found) in found.chunks(group.len()).enumerate() {
                block.col_as_slice_mut(at)[first..][..found.len()].copy_from_slice(found);
            }
        }
        block
    }

    fn slopes(&self) -> [&[f64]; 2] {
        [&self.slopes, &self.weights]
    }
}
