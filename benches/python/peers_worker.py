"""Answers the peers suite: lists the solvers of a case, or times one at a tolerance."""

import json
import sys
import time
import warnings
from contextlib import redirect_stdout
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from peers import Case, Peer, peers


@lru_cache(maxsize=1)
def load(file: str, name: str) -> tuple[Case, dict[str, Peer]]:
    settings, shape, starts, indices, values, targets = json.loads(Path(file).read_text())
    rows = scipy.sparse.csr_matrix((values, indices, starts), shape=tuple(shape))
    fields = {key: settings[key] for key in ["loss", "power", "l1", "l2", "intercept", "nonneg"]}
    case = Case(name=name, rows=rows, targets=np.array(targets), **fields)
    return case, peers(case)


@cache
def warm_up(file: str, name: str, solver: str) -> None:
    """skglm compiles on first use, some of it only once its inner loops have run a while."""
    case, found = load(file, name)
    estimator = found[solver].make(1e-8 if solver == "skglm" else 1e-1)
    if solver == "skglm":
        estimator.max_iter = 3
    estimator.fit(found[solver].matrix, case.targets)


def answer(request: dict[str, Any]) -> Any:
    case, found = load(request["file"], request["name"])
    if "solver" not in request:
        return list(found)
    peer = found[request["solver"]]
    try:
        warm_up(request["file"], request["name"], request["solver"])
        estimator = peer.make(request["tolerance"])
        started = time.perf_counter()
        estimator.fit(peer.matrix, case.targets)
        seconds = time.perf_counter() - started
    except (ArithmeticError, AttributeError, RuntimeError, TypeError, ValueError) as error:
        print(f"  {request['solver']} failed: {error}")
        return None
    return {
        "seconds": seconds,
        "coefficients": np.nan_to_num(np.ravel(estimator.coef_)).tolist(),
        "intercepts": np.nan_to_num(np.ravel(getattr(estimator, "intercept_", 0.0))).tolist(),
    }


def main() -> None:
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        with redirect_stdout(sys.stderr):
            result = answer(json.loads(line))
        print(json.dumps(result), flush=True)


if __name__ == "__main__":
    main()
