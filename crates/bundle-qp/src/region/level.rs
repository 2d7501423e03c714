//! The multiplier of the sum under a linear objective: a weighted median, in linear time.

use alloc::vec::Vec;

use crate::{Error, kernels};

/// A slope at which a variable would move: up by `room` if the level is above the slope, or down
/// by `−room` if the level is below it.
#[derive(Clone, Copy, Debug)]
struct Knot {
    slope: f64,
    room: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Knots(Vec<Knot>);

impl Knots {
    pub(crate) fn new(capacity: usize) -> Result<Self, Error> {
        kernels::reserve(capacity, 2).map(Self)
    }

    /// Takes each variable's least and greatest slope, and its room to rise and to fall.
    pub(super) fn set(&mut self, variables: impl Iterator<Item = ((f64, f64), (f64, f64))>) {
        self.0.clear();
        for ((least, greatest), (rise, fall)) in variables {
            if rise > 0.0 {
                self.0.push(Knot { slope: least, room: rise });
            }
            if fall > 0.0 {
                self.0.push(Knot { slope: greatest, room: -fall });
            }
        }
    }

    /// Drops the knots that no trade between two variables reaches. Near an optimum, few remain.
    pub(super) fn keep_contested(&mut self) {
        let (mut cheapest, mut dearest) = (f64::INFINITY, f64::NEG_INFINITY);
        for knot in &self.0 {
            if knot.room > 0.0 {
                cheapest = kernels::lesser(cheapest, knot.slope);
            } else {
                dearest = kernels::greater(dearest, knot.slope);
            }
        }
        let contested = kernels::lesser(cheapest, dearest)..=kernels::greater(cheapest, dearest);
        self.0.retain(|knot| contested.contains(&knot.slope));
    }

    /// The lowest knot at which the moves add up to `shortfall` or more, or else the highest.
    ///
    /// Rises and falls are summed apart, since a room may be infinite.
    pub(super) fn level(&mut self, shortfall: f64) -> f64 {
        let (mut rises, mut falls) = ((-shortfall).max(0.0), shortfall.max(0.0));
        let (mut undecided, mut level) = (&mut self.0[..], None);
        let mut highest = 0.0;
        while !undecided.is_empty() {
            let middle = undecided.len() / 2;
            let (below, knot, above) =
                undecided.select_nth_unstable_by(middle, |a, b| a.slope.total_cmp(&b.slope));
            let rise = |knot: &Knot| kernels::greater(0.0, knot.room);
            let fall = |knot: &Knot| kernels::greater(0.0, -knot.room);
            let rises_here = rises + rise(knot) + below.iter().map(rise).sum::<f64>();
            let falls_here = falls + above.iter().map(fall).sum::<f64>();
            if rises_here >= falls_here {
                (level, falls, undecided) = (Some(knot.slope), falls_here + fall(knot), below);
            } else {
                (highest, rises, undecided) = (knot.slope, rises_here, above);
            }
        }
        level.unwrap_or(highest)
    }
}
