//! The matrix-free solver and its settings.

mod iteration;

use self::iteration::{Iteration, Settings};
use crate::error::{check_finite, check_non_negative};
use crate::region::{Bounded, StoredRegion};
use crate::rounding::Rounding;
use crate::{Error, Solution, kernels};

/// The accelerated solver, for problems too large to store or factorise. It needs only products
/// with Q, about one a step, and memory for about twenty vectors.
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
    region: StoredRegion,
    settings: Settings,
    iteration: Iteration,
}

impl Accelerated {
    /// A solver for up to `capacity` variables.
    pub fn new(capacity: usize) -> Result<Self, Error> {
        Ok(Self {
            iteration: Iteration::new(capacity)?,
            region: StoredRegion::new(capacity)?,
            capacity,
            settings: Settings {
                tolerance: 1e-10,
                absolute_tolerance: 0.0,
                max_iterations: 100_000,
                restart: true,
                rounding: Rounding::default(),
            },
        })
    }

    /// Sets the positive total in `Σx = total`. The default is 1.
    pub fn set_total(&mut self, total: f64) -> Result<(), Error> {
        self.region.set_total(total)
    }

    /// Sets the [bounds](crate#bounds) `lower ≤ x ≤ upper` and the total, which may then have any
    /// sign. Each later solve must have that many variables.
    pub fn set_bounds(&mut self, lower: &[f64], upper: &[f64], total: f64) -> Result<(), Error> {
        let bounds = Bounded { lower, upper, total };
        self.check_room(lower.len())?;
        bounds.check(lower.len())?;
        self.region.set(bounds, &mut self.iteration.solution.x);
        self.settings.rounding.gives_size = true;
        Ok(())
    }

    /// States that no entry of Q is further from that of a positive semidefinite matrix than
    /// `precision` times the largest `‖Qx‖∞ / ‖x‖₁` seen, which is at most `max Qᵢᵢ`. Every gap then
    /// [allows for that](crate#rounded-matrices), and the tolerance is no finer.
    pub fn set_precision(&mut self, precision: f64) -> Result<(), Error> {
        self.settings.rounding.state(precision)
    }

    /// Stops once the gap is at most `tolerance` (default 1e-10) times the data's scale. The scale
    /// is `‖x‖₁` times the largest entry of any `Qx` seen: on the simplex, at most `total² · max Qᵢᵢ`.
    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<(), Error> {
        check_non_negative("tolerance", tolerance)?;
        self.settings.tolerance = tolerance;
        Ok(())
    }

    /// Also stops once the gap is at most this, in the objective's units. The default is 0.
    pub fn set_absolute_tolerance(&mut self, tolerance: f64) -> Result<(), Error> {
        check_non_negative("absolute_tolerance", tolerance)?;
        self.settings.absolute_tolerance = tolerance;
        Ok(())
    }

    /// Limits the steps of each solve. The default is 100,000.
    pub fn set_max_iterations(&mut self, iterations: usize) {
        self.settings.max_iterations = iterations;
    }

    /// Whether to drop the momentum when a step turns against it. The default, true, is usually
    /// much faster.
    pub fn set_restart(&mut self, restart: bool) {
        self.settings.restart = restart;
    }

    /// Starts the next solve from these non-negative weights, scaled to the total. Variables past
    /// their end start at zero. No weights, or all zeros, ask for a cold start from the centre.
    /// Under bounds they may be negative, and are projected.
    pub fn set_start(&mut self, weights: &[f64]) -> Result<(), Error> {
        self.check_room(weights.len())?;
        self.region.check_start(weights, weights.len())?;
        self.iteration.solution.x.clear();
        self.iteration.solution.x.extend_from_slice(weights);
        Ok(())
    }

    /// Minimises `½xᵀQx + cᵀx`, where `multiply(x, product)` overwrites `product` with `Qx`.
    ///
    /// # Errors
    ///
    /// A `c` that is empty, too long or not finite; bounds that do not fit it or the total; a
    /// product that is not finite; asymmetry between the first two products; negative curvature
    /// along a step.
    pub fn solve(
        &mut self,
        mut multiply: impl FnMut(&[f64], &mut [f64]),
        c: &[f64],
    ) -> Result<&Solution, Error> {
        if c.is_empty() {
            return Err(Error::Empty);
        }
        self.check_room(c.len())?;
        check_finite("c", c)?;
        let multiply = |x: &[f64], product: &mut [f64]| {
            multiply(x, product);
            check_finite("Qx", product).map(|()| kernels::largest_magnitude(product))
        };
        if let Some(region) = self.region.bounded() {
            region.check(c.len())?;
            self.iteration.run(multiply, c, region, self.settings)?;
        } else {
            self.iteration.run(multiply, c, self.region.simplex(), self.settings)?;
        }
        Ok(&self.iteration.solution)
    }

    fn check_room(&self, needed: usize) -> Result<(), Error> {
        let capacity = self.capacity;
        if needed <= capacity { Ok(()) } else { Err(Error::Capacity { needed, capacity }) }
    }
}
