//! A single solve, which borrows the caller's matrix.

use alloc::vec::Vec;

use crate::active_set::{ActiveSet, Limits, Problem, Start};
use crate::error::{check_finite, check_square};
use crate::matrix::{self, StoredMatrix};
use crate::region::{Bounded, Simplex};
use crate::rounding::Rounding;
use crate::{Error, Solution};

/// Minimises `½xᵀQx + cᵀx` over `x ≥ 0`, `Σx = 1`, to round-off.
///
/// `q` holds the `n × n` entries of a symmetric positive semidefinite matrix, by rows or by
/// columns, where `n` is the length of `c`. For bounds or another total, use [`solve_bounded`], and
/// for a sequence of problems a [`Workspace`](crate::Workspace).
///
/// # Errors
///
/// Input that is empty, mismatched, not finite or asymmetric, and negative curvature beyond
/// rounding where it is met. The [crate's front page](crate#what-is-checked) gives the exact checks.
pub fn solve(q: &[f64], c: &[f64]) -> Result<Solution, Error> {
    check_square(q, c.len())?;
    solve_over(q, c, Simplex { total: 1.0 }, Rounding::default())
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
/// Those of [`solve`], and [bounds](crate#bounds) that are refused. Negative curvature is reported
/// with its size, as [`Error::Indefinite`].
pub fn solve_bounded(
    q: &[f64],
    c: &[f64],
    lower: &[f64],
    upper: &[f64],
    total: f64,
) -> Result<Solution, Error> {
    check_square(q, c.len())?;
    let (region, mut rounding) = (Bounded { lower, upper, total }, Rounding::default());
    region.check(c.len())?;
    rounding.gives_size = true;
    if region.is_simplex() {
        solve_over(q, c, Simplex { total }, rounding)
    } else {
        solve_over(q, c, region, rounding)
    }
}

fn solve_over(
    q: &[f64],
    c: &[f64],
    region: impl Start,
    mut rounding: Rounding,
) -> Result<Solution, Error> {
    check_finite("c", c)?;
    let (size, mut lengths, mut averaged) = (c.len(), Vec::new(), None);
    let mut matrix = matrix::write_lengths(q, size, &mut lengths);
    let findings = matrix::inspect(&matrix, rounding.precision())?;
    if !findings.is_symmetric {
        let averaged = averaged.insert(StoredMatrix::new(size)?);
        averaged.load(&matrix, false);
        matrix = averaged.view();
    }
    let mut method = ActiveSet::new(size)?;
    findings.dip.map_or(Ok(()), |dip| method.check_dip(&matrix, &rounding, dip))?;
    rounding.follow_edit(findings.dip.is_some());

    let (problem, limits) = (Problem { matrix: &matrix, costs: c, region }, Limits::new(size));
    let mut solution = Solution::with_capacity(size);
    solution.x.resize(size, 0.0);
    method.solve(problem, limits, &mut rounding, &mut solution)?;
    if method.probe_ties(problem, &mut rounding, &solution)? {
        solution.rounding_allowance =
            rounding.allowance(matrix.largest_diagonal(), region, &solution.x);
        solution.gap += solution.rounding_allowance;
    }
    if solution.gap.is_finite() { Ok(solution) } else { Err(Error::Overflow) }
}
