"""adelie. Its `cv_grpnet` takes neither folds nor penalties, so the worker's driver serves."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

import adelie
import numpy as np
from problem import THREADS, Array, Fits, Problem, Solver
from scipy import sparse

MOST_ITERATIONS = 100_000_000

adelie.logger.logger.setLevel(logging.CRITICAL)


class Ungrouped:
    """`grpnet` multiplies the groups' starts by the classes, to tie a column's coefficients.

    This answers with a group for each coefficient, which makes the penalty a plain lasso.
    """

    def __init__(self, ncols: int) -> None:
        self.ncols = ncols

    def __mul__(self, classes: int) -> Any:
        return np.arange(self.ncols * classes)


def solvers(problem: Problem) -> dict[str, Solver]:
    if problem.nonneg:
        if problem.loss != "squared" or problem.intercept or problem.strengths.any():
            return {}
        return {"adelie bvls": Solver(problem.layouts[""], non_negative)}
    if problem.loss not in ["squared", "logistic", "poisson", "multinomial"]:
        return {}
    counts = {"": 1} | ({f", {THREADS} threads": THREADS} if THREADS > 1 else {})
    return {
        f"adelie{layout}{suffix}": Solver(matrix, partial(path, problem, threads))
        for layout, matrix in problem.layouts.items()
        for suffix, threads in counts.items()
        if not (layout and suffix)
    }


def wrap(matrix: Any, threads: int) -> Any:
    kind = adelie.matrix.sparse if sparse.issparse(matrix) else adelie.matrix.dense
    return kind(matrix, method="naive", n_threads=threads)


def path(
    problem: Problem, threads: int, matrix: Any, y: Array, tolerance: float
) -> Callable[[], Fits]:
    outputs, ncols = problem.outputs, problem.ncols
    if outputs > 1:
        glm = adelie.glm.multinomial(np.eye(outputs)[y.astype(int)])
    else:
        names = {"squared": "gaussian", "logistic": "binomial", "poisson": "poisson"}
        glm = getattr(adelie.glm, names[problem.loss])(y)
    state = adelie.grpnet(
        matrix if outputs > 1 and not sparse.issparse(matrix) else wrap(matrix, threads),
        glm,
        groups=Ungrouped(ncols) if outputs > 1 else None,
        alpha=problem.l1_ratio,
        # Its multinomial loss is also a mean over the classes.
        lmda_path=problem.strengths / outputs,
        intercept=problem.intercept,
        tol=tolerance,
        irls_tol=tolerance,
        max_iters=MOST_ITERATIONS,
        early_exit=False,
        n_threads=threads,
        progress_bar=False,
    )

    def unpack() -> Fits:
        if len(state.lmdas) < len(problem.strengths):
            raise RuntimeError("the path ended early")
        coefficients = state.betas
        if outputs > 1:
            coefficients = coefficients[:, np.arange(ncols * outputs).reshape(ncols, -1).T.ravel()]
        return Fits(coefficients, np.reshape(state.intercepts, (-1, outputs)))

    return unpack


def non_negative(matrix: Any, y: Array, tolerance: float) -> Callable[[], Fits]:
    lower, upper = np.zeros(matrix.shape[1]), np.full(matrix.shape[1], np.inf)
    state = adelie.solver.bvls(
        wrap(matrix, 1), y, lower, upper, tol=tolerance, max_iters=MOST_ITERATIONS
    )
    return lambda: Fits(np.array([state.beta]), np.zeros((1, 1)))
