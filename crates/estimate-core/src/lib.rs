//! The pieces that accelerated first-order methods are made of, after M. I. Florea, "Adaptive
//! first-order methods with enhanced worst-case rates". To solve a problem, take `solvers`; take
//! this crate to publish an oracle or a penalty, or to build a method of your own.
//!
//! A problem is `F = f + Ψ`: an [`Oracle`] evaluates the smooth `f`, a [`Prox`] handles `Ψ`, and a
//! [`Metric`] `B` defines every norm. Each oracle call gives a [`Quadratic`] below `F`. An
//! [`EstimateFunction`] `ψ` sums them with total weight `A`, and while `A·F(x) ≤ min ψ` the error
//! of `x` is at most `D/A`, where `D` depends on the start alone. [`Weights`] chooses steps that
//! keep this inequality, and a [`Bundle`] raises `A` further at run time.
//!
//! Nesterov's method on `f(x) = x²/2`, given the loose constant `L = 4`:
//!
//! ```
//! use estimate_core::Weights;
//!
//! let (mut x, mut v, mut y) = ([1.0], [1.0], [0.0]);
//! let mut weights = Weights::new(0.0, 1.0)?;
//! for _ in 0..20 {
//!     let step = weights.composite_step(4.0, 0.0, 0.0, 0.0);
//!     step.test_point(&x, &v, &mut y);
//!     let gradient = y;
//!     x[0] = y[0] - gradient[0] / 4.0;
//!     step.move_minimizer(&mut v, &y, &gradient, 1.0);
//!     weights = step.weights();
//!     assert!(x[0] * x[0] / 2.0 <= 0.5 / weights.guarantee());
//! }
//! # Ok::<(), estimate_core::InputError>(())
//! ```
//!
//! To write an oracle or a penalty, [`vector`] has fast loops and [`check`] the usual refusals.
//!
//! The algebra is the inner loop of a solver and trusts its caller: all vectors given to one
//! object must have one length. The solvers check that once, at the start.

mod bounds;
mod bundle;
pub mod check;
pub mod dampening;
mod error;
mod estimate;
mod metric;
mod newton;
mod oracle;
mod prox;
pub mod vector;
mod weights;

pub use bounds::{Evaluation, Quadratic};
pub use bundle::Bundle;
pub use error::InputError;
pub use estimate::EstimateFunction;
pub use metric::{Diagonal, DiagonalMetric, Identity, Metric};
pub use newton::{GapModel, GapValue, SimplexSolver};
pub use oracle::{Factored, FnOracle, Oracle, from_fn, try_from_fn};
pub use prox::{NoPenalty, Penalty, Prox};
pub use weights::{Step, Weights};
