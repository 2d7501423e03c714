"""Small fits against scikit-learn's, and `minimize` against L-BFGS-B."""

import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import firstorder
import numpy as np
from scipy import optimize, special
from sklearn import linear_model
from threadpoolctl import threadpool_limits

Row = dict[str, str | float]
Function = Callable[[Any], tuple[float, Any]]

TURNS = 15
TURN_SECONDS = 0.02
ACCURACY = 1e-8


def in_turns(*works: Callable[[], object]) -> list[float]:
    """The median milliseconds of each, since a machine's speed drifts."""

    def turn(work: Callable[[], object]) -> float:
        started, calls = time.perf_counter(), 0
        while (seconds := time.perf_counter() - started) < TURN_SECONDS:
            work()
            calls += 1
        return 1e3 * seconds / calls

    # At these sizes, the threads of BLAS and OpenMP only get in each other's way.
    with threadpool_limits(1):
        turns = [[turn(work) for work in works] for _ in range(TURNS)]
    return [statistics.median(own) for own in zip(*turns, strict=True)]


def small_fits() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 10))
    z = X @ rng.normal(size=10) / 3 + rng.normal(size=100) / 2
    cases: list[tuple[str, dict[str, float], Any]] = [
        ("Lasso", {"alpha": 0.05}, z),
        ("ElasticNet", {"alpha": 0.05}, z),
        ("Ridge", {}, z),
        ("LogisticRegression", {}, z > 0),
        ("PoissonRegressor", {}, rng.poisson(np.exp(z))),
        ("GammaRegressor", {}, np.exp(z)),
        ("LassoCV", {}, z),
        ("LogisticRegressionCV", {}, z > 0),
    ]
    for name, options, y in cases:
        models = [getattr(library, name)(**options) for library in [firstorder, linear_model]]
        ours, theirs = in_turns(*(partial(model.fit, X, y) for model in models))
        yield {"estimator": name, "ours, ms": ours, "speed-up": theirs / ours}


def functions(size: int) -> Iterator[tuple[str, Function, optimize.Bounds | None]]:
    rng = np.random.default_rng(size)
    centre, curvatures = rng.normal(size=size), np.geomspace(1, 100, size)

    def chain(x: Any) -> tuple[float, Any]:
        steps, gradient = np.diff(x), x - centre
        value = (gradient @ gradient + 30 * steps @ steps) / 2
        gradient[1:] += 30 * steps
        gradient[:-1] -= 30 * steps
        return value, gradient

    def softplus(x: Any) -> tuple[float, Any]:
        z = curvatures * (x + np.roll(x, 1)) / 10 - centre
        slopes = curvatures * special.expit(z) / 10
        return np.logaddexp(0, z).sum() + x @ x / 20, slopes + np.roll(slopes, -1) + x / 10

    def valleys(x: Any) -> tuple[float, Any]:
        """Rosenbrock's function of each pair of variables."""
        bend, rest, gradient = x[1::2] - x[::2] ** 2, 1 - x[::2], np.empty(size)
        gradient[::2], gradient[1::2] = -400 * x[::2] * bend - 2 * rest, 200 * bend
        return 100 * bend @ bend + rest @ rest, gradient

    yield "quadratic", chain, None
    yield "quadratic, bounds", chain, optimize.Bounds(0, 0.3)
    yield "softplus", softplus, None
    yield "Rosenbrock", valleys, None


def stopping_at(goal: float) -> Callable[[optimize.OptimizeResult], None]:
    def stop(intermediate_result: optimize.OptimizeResult) -> None:
        if intermediate_result.fun <= goal:
            raise StopIteration

    return stop


def minimizations() -> Iterator[Row]:
    """Both are stopped for free at their first accurate iterate. We also run to our own end."""
    for size in [10, 10_000]:
        for name, function, bounds in functions(size):
            shared: dict[str, Any] = {
                "fun": function,
                "x0": np.zeros(size),
                "jac": True,
                "bounds": bounds,
            }
            ours = partial(firstorder.minimize, **shared)
            theirs = partial(optimize.minimize, method="L-BFGS-B", **shared)
            optimum, tests_off = ours(), {"ftol": 0, "gtol": 0}
            goal = optimum.fun + ACCURACY * max(1, abs(optimum.fun))
            own = ours(callback=stopping_at(goal))
            rival = theirs(options=tests_off, callback=stopping_at(goal))
            if not (optimum.success and max(own.fun, rival.fun) <= goal):
                raise RuntimeError(f"{name}: the two do not reach the same optimum")
            stopped, whole, rivals = in_turns(
                partial(ours, maxiter=own.nit),
                ours,
                partial(theirs, options={**tests_off, "maxiter": rival.nit}),
            )
            yield {
                "function": name,
                "variables": str(size),
                "ours, ms": stopped,
                "speed-up": rivals / stopped,
                "if we run to our own end": rivals / whole,
            }
