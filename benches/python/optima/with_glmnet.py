"""Fits and cross-validation by glmnet."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from cases import POWERS, Array, Problem


def run(problem: Problem, **more: Any) -> Array:
    entries = problem.matrix.tocoo()
    names = ["targets", "weights", "offsets", "factors", "lower", "upper", "standardize"]
    vectors = {name: getattr(problem, name) for name in names} | more
    vectors |= {"rows": entries.row, "columns": entries.col, "values": entries.data}
    vectors["power"] = POWERS["tweedie"]
    with tempfile.TemporaryDirectory() as folder:
        for name, vector in vectors.items():
            np.asarray(vector, float).tofile(Path(folder, name))
        script = Path(__file__).with_suffix(".R")
        subprocess.run(["Rscript", script, folder, problem.case.loss], check=True)
        return np.fromfile(Path(folder, "result"))


def unit(problem: Problem) -> float:
    """Our penalty for a lambda of 1: glmnet takes a mean loss, and factors of mean 1."""
    return float(problem.weights.sum() / problem.factors.mean())


def fit(problem: Problem) -> tuple[Array, Array]:
    l1, l2 = problem.case.l1, problem.case.l2
    if problem.case.loss == "squared":
        # glmnet scales the targets, and with them its ridge.
        targets = problem.targets - problem.offsets
        l2 *= float(np.cov(targets, aweights=problem.weights, ddof=0)) ** 0.5
    path = np.geomspace(8, 1, 4) * (l1 + l2) / unit(problem) if l1 + l2 else [0.0]
    result = run(problem, alpha=l1 / (l1 + l2) if l2 else 1, **{"lambda": path})
    outputs = result.reshape(-1, problem.matrix.shape[1] + 1).T
    return outputs[1:], outputs[0]


def cross_validate(problem: Problem, l1: list[float], ratio: float, folds: int) -> Array:
    """Scores and standard errors, of half the deviance. Row i is in fold i mod `folds`."""
    ids = np.arange(len(problem.targets)) % folds + 1
    path = np.array(l1) / ratio / unit(problem)
    return run(problem, alpha=ratio, folds=ids, **{"lambda": path}).reshape(2, -1) / 2
