//! Filling a matrix's missing entries anew from one fold's training rows.

use design_matrix::{Design, OwnedMatrix};
use estimate_core::{InputError, check};
use faer::Mat;
use sprs::TriMatI;

use crate::Error;

/// The column and row of each missing entry, sorted.
pub(super) struct Holes(Vec<(usize, usize)>);

impl Holes {
    pub(super) fn new(entries: &[(usize, usize)], matrix: &Design<'_>) -> Result<Self, InputError> {
        for &(row, column) in entries {
            let inside = "within the matrix";
            check::range("an imputed entry's row", row as f64, row < matrix.nrows(), inside)?;
            check::range(
                "an imputed entry's column",
                column as f64,
                column < matrix.ncols(),
                inside,
            )?;
        }
        let mut places = Vec::from_iter(entries.iter().map(|&(row, column)| (column, row)));
        places.sort_unstable();
        places.dedup();
        Ok(Self(places))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// A copy in which each hole has the weighted mean of its column's other entries.
    pub(super) fn refilled(
        &self,
        matrix: &Design<'_>,
        weights: &[f64],
    ) -> Result<OwnedMatrix, Error> {
        // A sparse copy is sorted from a list of its entries.
        Error::check_room(
            (matrix.entries() + self.0.len()) * if matrix.is_sparse() { 48 } else { 8 },
        )?;
        let (nrows, ncols) = (matrix.nrows(), matrix.ncols());
        let columns = self.0.chunk_by(|a, b| a.0 == b.0);
        if !matrix.is_sparse() {
            let mut copy = Mat::zeros(nrows, ncols);
            (0..ncols).for_each(|j| matrix.copy_dense_column(j, 0, copy.col_as_slice_mut(j)));
            columns.for_each(|holes| fill(copy.col_as_slice_mut(holes[0].0), holes, weights));
            return Ok(OwnedMatrix::Dense(copy));
        }
        let mut entries = TriMatI::with_capacity((nrows, ncols), matrix.entries() + self.0.len());
        matrix.for_each_entry(|row, column, value| entries.add_triplet(row, column, value));
        // So that every hole is stored, also one that was filled with 0.
        self.0.iter().for_each(|&(column, row)| entries.add_triplet(row, column, 0.0));
        let (mut copy, mut dense) = (entries.to_csc(), vec![0.0; nrows]);
        for holes in columns {
            let Some(mut column) = copy.outer_view_mut(holes[0].0) else { continue };
            dense.fill(0.0);
            column.iter().for_each(|(row, &value)| dense[row] = value);
            fill(&mut dense, holes, weights);
            column.iter_mut().for_each(|(row, value)| *value = dense[row]);
        }
        Ok(OwnedMatrix::Sparse(copy))
    }
}

/// The mean is taken about an entry, so that a constant column stays constant.
fn fill(column: &mut [f64], holes: &[(usize, usize)], weights: &[f64]) {
    holes.iter().for_each(|&(_, row)| column[row] = f64::NAN);
    let known = || column.iter().zip(weights).filter(|&(x, &weight)| weight > 0.0 && !x.is_nan());
    let mean = known().next().map_or(0.0, |(origin, _)| {
        let (sum, total) =
            known().fold((0.0, 0.0), |(sum, total), (x, w)| (sum + w * (x - origin), total + w));
        origin + sum / total
    });
    holes.iter().for_each(|&(_, row)| column[row] = mean);
}
