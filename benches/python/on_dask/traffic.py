"""The rounds and the bytes of many kinds of fit, and their time beside that in memory."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import firstorder
import numpy as np
from firstorder._dask.store import Store
from setting import BLOCKS, Row, cluster, persisted, public, synthetic
from sklearn.base import clone


def measure(name: str, model: Any, X: Any, y: Any, count: int = BLOCKS) -> Row:
    sizes, add_up = [], Store.add_up

    def counted(store: Store, task: str, function: Any, add: Any, common: Any, *rest: Any) -> Any:
        total = add_up(store, task, function, add, common, *rest)
        sizes.append((common[1], len(total) if isinstance(total, bytes) else total.nbytes))
        return total

    blocks, started = persisted(X, y, blocks=count), time.perf_counter()
    with mock.patch.object(Store, "add_up", counted):
        model.fit(*blocks)
    middle = time.perf_counter()
    clone(model).fit(X, y)
    request, sums = np.max(sizes, axis=0) / 1e3
    return {
        "fit": name,
        "rounds": model.n_rounds_,
        "largest request, kB": request,
        "largest sums, kB": sums,
        "seconds": middle - started,
        "in memory": time.perf_counter() - middle,
    }


def traffic(data: Path | None, _: Path) -> Iterator[Row]:
    X, signal = synthetic(1_000_000)
    counts, classes = np.floor(np.exp(signal / 3)), np.digitize(signal, [-2, -1, 1, 2])
    logistic = firstorder.LogisticRegression
    with cluster():
        # The workers' imports are no part of a fit.
        measure("", firstorder.LassoCV(), X[:1000], signal[:1000])
        for name, model, y in [
            ("Lasso", firstorder.Lasso(0.01), signal),
            ("Huber", firstorder.HuberElasticNet(0.01), signal),
            ("logistic, l1", logistic(C=1e-3, l1_ratio=1), signal > 0),
            ("Poisson, l2", firstorder.PoissonRegressor(alpha=0.01), counts),
            ("5 classes, l2", logistic(), classes),
            ("LassoCV, 500 fits", firstorder.LassoCV(), signal),
            ("LogisticRegressionCV, 50 fits", firstorder.LogisticRegressionCV(), signal > 0),
        ]:
            yield measure(f"1,000,000 x 50, {name}", model, X, y)
        # Next to all of this time is Dask's.
        yield measure("2,000 blocks of 10 x 50", logistic(), X[:20_000], signal[:20_000] > 0, 2000)
        for file, l1 in [("a9a", 8.76), ("news20", 5.53)] if data else []:
            X, y = public(data or Path(), file)
            yield measure(f"{file}, l1", logistic(C=1 / l1, l1_ratio=1), X, y)
            yield measure(f"{file}, l2", logistic(), X, y)
