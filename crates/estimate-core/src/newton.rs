//! Raising the guarantee as far as a bundle of bounds allows.

/// Solves the inner problem of the Newton adjustment.
pub trait SimplexSolver {
    /// Minimises `½λᵀQλ + cᵀλ` over `λ ≥ 0, Σλ = 1`, with `Q` given row after row. `mixture` holds
    /// a feasible start and must be left feasible; the answer need not be exact. `is_new` is false
    /// when `Q` is that of the last call. Returns false if the problem was refused.
    fn minimize(&mut self, q: &[f64], c: &[f64], is_new: bool, mixture: &mut [f64]) -> bool;
}

/// The gap of OGMM's estimate function as a function of scalars alone.
///
/// With `W` the total weight of the bounds, mixed by `λ`, and all terms centred on the iterate,
/// the gap is `Γ = W·hᵀλ + A·ĥ + h₀ − |W·Sλ + s₀|²/2γ`, where `A = A₁ + W` and `γ = γ₁ + 2cW`.
#[derive(Clone, Copy, Debug)]
pub struct GapModel<'a> {
    /// The inner products of the bounds' slopes, `SᵀS`, row after row.
    pub gram: &'a [f64],
    /// The bounds' values, `h`.
    pub values: &'a [f64],
    /// The bounds' curvature, `c`.
    pub bound_curvature: f64,
    /// The decrease that the newest gradient step is sure of, `ĥ = |g|²/2L`.
    pub descent: f64,
    /// The inner products of the slopes with that of the initial term, `Sᵀs₀`.
    pub initial_products: &'a [f64],
    /// `|s₀|²`.
    pub initial_slope_squared: f64,
    /// The initial term's value, `h₀`.
    pub initial_value: f64,
    /// `A₁`.
    pub initial_guarantee: f64,
    /// `γ₁`.
    pub initial_curvature: f64,
    /// How far round-off may have moved the bounds' values.
    pub noise: f64,
}

/// The normalised gap at one weight and mixture.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct GapValue {
    /// `φ = Γ/A`.
    pub gap: f64,
    /// The derivative of `φ` in the weight, with the mixture fixed.
    pub derivative: f64,
    /// The size below which `φ` may be round-off.
    pub margin: f64,
}

impl GapModel<'_> {
    /// The normalised gap at the total weight `W` and the mixture `λ`.
    pub fn evaluate(&self, weight: f64, mixture: &[f64]) -> GapValue {
        let mix = |terms: &[f64]| terms.iter().zip(mixture).map(|(t, m)| t * m).sum::<f64>();
        let rows = || self.gram.chunks_exact(mixture.len()).zip(mixture);
        let slope_squared: f64 = rows().map(|(row, share)| share * mix(row)).sum();
        let (value, product) = (mix(self.values), mix(self.initial_products));
        let (guarantee, curvature) = (self.initial_guarantee + weight, self.curvature(weight));

        let total_squared =
            weight * (weight * slope_squared + 2.0 * product) + self.initial_slope_squared;
        let rest = self.initial_value - total_squared / (2.0 * curvature);
        let gap = self.descent + (weight * value + rest) / guarantee;
        let growth = value + self.descent - (weight * slope_squared + product) / curvature
            + self.bound_curvature * total_squared / (curvature * curvature);

        let length: f64 = rows().enumerate().map(|(i, (row, m))| m * row[i].abs().sqrt()).sum();
        let squares = (weight * length).powi(2) + self.initial_slope_squared;
        let size = value.abs() + (self.initial_value.abs() + squares / curvature) / guarantee;
        GapValue {
            gap,
            derivative: (growth - gap) / guarantee,
            margin: self.noise + 16.0 * f64::EPSILON * size,
        }
    }

    /// Newton's method on the normalised gap, from a `weight` and `mixture` that are known to keep
    /// the estimate sequence property. Returns the last weight whose gap was clear of round-off,
    /// and leaves its mixture. `scratch` holds two numbers for each bound.
    pub fn raise(
        &self,
        weight: f64,
        mixture: &mut [f64],
        steps: usize,
        solver: &mut impl SimplexSolver,
        scratch: &mut [f64],
    ) -> f64 {
        let (costs, trial) = scratch[..2 * mixture.len()].split_at_mut(mixture.len());
        let (mut accepted, mut weight) = (weight, weight);
        for step in 0..steps {
            let curvature = self.curvature(weight);
            for ((cost, product), value) in
                costs.iter_mut().zip(self.initial_products).zip(self.values)
            {
                *cost = (product - curvature * value) / weight;
            }
            trial.copy_from_slice(mixture);
            if !solver.minimize(self.gram, costs, step == 0, trial) {
                break;
            }

            let GapValue { gap, derivative, margin } = self.evaluate(weight, trial);
            if !(gap > margin && derivative.is_finite()) {
                break;
            }
            accepted = weight;
            mixture.copy_from_slice(trial);
            // Aim a hair short of the root, where round-off would reject a good step.
            let room = (gap - 2.0 * margin) * (1.0 - 1e-10);
            if derivative >= 0.0 || room <= 0.0 {
                break;
            }
            weight = (weight - room / derivative).min(MOST_GROWTH * weight);
        }
        accepted
    }

    fn curvature(&self, weight: f64) -> f64 {
        self.initial_curvature + 2.0 * self.bound_curvature * weight
    }
}

/// At an exact optimum any weight is valid; this keeps a Newton step finite.
const MOST_GROWTH: f64 = 1e3;
