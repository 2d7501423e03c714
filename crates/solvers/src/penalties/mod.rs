//! Penalties and constraints. Combine them with [`Blocks`]. For your own, take [`from_fns`], or
//! implement [`Penalty`](crate::Penalty) and [`Prox`](crate::Prox).
//!
//! All work in the Euclidean metric, and most in a [`Diagonal`](crate::Diagonal) one. Any other
//! pairing does not compile:
//!
//! ```compile_fail,E0277
//! use solvers::{Auto, Diagonal, from_fn, penalties::L2Ball};
//!
//! let settings = Auto::new().metric(Diagonal::new([2.0]).unwrap());
//! settings.solve(from_fn(|_, _| 0.0), L2Ball::new(1.0).unwrap(), &[0.0]);
//! ```

mod blocks;
mod bounds;
mod closures;
mod confined;
mod equality;
mod euclidean;
mod half_space;
mod logarithmic;
mod ordered;
mod scratch;
mod shrinkage;
mod simplex;
mod steps;
mod variation;

pub use blocks::Blocks;
pub use bounds::{Bounds, NonNegative};
pub use closures::from_fns;
pub use equality::BoundsAndEquality;
pub use euclidean::{GroupLasso, L2Ball, SecondOrderCone};
pub use half_space::HalfSpace;
pub use logarithmic::{LogBarrier, NegativeEntropy};
pub use ordered::{Monotone, SortedL1};
pub use shrinkage::{ElasticNet, L1, SquaredL2, WeightedL1};
pub use simplex::{L1Ball, Simplex};
pub use variation::TotalVariation;

/// The relative excess over a norm or a sum that still counts as inside a constraint.
const SLACK: f64 = 1e-12;
/// A projection from afar misses by the rounding of the far point, and is repeated from where it
/// landed. This many rounds span the range of `f64`.
const MOST_ROUNDS: usize = 50;

fn indicator(is_inside: bool) -> f64 {
    if is_inside { 0.0 } else { f64::INFINITY }
}
