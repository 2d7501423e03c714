//! The Euclidean projection onto the simplex, with or without bounds.

mod bounded;
mod simplex;

use core::iter::repeat;

pub(crate) use self::bounded::onto_bounded;
pub(crate) use self::simplex::onto_simplex;
use crate::Error;
use crate::error::{check_finite, check_length, check_positive};
use crate::region::Bounded;

/// Writes the point of `x ≥ 0`, `Σx = total` nearest to `point` into `projection`, in linear time
/// and without allocating.
///
/// ```
/// let mut x = [0.0; 3];
/// bundle_qp::project(&[3e17, 3e17, 0.0], 1.0, &mut x)?;
/// assert_eq!(x, [0.5, 0.5, 0.0]);
/// # Ok::<(), bundle_qp::Error>(())
/// ```
///
/// # Errors
///
/// An empty or non-finite point, lengths that differ, or a total that is not positive.
pub fn project(point: &[f64], total: f64, projection: &mut [f64]) -> Result<(), Error> {
    check_point(point, projection)?;
    check_positive("total", total)?;
    projection.copy_from_slice(point);
    onto_simplex(projection, total, || repeat(1.0));
    Ok(())
}

/// Overwrites `x` with the point `y ≥ 0`, `Σy = total` that makes `Σ (yᵢ − xᵢ)² / scaleᵢ` least.
/// `scales` is called for each pass, and gives a positive number for each entry.
///
/// ```
/// let mut x = [1.0, 1.0];
/// bundle_qp::project_scaled(&mut x, 1.0, || [1.0, 3.0].into_iter())?;
/// assert!((x[0] - 0.75).abs() < 1e-15);
/// # Ok::<(), bundle_qp::Error>(())
/// ```
///
/// # Errors
///
/// No entries, too few scales, or a scale or a total that is not positive; and, once `x` has been
/// overwritten, a result that is not finite.
pub fn project_scaled<I: Iterator<Item = f64>>(
    x: &mut [f64],
    total: f64,
    scales: impl Fn() -> I,
) -> Result<(), Error> {
    if x.is_empty() {
        return Err(Error::Empty);
    }
    check_positive("total", total)?;
    let mut given = scales().take(x.len());
    let count = given.try_fold(0, |count, scale| check_scale(scale).map(|()| count + 1))?;
    check_length("scales", count, x.len())?;
    onto_simplex(x, total, scales);
    check_finite("x", x)
}

/// Writes the point of `lower ≤ x ≤ upper`, `Σx = total` nearest to `point` into `projection`, in
/// linear time and without allocating.
///
/// ```
/// let mut x = [0.0; 3];
/// bundle_qp::project_bounded(&[9.0, 1.0, -9.0], &[-0.25; 3], &[0.75; 3], 1.0, &mut x)?;
/// assert_eq!(x, [0.75, 0.5, -0.25]);
/// # Ok::<(), bundle_qp::Error>(())
/// ```
///
/// # Errors
///
/// An empty or non-finite point, lengths that differ, or [bounds](crate#bounds) that are refused.
pub fn project_bounded(
    point: &[f64],
    lower: &[f64],
    upper: &[f64],
    total: f64,
    projection: &mut [f64],
) -> Result<(), Error> {
    check_point(point, projection)?;
    let region = Bounded { lower, upper, total };
    region.check(point.len())?;
    onto_bounded(point, region, projection);
    check_finite("projection", projection).map_err(|_| Error::Overflow)
}

fn check_point(point: &[f64], projection: &[f64]) -> Result<(), Error> {
    if point.is_empty() {
        return Err(Error::Empty);
    }
    check_length("projection", projection.len(), point.len())?;
    check_finite("point", point)
}

/// The reciprocal of a large weight may be subnormal.
fn check_scale(scale: f64) -> Result<(), Error> {
    if scale.is_subnormal() && scale > 0.0 { Ok(()) } else { check_positive("scale", scale) }
}
