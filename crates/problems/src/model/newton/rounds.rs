//! The fast step where each request to the rows costs a round: a proximal Newton step in one round.
//!
//! The round that evaluates the step's end also brings the values at other lengths, and the Gram matrix
//! for the next step. So that step's working set is chosen a step ahead.

use std::sync::atomic::Ordering;

use estimate_core::{Diagonal, Penalty, vector};
use solvers::{FastStep, QuasiNewton};

use super::route::Plan;
use super::working_set::choose;
use super::{At, Memory, Minimizer};
use crate::Error;
use crate::family::Bend;
use crate::model::columns::Columns;
use crate::model::cost;
use crate::model::goal::Steps;
use crate::model::penalty::CoefficientPenalty;
use crate::model::step_length::SMALL_GAIN;
use crate::oracles::FitObjective;

/// The columns of a Gram matrix that each shard may send, in 17 MB. Beyond, the steps are quasi-Newton.
pub(in crate::model) const LARGEST_SET: usize = 2048;
/// The columns that may always enter a set.
const FREE_SIZE: usize = 256;
/// With room for fewer entrants than this, a support would change too slowly.
const LEAST_ROOM: usize = 128;
/// What a round is taken to cost, in the unit of [`cost`]. A subproblem is solved in earnest for it.
const ROUND: f64 = 3e7;
/// Memory is cheap beside a round: quasi-Newton steps keep as many as fit in 64 MB, within limits.
const QUASI_NEWTON_ROOM: usize = 1 << 22;
const QUASI_NEWTON_MEMORY: [usize; 2] = [20, 100];
/// The multiples of a step at which the objective is also wanted.
const LADDER: [f64; 9] = [2e-4, 4e-3, 0.03, 0.125, 0.25, 0.5, 2.0, 4.0, 16.0];
/// A step is kept if it has this share of the best length's gain, and its objective is at most that
/// multiple of the least. The next step then gains more than a round at the best length would.
const KEPT: [f64; 2] = [0.4, 8.0];
/// Only ends the search: the guard checks whatever it found.
const MOST_TRIALS: usize = 8;

pub(in crate::model) struct RoundStep<'a> {
    columns: &'a Columns,
    tolerance: f64,
    memory: &'a mut Memory,
    steps: &'a Steps,
    minimizer: Minimizer,
    /// The least fall of the objective along a step, to first order.
    least_promise: f64,
    quasi_newton: Option<QuasiNewton>,
}

impl<'a> RoundStep<'a> {
    pub(in crate::model) fn new(
        columns: &'a Columns,
        tolerance: f64,
        memory: &'a mut Memory,
        steps: &'a Steps,
    ) -> Self {
        let minimizer = Minimizer::default();
        Self {
            columns,
            tolerance,
            memory,
            steps,
            minimizer,
            least_promise: f64::INFINITY,
            quasi_newton: None,
        }
    }

    /// Has the first evaluation bring the first Gram matrix, if its set does not depend on the gradient.
    pub(in crate::model) fn foresee(
        &mut self,
        oracle: &mut FitObjective<'_>,
        penalty: &CoefficientPenalty,
        start: &[f64],
    ) -> Result<(), Error> {
        let spreads = &self.columns.spreads;
        let all = Vec::from_iter((0..spreads.len()).filter(|&j| spreads[j] > 0.0));
        if spreads.len() <= FREE_SIZE || (penalty.is_zero() && all.len() <= LARGEST_SET) {
            let damping = self.memory.search.damping(oracle.sums.nature().bend);
            oracle.look_ahead(start, Some((&all, damping)), None)?;
        }
        Ok(())
    }

    /// Writes the candidate, unless too many coefficients move for a Gram matrix.
    fn step(&mut self, at: &mut At<'_, '_, '_>, candidate: &mut [f64]) -> Result<bool, Error> {
        at.oracle.settle_at(at.x)?;
        let (bend, spreads) = (at.oracle.sums.nature().bend, &self.columns.spreads);
        let damping = self.memory.search.damping(bend);
        let known = at.oracle.sums.rounds().and_then(|sums| sums.known_set(damping)).map(Vec::from);
        // A constant Hessian serves for as long as its set does.
        let kept = known.as_deref().filter(|_| bend == Bend::Constant);
        let wanted = choose(at, spreads, [FREE_SIZE, usize::MAX, LARGEST_SET], kept);
        let is_free = |&j: &usize| spreads[j] > 0.0 && !at.penalty.term(j).is_held(at.x[j]);
        let moving = wanted.iter().copied().filter(is_free).count();
        let is_crowded = moving + LEAST_ROOM > LARGEST_SET && wanted.len() >= LARGEST_SET;
        if wanted.len() > LARGEST_SET || (is_crowded && spreads.len() > LARGEST_SET) {
            return Ok(false);
        }
        let set = known.filter(|known| self.serves(at, known)).unwrap_or_else(|| wanted.clone());

        at.oracle.sums.measure_curvatures(damping)?;
        let plan = Plan::on_gram(ROUND + cost::factorization(set.len()));
        self.minimizer.minimize(at, set.clone(), (plan, self.tolerance), self.memory, candidate)?;
        self.steps.singular.fetch_add(self.memory.face.is_singular.into(), Ordering::Relaxed);

        let mut next = wanted;
        next.extend(set.iter().filter(|&&j| !at.penalty.term(j).is_held(candidate[j])));
        next.sort_unstable();
        next.dedup();
        self.try_out(at, if next.len() > LARGEST_SET { &set } else { &next }, candidate)?;
        Ok(true)
    }

    /// Whether a set has most of what there is to gain.
    fn serves(&self, at: &At<'_, '_, '_>, set: &[usize]) -> bool {
        let (mut inside, mut outside) = (0.0, 0.0);
        for (j, _) in self.columns.spreads.iter().enumerate().filter(|column| *column.1 > 0.0) {
            let excess = at.penalty.term(j).excess(at.x[j], at.gradient[j]).max(0.0);
            let side = if set.binary_search(&j).is_ok() { &mut inside } else { &mut outside };
            *side += excess * excess / at.metric.entries()[j];
        }
        outside <= inside
    }

    /// Evaluates the candidate, and moves it along its line for as long as another length is far better.
    fn try_out(
        &mut self,
        at: &mut At<'_, '_, '_>,
        next: &[usize],
        candidate: &mut [f64],
    ) -> Result<(), Error> {
        let (x, penalty, bend) = (at.x, at.penalty, at.oracle.sums.nature().bend);
        let whole: Vec<f64> = candidate.iter().zip(x).map(|(to, from)| to - from).collect();
        let slope = vector::dot(at.gradient, &whole) + penalty.change(x, candidate).unwrap_or(0.0);
        // An outlier's loss may hide the gains of steps that still converge.
        let is_converging = -slope < self.least_promise / 2.0 && slope < 0.0;
        self.steps.unconverging.fetch_add((!is_converging).into(), Ordering::Relaxed);
        self.least_promise = self.least_promise.min(slope.abs());
        let is_searched = match bend {
            Bend::Constant => false,
            Bend::Smooth => -slope > SMALL_GAIN * at.objective,
            Bend::Piecewise => -slope > f64::EPSILON.sqrt() * SMALL_GAIN * at.objective,
        };
        // Not the step's end: from there, the start is this far back.
        let beyond = LADDER.map(|multiple| multiple - 1.0);
        let (mut length, mut step, mut point) = (1.0, whole.clone(), whole.clone());
        for _ in 0..MOST_TRIALS {
            let mut search = self.memory.search;
            search.note(length);
            let line = is_searched.then_some((&step[..], &beyond[..]));
            let losses =
                at.oracle.look_ahead(candidate, Some((next, search.damping(bend))), line)?;
            let own = at.oracle.settle_at(candidate)? + penalty.value(candidate);
            let mut best = (at.objective, LADDER[0] * LADDER[1]);
            for (multiple, loss) in LADDER.into_iter().zip(losses) {
                vector::assign(&mut point, [x, &step], move |[x, d]| x + multiple * d);
                let objective = loss + penalty.total(&point);
                if objective < best.0 && penalty.value(&point).is_finite() {
                    best = (objective, multiple);
                }
            }
            let has_gained = at.objective - own > KEPT[0] * (at.objective - best.0);
            if !is_searched || (has_gained && own <= KEPT[1] * best.0) {
                self.memory.search = search;
                break;
            }
            length *= best.1;
            vector::assign(&mut step, [&whole], move |[d]| length * d);
            vector::assign(candidate, [x, &step], |[x, d]| x + d);
        }
        Ok(())
    }
}

impl<'o, 's> FastStep<&'o mut FitObjective<'s>, CoefficientPenalty, Diagonal> for RoundStep<'_> {
    fn propose(&mut self, mut at: At<'_, 'o, 's>, candidate: &mut [f64]) -> bool {
        let is_newton = self.step(&mut at, candidate);
        if let is_newton @ (None | Some(true)) = at.oracle.unless_failed(is_newton) {
            self.quasi_newton = None;
            return is_newton.is_some();
        }
        let step = self.quasi_newton.get_or_insert_with(|| {
            let [least, most] = QUASI_NEWTON_MEMORY;
            let mut step = QuasiNewton::new((QUASI_NEWTON_ROOM / at.x.len()).clamp(least, most));
            FastStep::<(), CoefficientPenalty, Diagonal>::prepare(&mut step, at.x.len());
            step
        });
        step.propose(at, candidate)
    }

    fn reject(&mut self) {
        self.quasi_newton = None;
    }
}
