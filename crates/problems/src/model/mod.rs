//! Linear models: the settings, and the way from data to a certified fit.

mod binding;
mod classes;
mod columns;
mod conclusion;
mod cost;
mod duality;
mod existence;
mod face;
mod fit;
mod follow;
mod free;
mod goal;
mod interrupt;
mod linear_model;
mod newton;
mod penalty;
mod places;
mod precise;
mod prepared;
mod room;
mod scatter;
mod scope;
mod selection;
mod settings;
pub mod shards;
mod solver;
mod step_length;
#[cfg(test)]
mod tables;
mod terms;

pub use fit::{Fit, Warning};
pub use linear_model::LinearModel;
pub use selection::{CrossValidation, Folds, Grid, Path, Score};
pub use settings::{Method, Settings};
