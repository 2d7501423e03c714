"""The cluster and the data of the benchmarks on Dask."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster, wait
from sklearn.datasets import load_svmlight_file

Row = dict[str, str | float]

WORKERS = 2
BLOCKS = 8


@contextmanager
def cluster(memory_limit: int | str = "auto") -> Iterator[Any]:
    own = LocalCluster(
        n_workers=WORKERS,
        threads_per_worker=1,
        memory_limit=memory_limit,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=40,
    )
    with own, Client(own) as client:
        yield client


def synthetic(rows: int, columns: int = 50, seed: int = 0) -> tuple[Any, Any]:
    """Correlated columns, and a noisy signal of the first ten."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, columns)) + rng.normal(size=(rows, 1))
    return X, X[:, :10] @ np.resize([0.5, -0.4], 10) + rng.logistic(size=rows)


def public(data: Path, name: str) -> tuple[Any, Any]:
    """A sparse matrix, and whether each row has the label 1."""
    X, y = load_svmlight_file(data / "libsvm" / name)
    return X, (y == 1).astype(float)


def persisted(*arrays: Any, blocks: int = BLOCKS) -> list[Any]:
    rows = -(-arrays[0].shape[0] // blocks)
    found = [da.from_array(own, (rows, *own.shape[1:]), asarray=False).persist() for own in arrays]
    wait(found)
    return found
