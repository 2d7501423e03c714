"""Logistic regression against dask-ml, on the same persisted blocks."""

import statistics
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import firstorder
import numpy as np
from dask_ml import linear_model
from setting import Row, cluster, persisted, public, synthetic

# Shares of the objective. We prove the second.
ACCURACIES = [1e-6, 1e-9]
# A run that has taken this many seconds is the last of its solver.
PATIENCE = 20.0
# Each with its own tests off, so that it runs all its iterations.
SOLVERS: dict[str, dict[str, float]] = {
    "lbfgs": {"tol": 0},
    "proximal_grad": {"tol": 0},
    "admm": {"abstol": 0, "reltol": 0},
}


class Run(NamedTuple):
    seconds: float
    excess: float


def timed(model: Any, blocks: list[Any]) -> float:
    started = time.perf_counter()
    model.fit(*blocks)
    return time.perf_counter() - started


def least_seconds(run: Callable[[int], Run], accuracy: float, patience: float) -> float:
    """A lower bound on the time to an accuracy: that of the longest run that misses it.

    The iterations double until a run reaches it, and are then bisected twice. If that leaves the
    first to reach it in no doubt, its own time counts.
    """
    last, missing, reaching, bisections = Run(0.0, np.inf), 1, 0, 0
    while last.seconds < patience and bisections < 2 and reaching != missing + 1:
        iterations = (missing + reaching) // 2 if reaching else 2 * missing
        found, bisections = run(iterations), bisections + bool(reaching)
        if found.excess <= accuracy:
            reaching = iterations
        elif found.excess == last.excess:
            # It has stopped by itself.
            return np.inf
        else:
            last, missing = found, iterations
    return run(reaching).seconds if reaching == missing + 1 > 2 else last.seconds


def contest(name: str, X: Any, y: Any, penalty: str, strength: float) -> Row:
    """Without an intercept, which dask-ml would penalise."""

    def objective(model: Any) -> float:
        w = np.ravel(model.coef_)
        size = abs(w).sum() if penalty == "l1" else w @ w / 2
        return float(np.logaddexp(0, (1 - 2 * y) * (X @ w)).sum() + strength * size)

    shared: dict[str, Any] = {"C": 1 / strength, "fit_intercept": False}
    ours = firstorder.LogisticRegression(l1_ratio=float(penalty == "l1"), **shared)
    blocks = persisted(X, y)
    seconds, least = statistics.median(timed(ours, blocks) for _ in range(5)), objective(ours)

    @cache
    def run(solver: str, iterations: int) -> Run:
        settings = {"normalize": False, **SOLVERS[solver]}
        model = linear_model.LogisticRegression(
            penalty, solver=solver, solver_kwargs=settings, max_iter=iterations, **shared
        )
        return Run(timed(model, blocks), objective(model) / least - 1)

    row: Row = {"case": f"{name}, {penalty}", "rounds": ours.n_rounds_, "seconds": seconds}
    for accuracy in ACCURACIES:
        best = np.inf
        for solver in (own for own in SOLVERS if (own, penalty) != ("lbfgs", "l1")):
            best = min(best, least_seconds(partial(run, solver), accuracy, min(best, PATIENCE)))
        row[f"speed-up at {accuracy:g}, at least"] = best / seconds
    return row


def against_dask_ml(data: Path | None, _: Path) -> Iterator[Row]:
    with cluster():
        if data:
            X, y = public(data, "a9a")
            yield contest("a9a", X.toarray(), y, "l2", 1.0)
            yield contest("a9a", X.toarray(), y, "l1", 8.76)
        X, signal = synthetic(1_000_000)
        yield contest("1,000,000 x 50", X, (signal > 0).astype(float), "l2", 1.0)
        yield contest("1,000,000 x 50", X, (signal > 0).astype(float), "l1", 1000.0)
