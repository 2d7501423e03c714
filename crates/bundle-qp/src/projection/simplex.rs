//! The projection onto the plain simplex.

use crate::kernels;

pub(crate) fn onto_simplex(point: &[f64], total: f64, projection: &mut [f64]) {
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
