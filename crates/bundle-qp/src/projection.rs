//! The Euclidean projection onto the simplex.

use crate::error::{check_finite, check_length, check_positive};
use crate::{Error, kernels};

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
    if point.is_empty() {
        return Err(Error::Empty);
    }
    check_length("projection", projection.len(), point.len())?;
    check_finite("point", point)?;
    check_positive("total", total)?;
    project_unchecked(point, total, projection);
    Ok(())
}

pub(crate) fn project_unchecked(point: &[f64], total: f64, projection: &mut [f64]) {
    // Measured from the top in units of the total, every entry that matters lies in (−1, 0].
    let top = point.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let per_total = 1.0 / total;
    for (depth, entry) in projection.iter_mut().zip(point) {
        *depth = (entry - top) * per_total;
    }
    let threshold = threshold(projection);
    for (weight, entry) in projection.iter_mut().zip(point) {
        *weight = ((entry - top) * per_total - threshold).max(0.0);
    }
    kernels::normalise(projection, total);
}

/// The `θ` with `Σ max(v − θ, 0) = 1`, for values whose greatest is 0. Scrambles the values.
///
/// Treating all undecided values as kept underestimates `θ`, and so rules out those below the
/// estimate. When that rules out few, a split at the median halves them, which bounds the work.
fn threshold(mut undecided: &mut [f64]) -> f64 {
    let (mut kept_sum, mut kept_count) = (-1.0, 0);
    let mut estimate = -1.0;
    let mut is_mean = false;
    loop {
        let (before, mut count, mut sum) = (undecided.len(), 0, 0.0);
        for index in 0..before {
            let value = undecided[index];
            undecided[count] = value;
            count += usize::from(value > estimate);
            sum += if value > estimate { value } else { 0.0 };
        }
        if is_mean && count == before {
            return estimate;
        }
        undecided = &mut undecided[..count];
        if count > 16 && 4 * count > 3 * before {
            let middle = count / 2;
            undecided.select_nth_unstable_by(middle, f64::total_cmp);
            let (lower, upper) = undecided.split_at_mut(middle);
            let upper_sum: f64 = upper.iter().sum();
            if upper[0] * (kept_count + upper.len()) as f64 > kept_sum + upper_sum {
                (kept_sum, kept_count) = (kept_sum + upper_sum, kept_count + upper.len());
                (sum, undecided) = (lower.iter().sum(), lower);
            } else {
                (sum, undecided) = (upper_sum, upper);
            }
        }
        estimate = (kept_sum + sum) / (kept_count + undecided.len()) as f64;
        is_mean = true;
    }
}
