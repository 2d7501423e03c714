"""On a worker: a block's sums."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .. import _arrays, _native, _problem
from .._arrays import Array
from . import pieces
from .block import Block

# The scores of held-out rows that are in memory at a time.
_SCORES = 1 << 20


class Marks(Protocol):
    """A block's part in the splits of a cross-validation."""

    def counts(self, strata: NDArray[np.intp] | None, rows: int) -> tuple[Any, Any]:
        """By split and row: how often the split sees the row, and how often it holds it out."""


@dataclass(frozen=True)
class View:
    """How a problem sees the blocks."""

    target: int
    # The columns that the offsets may have, and those of them that this problem takes.
    offset_width: int
    outputs: int
    classes: NDArray[Any]
    class_factors: Array | None

    def targets(self, block: Block) -> Array:
        if len(self.classes) == 0:
            return np.asarray(block.targets[self.target])
        places = self.classes.searchsorted(block.classes).astype(float)
        return np.asarray(places[block.targets[0].astype(int)])

    def weights(self, block: Block, targets: Array) -> Array | None:
        if self.class_factors is None:
            return block.weights
        factors: Array = self.class_factors[targets.astype(int)]
        return factors if block.weights is None else factors * block.weights

    def offsets(self, block: Block) -> Array | None:
        given = block.offsets
        if given is not None and given.shape[1] == 1:
            given = given[:, 0]
        found = _problem.offsets(given, block.matrix.shape[0], self.offset_width)
        return (
            None
            if found is None
            else _arrays.contiguous(found[:, self.target :][:, : self.outputs])
        )

    def counts(self, block: Block, marks: Marks) -> tuple[Any, Any]:
        strata = self.targets(block).astype(np.intp) if len(self.classes) else None
        return marks.counts(strata, block.matrix.shape[0])


def answer(block: Block, question: tuple[View, bytes], marks: Marks | None) -> bytes:
    view, request = question
    with pieces.in_block(block.index):
        targets, offsets = view.targets(block), view.offsets(block)
        seen = [] if marks is None else list(_arrays.contiguous(view.counts(block, marks)[0]))
        rows = targets, view.weights(block, targets), None if offsets is None else offsets.ravel()
        try:
            return _native.answer(request, block.matrix, *rows, seen)
        except ValueError as error:
            raise block.name_column(error) from None


def weigh(block: Block, view: View, marks: Marks) -> Array:
    """The weight that each split sees, and that it holds out."""
    weights = view.weights(block, view.targets(block))
    weighed = (own if weights is None else own * weights for own in view.counts(block, marks))
    return np.array([own.sum(axis=1, dtype=float) for own in weighed])


@dataclass(frozen=True)
class Judge:
    """The fits of each split, and a measure of their scores on a row."""

    view: View
    # The columns that any fit uses; and on those, by split, fit and output.
    used: NDArray[np.intp]
    coefficients: Array
    intercepts: Array
    measure: Callable[[Array, Array], NDArray[Any]]


def judge(block: Block, fits: Judge, marks: Marks) -> Array:
    """For each split, the weighted sum of each fit's measures and, last, that of the weights."""
    view, (splits, count, outputs) = fits.view, fits.intercepts.shape
    targets, offsets, sums = view.targets(block), view.offsets(block), np.zeros((splits, count + 1))
    matrix = block.matrix.tocsr() if hasattr(block.matrix, "tocsr") else block.matrix
    for split, times in enumerate(view.counts(block, marks)[1]):
        weights = times * (1.0 if block.weights is None else block.weights)
        held, step = np.flatnonzero(weights), max(1, _SCORES // (count * outputs))
        flat = fits.coefficients[split].reshape(count * outputs, -1)
        for rows in np.split(held, range(step, len(held), step)) if len(held) else []:
            scores = _arrays.product(matrix[rows][:, fits.used], flat).reshape(-1, count, outputs)
            scores += fits.intercepts[split] + (0 if offsets is None else offsets[rows, None])
            measures = fits.measure(scores, targets[rows])
            sums[split] += np.append(
                (weights[rows, None] * measures).sum(axis=0), weights[rows].sum()
            )
    return sums


def add_arrays(parts: list[Array]) -> Array:
    return np.asarray(sum(parts[1:], parts[0]))
