#![doc = include_str!("../README.md")]
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod accelerated;
mod active_set;
mod error;
mod kernels;
mod matrix;
mod projection;
mod solution;
mod workspace;

pub use accelerated::Accelerated;
pub use error::Error;
pub use projection::project;
pub use solution::{Solution, Status};
pub use workspace::Workspace;

/// Minimises `½xᵀQx + cᵀx` over `x ≥ 0`, `Σx = 1`, to round-off.
///
/// `q` holds the `n × n` entries of a symmetric positive semidefinite matrix, by rows or by
/// columns, where `n` is the length of `c`. For a sequence of problems, or another total, use a
/// [`Workspace`].
///
/// # Errors
///
/// Input that is empty, mismatched, not finite or asymmetric, and negative curvature where it is
/// met. The [crate's front page](crate#what-is-checked) gives the exact checks.
pub fn solve(q: &[f64], c: &[f64]) -> Result<Solution, Error> {
    error::check_square(q, c.len())?;
    let mut workspace = Workspace::new(c.len())?;
    workspace.set_problem(q, c)?;
    workspace.solve()?;
    Ok(workspace.into_solution())
}
