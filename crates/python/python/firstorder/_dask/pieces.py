"""On a worker: from the parts of Dask's collections to arrays."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse

from .. import _arrays
from .._arrays import Matrix


@contextmanager
def in_block(index: int) -> Iterator[None]:
    """Names the block in a refusal of its values."""
    try:
        yield
    except (ValueError, TypeError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"In block {index}, whose rows count from 0: {error}") from None


def count_rows(part: Any) -> int:
    return int(part.shape[0])


def cut(parts: list[Any], start: int, stop: int) -> list[Any]:
    return [getattr(part, "iloc", part)[start:stop] for part in parts]


def _for_scipy(part: Any) -> Any:
    """An array of the package `sparse` becomes one of SciPy's."""
    if not hasattr(part, "to_scipy_sparse"):
        return part
    return part.asformat("coo").tocsr() if part.fill_value == 0 else part.todense()


def matrix(parts: list[Any]) -> Matrix:
    """Of parts side by side, which have rows."""
    found = [_arrays.matrix("X", _for_scipy(part)) for part in parts if part.shape[1:] != (0,)]
    if len(found) < 2:
        return found[0] if found else _arrays.matrix("X", parts[0])
    if not any(map(sparse.issparse, found)):
        return np.hstack(found)
    return _arrays.matrix("X", sparse.hstack(list(map(sparse.csr_array, found)), format="csr"))


def joined(pieces: Any) -> Any:
    """A companion of the matrix, as its layout gave it."""
    if not isinstance(pieces, list):
        return pieces
    rows = [parts[0] if len(parts) == 1 else np.hstack(parts) for parts in pieces]
    if len(rows) == 1:
        return rows[0]
    if hasattr(rows[0], "iloc"):
        import pandas

        return pandas.concat(rows)
    library: Any = np.ma if any(isinstance(own, np.ma.MaskedArray) for own in rows) else np
    return library.concatenate(rows)


def check_empty(**companions: Any) -> None:
    """For a block of the matrix that has no rows."""
    for name, pieces in companions.items():
        rows = sum(count_rows(parts[0]) for parts in pieces) if isinstance(pieces, list) else 0
        if rows:
            raise ValueError(f"{name} has {rows} rows, but X has none")


def flat(values: Any) -> Any:
    """One column as a vector."""
    if np.shape(values)[1:] != (1,):
        return values
    return getattr(values, "iloc", values)[:, 0]
