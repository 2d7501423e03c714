"""Checksums of a block's rows. A fit of rows that differ each time would prove nothing."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _sparse
from .._arrays import Array, Matrix

# An odd number with no pattern in its bits: 2^64 over the golden ratio.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def in_order(matrix: Matrix, companions: list[Array]) -> int:
    is_dense, found = isinstance(matrix, np.ndarray), 0
    own = [_of_each_row(matrix)] if is_dense else [matrix.data, matrix.indices, matrix.indptr]
    for array in [*own, *companions]:
        found = zlib.crc32(np.ascontiguousarray(array).data, found)
    return found


def in_any_order(matrix: Matrix, companions: list[Array]) -> int:
    """It changes only if a row does, or is matched with another's target."""
    mixed = np.zeros(matrix.shape[0], np.uint64)
    for column in [_of_each_row(matrix), *companions]:
        mixed = (mixed + column.view(f"u{column.itemsize}")) * _MIXER
        mixed ^= mixed >> np.uint64(32)
    return int(mixed.sum())


def _of_each_row(matrix: Matrix) -> NDArray[Any]:
    """A number that depends on the row alone, and is far quicker than a checksum of it."""
    if not isinstance(matrix, np.ndarray):
        factors = np.sqrt(np.arange(2, matrix.shape[1] + 2, dtype=matrix.dtype))
        return np.asarray(_sparse.checked("X", matrix) @ factors)
    words = matrix.view(f"u{matrix.itemsize}")
    return np.asarray(words.sum(axis=1, dtype=words.dtype))
