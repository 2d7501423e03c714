//! Certified linear models, and fast oracles for the methods of `solvers`, over borrowed dense
//! ([`faer`]) and sparse ([`sprs`]) matrices.
//!
//! ```
//! use problems::{LinearModel, Matrix};
//!
//! let matrix = Matrix::from_rows(&[1.0, 2.0, 3.0], 3, 1)?;
//! let fit = LinearModel::squared().l1(1.0).fit(&matrix, &[12.0, 14.0, 16.0])?;
//! assert!(fit.is_converged() && fit.gap.unwrap() < 1e-9);
//! assert!((fit.coefficients[0] - 1.5).abs() < 1e-9 && (fit.intercept - 11.0).abs() < 1e-9);
//! # Ok::<(), problems::Error>(())
//! ```
//!
//! [`LinearModel`] fits and cross-validates; [`LinearLoss`] and [`LogSumExp`] are oracles for your own choice of method
//! and penalty; [`penalties`] has those that need a factorisation, and [`MatrixMap`] serves
//! linear constraints; [`shards`] fits rows that lie in several places;
//! [`synthetic`] generates test problems. The `read` feature adds readers for LIBSVM,
//! Matrix Market and delimited files, `serde` makes settings and fits serialisable, and `save` adds both
//! and `SavedModel`, which predicts the rows of new files.
//!
//! Large products run on the current rayon pool. Results have the same bits on any number of
//! threads.

mod elementary;
mod error;
mod family;
mod matrix;
mod model;
mod oracles;
pub mod penalties;
mod quality;
#[cfg(feature = "save")]
mod saved;
mod sums;
pub mod synthetic;

#[cfg(feature = "read")]
#[doc(inline)]
pub use data_readers as read;
pub use design_matrix::OwnedMatrix;
pub use error::Error;
pub use family::Loss;
pub use matrix::{AsMatrix, Matrix, MatrixMap};
pub use model::{
    CrossValidation, Fit, Folds, Grid, LinearModel, Method, Path, Score, Settings, Warning, shards,
};
pub use oracles::{LinearLoss, LogSumExp};
#[cfg(feature = "save")]
pub use saved::{Predictions, SaveError, SavedModel};
pub use solvers::{InputError, Status};
pub use {faer, solvers, sprs};

/// The manual's code, run as doctests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../../solvers/README.md")]
#[doc = include_str!("../../../README.md")]
#[doc = include_str!("../../../docs/methods.md")]
#[doc = include_str!("../../../docs/linear-maps.md")]
#[doc = include_str!("../../../docs/models.md")]
#[doc = include_str!("../../../docs/paths.md")]
#[doc = include_str!("../../../docs/dask.md")]
#[cfg_attr(feature = "save", doc = include_str!("../../../docs/saved-models.md"))]
struct Manual;
