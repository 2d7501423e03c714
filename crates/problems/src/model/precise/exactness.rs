//! Whether columns that depend on each other to round-off do so exactly.
//!
//! A gap speaks of the exact values of the data, so it may leave out an unpenalised column only if
//! that adds nothing at all to the others.

use estimate_core::vector;
use qd::Quad;

use super::data::{Data, Point};
use super::dependence::{Dependence, Zero};
use super::factor::Factor;
use super::triangle::Triangle;

/// The round-off of double-double arithmetic, as a share of the largest row's terms.
const NOTHING: f64 = 1e-28;
/// What rounding the data may leave of a row's terms.
const ROUNDED: f64 = 16.0 * f64::EPSILON;
/// Each gains the digits that the condition of the other columns leaves.
const REFINEMENTS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::model) enum Fidelity {
    Exact,
    /// Each row misses the combination by no more than its own round-off.
    Rounded,
    /// A huge row hides the others, or the columns fade into dependence as powers do.
    Doubtful,
}

/// The dependence among some columns without penalty, under the rows' weights.
pub(super) fn dependence_of(data: &Data<'_>, set: &[usize]) -> (Dependence, Fidelity) {
    let factor = Factor::by_any_way(data, set.to_vec(), data.rows.weights.to_vec(), true);
    let dependence = Dependence::new(&factor, Zero::OfData);
    if dependence.null_directions.is_empty() {
        return (dependence, Fidelity::Exact);
    }
    let point = refined_mixture(data, &factor, &dependence);
    let mut sizes = vec![point.intercept.0.abs(); data.matrix.nrows()];
    data.matrix
        .for_each_entry(|row, column, value| sizes[row] += (point.w[column].0 * value).abs());
    let rows = data.moves(&point).into_iter().zip(sizes).zip(data.rows.weights);
    let mut rows: Vec<(f64, f64)> = rows.filter(|row| *row.1 > 0.0).map(|row| row.0).collect();
    rows.sort_by(|a, b| a.1.total_cmp(&b.1));
    let (median, nothing) = (rows[rows.len() / 2].1, NOTHING * rows[rows.len() - 1].1);
    let is_within = |share: f64| {
        rows.iter().all(|(rest, size)| rest.abs() <= share * (size + median) + nothing)
    };
    let fidelity = if is_within(0.0) {
        Fidelity::Exact
    } else if is_within(ROUNDED) && !dependence.is_doubtful {
        Fidelity::Rounded
    } else {
        Fidelity::Doubtful
    };
    (dependence, fidelity)
}

/// An irregular mixture of the null directions, less what the other columns can take from its image.
fn refined_mixture(data: &Data<'_>, factor: &Factor, dependence: &Dependence) -> Point {
    let mut variables = vec![0.0; factor.order.len()];
    for (index, direction) in dependence.null_directions.iter().enumerate() {
        vector::add_scaled(&mut variables, 2.0 + (index as f64).sin(), direction);
    }
    let mut point = factor.step(&variables, data.matrix.ncols(), |_| None);
    let is_in_basis = |&&at: &&usize| {
        factor.set.get(at).is_none_or(|j| dependence.basis.binary_search(j).is_ok())
    };
    let mut triangle = Triangle::new(factor);
    for &at in factor.order.iter().filter(is_in_basis) {
        let combination = triangle.express(at);
        triangle.push(at, &combination);
    }
    for _ in 0..REFINEMENTS {
        let image = data.image(&point).into_iter().zip(data.rows.weights);
        let pulls: Vec<Quad> = image.map(|(z, &weight)| z * Quad::from(weight)).collect();
        let step = triangle.newton_step(&factor.slopes(&data.pull_back(&pulls))).0;
        point.add(&factor.step(&step, data.matrix.ncols(), |_| None));
    }
    point
}
