//! Rounding the optimum to double precision, and measuring what that costs.

use estimate_core::Penalty;
use qd::Quad;

use super::data::{Data, Point, State, rounded, total};
use super::dependence::Dependence;
use super::descent::Descent;
use super::gap;
use crate::model::conclusion::LOOSEST;
use crate::model::duality::ROUNDED_SUM;

/// A share of the objective that is not worth saving in the rounding.
const HARMLESS: f64 = 1e-8;
const MOST_NUDGES: usize = 4;

/// A fit in double precision, and what is known of it.
pub(in crate::model) struct Finish {
    pub(in crate::model) coefficients: Vec<f64>,
    pub(in crate::model) intercept: f64,
    pub(in crate::model) objective: f64,
    /// How far that is below the start.
    pub(in crate::model) gain: f64,
    /// The objective without the constant shares of outliers.
    pub(in crate::model) size: f64,
    /// How far the objective is above the optimum: proven with a penalty, and estimated without.
    pub(in crate::model) excess: f64,
    /// The same by the last Newton step, which an outlier's round-off does not blur.
    pub(in crate::model) estimate: f64,
    pub(in crate::model) gap: Option<f64>,
    pub(in crate::model) matches_targets: bool,
    /// The columns that are combinations of each other, and that nearly are.
    pub(in crate::model) dependent: Vec<usize>,
    pub(in crate::model) nearly_dependent: Vec<usize>,
    pub(in crate::model) is_partly_separable: bool,
    pub(in crate::model) passes: usize,
}

impl Finish {
    pub(super) fn new(data: &Data<'_>, descent: &Descent<'_>, dependence: Dependence) -> Self {
        let Descent { point, state, gain, .. } = descent;
        let harmless = HARMLESS * size_of_objective(data, point, state);
        let (returned, there) = nudge(data, round(data, point, harmless), harmless);
        let mut step = point.times(-1.0);
        step.add(&returned);
        let change =
            data.tangent((point, state), &step) + data.bend(state, &step, &data.moves(&step));
        // The margin is for the round-off of that change.
        let of_rounding = change.max(0.0) * (1.0 + 1e-6);
        let gap = gap::at_optimum(data, point, state);
        let left = gap.unwrap_or(if dependence.is_doubtful { f64::INFINITY } else { *gain });

        let loss = data.loss(&there);
        let objective = loss + data.penalty_at(&returned);
        let excess = (left + of_rounding).min(objective);
        let is_named = data.penalty.is_zero() && !data.penalty.has_weight();
        Self {
            coefficients: rounded(&returned.w),
            intercept: returned.intercept.0,
            objective,
            gain: descent.first_objective - objective,
            size: size_of_objective(data, &returned, &there),
            excess,
            estimate: excess.min(gain + of_rounding),
            gap: gap.map(|_| excess + ROUNDED_SUM * objective),
            matches_targets: loss.max(excess) <= floor(data, &returned),
            dependent: if is_named { dependence.dependent } else { Vec::new() },
            nearly_dependent: dependence.nearly_dependent,
            is_partly_separable: false,
            passes: 0,
        }
    }

    /// The start instead, if that is far lower: along a direction that separates classes, the
    /// steps can end too far out for any rounding. The bounds hold for a lower point too.
    pub(super) fn or_start(self, data: &Data<'_>, start: &Point) -> Self {
        // Beside an optimal fit, a lower start has only fitted the round-off of dependent columns.
        if self.gain >= 0.0 || self.excess <= LOOSEST * self.objective || self.matches_targets {
            return self;
        }
        let point = round(data, start, 0.0);
        let state = data.state_at(&point);
        let objective = data.loss(&state) + data.penalty_at(&point);
        if objective >= self.objective / 2.0 {
            return self;
        }
        Self {
            coefficients: rounded(&point.w),
            intercept: point.intercept.0,
            objective,
            gain: 0.0,
            size: size_of_objective(data, &point, &state),
            excess: self.excess.min(objective),
            gap: self.gap.map(|gap| gap.min((1.0 + ROUNDED_SUM) * objective)),
            ..self
        }
    }
}

/// The nearest coefficients in double precision, with the intercept that makes up for them.
/// `harmless` is a cost to the objective that is not worth avoiding.
fn round(data: &Data<'_>, point: &Point, harmless: f64) -> Point {
    let (columns, mut w) = (data.columns, vec![0.0; point.w.len()]);
    data.penalty.assign(&mut w, [&rounded(&point.w)], |term, [w]| term.nearest(w));
    if !data.has_intercept {
        return Point::new(&w, Quad::ZERO);
    }
    let lost = point.w.iter().enumerate().map(|(j, w)| Quad::from(w.1 * columns.centre(j)));
    let Quad(intercept, mut missing) = point.intercept + total(lost);
    // A column with an offset can supply the digits that a large intercept lacks.
    for _ in 0..2 {
        let cost = columns.total_weight * missing * missing;
        let repair = |j: usize| {
            let (moved, term) = (w[j] + missing / columns.centre(j), data.penalty.term(j));
            let (change, left) = (moved - w[j], missing - (moved - w[j]) * columns.centre(j));
            let cost = columns.total_weight * left * left
                + (columns.spreads[j] + term.l2) * change * change;
            (term.stays_smooth(w[j], moved) && cost.is_finite()).then_some((cost, j, moved, left))
        };
        match (0..w.len()).filter_map(repair).min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((less, j, moved, left)) if cost > harmless && less < cost => {
                (w[j], missing) = (moved, left)
            }
            _ => break,
        }
    }
    Point::new(&w, intercept.into())
}

/// Moves single coefficients to better doubles. Among columns that are nearly parallel, one can
/// make up for the rounding of the others.
fn nudge(data: &Data<'_>, mut point: Point, harmless: f64) -> (Point, State) {
    let mut state = data.state_at(&point);
    for _ in 0..MOST_NUDGES {
        let best_move = |j: usize| {
            let (w, term) = (point.w[j].0, data.penalty.term(j));
            let of_penalty = term.slope_beside(w) + term.l2 * w;
            let slope = state.gradient.w[j].add_accurate(of_penalty.into()).0;
            let curvature = data.steepest * data.columns.given_norm(j).powi(2) + term.l2;
            let moved = w - slope / curvature;
            let gain = (w - moved) * (slope + curvature / 2.0 * (moved - w));
            (term.stays_smooth(w, moved) && gain > harmless).then_some((gain, j, moved))
        };
        let moves = (0..point.w.len()).filter_map(best_move);
        let Some((_, j, moved)) = moves.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        point.w[j] = moved.into();
        state = data.state_at(&point);
    }
    (point, state)
}

pub(super) fn size_of_objective(data: &Data<'_>, point: &Point, state: &State) -> f64 {
    let loss = data.family.without_outliers(data.rows_at(state), &state.arguments);
    loss.unwrap_or_else(|| data.loss(state)) + data.penalty_at(point)
}

/// The loss that rounding the targets and the terms of the predictions would leave. Terms that
/// cancel in more than half their digits are no excuse.
pub(super) fn floor(data: &Data<'_>, point: &Point) -> f64 {
    let (family, limit) = (data.family, data.family.quadratic_range());
    if limit == 0.0 {
        return 0.0;
    }
    let square = |(row, &y): (usize, &f64)| {
        // Under a log link, rounding a target moves its logarithm by `ε`.
        let of_target = match y {
            _ if family.is_of_residual() => y.abs(),
            0.0 => 0.0,
            _ => 1.0 + y.ln().abs(),
        };
        let size = of_target + data.offset(row).abs();
        family.exact_curvature(0.0, data.rows.targets[row], data.rows.weights[row], 0.0)
            * size
            * size
    };
    let targets = data.observed.targets.iter().enumerate().map(square).sum::<f64>().sqrt();
    let terms: f64 =
        point.w.iter().enumerate().map(|(j, w)| w.0.abs() * data.columns.given_norm(j)).sum();
    let error = 2.0 * f64::EPSILON * (targets + (data.steepest.sqrt() * terms).min(1e8 * targets));
    if error < limit { error * error } else { 0.0 }
}
