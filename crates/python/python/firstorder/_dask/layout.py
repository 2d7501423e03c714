"""The blocks of a matrix, and the pieces of other collections that hold the same rows."""

import math
from collections.abc import Hashable
from itertools import accumulate
from typing import Any

import numpy as np
from dask.optimization import cull
from dask.task_spec import Alias, DataNode, List, Task, TaskRef

from .. import _arrays
from . import shuffles
from .pieces import count_rows, cut
from .scheduler import Graph, Scheduler, named


class Source:
    """A Dask array or data frame."""

    def __init__(self, name: str, collection: Any) -> None:
        self.name = name
        self.lengths: list[int] | None = None
        if hasattr(collection, "chunks"):
            self.trailing: tuple[Any, ...] = collection.shape[1:]
            if collection.ndim and not math.isnan(collection.shape[0]):
                self.lengths = list(collection.chunks[0])
            # Optimised apart, X and y would each run a step that they share, and it may be random.
            parts = collection.to_delayed(optimize_graph=False)
        elif hasattr(collection, "dtypes") and hasattr(collection, "simplify"):
            self.trailing = (len(collection.columns),) if collection.ndim == 2 else ()
            # A full optimisation would merge the partitions of few columns, and not those of many.
            parts = collection.simplify().to_delayed(optimize_graph=False)
            if shuffles.has_any(parts[0].__dask_graph__()):
                # Even this one would give each choice of columns a shuffle of its own.
                parts = collection.to_delayed(optimize_graph=False)
        else:
            raise TypeError(f"{name} is a {type(collection).__name__}, and no array or data frame")
        if collection.ndim not in (1, 2):
            raise ValueError(f"{name} has {collection.ndim} dimensions, but needs one or two")
        grid = np.empty(np.shape(parts) if isinstance(parts, np.ndarray) else len(parts), object)
        for place in np.ndindex(grid.shape):
            grid[place] = parts[place if len(place) > 1 else place[0]]
        # By block of rows, and then of columns.
        self.keys: list[list[Hashable]] = [
            [part.key for part in row] for row in grid.reshape(len(grid), -1)
        ]
        graph = dict(grid.flat[0].__dask_graph__())
        needed: Graph = cull(graph, [key for row in self.keys for key in row])[0]
        self.graph: Graph = {key: _under(key, node) for key, node in needed.items()}

    def block(self, index: int) -> List:
        return List(*map(TaskRef, self.keys[index]))


def _under(key: Hashable, node: Any) -> Any:
    """A slice of a frame leaves aliases that bear other keys, which an array's optimiser trusts."""
    return Alias(key, node.target) if isinstance(node, Alias) else node


class Layout:
    """For each block of `X`, tasks' arguments that give its rows of `X` and of each companion.

    Such an argument is a list of pieces one below the other, each a list of parts side by side. One
    for a companion that is `None` or a single number is that value.
    """

    def __init__(self, scheduler: Scheduler, X: Any, **companions: Any) -> None:
        self.matrix = Source("X", X)
        if len(self.matrix.trailing) != 1:
            advice = "Reshape your data: (-1, 1) is one column"
            raise ValueError(f"X has one dimension, but needs two. {advice}")
        self.count = len(self.matrix.keys)
        given = {name: _prepared(name, values) for name, values in companions.items()}
        self._sources = [self.matrix, *(own for own in given.values() if isinstance(own, Source))]
        graph: Graph = {}
        for source in self._sources:
            graph |= source.graph
        shuffles.check_shared(graph, {own.name: own.keys for own in self._sources})
        self.graph = scheduler.without_rows(graph)
        if not all(map(self._is_paired, given.values())):
            self._measure(scheduler)
        self._arguments = [self._align(scheduler, *pair) for pair in given.items()]
        # The shape of a row of each companion.
        self.trailing = {
            name: own.trailing if isinstance(own, Source) else np.shape(own)[1:]
            for name, own in given.items()
        }

    def arguments(self, index: int) -> list[Any]:
        return [self.matrix.block(index), *(own[index] for own in self._arguments)]

    def _is_paired(self, companion: Any) -> bool:
        """Whether its blocks can be taken for those of `X`. Their tasks check the lengths."""
        if not isinstance(companion, Source):
            return np.ndim(companion) == 0
        return len(companion.keys) == self.count and companion.lengths == self.matrix.lengths

    def _measure(self, scheduler: Scheduler) -> None:
        unknown = [source for source in self._sources if source.lengths is None]
        tasks = [Task(None, count_rows, TaskRef(row[0])) for own in unknown for row in own.keys]
        lengths = iter(scheduler.compute(self.graph, tasks, "length") if tasks else [])
        for source in unknown:
            source.lengths = [next(lengths) for _ in source.keys]

    def _align(self, scheduler: Scheduler, name: str, companion: Any) -> list[Any]:
        if self._is_paired(companion):
            if isinstance(companion, Source):
                return [List(companion.block(index)) for index in range(self.count)]
            return [DataNode(None, companion)] * self.count
        ends = [0, *accumulate(self.matrix.lengths or [])]
        spans, is_lazy = list(zip(ends, ends[1:], strict=False)), isinstance(companion, Source)
        rows = sum(companion.lengths) if is_lazy else len(companion)
        if rows != ends[-1]:
            raise ValueError(f"{name} has {rows} rows, but X has {ends[-1]}")
        if is_lazy:
            return _pieces(companion, spans)
        parts = scheduler.place((cut([companion], *span)[0] for span in spans), name)
        return [List(List(part)) for part in parts]


def _prepared(name: str, values: Any) -> Any:
    if _arrays.is_dask(values):
        return Source(name, values)
    is_sliced = values is None or isinstance(values, np.ndarray) or hasattr(values, "iloc")
    return values if is_sliced else np.asarray(values)


def _pieces(source: Source, spans: list[tuple[int, int]]) -> list[List]:
    """For each span of rows, those of the source's blocks that it meets, cut to it."""
    ends, found = np.cumsum([0, *(source.lengths or [])]), []
    for start, stop in spans:
        met = range(int(ends.searchsorted(start, "right")) - 1, int(ends.searchsorted(stop)))
        within = [(at, max(0, int(start - ends[at])), int(stop - ends[at])) for at in met]
        found.append(List(*(Task(None, cut, source.block(at), *span) for at, *span in within)))
    return found


def lazy_array(layout: Layout, tasks: list[Task], name: str, like: np.ndarray[Any, Any]) -> Any:
    """The Dask array whose blocks of rows the tasks give. `like` is one without rows."""
    import dask.array

    keys, _ = named(tasks, name, {})
    group, corner = keys[0][0], (0,) * (like.ndim - 1)  # type: ignore[index]
    own = {
        (group, at, *corner): task.substitute({}, (group, at, *corner))
        for at, task in enumerate(tasks)
    }
    lengths = tuple(layout.matrix.lengths or [math.nan] * layout.count)
    chunks = (lengths, *((size,) for size in like.shape[1:]))
    return dask.array.Array(layout.graph | own, group, chunks, meta=like)
