//! The judge's penalty and bounds of one variable, and their barrier.

use qd::Quad;

use super::extended::{dot, q, sum};
use super::tables::Table;

/// A bound's barrier fades beyond this distance, so that it pushes no free variable to infinity.
const BARRIER_RANGE: f64 = 1e3;

/// A model's weights of l1 and l2.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Penalty {
    pub(crate) l1: f64,
    pub(crate) l2: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Variable {
    l1: Quad,
    l2: Quad,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

/// The weighted population variance, which is exactly 0 for a constant column.
fn variance(column: &[f64], weights: &[f64]) -> Quad {
    let weights: Vec<Quad> = weights.iter().map(|&w| q(w)).collect();
    let mean = |values: &[Quad]| dot(values, &weights) / sum(weights.iter().copied());
    let shifted: Vec<Quad> = column.iter().map(|&a| q(a).sub_accurate(q(column[0]))).collect();
    let centre = mean(&shifted);
    mean(&shifted.iter().map(|a| (*a - centre) * (*a - centre)).collect::<Vec<_>>())
}

impl Variable {
    pub(crate) const FREE: Self =
        Self { l1: Quad::ZERO, l2: Quad::ZERO, lower: f64::NEG_INFINITY, upper: f64::INFINITY };
    pub(crate) const ZERO: Self = Self { lower: 0.0, upper: 0.0, ..Self::FREE };

    pub(crate) fn of_column(table: &Table, column: usize, penalty: Penalty) -> Self {
        let options = &table.options;
        let factor = q(options.factors.as_ref().map_or(1.0, |factors| factors[column]));
        let [lower, upper] =
            options.bounds.as_ref().map_or([Self::FREE.lower, Self::FREE.upper], |all| all[column]);
        let square = match options.standardize {
            true => variance(&table.columns[column], &table.weights),
            false => Quad::ONE,
        };
        Self {
            l1: q(penalty.l1) * factor * square.sqrt(),
            l2: q(penalty.l2) * factor * square,
            lower: if table.non_negative { lower.max(0.0) } else { lower },
            upper,
        }
    }

    pub(crate) fn is_penalised(&self) -> bool {
        self.l1.0 + self.l2.0 > 0.0
    }

    pub(crate) fn is_bounded(&self) -> bool {
        self.lower.is_finite() || self.upper.is_finite()
    }

    pub(crate) fn is_fixed(&self) -> bool {
        self.lower == self.upper
    }

    pub(crate) fn has_barrier(&self) -> bool {
        !self.is_fixed() && (self.l1.0 > 0.0 || self.is_bounded())
    }

    pub(crate) fn is_inside(&self, w: Quad) -> bool {
        self.is_fixed() || (q(self.lower) < w && w < q(self.upper))
    }

    /// A point inside the bounds, about `distance` from the one that is nearest to 0.
    pub(crate) fn start(&self, distance: f64) -> Quad {
        let (nearest, distance) =
            (0f64.clamp(self.lower, self.upper), distance.min((self.upper - self.lower) / 4.0));
        let is_room_above = self.upper - nearest >= 2.0 * distance;
        q(nearest) + q(if is_room_above { distance } else { -distance })
    }

    pub(crate) fn penalty(&self, w: Quad) -> Quad {
        w.abs() * (self.l1 + self.l2 * q(0.5) * w.abs())
    }

    /// The first and second derivatives, with a barrier of this weight for l1 and the bounds.
    pub(crate) fn derivatives(&self, w: Quad, barrier: f64) -> (Quad, f64) {
        let (mut slope, mut curvature) = if self.lower >= 0.0 {
            (self.l1, 0.0)
        } else if self.upper <= 0.0 {
            (-self.l1, 0.0)
        } else {
            let t = self.l1 * w / q(barrier);
            let root = (Quad::ONE + t * t).sqrt();
            let curvature = self.l1.0 * self.l1.0 / barrier / (root.0 * (1.0 + root.0));
            (self.l1 * t / (Quad::ONE + root), curvature)
        };
        for (bound, sign) in [(self.lower, 1.0), (self.upper, -1.0)] {
            if bound.is_finite() {
                // Of barrier·ln(1 + range/distance).
                let distance = w.sub_accurate(q(bound)).abs();
                let beyond = distance + q(BARRIER_RANGE);
                let push = q(barrier) / distance * (q(BARRIER_RANGE) / beyond);
                slope -= push * q(sign);
                curvature += push.0 * (1.0 / distance.0 + 1.0 / beyond.0);
            }
        }
        (slope + self.l2 * w, curvature + self.l2.0)
    }
}
