//! A penalty and bounds on the same variables.

use estimate_core::{Identity, InputError, Penalty, Prox, check, vector};

use super::Bounds;

/// In one variable, the least of a convex function on an interval is its least, clipped.
struct Confined<P> {
    penalty: P,
    bounds: Bounds,
}

impl Bounds {
    /// These bounds plus a penalty that has [`pieces`](Penalty::pieces), as l1, l2 and the elastic
    /// net do. Another is refused: take the [`AugmentedLagrangian`](crate::AugmentedLagrangian) for it.
    ///
    /// ```
    /// use solvers::penalties::{Bounds, L1};
    ///
    /// let f = |x: &[f64], gradient: &mut [f64]| {
    ///     gradient.copy_from_slice(&[x[0] - 3.0, x[1] - 0.5]);
    ///     ((x[0] - 3.0).powi(2) + (x[1] - 0.5).powi(2)) / 2.0
    /// };
    /// let penalty = Bounds::uniform(-1.0, 1.5, 2)?.plus(L1::new(1.0)?)?;
    /// assert_eq!(solvers::minimize_composite(f, penalty, &[0.0; 2])?.x, [1.5, 0.0]);
    /// # Ok::<(), solvers::Error>(())
    /// ```
    pub fn plus(self, penalty: impl Prox) -> Result<impl Prox, InputError> {
        let len = self.lower.len();
        check::length("the penalty", penalty.dimension().unwrap_or(len), len)?;
        let [origin, mut point, mut scratch] = [(); 3].map(|()| vec![0.0; len]);
        let has_pieces = penalty.pieces(&origin, &mut point, &mut scratch).is_some();
        let requirement = "0 unless the penalty is piecewise linear or quadratic in each variable";
        check::range("the number of bounds", len as f64, has_pieces, requirement)?;
        let sum = Confined { penalty, bounds: self };
        sum.prox(&origin, 1.0, &Identity, &mut point);
        let value = sum.value(&point);
        check::range("the penalty within the bounds", value, value.is_finite(), "finite")?;
        Ok(sum)
    }
}

impl<P> Confined<P> {
    fn clip(&self, x: &mut [f64]) {
        let Bounds { lower, upper } = &self.bounds;
        vector::update(x, [lower, upper], |x, [lower, upper]| x.max(lower).min(upper));
    }
}

impl<P: Penalty> Penalty for Confined<P> {
    fn value(&self, x: &[f64]) -> f64 {
        self.penalty.value(x) + self.bounds.value(x)
    }

    fn change(&self, from: &[f64], to: &[f64]) -> Option<f64> {
        Some(self.penalty.change(from, to)? + self.bounds.value(to))
    }

    fn dimension(&self) -> Option<usize> {
        self.bounds.dimension()
    }

    fn pieces(&self, x: &[f64], lower: &mut [f64], upper: &mut [f64]) -> Option<f64> {
        let curvature = self.penalty.pieces(x, lower, upper)?;
        let terms = [x, &self.bounds.lower, &self.bounds.upper];
        vector::update(lower, terms, |end, [x, l, u]| if l < x && x < u { end.max(l) } else { x });
        vector::update(upper, terms, |end, [x, l, u]| if l < x && x < u { end.min(u) } else { x });
        Some(curvature)
    }

    fn scaled_prox(&self, point: &[f64], steps: &[f64], out: &mut [f64]) -> bool {
        let has_one = self.penalty.scaled_prox(point, steps, out);
        self.clip(out);
        has_one
    }
}

impl<P: Prox> Prox for Confined<P> {
    fn prox(&self, point: &[f64], step: f64, metric: &Identity, out: &mut [f64]) {
        self.penalty.prox(point, step, metric, out);
        self.clip(out);
    }

    fn strong_convexity(&self, metric: &Identity) -> f64 {
        self.penalty.strong_convexity(metric)
    }
}
