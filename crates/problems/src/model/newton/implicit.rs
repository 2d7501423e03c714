//! A quadratic model held as its sparse columns, packed together.

use estimate_core::vector;
use faer::Mat;

use super::cost;
use super::gram::Gram;
use super::subproblem::Curvature;
use crate::LinearLoss;
use crate::matrix::{Lines, SparseLines};

/// With `d` the change of the coefficients, the slope of `j` has grown by
/// `aⱼᵀDAd − meanⱼ·Σ(D)·⟨means, d⟩ + l2·dⱼ`.
pub(super) struct Implicit<'a> {
    largest_gram: usize,
    columns: SparseLines<'static>,
    curvatures: &'a [f64],
    total: f64,
    l2: f64,
    has_intercept: bool,
    /// The columns' means under the curvatures, or zeros without an intercept.
    means: Vec<f64>,
    drifts: Vec<f64>,
    diagonal: Vec<f64>,
    /// The first slopes plus `l2·d`.
    own_slopes: Vec<f64>,
    /// `DAd`.
    image: Vec<f64>,
    /// `Σ(D)·⟨means, d⟩`.
    mean_image: f64,
}

impl<'a> Implicit<'a> {
    /// `None` for a dense matrix.
    pub(super) fn new(
        oracle: &LinearLoss<'_>,
        set: &[usize],
        curvatures: &'a [f64],
    ) -> Option<Self> {
        let Lines::Sparse(lines) = &oracle.matrix.lines else { return None };
        let columns = match (oracle.matrix.by_rows, set.len() == oracle.matrix.ncols()) {
            (true, true) => lines.transposed(),
            (true, false) => lines.keep_indices(set).transposed(),
            (false, _) => lines.keep_lines(set),
        };
        let total = vector::sum([curvatures], |[curvature]| curvature);
        let (mut means, mut drifts, mut diagonal) = (Vec::new(), Vec::new(), Vec::new());
        for (place, &j) in set.iter().enumerate() {
            let (sum, squares) =
                columns.entries(place).fold((0.0, 0.0), |(sum, squares), (i, a)| {
                    (sum + curvatures[i] * a, squares + curvatures[i] * a * a)
                });
            let mean = if oracle.centres.is_some() { sum / total } else { 0.0 };
            let floor = (f64::EPSILON * squares).max(f64::MIN_POSITIVE);
            means.push(mean);
            drifts.push(oracle.centres.as_ref().map_or(0.0, |centres| mean - centres[j]));
            diagonal.push((squares - sum * mean).max(floor) + oracle.l2);
        }
        Some(Self {
            largest_gram: cost::largest_gram(&oracle.matrix),
            columns,
            curvatures,
            total,
            l2: oracle.l2,
            has_intercept: oracle.centres.is_some(),
            means,
            drifts,
            diagonal,
            own_slopes: Vec::new(),
            image: vec![0.0; curvatures.len()],
            mean_image: 0.0,
        })
    }
}

impl Curvature for Implicit<'_> {
    fn drifts(&self) -> &[f64] {
        &self.drifts
    }

    fn start(&mut self, slopes: Vec<f64>) {
        self.own_slopes = slopes;
    }

    fn diagonal(&self, j: usize) -> f64 {
        self.diagonal[j]
    }

    #[inline]
    fn slope(&self, j: usize) -> f64 {
        self.own_slopes[j] + self.columns.dot(j, &self.image) - self.means[j] * self.mean_image
    }

    #[inline]
    fn shift(&mut self, j: usize, change: f64) {
        let curvatures = self.curvatures;
        self.columns.scatter(j, &mut self.image, |i, a| change * curvatures[i] * a);
        self.mean_image += self.total * self.means[j] * change;
        self.own_slopes[j] += self.l2 * change;
    }

    fn costs(&self, j: usize) -> [f64; 2] {
        [10.0 + self.columns.line(j).0.len() as f64; 2]
    }

    fn hessian(&self, support: &[usize]) -> Mat<f64> {
        let rows = self.columns.keep_lines(support).transposed();
        let means: Vec<f64> = support.iter().map(|&j| self.means[j]).collect();
        Gram::of_sparse_rows(&rows, self.curvatures, self.has_intercept.then_some(&means), self.l2)
            .matrix
    }

    fn hessian_cost(&self, support: &[usize]) -> f64 {
        if support.len() > self.largest_gram {
            return f64::INFINITY;
        }
        let entries = support.iter().map(|&j| self.columns.line(j).0.len()).sum();
        3.0 * entries as f64 + cost::gram(self.curvatures.len(), support.len(), entries)
    }
}
