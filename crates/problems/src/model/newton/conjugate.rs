//! Truncated Newton steps by conjugate gradients, where a factorisation would cost too much.

use estimate_core::vector;

use super::At;
use crate::Error;
use crate::family::Bend;
use crate::model::columns::Columns;

/// The share of the Hessian's diagonal in the preconditioner, beside l2. The whole diagonal undoes
/// the columns' units, but also scatters the many eigenvalues that sit at l2.
const DIAGONAL_SHARE: f64 = 0.01;
/// An inexact model is left when the latest gain falls below this share of the average gain.
pub(super) const STAGNATION: f64 = 0.3;
/// Ends a solve now and then, so that the fit's tests and observer run.
const MOST_PRODUCTS: usize = 250;

/// When conjugate gradients stop.
#[derive(Clone, Copy, Debug, Default)]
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

/// Writes the end of a smooth fit's Newton step, and returns the number of products with the
/// Hessian. The rows' curvatures add up to `total`, and the objective is `value`.
pub(super) fn whole_step(
    at: &mut At<'_, '_, '_>,
    columns: &Columns,
    total: f64,
    value: f64,
    candidate: &mut [f64],
) -> Result<usize, Error> {
    let share = DIAGONAL_SHARE * total / columns.total_weight;
    let of_column = |(j, &spread): (usize, &f64)| {
        if spread > 0.0 { (at.penalty.term(j).l2 + share * spread).recip() } else { 0.0 }
    };
    let mut inverses: Vec<f64> = columns.spreads.iter().enumerate().map(of_column).collect();
    inverses.resize(at.x.len(), (DIAGONAL_SHARE * total).recip());

    // A quadratic's model is exact, and a restart would lose the conjugate directions.
    let stagnation = if at.oracle.sums.nature().bend == Bend::Constant { 0.0 } else { STAGNATION };
    // Without l2 no gap backs the last step. A nearly flat direction may still hold a large gain,
    // and shows only once the slopes along all others are far smaller than its own.
    let negligible_gain = if at.penalty.gives_gap() { 0.0 } else { 1e-8 * value };
    let floor = 1e-22 / DIAGONAL_SHARE * value;
    let limits =
        Limits { products: MOST_PRODUCTS, reduction: 1e-8, stagnation, negligible_gain, floor };
    let pull = at.gradient.iter().map(|slope| -slope).collect();
    let products =
        solve(|x, out| at.oracle.hessian_product(x, out), pull, &inverses, limits, candidate)?;
    vector::add_scaled(candidate, 1.0, at.x);
    Ok(products)
}
