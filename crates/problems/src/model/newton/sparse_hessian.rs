//! The products with the Hessian on some sparse columns, with the intercept at its best.

use design_matrix::SparseColumns;
use estimate_core::vector;

use super::packed::Packed;
use super::products::Products;

/// Where the entries and the rows' curvatures are.
pub(super) enum Source<'a> {
    /// With the columns' places in the copy.
    Packed(&'a mut Packed, Vec<u32>),
    /// With the columns' numbers, and the curvatures.
    Borrowed(&'a SparseColumns<'a>, Vec<usize>, &'a [f64]),
}

impl Source<'_> {
    fn curvatures(&self) -> &[f64] {
        match self {
            Self::Packed(packed, _) => packed.curvatures(),
            Self::Borrowed(.., curvatures) => curvatures,
        }
    }

    fn multiply(&mut self, x: &[f64], image: &mut [f64]) {
        match self {
            Self::Packed(packed, places) => packed.multiply(places, x, image),
            Self::Borrowed(columns, set, _) => {
                columns.with_picked(set, |some| some.multiply(x, image))
            }
        }
    }

    fn add_column(&self, j: usize, factor: f64, image: &mut [f64]) {
        match self {
            Self::Packed(packed, places) => packed.add_column(places[j], factor, image),
            Self::Borrowed(columns, set, _) => columns.scatter(set[j], image, |_| factor),
        }
    }

    fn add_transposed(&mut self, image: &[f64], out: &mut [f64]) {
        match self {
            Self::Packed(packed, places) => packed.add_transposed(places, image, out),
            Self::Borrowed(columns, set, _) => {
                let mut products = vec![0.0; set.len()];
                columns.with_picked(set, |some| some.multiply_transposed(1, image, &mut products));
                vector::add_scaled(out, 1.0, &products);
            }
        }
    }
}

/// `AᵀDA − total·means·meansᵀ` plus the l2 term.
pub(super) struct SparseHessian<'a> {
    source: Source<'a>,
    /// The columns' means under the curvatures, or zeros without an intercept.
    means: Vec<f64>,
    l2: Vec<f64>,
    total: f64,
    /// The changes of the predictions along the direction and the step, and the latter's mean.
    of_direction: Vec<f64>,
    of_step: Vec<f64>,
    mean: f64,
}

impl<'a> SparseHessian<'a> {
    /// From each column's mean and l2. The curvatures add up to `total`.
    pub(super) fn new(
        source: Source<'a>,
        columns: impl Iterator<Item = (f64, f64)>,
        total: f64,
    ) -> Self {
        let (means, l2) = columns.collect();
        let [of_direction, of_step] = [(); 2].map(|()| vec![0.0; source.curvatures().len()]);
        Self { source, means, l2, total, of_direction, of_step, mean: 0.0 }
    }

    pub(super) fn multiply(&mut self, x: &[f64], out: &mut [f64]) {
        self.source.multiply(x, &mut self.of_step);
        self.mean = vector::dot(&self.means, x);
        out.fill(0.0);
        self.advance(x, out);
    }

    fn curvature(&self, x: &[f64], image: &[f64], mean: f64) -> f64 {
        vector::sum([image, self.source.curvatures()], |[z, curvature]| curvature * z * z)
            - self.total * mean * mean
            + vector::sum([x, &self.l2], |[x, l2]| l2 * x * x)
    }
}

impl Products for SparseHessian<'_> {
    fn aim(&mut self, direction: &[f64]) -> f64 {
        self.source.multiply(direction, &mut self.of_direction);
        self.curvature(direction, &self.of_direction, vector::dot(&self.means, direction))
    }

    fn measure(&mut self, step: &[f64], length: f64, changes: &[(usize, f64)]) -> f64 {
        vector::assign(&mut self.of_step, [&self.of_direction], move |[z]| length * z);
        for &(j, change) in changes {
            self.source.add_column(j, change, &mut self.of_step);
        }
        self.mean = vector::dot(&self.means, step);
        self.curvature(step, &self.of_step, self.mean)
    }

    fn advance(&mut self, step: &[f64], slopes: &mut [f64]) {
        vector::update(&mut self.of_step, [self.source.curvatures()], |z, [d]| d * z);
        self.source.add_transposed(&self.of_step, slopes);
        let shared = self.total * self.mean;
        vector::update(slopes, [step, &self.l2, &self.means], move |slope, [x, l2, mean]| {
            slope + (l2 * x - mean * shared)
        });
    }
}
