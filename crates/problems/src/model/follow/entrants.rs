//! The coefficients of a working set that are worth trying for the support.

use super::Task;
use super::point::Point;
use crate::model::face::Entrant;

/// The share of the tolerance by which a slope may exceed its l1.
const HARMLESS: f64 = 0.05;
/// So many may always be tried at once.
const LEAST_ENTRANTS: usize = 16;

/// Given the support, the negative gradient on it, and whether this is the stage's first choice.
pub(super) fn choose(
    task: &Task<'_, '_>,
    point: &Point,
    (support, pull): (&[usize], &[f64]),
    (tolerance, is_first): (f64, bool),
) -> Vec<Entrant> {
    let Task { columns, penalty, objective } = task;
    // A twin of a support's column pulls as hard as that, and need not be tried at every step.
    let penalized = if is_first { 0 } else { support.partition_point(|&j| j < penalty.len()) };
    let of_twins =
        pull[..penalized].iter().fold(0.0, |most: f64, pull| most.max(1.001 * pull.abs()));
    let entrant = |&j: &usize| {
        let (term, w) = (penalty.term(j), point.x[j]);
        let (slope, harmless) = (point.slope(term, j), HARMLESS * tolerance.min(1e-3) * term.l1);
        let is_due = term.is_held(w) && term.excess(w, slope) > harmless.max(of_twins);
        let pull = -(slope + term.slope_beside(term.side(w, slope)));
        (is_due && columns.spread(j) > 0.0).then_some(Entrant { column: j, pull, harmless })
    };
    let mut entrants: Vec<Entrant> = point.set.iter().filter_map(entrant).collect();

    // Without l2, the support of an optimum seldom exceeds the number of predictions.
    let room = objective.sums.shape().predictions().saturating_sub(support.len());
    let most = if penalty.l2() > 0.0 { support.len() } else { room.min(support.len()) };
    let most = most.max(LEAST_ENTRANTS);
    if entrants.len() > most {
        let score =
            |entrant: &Entrant| entrant.pull * entrant.pull / columns.spread(entrant.column);
        entrants.select_nth_unstable_by(most, |a, b| score(b).total_cmp(&score(a)));
        entrants.truncate(most);
    }
    entrants
}
