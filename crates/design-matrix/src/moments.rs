//! Sums over each column, in one pass.

use estimate_core::vector;

use crate::Design;
use crate::lines::{DenseLines, Lines};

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
        match (&matrix.lines, weights) {
            (Lines::Dense(rows), _) if matrix.by_rows => return Self::across(rows, weights),
            (Lines::Dense(lines), _) => {
                let room = &mut Vec::new();
                for (index, column) in columns.iter_mut().enumerate() {
                    *column = Self::along(lines.widened(index, 0..matrix.nrows(), room), weights);
                }
            }
            (_, None) => matrix.for_each_entry(|_, column, value| columns[column].add(1.0, value)),
            (_, Some(weights)) => {
                matrix
                    .for_each_entry(|row, column, value| columns[column].add(weights[row], value));
            }
        }
        columns
    }

    fn along(line: &[f64], weights: Option<&[f64]>) -> Self {
        let [sum, squares, magnitudes] = match weights {
            None => [
                vector::sum([line], |[a]| a),
                vector::sum([line], |[a]| a * a),
                vector::sum([line], |[a]| a.abs()),
            ],
            Some(weights) => [
                vector::dot(line, weights),
                vector::sum([line, weights], |[a, weight]| weight * a * a),
                vector::sum([line, weights], |[a, weight]| (weight * a).abs()),
            ],
        };
        Self { sum, squares, magnitudes, entries: line.len() }
    }

    fn across(rows: &DenseLines<'_>, weights: Option<&[f64]>) -> Vec<Self> {
        let (width, room) = (rows.width(), &mut Vec::new());
        let [mut sums, mut squares, mut magnitudes] = [(); 3].map(|()| vec![0.0; width]);
        for row in 0..rows.count() {
            let weight = weights.map_or(1.0, |weights| weights[row]);
            let totals = sums.iter_mut().zip(&mut squares).zip(&mut magnitudes);
            for (((sum, square), magnitude), a) in totals.zip(rows.widened(row, 0..width, room)) {
                *sum += weight * a;
                *square += weight * a * a;
                *magnitude += (weight * a).abs();
            }
        }
        let entries = rows.count();
        let of = |j: usize| Self {
            sum: sums[j],
            squares: squares[j],
            magnitudes: magnitudes[j],
            entries,
        };
        (0..width).map(of).collect()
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
