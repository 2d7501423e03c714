//! The exact method: a primal active-set iteration.
//!
//! A round computes the gradient afresh, frees the variables that most violate optimality, and
//! descends to the minimiser on the new face, fixing the variables that reach a bound on the way.
//! A variable enters only on a violation above its own round-off, so every round descends and
//! ties cannot cycle. A round that frees nothing is a step of iterative refinement.

mod convexity;
mod descent;
mod face;
mod ldl;
mod long_columns;
mod pricing;
mod progress;
mod ridge;
mod start;

use alloc::{vec, vec::Vec};

use self::convexity::Search;
use self::face::Face;
use self::pricing::{Prices, Pricing};
pub(crate) use self::progress::Limits;
use self::progress::Progress;
pub(crate) use self::start::Start;
use crate::matrix::Matrix;
use crate::region::Region;
use crate::rounding::{Convexity, Dip, Rounding};
use crate::{Error, Solution, Status};

/// A multiplier within this many times the gradient's rounding is a tie.
const TIE: f64 = 16.0;
/// Rounding makes each dependent column's pivot negative with even odds, so this many will show it.
const DEPENDENT_PROBES: usize = 40;
/// With more variables than this, a first batch of four saves more in rounds than it wastes.
const SMALL: usize = 16;

#[derive(Clone, Copy)]
pub(crate) struct Problem<'a, R> {
    pub(crate) matrix: &'a Matrix<'a>,
    pub(crate) costs: &'a [f64],
    pub(crate) region: R,
}

#[derive(Clone, Debug)]
pub(crate) struct ActiveSet {
    face: Face,
    prices: Prices,
    /// The variables that belong in the face.
    free: Vec<usize>,
    /// Variables on a bound that would lower the objective, each after its gain.
    candidates: Vec<(f64, usize)>,
    step: Vec<f64>,
    /// Variables that are about to enter the face, or the places of those about to leave it.
    listed: Vec<usize>,
}

impl ActiveSet {
    pub(crate) fn new(capacity: usize) -> Result<Self, Error> {
        Ok(Self {
            face: Face::new(capacity)?,
            prices: Prices::new(capacity)?,
            free: Vec::with_capacity(capacity),
            candidates: Vec::with_capacity(capacity),
            step: vec![0.0; capacity],
            listed: Vec::with_capacity(capacity),
        })
    }

    pub(crate) fn forget_factor(&mut self) {
        self.face.clear();
    }

    /// Takes `variable` out of the factor, as its column changes.
    pub(crate) fn release(&mut self, matrix: &Matrix, variable: usize) {
        if let Some(position) = self.face.members().iter().position(|&member| member == variable) {
            self.face.remove_at(matrix, position);
        }
    }

    pub(crate) fn remove_variable(&mut self, matrix: &Matrix, variable: usize) {
        self.release(matrix, variable);
        self.face.renumber(variable);
    }

    pub(crate) fn scale(&mut self, factor: f64) {
        self.face.scale(factor);
    }

    /// Checks all of Q, and records what its diagonal lacks.
    pub(crate) fn measure(
        &mut self,
        matrix: &Matrix,
        rounding: &mut Rounding,
    ) -> Result<(), Error> {
        rounding.convexity = Convexity::Suspect;
        rounding.convexity =
            Convexity::Measured(Search::new(self.face.vacate(), matrix).shift(rounding)?);
        Ok(())
    }

    /// Refuses a matrix whose dip is deeper than its precision explains.
    pub(crate) fn check_dip(
        &mut self,
        matrix: &Matrix,
        rounding: &Rounding,
        dip: Dip,
    ) -> Result<(), Error> {
        if rounding.explains(dip, matrix.largest_diagonal()) {
            return Ok(());
        }
        Err(Search::new(self.face.vacate(), matrix).refusal(rounding, dip))
    }

    /// Solves from the weights in `solution.x`.
    pub(crate) fn solve<R: Start>(
        &mut self,
        problem: Problem<R>,
        limits: Limits,
        rounding: &mut Rounding,
        solution: &mut Solution,
    ) -> Result<(), Error> {
        let Problem { matrix, region, .. } = problem;
        let unit = region.greatest_mass();
        // No entry of Qx exceeds this, so a cost far from the marginal one settles its variable.
        let steepest = unit * matrix.largest_diagonal();
        if !(16.0 * steepest).is_finite() {
            return Err(Error::Overflow);
        }
        if rounding.convexity == Convexity::Suspect && !rounding.is_stated() {
            self.measure(matrix, rounding)?;
        }
        self.face.drop_ridge();
        self.prices.set_costs(problem);
        R::start(problem, 4.0 * steepest, &mut self.prices, &mut solution.x);
        solution.iterations = 0;
        let mut progress = Progress::new(limits, matrix, unit);
        let mut may_recentre = true;
        let mut batch = if solution.x.len() > SMALL { 4 } else { 1 };
        loop {
            let x = &solution.x;
            let pricing = self.prices.price(problem, x, unit);
            if pricing.is_optimal() && pricing.has_long_columns && may_recentre {
                may_recentre = false;
                if self.prices.recentre(problem, x, pricing) {
                    progress = Progress::new(limits, matrix, unit);
                    continue;
                }
            }
            let ridge = self.face.ridge();
            if !ridge.is_zero() || !progress.is_on_its_way(pricing, solution.iterations) {
                let (level, gap) = self.prices.level_and_gap(region, x, unit);
                let is_in_the_noise = !ridge.is_zero()
                    && progress.has_settled(pricing, ridge.noise(matrix, x, unit))
                    && unit * gap <= rounding.allowance(matrix.largest_diagonal(), region, x);
                let status = progress.judge(pricing, gap, solution.iterations);
                if let Some(status) = is_in_the_noise.then_some(Status::Converged).or(status) {
                    solution.status = status;
                    solution.objective =
                        self.prices.objective(problem, x, unit * pricing.objective);
                    return self.conclude(
                        problem,
                        pricing,
                        (level, unit * gap),
                        rounding,
                        solution,
                    );
                }
                if progress.calls_for_rebuild() {
                    self.face.clear();
                }
            }
            self.prices.list_free(region, x, pricing, &mut self.free)?;
            self.prices.list_candidates(region, x, pricing, &self.free, &mut self.candidates);
            while let Err(dip) =
                self.match_face(problem, x).and_then(|()| self.free_candidates(matrix, batch))
            {
                self.allow_for(matrix, rounding, dip)?;
            }
            self.descend(problem, limits.iterations, solution);
            // Free more at once while they stay free: a wide support then takes few rounds.
            batch = (2 * self.face.members().len().saturating_sub(self.free.len()))
                .max(batch / 2)
                .max(1);
        }
    }

    /// Makes sure that rounding explains a dip on the face, which the ridge now fills.
    #[cold]
    fn allow_for(
        &mut self,
        matrix: &Matrix,
        rounding: &mut Rounding,
        dip: Dip,
    ) -> Result<(), Error> {
        if rounding.is_stated() {
            self.check_dip(matrix, rounding, dip)?;
        } else if !matches!(rounding.convexity, Convexity::Measured(_)) {
            self.measure(matrix, rounding)?;
        }
        self.face.clear();
        Ok(())
    }

    /// Looks for negative curvature among the variables that a solution's bounds barely hold, which
    /// is where rounding can hide a better point. Returns whether it had Q measured.
    pub(crate) fn probe_ties(
        &mut self,
        problem: Problem<impl Region>,
        rounding: &mut Rounding,
        solution: &Solution,
    ) -> Result<bool, Error> {
        let Problem { matrix, region, .. } = problem;
        let barely =
            TIE * rounding.precision() * region.mass(&solution.x) * matrix.largest_diagonal();
        let multipliers = solution.bound_multipliers.iter().zip(&solution.upper_multipliers);
        let is_tied = |&(i, (lower, upper)): &(usize, (&f64, &f64))| {
            lower + upper <= barely && region.lower(i) < region.upper(i)
        };
        self.free.clear();
        self.free.extend(multipliers.enumerate().filter(is_tied).map(|(i, _)| i));
        if rounding.convexity != Convexity::Presumed || self.free.len() < 2 {
            return Ok(false);
        }
        if self.face.members().is_empty() {
            self.face.restart(matrix, self.free[0], matrix.largest_diagonal());
        }
        let mut dependent = 0;
        for &variable in &self.free {
            if dependent < DEPENDENT_PROBES && !self.face.contains(variable) {
                match self.face.insert(matrix, variable, false) {
                    Ok(is_independent) => dependent += usize::from(!is_independent),
                    Err(_) => return self.measure(matrix, rounding).map(|()| true),
                }
            }
        }
        Ok(false)
    }

    #[inline]
    fn conclude(
        &mut self,
        problem: Problem<impl Region>,
        pricing: Pricing,
        (mut level, mut gap): (f64, f64),
        rounding: &Rounding,
        solution: &mut Solution,
    ) -> Result<(), Error> {
        if pricing.is_optimal() && pricing.has_long_columns {
            (level, gap) =
                self.prices.sharpen(problem, &solution.x, pricing, &mut self.step, (level, gap));
        }
        let (region, gradient) = (problem.region, &self.prices.gradient);
        let allowance = rounding.allowance(problem.matrix.largest_diagonal(), region, &solution.x);
        solution.certify(&self.prices.linear, gradient, level, gap, allowance)
    }
}
