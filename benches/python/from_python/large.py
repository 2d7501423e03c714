"""Fits of a 1 GB array: the memory that they add, and how long Ctrl-C takes to stop them."""

import multiprocessing
import resource
import signal
import sys
import time
from collections.abc import Iterator
from typing import Any

import firstorder
import numpy as np
from overhead import Row

BYTES = 10**9
# The rows, the order and the type.
ARRAYS = [(250_000, "C", "f8"), (500_000, "F", "f4"), (5_000, "C", "f8"), (2_500_000, "C", "f8")]
# When Ctrl-C comes, as shares of the fit's time.
MOMENTS = [0.01, 0.3, 0.6]


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def wait_after_ctrl_c(model: Any, X: Any, y: Any, moment: float) -> float:
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    started = time.perf_counter()
    try:
        signal.setitimer(signal.ITIMER_REAL, moment)
        model.fit(X, y)
        signal.setitimer(signal.ITIMER_REAL, 0)
    except KeyboardInterrupt:
        return time.perf_counter() - started - moment
    return 0.0


def measure(name: str, rows: int, order: str, dtype: str) -> Row:
    rng, columns = np.random.default_rng(0), BYTES // rows // np.dtype(dtype).itemsize
    values = rng.standard_normal(rows * columns, dtype=np.float32 if dtype == "f4" else np.float64)
    X = values.reshape(rows, columns) if order == "C" else values.reshape(columns, rows).T
    # In place, since a freed temporary would hide some of the fit's peak.
    y: Any = rng.normal(0, 3, rows)
    for column in range(10):
        y += X[:, column]
    model: Any = firstorder.Lasso(0.1)
    if name != "Lasso":
        model, y = firstorder.LogisticRegression(C=100 / rows), np.sign(y, out=y)
    before, started = peak_bytes(), time.perf_counter()
    model.fit(X, y)
    seconds, added = time.perf_counter() - started, peak_bytes() - before
    return {
        "estimator": name,
        "array": f"{rows} x {columns}, {order}, {dtype}",
        "seconds": seconds,
        "added memory, %": 100 * added / X.nbytes,
        "Ctrl-C, seconds": max(wait_after_ctrl_c(model, X, y, seconds * own) for own in MOMENTS),
    }


def large_fits() -> Iterator[Row]:
    """Each in a process of its own, since a peak never falls."""
    for array in ARRAYS:
        for name in ["Lasso", "LogisticRegression"]:
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                yield pool.apply(measure, (name, *array))
