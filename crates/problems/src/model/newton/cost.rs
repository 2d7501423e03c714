//! The cost model that chooses between kinds of step, from shape and sparsity alone.
//! Its unit is that of [`design_matrix::cost`].

use design_matrix::Design;
use design_matrix::cost::{BLOCKED, STREAMED, gram};

use crate::LinearLoss;
use crate::family::Bend;

/// The vector work of a quasi-Newton iteration, for each variable.
const PER_VARIABLE: f64 = 25.0;
/// A loss and its derivative, for each row.
const PER_ROW: f64 = 4.0;
/// The quasi-Newton steps that even a well-conditioned problem takes for each Newton step.
const FREE_STEPS: f64 = 12.0;
/// The sweeps of coordinate descent that a subproblem is expected to take.
const SWEEPS: f64 = 8.0;
/// The entries that a Gram matrix may always have; a larger one must be small beside the data.
const SMALL_GRAM: f64 = 8e6;

/// How a Newton step gets at the Hessian of its working set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Route {
    /// The Gram matrix of the last step.
    Remembered,
    /// A new Gram matrix.
    Explicit,
    /// The sparse columns themselves.
    Implicit,
}

/// A working set.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub(super) size: usize,
    /// Its coefficients that are free now.
    pub(super) support: usize,
    pub(super) entries: usize,
    pub(super) is_remembered: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    pub(super) route: Route,
    /// The cost of a Newton step besides solving its subproblem.
    pub(super) overhead: f64,
    /// The cost of a quasi-Newton step.
    pub(super) quasi_newton: f64,
    newton: f64,
    /// The Newton steps to expect.
    steps: f64,
}

impl Plan {
    pub(super) fn new(oracle: &LinearLoss<'_>, shape: Shape, is_smooth: bool) -> Self {
        let matrix = &oracle.matrix;
        let (size, entries) = (shape.size as f64, shape.entries as f64);
        let is_sparse = matrix.is_sparse();
        let fits = shape.size <= largest_gram(matrix);
        let gram =
            if fits { gram(matrix.nrows(), shape.size, shape.entries) } else { f64::INFINITY };
        let is_gram_better = size * size * STREAMED < entries && gram < 2.0 * SWEEPS * entries;
        let (route, setup, solve) = if shape.is_remembered {
            (Route::Remembered, 0.0, 0.0)
        } else if is_sparse && !is_smooth && !is_gram_better {
            (Route::Implicit, 3.0 * entries, SWEEPS * entries)
        } else {
            (Route::Explicit, gram, factorization(shape.support))
        };
        Self {
            route,
            overhead: evaluation(matrix) + setup,
            quasi_newton: evaluation(matrix) + PER_VARIABLE * matrix.ncols() as f64,
            newton: setup + solve,
            steps: if oracle.family.bend() == Bend::Constant { 1.0 } else { 3.0 },
        }
    }

    /// Rent or buy: quasi-Newton steps go on until they have cost what Newton steps would.
    pub(super) fn is_worth(&self, rent: f64) -> bool {
        self.newton <= FREE_STEPS * self.quasi_newton + rent / self.steps
    }
}

fn evaluation(matrix: &Design<'_>) -> f64 {
    let unit = if matrix.is_sparse() { 1.0 } else { STREAMED };
    2.0 * unit * matrix.entries() as f64 + PER_ROW * (matrix.nrows() + matrix.ncols()) as f64
}

pub(super) fn factorization(size: usize) -> f64 {
    let size = size as f64;
    size * size * (BLOCKED * size / 6.0 + 2.0)
}

pub(super) fn triangular_solve(size: usize) -> f64 {
    let size = size as f64;
    size * (STREAMED * size + 20.0)
}

/// The most columns whose Gram matrix and its factor are allowed the memory.
pub(super) fn largest_gram(matrix: &Design<'_>) -> usize {
    SMALL_GRAM.max(0.4 * matrix.entries() as f64).sqrt() as usize
}

/// Whether a sparse matrix stored by rows will have its columns picked out often enough to pay
/// for a copy by columns.
pub(in crate::model) fn prefers_columns(oracle: &LinearLoss<'_>) -> bool {
    oracle.matrix.is_sparse() && free_set_size(oracle) < oracle.matrix.ncols()
}

/// The size of a working set whose Gram matrix costs about one evaluation; or all columns, if that
/// costs no more than the evaluations that growing the set would take.
pub(super) fn free_set_size(oracle: &LinearLoss<'_>) -> usize {
    let matrix = &oracle.matrix;
    if gram(matrix.nrows(), matrix.ncols(), matrix.entries()) <= 8.0 * evaluation(matrix) {
        return matrix.ncols();
    }
    let per_pair = BLOCKED / 2.0 * oracle.matrix.nrows() as f64 + 2.0;
    ((evaluation(&oracle.matrix) / per_pair).sqrt() as usize).max(32)
}
