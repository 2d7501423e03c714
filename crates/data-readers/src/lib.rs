#![doc = include_str!("../README.md")]

mod contents;
mod dataset;
mod error;
mod labels;
mod libsvm;
pub mod limits;
mod matrix_market;
mod names;
mod number;
mod reader;
mod schema;
mod table;
mod target_file;
mod text;

pub use dataset::{Dataset, Features, NewRows};
pub use design_matrix::OwnedMatrix;
pub use error::{ErrorKind, ReadError, Remedy};
pub use reader::{Format, Reader};
pub use schema::Schema;
pub use table::{Baselines, DecimalMark};
pub use text::read_text;
