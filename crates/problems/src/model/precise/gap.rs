//! The duality gap, from a dual point in double-double arithmetic.

use std::convert::Infallible;

use estimate_core::vector;
use qd::Quad;

use super::data::{Data, Point, State, rounded, total};
use super::exactness::{Fidelity, dependence_of};
use super::factor::Factor;
use super::triangle::Triangle;
use crate::family::Cuts;
use crate::model::free::unheld;
use crate::model::penalty::{Balance, DualPoint};

/// The round-off of a sum in double-double arithmetic, as a share of its terms.
const ROUND_OFF: f64 = 1e-30;
/// The curvature of a straight row, as a share of a curved one's, in a step of the free variables.
const DAMPING: f64 = 1e-10;
/// A bound holds a free coefficient beyond doubt if its slope is this many times the round-off.
const CLEARLY: f64 = 1e14;

/// The correlations of a balanced dual point, and their doubt for a column of norm 1.
struct Balanced {
    balance: Balance,
    correlations: Vec<Quad>,
    doubt: f64,
}

/// The gap of a point that has not been rounded, if the model has one. It is infinite where
/// coefficients without penalty are not shown to have a finite optimum.
pub(super) fn at_optimum(data: &Data<'_>, point: &Point, state: &State) -> Option<f64> {
    if !data.penalty.gives_gap() {
        return None;
    }
    let (rows, slopes, w) = (data.rows_at(state), rounded(&state.slopes), rounded(&point.w));
    let round_off = ROUND_OFF * rows.squares_of_slopes(&slopes).sqrt();
    let balanced = match data.penalty.has_free() {
        true => by_step(data, &w, state, round_off),
        false => Some(by_cut(data, state, round_off)),
    };
    let Some(Balanced { balance, correlations, doubt }) = balanced else {
        return Some(f64::INFINITY);
    };
    let slacks: Vec<f64> = (0..w.len()).map(|j| doubt * data.columns.given_norm(j)).collect();
    let excess = |(j, u): (usize, &Quad)| u.abs().sub_accurate(data.penalty.term(j).l1.into()).0;
    let dual = DualPoint {
        w: &w,
        correlations: &rounded(&correlations),
        excesses: &correlations.iter().enumerate().map(excess).collect::<Vec<_>>(),
        slacks: &slacks,
        balance,
    };
    let of_rows = |cuts| {
        Ok::<_, Infallible>(data.family.shrinking_cost(rows, &state.arguments, &slopes, cuts))
    };
    dual.gap(data.penalty, of_rows).ok()
}

/// The operations that a gap may take, beyond a pass over the data.
pub(super) fn work_of(data: &Data<'_>) -> f64 {
    let free = (0..data.penalty.len()).filter(|&j| data.penalty.term(j).is_free()).count();
    if data.penalty.gives_gap() { 2.0 * super::work_of(data.matrix.nrows(), free) } else { 0.0 }
}

/// An intercept requires `Σθ = 0`: the slopes of the heavier sign shrink.
fn by_cut(data: &Data<'_>, state: &State, doubt: f64) -> Balanced {
    let surplus = state.gradient.intercept;
    let is_heavy = |slope: &Quad| slope.0 * surplus.0.signum() > 0.0 && surplus.0 != 0.0;
    let heavy = total(state.slopes.iter().copied().filter(is_heavy));
    let cut = if heavy.0 == 0.0 { Quad::ZERO } else { surplus / heavy };
    let shrunk = |slope: &Quad| if is_heavy(slope) { *slope - *slope * cut } else { *slope };
    let correlations = data.pull_back(&state.slopes.iter().map(shrunk).collect::<Vec<_>>()).w;
    let cuts = if surplus.0 > 0.0 {
        Cuts { negative: 0.0, positive: cut.0 }
    } else {
        Cuts { negative: cut.0, positive: 0.0 }
    };
    Balanced { balance: Balance::Cut(cuts), correlations, doubt }
}

/// The Newton step of the free variables is by now so short that what it does to the other
/// correlations can count as doubt.
fn by_step(data: &Data<'_>, w: &[f64], state: &State, round_off: f64) -> Option<Balanced> {
    let (rows, slopes) = (data.rows_at(state), rounded(&state.gradient.w));
    let unheld = |doubt: f64| {
        unheld(data.penalty, data.columns, (w, &slopes), |j| doubt * data.columns.given_norm(j))
    };
    let set = unheld(CLEARLY * round_off);
    let (dependence, Fidelity::Exact) = dependence_of(data, &set) else { return None };
    let factor = Factor::by_any_way(data, dependence.basis, data.curvatures(state, DAMPING), false);
    let mut triangle = Triangle::new(&factor);
    let mut least = f64::INFINITY;
    for &variable in &factor.order {
        let combination = triangle.express(variable);
        least = least.min(combination.own / combination.round_off * f64::EPSILON);
        triangle.push(variable, &combination);
    }
    let (variables, decrement) = triangle.newton_step(&factor.slopes(&state.gradient));
    let moves = data.moves(&factor.step(&variables, w.len(), |_| None));

    let terms = [&factor.curvatures[..], &moves, rows.weights];
    let squares = vector::sum(
        terms,
        |[h, d, weight]| if weight > 0.0 { (h * d).powi(2) / weight } else { 0.0 },
    );
    // Twice the step allows for the error of the factor.
    let doubt = 2.0 * squares.sqrt() + round_off * (1.0 + variables.len() as f64 / least);
    let least_cut = data.family.least_cut(rows, &factor.curvatures, &moves);
    let balance = Balance::Step { decrement: 2.0 * decrement, least_cut: 2.0 * least_cut };
    let is_held = unheld(doubt).iter().all(|j| set.binary_search(j).is_ok());
    (is_held && doubt.is_finite()).then(|| Balanced {
        balance,
        correlations: state.gradient.w.clone(),
        doubt,
    })
}
