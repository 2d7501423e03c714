"""`minimize` against closed forms and optimality conditions."""

import math
import traceback

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse

from firstorder import minimize, penalties

CURVATURES, CENTRE = np.array([1.0, 2.0, 5.0, 10.0]), np.array([3.0, -2.0, 0.05, 1.0])
START = np.zeros(4)
KEPT = optimize.Bounds(0, 1, keep_feasible=True)
CONSTANTS = {"lipschitz": 10, "strong_convexity": 1}


def value(x, centre=CENTRE):
    return CURVATURES @ (x - centre) ** 2 / 2


def gradient(x, centre=CENTRE):
    return CURVATURES * (x - centre)


def pair(x, centre=CENTRE):
    return value(x, centre), gradient(x, centre)


def shrunk(weight):
    return np.sign(CENTRE) * np.maximum(abs(CENTRE) - weight / CURVATURES, 0)


@pytest.mark.parametrize(
    "method", [None, "acgm", "EACGM", "ogm", "item", "tmm", "ogmm", "prox-item"]
)
def test_each_method_keeps_its_promises(method):
    result = minimize(pair, START, jac=True, method=method, options={**CONSTANTS, "restart": True})
    assert isinstance(result, optimize.OptimizeResult) and result.success and result.status == 0
    assert_allclose(result.x, CENTRE, atol=1e-6)
    assert result.guarantee.is_proven and (method == "ogm" or result.fun <= result.gap)

    early = minimize(pair, START, jac=True, method=method, maxiter=2, **CONSTANTS)
    assert (early.success, early.status, early.nit) == (False, 1, 2)
    assert early.fun == value(early.x) and np.array_equal(early.jac, gradient(early.x))
    assert method == "ogm" or np.linalg.norm(early.x - CENTRE) <= early.distance


@pytest.mark.parametrize(("fun", "jac"), [(pair, True), (value, gradient), (value, None)])
def test_scipy_takes_it_as_a_method(fun, jac):
    bounds, options = [(None, 2), (-5, None), (-1, 1), (0.5, 0.5)], {"penalty": penalties.L1(0.5)}
    result = optimize.minimize(
        fun, START, (CENTRE,), minimize, jac, bounds=bounds, tol=1e-8, options=options
    )
    assert result.success and result.x[[0, 2, 3]].tolist() == [2, 0, 0.5]
    assert result.x[1] == pytest.approx(-1.75)
    assert np.isnan(result.jac[3]) if jac is None else result.jac[3] == -5
    assert result.fun == pytest.approx(value(result.x) + 0.5 * abs(result.x).sum())


@pytest.mark.parametrize("jac", [optimize.rosen_der, None, "2-point"])
def test_rosenbrock_claims_no_guarantee(jac):
    result = minimize(optimize.rosen, [-1.2, 1, 1], jac=jac)
    assert result.success and not result.guarantee.is_proven and result.gap is None
    assert_allclose(result.x, 1, atol=1e-6)


@pytest.mark.parametrize("has_gradient", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_the_function_is_called_only_within_the_bounds(seed, has_gradient):
    rng = np.random.default_rng(seed)
    A, b = rng.normal(size=(12, 8)) * rng.uniform(0.1, 3, 8), 3 * rng.normal(size=12)
    calls = []

    def fun(x):
        calls.append(x)
        return np.sum((A @ x - b) ** 2) / 2

    jac = (lambda x: A.T @ (A @ x - b)) if has_gradient else None
    result = minimize(fun, np.full(8, 9), jac=jac, bounds=optimize.Bounds(0, 0.7))
    assert np.min(calls) >= 0 and np.max(calls) <= 0.7 and result.nfev == len(calls)
    assert result.success
    assert_allclose(result.x, optimize.lsq_linear(A, b, (0, 0.7), "bvls").x, atol=1e-6)


def test_differences_prove_nothing_and_take_a_true_constant():
    options = {"strong_convexity": 1, "bounds": [(-9, 9)] * 2, "penalty": penalties.L1(1)}
    result = minimize(lambda x: np.sum((x - 2) ** 2) + 1e6, [0, 0], **options)
    assert result.gap is None and result.distance is None
    assert_allclose(result.x, 1.5, atol=1e-4)


def test_a_function_in_single_precision():
    def fun(x):
        return ((x.astype(np.float32) - CENTRE.astype(np.float32)) ** 2).sum()

    assert_allclose(minimize(fun, START).x, CENTRE, atol=1e-3)


def test_a_function_that_is_infinite_outside_its_domain():
    def fun(x):
        return x[0] - math.log(x[0]) if x[0] > 0 else math.inf

    assert minimize(fun, 30, jac=lambda x: 1 - 1 / math.sqrt(x[0]) ** 2).x == pytest.approx([1])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_linear_constraints_meet_the_optimality_conditions(form):
    A = np.array([[1.0, 1, 1, 1], [1, -1, 0, 0], [0, 0, 1, 0]])
    rows = [optimize.LinearConstraint(form(A[:1]), 1, 1), optimize.LinearConstraint(A[1:], ub=2)]
    result = minimize(pair, START, jac=True, constraints=rows)
    assert result.success and result.maxcv < 1e-8 and result.gap is None
    assert_allclose((A @ result.x)[:2], [1, 2], atol=1e-8)
    assert_allclose(result.jac + A.T @ result.multipliers, 0, atol=1e-6)
    assert result.multipliers[1] > 0 and result.multipliers[2] == 0


def test_bounds_join_any_penalty():
    result = minimize(pair, START, jac=True, penalty=penalties.Simplex(), bounds=[(0, 0.4)] * 4)
    assert result.success
    assert_allclose(result.x, [0.4, 0, 0.2, 0.4], atol=1e-7)


def test_the_statuses_without_a_solution():
    rows = optimize.LinearConstraint(np.ones(4), 5, 5)
    result = minimize(pair, START, jac=True, bounds=[(0, 1)] * 4, constraints=rows)
    assert (result.success, result.status, result.message) == (False, 4, "infeasible")
    assert minimize(lambda x: (x[0], [1]), [0], jac=True).status == 3
    assert minimize(pair, START, jac=True, time_limit=0).message == "time limit"
    assert minimize(value, START, maxfun=20).message == "oracle call limit"


def test_who_asks_for_a_gap_gets_success_only_with_one():
    assert not minimize(pair, START, jac=True, gap=1e-6, tol=1e-3).success
    result = minimize(pair, START, jac=True, gap=1e-6, strong_convexity=1)
    assert result.success and result.fun <= result.gap <= 1e-6


class OwnL1:
    def value(self, x):
        return abs(x).sum()

    def prox(self, x, step):
        return x - x.clip(-step, step)


@pytest.mark.parametrize("method", ["auto", "eacgm", "prox-item"])
@pytest.mark.parametrize("penalty", [OwnL1(), penalties.Blocks([(slice(None), OwnL1())])])
def test_the_users_own_penalty(method, penalty):
    result = minimize(pair, START, jac=True, method=method, penalty=penalty, **CONSTANTS)
    assert_allclose(result.x, shrunk(1), atol=1e-6)


def test_callbacks_see_each_iteration_and_can_stop_the_run():
    seen = []
    result = minimize(optimize.rosen, START, jac=optimize.rosen_der, callback=seen.append)
    assert len(seen) == result.nit and not np.array_equal(seen[0], seen[1])

    def stop(intermediate_result):
        assert intermediate_result.fun == value(intermediate_result.x)
        raise StopIteration

    result = minimize(pair, START, jac=True, callback=stop)
    assert (result.success, result.status, result.nit) == (False, 99, 1)


@pytest.mark.parametrize("rows", [(), optimize.LinearConstraint(np.ones(4), 1, 1)])
@pytest.mark.parametrize("error", [LookupError("mine"), KeyboardInterrupt()])
@pytest.mark.parametrize("place", ["fun", "jac", "callback", "value", "prox"])
@pytest.mark.parametrize("calls", [0, 3])
def test_an_exception_comes_back_as_itself(place, error, rows, calls):
    penalty, left = OwnL1(), iter(range(calls))
    parts = {
        "fun": value,
        "jac": gradient,
        "callback": id,
        "value": penalty.value,
        "prox": penalty.prox,
    }
    original = parts[place]

    def fail_in_the_end(*arguments):
        if next(left, None) is None:
            raise error.with_traceback(None)
        return original(*arguments)

    parts[place] = fail_in_the_end
    penalty.value, penalty.prox = parts.pop("value"), parts.pop("prox")
    with pytest.raises(type(error)) as caught:
        minimize(x0=START, penalty=penalty, constraints=rows, **parts)
    assert caught.value is error
    assert traceback.extract_tb(error.__traceback__)[-1].name == "fail_in_the_end"


def test_a_function_may_change_its_argument_and_reuse_its_gradient():
    kept = np.empty(4)

    def fun(x):
        found, kept[:] = pair(x)
        x.fill(np.nan)
        return np.array([found]), kept

    assert_allclose(minimize(fun, START, jac=True).x, CENTRE, atol=1e-7)
    assert not START.any()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"x0": [0, np.nan, 0, 0]}, r"x0 contains NaN at \[1\]"),
        ({"x0": np.eye(2)}, "one dimension"),
        ({"x0": []}, "empty"),
        ({"fun": value}, "a pair"),
        ({"fun": lambda x: (x, x)}, r"one number .* \(4,\)"),
        ({"fun": lambda x: (None, x)}, "gave None"),
        ({"fun": lambda x: (1j, x)}, "real"),
        ({"fun": lambda x: (1, x[1:])}, "gradient has length 3"),
        ({"fun": lambda x: (np.nan, x)}, "not finite"),
        ({"bounds": [(0, 1)] * 3}, "shape"),
        ({"bounds": [(0, 1), (2, 1)] * 2}, r"bounds at \[1\]"),
        ({"constraints": {"type": "eq", "fun": sum}}, "LinearConstraint"),
        ({"constraints": optimize.LinearConstraint([1, 1])}, "2 columns"),
        ({"method": "newton"}, "eacgm"),
        ({"method": "ogm"}, "lipschitz"),
        ({"method": "ogm", "lipschitz": 1}, "too small"),
        ({"method": "ogm", "lipschitz": 10, "bounds": [(0, 1)] * 4}, "no penalty or bounds"),
        ({"method": "eacgm", "constraints": optimize.LinearConstraint(CENTRE)}, "no constraints"),
        ({"penalty": penalties.WeightedL1([1, 2])}, "penalty has length 2"),
        ({"bounds": KEPT, "method": "eacgm"}, "keep_feasible"),
        ({"bounds": KEPT, "penalty": penalties.L2Ball(1)}, "keep_feasible"),
        ({"fun": value, "jac": None, "gap": 1e-6}, "give jac"),
        ({"maxiter": -1}, "maxiter"),
    ],
)
def test_faults_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        minimize(**{"fun": pair, "x0": START, "jac": True, **arguments})


def test_unknown_options_are_named():
    with pytest.warns(optimize.OptimizeWarning, match="ftol"):
        assert minimize(pair, START, jac=True, options={"ftol": 1e-3, "disp": False}).success
