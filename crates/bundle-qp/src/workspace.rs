//! A problem that is edited and solved again without allocating.

use alloc::vec::Vec;

use crate::active_set::{ActiveSet, Limits, Problem};
use crate::error::{check_finite, check_length, check_non_negative, check_positive, check_square};
use crate::matrix::{self, StoredMatrix};
use crate::region::{Bounded, StoredRegion};
use crate::rounding::{Convexity, Rounding};
use crate::{Error, Solution};

/// The exact solver, holding a problem, its last solution and a factorisation.
///
/// Each solve starts from the last solution, and each edit keeps as much of the factorisation as
/// stays valid. Nothing allocates after [`new`](Self::new), though a clone may as it grows. An edit
/// that is refused changes nothing.
///
/// ```
/// let mut workspace = bundle_qp::Workspace::new(3)?;
/// workspace.set_problem(&[1.0, 0.0, 0.0, 1.0], &[0.0, 0.0])?;
/// assert!((workspace.solve()?.objective - 1.0 / 4.0).abs() < 1e-15);
///
/// workspace.push(&[0.0, 0.0, 1.0], 0.0)?;
/// assert!((workspace.solve()?.objective - 1.0 / 6.0).abs() < 1e-15);
/// # Ok::<(), bundle_qp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Workspace {
    matrix: StoredMatrix,
    /// The lengths of a matrix that is still being checked.
    new_lengths: Vec<f64>,
    rounding: Rounding,
    region: StoredRegion,
    costs: Vec<f64>,
    limits: Limits,
    method: ActiveSet,
    solution: Solution,
}

impl Workspace {
    /// An empty problem with room for `capacity` variables. It reserves `2·capacity²` numbers.
    pub fn new(capacity: usize) -> Result<Self, Error> {
        Ok(Self {
            matrix: StoredMatrix::new(capacity)?,
            new_lengths: Vec::with_capacity(capacity),
            rounding: Rounding::default(),
            region: StoredRegion::new(capacity)?,
            costs: Vec::with_capacity(capacity),
            limits: Limits::new(capacity),
            method: ActiveSet::new(capacity)?,
            solution: Solution::with_capacity(capacity),
        })
    }

    /// The number of variables.
    pub fn len(&self) -> usize {
        self.costs.len()
    }

    /// Whether there are no variables.
    pub fn is_empty(&self) -> bool {
        self.costs.is_empty()
    }

    /// The most variables that the workspace can hold.
    pub fn capacity(&self) -> usize {
        self.matrix.capacity()
    }

    /// Replaces Q (`n × n` entries) and c (`n` entries). Variables that remain keep their weights
    /// as the next start.
    pub fn set_problem(&mut self, q: &[f64], c: &[f64]) -> Result<(), Error> {
        check_square(q, c.len())?;
        self.check_room(c.len())?;
        check_finite("c", c)?;
        let matrix = matrix::write_lengths(q, c.len(), &mut self.new_lengths);
        let findings = matrix::inspect(&matrix, self.rounding.precision())?;
        findings.dip.map_or(Ok(()), |dip| self.method.check_dip(&matrix, &self.rounding, dip))?;
        self.matrix.load(&matrix, findings.is_symmetric);
        self.rounding.convexity = findings.dip.map_or(Convexity::Presumed, |_| Convexity::Suspect);
        self.costs.clear();
        self.costs.extend_from_slice(c);
        self.solution.x.resize(c.len(), 0.0);
        self.method.forget_factor();
        Ok(())
    }

    /// Replaces c.
    pub fn set_linear(&mut self, c: &[f64]) -> Result<(), Error> {
        check_length("c", c.len(), self.len())?;
        check_finite("c", c)?;
        self.costs.copy_from_slice(c);
        Ok(())
    }

    /// Multiplies Q by a positive factor.
    pub fn scale_quadratic(&mut self, factor: f64) -> Result<(), Error> {
        check_positive("factor", factor)?;
        self.matrix.scale(factor)?;
        self.method.scale(factor);
        self.rounding.scale(factor);
        Ok(())
    }

    /// Sets the positive total in `Σx = total`. The default is 1.
    pub fn set_total(&mut self, total: f64) -> Result<(), Error> {
        self.region.set_total(total)
    }

    /// Sets the [bounds](crate#bounds) `lower ≤ x ≤ upper` and the total, which may then have any
    /// sign. The factorisation is kept, and the next solve starts near the last solution.
    ///
    /// A variable that is removed takes its bounds along. One that is added has none until this is
    /// called again, and a solve before that is refused.
    pub fn set_bounds(&mut self, lower: &[f64], upper: &[f64], total: f64) -> Result<(), Error> {
        let bounds = Bounded { lower, upper, total };
        self.check_room(lower.len())?;
        bounds.check(lower.len())?;
        self.region.set(bounds, &mut self.solution.x);
        self.rounding.gives_size = true;
        Ok(())
    }

    /// States that no entry of Q is further than `precision · max Qᵢᵢ` from that of a positive
    /// semidefinite matrix. Call it before giving Q. Every gap then
    /// [allows for that](crate#rounded-matrices).
    pub fn set_precision(&mut self, precision: f64) -> Result<(), Error> {
        self.rounding.state(precision)
    }

    /// Appends a variable. `column` is its row and column of Q, the new diagonal entry last, and
    /// `cost` its entry of c.
    pub fn push(&mut self, column: &[f64], cost: f64) -> Result<(), Error> {
        let index = self.len();
        self.check_room(index + 1)?;
        self.set_column(index, index + 1, column, cost)?;
        self.costs.push(cost);
        self.solution.x.push(0.0);
        Ok(())
    }

    /// Replaces row and column `index` of Q by `column`, and that entry of c by `cost`.
    pub fn replace(&mut self, index: usize, column: &[f64], cost: f64) -> Result<(), Error> {
        self.check_index(index)?;
        self.set_column(index, self.len(), column, cost)?;
        self.costs[index] = cost;
        self.method.release(&self.matrix.view(), index);
        Ok(())
    }

    /// Removes a variable. Those after it move down by one.
    pub fn remove(&mut self, index: usize) -> Result<(), Error> {
        self.check_index(index)?;
        self.method.remove_variable(&self.matrix.view(), index);
        self.matrix.remove(index);
        self.costs.remove(index);
        self.region.remove(index);
        self.solution.x.remove(index);
        Ok(())
    }

    /// Starts the next solve from these non-negative weights, scaled to the total. All zeros ask
    /// for a cold start. Under bounds they may be negative, and are moved inside.
    pub fn set_start(&mut self, weights: &[f64]) -> Result<(), Error> {
        self.region.check_start(weights, self.len())?;
        self.solution.x.copy_from_slice(weights);
        Ok(())
    }

    /// Stops once the gap is at most `tolerance · ‖x‖₁² · max Qᵢᵢ`. The default, 0, solves until
    /// every optimality condition holds to its own round-off.
    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<(), Error> {
        check_non_negative("tolerance", tolerance)?;
        self.limits.tolerance = tolerance;
        Ok(())
    }

    /// Limits the steps of each solve. The default is `1000 + 100·capacity`.
    pub fn set_max_iterations(&mut self, iterations: usize) {
        self.limits.iterations = iterations;
    }

    /// Checks all of Q, in `n³/6` multiplications if it is positive semidefinite, and a few times
    /// that if not. Later gaps [allow for](crate#rounded-matrices) negative eigenvalues that
    /// rounding explains; others are refused. A solve sees only the curvature on its own path, so
    /// call this on a matrix that you do not know to be semidefinite before you trust a gap.
    pub fn check_convexity(&mut self) -> Result<(), Error> {
        self.method.measure(&self.matrix.view(), &mut self.rounding)
    }

    /// Solves the current problem.
    ///
    /// # Errors
    ///
    /// [`Error::Empty`], negative curvature, [`Error::Overflow`], or bounds that no longer fit the
    /// variables or the total.
    pub fn solve(&mut self) -> Result<&Solution, Error> {
        if self.is_empty() {
            return Err(Error::Empty);
        }
        let Self { matrix, costs, region, limits, rounding, method, solution, .. } = self;
        let matrix = &matrix.view();
        if let Some(region) = region.bounded() {
            region.check(costs.len())?;
            method.solve(Problem { matrix, costs, region }, *limits, rounding, solution)?;
        } else {
            let region = region.simplex();
            method.solve(Problem { matrix, costs, region }, *limits, rounding, solution)?;
        }
        Ok(&self.solution)
    }

    fn set_column(
        &mut self,
        index: usize,
        len: usize,
        column: &[f64],
        cost: f64,
    ) -> Result<(), Error> {
        check_length("column", column.len(), len)?;
        check_finite("column", column)?;
        if !cost.is_finite() {
            return Err(Error::NotFinite { name: "c", index });
        }
        let (dip, largest) = self.matrix.inspect_column(index, column);
        if let Some(dip) = dip.filter(|&dip| !self.rounding.explains(dip, largest)) {
            return Err(self.rounding.refusal(index, dip.curvature, largest));
        }
        self.matrix.set_column(index, column);
        self.rounding.follow_edit(dip.is_some());
        Ok(())
    }

    fn check_room(&self, needed: usize) -> Result<(), Error> {
        let capacity = self.capacity();
        if needed <= capacity { Ok(()) } else { Err(Error::Capacity { needed, capacity }) }
    }

    fn check_index(&self, index: usize) -> Result<(), Error> {
        let len = self.len();
        if index < len { Ok(()) } else { Err(Error::NoSuchVariable { index, len }) }
    }
}
