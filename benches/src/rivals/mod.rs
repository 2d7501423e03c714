//! The suites that need other solvers.

pub(crate) mod calls;
mod case;
pub(crate) mod fits;
mod generic;
pub(crate) mod kernels;
pub(crate) mod peers;
mod plain;
mod python;
pub(crate) mod qp;
mod scaled;
pub(crate) mod scaling;
