//! Sparse columns that differ only in rows with next to no curvature, as two rare words of one text do.
//!
//! Trading one for the other is nearly flat, and would take conjugate gradients thousands of steps.

use design_matrix::SparseColumns;

use crate::model::penalty::Term;

/// The least squared cosine of two twins.
const ALIKE: f64 = 0.9;
/// A column is compared with so many of those that lean on the same row.
const MOST_COMPARED: usize = 8;

/// Two coefficients, and their entry of the Hessian.
#[derive(Clone, Copy)]
pub(super) struct Twins {
    pub(super) pair: [usize; 2],
    pub(super) shared: f64,
}

pub(super) struct Trade {
    pub(super) pair: [usize; 2],
    pub(super) values: [f64; 2],
    /// What it would gain without curvature.
    pub(super) fall: f64,
}

/// A coefficient of a quadratic model.
#[derive(Clone, Copy)]
pub(super) struct Coefficient {
    pub(super) term: Term,
    pub(super) w: f64,
    pub(super) slope: f64,
    pub(super) diagonal: f64,
}

/// Pairs of places in a set. `centring(j, k)` is what an intercept takes from an entry of the Hessian.
pub(super) fn find(
    (columns, set): (&SparseColumns<'_>, &[usize]),
    (curvatures, diagonal): (&[f64], &[f64]),
    centring: impl Fn(usize, usize) -> f64,
) -> Vec<Twins> {
    // Twins have their largest curvature in the same row.
    let main_row = |j: usize| {
        let terms = columns.entries(j).map(|(row, a)| (row, curvatures[row] * a * a));
        terms.fold((0, 0.0), |most, term| if term.1 > most.1 { term } else { most }).0
    };
    let mut order = Vec::from_iter(set.iter().enumerate().map(|(at, &j)| (main_row(j), at)));
    order.sort_unstable();
    let (mut twins, mut bent) = (Vec::new(), vec![0.0; curvatures.len()]);
    for group in order.chunk_by(|a, b| a.0 == b.0) {
        for (first, &(_, one)) in group[..group.len() - 1].iter().enumerate() {
            let j = set[one];
            columns.entries(j).for_each(|(row, a)| bent[row] = curvatures[row] * a);
            for &(_, other) in group[first + 1..].iter().take(MOST_COMPARED) {
                let k = set[other];
                let shared = columns.dot(k, &bent) - centring(j, k);
                if shared / diagonal[j] * (shared / diagonal[k]) > ALIKE {
                    twins.push(Twins { pair: [one, other], shared });
                }
            }
            columns.entries(j).for_each(|(row, _)| bent[row] = 0.0);
        }
    }
    twins
}

impl Twins {
    /// The best one that crosses no kink, if any gains.
    pub(super) fn trade(self, both: [Coefficient; 2]) -> Option<Trade> {
        let ratio = self.shared / both[1].diagonal;
        // Round-off hides a smaller curvature.
        let curvature =
            (both[0].diagonal - ratio * self.shared).max(4.0 * f64::EPSILON * both[0].diagonal);
        [1.0, -1.0].into_iter().find_map(|sign: f64| {
            let rates = [sign, -sign * ratio];
            let ways = [0, 1].map(|at| both[at].way(rates[at]));
            let pull = ways[0].pull + ways[1].pull;
            let length = (pull / curvature).min(ways[0].length).min(ways[1].length);
            // Exact copies would trade on round-off for ever.
            let noise = 4.0 * f64::EPSILON * (both[0].slope.abs() + both[0].term.l1);
            let value = |at: usize| match ways[at] {
                Way { end, length: own, .. } if own == length => end,
                _ => both[at].term.nearest(both[at].w + length * rates[at]),
            };
            let (values, fall) = ([value(0), value(1)], length * pull);
            (pull > noise && fall > 0.0).then_some(Trade { pair: self.pair, values, fall })
        })
    }
}

/// The move of a coefficient at some rate, up to the end of its piece.
#[derive(Clone, Copy)]
struct Way {
    pull: f64,
    end: f64,
    length: f64,
}

impl Coefficient {
    fn way(self, rate: f64) -> Way {
        let Self { term, w, slope, .. } = self;
        let end = term.piece(w, rate)[usize::from(rate > 0.0)];
        let pull = -rate * (slope + term.slope_beside(if w == 0.0 { rate } else { w }));
        Way { pull, end, length: (end - w) / rate }
    }
}
