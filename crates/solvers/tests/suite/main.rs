//! The solvers' tests. They are one program, since each program compiles the generic methods anew.

#[path = "../common/mod.rs"]
mod common;

mod certificates;
mod composite;
mod convergence;
mod differences;
mod driver;
mod guarantees;
mod hard_cases;
mod penalties;
mod reference_runs;
mod walls;
