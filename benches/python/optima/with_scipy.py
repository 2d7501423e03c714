"""Multinomial lasso fits by SciPy's L-BFGS-B, for data on which glmnet is too slow."""

from typing import Any

import numpy as np
from cases import Array, Problem
from scipy import optimize, special


def solve(problem: Problem, matrix: Any) -> tuple[Array, Array, Array]:
    """Coefficients, intercepts and residuals. Each coefficient is split into two signed parts."""
    labels = np.eye(len(set(problem.targets)))[problem.classes()]
    norms = np.sqrt(np.asarray(matrix.power(2).sum(0))).T
    count, root = labels.shape[1], len(labels) ** 0.5

    def unpack(x: Array) -> tuple[Array, Array, Array]:
        parts = x[count:].reshape(2, -1, count) / norms
        return parts[0] - parts[1], x[:count] / root, parts

    def objective(x: Array) -> tuple[float, Array]:
        coefficients, intercepts, parts = unpack(x)
        logs = special.log_softmax(matrix @ coefficients + intercepts, 1)
        residuals, l1 = np.exp(logs) - labels, problem.case.l1
        slopes = matrix.T @ residuals
        of_parts = np.array([l1 + slopes, l1 - slopes]) / norms
        gradient = np.r_[residuals.sum(0) / root, of_parts.ravel()]
        return l1 * parts.sum() - (labels * logs).sum(), gradient

    lower = np.r_[np.full(count, -np.inf), np.zeros(2 * len(norms) * count)]
    settings = {"bounds": optimize.Bounds(lower), "options": {"ftol": 0, "gtol": 1e-9}}
    result = optimize.minimize(objective, np.zeros(len(lower)), jac=True, **settings)
    coefficients, intercepts, _ = unpack(result.x)
    return coefficients, intercepts, special.softmax(matrix @ coefficients + intercepts, 1) - labels


def fit(problem: Problem) -> tuple[Array, Array]:
    """Adds columns until the others are optimal at 0."""
    used = np.arange(problem.matrix.shape[1]) == 0
    while True:
        some, intercepts, residuals = solve(problem, problem.matrix[:, used].tocsr())
        slopes = np.abs(problem.matrix.T @ residuals).max(1)
        if (slopes[~used] <= problem.case.l1).all():
            coefficients = np.zeros((len(used), len(intercepts)))
            coefficients[used] = some
            return coefficients, intercepts
        used |= slopes > 0.9 * problem.case.l1
