"""The Python peers, each set up to minimise the same objective as ours."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import celer
import numpy as np
import scipy.optimize
import scipy.sparse
import skglm
import sklearn.linear_model
from numpy.typing import NDArray

Vector = NDArray[np.float64]

MOST_ITERATIONS = 100_000
LARGEST_DENSE = 10_000_000


@dataclass(frozen=True)
class Case:
    name: str
    loss: str
    power: float
    l1: float
    l2: float
    intercept: bool
    nonneg: bool
    rows: scipy.sparse.csr_matrix
    targets: Vector


@dataclass(frozen=True)
class Peer:
    """`make(tolerance)` gives an estimator to fit on `matrix`, its preferred layout."""

    make: Callable[[float], Any]
    matrix: Any


class Nnls:
    intercept_ = 0.0

    def __init__(self, _tolerance: float) -> None:
        self.coef_: Vector = np.zeros(0)

    def fit(self, matrix: Vector, targets: Vector) -> None:
        self.coef_ = scipy.optimize.nnls(matrix, targets, maxiter=MOST_ITERATIONS)[0]


def peers(case: Case) -> dict[str, Peer]:
    """The peers that can fit the case. Those likely to be fastest come first."""
    nrows, ncols = case.rows.shape
    is_dense = case.rows.nnz > nrows * ncols / 4
    by_rows = case.rows.toarray() if is_dense else case.rows
    by_columns = case.rows.toarray(order="F") if is_dense else case.rows.tocsc()
    if case.loss == "logistic":
        return logistic_peers(case, by_rows, by_columns)
    if case.loss == "squared":
        return squared_peers(case, by_columns)
    if case.loss == "multinomial":
        return multinomial_peers(case, by_rows)
    return log_link_peers(case, by_rows)


def with_tolerance(estimator: Callable[..., Any], **settings: Any) -> Callable[[float], Any]:
    return lambda tolerance: estimator(tol=tolerance, **settings)


def squared_peers(case: Case, by_columns: Any) -> dict[str, Peer]:
    nrows, ncols = case.rows.shape
    total = case.l1 + case.l2
    net = partial(
        with_tolerance,
        alpha=total / nrows,
        l1_ratio=case.l1 / total if total else 1.0,
        fit_intercept=case.intercept,
        positive=case.nonneg,
    )
    dense = case.rows.toarray(order="F") if nrows * ncols <= LARGEST_DENSE else None
    found = {}
    if case.nonneg and not total and not case.intercept and dense is not None:
        found["SciPy nnls"] = Peer(Nnls, np.ascontiguousarray(dense))
    if total:
        found["celer"] = Peer(net(celer.ElasticNet, max_iter=1000), by_columns)
        found["skglm"] = Peer(net(skglm.ElasticNet, max_iter=1000), by_columns)
    descent = partial(net, sklearn.linear_model.ElasticNet, max_iter=MOST_ITERATIONS)
    if dense is not None and nrows >= ncols:
        found["scikit-learn CD, Gram"] = Peer(descent(precompute=True), dense)
    found["scikit-learn CD"] = Peer(descent(), by_columns)
    return found


def logistic_peers(case: Case, by_rows: Any, by_columns: Any) -> dict[str, Peer]:
    nrows, ncols = case.rows.shape
    total = case.l1 + case.l2
    if case.nonneg or not total:
        return {}
    common = {"fit_intercept": case.intercept, "l1_ratio": case.l1 / total}
    solvers = []
    if not case.l1:
        solvers += ["newton-cholesky"] * (ncols <= 2000) + ["newton-cg", "lbfgs"]
    # liblinear penalises an intercept, and takes one penalty at a time.
    if not case.intercept and not (case.l1 and case.l2):
        solvers.append("liblinear")
    regression = partial(
        with_tolerance, sklearn.linear_model.LogisticRegression, C=1 / total, **common
    )
    found = {
        f"scikit-learn {solver}": Peer(regression(solver=solver, max_iter=10_000), by_rows)
        for solver in solvers
    }
    if case.l1:
        estimator = skglm.SparseLogisticRegression
        make = with_tolerance(estimator, alpha=total / nrows, max_iter=200, **common)
        found["skglm"] = Peer(make, by_columns)
    if not case.l2 and not case.intercept:
        make = with_tolerance(celer.LogisticRegression, C=1 / total, max_iter=200)
        found["celer"] = Peer(make, by_columns)
    return found


def multinomial_peers(case: Case, by_rows: Any) -> dict[str, Peer]:
    total = case.l1 + case.l2
    unknowns = case.rows.shape[1] * len(np.unique(case.targets))
    smooth = ["newton-cholesky"] * (unknowns <= 2000) + ["newton-cg", "lbfgs"]
    regression = partial(
        with_tolerance,
        sklearn.linear_model.LogisticRegression,
        C=1 / total,
        l1_ratio=case.l1 / total,
        fit_intercept=case.intercept,
        max_iter=10_000,
    )
    return {
        f"scikit-learn {solver}": Peer(regression(solver=solver), by_rows)
        for solver in (["saga"] if case.l1 else smooth)
    }


def log_link_peers(case: Case, by_rows: Any) -> dict[str, Peer]:
    """scikit-learn has no l1 for these losses."""
    estimator = {
        "poisson": sklearn.linear_model.PoissonRegressor,
        "gamma": sklearn.linear_model.GammaRegressor,
        "tweedie": partial(sklearn.linear_model.TweedieRegressor, power=case.power, link="log"),
    }[case.loss]
    regression = partial(
        with_tolerance,
        estimator,
        alpha=case.l2 / case.rows.shape[0],
        fit_intercept=case.intercept,
        max_iter=10_000,
    )
    return {
        f"scikit-learn {solver}": Peer(regression(solver=solver), by_rows)
        for solver in ([] if case.l1 else ["newton-cholesky", "lbfgs"])
    }
