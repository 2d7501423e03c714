//! Sums over each column, in one pass.

use estimate_core::vector;

use crate::Design;
use crate::lines::Lines;

/// The weighted sums of one column.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Moments {
    /// Of the entries.
    pub sum: f64,
    /// Of their squares.
    pub squares: f64,
    /// Of their magnitudes, which tells an empty column from one whose squares underflow.
    pub magnitudes: f64,
    /// The stored entries, whatever their weight.
    pub entries: usize,
}

impl Moments {
    /// The sums of each column, with a weight for each row or else 1.
    pub fn of_columns(matrix: &Design<'_>, weights: Option<&[f64]>) -> Vec<Self> {
        assert!(
            weights.is_none_or(|weights| weights.len() == matrix.nrows()),
            "a weight for each row"
        );
        let mut columns = vec![Self::default(); matrix.ncols()];
        match (&matrix.lines, matrix.by_rows, weights) {
            (Lines::Dense(lines), false, None) => {
                let room = &mut Vec::new();
                for (index, column) in columns.iter_mut().enumerate() {
                    let line = [lines.widened(index, 0..matrix.nrows(), room)];
                    *column = Self {
                        sum: vector::sum(line, |[a]| a),
                        squares: vector::sum(line, |[a]| a * a),
                        magnitudes: vector::sum(line, |[a]| a.abs()),
                        entries: matrix.nrows(),
                    };
                }
            }
            (_, _, None) => {
                matrix.for_each_entry(|_, column, value| columns[column].add(1.0, value))
            }
            (_, _, Some(weights)) => {
                matrix
                    .for_each_entry(|row, column, value| columns[column].add(weights[row], value));
            }
        }
        columns
    }

    #[inline(always)]
    fn add(&mut self, weight: f64, value: f64) {
        let weighted = weight * value;
        self.sum += weighted;
        self.squares += weighted * value;
        self.magnitudes += weighted.abs();
        self.entries += 1;
    }
}
