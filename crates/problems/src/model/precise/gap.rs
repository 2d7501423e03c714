//! The duality gap, from a dual point in double-double arithmetic.

use std::convert::Infallible;

use qd::Quad;

use super::data::{Data, Point, State, rounded, total};
use crate::family::Cuts;
use crate::model::penalty::DualPoint;

/// The round-off of a sum in double-double arithmetic, as a share of its terms.
const ROUND_OFF: f64 = 1e-30;

/// The gap of a point that has not been rounded, if the model has one.
pub(super) fn at_optimum(data: &Data<'_>, point: &Point, state: &State) -> Option<f64> {
    if !data.penalty.gives_gap() {
        return None;
    }
    // An intercept requires Σθ = 0: the slopes of the heavier sign shrink.
    let surplus = state.gradient.intercept;
    let is_heavy = |slope: &Quad| slope.0 * surplus.0.signum() > 0.0 && surplus.0 != 0.0;
    let heavy = total(state.slopes.iter().copied().filter(is_heavy));
    let cut = if heavy.0 == 0.0 { Quad::ZERO } else { surplus / heavy };
    let shrunk = |slope: &Quad| if is_heavy(slope) { *slope - *slope * cut } else { *slope };
    let correlations = data.pull_back(&state.slopes.iter().map(shrunk).collect::<Vec<_>>()).w;

    let (rows, slopes) = (data.rows_at(state), rounded(&state.slopes));
    let doubt = ROUND_OFF * rows.squares_of_slopes(&slopes).sqrt();
    let slacks: Vec<f64> =
        (0..correlations.len()).map(|j| doubt * data.columns.given_norm(j)).collect();
    let excesses: Vec<f64> = correlations.iter().map(|&u| data.penalty.exact_excess(u)).collect();
    let dual = DualPoint {
        w: &rounded(&point.w),
        correlations: &rounded(&correlations),
        excesses: &excesses,
        slacks: &slacks,
        balance: if surplus.0 > 0.0 {
            Cuts { negative: 0.0, positive: cut.0 }
        } else {
            Cuts { negative: cut.0, positive: 0.0 }
        },
    };
    let of_rows = |cuts| {
        Ok::<_, Infallible>(data.family.shrinking_cost(rows, &state.arguments, &slopes, cuts))
    };
    dual.gap(&data.penalty, of_rows).ok()
}
