"""Fits by Clarabel, which takes any bounds. Every loss is here but the two logistic ones."""

from typing import Any

import clarabel
import numpy as np
from cases import POWERS, Array, Problem
from scipy import sparse


def fit(problem: Problem) -> tuple[Array, Array]:
    """The variables are the coefficients, their sizes, the intercepts, and those of the rows."""
    (nrows, ncols), loss = problem.matrix.shape, problem.case.loss
    y, weights = problem.targets, problem.weights
    outputs = len(set(y)) if loss == "multinomial" else 1
    lengths = [ncols * outputs, ncols * outputs, outputs, nrows, nrows * outputs, nrows * outputs]
    identity, ends = sparse.identity(sum(lengths), format="csr"), np.cumsum([0, *lengths])
    w, size, intercept, first, second, z = (
        identity[a:b] for a, b in zip(ends, ends[1:], strict=False)
    )

    def each(values: Array) -> Array:
        return np.tile(values, outputs)

    def diagonal(variables: Any, values: Array) -> Any:
        return variables.T @ sparse.diags(values) @ variables

    # Each holds where `terms @ x + constants` lies in its cones.
    terms, constants, cones = [], [], []

    def require(cone: Any, left: Any, constant: Any = 0.0) -> None:
        terms.append(left)
        constants.append(np.broadcast_to(constant, left.shape[0]))
        cones.append(cone(left.shape[0]))

    def require_exp_below(exponent: Any, limit: Any) -> None:
        count = limit.shape[0]
        order = np.arange(3 * count).reshape(3, count).T.ravel()
        terms.append(sparse.vstack([exponent, 0 * limit, limit], format="csr")[order])
        constants.append(np.tile([0.0, 1.0, 0.0], count))
        cones.extend(clarabel.ExponentialConeT() for _ in range(count))

    zero, positive = clarabel.ZeroConeT, clarabel.NonnegativeConeT
    per_output = sparse.identity(outputs)
    products = sparse.kron(per_output, problem.matrix) @ w
    shifts = sparse.kron(per_output, np.ones((nrows, 1))) @ intercept
    # Scores count from the targets' logarithms, which keeps the cones' entries near 1.
    origins = np.log(y) if loss in POWERS else 0.0
    require(zero, products + shifts - z, each(problem.offsets - origins))
    require(positive, sparse.vstack([size - w, size + w]))
    for sign, bounds in [(1, each(problem.lower)), (-1, each(problem.upper))]:
        require(positive, sign * w[np.isfinite(bounds)], -sign * bounds[np.isfinite(bounds)])
    # The sizes of free columns need a cost to be bounded, and any tiny one serves.
    linear = size.T @ each(problem.case.l1 * problem.factors * problem.deviations + 1e-11)
    quadratic = diagonal(w, each(problem.case.l2 * problem.factors * problem.deviations**2))

    if loss == "squared":
        require(zero, sparse.vstack([z - first, second]), np.r_[-y, 0 * y])
        quadratic += diagonal(first, weights)
    elif loss == "huber":
        require(positive, sparse.vstack([second - z + first, second + z - first]), np.r_[y, -y])
        quadratic += diagonal(first, weights)
        linear += second.T @ weights * problem.huber_threshold
    elif loss == "poisson":
        require(zero, second)
        require_exp_below(z, first)
        linear += (first - z).T @ (weights * y)
    elif loss == "gamma":
        require(zero, second)
        require_exp_below(-z, first)
        linear += (first + z).T @ weights
    elif loss == "tweedie":
        a, b = 1 - POWERS[loss], 2 - POWERS[loss]
        require_exp_below(sparse.vstack([a * z, b * z]), sparse.vstack([first, second]))
        linear += (second / b - first / a).T @ (weights * y**b)
    else:
        require_exp_below(z - sparse.vstack([first] * outputs), second)
        require(positive, -sparse.hstack([sparse.identity(nrows)] * outputs) @ second, 1.0)
        require(zero, intercept[:1])
        linear += (first - z[problem.classes() * nrows + np.arange(nrows)]).T @ weights

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-13
    # Large objectives would pass for infeasibility.
    settings.tol_infeas_abs = settings.tol_infeas_rel = 1e-30
    if loss == "multinomial":
        # With the default, it stalls 1e-5 short.
        settings.static_regularization_constant = 1e-7
    left, right = -sparse.vstack(terms, format="csc"), np.concatenate(constants)
    solver = clarabel.DefaultSolver(quadratic.tocsc(), linear, left, right, cones, settings)
    x = np.array(solver.solve().x)
    return (w @ x).reshape(outputs, ncols).T, intercept @ x
