"""Has each block's task make its own inputs.

Apart, the tasks that read a partition and pick its columns may run on different workers. Its rows
then travel in every round, or wait in memory and are spilt. Dask's own fusion passes over a task
with two dependents, such as a partition that gives both the matrix and the targets.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

from dask.core import get, get_dependencies, istask
from dask.task_spec import DataNode, GraphNode, Task, TaskRef

from . import shuffles
from .scheduler import Graph

_RESULT = "firstorder-result"


def fused(graph: Graph, tasks: list[Task]) -> tuple[Graph, list[Task]]:
    """The tasks, each with all that it alone needs, and what is left of the graph."""
    # The scheduler places a shuffle's tasks by their keys.
    if shuffles.has_any(graph):
        return graph, tasks
    needs = {key: _needs(graph, key) for key in graph}
    # The rest are values, and futures, which need their own keys.
    steps = {key for key, own in needs.items() if key not in own and (own or istask(graph[key]))}
    claimed: set[Hashable] = set()
    common: set[Hashable] = set()
    claims = []
    for task in tasks:
        own, met = _reach(task.dependencies, needs, steps, claimed)
        claims.append(own)
        _reach(met, needs, steps, common)

    found = []
    for task, claim in zip(tasks, claims, strict=True):
        own = claim - common
        inputs = list(set(task.dependencies).union(*(needs[key] for key in own)) - own)
        chain = _Chain({key: graph[key] for key in own}, task, inputs)
        found.append(Task(None, chain, *map(TaskRef, inputs)) if own else task)
    return {key: graph[key] for key in common | (graph.keys() - steps)}, found


def _needs(graph: Graph, key: Hashable) -> set[Hashable]:
    """A node knows also of the futures that the graph lacks."""
    node = graph[key]
    return set(node.dependencies if isinstance(node, GraphNode) else get_dependencies(graph, key))


def _reach(
    keys: Iterable[Hashable],
    needs: dict[Hashable, set[Hashable]],
    steps: set[Hashable],
    seen: set[Hashable],
) -> tuple[set[Hashable], set[Hashable]]:
    """Adds the steps behind these keys to those seen. Returns the new ones, and old ones met."""
    new: set[Hashable] = set()
    met: set[Hashable] = set()
    fresh = steps.intersection(keys)
    while fresh:
        met |= fresh & seen
        fresh = fresh - seen
        new |= fresh
        fresh = steps.intersection(own for key in fresh for own in needs[key]) - new
    seen |= new
    return new, met


@dataclass(frozen=True, eq=False)
class _Chain:
    """Like `Task.fuse`, but also for the tasks that `concatenate` and others write as tuples."""

    steps: Graph
    last: Task
    inputs: list[Hashable]

    def __call__(self, *values: Any) -> Any:
        given = {key: DataNode(key, value) for key, value in zip(self.inputs, values, strict=True)}
        return get(self.steps | given | {_RESULT: self.last}, _RESULT)
