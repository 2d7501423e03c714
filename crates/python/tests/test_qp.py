"""QPs against their optimality conditions."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose

from firstorder import SimplexQP, simplex_qp

FACTOR = np.random.default_rng(0).normal(size=(30, 12))
Q, C = FACTOR.T @ FACTOR, 5 * FACTOR[0]


def assert_optimal(result, Q, c, lower=0.0, upper=9.0, total=1.0):
    x, pushes, pulls = result.x, result.lower_multipliers, result.upper_multipliers
    assert result.success and 0 <= result.gap < 1e-10 and x.sum() == pytest.approx(total)
    assert (lower <= x).all() and (x <= upper).all() and min(pushes.min(), pulls.min()) >= 0
    assert_allclose(Q @ x + c, result.sum_multiplier + pushes - pulls, atol=1e-10)
    assert pushes @ (x - lower) + pulls @ (upper - x) < 1e-10
    assert result.fun == pytest.approx(x @ Q @ x / 2 + c @ x)


@pytest.mark.parametrize(
    "region", [{}, {"upper": 0.1}, {"lower": -abs(C), "upper": 1, "total": -2}]
)
def test_one_solve(region):
    assert_optimal(simplex_qp(Q, C, **region), Q, C, **region)
    assert_optimal(simplex_qp(np.asfortranarray(Q), **region), Q, 0 * C, **region)


def test_a_singular_matrix_in_float32():
    singular = FACTOR[:4].T @ FACTOR[:4]
    result = simplex_qp(singular.astype(np.float32), C)
    assert result.success and result.fun == pytest.approx(simplex_qp(singular, C).fun, abs=1e-5)


@pytest.mark.parametrize("upper", [None, 0.3])
def test_a_sequence_of_edits(upper):
    qp, most = SimplexQP(Q[:8, :8], upper=upper, capacity=12), upper or 9
    qp.set_linear(C[:8])
    assert_optimal(qp.solve(), Q[:8, :8], C[:8], upper=most)
    qp.push(Q[8, :9], C[8])
    qp.scale_quadratic(2)
    assert_optimal(qp.solve(), 2 * Q[:9, :9], C[:9], upper=most)
    qp.remove(0)
    kept = [*range(1, 8), 11]
    qp.replace(-1, 2 * Q[11, kept], C[11])
    assert_optimal(qp.solve(), 2 * Q[np.ix_(kept, kept)], C[kept], upper=most)
    qp.set_problem(Q, C)
    cold = qp.solve()
    assert_optimal(cold, Q, C, upper=most)
    assert len(qp) == 12 and qp.solve().nit < simplex_qp(Q, C, upper=upper).nit
    qp.set_bounds(-1, 1, 0)
    assert_optimal(qp.solve(), Q, C, -1, 1, 0)


def test_a_new_variable_needs_bounds_of_its_own():
    qp = SimplexQP(Q[:2, :2], upper=[0.6, 0.7], capacity=3)
    qp.push(Q[2, :3])
    with pytest.raises(ValueError, match="entries"):
        qp.solve()
    with pytest.raises(ValueError, match="capacity"):
        qp.push(Q[3, :4])
    with pytest.raises(TypeError, match="copied"):
        copy.copy(qp)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"Q": FACTOR}, r"\(30, 12\)"),
        ({"Q": np.triu(Q)}, "not symmetric"),
        ({"Q": [[1, np.nan], [np.nan, 1]]}, r"\(0, 1\)|\(1, 0\)"),
        # The vertex that a solve would stop at is only a local minimum.
        ({"Q": [[1, 1.1, 1.1], [1.1, 2, -3], [1.1, -3, 2]]}, "semidefinite"),
        ({"c": C[1:]}, "c has the shape"),
        ({"upper": 0.01}, "sums from"),
        ({"lower": -np.inf}, "lower contains infinity"),
    ],
)
def test_faults_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        simplex_qp(**{"Q": Q, **arguments})
