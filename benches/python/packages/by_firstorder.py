"""Our own package, with default settings, on the rows as they come: in C order, or as CSR."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from firstorder import (
    ElasticNet,
    ElasticNetCV,
    LogisticRegression,
    LogisticRegressionCV,
    TweedieRegressor,
    fit_path,
)
from problem import Array, Fits, Problem, Solver

CLASSES = ["logistic", "multinomial"]


def solvers(problem: Problem) -> dict[str, Solver]:
    rows = problem.rows.toarray() if problem.density >= 0.25 else problem.rows
    fit = single if len(problem.strengths) == 1 else path
    has_estimator = problem.loss in ["squared", *CLASSES]
    validate = partial(cross_validate, problem, rows)
    return {"firstorder": Solver(rows, partial(fit, problem), validate, has_estimator)}


def single(problem: Problem, matrix: Any, y: Array, _tolerance: float) -> Callable[[], Fits]:
    alpha = float(problem.strengths[0])
    shared: dict[str, Any] = {"l1_ratio": problem.l1_ratio, "fit_intercept": problem.intercept}
    model: Any
    if problem.loss == "squared":
        model = ElasticNet(alpha, positive=problem.nonneg, **shared)
    elif problem.loss in CLASSES:
        model = LogisticRegression(C=1 / (alpha * len(y)), **shared)
    else:
        power = {"poisson": 1, "gamma": 2}.get(problem.loss, problem.power)
        model = TweedieRegressor(power=power, alpha=alpha, **shared)
    model.fit(matrix, y)
    return lambda: Fits(model.coef_.reshape(1, -1), np.reshape(model.intercept_, (1, -1)))


def path(problem: Problem, matrix: Any, y: Array, _tolerance: float) -> Callable[[], Fits]:
    loss: Any = problem.loss
    found = fit_path(matrix, y, loss=loss, alphas=problem.strengths, l1_ratio=problem.l1_ratio)
    count = len(found.alphas)
    return lambda: Fits(found.coefs.reshape(count, -1), found.intercepts.reshape(count, -1))


def cross_validate(problem: Problem, matrix: Any, _tolerance: float) -> Array:
    y, ratio, splits = problem.targets, problem.l1_ratio, problem.splits()
    if problem.loss == "squared":
        regressor = ElasticNetCV(l1_ratio=ratio, alphas=problem.strengths, cv=splits)
        return np.asarray(regressor.fit(matrix, y).mse_path_.mean(1) / 2)
    classifier = LogisticRegressionCV(
        Cs=1 / (problem.strengths * len(splits[0][0])),
        l1_ratios=[ratio],
        cv=splits,
        scoring="neg_log_loss",
        use_legacy_attributes=False,
    )
    return np.asarray(-classifier.fit(matrix, y).scores_.mean(0)[0])
