//! The penalty for the finish in extended precision. Its excess and its change are written again
//! here, since the others must stay in `f64` to vectorise.

use qd::Quad;

use super::{Piece, Term};

impl Term {
    /// As [`excess`](Self::excess), given the slope of the loss alone.
    pub(in crate::model) fn exact_excess(self, w: Quad, slope: Quad) -> f64 {
        let slope = slope.add_accurate(w * Quad::from(self.l2));
        let falls = |direction: f64| {
            let beside = self.slope_beside(if w.0 == 0.0 { direction } else { w.0 });
            -direction * slope.add_accurate(beside.into()).0
        };
        let up = if w.0 >= self.upper { f64::NEG_INFINITY } else { falls(1.0) };
        up.max(if w.0 <= self.lower { f64::NEG_INFINITY } else { falls(-1.0) })
    }

    /// The change over a step, with the l2 term replaced by its tangent.
    pub(in crate::model) fn exact_tangent(self, w: Quad, step: Quad) -> Quad {
        let end = w.add_accurate(step);
        // A step that keeps the sign may be below the last digit of the coefficient.
        let growth = if w.0.signum() == end.0.signum() {
            step * Quad::from(w.0.signum())
        } else {
            end.abs().sub_accurate(w.abs())
        };
        Quad::from(self.l1) * growth + Quad::from(self.l2) * w * step
    }

    /// The slope of the l1 term on a piece.
    pub(in crate::model) fn slope_on(self, [_, high]: Piece) -> f64 {
        if high > 0.0 { self.l1 } else { -self.l1 }
    }

    /// Whether a coefficient can be `moved` without leaving or meeting a kink, or 0.
    pub(in crate::model) fn stays_smooth(self, w: f64, moved: f64) -> bool {
        moved * w > 0.0 && !self.is_held(w) && !self.is_held(moved)
    }
}
