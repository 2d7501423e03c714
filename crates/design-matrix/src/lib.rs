#![doc = include_str!("../README.md")]

mod blocked;
mod columns;
pub mod cost;
mod design;
mod gram;
mod lines;
mod moments;
mod owned;
mod picked;
mod products;
mod room;
pub mod threads;

pub use blocked::cholesky;
pub use columns::SparseColumns;
pub use design::Design;
pub use gram::Gram;
pub use moments::Moments;
pub use owned::OwnedMatrix;
pub use picked::Picked;
pub use products::Products;
pub use room::has_room;
