"""Running a function of each block, on whichever scheduler Dask would choose."""

import uuid
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, TypeAlias, TypeVar
from weakref import WeakSet

import dask.base
import dask.threaded
from dask.sizeof import sizeof
from dask.task_spec import DataNode, GraphNode, List, Task, TaskRef

Graph: TypeAlias = dict[Hashable, Any]
T = TypeVar("T")

# The results that one task adds up. It fixes the order of the additions, and so the bits.
_FAN_IN = 8
# A value of this many bytes is worth a task of its own, which each worker fetches once.
_LARGE = 1 << 16


class Scheduler:
    """It counts its rounds. For a lazy result it places nothing on the cluster."""

    def __init__(self, *, is_lazy: bool = False) -> None:
        self._get = dask.base.get_scheduler() or dask.threaded.get
        owner = getattr(self._get, "__self__", None)
        self.client: Any = owner if hasattr(owner, "scheduler_info") and not is_lazy else None
        self.rounds = 0
        self._futures: WeakSet[Any] = WeakSet()

    @contextmanager
    def releasing_on_error(self) -> Iterator[None]:
        """A traceback would keep the futures, and so their tasks and the workers' memory."""
        try:
            yield
        except BaseException:
            for future in list(self._futures):
                future.release()
            raise

    def waiting(self) -> AbstractContextManager[Any]:
        """In a task, it frees the worker's thread for the tasks that are waited for."""
        from distributed import get_worker, worker_client

        try:
            get_worker()
        except ValueError:
            return nullcontext()
        context: AbstractContextManager[Any] = worker_client()
        return context

    def compute(self, graph: Graph, tasks: Sequence[Any], name: str) -> list[Any]:
        """The result of each task."""
        keys, graph = named(tasks, name, graph)
        self.rounds += 1
        with self.releasing_on_error():
            return list(self._get(graph, keys))

    def add_up(
        self, graph: Graph, tasks: Sequence[Any], name: str, add: Callable[[list[T]], T]
    ) -> T:
        """Their total. Whatever ends the wait, such as Ctrl-C, also cancels the tasks."""
        keys, graph = named(tasks, name, graph)
        while len(keys) > 1:
            groups = [keys[at : at + _FAN_IN] for at in range(0, len(keys), _FAN_IN)]
            sums = [Task(None, add, List(*map(TaskRef, group))) for group in groups]
            keys, graph = named(sums, "add", graph)
        self.rounds += 1
        with self.releasing_on_error():
            total: T = self._get(graph, keys)[0]
        return total

    def submit(self, graph: Graph, keys: list[Hashable]) -> list[Any]:
        """Futures of the cluster. Unlike scattered values, it can compute them again."""
        futures = list(self.client.get(graph, keys, sync=False))
        self._futures.update(futures)
        return futures

    def place(self, values: Iterable[Any], name: str) -> list[Any]:
        """The values as arguments of tasks. To a cluster they are sent only this once."""
        nodes = [DataNode(None, value) for value in values]
        if self.client is None:
            return nodes
        keys, graph = named(nodes, name, {})
        return self.submit(graph, keys)

    def without_rows(self, graph: Graph) -> Graph:
        """Sends to the cluster any rows that the graph holds, as one of arrays in memory does."""
        if self.client is None:
            return graph
        held = {key: node for key, node in graph.items() if _holds_rows(node)}
        if not held:
            return graph
        nodes = [
            node if isinstance(node, GraphNode) else DataNode(None, node) for node in held.values()
        ]
        keys, own = named(nodes, "rows", {})
        futures = self.submit(own, keys)
        return graph | {
            key: Task(key, _same, future) for key, future in zip(held, futures, strict=True)
        }

    def memory(self) -> int:
        """The bytes that all workers may use. One without a limit counts as this machine."""
        from distributed.system import MEMORY_LIMIT

        workers = self.client.scheduler_info(n_workers=-1)["workers"].values()
        limits = [worker["memory_limit"] for worker in workers]
        return int(sum(filter(None, limits)) + MEMORY_LIMIT * (not all(limits)))


def _same(value: T) -> T:
    return value


def _holds_rows(node: Any) -> bool:
    if isinstance(node, Task):
        return not node.dependencies and sizeof(node) > _LARGE
    return isinstance(node, DataNode) or hasattr(node, "shape")


def named(tasks: Sequence[Any], name: str, graph: Graph) -> tuple[list[Hashable], Graph]:
    """New keys for the tasks, and a graph that has them too."""
    group = f"firstorder-{name}-{uuid.uuid4().hex}"
    keys: list[Hashable] = [(group, index) for index in range(len(tasks))]
    return keys, graph | {
        key: task.substitute({}, key) for key, task in zip(keys, tasks, strict=True)
    }


def shared(value: Any, size: int) -> tuple[Any, Graph]:
    """A value of so many bytes as the argument of many tasks, and its part of their graph."""
    if size < _LARGE:
        return DataNode(None, value), {}
    keys, graph = named([DataNode(None, value)], "request", {})
    return TaskRef(keys[0]), graph
