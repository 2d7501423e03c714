//! Several points at once, for two passes over the matrix in all.

use estimate_core::vector;

use super::LocalRows;
use crate::Error;
use crate::sums::Linear;

/// `Aᵀθ`, and the same for the positive entries of `θ`.
pub(crate) type Gradients = [Vec<f64>; 2];

impl LocalRows<'_> {
    /// Evaluates each point, and calls `visit` with its index and its value while the sums speak of it.
    /// The gradients end with their totals. The matrix has columns.
    pub(crate) fn evaluate_several(
        &mut self,
        points: &[Linear<'_>],
        mut visit: impl FnMut(&mut Self, usize, f64) -> Result<(), Error>,
    ) -> Result<Vec<Gradients>, Error> {
        let (count, nrows, ncols) = (points.len(), self.design.nrows(), self.design.ncols());
        let mut of_columns = Vec::from_iter(points.iter().flat_map(|point| point.w).copied());
        let mut of_rows = vec![0.0; 2 * count * nrows];
        let (signed, rising) = of_rows.split_at_mut(count * nrows);
        self.products.multiply_several(&self.design, count, &of_columns, signed);
        // Each point's derivatives take the place of its predictions.
        let both = signed.chunks_exact_mut(nrows).zip(rising.chunks_exact_mut(nrows));
        for (index, (signed, rising)) in both.enumerate() {
            let (offset, z) = (points[index].offset, &mut self.predictions);
            vector::assign(z, [signed], move |[z]| z + offset);
            self.origins.iter().for_each(|origins| vector::add_scaled(z, 1.0, origins));
            let value = self.family.value_and_slopes(self.rows(), &self.predictions, signed);
            self.slopes.copy_from_slice(signed);
            vector::assign(rising, [signed], |[slope]| if slope > 0.0 { slope } else { 0.0 });
            visit(self, index, value)?;
        }
        of_columns.resize(2 * count * ncols, 0.0);
        self.products.multiply_several_transposed(
            &self.design,
            2 * count,
            &of_rows,
            &mut of_columns,
        );
        let gradient = |at: usize| {
            let total = vector::sum([&of_rows[at * nrows..][..nrows]], |[slope]| slope);
            [&of_columns[at * ncols..][..ncols], &[total]].concat()
        };
        Ok((0..count).map(|index| [gradient(index), gradient(count + index)]).collect())
    }
}
