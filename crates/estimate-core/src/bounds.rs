//! The lower bounds that one oracle call gives.

use crate::{Metric, vector};

/// An oracle's answer at a point.
#[derive(Clone, Copy, Debug)]
pub struct Evaluation<'a> {
    /// The point, `y`.
    pub point: &'a [f64],
    /// `f(y)`.
    pub value: f64,
    /// `f′(y)`.
    pub gradient: &'a [f64],
}

/// The function `value + ⟨slope, u − centre⟩ + curvature/2·|u − centre|²` of `u`.
#[derive(Clone, Copy, Debug)]
pub struct Quadratic<'a> {
    /// The point that the other fields refer to.
    pub centre: &'a [f64],
    /// The value at the centre.
    pub value: f64,
    /// The gradient at the centre.
    pub slope: &'a [f64],
    /// The second derivative, as a multiple of the metric.
    pub curvature: f64,
}

impl<'a> Quadratic<'a> {
    /// The primal-dual bound `w` of an `L`-smooth, `μ`-strongly convex `f`, from a call at `y` and
    /// the gradient step `stepped = y − B⁻¹f′(y)/L`. For every `z`,
    /// `w(z − B⁻¹f′(z)/L) + |f′(z)|²/2L ≤ f(z)`; so `w(x*) ≤ f*`.
    pub fn smooth(
        at: Evaluation<'a>,
        stepped: &'a [f64],
        lipschitz: f64,
        strong_convexity: f64,
    ) -> Self {
        let descent = vector::sum([at.gradient, stepped, at.point], |[g, x, y]| g * (x - y));
        Self {
            centre: stepped,
            value: at.value + descent / 2.0,
            slope: at.gradient,
            curvature: strong_convexity * (lipschitz / (lipschitz - strong_convexity)),
        }
    }

    /// The bound `w ≤ F` of a composite objective, from a prox step `y → x` that passed the descent
    /// test with the constant `L`. Here `objective = F(x)`, `mapping = (L + μ_Ψ)·B(y − x)` is the
    /// gradient mapping, and `strong_convexity = μ_f + μ_Ψ`.
    pub fn composite(
        test_point: &'a [f64],
        stepped: &[f64],
        objective: f64,
        mapping: &'a [f64],
        strong_convexity: f64,
    ) -> Self {
        let descent = vector::sum([mapping, test_point, stepped], |[g, y, x]| g * (y - x));
        Self {
            centre: test_point,
            value: objective + descent / 2.0,
            slope: mapping,
            curvature: strong_convexity,
        }
    }

    /// The value at `point`. The gradient there is left in `gradient`.
    pub fn evaluate(
        &self,
        point: &[f64],
        metric: &impl Metric,
        gradient: &mut [f64],
        scratch: &mut [f64],
    ) -> f64 {
        vector::difference(scratch, point, self.centre);
        if self.curvature == 0.0 {
            gradient.copy_from_slice(self.slope);
        } else {
            metric.apply(scratch, gradient);
            let curvature = self.curvature;
            vector::update(gradient, [self.slope], move |bent, [slope]| slope + curvature * bent);
        }
        self.value + vector::sum([self.slope, gradient, scratch], |[a, b, d]| (a + b) * d) / 2.0
    }
}
