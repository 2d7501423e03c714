//! Linear models: the settings, and the way from data to a certified fit.

mod columns;
mod conclusion;
mod duality;
mod fit;
mod goal;
mod newton;
mod penalty;
mod precise;
mod prepared;
mod scope;
mod settings;
#[cfg(test)]
mod shards;

pub use fit::{Fit, Warning};
pub use settings::{LinearModel, Method};
