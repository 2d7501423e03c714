"""SciPy's loops trust a sparse matrix's structure, so it is checked before they see it."""

from typing import Any

from scipy import sparse


def _lines(matrix: Any) -> tuple[int, int]:
    """Their number, and their length."""
    rows, columns = (1, *matrix.shape)[-2:]
    if matrix.format == "bsr":
        return rows // matrix.blocksize[0], columns // matrix.blocksize[1]
    return (columns, rows) if matrix.format == "csc" else (rows, columns)


def check_offsets(name: str, matrix: Any) -> None:
    starts, indices = matrix.indptr, matrix.indices
    if not (
        starts.shape == (_lines(matrix)[0] + 1,)
        and indices.ndim == 1
        and matrix.data.ndim == (3 if matrix.format == "bsr" else 1)
        and starts.dtype.kind in "iu"
        and indices.dtype.kind in "iu"
        and starts[0] == 0
        and starts[-1] <= min(len(matrix.data), len(indices))
        and (starts[:-1] <= starts[1:]).all()
    ):
        raise ValueError(f"{name} is a damaged sparse matrix: its indptr does not fit its entries")


def checked(name: str, matrix: Any) -> Any:
    """The same matrix, in any format, now safe to convert."""
    if matrix.format == "coo":
        coordinates = matrix.coords if hasattr(matrix, "coords") else (matrix.row, matrix.col)
        return sparse.coo_array((matrix.data, coordinates), shape=matrix.shape)
    if matrix.format in ("csr", "csc", "bsr"):
        check_offsets(name, matrix)
        indices = matrix.indices[: matrix.indptr[-1]]
        if len(indices) and not 0 <= indices.min() <= indices.max() < _lines(matrix)[1]:
            raise ValueError(f"{name} is a damaged sparse matrix: an index is outside it")
    return matrix


def is_sparse_frame(frame: Any) -> bool:
    """Whether all columns of a pandas frame leave out their zeros."""
    fills = [getattr(own, "fill_value", None) for own in frame.dtypes] if frame.ndim == 2 else []
    return len(fills) > 0 and all(isinstance(fill, (int, float)) and fill == 0 for fill in fills)
