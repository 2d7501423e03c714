//! The matrix-free method: projected fast gradient steps with a line search and restarts.

use alloc::vec::Vec;

use crate::kernels::{self, largest_magnitude};
use crate::region::{Knots, Region, Slopes};
use crate::rounding::Rounding;
use crate::solution::Linear;
use crate::{Error, Solution, Status};

/// The step's curvature estimate shrinks by this after a step, and doubles after a refusal.
const RELAXATION: f64 = 0.95;
/// Steps in a row that move no weight by more than round-off, after which the run has stalled.
const IDLE_STEPS: usize = 50;
/// Negative curvature up to this share of the scale may be the round-off of the caller's products.
const PRODUCT_ROUND_OFF: f64 = 1e-9;

#[derive(Clone, Copy, Debug)]
pub(super) struct Settings {
    pub(super) tolerance: f64,
    pub(super) absolute_tolerance: f64,
    pub(super) max_iterations: usize,
    pub(super) restart: bool,
    pub(super) rounding: Rounding,
}

#[derive(Clone, Debug)]
pub(super) struct Iteration {
    pub(super) solution: Solution,
    linear: Linear,
    /// `Qx` at the solution's point.
    product: Vec<f64>,
    previous: Point,
    trial: Point,
    /// The largest `‖Qx‖∞ / ‖x‖₁` seen, which is at most the largest diagonal entry.
    scale: f64,
    /// The least gap of this solve, and its step.
    record: (f64, usize),
    scratch: Vec<f64>,
    round_off: Vec<f64>,
    knots: Knots,
}

#[derive(Clone, Debug)]
struct Point {
    x: Vec<f64>,
    product: Vec<f64>,
}

/// What a trial step showed, with lengths in units of the points' mass.
struct Trial {
    length_squared: f64,
    curvature: f64,
    round_off: f64,
    /// Whether the step turned against the momentum.
    turned_back: bool,
    longest_move: (usize, f64),
}

impl Iteration {
    pub(super) fn new(capacity: usize) -> Result<Self, Error> {
        let vector = || kernels::reserve(capacity, 1);
        Ok(Self {
            product: vector()?,
            previous: Point { x: vector()?, product: vector()? },
            trial: Point { x: vector()?, product: vector()? },
            scale: 0.0,
            record: (f64::INFINITY, 0),
            scratch: vector()?,
            round_off: vector()?,
            knots: Knots::new(capacity)?,
            linear: Linear::with_capacity(capacity),
            solution: Solution::with_capacity(capacity),
        })
    }

    /// `multiply` returns the largest entry of its product.
    pub(super) fn run(
        &mut self,
        mut multiply: impl FnMut(&[f64], &mut [f64]) -> Result<f64, Error>,
        c: &[f64],
        region: impl Region,
        mut settings: Settings,
    ) -> Result<(), Error> {
        self.prepare(c, region);
        self.probe(region, &mut settings.rounding, &mut multiply)?;
        let (mut stiffness, mut momentum, mut idle) = (self.scale.max(f64::MIN_POSITIVE), 1.0, 0);
        (self.solution.iterations, self.record) = (0, (f64::INFINITY, 0));
        self.solution.status = loop {
            if let Some(status) = self.check_stop(c, region, settings, idle)? {
                break status;
            }
            self.solution.iterations += 1;
            let mut next_stiffness =
                (RELAXATION * stiffness).max(1e-12 * self.scale).max(f64::MIN_POSITIVE);
            let (trial, next_momentum) = loop {
                // A leap in stiffness shows that the earlier steps saw no curvature to speak of.
                if next_stiffness > stiffness / f64::EPSILON {
                    (stiffness, momentum) = (next_stiffness, 1.0);
                }
                let growth = 4.0 * momentum * momentum * (next_stiffness / stiffness);
                let next_momentum = 0.5 * (1.0 + libm::sqrt(1.0 + growth));
                let extrapolation = (momentum - 1.0) / next_momentum;
                self.propose(region, extrapolation, next_stiffness);
                let steepest = multiply(&self.trial.x, &mut self.trial.product)?;
                let mass = region.mass(&self.trial.x);
                self.scale = self.scale.max(steepest / mass);
                let trial = self.measure(extrapolation, mass.max(region.mass(&self.solution.x)));
                let (index, curvature) = (trial.longest_move.0, trial.curvature + trial.round_off);
                self.check_curvature(
                    &mut settings.rounding,
                    index,
                    curvature,
                    trial.length_squared,
                )?;
                if trial.curvature <= next_stiffness * trial.length_squared + trial.round_off {
                    break (trial, next_momentum);
                }
                next_stiffness = (2.0 * next_stiffness).max(trial.curvature / trial.length_squared);
                if !next_stiffness.is_finite() {
                    return Err(Error::Overflow);
                }
            };
            stiffness = next_stiffness;
            momentum = if settings.restart && trial.turned_back { 1.0 } else { next_momentum };
            self.accept();
            let resolution = 4.0 * f64::EPSILON * largest_magnitude(&self.solution.x);
            idle = if trial.longest_move.1 <= resolution { idle + 1 } else { 0 };
        };
        Ok(())
    }

    fn prepare(&mut self, c: &[f64], region: impl Region) {
        self.linear.set(c, region, &mut self.knots);
        let Self { previous, trial, product, scratch, solution, .. } = self;
        for vector in [
            &mut previous.x,
            &mut previous.product,
            &mut trial.x,
            &mut trial.product,
            product,
            scratch,
            &mut solution.x,
        ] {
            vector.resize(c.len(), 0.0);
        }
        if region.is_zero_optimal(c) {
            solution.x.fill(0.0);
        }
        region.enter(&mut solution.x, scratch);
    }

    /// Multiplies the start and its steepest vertex, which gives the scale and tests the operator.
    fn probe(
        &mut self,
        region: impl Region,
        rounding: &mut Rounding,
        multiply: &mut impl FnMut(&[f64], &mut [f64]) -> Result<f64, Error>,
    ) -> Result<(), Error> {
        let at_start = multiply(&self.solution.x, &mut self.product)?;
        let is_zero = self.solution.x.iter().all(|&weight| weight == 0.0);
        let unit = if is_zero { 1.0 } else { region.mass(&self.solution.x) };
        let slopes = self.product.iter().zip(&self.linear.shifted).map(|(a, b)| a + b);
        let vertex = slopes.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(i, _)| i);
        self.trial.x.fill(0.0);
        self.trial.x[vertex] = unit;
        let mut scale = at_start.max(multiply(&self.trial.x, &mut self.trial.product)?);
        let mirrored: f64 =
            self.solution.x.iter().zip(&self.trial.product).map(|(x, q)| x / unit * q).sum();
        let asymmetry = (mirrored - self.product[vertex]).abs();
        let at_vertex = self.trial.product[vertex];
        let terms = self.solution.x.iter().zip(&self.product);
        let across = at_vertex - 2.0 * mirrored + terms.map(|(x, q)| x / unit * q).sum::<f64>();
        // Both products may be mere round-off. Before they count against Q, find its true scale.
        if asymmetry.max(-across) >= PRODUCT_ROUND_OFF * scale {
            let share = unit / self.previous.x.len() as f64;
            (1..).zip(&mut self.previous.x).for_each(|(i, x)| *x = share * libm::sin(f64::from(i)));
            scale = scale.max(multiply(&self.previous.x, &mut self.previous.product)?);
        }
        if asymmetry > 4.0 * rounding.precision().max(PRODUCT_ROUND_OFF) * scale {
            return Err(Error::AsymmetricOperator);
        }
        self.scale = scale / unit;
        let squares: f64 = self.solution.x.iter().map(|x| (x / unit) * (x / unit)).sum();
        let between = squares - 2.0 * self.solution.x[vertex] / unit + 1.0;
        self.check_curvature(rounding, vertex, at_vertex / unit, 1.0)?;
        self.check_curvature(rounding, vertex, across / unit, between)?;
        self.previous.x.copy_from_slice(&self.solution.x);
        self.previous.product.copy_from_slice(&self.product);
        Ok(())
    }

    /// Judges `dᵀQd` for a step between points of unit mass. An operator cannot be measured, so once
    /// it has dipped, it is taken to be as rough as its precision allows.
    fn check_curvature(
        &self,
        rounding: &mut Rounding,
        index: usize,
        curvature: f64,
        length_squared: f64,
    ) -> Result<(), Error> {
        if curvature < -PRODUCT_ROUND_OFF * self.scale {
            if curvature < -4.0 * rounding.precision() * self.scale {
                return Err(rounding.refusal(index, curvature / length_squared, self.scale));
            }
            rounding.assume_rounded();
        }
        Ok(())
    }

    fn check_stop(
        &mut self,
        c: &[f64],
        region: impl Region,
        settings: Settings,
        idle: usize,
    ) -> Result<Option<Status>, Error> {
        for ((slope, product), cost) in
            self.scratch.iter_mut().zip(&self.product).zip(&self.linear.shifted)
        {
            *slope = product + cost;
        }
        let mass = region.mass(&self.solution.x);
        let steepest = mass * self.scale;
        self.round_off.clear();
        self.round_off.resize(self.scratch.len(), 4.0 * f64::EPSILON * steepest);
        let (x, slopes) =
            (&self.solution.x, Slopes { values: &self.scratch, round_off: &self.round_off });
        let (level, gap) = region.level_and_gap(x, slopes, 1.0, &mut self.knots);
        self.record =
            if gap < self.record.0 { (gap, self.solution.iterations) } else { self.record };
        // Under far bounds, the gap's own round-off can be above the tolerance.
        let is_at_its_floor = self.solution.iterations > IDLE_STEPS + 2 * self.record.1
            && gap <= 64.0 * self.round_off[0] * region.greatest_trade(x).0;
        let allowance = settings.rounding.allowance(self.scale, region, x);
        let terms = x.iter().zip(&self.product).zip(c);
        self.solution.objective =
            terms.map(|((weight, product), cost)| weight * (0.5 * product + cost)).sum();
        self.solution.certify(&self.linear, slopes.values, level, gap, allowance)?;
        let noise = settings.rounding.noise(self.scale) * mass * mass;
        Ok(
            if gap
                <= settings
                    .absolute_tolerance
                    .max(noise)
                    .max(settings.tolerance * (mass * steepest))
            {
                Some(Status::Converged)
            } else if idle >= IDLE_STEPS || is_at_its_floor {
                Some(Status::Stalled)
            } else {
                (self.solution.iterations >= settings.max_iterations)
                    .then_some(Status::IterationLimit)
            },
        )
    }

    /// The extrapolated point's entry `i` and that of its product with Q.
    fn extrapolated(&self, i: usize, by: f64) -> (f64, f64) {
        let (x, product) = (self.solution.x[i], self.product[i]);
        (x + by * (x - self.previous.x[i]), product + by * (product - self.previous.product[i]))
    }

    fn propose(&mut self, region: impl Region, extrapolation: f64, stiffness: f64) {
        for i in 0..self.scratch.len() {
            let (y, product) = self.extrapolated(i, extrapolation);
            let target = y - (product + self.linear.shifted[i]) / stiffness;
            self.scratch[i] = kernels::clamp(target, f64::MIN, f64::MAX);
        }
        region.project(&self.scratch, &mut self.trial.x);
    }

    fn measure(&self, extrapolation: f64, unit: f64) -> Trial {
        let (mut length_squared, mut curvature, mut moved, mut alignment) = (0.0, 0.0, 0.0, 0.0);
        let mut longest_move = (0, 0.0);
        let per_unit = 1.0 / unit;
        for (i, (&x, &product)) in self.trial.x.iter().zip(&self.trial.product).enumerate() {
            let (y, y_product) = self.extrapolated(i, extrapolation);
            let step = (x - y) * per_unit;
            length_squared += step * step;
            curvature += step * ((product - y_product) * per_unit);
            moved += step.abs() * (product.abs() * per_unit + f64::EPSILON * self.scale);
            alignment += step * (x - self.solution.x[i]);
            if (x - y).abs() > longest_move.1 {
                longest_move = (i, (x - y).abs());
            }
        }
        Trial {
            length_squared,
            curvature,
            round_off: 8.0 * f64::EPSILON * moved,
            turned_back: alignment < 0.0,
            longest_move,
        }
    }

    fn accept(&mut self) {
        core::mem::swap(&mut self.previous.x, &mut self.solution.x);
        core::mem::swap(&mut self.previous.product, &mut self.product);
        core::mem::swap(&mut self.solution.x, &mut self.trial.x);
        core::mem::swap(&mut self.product, &mut self.trial.product);
    }
}
