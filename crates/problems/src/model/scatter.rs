//! The mean and the spread of weighted values, in a form that loses no digits to an offset, and that
//! joins across sets of rows.

use design_matrix::Design;
use design_matrix::threads::chunks;
use estimate_core::vector;

/// The rows of a dense column that are copied out at a time.
const COPIED_ROWS: usize = 512;

#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Scatter {
    /// One of the values. The rest are taken relative to it, so that a constant cancels exactly.
    pub(super) first: f64,
    /// The weighted mean, less the first.
    pub(super) above: f64,
    /// The weighted sum of squares about the mean.
    pub(super) squares: f64,
    /// About the largest distance between two values, which tells a constant from squares that underflow.
    pub(super) reach: f64,
    /// Whether every row with weight stores a value.
    pub(super) is_full: bool,
}

impl Scatter {
    /// The weights' total is positive.
    pub(super) fn of_columns(matrix: &Design<'_>, weights: &[f64], total_weight: f64) -> Vec<Self> {
        if matrix.is_sparse() {
            Self::of_sparse(matrix, weights, total_weight)
        } else {
            Self::of_dense(matrix, weights)
        }
    }

    /// In one pass, a few rows at a time.
    fn of_dense(matrix: &Design<'_>, weights: &[f64]) -> Vec<Self> {
        let (mut columns, mut seen) = (vec![Self::default(); matrix.ncols()], 0.0);
        let mut values = [0.0; COPIED_ROWS];
        for rows in chunks(weights.len(), COPIED_ROWS) {
            let Some(start) = rows.clone().find(|&row| weights[row] > 0.0) else { continue };
            let (weights, values) = (&weights[start..rows.end], &mut values[..rows.end - start]);
            let total = vector::sum([weights], |[weight]| weight);
            for (column, this) in columns.iter_mut().enumerate() {
                matrix.copy_dense_column(column, start, values);
                let first = if seen > 0.0 { this.first } else { values[0] };
                let own = Self::of_run(first, values, weights, total);
                *this = if seen > 0.0 { this.joined(own, [seen, total]) } else { own };
            }
            seen += total;
        }
        columns
    }

    /// The values are overwritten.
    fn of_run(first: f64, values: &mut [f64], weights: &[f64], total_weight: f64) -> Self {
        vector::update(values, [weights], move |a, [w]| if w > 0.0 { a - first } else { 0.0 });
        let above = vector::dot(values, weights) / total_weight;
        let squares = vector::sum([values, weights], move |[a, w]| w * (a - above) * (a - above));
        let reach = vector::max([values], |[a]| a.abs());
        Self { first, above, squares, reach, is_full: true }
    }

    /// In two passes.
    fn of_sparse(matrix: &Design<'_>, weights: &[f64], total_weight: f64) -> Vec<Self> {
        let mut columns = vec![Self::default(); matrix.ncols()];
        // The rows that store a value, and their weight.
        let mut stored = vec![(0, 0.0); matrix.ncols()];
        matrix.for_each_entry(|row, column, value| {
            let (this, stored, weight) = (&mut columns[column], &mut stored[column], weights[row]);
            if weight > 0.0 {
                this.first = if stored.0 == 0 { value } else { this.first };
                *stored = (stored.0 + 1, stored.1 + weight);
                this.above += weight * (value - this.first);
            }
        });
        let rows = weights.iter().filter(|&&weight| weight > 0.0).count();
        for (this, stored) in columns.iter_mut().zip(&mut stored) {
            this.is_full = stored.0 == rows;
            stored.1 = if this.is_full { 0.0 } else { (total_weight - stored.1).max(0.0) };
            this.above = (this.above - stored.1 * this.first) / total_weight;
            this.reach = if this.is_full { 0.0 } else { this.first.abs() };
        }
        matrix.for_each_entry(|row, column, value| {
            let (this, weight) = (&mut columns[column], weights[row]);
            if weight > 0.0 {
                let apart = value - this.first;
                this.squares += weight * (apart - this.above).powi(2);
                this.reach = if apart.abs() > this.reach { apart.abs() } else { this.reach };
            }
        });
        for (this, (_, of_zeros)) in columns.iter_mut().zip(stored) {
            this.squares += if of_zeros > 0.0 { of_zeros * this.mean().powi(2) } else { 0.0 };
        }
        columns
    }

    pub(super) fn of_values(values: &[f64], weights: &[f64], total_weight: f64) -> Self {
        let column = faer::MatRef::from_column_major_slice(values, values.len(), 1);
        Self::of_columns(&column.into(), weights, total_weight)[0]
    }

    pub(super) fn mean(self) -> f64 {
        self.first + self.above
    }

    /// Of the rows of both, whose total weights are positive. Chan, Golub and LeVeque, "Updating
    /// formulae and a pairwise algorithm for computing sample variances" (1979).
    pub(super) fn joined(self, other: Self, [own, others]: [f64; 2]) -> Self {
        let (firsts, share) = (other.first - self.first, others / (own + others));
        let apart = firsts + (other.above - self.above);
        Self {
            first: self.first,
            above: self.above + share * apart,
            squares: self.squares + other.squares + own * share * apart * apart,
            reach: self.reach.max(other.reach).max(firsts.abs()),
            is_full: self.is_full && other.is_full,
        }
    }
}
