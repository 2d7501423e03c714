//! Smooth functions of `Ax`.

mod linear;
mod log_sum_exp;
mod spectral;

pub use linear::LinearLoss;
pub use log_sum_exp::LogSumExp;
