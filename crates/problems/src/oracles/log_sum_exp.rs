//! The smoothed maximum of affine functions.

use std::convert::Infallible;

use design_matrix::{Design, Products};
use estimate_core::{Factored, InputError, Oracle, check, vector};

use crate::elementary::{SMALL, exp, exp_tail, exp_without_overflow};
use crate::matrix::check_finite;
use crate::{AsMatrix, Error};

/// The oracle of `f(x) = s·ln Σ exp((aᵢ·x − bᵢ)/s) + l2/2·|x|²`, which tends to the largest
/// `aᵢ·x − bᵢ` as the smoothing `s` falls.
#[derive(Clone, Debug)]
pub struct LogSumExp<'a> {
    matrix: Design<'a>,
    offsets: Vec<f64>,
    smoothing: f64,
    l2: f64,
    image: Vec<f64>,
    shares: Vec<f64>,
    products: Products,
}

impl<'a> LogSumExp<'a> {
    /// The function of these rows, offsets `b` and positive smoothing.
    pub fn new(matrix: &'a impl AsMatrix, offsets: &[f64], smoothing: f64) -> Result<Self, Error> {
        let matrix = matrix.as_matrix()?.0;
        if matrix.nrows() == 0 || matrix.ncols() == 0 {
            return Err(InputError::Empty { name: "the matrix" }.into());
        }
        check_finite(&matrix)?;
        check::length("the offsets", offsets.len(), matrix.nrows())?;
        check::finite("the offsets", offsets)?;
        check::positive("the smoothing", smoothing)?;
        let (offsets, products) = (offsets.to_vec(), Products::new(&matrix));
        let (image, shares) = (offsets.clone(), offsets.clone());
        Ok(Self { matrix, offsets, smoothing, l2: 0.0, image, shares, products })
    }

    /// Adds `l2/2·|x|²`, which makes `l2` a strong convexity constant.
    pub fn with_l2(self, l2: f64) -> Result<Self, Error> {
        check::non_negative("l2", l2)?;
        Ok(Self { l2, ..self })
    }

    /// A Lipschitz constant of the gradient in the Euclidean metric: `max |aᵢ|²/s + l2`.
    pub fn lipschitz(&self) -> f64 {
        let mut squares = vec![0.0; self.matrix.nrows()];
        self.matrix.for_each_entry(|row, _, value| squares[row] += value * value);
        vector::max([&squares], |[squares]| squares) / self.smoothing + self.l2
    }

    /// Fills in the softmax `shares` and returns the smoothed maximum.
    fn weigh(&mut self, image: &[f64]) -> f64 {
        let (shares, sharpness) = (&mut self.shares, self.smoothing.recip());
        vector::difference(shares, image, &self.offsets);
        let first = shares[0];
        let top = first + vector::max([shares], move |[height]| height - first);
        vector::update(
            shares,
            [],
            #[inline(always)]
            move |height, []| exp_without_overflow(-((height - top) * sharpness).abs()),
        );
        let total = vector::sum([shares], |[share]| share);
        vector::scale(shares, total.recip());
        top + self.smoothing * total.ln()
    }
}

impl Oracle for LogSumExp<'_> {
    type Error = Infallible;

    /// NaN if a length is wrong.
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Infallible> {
        if x.len() != self.matrix.ncols() || gradient.len() != x.len() {
            return Ok(f64::NAN);
        }
        let mut image = std::mem::take(&mut self.image);
        self.apply(x, &mut image)?;
        let value = self.evaluate_at(x, &image, gradient);
        self.image = image;
        value
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.matrix.ncols())
    }

    fn factored(&mut self) -> Option<&mut dyn Factored<Error = Infallible>> {
        Some(self)
    }
}

impl Factored for LogSumExp<'_> {
    fn image_len(&self) -> usize {
        self.matrix.nrows()
    }

    fn apply(&mut self, x: &[f64], image: &mut [f64]) -> Result<(), Infallible> {
        self.products.multiply(&self.matrix, x, image);
        Ok(())
    }

    fn evaluate_at(
        &mut self,
        x: &[f64],
        image: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Infallible> {
        let value = self.weigh(image);
        self.products.multiply_transposed(&self.matrix, &self.shares, gradient);
        vector::add_scaled(gradient, self.l2, x);
        Ok(value + self.l2 / 2.0 * vector::dot(x, x))
    }

    /// `s·ln(1 + Σ shareᵢ·(eᵈ − 1 − d))`, with `d` the centred step of row `i` over `s`.
    fn divergence(
        &mut self,
        _: &[f64],
        image: &[f64],
        step: &[f64],
        step_image: &[f64],
    ) -> Result<f64, Infallible> {
        let level = self.weigh(image);
        let (mean, sharpness) = (vector::dot(&self.shares, step_image), self.smoothing.recip());
        let total = vector::sum(
            [&self.shares, step_image, image, &self.offsets],
            #[inline(always)]
            move |[share, step, height, offset]| {
                let d = (step - mean) * sharpness;
                // A long step starts from the exponent, since the share itself may have underflowed.
                let from_exponent = (1.0, (height - offset - level) * sharpness + d);
                let (factor, exponent) = if d < 1.0 { (share, d) } else { from_exponent };
                let rise = factor * exp(exponent) - share * (1.0 + d);
                if d.abs() < SMALL { share * exp_tail(d) } else { rise }
            },
        );
        Ok(self.smoothing * total.ln_1p() + self.l2 / 2.0 * vector::dot(step, step))
    }
}
