//! The program's tests, as one program, which builds faster than several.

mod categories;
mod commands;
#[path = "../common/mod.rs"]
mod common;
mod limits;
mod model_file;
mod models;
mod paths;
mod predict;
mod stored;
