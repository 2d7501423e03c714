//! The matrix-free method: projected fast gradient steps with a line search and restarts.

use alloc::vec::Vec;

use crate::error::{check_finite, check_non_negative, check_positive, check_start};
use crate::kernels::{self, largest_magnitude};
use crate::matrix::DATA_TOLERANCE;
use crate::projection::project_unchecked;
use crate::solution::Linear;
use crate::{Error, Solution, Status};

/// The step's curvature estimate shrinks by this after a step, and doubles after a refusal.
const RELAXATION: f64 = 0.95;
/// Steps in a row that move no weight by more than round-off, after which the run has stalled.
const IDLE_STEPS: usize = 50;

/// The accelerated solver, for problems too large to store or factorise. It needs only products
/// with Q, about one a step, and memory for nine vectors.
///
/// Each solve starts from the last solution. Nothing allocates after [`new`](Self::new),
/// though a clone may as it grows.
///
/// ```
/// // Q = diag(1, 2, …, n): the weights come out proportional to 1, 1/2, …, 1/n.
/// let n = 2000;
/// let multiply = |x: &[f64], product: &mut [f64]| {
///     for i in 0..n {
///         product[i] = (i + 1) as f64 * x[i];
///     }
/// };
/// let mut solver = bundle_qp::Accelerated::new(n)?;
/// let solution = solver.solve(multiply, &vec![0.0; n])?;
/// assert!((solution.x[0] / solution.x[9] - 10.0).abs() < 1e-4);
/// # Ok::<(), bundle_qp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Accelerated {
    capacity: usize,
    total: f64,
    tolerance: f64,
    absolute_tolerance: f64,
    max_iterations: usize,
    restart: bool,
    linear: Linear,
    solution: Solution,
    /// `Qx` at the solution's point.
    product: Vec<f64>,
    previous: Point,
    trial: Point,
    scratch: Vec<f64>,
}

#[derive(Clone, Debug)]
struct Point {
    x: Vec<f64>,
    product: Vec<f64>,
}

/// What a trial step showed, with lengths in units of the total.
struct Trial {
    length_squared: f64,
    curvature: f64,
    round_off: f64,
    /// Whether the step turned against the momentum.
    turned_back: bool,
    longest_move: (usize, f64),
}

impl Accelerated {
    /// A solver for up to `capacity` variables.
    pub fn new(capacity: usize) -> Result<Self, Error> {
        let vector = || kernels::reserve(capacity, 1);
        Ok(Self {
            product: vector()?,
            previous: Point { x: vector()?, product: vector()? },
            trial: Point { x: vector()?, product: vector()? },
            scratch: vector()?,
            linear: Linear::with_capacity(capacity),
            solution: Solution::with_capacity(capacity),
            capacity,
            total: 1.0,
            tolerance: 1e-10,
            absolute_tolerance: 0.0,
            max_iterations: 100_000,
            restart: true,
        })
    }

    /// Sets the positive total in `Σx = total`. The default is 1.
    pub fn set_total(&mut self, total: f64) -> Result<(), Error> {
        check_positive("total", total)?;
        self.total = total;
        Ok(())
    }

    /// Stops once the gap is at most `tolerance` (default 1e-10) times the data's scale. The scale
    /// is the total times the largest entry of any `Qx` seen, so at most `total² · max Qᵢᵢ`.
    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<(), Error> {
        check_non_negative("tolerance", tolerance)?;
        self.tolerance = tolerance;
        Ok(())
    }

    /// Also stops once the gap is at most this, in the objective's units. The default is 0.
    pub fn set_absolute_tolerance(&mut self, tolerance: f64) -> Result<(), Error> {
        check_non_negative("absolute_tolerance", tolerance)?;
        self.absolute_tolerance = tolerance;
        Ok(())
    }

    /// Limits the steps of each solve. The default is 100,000.
    pub fn set_max_iterations(&mut self, iterations: usize) {
        self.max_iterations = iterations;
    }

    /// Whether to drop the momentum when a step turns against it. The default, true, is usually
    /// much faster.
    pub fn set_restart(&mut self, restart: bool) {
        self.restart = restart;
    }

    /// Starts the next solve from these non-negative weights, scaled to the total. Variables past
    /// their end start at zero. No weights, or all zeros, ask for a cold start from the centre.
    pub fn set_start(&mut self, weights: &[f64]) -> Result<(), Error> {
        self.check_room(weights.len())?;
        check_start(weights, weights.len())?;
        self.solution.x.clear();
        self.solution.x.extend_from_slice(weights);
        Ok(())
    }

    /// Minimises `½xᵀQx + cᵀx`, where `multiply(x, product)` overwrites `product` with `Qx`.
    ///
    /// # Errors
    ///
    /// A `c` that is empty, too long or not finite; a product that is not finite; asymmetry between
    /// the first two products; negative curvature along a step.
    pub fn solve(
        &mut self,
        mut multiply: impl FnMut(&[f64], &mut [f64]),
        c: &[f64],
    ) -> Result<&Solution, Error> {
        let mut multiply = |x: &[f64], product: &mut [f64]| {
            multiply(x, product);
            check_finite("Qx", product).map(|()| largest_magnitude(product))
        };
        self.prepare(c)?;
        let mut scale = self.probe(&mut multiply)?;
        let (mut stiffness, mut momentum, mut idle) = (scale.max(f64::MIN_POSITIVE), 1.0, 0);
        self.solution.iterations = 0;
        self.solution.status = loop {
            if let Some(status) = self.check_stop(scale, idle)? {
                break status;
            }
            self.solution.iterations += 1;
            let mut next_stiffness =
                (RELAXATION * stiffness).max(1e-12 * scale).max(f64::MIN_POSITIVE);
            let (trial, next_momentum) = loop {
                let growth = 4.0 * momentum * momentum * (next_stiffness / stiffness);
                let next_momentum = 0.5 * (1.0 + libm::sqrt(1.0 + growth));
                let extrapolation = (momentum - 1.0) / next_momentum;
                self.propose(extrapolation, next_stiffness);
                scale = scale.max(multiply(&self.trial.x, &mut self.trial.product)?);
                let trial = self.measure(extrapolation, scale);
                if trial.curvature + trial.round_off < -DATA_TOLERANCE * scale {
                    return Err(Error::NegativeCurvature { index: trial.longest_move.0 });
                }
                if trial.curvature <= next_stiffness * trial.length_squared + trial.round_off {
                    break (trial, next_momentum);
                }
                next_stiffness = (2.0 * next_stiffness).max(trial.curvature / trial.length_squared);
                if !next_stiffness.is_finite() {
                    return Err(Error::Overflow);
                }
            };
            stiffness = next_stiffness;
            momentum = if self.restart && trial.turned_back { 1.0 } else { next_momentum };
            self.accept();
            let resolution = 4.0 * f64::EPSILON * largest_magnitude(&self.solution.x) / self.total;
            idle = if trial.longest_move.1 <= resolution { idle + 1 } else { 0 };
        };
        Ok(&self.solution)
    }

    fn check_room(&self, needed: usize) -> Result<(), Error> {
        let capacity = self.capacity;
        if needed <= capacity { Ok(()) } else { Err(Error::Capacity { needed, capacity }) }
    }

    fn prepare(&mut self, c: &[f64]) -> Result<(), Error> {
        if c.is_empty() {
            return Err(Error::Empty);
        }
        self.check_room(c.len())?;
        check_finite("c", c)?;
        self.linear.set(c);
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
        if !kernels::normalise(&mut solution.x, self.total) {
            solution.x.fill(self.total / c.len() as f64);
        }
        Ok(())
    }

    /// Multiplies the start and its steepest vertex, which gives the scale and tests the operator.
    fn probe(
        &mut self,
        multiply: &mut impl FnMut(&[f64], &mut [f64]) -> Result<f64, Error>,
    ) -> Result<f64, Error> {
        let at_start = multiply(&self.solution.x, &mut self.product)?;
        let slopes = self.product.iter().zip(&self.linear.shifted).map(|(a, b)| a + b);
        let vertex = slopes.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(i, _)| i);
        self.trial.x.fill(0.0);
        self.trial.x[vertex] = self.total;
        let scale = at_start.max(multiply(&self.trial.x, &mut self.trial.product)?);
        let mirrored: f64 =
            self.solution.x.iter().zip(&self.trial.product).map(|(x, q)| x / self.total * q).sum();
        if (mirrored - self.product[vertex]).abs() > 1e3 * DATA_TOLERANCE * scale {
            return Err(Error::AsymmetricOperator);
        }
        let at_vertex = self.trial.product[vertex];
        let at_start = kernels::dot(&self.solution.x, &self.product) / self.total;
        if at_vertex.min(at_vertex - 2.0 * mirrored + at_start) < -DATA_TOLERANCE * scale {
            return Err(Error::NegativeCurvature { index: vertex });
        }
        self.previous.x.copy_from_slice(&self.solution.x);
        self.previous.product.copy_from_slice(&self.product);
        Ok(scale)
    }

    fn check_stop(&mut self, scale: f64, idle: usize) -> Result<Option<Status>, Error> {
        for ((slope, product), cost) in
            self.scratch.iter_mut().zip(&self.product).zip(&self.linear.shifted)
        {
            *slope = product + cost;
        }
        let scale = self.total * scale;
        self.solution.certify(&self.linear, &self.scratch, 8.0 * f64::EPSILON * scale)?;
        Ok(if self.solution.gap <= self.absolute_tolerance.max(self.tolerance * scale) {
            Some(Status::Converged)
        } else if idle >= IDLE_STEPS {
            Some(Status::Stalled)
        } else {
            (self.solution.iterations >= self.max_iterations).then_some(Status::IterationLimit)
        })
    }

    /// The extrapolated point's entry `i` and that of its product with Q.
    fn extrapolated(&self, i: usize, by: f64) -> (f64, f64) {
        let (x, product) = (self.solution.x[i], self.product[i]);
        (x + by * (x - self.previous.x[i]), product + by * (product - self.previous.product[i]))
    }

    fn propose(&mut self, extrapolation: f64, stiffness: f64) {
        for i in 0..self.scratch.len() {
            let (y, product) = self.extrapolated(i, extrapolation);
            self.scratch[i] =
                (y - (product + self.linear.shifted[i]) / stiffness * self.total).max(f64::MIN);
        }
        project_unchecked(&self.scratch, self.total, &mut self.trial.x);
    }

    fn measure(&self, extrapolation: f64, scale: f64) -> Trial {
        let (mut length_squared, mut curvature, mut moved, mut alignment) = (0.0, 0.0, 0.0, 0.0);
        let mut longest_move = (0, 0.0);
        let per_total = 1.0 / self.total;
        for (i, (&x, &product)) in self.trial.x.iter().zip(&self.trial.product).enumerate() {
            let (y, y_product) = self.extrapolated(i, extrapolation);
            let step = (x - y) * per_total;
            length_squared += step * step;
            curvature += step * (product - y_product);
            moved += step.abs() * (product.abs() + f64::EPSILON * scale);
            alignment += step * (x - self.solution.x[i]);
            if step.abs() > longest_move.1 {
                longest_move = (i, step.abs());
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
