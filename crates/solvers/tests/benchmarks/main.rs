//! The tests on the benchmarks' problems. Those are no part of the package, so these stand apart
//! from the rest of the suite.
#![allow(dead_code)]

#[path = "../common/mod.rs"]
mod common;

mod linear_maps;
mod nonconvex;
mod trust;
