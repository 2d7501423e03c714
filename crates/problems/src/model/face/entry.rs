//! Which of the coefficients that pull at their kinks should join a face.
//!
//! Of many correlated ones, few are needed. So each is judged by the pull that it would still have
//! after a Newton step of the face, and they join one by one, as in a pivoted factorisation.

use estimate_core::vector;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

use super::{Face, SINGULAR};

/// The share of the factor's places that may be empty.
const MOST_HOLES: f64 = 0.1;

/// A coefficient at a kink.
#[derive(Clone, Copy)]
pub(in crate::model) struct Entrant {
    pub(in crate::model) column: usize,
    /// The negative slope of the objective on its better side.
    pub(in crate::model) pull: f64,
    /// A smaller pull does no harm.
    pub(in crate::model) harmless: f64,
}

impl Face {
    /// Takes in those that are needed, and returns their number. `hessian(k, column)` is an entry of
    /// the `k`th entrant, with the columns numbered from the face's own on through the entrants.
    pub(in crate::model) fn admit(
        &mut self,
        (entrants, pull): (&[Entrant], &[f64]),
        hessian: impl Fn(usize, usize) -> f64,
    ) -> usize {
        self.close_holes();
        let (size, count, own) = (self.factor.ncols(), entrants.len(), self.members.len());
        let mut rows = Mat::zeros(size, count + 1);
        for (at, (&(_, place), &pull)) in self.members.iter().zip(pull).enumerate() {
            (0..count).for_each(|k| rows[(place, k)] = hessian(k, at));
            rows[(place, count)] = pull;
        }
        self.solve_lower_many(rows.as_mut());
        // The Schur complement, and in a last row the pulls that remain.
        let entry =
            |i: usize, k: usize| if i < count { hessian(k, own + i) } else { entrants[k].pull };
        let mut rest = Mat::from_fn(count + 1, count, entry);
        matmul(rest.as_mut(), Accum::Add, rows.transpose(), rows.subcols(0, count), -1.0, Par::Seq);
        let floors: Vec<f64> = (0..count).map(|k| SINGULAR * hessian(k, own + k)).collect();
        let taken = eliminate(&mut rest, entrants, &floors);

        self.reserve(size + taken.len());
        self.factor.resize_with(size + taken.len(), size + taken.len(), |i, j| match j {
            _ if i < j => 0.0,
            _ if j < size => rows[(j, taken[i - size])],
            _ => rest[(taken[i - size], taken[j - size])],
        });
        self.members.extend(taken.iter().map(|&k| entrants[k].column).zip(size..));
        self.members.sort();
        taken.len()
    }

    fn close_holes(&mut self) {
        let (size, len) = (self.factor.ncols(), self.members.len());
        if (size - len) as f64 <= MOST_HOLES * size as f64 {
            return;
        }
        let mut places: Vec<usize> = self.members.iter().map(|member| member.1).collect();
        places.sort_unstable();
        let mut column = Vec::new();
        for (j, &place) in places.iter().enumerate() {
            let from = self.factor.col_as_slice(place);
            column.clear();
            column.extend(places[j..].iter().map(|&i| from[i]));
            self.factor.col_as_slice_mut(j)[j..len].copy_from_slice(&column);
        }
        self.factor.truncate(len, len);
        for member in &mut self.members {
            member.1 = places.partition_point(|&place| place < member.1);
        }
    }
}

/// The entrants in the order in which they gain most. Their columns become those of the factor.
fn eliminate(rest: &mut Mat<f64>, entrants: &[Entrant], floors: &[f64]) -> Vec<usize> {
    let (count, mut taken) = (entrants.len(), Vec::new());
    let mut waiting: Vec<usize> = (0..count).collect();
    loop {
        let gain = |(at, &k): (usize, &usize)| {
            let pull = rest[(count, k)] * entrants[k].pull.signum();
            (pull > entrants[k].harmless).then(|| (at, pull * pull / rest[(k, k)].max(floors[k])))
        };
        let best = waiting.iter().enumerate().filter_map(gain).max_by(|a, b| a.1.total_cmp(&b.1));
        let Some(k) = best.map(|(at, _)| waiting.swap_remove(at)) else { return taken };
        taken.push(k);
        let (pivot, column) = (rest[(k, k)], rest.col_as_slice_mut(k));
        if pivot > floors[k] {
            vector::scale(column, pivot.sqrt().recip());
        } else {
            // It depends on the others, and what it shares with the waiting ones is round-off. Its step
            // is long, and ends where another coefficient reaches a kink.
            column.fill(0.0);
            column[k] = floors[k].sqrt().max(f64::MIN_POSITIVE);
            continue;
        }
        let column = column.to_vec();
        for &other in &waiting {
            vector::add_scaled(rest.col_as_slice_mut(other), -column[other], &column);
        }
    }
}
