//! Smooth functions of `Ax`.

mod elementary;
mod linear;
mod log_sum_exp;
mod loss;
mod spectral;

pub use linear::LinearLoss;
pub use log_sum_exp::LogSumExp;
pub use loss::Loss;
pub(crate) use loss::Rows;
