//! The truncated Newton step of a smooth fit, on all columns.

use design_matrix::Moments;
use estimate_core::vector;

use super::At;
use super::conjugate::{self, Limits};
use super::curved_rows::{CurvedRows, RowSizes};
use super::sparse_hessian::{Source, SparseHessian};
use crate::Error;
use crate::family::Bend;
use crate::model::columns::Columns;
use crate::model::interrupt::Halt;
use crate::sums::LocalRows;

/// The share of the Hessian's diagonal in the preconditioner, beside l2. The whole diagonal undoes
/// the columns' units, but also scatters the many eigenvalues that sit at l2.
const DIAGONAL_SHARE: f64 = 0.01;
/// The same for a diagonal that is measured, and not estimated from the mean curvature.
const MEASURED_SHARE: f64 = 0.03;
/// An inexact model is left when the latest gain falls below this share of the average gain.
const STAGNATION: f64 = 0.3;
/// The same on the curved rows alone, where a product costs far less than a new model.
const CHEAP_STAGNATION: f64 = 0.1;
/// Ends a solve now and then, so that the fit's tests and observer run.
const MOST_PRODUCTS: usize = 250;
/// If a step needs this many products, it pays to measure the rows, for it and for all later ones.
const MANY_PRODUCTS: usize = 15;

#[derive(Default)]
pub(super) struct Truncated {
    /// Whether a step has needed many products.
    is_hard: bool,
    sizes: Option<RowSizes>,
    /// Whether the last step's model had more l2 than the fit.
    pub(super) is_stiffened: bool,
}

impl Truncated {
    /// Writes the end of the step, and returns the number of products with the Hessian. The rows'
    /// curvatures add up to `total`, and the objective is `value`.
    pub(super) fn step(
        &mut self,
        at: &mut At<'_, '_, '_>,
        columns: &Columns,
        [total, value]: [f64; 2],
        halt: Halt<'_>,
        candidate: &mut [f64],
    ) -> Result<usize, Error> {
        let (limits, penalty, sums) = (limits(at, value, halt), at.penalty, &at.oracle.sums);
        let mut l2 = Vec::from_iter((0..columns.spreads.len()).map(|j| penalty.term(j).l2));
        // Sparse columns meet rows of different curvatures, and l2 gives a scale to judge those by.
        let uneven = sums.local().filter(|_| {
            sums.shape().is_sparse
                && sums.nature().bend == Bend::Smooth
                && penalty.has_ridge_on_all()
        });
        let is_trial = uneven.is_some() && !self.is_hard;
        let uneven = uneven.filter(|_| self.is_hard);
        self.is_stiffened = uneven.is_some();
        let products = if let Some(rows) = uneven {
            let stiffness = stiffness(&l2, at.gradient, value);
            vector::scale(&mut l2, stiffness);
            let sizes = self.sizes.get_or_insert_with(|| RowSizes::new(rows.design(), penalty));
            if let Some(curved) = sizes.curved(rows.design(), rows.curvatures(), stiffness) {
                let products = on_curved_rows(at, curved, &l2, limits, candidate)?;
                sizes.note(correct_length(at, stiffness, candidate)?);
                products
            } else {
                let moments = Moments::of_columns(rows.design(), Some(rows.curvatures()));
                let diagonal = |j: usize| {
                    let (Moments { sum, squares, .. }, mean) = (moments[j], columns.means[j]);
                    l2[j] + MEASURED_SHARE * (squares + mean * (mean * total - 2.0 * sum)).max(0.0)
                };
                let inverses = inverses(columns, diagonal, MEASURED_SHARE * total, at.x.len());
                on_all_rows(at, (&l2, 1.0 - stiffness.recip()), &inverses, limits, candidate)?
            }
        } else {
            let share = DIAGONAL_SHARE * total / columns.total_weight;
            let diagonal = |j: usize| l2[j] + share * columns.spreads[j];
            let inverses = inverses(columns, diagonal, DIAGONAL_SHARE * total, at.x.len());
            let products = if is_trial { MANY_PRODUCTS } else { limits.products };
            on_all_rows(at, (&l2, 0.0), &inverses, Limits { products, ..limits }, candidate)?
        };
        if is_trial && products == MANY_PRODUCTS {
            self.is_hard = true;
            return Ok(products + self.step(at, columns, [total, value], halt, candidate)?);
        }
        vector::add_scaled(candidate, 1.0, at.x);
        Ok(products)
    }
}

/// The multiple of l2 that a model gets. Far from the optimum, a step would overshoot along the
/// directions that only l2 bends; so that grows by the root of the relative gap.
fn stiffness(l2: &[f64], gradient: &[f64], value: f64) -> f64 {
    let gap = vector::sum([l2, gradient], |[l2, slope]| slope * slope / l2) / 2.0;
    Some(1.0 + (gap / value).sqrt()).filter(|stiffness| stiffness.is_finite()).unwrap_or(1.0)
}

fn limits<'a>(at: &At<'_, '_, '_>, value: f64, halt: Halt<'a>) -> Limits<'a> {
    // A quadratic's model is exact, and a restart would lose the conjugate directions.
    let stagnation = if at.oracle.sums.nature().bend == Bend::Constant { 0.0 } else { STAGNATION };
    // Without l2 no gap backs the last step. A nearly flat direction may still hold a large gain,
    // and shows only once the slopes along all others are far smaller than its own.
    let negligible_gain = if at.penalty.gives_gap() { 0.0 } else { 1e-8 * value };
    let floor = 1e-22 / DIAGONAL_SHARE * value;
    Limits { halt, products: MOST_PRODUCTS, reduction: 1e-8, stagnation, negligible_gain, floor }
}

/// The preconditioner of `len` variables. A constant column stays where it is.
fn inverses(
    columns: &Columns,
    diagonal: impl Fn(usize) -> f64,
    of_intercept: f64,
    len: usize,
) -> Vec<f64> {
    let inverse =
        |(j, &spread): (usize, &f64)| if spread > 0.0 { diagonal(j).recip() } else { 0.0 };
    let mut inverses: Vec<f64> = columns.spreads.iter().enumerate().map(inverse).collect();
    inverses.resize(len, of_intercept.recip());
    inverses
}

/// The Hessian gains a share of `l2`.
fn on_all_rows(
    at: &mut At<'_, '_, '_>,
    (l2, share): (&[f64], f64),
    inverses: &[f64],
    limits: Limits<'_>,
    step: &mut [f64],
) -> Result<usize, Error> {
    let pull = at.gradient.iter().map(|slope| -slope).collect();
    let multiply = |x: &[f64], out: &mut [f64]| {
        at.oracle.hessian_product(x, out)?;
        if share > 0.0 {
            vector::update(&mut out[..l2.len()], [x, l2], move |out, [x, l2]| out + share * l2 * x);
        }
        Ok(())
    };
    conjugate::solve(multiply, pull, inverses, limits, step)
}

/// With the intercept at its best, a column that these rows lack meets no other, and only l2 bends it.
fn on_curved_rows(
    at: &At<'_, '_, '_>,
    CurvedRows { columns, mut packed, sums, total }: CurvedRows,
    l2: &[f64],
    limits: Limits<'_>,
    step: &mut [f64],
) -> Result<usize, Error> {
    let centres = at.oracle.centres();
    let of_intercept = at.gradient.get(l2.len()).copied().unwrap_or(0.0);
    let mean = |j: usize| if centres.is_some() { sums[j][0] / total } else { 0.0 };
    let drifts = Vec::from_iter((0..l2.len()).map(|j| centres.map_or(0.0, |all| mean(j) - all[j])));
    let pull = |j: usize| drifts[j] * of_intercept - at.gradient[j];
    let inverse = |&j: &usize| {
        (l2[j] + MEASURED_SHARE * (sums[j][1] - sums[j][0] * mean(j)).max(0.0)).recip()
    };
    let inverses: Vec<f64> = columns.iter().map(inverse).collect();

    let places = (0..columns.len()).map(|number| packed.place(number)).collect();
    let of_columns = columns.iter().map(|&j| (mean(j), l2[j]));
    let mut hessian = SparseHessian::new(Source::Packed(&mut packed, places), of_columns, total);
    let multiply = |x: &[f64], out: &mut [f64]| {
        hessian.multiply(x, out);
        Ok::<(), Error>(())
    };
    let (own, mut found) = (columns.iter().map(|&j| pull(j)).collect(), inverses.clone());
    let limits = Limits { stagnation: CHEAP_STAGNATION, ..limits };
    let products = conjugate::solve(multiply, own, &inverses, limits, &mut found)?;

    let (changes, rest) = step.split_at_mut(l2.len());
    changes.iter_mut().enumerate().for_each(|(j, change)| *change = pull(j) / l2[j]);
    columns.iter().zip(found).for_each(|(&j, change)| changes[j] = change);
    rest.fill(-of_intercept / total - vector::dot(&drifts, changes));
    Ok(products)
}

/// Gives a step the length that is best for the model of all rows, and returns that as a share.
fn correct_length(at: &mut At<'_, '_, '_>, stiffness: f64, step: &mut [f64]) -> Result<f64, Error> {
    at.oracle.aim(step)?;
    let of_rows = at.oracle.sums.local().map_or(f64::NAN, LocalRows::curvature_along);
    let of_l2 = at.penalty.sum([step], |term, [change]| term.l2 * change * change);
    let share = -vector::dot(at.gradient, step) / (of_rows + stiffness * of_l2);
    if share.is_normal() {
        vector::scale(step, share);
    }
    Ok(share)
}
