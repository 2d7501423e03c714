"""Whatever is array-like, in the forms that the compiled part borrows."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from . import _native, _sparse

Array: TypeAlias = NDArray[np.float64]
# A contiguous array, or a CSR or CSC matrix with rising indices, of float32 or float64.
Matrix: TypeAlias = Any

_FLOATS = (np.dtype(np.float64), np.dtype(np.float32))
_INDICES = (np.dtype(np.int32), np.dtype(np.int64))
# The entries of a float32 matrix that are widened at a time, for a product.
_WIDENED = 1 << 18


def reals(name: str, values: Any) -> NDArray[Any]:
    """An array of float32 or float64, of any shape. Missing values become NaN."""
    if type(values) is not np.ndarray:
        values = _unwrap(name, values)
    if values.dtype in _FLOATS:
        return np.asarray(values)
    _check_kind(name, values.dtype)
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{name}{_first_stranger(values)} is not a number: {error}") from None


def _unwrap(name: str, values: Any) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, reals(name, values.data))
    if sparse.issparse(values):
        return np.asarray(_sparse.checked(name, values).toarray())
    if hasattr(values, "iloc"):
        types = list(values.dtypes) if values.ndim == 2 else [values.dtype]
        if all(getattr(own, "kind", "O") in "biuf" for own in types):
            is_single = all(own == np.float32 for own in types)
            return np.asarray(values.to_numpy(np.float32 if is_single else float, na_value=np.nan))
        return np.where(np.asarray(values.isna()), np.nan, values.to_numpy(object))
    try:
        return np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} is not rectangular: {error}") from None


def _check_kind(name: str, dtype: np.dtype[Any]) -> None:
    if dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name} must be real")
    if dtype.kind in "mMV":
        raise ValueError(f"{name} holds values of the type {dtype}, which are not numbers")


def _first_stranger(values: NDArray[Any]) -> str:
    for place, value in np.ndenumerate(values):
        try:
            float(value if value is not None else 0)
        except (TypeError, ValueError, OverflowError):
            return str(list(place)) if place else f", a {type(value).__name__},"
    return ""


def vector(
    name: str, values: Any, length: int | None = None, *, may_be_infinite: bool = False
) -> Array:
    found = reals(name, values)
    if found.ndim != 1 or length not in (None, len(found)):
        wanted = "one dimension" if length is None else f"the shape ({length},)"
        raise ValueError(f"{name} has the shape {found.shape}, but needs {wanted}")
    check_values(name, found, may_be_infinite=may_be_infinite)
    return contiguous(found)


def table(name: str, values: Any, rows: int) -> NDArray[Any]:
    """A number for each of the matrix's rows, or several."""
    found = reals(name, values)
    if found.ndim not in (1, 2) or len(found) != rows or found.size == 0:
        raise ValueError(f"{name} has the shape {found.shape}, but X has {rows} rows")
    check_values(name, found)
    return found


def filled(name: str, values: Any, length: int, *, may_be_infinite: bool = False) -> Array:
    """As `vector`, but one number stands for all."""
    found = reals(name, values)
    found = np.full(length, found) if found.ndim == 0 else found
    return vector(name, found, length, may_be_infinite=may_be_infinite)


def contiguous(values: NDArray[Any], dtype: Any = np.float64) -> NDArray[Any]:
    values = np.ascontiguousarray(values, dtype)
    return values if values.flags.aligned else values.copy()


def check_values(name: str, values: NDArray[Any], *, may_be_infinite: bool = False) -> None:
    is_valid = values == values if may_be_infinite else np.isfinite(values)
    if not is_valid.all():
        place = np.argwhere(~is_valid)[0].tolist()
        raise ValueError(
            f"{name} contains {'NaN' if np.isnan(values[tuple(place)]) else 'infinity'} at {place}"
        )


def matrix(name: str, values: Any) -> Matrix:
    """Borrows if it can. The compiled part checks the values, and the range of the indices."""
    if hasattr(values, "iloc") and _sparse.is_sparse_frame(values):
        values = values.sparse.to_coo()
    is_sparse = type(values) is not np.ndarray and sparse.issparse(values)
    found = values if is_sparse else reals(name, values)
    if found.ndim != 2:
        advice = ". Reshape your data: (-1, 1) is one column, and (1, -1) one row"
        raise ValueError(f"{name} has the shape {found.shape}, but needs two dimensions{advice}")
    for size, unit in zip(found.shape, ["sample", "feature"], strict=True):
        if size == 0:
            # In the words that scikit-learn's checks look for.
            raise ValueError(
                f"{name} has 0 {unit}(s) (shape={found.shape}) while a minimum of 1 is required."
            )
    if is_sparse:
        return _compressed(name, found)
    is_borrowed = found.flags.aligned and (found.flags.c_contiguous or found.flags.f_contiguous)
    return found if is_borrowed else found.copy(order="K")


def _compressed(name: str, values: Any) -> Matrix:
    _check_kind(name, values.dtype)
    if values.format not in ("csr", "csc"):
        values = _sparse.checked(name, values).tocsr()
    _sparse.check_offsets(name, values)
    data, indices, starts = values.data, values.indices, values.indptr
    # Its constructor would narrow the indices, in a copy.
    own = (sparse.csr_array if values.format == "csr" else sparse.csc_array)(values.shape)
    is_kept = indices.dtype in _INDICES and max(*values.shape, starts[-1]) < 2**31
    index = indices.dtype if is_kept else np.int64
    own.indptr, own.indices = contiguous(starts, index), contiguous(indices[: starts[-1]], index)
    own.data = contiguous(data[: starts[-1]], data.dtype if data.dtype in _FLOATS else np.float64)
    if not own.has_canonical_format:
        own.indptr, own.indices, own.data = own.indptr.copy(), own.indices.copy(), own.data.copy()
        own.sum_duplicates()
    return own


def product(matrix: Matrix, coefficients: Array) -> Array:
    """With each row of the coefficients."""
    if not isinstance(matrix, np.ndarray) or matrix.dtype == np.float64:
        return np.asarray(matrix @ coefficients.T)
    rows = max(1, _WIDENED // matrix.shape[1])
    return np.vstack(
        [matrix[at : at + rows] @ coefficients.T for at in range(0, len(matrix), rows)]
    )


def is_dask(values: Any) -> bool:
    """Whether it is a Dask collection. That takes no import."""
    return hasattr(type(values), "__dask_graph__") and hasattr(type(values), "to_delayed")


def with_constant(values: Matrix, constant: float) -> Matrix:
    """A copy with one more column."""
    _native.check_matrix(values)
    column = np.full((values.shape[0], 1), constant, values.dtype)
    if sparse.issparse(values):
        return matrix("X", sparse.hstack([values, type(values)(column)], format=values.format))
    return matrix("X", np.hstack([values, column]))


def column_names(values: Any) -> NDArray[np.object_] | None:
    names = list(getattr(values, "columns", []))
    has_names = len(names) > 0 and all(isinstance(name, str) for name in names)
    return np.array(names, dtype=object) if has_names else None
