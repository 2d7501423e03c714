//! The squared loss from its Hessian and one evaluation, without the rows.

use std::rc::Rc;

use estimate_core::vector;
use faer::Mat;

use crate::model::columns::Columns;
use crate::model::duality::{ROUNDED_SUM, round_off};

/// Its round-off grows with the distance from the evaluation, so that is repeated now and then.
pub(super) struct Anchor {
    /// Of all variables, with both triangles.
    hessian: Rc<Mat<f64>>,
    /// The round-off of its entries, for columns of norm 1.
    error: f64,
    x: Vec<f64>,
    loss: f64,
    slopes: Vec<f64>,
}

/// What is in doubt at a point.
#[derive(Clone, Copy)]
pub(super) struct Drift {
    /// A bound on the norm of the terms by which its predictions differ from the anchor's.
    pub(super) reach: f64,
    /// The round-off of a slope, for a column of norm 1.
    pub(super) of_slopes: f64,
    pub(super) of_loss: f64,
}

impl Anchor {
    pub(super) fn new(hessian: Rc<Mat<f64>>, nrows: usize) -> Self {
        // Each entry is a sum over the rows, whose errors add up as a random walk does.
        let error = f64::EPSILON * (4.0 + (nrows as f64).sqrt() / 2.0);
        Self { hessian, error, x: Vec::new(), loss: f64::NAN, slopes: Vec::new() }
    }

    pub(super) fn move_to(&mut self, x: &[f64], loss: f64, slopes: &[f64]) {
        (self.x, self.loss, self.slopes) = (x.to_vec(), loss, slopes.to_vec());
    }

    pub(super) fn evaluate(&self, x: &[f64], slopes: &mut [f64]) -> f64 {
        slopes.copy_from_slice(&self.slopes);
        for (j, (new, old)) in x.iter().zip(&self.x).enumerate().filter(|(_, (a, b))| a != b) {
            vector::add_scaled(slopes, new - old, self.hessian.col_as_slice(j));
        }
        let terms = [x, &self.x, slopes, &self.slopes];
        self.loss + vector::sum(terms, |[new, old, end, start]| (new - old) * (end + start)) / 2.0
    }

    pub(super) fn drift(&self, x: &[f64], columns: &Columns) -> Drift {
        let reach: f64 = (0..x.len()).map(|j| (x[j] - self.x[j]).abs() * columns.norm(j)).sum();
        let of_slopes = round_off(2.0 * self.loss) + self.error * reach;
        Drift { reach, of_slopes, of_loss: 2.0 * of_slopes * reach + ROUNDED_SUM * self.loss }
    }
}
