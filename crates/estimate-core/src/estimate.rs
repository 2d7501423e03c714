//! Estimate functions in canonical form.

use crate::{Metric, Quadratic, vector};

/// The function `ψ(u) = minimum + curvature/2·|u − minimizer|²`, closed under adding bounds.
#[derive(Clone, Debug)]
pub struct EstimateFunction {
    minimum: f64,
    curvature: f64,
    minimizer: Vec<f64>,
    slope: Vec<f64>,
    direction: Vec<f64>,
}

impl EstimateFunction {
    /// The function with this least value `ψ*`, positive curvature `γ` and minimiser `v`.
    pub fn new(minimum: f64, curvature: f64, minimizer: &[f64]) -> Self {
        let zeros = vec![0.0; minimizer.len()];
        let minimizer = minimizer.to_vec();
        Self { minimum, curvature, minimizer, slope: zeros.clone(), direction: zeros }
    }

    /// As [`new`](Self::new), without allocating.
    pub fn reset(&mut self, minimum: f64, curvature: f64, minimizer: &[f64]) {
        (self.minimum, self.curvature) = (minimum, curvature);
        self.minimizer.copy_from_slice(minimizer);
    }

    /// The least value, `ψ*`.
    pub fn minimum(&self) -> f64 {
        self.minimum
    }

    /// The curvature, `γ`.
    pub fn curvature(&self) -> f64 {
        self.curvature
    }

    /// The minimiser, `v`.
    pub fn minimizer(&self) -> &[f64] {
        &self.minimizer
    }

    /// `ψ* − A·F(x)`. The estimate sequence property says that it is not negative.
    pub fn gap(&self, guarantee: f64, objective: f64) -> f64 {
        self.minimum - guarantee * objective
    }

    /// Adds a constant.
    pub fn shift(&mut self, constant: f64) {
        self.minimum += constant;
    }

    /// Multiplies the function by a positive factor.
    pub fn scale(&mut self, factor: f64) {
        self.minimum *= factor;
        self.curvature *= factor;
    }

    /// Adds `weight · bound`. The weight may be negative if the curvature stays positive.
    pub fn add(&mut self, weight: f64, bound: &Quadratic<'_>, metric: &impl Metric) {
        let (value, slope_squared) = self.measure(bound, metric);
        self.add_measured(weight, value, slope_squared, bound.curvature);
    }

    /// Adds the bound with the largest weight, up to `limit`, that leaves the minimum at 0 or
    /// above, and returns that weight. With all values taken relative to `F(x)`, this is the most
    /// that the estimate sequence property allows.
    pub fn absorb(&mut self, bound: &Quadratic<'_>, limit: f64, metric: &impl Metric) -> f64 {
        let (value, slope_squared) = self.measure(bound, metric);
        let slack = self.minimum.max(0.0);
        // (slack + a·value)(γ + a·μ) − a²·slope²/2 = constant + linear·a − quadratic·a².
        let constant = slack * self.curvature;
        let linear = slack * bound.curvature + value * self.curvature;
        let quadratic = (slope_squared / 2.0 - value * bound.curvature).max(0.0);
        let root = linear.hypot(2.0 * quadratic.sqrt() * constant.sqrt());
        let largest = if linear < 0.0 {
            2.0 * constant / (root - linear)
        } else {
            (linear + root) / (2.0 * quadratic)
        };
        if !(largest > 0.0 && value.is_finite() && slope_squared.is_finite()) {
            return 0.0;
        }
        let weight = largest.min(limit);
        self.add_measured(weight, value, slope_squared, bound.curvature);
        weight
    }

    /// The bound's value and squared gradient at the minimiser; keeps `B⁻¹·gradient`.
    fn measure(&mut self, bound: &Quadratic<'_>, metric: &impl Metric) -> (f64, f64) {
        let value = bound.evaluate(&self.minimizer, metric, &mut self.slope, &mut self.direction);
        metric.solve(&self.slope, &mut self.direction);
        (value, vector::dot(&self.slope, &self.direction))
    }

    fn add_measured(&mut self, weight: f64, value: f64, slope_squared: f64, curvature: f64) {
        self.curvature += weight * curvature;
        let length = weight / self.curvature;
        self.minimum += weight * (value - length * slope_squared / 2.0);
        vector::add_scaled(&mut self.minimizer, -length, &self.direction);
    }
}
