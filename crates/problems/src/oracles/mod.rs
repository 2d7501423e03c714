//! Smooth functions of `Ax`.

mod linear;
mod log_sum_exp;
mod objective;
mod spectral;

use design_matrix::Design;
use estimate_core::InputError;
pub use linear::LinearLoss;
pub use log_sum_exp::LogSumExp;
pub(crate) use objective::FitObjective;

use crate::matrix::check_finite;
use crate::{AsMatrix, Error};

fn checked_design(matrix: &impl AsMatrix) -> Result<Design<'_>, Error> {
    let design = matrix.as_matrix()?.0;
    if design.nrows() == 0 || design.ncols() == 0 {
        return Err(InputError::Empty { name: "the matrix" }.into());
    }
    check_finite(&design).map(|()| design)
}

/// Makes a public wrapper of an `Objective` the same oracle.
macro_rules! oracle_of_objective {
    ($wrapper:ident) => {
        const _: () = {
            use std::convert::Infallible;

            use estimate_core::{Factored, Oracle};

            impl $wrapper<'_> {
                /// Adds `l2/2·|x|²`, which makes `l2` a strong convexity constant.
                pub fn with_l2(self, l2: f64) -> Result<Self, $crate::Error> {
                    Ok(Self(self.0.with_l2(l2)?))
                }
            }

            impl Oracle for $wrapper<'_> {
                type Error = Infallible;

                /// NaN if a length is wrong.
                fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Infallible> {
                    self.0.evaluate(x, gradient)
                }

                fn dimension(&self) -> Option<usize> {
                    self.0.dimension()
                }

                fn factored(&mut self) -> Option<&mut dyn Factored<Error = Infallible>> {
                    self.0.factored()
                }
            }

            impl Factored for $wrapper<'_> {
                fn image_len(&self) -> usize {
                    self.0.image_len()
                }

                fn apply(&mut self, x: &[f64], image: &mut [f64]) -> Result<(), Infallible> {
                    self.0.apply(x, image)
                }

                fn evaluate_at(
                    &mut self,
                    x: &[f64],
                    image: &[f64],
                    gradient: &mut [f64],
                ) -> Result<f64, Infallible> {
                    self.0.evaluate_at(x, image, gradient)
                }

                fn divergence(
                    &mut self,
                    x: &[f64],
                    image: &[f64],
                    step: &[f64],
                    step_image: &[f64],
                ) -> Result<f64, Infallible> {
                    self.0.divergence(x, image, step, step_image)
                }
            }
        };
    };
}
use oracle_of_objective;
