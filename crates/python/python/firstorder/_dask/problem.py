"""Rows in blocks, and a model of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _labels, _native, _problem
from .._arrays import Array
from .._rows import Kind
from . import sums
from .block import Reader, check_class_count
from .layout import Layout
from .scheduler import Scheduler
from .store import Store


class BlockRows:
    """Making it takes the first round, which checks each block and finds the classes."""

    def __init__(
        self, X: Any, y: Any, sample_weight: Any, offset: Any, kind: Kind, constant: float | None
    ) -> None:
        scheduler = Scheduler()
        with scheduler.releasing_on_error():
            layout = Layout(scheduler, X, y=y, sample_weight=sample_weight, offset=offset)
            self.store = Store(scheduler, layout, Reader(kind, constant))
            self._take_stock(kind)
        self.target_shape: tuple[int, ...] = layout.trailing["y"] if kind == "table" else ()

    def _take_stock(self, kind: Kind) -> None:
        found = {index: own for index, own in enumerate(self.store.censuses) if own is not None}
        if not found:
            raise ValueError("X has 0 sample(s) while a minimum of 1 is required.")
        first = min(found)
        self.width: int = found[first].width
        for index, own in found.items():
            if own.width != self.width:
                widths = f"{own.width} columns, but block {first} has {self.width}"
                raise ValueError(f"block {index} of X has {widths}")
            if own.header != found[first].header:
                raise ValueError(f"block {index} of X has other columns than block {first}")
        self.weight = float(sum(own.weight for own in found.values()))
        _problem.check_total(self.weight)

        self.classes: NDArray[Any] = np.empty(0)
        self._totals = np.empty(0)
        if kind == "labels":
            labels = np.concatenate([own.classes for own in found.values()])
            self.classes, places = _labels.sort(labels, len(labels))
            _labels.check_count(self.classes)
            check_class_count(self.classes)
            totals = np.concatenate([own.totals for own in found.values()])
            self._totals = np.bincount(places, totals).astype(float)

    def class_totals(self) -> Array:
        return self._totals

    def pose(
        self, model: _problem.Model, target: int = 0, class_factors: Array | None = None
    ) -> "BlockProblem":
        outputs = len(self.classes) if model.loss == "multinomial" else 1
        offset_width = outputs * int(np.prod(self.target_shape))
        view = sums.View(target, offset_width, outputs, self.classes, class_factors)
        totals, weight = self._totals, self.weight
        if class_factors is not None:
            totals = totals * class_factors
            weight = float(totals.sum())
            _problem.check_total(weight)
        return BlockProblem(model, self.store, view, self.width, outputs, weight, totals)


@dataclass
class BlockProblem:
    model: _problem.Model
    store: Store
    view: sums.View
    width: int
    outputs: int
    total_weight: float
    class_totals: Array

    @property
    def rounds(self) -> int:
        return self.store.scheduler.rounds

    def has_every_class(self) -> bool:
        return bool((self.class_totals > 0).all())

    def fit(self, penalty: _problem.Penalty, start: _problem.Start) -> _native.Fits:
        with self.store.scheduler.releasing_on_error():
            return _native.fit_sharded(self.model, penalty, start, self.engine())

    def fit_path(self, grid: _problem.Grid) -> _native.Path:
        with self.store.scheduler.releasing_on_error():
            return _native.fit_path_sharded(self.model, grid, self.engine())

    def engine(self, marks: Sequence[Any] | None = None) -> Callable[[bytes], bytes]:
        def one_round(request: bytes) -> bytes:
            question = (self.view, request), len(request)
            return self.store.add_up("sums", sums.answer, _native.add_sums, question, marks)

        return one_round
