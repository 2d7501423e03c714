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
mod region;
mod solution;
mod workspace;

pub use accelerated::Accelerated;
pub use error::Error;
pub use projection::{project, project_bounded};
pub use solution::{Solution, Status};
pub use workspace::Workspace;

/// Minimises `½xᵀQx + cᵀx` over `x ≥ 0`, `Σx = 1`, to round-off.
///
/// `q` holds the `n × n` entries of a symmetric positive semidefinite matrix, by rows or by
/// columns, where `n` is the length of `c`. For bounds or another total, use [`solve_bounded`], and
/// for a sequence of problems a [`Workspace`].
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

/// Minimises `½xᵀQx + cᵀx` over `lower ≤ x ≤ upper`, `Σx = total`, to round-off.
///
/// ```
/// let q = [2.0, 0.0, 0.0, 6.0];
/// let capped = bundle_qp::solve_bounded(&q, &[0.0; 2], &[0.0; 2], &[0.6; 2], 1.0)?;
/// assert_eq!(capped.x, [0.6, 0.4]);
/// assert!((capped.upper_multipliers[0] - 1.2).abs() < 1e-14);
/// # Ok::<(), bundle_qp::Error>(())
/// ```
///
/// # Errors
///
/// Those of [`solve`], and [bounds](crate#bounds) that are refused.
pub fn solve_bounded(
    q: &[f64],
    c: &[f64],
    lower: &[f64],
    upper: &[f64],
    total: f64,
) -> Result<Solution, Error> {
    error::check_square(q, c.len())?;
    let mut workspace = Workspace::new(c.len())?;
    error::check_length("lower", lower.len(), c.len())?;
    workspace.set_bounds(lower, upper, total)?;
    workspace.set_problem(q, c)?;
    workspace.solve()?;
    Ok(workspace.into_solution())
}
