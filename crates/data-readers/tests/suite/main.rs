//! The readers' tests, as one program, which builds faster than several.

mod categories;
mod columns;
mod files;
mod fuzz;
mod large;
mod misreads;
mod new_rows;

use std::io::Write;

use data_readers::{Dataset, OwnedMatrix, ReadError, Reader};

fn rows(matrix: &OwnedMatrix) -> Vec<Vec<f64>> {
    let (nrows, ncols) = matrix.shape();
    (0..nrows).map(|i| (0..ncols).map(|j| matrix.get(i, j).unwrap()).collect()).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[track_caller]
fn read(reader: Reader, text: &str) -> Dataset {
    reader.read(text.as_bytes()).unwrap_or_else(|error| panic!("{error}: {text:?}"))
}

#[track_caller]
fn refuse(reader: Reader, text: &str) -> ReadError {
    reader.read(text.as_bytes()).expect_err(text)
}

#[track_caller]
fn assert_noted(notices: &[String], expected: &str) {
    assert!(notices.iter().any(|notice| notice.contains(expected)), "{expected}: {notices:?}");
}
