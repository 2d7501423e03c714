"""A linear model at many penalties."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _labels, _numbers, _problem, _rows
from ._arrays import Array

Loss = Literal["squared", "huber", "logistic", "multinomial", "poisson", "gamma", "tweedie"]


@dataclass(frozen=True, eq=False, kw_only=True)
class FitPath:
    """The fits of `fit_path`. Each array down to `n_iters` has one row for each alpha.

    Attributes
    ----------
    alphas : the strengths of the penalty, falling.
    coefs : (n_alphas, n_features); for the multinomial loss, (n_alphas, n_classes, n_features).
    intercepts : (n_alphas,), or (n_alphas, n_classes).
    dual_gaps : proven bounds on each objective minus its optimum; infinite where there is none.
    converged, n_iters : whether each fit converged, and its iterations.
    classes : the sorted labels, for a loss of classes. The logistic loss scores the second.
    feature_names : the names of the columns, if `X` had any.
    n_rounds : the passes over the blocks, if `X` was a Dask collection.
    """

    __module__ = "firstorder"

    alphas: Array
    coefs: Array
    intercepts: Array
    dual_gaps: Array
    converged: NDArray[np.bool_]
    n_iters: NDArray[np.int64]
    classes: NDArray[Any] | None
    feature_names: NDArray[np.object_] | None
    n_rounds: int | None = None


def fit_path(
    X: Any,
    y: ArrayLike,
    *,
    loss: Loss = "squared",
    l1_ratio: float = 1.0,
    alphas: int | ArrayLike = 100,
    eps: float = 1e-3,
    power: float | None = None,
    threshold: float | None = None,
    fit_intercept: bool = True,
    sample_weight: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    standardize: bool = False,
    penalty_factors: ArrayLike | None = None,
    lower_bounds: ArrayLike | None = None,
    upper_bounds: ArrayLike | None = None,
    tol: float = _problem.TOLERANCE,
    max_iter: int = _problem.MAX_ITER,
) -> FitPath:
    """Fit a linear model at each of many penalties, each from the last.

    The objective is the weighted mean of the loss, plus
    ``alpha * (l1_ratio * |w|_1 + (1 - l1_ratio) / 2 * |w|^2)``.

    Parameters
    ----------
    X, y : the matrix, dense, sparse or on Dask, and a target or label for each row.
    loss : "squared" is half the squared error, and those with a log link half the deviance.
    alphas : the strengths, or how many. Those then fall geometrically, from the least at which
        all penalised coefficients are 0 to `eps` times that. Without l1, they start from one that
        shrinks every coefficient tenfold.
    power, threshold : for the Tweedie loss, from 1 to 2; and for the Huber loss.

    The others are those of the estimators, such as `ElasticNet`.
    """
    if loss not in get_args(Loss):
        raise ValueError(f"loss is {loss!r}, but must be one of {', '.join(get_args(Loss))}")
    for name, value, owner in [("power", power, "tweedie"), ("threshold", threshold, "huber")]:
        if (value is None) == (loss == owner):
            raise ValueError(f"{name} must be given with the {owner} loss, and with no other")
    shape = 0.0 if power is None else _numbers.real("power", power, 1, 2)
    shape = shape if threshold is None else _numbers.positive("threshold", threshold)
    has_classes = loss in ("logistic", "multinomial")
    rows = _rows.read(X, y, sample_weight, offset, kind="labels" if has_classes else "numbers")
    if loss == "logistic" and len(rows.classes) > 2:
        raise ValueError(f"y has {len(rows.classes)} classes: take the multinomial loss")
    model = _problem.model(
        rows.width,
        loss,
        shape,
        fit_intercept=fit_intercept,
        standardize=standardize,
        penalty_factors=penalty_factors,
        lower_bounds=lower_bounds,
        upper_bounds=upper_bounds,
        tol=tol,
        max_iter=max_iter,
    )
    problem = rows.pose(model)

    ratio, total = _numbers.real("l1_ratio", l1_ratio, 0, 1), problem.total_weight
    if isinstance(alphas, Integral):
        grid = _numbers.count("alphas", alphas, 1), _numbers.positive("eps", eps, 1), ratio
        path = problem.fit_path(grid)
        strengths = np.sum(path.penalties, axis=1) / total
    else:
        strengths = _problem.falling_alphas(alphas)
        path = problem.fit_path([_problem.split(total * a, ratio) for a in strengths])
    fits = path.all()
    _problem.report(fits)
    coefs, intercepts = _labels.unpack(fits, problem)
    converged = np.ones(len(strengths), dtype=bool)
    converged[[index for index, _ in fits.shortfalls]] = False
    return FitPath(
        alphas=strengths,
        coefs=coefs if loss == "multinomial" else coefs[:, 0],
        intercepts=intercepts if loss == "multinomial" else intercepts[:, 0],
        dual_gaps=fits.gaps / total,
        converged=converged,
        n_iters=fits.iterations,
        classes=rows.classes if has_classes else None,
        feature_names=_arrays.column_names(X),
        n_rounds=problem.rounds,
    )
