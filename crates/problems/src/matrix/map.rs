//! A matrix as an operator.

use design_matrix::{Design, Products};
use solvers::LinearMap;

use super::{AsMatrix, check_finite};
use crate::Error;

/// A dense or sparse matrix as the [`LinearMap`] of a [`solvers::AugmentedLagrangian`].
///
/// ```
/// use problems::solvers::{AugmentedLagrangian, from_fn, penalties::{Bounds, NonNegative}};
/// use problems::{MatrixMap, faer::mat};
///
/// // The most x₀ + x₁ with x ≥ 0, x₀ + 2x₁ ≤ 4 and 3x₀ + x₁ ≤ 7.
/// let f = from_fn(|x, gradient| {
///     gradient.fill(-1.0);
///     -x[0] - x[1]
/// });
/// let rows = mat![[1.0, 2.0], [3.0, 1.0]];
/// let (map, limits) = (MatrixMap::new(&rows)?, Bounds::new([f64::NEG_INFINITY; 2], [4.0, 7.0])?);
/// let report = AugmentedLagrangian::new().solve(f, NonNegative, map, limits, &[0.0; 2])?;
/// assert!(report.is_converged() && (report.objective + 3.0).abs() < 1e-8);
/// # Ok::<(), problems::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct MatrixMap<'a> {
    matrix: Design<'a>,
    products: Products,
}

impl<'a> MatrixMap<'a> {
    /// Borrows the matrix, whose entries must be finite.
    pub fn new(matrix: &'a (impl AsMatrix + ?Sized)) -> Result<Self, Error> {
        let matrix = matrix.as_matrix()?.0;
        check_finite(&matrix)?;
        Ok(Self { products: Products::new(&matrix), matrix })
    }
}

impl LinearMap for MatrixMap<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.matrix.nrows(), self.matrix.ncols())
    }

    fn apply(&mut self, x: &[f64], out: &mut [f64]) {
        assert_eq!((out.len(), x.len()), self.shape(), "the lengths of Kx and x");
        self.products.multiply(&self.matrix, x, out);
    }

    fn apply_transpose(&mut self, y: &[f64], out: &mut [f64]) {
        assert_eq!((y.len(), out.len()), self.shape(), "the lengths of y and Kᵀy");
        self.products.multiply_transposed(&self.matrix, y, out);
    }
}
