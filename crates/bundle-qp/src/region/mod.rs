//! The feasible set: `lower ≤ x ≤ upper`, `Σx = total`.
//!
//! The methods are compiled once for the plain simplex, whose bounds are constants, and once for
//! bounds that the user gave. Nothing is measured from a lower bound, so that a far one costs no
//! digits.

mod bounded;
mod level;
mod simplex;
mod stored;

pub(crate) use self::bounded::Bounded;
pub(crate) use self::level::Knots;
pub(crate) use self::simplex::Simplex;
pub(crate) use self::stored::StoredRegion;

pub(crate) trait Region: Copy {
    fn total(self) -> f64;

    fn lower(self, index: usize) -> f64;

    fn upper(self, index: usize) -> f64;

    fn can_rise(self, index: usize, weight: f64) -> bool;

    fn can_fall(self, index: usize, weight: f64) -> bool {
        weight > self.lower(index)
    }

    fn is_inside(self, index: usize, weight: f64) -> bool {
        self.can_fall(index, weight) & self.can_rise(index, weight)
    }

    /// `‖x‖₁`, or the least normal number if that is more.
    fn mass(self, x: &[f64]) -> f64;

    /// A bound on `‖x‖₁` over the region.
    fn greatest_mass(self) -> f64;

    /// Bounds on `‖y − x‖₁ / 2` and on `‖y − x‖∞` over the region's points `y`.
    fn greatest_trade(self, x: &[f64]) -> (f64, f64);

    /// Whether `x = 0` is optimal. Steps would only approach it, and never come within its
    /// round-off, so a solver starts there.
    fn is_zero_optimal(self, _costs: &[f64]) -> bool {
        false
    }

    /// Undoes the drift of a feasible point's sum.
    fn restore_total(self, x: &mut [f64]);

    /// The cost of the variable that a linear objective leaves between its bounds.
    fn marginal_cost(self, costs: &[f64], knots: &mut Knots) -> f64;

    /// The multiplier of the sum, and the bound that it gives on `gᵀ(x − y) / unit` over the
    /// region's points `y`.
    fn level_and_gap(self, x: &[f64], slopes: Slopes, unit: f64, knots: &mut Knots) -> (f64, f64);

    fn project(self, point: &[f64], projection: &mut [f64]);

    /// Makes a start feasible. All zeros become a central point.
    fn enter(self, x: &mut [f64], scratch: &mut [f64]);
}

/// A gradient `g`, each entry of which may be off by its round-off.
#[derive(Clone, Copy)]
pub(crate) struct Slopes<'a> {
    pub(crate) values: &'a [f64],
    pub(crate) round_off: &'a [f64],
}

impl Slopes<'_> {
    /// The least and the greatest that each entry can be.
    pub(crate) fn ranges(self) -> impl Iterator<Item = (f64, f64)> {
        self.values.iter().zip(self.round_off).map(|(slope, error)| (slope - error, slope + error))
    }
}
