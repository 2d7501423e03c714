"""The rows of a fit, checked, before it has a model."""

from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _labels, _problem
from ._arrays import Array

# What `y` holds: one number for each row, perhaps several, or a class.
Kind: TypeAlias = Literal["numbers", "table", "labels"]


class Rows(Protocol):
    # The columns of the matrix, with any constant one.
    width: int
    # The shape of one row's targets.
    target_shape: tuple[int, ...]
    # The sorted labels, if there are any.
    classes: NDArray[Any]

    def class_totals(self) -> Array:
        """The weight of each class."""

    def pose(
        self, model: _problem.Model, target: int = 0, class_factors: Array | None = None
    ) -> _problem.Posed:
        """With one column of the targets, and each class's weights times its factor."""


def read(
    X: Any, y: Any, sample_weight: Any, offset: Any, *, kind: Kind, constant: float | None = None
) -> Rows:
    """The matrix gains a last column of the constant, if there is one."""
    if _arrays.is_dask(X):
        from ._dask.problem import BlockRows

        return BlockRows(X, y, sample_weight, offset, kind, constant)
    return LocalRows(X, y, sample_weight, offset, kind, constant)


class LocalRows:
    def __init__(
        self, X: Any, y: Any, sample_weight: Any, offset: Any, kind: Kind, constant: float | None
    ) -> None:
        matrix = _arrays.matrix("X", X)
        self.matrix = matrix if constant is None else _arrays.with_constant(matrix, constant)
        rows, self.width = self.matrix.shape
        self.classes: NDArray[Any] = np.empty(0)
        if kind == "labels":
            self.classes, targets = _labels.encode(y, rows)
        else:
            targets = (
                _arrays.table("y", y, rows) if kind == "table" else _arrays.vector("y", y, rows)
            )
        self.target_shape: tuple[int, ...] = targets.shape[1:]
        self.columns = _arrays.contiguous(targets.reshape(rows, -1).T)
        self.weights, self.offset = _problem.weights(sample_weight, rows), offset
        if kind == "table":
            self.offset = _problem.offsets(offset, rows, len(self.columns))
        self.kind = kind

    def class_totals(self) -> Array:
        return np.bincount(self.columns[0].astype(int), self.weights).astype(float)

    def pose(
        self, model: _problem.Model, target: int = 0, class_factors: Array | None = None
    ) -> _problem.Problem:
        targets, weights, offset = self.columns[target], self.weights, self.offset
        if class_factors is not None:
            weights = class_factors[targets.astype(int)] * (1 if weights is None else weights)
            weights = _problem.weights(weights, len(targets))
        if self.kind == "table" and offset is not None:
            offset = offset[:, target]
        outputs = len(self.classes) if model.loss == "multinomial" else 1
        known = _problem.offsets(offset, len(targets), outputs)
        offsets = None if known is None else known.ravel()
        return _problem.Problem(model, self.matrix, targets, weights, offsets, outputs)
