#![doc = include_str!("../README.md")]

// The hidden names serve the crates above, which take exactly this version. They are no promise.
mod blocked;
mod columns;
#[doc(hidden)]
pub mod cost;
mod design;
mod gram;
mod lines;
mod moments;
mod owned;
mod picked;
mod products;
mod room;
#[doc(hidden)]
pub mod threads;

#[doc(hidden)]
pub use blocked::cholesky;
pub use columns::SparseColumns;
pub use design::Design;
pub use gram::Gram;
pub use moments::Moments;
pub use owned::OwnedMatrix;
pub use picked::Picked;
pub use products::Products;
#[doc(hidden)]
pub use room::has_room;
