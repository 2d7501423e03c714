//! The smoothed maximum of affine functions.

use design_matrix::{Design, Products};
use estimate_core::{check, vector};

use super::objective::Objective;
use super::{checked_design, oracle_of_objective};
use crate::elementary::{SMALL, exp, exp_tail, exp_without_overflow};
use crate::sums::{Linear, OfPredictions, Predictions, Shape};
use crate::{AsMatrix, Error};

/// The oracle of `f(x) = s·ln Σ exp((aᵢ·x − bᵢ)/s) + l2/2·|x|²`, which tends to the largest
/// `aᵢ·x − bᵢ` as the smoothing `s` falls.
#[derive(Clone, Debug)]
pub struct LogSumExp<'a>(Objective<SmoothMaximum<'a>>);

oracle_of_objective!(LogSumExp);

/// It serves no fit, and so is never given an intercept.
#[derive(Clone, Debug)]
struct SmoothMaximum<'a> {
    matrix: Design<'a>,
    offsets: Vec<f64>,
    smoothing: f64,
    image: Vec<f64>,
    shares: Vec<f64>,
    products: Products,
}

impl<'a> LogSumExp<'a> {
    /// The function of these rows, offsets `b` and positive smoothing.
    pub fn new(matrix: &'a impl AsMatrix, offsets: &[f64], smoothing: f64) -> Result<Self, Error> {
        let matrix = checked_design(matrix)?;
        check::length("the offsets", offsets.len(), matrix.nrows())?;
        check::finite("the offsets", offsets)?;
        check::positive("the smoothing", smoothing)?;
        let (offsets, products) = (offsets.to_vec(), Products::new(&matrix));
        let (image, shares) = (offsets.clone(), offsets.clone());
        let maximum = SmoothMaximum { matrix, offsets, smoothing, image, shares, products };
        Ok(Self(Objective::new(Box::new(maximum), None)))
    }

    /// A Lipschitz constant of the gradient in the Euclidean metric: `max |aᵢ|²/s + l2`.
    pub fn lipschitz(&self) -> f64 {
        let SmoothMaximum { matrix, smoothing, .. } = &*self.0.sums;
        let mut squares = vec![0.0; matrix.nrows()];
        matrix.for_each_entry(|row, _, value| squares[row] += value * value);
        vector::max([&squares], |[squares]| squares) / smoothing + self.0.l2()
    }
}

impl SmoothMaximum<'_> {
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

impl OfPredictions for SmoothMaximum<'_> {
    fn shape(&self) -> Shape {
        Shape::of(&self.matrix)
    }

    fn evaluate(&mut self, at: Linear<'_>, gradient: &mut [f64]) -> Result<f64, Error> {
        let mut image = std::mem::take(&mut self.image);
        self.predict(at, &mut image);
        let value = self.evaluate_at(&image, gradient);
        self.image = image;
        Ok(value)
    }

    fn predictions(&mut self) -> Option<&mut dyn Predictions> {
        Some(self)
    }
}

impl Predictions for SmoothMaximum<'_> {
    fn predict(&mut self, at: Linear<'_>, image: &mut [f64]) {
        self.products.multiply(&self.matrix, at.w, image);
    }

    fn evaluate_at(&mut self, image: &[f64], gradient: &mut [f64]) -> f64 {
        let value = self.weigh(image);
        self.products.multiply_transposed(&self.matrix, &self.shares, gradient);
        value
    }

    /// `s·ln(1 + Σ shareᵢ·(eᵈ − 1 − d))`, with `d` the centred step of row `i` over `s`.
    fn divergence(&mut self, image: &[f64], step_image: &[f64]) -> f64 {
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
        self.smoothing * total.ln_1p()
    }
}
