//! The sizes past which a file is refused, before anything is allocated for them.

use super::{ErrorKind, ReadError};

/// The bytes of a line.
pub const LINE_BYTES: usize = 64 << 20;
/// The bytes of a file, once decompressed.
pub const FILE_BYTES: u64 = 8 << 30;
/// The rows or the columns of a matrix.
pub const DIMENSION: usize = 1 << 30;
/// Above this many rows or columns, a sparse file must hold an entry for every 16 of them.
pub const UNBACKED_DIMENSION: usize = 1 << 24;
/// The columns of a delimited table.
pub const TABLE_COLUMNS: usize = 1 << 22;

pub(super) fn check_dimension(size: usize, entries: usize) -> Result<(), ReadError> {
    if size <= DIMENSION && size <= UNBACKED_DIMENSION.max(entries.saturating_mul(16)) {
        return Ok(());
    }
    let detail = format!(
        "{size} rows or columns are too many: the limit is {UNBACKED_DIMENSION}, or 16 for each \
         entry up to {DIMENSION}"
    );
    Err(ReadError::new(ErrorKind::TooLarge, detail))
}

/// Refuses a step that would take more memory than the system grants.
pub(super) fn check_room(bytes: usize) -> Result<(), ReadError> {
    design_matrix::has_room(bytes).then_some(()).ok_or_else(out_of_memory)
}

/// Makes room for more items. A list grows by a quarter, so that little of a cap on memory is wasted.
pub(super) fn reserve<T>(list: &mut Vec<T>, more: usize) -> Result<(), ReadError> {
    if list.capacity() - list.len() >= more {
        return Ok(());
    }
    list.try_reserve_exact(more.max(list.len() / 4)).map_err(|_| out_of_memory())
}

pub(super) fn out_of_memory() -> ReadError {
    ReadError::new(ErrorKind::TooLarge, "the data does not fit in memory")
}
