"""Each penalty's value against its formula, and its prox against its definition."""

import numpy as np
import pytest
from numpy.linalg import eigvalsh, norm

from firstorder import minimize, penalties

W = np.array([2.0, 1.0, 0.5, 0.25])


def inside(*excesses):
    return 0 if max(np.max(excess) for excess in excesses) < 1e-9 else np.inf


CASES = [
    (penalties.L1(0.3), lambda x: 0.3 * norm(x, 1)),
    (penalties.WeightedL1(W), lambda x: W @ abs(x)),
    (penalties.SquaredL2(0.3), lambda x: 0.15 * x @ x),
    (penalties.ElasticNet(0.3, 2), lambda x: 0.3 * norm(x, 1) + x @ x),
    (penalties.GroupLasso([[0, 3], [1]], [1, 2]), lambda x: norm(x[[0, 3]]) + 2 * abs(x[1])),
    (penalties.SortedL1(W), lambda x: W @ np.sort(abs(x))[::-1]),
    (penalties.TotalVariation(0.3), lambda x: 0.3 * norm(np.diff(x), 1)),
    (penalties.NegativeEntropy(2), lambda x: 2 * x @ np.log(x)),
    (penalties.LogBarrier(2), lambda x: -2 * np.log(x).sum()),
    (penalties.NuclearNorm(0.3, (2, 2)), lambda x: 0.3 * norm(x.reshape(2, 2), "nuc")),
    (penalties.NonNegative(), lambda x: inside(-x)),
    (penalties.Bounds(-W, 0.5), lambda x: inside(-W - x, x - 0.5)),
    (penalties.BoundsAndEquality(0, 1, W, 2), lambda x: inside(-x, x - 1, abs(W @ x - 2))),
    (penalties.L1Ball(2), lambda x: inside(norm(x, 1) - 2)),
    (penalties.L2Ball(2), lambda x: inside(norm(x) - 2)),
    (penalties.Simplex(2), lambda x: inside(-x, abs(x.sum() - 2))),
    (penalties.Monotone(), lambda x: inside(-np.diff(x))),
    (penalties.Monotone(increasing=False), lambda x: inside(np.diff(x))),
    (penalties.HalfSpace(W, -1), lambda x: inside(W @ x + 1)),
    (penalties.SecondOrderCone(), lambda x: inside(norm(x[1:]) - x[0])),
    (penalties.SemidefiniteCone(2), lambda x: inside(abs(x[1] - x[2]), -eigvalsh(x.reshape(2, 2)))),
    (penalties.AffineSet([W], [3]), lambda x: inside(abs(W @ x - 3))),
    (
        penalties.Blocks([(slice(-2, None), penalties.Simplex()), (range(1), penalties.L1(2))]),
        lambda x: 2 * abs(x[0]) + inside(-x[2:], abs(x[2:].sum() - 1)),
    ),
]


def test_all_are_listed():
    assert {type(penalty).__name__ for penalty, _ in CASES} == set(penalties.__all__) - {"Penalty"}


@pytest.mark.parametrize(("penalty", "formula"), CASES)
def test_value_and_prox(penalty, formula):
    points = 2 * np.random.default_rng(0).normal(size=(12, 4))
    landed = [penalty.prox(point, 0.5) for point in points]
    for point, z in zip(points, landed, strict=True):
        assert penalty.value(z) == pytest.approx(formula(z))
        assert formula(z) < np.inf
        assert all(formula(u) >= formula(z) + (point - z) @ (u - z) / 0.5 - 1e-9 for u in landed)
        assert formula(abs(point)) == pytest.approx(penalty.value(abs(point)))

    def fun(x):
        return norm(x - points[0]) ** 2, 2 * (x - points[0])

    result = minimize(fun, np.ones(4), jac=True, penalty=penalty)
    assert result.success and norm(result.x - landed[0]) < 1e-6


def test_a_subclass_keeps_its_own_methods():
    class Shifted(penalties.L1):
        def value(self, x):
            return super().value(x - 1)

        def prox(self, x, step):
            return super().prox(x - 1, step) + 1

    assert minimize(lambda x: x @ x, [5.0], penalty=Shifted(9)).x == [1]


@pytest.mark.parametrize(
    "make",
    [
        lambda: penalties.L1(-1),
        lambda: penalties.WeightedL1(-W),
        lambda: penalties.GroupLasso([[0, 1], [1]]),
        lambda: penalties.GroupLasso([[4]]),
        lambda: penalties.NuclearNorm(1, (2**40, 2**40)),
        lambda: penalties.SemidefiniteCone(3),
        lambda: penalties.Bounds(1, 0),
        lambda: penalties.AffineSet([W, W], [1, 2]),
        lambda: penalties.Blocks([(slice(0, 9), penalties.L1(1))]),
        lambda: penalties.Blocks([(slice(0, 2), penalties.L1(1))] * 2),
    ],
)
def test_an_impossible_penalty_is_refused(make):
    with pytest.raises(ValueError):
        make().prox(W)
