"""On a worker: a block's rows, checked and in the form that the kernels borrow."""

import re
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .. import _arrays, _labels, _native, _problem
from .._arrays import Array, Matrix
from .._rows import Kind
from . import fingerprints, pieces

# The solver's own limit. Here it keeps a column of measurements from reaching the client as labels.
MOST_CLASSES = 1000


@dataclass
class Block:
    index: int
    matrix: Matrix
    names: list[Any] | None
    # A row for each target. Of labels, it has each one's place among this block's own classes.
    targets: Array
    classes: NDArray[Any]
    weights: Array | None
    offsets: Array | None
    fingerprint: int

    def companions(self) -> list[Array]:
        """Each column beside the matrix."""
        lists = (own for own in [self.weights, self.offsets] if own is not None)
        return [*self.targets, *(column for own in lists for column in np.atleast_2d(own.T))]

    def __sizeof__(self) -> int:
        """Dask spills by this."""
        matrix = self.matrix
        own = [matrix.data, matrix.indices, matrix.indptr] if sparse.issparse(matrix) else [matrix]
        return sum(array.nbytes for array in [*own, *self.companions()])

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An array that has travelled may lie at any address."""
        vars(self).update(state, matrix=_arrays.matrix("X", state["matrix"]))
        for name in ["targets", "weights", "offsets"]:
            if state[name] is not None:
                setattr(self, name, _arrays.contiguous(state[name]))

    def name_column(self, error: ValueError) -> ValueError:
        def with_name(match: re.Match[str]) -> str:
            names = (self.names or [])[int(match[1]) :]
            return f"{match[0]}, {names[0]!r}" if names else match[0]

        return ValueError(re.sub(r"column (\d+) \(from 0\)", with_name, str(error)))


@dataclass(frozen=True)
class Reader:
    kind: Kind
    constant: float | None
    version: str = _native.VERSION

    def __call__(self, index: int, X: list[Any], y: Any, weight: Any, offset: Any) -> Block | None:
        """`None` for a block without rows."""
        if self.version != _native.VERSION:
            found = f"{self.version}, but a worker {_native.VERSION}"
            raise RuntimeError(f"the client has version {found} of firstorder")
        with pieces.in_block(index):
            if pieces.count_rows(X[0]) == 0:
                pieces.check_empty(y=y, sample_weight=weight, offset=offset)
                return None
            block = self._read(index, X, *map(pieces.joined, [y, weight, offset]))
        block.fingerprint = fingerprints.in_order(block.matrix, block.companions())
        return block

    def _read(self, index: int, X: list[Any], y: Any, weight: Any, offset: Any) -> Block:
        matrix, classes = pieces.matrix(X), np.empty(0)
        if self.constant is not None:
            matrix = _arrays.with_constant(matrix, self.constant)
        rows = matrix.shape[0]
        if self.kind == "labels":
            classes, targets = _sorted(pieces.flat(y), rows)
        elif self.kind == "table":
            targets = _arrays.table("y", y, rows)
        else:
            targets = _arrays.vector("y", pieces.flat(y), rows)
        if offset is not None:
            offset = _arrays.reals("offset", offset)
            offset = _problem.offsets(offset, rows, offset.shape[1] if offset.ndim == 2 else 1)
        return Block(
            index,
            matrix,
            list(X[0].columns) if hasattr(X[0], "columns") else None,
            _arrays.contiguous(targets.reshape(rows, -1).T),
            classes,
            _problem.some_weights(pieces.flat(weight), rows),
            offset,
            0,
        )


def _sorted(labels: Any, rows: int) -> tuple[NDArray[Any], NDArray[Any]]:
    if hasattr(labels, "factorize") and labels.shape == (rows,) and labels.dtype.kind != "f":
        # Sorting every row's text would take longer than a round.
        codes, distinct = labels.factorize()
        if codes.min() < 0:
            raise ValueError(f"y has a missing label at [{codes.argmin()}]")
        classes, places = _labels.sort(np.asarray(distinct), len(distinct))
        places = places[codes]
    else:
        classes, places = _labels.sort(labels, rows)
    check_class_count(classes)
    return classes, places


def check_class_count(classes: NDArray[Any]) -> None:
    if len(classes) > MOST_CLASSES:
        raise ValueError(f"y has over {MOST_CLASSES} different labels, too many to be classes")


@dataclass(frozen=True)
class Census:
    """What the client learns of a block."""

    rows: int
    width: int
    # A checksum of the columns' names, if they have any.
    header: int | None
    size: int
    fingerprint: int
    weight: float
    # The block's classes in the order of their first rows, with their rows and their weights.
    classes: NDArray[Any]
    counts: NDArray[np.intp]
    totals: Array


def census(block: Block | None) -> Census | None:
    if block is None:
        return None
    rows, width = block.matrix.shape
    places = block.targets[0, : rows * bool(len(block.classes))].astype(int)
    firsts = np.full(len(block.classes), rows)
    np.minimum.at(firsts, places, np.arange(len(places)))
    order = firsts.argsort()
    weights = np.ones(rows) if block.weights is None else block.weights
    counts, totals = np.bincount(places), np.bincount(places, weights[: len(places)]).astype(float)
    of_classes = block.classes[order], counts[order], totals[order]
    header = block.names and zlib.crc32(repr(list(map(str, block.names))).encode())
    size = block.__sizeof__()
    return Census(rows, width, header or None, size, block.fingerprint, weights.sum(), *of_classes)
