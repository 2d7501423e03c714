//! Many penalties for one model: paths, and choosing among them by cross-validation.

mod cross_validation;
mod folds;
mod grid;
mod held_out;
mod holes;
mod path;
mod scores;
mod shared_gram;

pub(super) use cross_validation::cross_validate;
pub use folds::Folds;
pub use grid::Grid;
pub use path::Path;
pub(super) use path::Walk;
pub use scores::{CrossValidation, Score};
