//! Constraints on a sum of magnitudes.

use estimate_core::{DiagonalMetric, InputError, Penalty, Prox, check, vector};

use super::steps::prox_with_steps;
use super::{SLACK, indicator};

/// The constraint `x ≥ 0, Σxᵢ = total`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Simplex {
    total: f64,
}

impl Simplex {
    /// The simplex with this positive total.
    pub fn new(total: f64) -> Result<Self, InputError> {
        check::positive("the total", total)?;
        Ok(Self { total })
    }
}

impl Penalty for Simplex {
    fn value(&self, x: &[f64]) -> f64 {
        let excess = (vector::sum([x], |[x]| x) - self.total).abs();
        indicator(vector::max([x], |[x]| -x) == 0.0 && excess <= SLACK * self.total)
    }

    fn conjugate(&self, dual: &[f64]) -> Option<f64> {
        dual.iter().copied().reduce(f64::max).map(|largest| self.total * largest)
    }

    fn scaled_prox(&self, point: &[f64], steps: &[f64], out: &mut [f64]) -> bool {
        prox_with_steps(self, point, steps, out)
    }
}

impl<B: DiagonalMetric> Prox<B> for Simplex {
    fn prox(&self, point: &[f64], _: f64, metric: &B, out: &mut [f64]) {
        out.copy_from_slice(point);
        project(out, self.total, metric);
    }
}

/// The constraint `Σ|xᵢ| ≤ radius`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct L1Ball {
    radius: f64,
}

impl L1Ball {
    /// The ball of this positive radius around 0.
    pub fn new(radius: f64) -> Result<Self, InputError> {
        check::positive("the radius", radius)?;
        Ok(Self { radius })
    }
}

impl Penalty for L1Ball {
    fn value(&self, x: &[f64]) -> f64 {
        indicator(vector::sum([x], |[x]| x.abs()) <= self.radius * (1.0 + SLACK))
    }

    fn conjugate(&self, dual: &[f64]) -> Option<f64> {
        Some(self.radius * vector::max([dual], |[dual]| dual.abs()))
    }

    fn scaled_prox(&self, point: &[f64], steps: &[f64], out: &mut [f64]) -> bool {
        prox_with_steps(self, point, steps, out)
    }
}

impl<B: DiagonalMetric> Prox<B> for L1Ball {
    fn prox(&self, point: &[f64], _: f64, metric: &B, out: &mut [f64]) {
        vector::assign(out, [point], |[point]| point.abs());
        if vector::sum([out], |[size]| size) > self.radius {
            project(out, self.radius, metric);
        }
        vector::update(out, [point], |size, [p]| if size > 0.0 { size.copysign(p) } else { 0.0 });
    }
}

/// A prox has no errors: what cannot be projected becomes NaN, which the solver reports.
fn project(x: &mut [f64], total: f64, metric: &impl DiagonalMetric) {
    if bundle_qp::project_scaled(x, total, || metric.inverse_entries()).is_err() {
        x.fill(f64::NAN);
    }
}
