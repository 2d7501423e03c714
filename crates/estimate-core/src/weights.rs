//! The recurrences for an estimate function's scalars.

use std::f64::consts::LN_2;

use crate::{InputError, check, vector};

/// The scalars of an estimate function, which alone decide the next step's coefficients.
///
/// They grow geometrically and would overflow, but every formula is homogeneous in them. So they
/// are stored divided by a common power of two, which keeps the curvature near 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Weights {
    /// The convergence guarantee, `A`: the bound on the error shrinks as it grows.
    guarantee: f64,
    /// The curvature, `γ`.
    curvature: f64,
    exponent: i64,
}

impl Weights {
    /// The weights at the start of a run: `A ≥ 0` and `γ > 0`.
    pub fn new(guarantee: f64, curvature: f64) -> Result<Self, InputError> {
        check::non_negative("the initial guarantee", guarantee)?;
        check::positive("the initial curvature", curvature)?;
        check::non_negative("the initial guarantee over the curvature", guarantee / curvature)?;
        Ok(Self { guarantee, curvature, exponent: 0 }.normalized())
    }

    /// The guarantee `A`; infinite once it is past the range of `f64`.
    pub fn guarantee(&self) -> f64 {
        times_power_of_two(self.guarantee, self.exponent)
    }

    /// The curvature `γ`; infinite once it is past the range of `f64`.
    pub fn curvature(&self) -> f64 {
        times_power_of_two(self.curvature, self.exponent)
    }

    /// `ln A`, which does not overflow.
    pub fn ln_guarantee(&self) -> f64 {
        self.guarantee.ln() + self.exponent as f64 * LN_2
    }

    /// `ln γ`, which does not overflow.
    pub fn ln_curvature(&self) -> f64 {
        self.curvature.ln() + self.exponent as f64 * LN_2
    }

    /// `A` and `γ` in the stored units.
    pub fn scaled(&self) -> (f64, f64) {
        (self.guarantee, self.curvature)
    }

    /// The factor that takes a quantity from the stored units of `earlier` to these.
    pub fn scale_from(&self, earlier: &Self) -> f64 {
        times_power_of_two(1.0, earlier.exponent - self.exponent)
    }

    /// The weights after adding `weight` (in the stored units) of a bound with this curvature.
    #[must_use]
    pub fn raised(&self, weight: f64, bound_curvature: f64) -> Self {
        Self {
            guarantee: self.guarantee + weight,
            curvature: self.curvature + weight * bound_curvature,
            exponent: self.exponent,
        }
        .normalized()
    }

    /// The step of the generalised OGM, for `0 ≤ μ < L`. Its weight is
    /// `a = (γ + μA + √(γ(γ + 2LA)))/(L − μ)`, and the curvature grows by `2μa/(1 − μ/L)`.
    pub fn smooth_step(&self, lipschitz: f64, strong_convexity: f64) -> Step {
        let (guarantee, curvature, mu) = (self.guarantee, self.curvature, strong_convexity);
        let (ratio, stretch) = (mu / lipschitz, lipschitz / (lipschitz - mu));
        let root = (curvature * (curvature + 2.0 * lipschitz * guarantee)).sqrt();
        let weight = (curvature + mu * guarantee + root) / (lipschitz - mu);
        self.step(
            weight,
            2.0 * mu * stretch,
            stretch * (weight + ratio * (guarantee + weight)),
            curvature + mu * (weight - stretch * ratio * guarantee),
            stretch * guarantee,
        )
    }

    /// The step of EACGM with a trial constant `L > μ_f`, the strong convexity constants of `f` and
    /// `Ψ`, and the dampening `α`. The curvature grows by `μ(1 + α)a`.
    pub fn composite_step(
        &self,
        lipschitz: f64,
        smooth_convexity: f64,
        penalty_convexity: f64,
        dampening: f64,
    ) -> Step {
        let (guarantee, curvature, alpha) = (self.guarantee, self.curvature, dampening);
        let mu = smooth_convexity + penalty_convexity;
        let ratio = mu / (lipschitz + penalty_convexity);
        let excess = lipschitz - smooth_convexity;
        let linear = curvature + mu * (1.0 - alpha) * guarantee;
        let damped = ratio * alpha * alpha;
        let constant = curvature - mu * guarantee * damped / (1.0 + ratio * alpha);
        let root = (linear * linear + 4.0 * excess * guarantee * constant).sqrt();
        let weight = (linear + root) / (2.0 * excess);
        self.step(
            weight,
            mu * (1.0 + alpha),
            weight + ratio * alpha * (guarantee + weight),
            curvature + mu * (weight * (1.0 - damped) - damped * guarantee),
            guarantee,
        )
    }

    /// `gradient_weight` is the paper's `ā`, and `blended_curvature` its `γ̄`.
    fn step(
        &self,
        weight: f64,
        bound_curvature: f64,
        gradient_weight: f64,
        blended_curvature: f64,
        iterate_weight: f64,
    ) -> Step {
        let retention = self.curvature / blended_curvature;
        let pull = gradient_weight * retention;
        Step {
            weight,
            weights: self.raised(weight, bound_curvature),
            toward_minimizer: pull / (iterate_weight + pull),
            retention,
            length: gradient_weight / (self.curvature + weight * bound_curvature),
        }
    }

    fn normalized(self) -> Self {
        if (1e-6..1e6).contains(&self.curvature) {
            return self;
        }
        let shift = self.curvature.log2().clamp(-1000.0, 1000.0) as i64;
        Self {
            guarantee: times_power_of_two(self.guarantee, -shift),
            curvature: times_power_of_two(self.curvature, -shift),
            exponent: self.exponent + shift,
        }
    }
}

fn times_power_of_two(value: f64, exponent: i64) -> f64 {
    if exponent == 0 || value == 0.0 {
        return value;
    }
    let exponent = exponent.clamp(-2044, 2044) as i32;
    value * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
}

/// The coefficients of one accelerated step. Its vector updates are linear, so they serve for
/// points and for their images under a matrix alike.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    weight: f64,
    weights: Weights,
    toward_minimizer: f64,
    retention: f64,
    length: f64,
}

impl Step {
    /// The new bound's weight `a`, in the stored units of the weights before the step.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// The weights after the step.
    pub fn weights(&self) -> Weights {
        self.weights
    }

    /// Writes the point `y`, between the iterate `x` and the minimiser `v`, to call the oracle at.
    pub fn test_point(&self, iterate: &[f64], minimizer: &[f64], out: &mut [f64]) {
        let share = self.toward_minimizer;
        if share == 1.0 {
            out.copy_from_slice(minimizer);
        } else {
            vector::assign(out, [iterate, minimizer], move |[x, v]| {
                vector::flush(x + share * (v - x))
            });
        }
    }

    /// Moves the minimiser `v`, given the gradient (mapping) at `y` as `B⁻¹g = factor · direction`.
    pub fn move_minimizer(
        &self,
        minimizer: &mut [f64],
        test_point: &[f64],
        direction: &[f64],
        factor: f64,
    ) {
        let (retention, length) = (self.retention, self.length * factor);
        vector::update(minimizer, [test_point, direction], move |v, [y, d]| {
            vector::flush(y + (retention * (v - y) - length * d))
        });
    }
}
