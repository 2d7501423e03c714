//! The duality gap, from a dual point in double-double arithmetic.

use qd::Quad;

use super::data::{Data, Point, State, rounded, total};
use crate::family::Cuts;
use crate::model::duality::DualPoint;

/// The round-off of a sum in double-double arithmetic, as a share of its terms.
const ROUND_OFF: f64 = 1e-30;

/// How far a slope exceeds what the penalty can balance at 0.
pub(super) fn excess(data: &Data<'_>, slope: Quad) -> f64 {
    let pull = if data.penalty.non_negative { -slope } else { slope.abs() };
    pull.sub_accurate(data.penalty.l1.into()).0
}

/// The gap of a point that has not been rounded, if the model has one.
pub(super) fn at_optimum(data: &Data<'_>, point: &Point, state: &State) -> Option<f64> {
    if !data.is_penalised() {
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
    let excesses: Vec<f64> = correlations.iter().map(|&u| excess(data, u)).collect();
    let dual = DualPoint {
        w: &rounded(&point.w),
        correlations: &rounded(&correlations),
        excesses: &excesses,
        slacks: &slacks,
        balance: if surplus.0 > 0.0 { [0.0, cut.0] } else { [cut.0, 0.0] },
    };
    Some(dual.gap(data.penalty.l1, data.l2, |negative, positive| {
        data.family.shrinking_cost(rows, &state.arguments, &slopes, Cuts { negative, positive })
    }))
}
