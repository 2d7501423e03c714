"""scikit-learn, which has an l1 penalty for the squared loss and for classes."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from problem import THREADS, Array, Fits, Problem, Solver
from scipy import sparse
from sklearn import linear_model

MOST_ITERATIONS = 1_000_000
# liblinear penalises the intercept, by this much less than a coefficient.
INTERCEPT_SCALING = 1e3


def solvers(problem: Problem) -> dict[str, Solver]:
    if problem.loss == "squared":
        found = {}
        if len(problem.strengths) == 1 and problem.l1_ratio == 1 and problem.density >= 0.25:
            found["scikit-learn LassoLars"] = Solver(problem.layouts[""], partial(lars, problem))
        return found | {
            f"scikit-learn CD{layout}": Solver(
                matrix, partial(descent, problem), partial(descent_cv, problem, matrix)
            )
            for layout, matrix in problem.layouts.items()
        }
    rows = problem.rows.toarray() if problem.density >= 0.25 else problem.rows
    names = ["liblinear"] * (problem.loss == "logistic" and problem.l1_ratio == 1)
    names += ["saga"] * (problem.loss in ["logistic", "multinomial"])
    return {f"scikit-learn {name}": Solver(rows, partial(classes, problem, name)) for name in names}


def descent(problem: Problem, matrix: Any, y: Array, tolerance: float) -> Callable[[], Fits]:
    """`enet_path` has no intercept, so the data is centred as `ElasticNetCV` does it."""
    means = np.asarray(matrix.mean(0)).ravel() * problem.intercept
    level = y.mean() * problem.intercept
    is_sparse = sparse.issparse(matrix)
    centring = {"X_offset": means, "X_scale": np.ones_like(means)} if is_sparse else {}
    coefficients = linear_model.enet_path(
        matrix if is_sparse else matrix - means,
        y - level,
        l1_ratio=problem.l1_ratio,
        alphas=problem.strengths,
        precompute=False if is_sparse else "auto",
        copy_X=False,
        tol=tolerance,
        max_iter=MOST_ITERATIONS,
        **centring,
    )[1].T
    intercepts = level - coefficients @ means
    return lambda: Fits(coefficients, intercepts[:, None])


def descent_cv(problem: Problem, matrix: Any, tolerance: float) -> Array:
    """It fits all rows only at the best penalty."""
    splits = problem.splits()
    model = linear_model.ElasticNetCV(
        l1_ratio=problem.l1_ratio,
        alphas=problem.strengths,
        fit_intercept=problem.intercept,
        cv=splits,
        tol=tolerance,
        max_iter=MOST_ITERATIONS,
        n_jobs=THREADS,
    ).fit(matrix, problem.targets)
    return np.asarray(np.average(model.mse_path_, 1, [len(held) for _, held in splits]) / 2)


def lars(problem: Problem, matrix: Any, y: Array, _tolerance: float) -> Callable[[], Fits]:
    """It takes penalties within 1e-7 as equal, so the targets are scaled to a penalty of 1."""
    scale = problem.strengths[0]
    model = linear_model.LassoLars(
        alpha=1, fit_intercept=problem.intercept, max_iter=MOST_ITERATIONS, fit_path=False
    ).fit(matrix, y / scale)
    return lambda: Fits(
        scale * model.coef_.reshape(1, -1), np.full((1, 1), scale * model.intercept_)
    )


def classes(
    problem: Problem, solver: str, matrix: Any, y: Array, tolerance: float
) -> Callable[[], Fits]:
    """Only saga can start from the last fit."""
    model = linear_model.LogisticRegression(
        solver=solver,
        l1_ratio=problem.l1_ratio,
        fit_intercept=problem.intercept,
        intercept_scaling=INTERCEPT_SCALING,
        tol=tolerance,
        max_iter=MOST_ITERATIONS,
        warm_start=True,
        random_state=0,
    )
    coefficients, intercepts = [], []
    for strength in problem.strengths:
        model.set_params(C=1 / (strength * len(y))).fit(matrix, y)
        coefficients.append(model.coef_.flatten())
        intercepts.append(np.array(model.intercept_, ndmin=1))
    return lambda: Fits(np.array(coefficients), np.array(intercepts))
