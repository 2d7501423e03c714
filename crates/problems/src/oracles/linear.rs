//! The sum of a loss over the rows of a matrix.

use std::convert::Infallible;
use std::sync::Arc;

use design_matrix::threads::{chunks, for_each_block};
use design_matrix::{Design, Products};
use estimate_core::{Diagonal, Factored, InputError, Oracle, check, vector};

use super::spectral::largest_eigenvalue;
use crate::family::{Bend, Family, Rows};
use crate::matrix::check_finite;
use crate::{AsMatrix, Error, Loss};

/// The oracle of `f(x) = Σ loss(aᵢ·x, yᵢ) + l2/2·|x|²`, for any method of `solvers`. For an
/// intercept, scaling and a duality gap, take [`LinearModel`](crate::LinearModel).
///
/// ```
/// use problems::solvers::{Eacgm, penalties::Simplex};
/// use problems::{LinearLoss, Loss, faer::mat};
///
/// let matrix = mat![[1.0, 0.0], [0.0, 1.0]];
/// let mut loss = LinearLoss::new(Loss::Squared, &matrix, &[2.0, 0.0])?;
/// let report = Eacgm::new().solve(&mut loss, Simplex::new(1.0)?, &[0.5, 0.5])?;
/// assert_eq!(report.x, [1.0, 0.0]);
/// # Ok::<(), problems::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct LinearLoss<'a> {
    pub(crate) matrix: Design<'a>,
    pub(crate) l2: f64,
    /// With an intercept, which is the last variable: the value taken from each column.
    pub(crate) centres: Option<Vec<f64>>,
    /// The predictions at `last_x`, and the loss's derivatives there.
    pub(crate) image: Vec<f64>,
    pub(crate) slopes: Vec<f64>,
    /// The value at `last_x`.
    pub(crate) value: f64,
    last_x: Vec<f64>,
    pub(crate) family: Arc<dyn Family>,
    targets: Vec<f64>,
    weights: Vec<f64>,
    products: Products,
}

impl<'a> LinearLoss<'a> {
    /// The loss on these rows. A logistic target is 1 for the positive class, and 0 or −1 for the
    /// other.
    pub fn new(loss: Loss, matrix: &'a impl AsMatrix, targets: &[f64]) -> Result<Self, Error> {
        let matrix = matrix.as_matrix()?.0;
        if matrix.nrows() == 0 || matrix.ncols() == 0 {
            return Err(InputError::Empty { name: "the matrix" }.into());
        }
        let family = loss.family()?;
        check_finite(&matrix)?;
        check::length("the targets", targets.len(), matrix.nrows())?;
        check::finite("the targets", targets)?;
        let mut targets = targets.to_vec();
        family.encode(&mut targets)?;
        let weights = vec![1.0; targets.len()];
        Ok(Self::of_parts(matrix, family, targets, weights, None))
    }

    pub(crate) fn of_parts(
        matrix: Design<'a>,
        family: Arc<dyn Family>,
        targets: Vec<f64>,
        weights: Vec<f64>,
        centres: Option<Vec<f64>>,
    ) -> Self {
        Self {
            image: vec![0.0; matrix.nrows()],
            slopes: vec![0.0; matrix.nrows()],
            last_x: vec![f64::NAN; matrix.ncols() + usize::from(centres.is_some())],
            value: f64::NAN,
            products: Products::new(&matrix),
            l2: 0.0,
            matrix,
            centres,
            family,
            targets,
            weights,
        }
    }

    /// Adds `l2/2·|x|²`, which makes `l2` a strong convexity constant.
    pub fn with_l2(mut self, l2: f64) -> Result<Self, Error> {
        check::non_negative("l2", l2)?;
        self.l2 = l2;
        self.last_x.fill(f64::NAN);
        Ok(self)
    }

    /// A Lipschitz constant of the gradient in the Euclidean metric, at most about 2% above the
    /// one that `|A|₂` gives. It takes some hundred products from a random start, and the chance
    /// that it is too low is below `1e-10` for any matrix.
    pub fn lipschitz(&mut self) -> f64 {
        self.lipschitz_in(None)
    }

    pub(crate) fn lipschitz_in(&mut self, metric: Option<&Diagonal>) -> f64 {
        let (len, curvature) = (self.last_x.len(), self.family.largest_curvature());
        let root = |index: usize| metric.map_or(1.0, |m| m.entries()[index].sqrt().recip());
        let roots: Vec<f64> = (0..len).map(root).collect();
        let curvatures: Vec<f64> = self.weights.iter().map(|weight| curvature * weight).collect();
        let (mut x, mut scratch) = (vec![0.0; len], [curvatures.clone(), curvatures.clone()]);
        largest_eigenvalue(len, |scaled, out| {
            vector::assign(&mut x, [scaled, &roots], |[scaled, root]| scaled * root);
            self.hessian_product(&curvatures, &x, &mut scratch, out);
            vector::update(out, [&roots], |out, [root]| out * root);
        })
    }

    /// Replaces a sparse matrix stored by rows with a copy stored by columns.
    pub(crate) fn store_by_columns(&mut self) {
        if let Some(copy) = self.matrix.stored_by_columns() {
            self.matrix = copy;
            self.products = Products::new(&self.matrix);
        }
    }

    pub(crate) fn rows(&self) -> Rows<'_> {
        Rows { targets: &self.targets, weights: &self.weights }
    }

    /// Makes `image`, `slopes` and `value` those of `x`.
    pub(crate) fn settle_at(&mut self, x: &[f64]) {
        if self.last_x != x {
            self.value_and_gradient(x, None, &mut vec![0.0; x.len()]);
        }
    }

    /// The product of `x` with the Hessian whose rows have these curvatures. Each scratch vector
    /// has one entry a row.
    pub(crate) fn hessian_product(
        &mut self,
        curvatures: &[f64],
        x: &[f64],
        [image, slopes]: &mut [Vec<f64>; 2],
        out: &mut [f64],
    ) {
        let (ncols, offset) = (self.matrix.ncols(), self.offset(x));
        let vectors = [&mut image[..], slopes, &mut out[..ncols]];
        self.products.value_and_gradient(
            &self.matrix,
            Some(&x[..ncols]),
            vectors,
            |first, z, slopes| {
                vector::assign(slopes, [z, &curvatures[first..]], move |[z, curvature]| {
                    curvature * (z + offset)
                });
                0.0
            },
        );
        centre_gradient(self.centres.as_deref(), slopes, out);
        self.add_ridge(x, out);
    }

    pub(crate) fn gram(&self, set: &[usize], curvatures: &[f64]) -> design_matrix::Gram {
        self.matrix.gram(set, curvatures, self.centres.as_deref()).with_ridge(self.l2)
    }

    /// The transpose of [`predict`](Self::predict).
    pub(crate) fn pull_back(&mut self, slopes: &[f64], out: &mut [f64]) {
        self.products.multiply_transposed(&self.matrix, slopes, &mut out[..self.matrix.ncols()]);
        centre_gradient(self.centres.as_deref(), slopes, out);
    }

    /// `Ax`, with the intercept.
    pub(crate) fn predict(&mut self, x: &[f64], image: &mut [f64]) {
        self.products.multiply(&self.matrix, &x[..self.matrix.ncols()], image);
        let offset = self.offset(x);
        if offset != 0.0 {
            vector::update(image, [], move |z, []| z + offset);
        }
    }

    /// What the intercept and the centres add to each prediction.
    fn offset(&self, x: &[f64]) -> f64 {
        self.centres.as_ref().map_or(0.0, |centres| x[centres.len()] - vector::dot(centres, x))
    }

    /// Adds the gradient of the l2 term and returns its value.
    fn add_ridge(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        if self.l2 != 0.0 {
            vector::add_scaled(&mut gradient[..self.matrix.ncols()], self.l2, x);
        }
        self.ridge(x)
    }

    fn ridge(&self, x: &[f64]) -> f64 {
        let coefficients = &x[..self.matrix.ncols()];
        if self.l2 == 0.0 { 0.0 } else { self.l2 / 2.0 * vector::dot(coefficients, coefficients) }
    }

    fn value_and_gradient(
        &mut self,
        x: &[f64],
        image: Option<&[f64]>,
        gradient: &mut [f64],
    ) -> f64 {
        if x.len() != self.last_x.len() || gradient.len() != x.len() {
            return f64::NAN;
        }
        let (ncols, offset) =
            (self.matrix.ncols(), if image.is_some() { 0.0 } else { self.offset(x) });
        match image {
            Some(image) => self.image.copy_from_slice(image),
            None => self.last_x.copy_from_slice(x),
        }
        let rows = Rows { targets: &self.targets, weights: &self.weights };
        let vectors = [&mut self.image[..], &mut self.slopes, &mut gradient[..ncols]];
        let coefficients = image.is_none().then_some(&x[..ncols]);
        let value = self.products.value_and_gradient(
            &self.matrix,
            coefficients,
            vectors,
            |first, z, slopes| {
                z.iter_mut().for_each(|z| *z += offset);
                self.family.value_and_slopes(rows.part(first..first + z.len()), z, slopes)
            },
        );
        if image.is_some() {
            // A carried image has drifted, so it must not pass for that of x.
            self.last_x[0] = f64::NAN;
        }
        centre_gradient(self.centres.as_deref(), &self.slopes, gradient);
        self.value = value + self.add_ridge(x, gradient);
        self.value
    }
}

fn centre_gradient(centres: Option<&[f64]>, slopes: &[f64], gradient: &mut [f64]) {
    if let Some(centres) = centres {
        let total = vector::sum([slopes], |[slope]| slope);
        vector::add_scaled(&mut gradient[..centres.len()], -total, centres);
        gradient[centres.len()] = total;
    }
}

impl Oracle for LinearLoss<'_> {
    type Error = Infallible;

    /// NaN if a length is wrong.
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Infallible> {
        Ok(self.value_and_gradient(x, None, gradient))
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.last_x.len())
    }

    fn factored(&mut self) -> Option<&mut dyn Factored<Error = Infallible>> {
        Some(self)
    }
}

impl Factored for LinearLoss<'_> {
    fn image_len(&self) -> usize {
        self.image.len()
    }

    fn apply(&mut self, x: &[f64], image: &mut [f64]) -> Result<(), Infallible> {
        self.predict(x, image);
        Ok(())
    }

    fn evaluate_at(
        &mut self,
        x: &[f64],
        image: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Infallible> {
        Ok(self.value_and_gradient(x, Some(image), gradient))
    }

    fn divergence(
        &mut self,
        _: &[f64],
        image: &[f64],
        step: &[f64],
        step_image: &[f64],
    ) -> Result<f64, Infallible> {
        let rows = self.rows();
        let block = if self.family.bend() == Bend::Smooth { 1 << 13 } else { 1 << 17 };
        let of_rows = for_each_block(chunks(image.len(), block), |part| {
            self.family.divergence(rows.part(part.clone()), &image[part.clone()], &step_image[part])
        });
        Ok(of_rows + self.ridge(step))
    }
}
