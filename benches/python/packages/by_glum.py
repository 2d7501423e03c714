"""glum, for the losses with a log link."""

from collections.abc import Callable
from functools import partial
from typing import Any

import glum
import numpy as np
from problem import Array, Fits, Problem, Solver

MOST_ITERATIONS = 10_000


def solvers(problem: Problem) -> dict[str, Solver]:
    if problem.loss not in ["poisson", "gamma", "tweedie"] or problem.nonneg:
        return {}
    return {
        f"glum{layout}": Solver(matrix, partial(path, problem))
        for layout, matrix in problem.layouts.items()
    }


def path(problem: Problem, matrix: Any, y: Array, tolerance: float) -> Callable[[], Fits]:
    is_path = len(problem.strengths) > 1
    is_tweedie = problem.loss == "tweedie"
    model = glum.GeneralizedLinearRegressor(
        family=glum.TweedieDistribution(problem.power) if is_tweedie else problem.loss,
        link="log",
        alpha=list(problem.strengths) if is_path else problem.strengths[0],
        alpha_search=is_path,
        l1_ratio=problem.l1_ratio,
        fit_intercept=problem.intercept,
        gradient_tol=tolerance,
        max_iter=MOST_ITERATIONS,
    ).fit(matrix, y)
    if is_path:
        return lambda: Fits(model.coef_path_, np.reshape(model.intercept_path_, (-1, 1)))
    return lambda: Fits(np.array([model.coef_]), np.array([[model.intercept_]]))
