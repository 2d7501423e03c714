//! The columns that a Newton step works on.

use estimate_core::Penalty;

use super::At;
use crate::model::cost;

/// Coefficients whose slope is within this share of l1 from freeing them are worth including.
const NEAR: f64 = 0.1;

#[derive(Default)]
pub(super) struct Chooser {
    last_size: Option<usize>,
}

impl Chooser {
    /// The coefficients that no kink holds, and some of those whose optimality conditions fail
    /// worst, in rising order. Each step checks all columns anew, so leaving one out only delays it.
    /// The remembered set is kept if it holds all that are needed, since its Gram matrix is known.
    pub(super) fn choose(
        &mut self,
        at: &At<'_, '_, '_>,
        spreads: &[f64],
        remembered: Option<&[usize]>,
    ) -> Vec<usize> {
        let least_size = cost::free_set_size(at.oracle.sums.shape());
        let sizes = [least_size, self.last_size.unwrap_or(usize::MAX), usize::MAX];
        let set = choose(at, spreads, sizes, remembered);
        self.last_size = Some(set.len());
        set
    }
}

/// The set has room for `least_size` entrants, unless that takes it beyond `most_size`.
pub(super) fn choose(
    at: &At<'_, '_, '_>,
    spreads: &[f64],
    [least_size, last_size, most_size]: [usize; 3],
    remembered: Option<&[usize]>,
) -> Vec<usize> {
    let (penalty, len) = (at.penalty, spreads.len());
    let all = || (0..len).filter(|&j| spreads[j] > 0.0).collect();
    if penalty.is_zero() || len <= least_size {
        return all();
    }
    let (mut set, mut candidates) = (Vec::new(), Vec::new());
    for (j, (&w, &slope)) in at.x[..len].iter().zip(at.gradient).enumerate() {
        let term = penalty.term(j);
        // Most columns of a wide fit end here.
        if w == 0.0 && slope.abs() < (1.0 - NEAR) * term.l1 {
            continue;
        }
        let excess = term.excess(w, slope);
        if !term.is_held(w) {
            set.extend((spreads[j] > 0.0).then_some(j));
        } else if excess > -NEAR * term.l1 && spreads[j] > 0.0 {
            candidates.push((excess / at.metric.entries()[j].sqrt(), j));
        }
    }
    let failing = candidates.iter().filter(|(score, _)| *score > 0.0).map(|(_, j)| j);
    if let Some(kept) = remembered
        && set.iter().chain(failing).all(|j| kept.binary_search(j).is_ok())
    {
        return kept.to_vec();
    }
    // A set that was all but filled is far too small.
    let growth = if set.len() >= last_size - last_size / 10 { 3 } else { 1 };
    let room = (growth * set.len()).max(least_size).min(most_size.saturating_sub(set.len()));
    if candidates.len() > room {
        candidates.select_nth_unstable_by(room, |a, b| b.0.total_cmp(&a.0));
        candidates.truncate(room);
    }
    set.extend(candidates.iter().map(|&(_, j)| j));
    if 3 * set.len() >= 2 * len && len <= most_size {
        return all();
    }
    set.sort_unstable();
    set
}
