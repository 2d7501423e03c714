//! Conjugate gradients, where a factorisation would cost too much.

use estimate_core::vector;

/// When conjugate gradients stop.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub(super) products: usize,
    /// The share of the squared residual that may remain.
    pub(super) reduction: f64,
    /// The share of the average gain that an iteration must bring.
    pub(super) stagnation: f64,
    /// A solve that has gained less than this may end the fit, so only `floor` stops it.
    pub(super) negligible_gain: f64,
    /// The squared residual that is not worth lowering.
    pub(super) floor: f64,
}

/// Solves `H·step = residual` roughly, with the diagonal preconditioner `inverses`. Returns the
/// number of products with `H`.
pub(super) fn solve<E>(
    mut multiply: impl FnMut(&[f64], &mut [f64]) -> Result<(), E>,
    mut residual: Vec<f64>,
    inverses: &[f64],
    limits: Limits,
    step: &mut [f64],
) -> Result<usize, E> {
    let (mut direction, mut product) = (vec![0.0; step.len()], vec![0.0; step.len()]);
    let (mut first_size, mut last_size, mut total_gain) = (None, f64::INFINITY, 0.0);
    step.fill(0.0);
    for products in 1..=limits.products {
        let size = vector::sum([&residual, inverses], |[r, inverse]| r * inverse * r);
        let momentum = size / last_size;
        vector::update(&mut direction, [&residual, inverses], move |d, [r, inverse]| {
            r * inverse + momentum * d
        });
        multiply(&direction, &mut product)?;
        let length = size / vector::dot(&direction, &product);
        if !(length.is_normal() && length > 0.0) {
            return Ok(products);
        }
        vector::add_scaled(step, length, &direction);
        vector::add_scaled(&mut residual, -length, &product);
        (last_size, total_gain) = (size, total_gain + length * size);
        let has_stagnated = products as f64 * length * size <= limits.stagnation * total_gain;
        let is_reduced = size <= limits.reduction * *first_size.get_or_insert(size);
        if size <= limits.floor
            || (total_gain > limits.negligible_gain && (has_stagnated || is_reduced))
        {
            return Ok(products);
        }
    }
    Ok(limits.products)
}
