"""The blocks of a fit: kept on the workers if there is room, or else read anew in each round."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from dask.task_spec import Task, TaskRef

from . import fingerprints, pieces
from .block import Block, Census, Reader, census
from .fusion import fused
from .layout import Layout
from .scheduler import Graph, Scheduler, named, shared

T = TypeVar("T")

# The share of the workers' memory that kept blocks may take. Dask spills from twice that, and the
# user may have persisted the same rows.
_KEPT_SHARE = 0.3


class Store:
    def __init__(self, scheduler: Scheduler, layout: Layout, reader: Reader) -> None:
        self.scheduler = scheduler
        reads = [Task(None, reader, at, *layout.arguments(at)) for at in range(layout.count)]
        self._blocks: list[Any]
        self._graph, self._blocks = fused(layout.graph, reads)
        # For each block; `None` if it has no rows.
        self.censuses: list[Census | None]
        if scheduler.client is None:
            tasks = [Task(None, census, block) for block in self._blocks]
            self.censuses = scheduler.compute(self._graph, tasks, "census")
        else:
            with scheduler.waiting():
                self.censuses = self._try_to_keep()

    def _try_to_keep(self) -> list[Census | None]:
        """No size is known beforehand, so it keeps blocks until those so far foretell too many."""
        from distributed import as_completed

        keys, graph = named(self._blocks, "block", self._graph)
        counted, graph = named([Task(None, census, TaskRef(key)) for key in keys], "census", graph)
        futures = self.scheduler.submit(graph, keys + counted)
        kept, futures, size, room = futures[: len(keys)], futures[len(keys) :], 0, 0.0
        self.scheduler.rounds += 1
        found = {}
        for future, result in as_completed(futures, with_results=True):
            # A cancelled future gives its error as its result.
            found[future.key] = result if future.status == "finished" else future.result()
            size += result.size if result else 0
            whole = size / len(found) * len(keys)
            if kept and whole > room and whole > (room := _KEPT_SHARE * self.scheduler.memory()):
                while kept:
                    kept.pop().release()
        censuses = [found[key] for key in counted]
        if kept:
            filled = [index for index, own in enumerate(censuses) if own is not None]
            self._check_matching({index: kept[index] for index in filled[:1] + filled[-1:]})
            self._blocks, self._graph = kept, {}
        return censuses

    def _check_matching(self, samples: dict[int, Any]) -> None:
        """Makes some blocks again. Arrays from one frame each run its steps, even random ones."""
        tasks = [
            Task(None, _check_same_rows, index, self._blocks[index], kept)
            for index, kept in samples.items()
        ]
        keys, graph = named(tasks, "check", self._graph)
        self.scheduler.client.gather(self.scheduler.submit(graph, keys))

    def add_up(
        self,
        name: str,
        function: Callable[..., T],
        add: Callable[[list[T]], T],
        common: tuple[Any, int],
        each: Sequence[Any] | None = None,
    ) -> T:
        """One round of `function(block, common, own)`, over the blocks with rows.

        The common value comes with its bytes, and each block may have a placed value of its own.
        """
        argument, graph = shared(*common)
        tasks = [
            Task(None, function, self._checked(index), argument, each and each[index])
            for index, own in enumerate(self.censuses)
            if own is not None
        ]
        needed: Graph = self._graph | graph
        return self.scheduler.add_up(needed, tasks, name, add)

    def _checked(self, index: int) -> Task:
        own = self.censuses[index]
        return Task(None, _unchanged, index, self._blocks[index], own and own.fingerprint)


def _unchanged(index: int, block: Block | None, fingerprint: int | None) -> Block | None:
    if (block and block.fingerprint) != fingerprint:
        raise _changed(index)
    return block


def _check_same_rows(index: int, *blocks: Block | None) -> None:
    with pieces.in_block(index):
        found = {own and fingerprints.in_any_order(own.matrix, own.companions()) for own in blocks}
    if len(found) > 1:
        raise _changed(index)


def _changed(index: int) -> RuntimeError:
    return RuntimeError(
        f"block {index} had other rows when Dask computed it again. If their values or their "
        "order are random, persist them first"
    )
