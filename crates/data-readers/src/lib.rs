#![doc = include_str!("../README.md")]

mod contents;
mod error;
mod labels;
mod libsvm;
pub mod limits;
mod matrix_market;
mod number;
mod reader;
mod table;
mod text;

pub use design_matrix::OwnedMatrix;
pub use error::{ErrorKind, ReadError, Remedy};
pub use reader::{Dataset, Features, Format, Reader};
pub use table::DecimalMark;
pub use text::read_text;
