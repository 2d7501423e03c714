//! Conjugate gradients, where a factorisation would cost too much.

use estimate_core::vector;

use crate::model::interrupt::Halt;

/// When conjugate gradients stop.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits<'a> {
    pub(super) halt: Halt<'a>,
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
    limits: Limits<'_>,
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
            || limits.halt.is_due()
            || (total_gain > limits.negligible_gain && (has_stagnated || is_reduced))
        {
            return Ok(products);
        }
    }
    Ok(limits.products)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};

    use super::*;
    use crate::model::interrupt::Interrupt;

    #[test]
    fn a_flag_ends_a_solve_after_the_product_in_hand() {
        let flag = Arc::new(AtomicBool::new(false));
        let halt = Halt { interrupt: &Interrupt(Some(Arc::clone(&flag))), deadline: None };
        let [reduction, stagnation, negligible_gain, floor] = [0.0; 4];
        let limits = Limits { halt, products: 20, reduction, stagnation, negligible_gain, floor };
        let mut calls = 0;
        let multiply = |x: &[f64], out: &mut [f64]| {
            (0..x.len()).for_each(|j| out[j] = (j + 1) as f64 * x[j]);
            calls += 1;
            flag.store(calls == 3, Ordering::Relaxed);
            Ok::<(), ()>(())
        };
        assert_eq!(solve(multiply, vec![1.0; 30], &[1.0; 30], limits, &mut [0.0; 30]), Ok(3));
    }
}
