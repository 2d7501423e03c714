//! Many penalties for one model: paths, and choosing among them by cross-validation.

mod cross_validation;
mod folds;
mod grid;
mod held_out;
mod path;
mod shared_gram;

pub(super) use cross_validation::cross_validate;
pub use cross_validation::{CrossValidation, Score};
pub use folds::Folds;
pub use grid::Grid;
pub use path::Path;
pub(super) use path::Walk;
