"""Data in awkward blocks, clusters, and an objective that owes nothing to the package."""

from contextlib import contextmanager

import dask
import dask.array as da
import numpy as np
from distributed import Client, LocalCluster
from scipy import special

ROWS = 600
# Uneven, with empty ones, and enough for a tree of two levels.
CHUNKS = (0, 1, 120, 7, 0, 200, 30, 2, 90, 50, 60, 40)


def in_blocks(values, chunks=CHUNKS, form=lambda part: part):
    ends = np.cumsum([0, *chunks])
    parts = [values[start:stop] for start, stop in zip(ends, ends[1:], strict=False)]
    lazy = [da.from_delayed(dask.delayed(form(own)), own.shape, own.dtype) for own in parts]
    # da.concatenate would drop the empty ones.
    name = f"blocks-{dask.base.tokenize(lazy)}"
    corner = (0,) * (values.ndim - 1)
    graph = {(name, at, *corner): (own.name, 0, *corner) for at, own in enumerate(lazy)}
    for own in lazy:
        graph |= dict(own.dask)
    return da.Array(graph, name, (chunks, *((n,) for n in values.shape[1:])), values.dtype)


def sample(seed=0, columns=6):
    """A matrix, each kind of target, weights and offsets. Most blocks lack some class."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(ROWS, columns)) * (rng.random((ROWS, columns)) < 0.7)
    signal = 0.6 * X[:, 0] - 0.4 * X[:, 1] + 0.5 * rng.normal(size=ROWS)
    three = np.array(["low", "mid", "top"])[np.digitize(signal, [-0.3, 0.6])]
    three[:130] = np.where(three[:130] == "top", "mid", three[:130])
    two = (signal > 0).astype(int)
    two[121:128] = 1
    targets = {
        "real": signal + 100,
        "count": rng.poisson(np.exp(signal)) * (np.arange(ROWS) // 7 != 17),
        "amount": np.exp(signal),
        "two": two,
        "three": three,
    }
    return X, targets, rng.integers(0, 4, ROWS) / 2, rng.normal(size=ROWS) / 4


def objective(model, X, y, weights, offset):
    """In the units of `dual_gap_`."""
    name, w = type(model).__name__, np.atleast_2d(model.coef_)
    z = X @ w.T + model.intercept_ + np.reshape(offset, (len(X), -1))
    if hasattr(model, "classes_"):
        z = np.hstack([0 * z, z]) if z.shape[1] == 1 else z
        losses = -special.log_softmax(z, axis=1)[np.arange(len(y)), model.classes_.searchsorted(y)]
        alpha = 1 / (model.C * weights.sum())
    else:
        z, alpha, power = z[:, 0], model.alpha, getattr(model, "power", 0)
        size, threshold = abs(z - y), getattr(model, "threshold", np.inf)
        losses = np.minimum(size, threshold) * (size - np.minimum(size, threshold) / 2)
        if power == 1:
            losses = special.xlogy(y, y) - y * z - y + np.exp(z)
        elif power == 2:
            losses = y * np.exp(-z) - 1 - np.log(y) + z
        elif power:
            a, b = 2 - power, 1 - power
            losses = y**a / (a * b) - y * np.exp(b * z) / b + np.exp(a * z) / a
    if name == "Ridge":
        return 2 * weights @ losses + alpha * (w**2).sum()
    penalty = model.l1_ratio * abs(w).sum() + (1 - model.l1_ratio) / 2 * (w**2).sum()
    return np.average(losses, weights=weights) + alpha * penalty


@contextmanager
def cluster(workers, **options):
    """Of processes, on this machine's own address alone."""
    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=50,
            **addresses,
            **options,
        ) as own,
        Client(own) as client,
    ):
        yield client
