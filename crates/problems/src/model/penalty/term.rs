//! The penalty on one coefficient.

/// `l1·|w| + l2/2·w²` between two bounds. Its kinks are the bounds and, with l1, 0. They cut the
/// line into pieces, on each of which it is smooth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Term {
    pub(crate) l1: f64,
    pub(crate) l2: f64,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

/// The ends of a piece.
pub(crate) type Piece = [f64; 2];

impl Term {
    pub(crate) const NONE: Self =
        Self { l1: 0.0, l2: 0.0, lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    /// Whether it has no weight, so that only bounds can balance a slope.
    #[inline(always)]
    pub(crate) fn is_free(self) -> bool {
        (self.l1 == 0.0) & (self.l2 == 0.0)
    }

    pub(crate) fn has_bounds(self) -> bool {
        self.lower.is_finite() || self.upper.is_finite()
    }

    /// Whether the coefficient can grow without limit and without cost, on the side of `sign`.
    pub(crate) fn is_open_toward(self, sign: f64) -> bool {
        self.is_free() && if sign > 0.0 { self.upper } else { self.lower }.is_infinite()
    }

    pub(crate) fn is_open(self) -> bool {
        self.is_open_toward(1.0) || self.is_open_toward(-1.0)
    }

    /// The nearest coefficient that the bounds allow.
    #[inline(always)]
    pub(crate) fn nearest(self, w: f64) -> f64 {
        let below = if w > self.upper { self.upper } else { w };
        if below < self.lower { self.lower } else { below }
    }

    /// Where the penalty is least.
    #[inline(always)]
    pub(crate) fn rest(self) -> f64 {
        self.nearest(0.0)
    }

    /// The value within the bounds.
    #[inline(always)]
    pub(crate) fn of(self, w: f64) -> f64 {
        w.abs() * (self.l1 + self.l2 / 2.0 * w.abs())
    }

    /// Whether `w` is at a kink.
    #[inline(always)]
    pub(crate) fn is_held(self, w: f64) -> bool {
        (w <= self.lower) | (w >= self.upper) | ((w == 0.0) & (self.l1 > 0.0))
    }

    /// The piece that `w` is in. From a kink, the one on the side of `direction`, if there is one.
    #[inline(always)]
    pub(crate) fn piece(self, w: f64, direction: f64) -> Piece {
        let Self { l1, lower, upper, .. } = self;
        let has_two = (l1 > 0.0) & (lower < 0.0) & (upper > 0.0);
        let is_above = if w == 0.0 { direction > 0.0 } else { w > 0.0 };
        [
            if has_two & is_above { 0.0 } else { lower },
            if has_two & !is_above { 0.0 } else { upper },
        ]
    }

    /// The side of 0 that `w` is on, or would go to against this slope.
    #[inline(always)]
    pub(crate) fn side(self, w: f64, slope: f64) -> f64 {
        match w {
            0.0 if self.lower >= 0.0 => 1.0,
            0.0 if self.upper <= 0.0 => -1.0,
            0.0 => -slope,
            _ => w,
        }
    }

    /// The slope of the l1 term on the side of 0 that `sign` is on.
    #[inline(always)]
    pub(crate) fn slope_beside(self, sign: f64) -> f64 {
        self.l1.copysign(sign)
    }

    /// The part of a slope at `w` that no bound balances, or less than 0 if one does.
    #[inline(always)]
    pub(crate) fn pull(self, w: f64, slope: f64) -> f64 {
        let up = if w >= self.upper { f64::NEG_INFINITY } else { -slope };
        let down = if w <= self.lower { f64::NEG_INFINITY } else { slope };
        if up > down { up } else { down }
    }

    /// How fast the objective falls on the better side of `w`, given the slope of its smooth part.
    /// At a kink that holds, it is negative.
    #[inline(always)]
    pub(crate) fn excess(self, w: f64, slope: f64) -> f64 {
        if w == 0.0 {
            self.pull(w, slope) - self.l1
        } else {
            self.pull(w, slope + self.slope_beside(w))
        }
    }

    /// The minimiser over `u` of `slope·(u − w) + curvature/2·(u − w)²` plus the part with kinks.
    #[inline(always)]
    pub(crate) fn minimize_along(self, w: f64, slope: f64, curvature: f64) -> f64 {
        let (above, below) = (w - (slope + self.l1) / curvature, w - (slope - self.l1) / curvature);
        self.nearest(if above > 0.0 {
            above
        } else if below < 0.0 {
            below
        } else {
            0.0
        })
    }

    /// The minimiser of `(u − w)²/(2·step)` plus the part with kinks.
    #[inline(always)]
    pub(crate) fn prox(self, w: f64, step: f64) -> f64 {
        let size = w.abs() - step * self.l1;
        self.nearest(if size > 0.0 { size.copysign(w) } else { 0.0 })
    }
}
