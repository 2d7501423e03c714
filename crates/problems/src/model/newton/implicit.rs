//! A quadratic model held as its sparse columns.

use design_matrix::SparseColumns;
use estimate_core::vector;
use faer::Mat;

use super::curvature::Curvature;
use super::packed::PackedSupport;
use super::products::Products;
use super::sparse_hessian::{Source, SparseHessian};
use super::twins::{self, Twins};
use crate::model::cost;
use crate::model::penalty::CoefficientPenalty;
use crate::oracles::FitObjective;

/// The vector work of a step of conjugate gradients.
const PER_COEFFICIENT: usize = 6;

/// With `d` the change of the coefficients, the slope of `j` has grown by
/// `aⱼᵀDAd − meanⱼ·Σ(D)·⟨means, d⟩ + l2·dⱼ`.
pub(super) struct Implicit<'a> {
    largest_factor: usize,
    largest_copy: usize,
    set: &'a [usize],
    columns: SparseColumns<'a>,
    copy: &'a mut PackedSupport,
    curvatures: &'a [f64],
    total: f64,
    l2: Vec<f64>,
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
    has_moved: bool,
}

impl<'a> Implicit<'a> {
    /// `None` unless the rows are sparse and in this process.
    pub(super) fn new(
        objective: &'a FitObjective<'_>,
        penalty: &CoefficientPenalty,
        set: &'a [usize],
        copy: &'a mut PackedSupport,
    ) -> Option<Self> {
        let (local, centres) = (objective.sums.local()?, objective.centres());
        let l2: Vec<f64> = set.iter().map(|&j| penalty.term(j).l2).collect();
        let (columns, curvatures) = (local.design().sparse_columns(set)?, local.curvatures());
        let total = vector::sum([curvatures], |[curvature]| curvature);
        let (mut means, mut drifts, mut diagonal) = (Vec::new(), Vec::new(), Vec::new());
        for (place, &j) in set.iter().enumerate() {
            let (sum, squares) =
                columns.entries(place).fold((0.0, 0.0), |(sum, squares), (i, a)| {
                    (sum + curvatures[i] * a, squares + curvatures[i] * a * a)
                });
            let mean = if centres.is_some() { sum / total } else { 0.0 };
            let floor = (f64::EPSILON * squares).max(f64::MIN_POSITIVE);
            means.push(mean);
            drifts.push(centres.map_or(0.0, |centres| mean - centres[j]));
            diagonal.push((squares - sum * mean).max(floor) + l2[place]);
        }
        Some(Self {
            largest_factor: cost::largest_factor(objective.sums.shape()),
            largest_copy: cost::largest_copy(local.design().entries()),
            set,
            columns,
            copy,
            curvatures,
            total,
            l2,
            has_intercept: centres.is_some(),
            means,
            drifts,
            diagonal,
            own_slopes: Vec::new(),
            image: vec![0.0; curvatures.len()],
            mean_image: 0.0,
            has_moved: false,
        })
    }

    fn entries(&self, set: &[usize]) -> usize {
        set.iter().map(|&j| self.columns.entries(j).len()).sum()
    }
}

impl Curvature for Implicit<'_> {
    fn drifts(&self) -> &[f64] {
        &self.drifts
    }

    fn total(&self) -> f64 {
        self.total
    }

    fn start(&mut self, slopes: Vec<f64>) {
        self.own_slopes = slopes;
    }

    fn diagonal(&self, j: usize) -> f64 {
        self.diagonal[j]
    }

    #[inline]
    fn slope(&self, j: usize) -> f64 {
        if !self.has_moved {
            return self.own_slopes[j];
        }
        self.own_slopes[j] + self.columns.dot(j, &self.image) - self.means[j] * self.mean_image
    }

    #[inline]
    fn shift(&mut self, j: usize, change: f64) {
        let curvatures = self.curvatures;
        self.columns.scatter(j, &mut self.image, |i| change * curvatures[i]);
        self.mean_image += self.total * self.means[j] * change;
        self.own_slopes[j] += self.l2[j] * change;
        self.has_moved = true;
    }

    fn costs(&self, j: usize) -> [f64; 2] {
        [10.0 + self.columns.entries(j).len() as f64; 2]
    }

    fn hessian(&self, support: &[usize]) -> Mat<f64> {
        let means: Vec<f64> = support.iter().map(|&j| self.means[j]).collect();
        let centres = self.has_intercept.then_some(&means[..]);
        let mut hessian = self.columns.gram(support, self.curvatures, centres).matrix;
        support.iter().enumerate().for_each(|(at, &j)| hessian[(at, at)] += self.l2[j]);
        hessian
    }

    fn products(&mut self, set: &[usize]) -> impl Products {
        let source = if self.entries(set) <= self.largest_copy {
            let columns = (&self.columns, self.set);
            let (packed, places) = self.copy.of(columns, set, self.curvatures, self.largest_copy);
            Source::Packed(packed, places)
        } else {
            *self.copy = PackedSupport::default();
            Source::Borrowed(&self.columns, set.to_vec(), self.curvatures)
        };
        SparseHessian::new(source, set.iter().map(|&j| (self.means[j], self.l2[j])), self.total)
    }

    fn twins(&self, set: &[usize]) -> Vec<Twins> {
        let centring = |j: usize, k: usize| self.total * self.means[j] * self.means[k];
        twins::find((&self.columns, set), (self.curvatures, &self.diagonal), centring)
    }

    fn product_cost(&self, set: &[usize]) -> f64 {
        let entries = self.entries(set);
        // Two passes over a packed copy take as long as one over the columns.
        let passes = if entries <= self.largest_copy { 1 } else { 2 };
        (passes * entries + PER_COEFFICIENT * set.len() + self.curvatures.len()) as f64
    }

    fn hessian_column(&self, j: usize, support: &[usize]) -> Vec<f64> {
        let mut image = vec![0.0; self.curvatures.len()];
        self.columns.scatter(j, &mut image, |i| self.curvatures[i]);
        let entry =
            |i: usize| self.columns.dot(i, &image) - self.total * self.means[i] * self.means[j];
        support.iter().map(|&i| if i == j { self.diagonal[j] } else { entry(i) }).collect()
    }

    fn hessian_costs(&self, support: &[usize]) -> [f64; 2] {
        if support.len() > self.largest_factor {
            return [f64::INFINITY; 2];
        }
        let entries = self.entries(support);
        let whole = 3.0 * entries as f64
            + design_matrix::cost::gram(self.curvatures.len(), support.len(), entries);
        [whole, (entries + 10 * support.len()) as f64]
    }
}
