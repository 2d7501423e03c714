//! The projection onto the plain simplex, by the method of Michelot (1986).

use crate::kernels;

/// Overwrites `x` with `max(0, xᵢ − τ·mobilityᵢ)`, for the level `τ` that gives the total.
///
/// Newton's method rises to that level in finitely many passes. A pass that drops few entries
/// needs far wider gaps between them than the one before, so the range of `f64` bounds the passes.
pub(crate) fn onto_simplex<I: Iterator<Item = f64>>(
    x: &mut [f64],
    total: f64,
    mobilities: impl Fn() -> I,
) {
    let (mut top, mut top_mobility) = (f64::NEG_INFINITY, 1.0);
    for (height, mobility) in x.iter_mut().zip(mobilities()) {
        *height /= mobility;
        if *height > top {
            (top, top_mobility) = (*height, mobility);
        }
    }
    // Measured from the top, so that a large common part cancels exactly, and in units of the total.
    let per_total = 1.0 / total;
    x.iter_mut().for_each(|height| *height = (*height - top) * per_total);

    let (mut level, mut count) = (-1.0 / top_mobility, usize::MAX);
    loop {
        let (mut above, mut mass, mut width) = (0, 0.0, 0.0);
        for (&height, mobility) in x.iter().zip(mobilities()) {
            if height >= level {
                (above, mass, width) = (above + 1, mass + height * mobility, width + mobility);
            }
        }
        if above >= count || above == 0 {
            break;
        }
        (level, count) = ((mass - 1.0) / width, above);
    }
    for (height, mobility) in x.iter_mut().zip(mobilities()) {
        *height = if *height < level { 0.0 } else { (*height - level) * mobility };
    }
    kernels::normalise(x, total);
}
