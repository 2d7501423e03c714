//! Whether a fit without a penalty has a finite optimum, as far as sums alone can tell.

use super::columns::Columns;
use super::duality::{ROUNDED_PREDICTION, round_off};
use super::face::basis_and_rest;
use super::free::{FreeStep, regular_factor, unheld};
use super::penalty::{CoefficientPenalty, MOST_FREE};
use crate::Error;
use crate::oracles::FitObjective;

/// The share of its squares that a column has of its own, if it is not to blame for a lesser curvature.
const BLAMELESS: f64 = 1e-6;

/// At the end of a run, whose point is `x`.
pub(super) fn shows_finite_optimum(
    objective: &mut FitObjective<'_>,
    penalty: &CoefficientPenalty,
    columns: &Columns,
    x: &[f64],
) -> Result<bool, Error> {
    let mut gradient = x.to_vec();
    objective.value_and_gradient(x, &mut gradient)?;
    // A bound that holds by round-off alone may let its coefficient run off.
    let doubt = doubt_of_slopes(objective, columns, x)?;
    let w = &x[..columns.norms.len()];
    let mut set = unheld(penalty, columns, (w, &gradient), |j| doubt * columns.norms[j]);
    set.retain(|&j| penalty.term(j).is_open());

    let step = FreeStep::new(objective, columns, set.clone(), &gradient)?;
    let is_proven = step.as_ref().is_some_and(FreeStep::proves_finite_optimum);
    let is_log_link = objective.sums.nature().largest_curvature.is_infinite();
    if is_proven || !is_log_link || set.len() > 2 * MOST_FREE {
        return Ok(is_proven);
    }
    // The warning of a log link denies an optimum, so neither a huge mean nor the columns must be
    // its cause.
    let is_pinned = positive_targets_pin(objective, columns, &set)?;
    if is_pinned || step.is_some() {
        return Ok(is_pinned);
    }
    let basis = well_conditioned(objective, &set)?;
    let step = FreeStep::new(objective, columns, basis, &gradient)?;
    Ok(step.is_some_and(|step| step.proves_finite_optimum()))
}

/// Whether every direction of these columns moves the mean of a positive target, whose loss grows on
/// both sides.
fn positive_targets_pin(
    objective: &mut FitObjective<'_>,
    columns: &Columns,
    set: &[usize],
) -> Result<bool, Error> {
    objective.sums.set_curvatures_without_tails()?;
    let gram = objective.gram(set)?;
    Ok(gram.total > 0.0 && regular_factor(&gram, set, columns, 1.0).is_some())
}

/// For a column of norm 1. The slopes of a close fit are nothing but its predictions' round-off.
fn doubt_of_slopes(
    objective: &mut FitObjective<'_>,
    columns: &Columns,
    x: &[f64],
) -> Result<f64, Error> {
    let sums = objective.sums.slope_sums()?;
    let reach = columns.reach(x) + sums.origins.sqrt();
    Ok(round_off(sums.squares) + objective.sums.steepest()? * ROUNDED_PREDICTION * reach)
}

/// The set without its nearly dependent columns, so that only the rows can make its Hessian singular.
fn well_conditioned(objective: &mut FitObjective<'_>, set: &[usize]) -> Result<Vec<usize>, Error> {
    objective.sums.set_curvatures(1.0)?;
    let (basis, _) = basis_and_rest(objective.gram(set)?, BLAMELESS);
    Ok(basis.into_iter().map(|at| set[at]).collect())
}
