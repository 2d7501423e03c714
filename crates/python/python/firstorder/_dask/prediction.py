"""Predictions and scores of a fitted model, block by block."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from dask.task_spec import Task
from numpy.typing import NDArray

from .. import _arrays, _problem
from .._arrays import Array
from . import pieces
from .fusion import fused
from .layout import Layout, lazy_array
from .scheduler import Scheduler, shared


@dataclass(frozen=True)
class Predictor:
    # By output.
    coefficients: Array
    intercepts: Any
    # From the linear predictions to what is wanted.
    finish: Callable[[Array], NDArray[Any]]

    def of_nothing(self) -> NDArray[Any]:
        return self.finish(np.empty((0, len(self.coefficients))))

    def of_block(self, X: list[Any], offset: Any) -> NDArray[Any]:
        offset = pieces.joined(offset)
        return self.finish(
            _problem.scores(pieces.matrix(X), self.coefficients, self.intercepts, offset)
        )


def predict(predictor: Predictor, X: Any, offset: Any) -> Any:
    """A lazy array with the blocks of `X`."""
    layout = Layout(Scheduler(is_lazy=True), X, offset=offset)
    argument, graph = shared(predictor, predictor.coefficients.nbytes)
    layout.graph |= graph
    tasks = [
        Task(None, _predict, argument, at, *layout.arguments(at)) for at in range(layout.count)
    ]
    return lazy_array(layout, tasks, "predict", predictor.of_nothing())


def _predict(predictor: Predictor, index: int, X: list[Any], offset: Any) -> NDArray[Any]:
    with pieces.in_block(index):
        if pieces.count_rows(X[0]):
            return predictor.of_block(X, offset)
        pieces.check_empty(offset=offset)
        return predictor.of_nothing()


def summarize(
    predictor: Predictor,
    summary: Callable[[NDArray[Any], Any, Array], Array],
    X: Any,
    **companions: Any,
) -> Array:
    """For each block with weight, the summary of its predictions, its `y` and its weights."""
    scheduler = Scheduler()
    layout = Layout(scheduler, X, **companions)
    argument, graph = shared(predictor, predictor.coefficients.nbytes)
    tasks = [
        Task(None, _summarize, argument, summary, at, *layout.arguments(at))
        for at in range(layout.count)
    ]
    summaries = scheduler.compute(*fused(layout.graph | graph, tasks), "score")
    found = [own for own in summaries if own is not None]
    _problem.check_total(len(found))
    return np.array(found)


def _summarize(
    predictor: Predictor,
    summary: Callable[[NDArray[Any], Any, Array], Array],
    index: int,
    X: list[Any],
    y: Any,
    sample_weight: Any,
    offset: Any,
) -> Array | None:
    with pieces.in_block(index):
        rows = pieces.count_rows(X[0])
        if rows == 0:
            pieces.check_empty(y=y, sample_weight=sample_weight, offset=offset)
            return None
        weights = _problem.some_weights(pieces.flat(pieces.joined(sample_weight)), rows)
        weights = _arrays.contiguous(np.ones(rows)) if weights is None else weights
        predictions = predictor.of_block(X, offset)
        return (
            summary(predictions, pieces.flat(pieces.joined(y)), weights) if weights.any() else None
        )
