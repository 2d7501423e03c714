//! Readers for LIBSVM, Matrix Market and delimited files, plain or gzipped, recognised by content.
//!
//! Nothing is dropped or guessed silently: a file is read with [notices](Dataset::notices) of what
//! was assumed, or refused with the line, the column and the [`Remedy`].
//!
//! ```
//! let text = "dose;effect\n1,5;3\n2,5;5\n";
//! let data = problems::read::Reader::new().read(text.as_bytes())?;
//! assert_eq!((data.matrix.get(1, 0), &data.targets[..]), (Some(2.5), &[3.0, 5.0][..]));
//! # Ok::<(), problems::read::ReadError>(())
//! ```

mod error;
mod labels;
mod libsvm;
pub mod limits;
mod matrix_market;
mod reader;
mod table;
mod text;

pub use error::{ErrorKind, ReadError, Remedy};
pub use reader::{Dataset, DecimalMark, Features, Format, Reader};
pub use text::read_text;

use crate::OwnedMatrix;

/// What one file holds, before its labels are made classes.
struct Contents {
    matrix: OwnedMatrix,
    targets: Option<labels::Targets>,
    names: Option<Vec<String>>,
    target_name: Option<String>,
    weights: Option<Vec<f64>>,
    /// The data rows that were skipped as incomplete, counted from 0.
    skipped: Vec<usize>,
}

impl Contents {
    fn new(matrix: OwnedMatrix, targets: Option<labels::Targets>) -> Self {
        Self { matrix, targets, names: None, target_name: None, weights: None, skipped: Vec::new() }
    }
}

/// Dense storage is faster from about this share of non-zeros on, and at most twice as large.
fn densified_if_full(matrix: sprs::CsMatI<f64, u32, usize>) -> OwnedMatrix {
    let (nrows, ncols) = matrix.shape();
    if (matrix.nnz() as f64) < nrows as f64 * ncols as f64 / 3.0 {
        return OwnedMatrix::Sparse(matrix);
    }
    let mut dense = faer::Mat::zeros(nrows, ncols);
    matrix
        .iter()
        .for_each(|(&value, (row, column))| dense[(row as usize, column as usize)] = value);
    OwnedMatrix::Dense(dense)
}

/// A finite number as programs write it.
fn plain_number(token: &str) -> Option<f64> {
    let number = token
        .parse()
        .or_else(|_| token.replacen('\u{2212}', "-", 2).replacen(['d', 'D'], "e", 1).parse());
    number.ok().filter(|number: &f64| number.is_finite())
}
