#![doc = include_str!("../README.md")]
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod accelerated;
mod active_set;
mod error;
mod kernels;
mod matrix;
mod once;
mod projection;
mod region;
mod rounding;
mod solution;
mod workspace;

pub use accelerated::Accelerated;
pub use error::Error;
pub use once::{solve, solve_bounded};
pub use projection::{project, project_bounded, project_scaled};
pub use solution::{Solution, Status};
pub use workspace::Workspace;
