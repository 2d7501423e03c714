//! What a step of [projected](super::projected) conjugate gradients asks of a Hessian.

use estimate_core::vector;

/// In three parts, so that stopping a few coefficients short need not cost another product.
pub(super) trait Products {
    /// Returns the curvature along a direction.
    fn aim(&mut self, direction: &[f64]) -> f64;
    /// The same for a step that is `length` times that, plus the changes of a few coefficients.
    fn measure(&mut self, step: &[f64], length: f64, changes: &[(usize, f64)]) -> f64;
    /// Adds the product with that step to the slopes.
    fn advance(&mut self, step: &[f64], slopes: &mut [f64]);
}

/// For a Hessian that has only whole products, each of which `multiply` writes.
pub(super) struct Whole<F> {
    multiply: F,
    of_direction: Vec<f64>,
    of_step: Vec<f64>,
}

impl<F: FnMut(&[f64], &mut [f64])> Whole<F> {
    pub(super) fn new(len: usize, multiply: F) -> Self {
        Self { multiply, of_direction: vec![0.0; len], of_step: vec![0.0; len] }
    }
}

impl<F: FnMut(&[f64], &mut [f64])> Products for Whole<F> {
    fn aim(&mut self, direction: &[f64]) -> f64 {
        (self.multiply)(direction, &mut self.of_direction);
        vector::dot(direction, &self.of_direction)
    }

    fn measure(&mut self, step: &[f64], length: f64, changes: &[(usize, f64)]) -> f64 {
        if changes.is_empty() {
            vector::assign(&mut self.of_step, [&self.of_direction], move |[entry]| length * entry);
        } else {
            (self.multiply)(step, &mut self.of_step);
        }
        vector::dot(step, &self.of_step)
    }

    fn advance(&mut self, _: &[f64], slopes: &mut [f64]) {
        vector::add_scaled(slopes, 1.0, &self.of_step);
    }
}
