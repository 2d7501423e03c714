"""A shuffle on disk orders a partition's rows by chance, so two of them would mismatch the rows."""

from collections.abc import Hashable

from dask.core import get_dependencies
from dask.utils import key_split

from .scheduler import Graph

# How the key of such a shuffle's store begins.
_ON_DISK = "zpartd"


def has_any(graph: Graph) -> bool:
    """On disk or between workers. Each has a task that waits for all partitions."""
    return any("barrier" in str(key) for key in graph)


def check_shared(graph: Graph, outputs: dict[str, list[list[Hashable]]]) -> None:
    """Refuses collections that were shuffled apart, as arrays made from one frame are."""
    stores = {key for key in graph if key_split(key) == _ON_DISK}
    if len(stores) < 2:
        return
    own = {name: stores & _ancestors(graph, keys) for name, keys in outputs.items()}
    for name, found in own.items():
        if found and own["X"] and found != own["X"]:
            raise ValueError(
                f"X and {name} are shuffled apart, so their rows would not match. Pass columns of "
                "one frame, and not arrays made from them; or persist that frame first"
            )


def _ancestors(graph: Graph, keys: list[list[Hashable]]) -> set[Hashable]:
    found: set[Hashable] = set()
    fresh = {key for row in keys for key in row}
    while fresh:
        found |= fresh
        fresh = {
            own for key in fresh if key in graph for own in get_dependencies(graph, key)
        } - found
    return found
