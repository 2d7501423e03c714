//! What a subproblem asks of its quadratic model.

use faer::Mat;

use super::products::Products;
use super::twins::Twins;

/// A convex quadratic in the coefficients of a working set, and a current point.
pub(super) trait Curvature {
    /// How far the best intercept falls as each coefficient rises by 1.
    fn drifts(&self) -> &[f64];
    /// The curvature along the intercept.
    fn total(&self) -> f64;
    /// Sets the slopes at the current point.
    fn start(&mut self, slopes: Vec<f64>);
    fn diagonal(&self, j: usize) -> f64;
    fn slope(&self, j: usize) -> f64;
    /// Moves the current point along one coefficient.
    fn shift(&mut self, j: usize, change: f64);
    /// The costs of `slope` and of `shift`.
    fn costs(&self, j: usize) -> [f64; 2];
    /// The lower triangle of the Hessian on some coefficients.
    fn hessian(&self, support: &[usize]) -> Mat<f64>;
    /// The products with that Hessian.
    fn products(&mut self, support: &[usize]) -> impl Products;
    /// The cost of a step with them.
    fn product_cost(&self, support: &[usize]) -> f64 {
        support.iter().flat_map(|&j| self.costs(j)).sum()
    }
    /// Among the places of a support, if they are worth looking for.
    fn twins(&self, _support: &[usize]) -> Vec<Twins> {
        Vec::new()
    }
    /// One column of that Hessian.
    fn hessian_column(&self, j: usize, support: &[usize]) -> Vec<f64>;
    /// The costs of `hessian` and of `hessian_column`.
    fn hessian_costs(&self, support: &[usize]) -> [f64; 2];
}
