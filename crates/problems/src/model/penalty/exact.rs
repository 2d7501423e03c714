//! The penalty for the finish in extended precision. Its excess and its change are written again
//! here, since the others must stay in `f64` to vectorise.

use qd::Quad;

use super::CoefficientPenalty;

impl CoefficientPenalty {
    /// As [`excess`](Self::excess).
    pub(in crate::model) fn exact_excess(&self, slope: Quad) -> f64 {
        let pull = if self.non_negative { -slope } else { slope.abs() };
        pull.sub_accurate(self.l1.into()).0
    }

    /// The change over a step of one coefficient, with the l2 term replaced by its tangent.
    pub(in crate::model) fn exact_tangent(&self, w: Quad, step: Quad) -> Quad {
        let end = w.add_accurate(step);
        // A step that keeps the sign may be below the last digit of the coefficient.
        let growth = if w.0.signum() == end.0.signum() {
            step * Quad::from(w.0.signum())
        } else {
            end.abs().sub_accurate(w.abs())
        };
        Quad::from(self.l1) * growth + Quad::from(self.l2) * w * step
    }

    /// The side of its kink that a coefficient is on, or would take against this slope; 0 if it has
    /// no kink.
    pub(in crate::model) fn side(&self, coefficient: f64, slope: f64) -> f64 {
        match coefficient {
            _ if self.non_negative => 1.0,
            _ if self.l1 == 0.0 => 0.0,
            0.0 => -slope.signum(),
            w => w.signum(),
        }
    }

    /// How much the slope rises across a kink.
    pub(in crate::model) fn jump(&self) -> f64 {
        if self.non_negative { f64::INFINITY } else { 2.0 * self.l1 }
    }
}
