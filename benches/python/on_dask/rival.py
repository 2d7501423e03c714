"""Logistic regression against dask-ml, on the same persisted blocks."""

import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import firstorder
import numpy as np
from dask_ml import linear_model
from setting import Row, cluster, persisted, public, synthetic

ACCURACY = 1e-6
# A run that has taken this many seconds is the last of its solver.
PATIENCE = 20.0
# Each with its own tests off, so that it runs all its iterations.
SOLVERS: dict[str, dict[str, float]] = {
    "lbfgs": {"tol": 0},
    "proximal_grad": {"tol": 0},
    "admm": {"abstol": 0, "reltol": 0},
}


def timed(model: Any, blocks: list[Any]) -> float:
    started = time.perf_counter()
    model.fit(*blocks)
    return time.perf_counter() - started


def too_short(
    options: dict[str, Any], blocks: list[Any], excess: Callable[[Any], float], patience: float
) -> tuple[float, float]:
    """The seconds of the longest run that misses the accuracy, and the least excess of any.

    The iterations double until a run reaches it, and are then bisected twice.
    """
    seconds, least, missing, reaching, bisections = 0.0, np.inf, 1, 0, 0
    while seconds < patience and bisections < 2:
        iterations = (missing + reaching) // 2 if reaching else 2 * missing
        model = linear_model.LogisticRegression(max_iter=iterations, **options)
        took, found, bisections = timed(model, blocks), excess(model), bisections + bool(reaching)
        if found <= ACCURACY:
            reaching = iterations
        elif found == least:
            # It has stopped by itself.
            return np.inf, found
        else:
            seconds, missing = took, iterations
        least = min(least, found)
    return seconds, least


def contest(name: str, X: Any, y: Any, penalty: str, strength: float) -> Row:
    """Without an intercept, which dask-ml would penalise."""

    def objective(model: Any) -> float:
        w = np.ravel(model.coef_)
        size = abs(w).sum() if penalty == "l1" else w @ w / 2
        return float(np.logaddexp(0, (1 - 2 * y) * (X @ w)).sum() + strength * size)

    shared: dict[str, Any] = {"C": 1 / strength, "fit_intercept": False}
    ours = firstorder.LogisticRegression(l1_ratio=float(penalty == "l1"), **shared)
    blocks = persisted(X, y)
    seconds, least = statistics.median(timed(ours, blocks) for _ in range(3)), objective(ours)
    found: dict[str, tuple[float, float]] = {}
    for solver, settings in SOLVERS.items():
        if (solver, penalty) != ("lbfgs", "l1"):
            own = {"solver": solver, "solver_kwargs": {"normalize": False, **settings}}
            patience = min([PATIENCE, *(run[0] for run in found.values() if run[1] <= ACCURACY)])
            found[solver] = too_short(
                {"penalty": penalty, **shared, **own},
                blocks,
                lambda model: objective(model) / least - 1,
                patience,
            )
    best = min(found, key=lambda solver: (max(found[solver][1], ACCURACY), found[solver][0]))
    return {
        "case": f"{name}, {penalty}",
        "rounds": ours.n_rounds_,
        "seconds": seconds,
        "dask-ml's best": best,
        "its seconds, at least": found[best][0],
        "its least excess": found[best][1],
        "speed, at least": min(run[0] for run in found.values()) / seconds,
    }


def against_dask_ml(data: Path | None, _: Path) -> Iterator[Row]:
    with cluster():
        if data:
            X, y = public(data, "a9a")
            yield contest("a9a", X.toarray(), y, "l2", 1.0)
            yield contest("a9a", X.toarray(), y, "l1", 8.76)
        X, signal = synthetic(1_000_000)
        yield contest("1,000,000 x 50", X, (signal > 0).astype(float), "l2", 1.0)
        yield contest("1,000,000 x 50", X, (signal > 0).astype(float), "l1", 1000.0)
