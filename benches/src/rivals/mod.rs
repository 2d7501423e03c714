//! The suites that need other solvers.

pub(crate) mod calls;
mod case;
pub(crate) mod cliffs;
mod data;
pub(crate) mod fits;
mod footprint;
mod generic;
pub(crate) mod kernels;
mod packages;
pub(crate) mod paths;
pub(crate) mod peers;
mod plain;
mod python;
pub(crate) mod qp;
pub(crate) mod reading;
mod scaled;
pub(crate) mod scaling;
mod time;
