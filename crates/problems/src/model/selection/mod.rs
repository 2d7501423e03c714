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
pub(super) use held_out::{HeldOut, Miss, Truth};
pub use path::Path;
pub(super) use path::{Walk, is_cut_short, walk_along};
pub use scores::{CrossValidation, Score};
pub(super) use scores::{Trial, conclude};
