//! The Gram matrix of each fold's rows, from which that of the other folds' rows is a sum.
//!
//! Nothing is subtracted, so held-out rows have no part even in the round-off of a fit.

use design_matrix::{Design, Moments};
use estimate_core::vector;
use faer::Mat;

use crate::model::columns::Columns;

pub(super) struct FoldGram {
    /// The lower triangle, about the means.
    matrix: Mat<f64>,
    /// 0 without an intercept.
    means: Vec<f64>,
    weight: f64,
}

impl FoldGram {
    pub(super) fn new(
        matrix: &Design<'_>,
        (rows, weights): (&[usize], &[f64]),
        has_intercept: bool,
    ) -> Self {
        let (matrix, all) = (matrix.with_rows(rows), Vec::from_iter(0..matrix.ncols()));
        let weights: Vec<f64> = rows.iter().map(|&row| weights[row]).collect();
        let (moments, weight) =
            (Moments::of_columns(&matrix, Some(&weights)), weights.iter().sum());
        let mut means = Columns::of(&moments, weight, has_intercept).means;
        let gram = matrix.gram(&all, &weights, has_intercept.then_some(&means));
        vector::add_scaled(&mut means, 1.0, &gram.drifts);
        Self { matrix: gram.matrix, means, weight }
    }
}

/// The lower triangle of the squared loss's Hessian in a fit's variables, for the rows of these folds.
/// `None` if the fit works on other columns than theirs.
pub(super) fn hessian(folds: &[&FoldGram], columns: &Columns, len: usize) -> Option<Mat<f64>> {
    let size = columns.means.len();
    if columns.kept.is_some() || columns.shifts.iter().any(|&shift| shift != 0.0) {
        return None;
    }
    let (mut hessian, mut drifts) = (Mat::zeros(len, len), vec![1.0; len]);
    for fold in folds {
        vector::difference(&mut drifts[..size], &fold.means, &columns.means);
        for j in 0..len {
            let column = &mut hessian.col_as_slice_mut(j)[j..];
            vector::add_scaled(column, fold.weight * drifts[j], &drifts[j..]);
            if j < size {
                vector::add_scaled(&mut column[..size - j], 1.0, &fold.matrix.col_as_slice(j)[j..]);
            }
        }
    }
    Some(hessian)
}
