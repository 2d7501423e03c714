"""Penalties and constraints for `firstorder.minimize`.

Each has the `value` and `prox` of a `Penalty`, and so does one of your own. A constraint is the
penalty that is 0 inside and infinite outside. A matrix variable lies in `x` row after row.
"""

from collections.abc import Iterable as _Iterable
from typing import Any as _Any
from typing import Protocol as _Protocol

import numpy as _np
from numpy.typing import ArrayLike as _ArrayLike

from . import _arrays, _native, _numbers

__all__ = [
    "L1",
    "AffineSet",
    "Blocks",
    "Bounds",
    "BoundsAndEquality",
    "ElasticNet",
    "GroupLasso",
    "HalfSpace",
    "L1Ball",
    "L2Ball",
    "LogBarrier",
    "Monotone",
    "NegativeEntropy",
    "NonNegative",
    "NuclearNorm",
    "Penalty",
    "SecondOrderCone",
    "SemidefiniteCone",
    "Simplex",
    "SortedL1",
    "SquaredL2",
    "TotalVariation",
    "WeightedL1",
]

_Description = tuple[_Any, ...]


class Penalty(_Protocol):
    """What `minimize` needs of a convex penalty."""

    def value(self, x: _arrays.Array, /) -> float:
        """The penalty at `x`. It must be finite wherever `prox` lands."""

    def prox(self, x: _arrays.Array, step: float, /) -> _ArrayLike:
        """The `u` with the least ``value(u) + |u - x|^2 / (2 * step)``."""


def _describe(penalty: Penalty, size: int) -> _Description:
    """A name and arguments, from which the compiled part builds it for this many variables."""
    if isinstance(penalty, _Ours) and (type(penalty).value, type(penalty).prox) == _OUR_METHODS:
        return penalty._kind, *penalty._arguments_for(size)
    if not all(callable(getattr(penalty, name, None)) for name in ["value", "prox"]):
        raise TypeError(f"a penalty needs value(x) and prox(x, step), which {penalty!r} lacks")
    return (
        "own",
        lambda x: float(penalty.value(x)),
        lambda x, step: _arrays.vector("the penalty's prox", penalty.prox(x, step), size),
    )


class _Ours:
    _kind: str

    def __init_subclass__(cls) -> None:
        if cls.__module__ == __name__:
            cls._kind = cls.__name__

    def __init__(self, *arguments: _Any) -> None:
        self._arguments = arguments

    def _arguments_for(self, size: int) -> _Description:
        return self._arguments

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self._arguments))})"

    def value(self, x: _ArrayLike, /) -> float:
        """The penalty at `x`."""
        point = _arrays.vector("x", x)
        return _native.penalty_value((self._kind, *self._arguments_for(len(point))), point)

    def prox(self, x: _ArrayLike, step: float = 1.0, /) -> _arrays.Array:
        """The `u` with the least ``value(u) + |u - x|^2 / (2 * step)``."""
        point, step = _arrays.vector("x", x), _numbers.positive("step", step)
        return _native.penalty_prox((self._kind, *self._arguments_for(len(point))), point, step)


_OUR_METHODS = _Ours.value, _Ours.prox


class L1(_Ours):
    """``weight * sum(abs(x))``."""

    def __init__(self, weight: float) -> None:
        super().__init__(_numbers.real("weight", weight))


class WeightedL1(_Ours):
    """``sum(weights * abs(x))``."""

    def __init__(self, weights: _ArrayLike) -> None:
        super().__init__(_arrays.vector("weights", weights).copy())


class SquaredL2(_Ours):
    """``weight / 2 * sum(x**2)``."""

    def __init__(self, weight: float) -> None:
        super().__init__(_numbers.real("weight", weight))


class ElasticNet(_Ours):
    """``l1 * sum(abs(x)) + l2 / 2 * sum(x**2)``."""

    def __init__(self, l1: float, l2: float) -> None:
        super().__init__(_numbers.real("l1", l1), _numbers.real("l2", l2))


class GroupLasso(_Ours):
    """The sum of each group's norm times its weight. Groups list indices, and do not overlap."""

    def __init__(self, groups: _Iterable[_Iterable[int]], weights: _ArrayLike = 1.0) -> None:
        indices = [[_numbers.count("an index", index) for index in group] for group in groups]
        super().__init__(indices, _arrays.filled("weights", weights, len(indices)).copy())


class SortedL1(_Ours):
    """SLOPE: falling weights on the magnitudes, from the largest to the least."""

    def __init__(self, weights: _ArrayLike) -> None:
        super().__init__(_arrays.vector("weights", weights).copy())


class TotalVariation(_Ours):
    """``weight * sum(abs(diff(x)))``."""

    def __init__(self, weight: float) -> None:
        super().__init__(_numbers.real("weight", weight))


class NegativeEntropy(_Ours):
    """``weight * sum(x * log(x))``."""

    def __init__(self, weight: float) -> None:
        super().__init__(_numbers.positive("weight", weight))


class LogBarrier(_Ours):
    """``-weight * sum(log(x))``."""

    def __init__(self, weight: float) -> None:
        super().__init__(_numbers.positive("weight", weight))


class NuclearNorm(_Ours):
    """`weight` times the sum of the singular values of a matrix of this shape."""

    def __init__(self, weight: float, shape: tuple[int, int]) -> None:
        rows, columns = (_numbers.count("shape", size, 1) for size in shape)
        super().__init__(_numbers.real("weight", weight), rows, columns)


class NonNegative(_Ours):
    """``x >= 0``."""

    def __init__(self) -> None:
        super().__init__()


def _ends(arguments: _Description, size: int) -> list[_arrays.Array]:
    pairs = zip(["lower", "upper"], arguments[:2], strict=True)
    return [_arrays.filled(name, end, size, may_be_infinite=True) for name, end in pairs]


class Bounds(_Ours):
    """``lower <= x <= upper``, each one number or one for each variable."""

    def __init__(self, lower: _ArrayLike = -_np.inf, upper: _ArrayLike = _np.inf) -> None:
        super().__init__(_arrays.reals("lower", lower).copy(), _arrays.reals("upper", upper).copy())

    def _arguments_for(self, size: int) -> _Description:
        return tuple(_ends(self._arguments, size))


class BoundsAndEquality(_Ours):
    """``lower <= x <= upper`` and ``normal @ x == total``, as in the dual of an SVM."""

    def __init__(
        self, lower: _ArrayLike, upper: _ArrayLike, normal: _ArrayLike, total: float
    ) -> None:
        row = _arrays.vector("normal", normal).copy()
        ends = [end.copy() for end in _ends((lower, upper), len(row))]
        super().__init__(*ends, row, _numbers.signed("total", total))


class L1Ball(_Ours):
    """``sum(abs(x)) <= radius``."""

    def __init__(self, radius: float) -> None:
        super().__init__(_numbers.positive("radius", radius))


class L2Ball(_Ours):
    """``norm(x) <= radius``."""

    def __init__(self, radius: float) -> None:
        super().__init__(_numbers.positive("radius", radius))


class Simplex(_Ours):
    """``x >= 0`` and ``sum(x) == total``."""

    def __init__(self, total: float = 1.0) -> None:
        super().__init__(_numbers.positive("total", total))


class Monotone(_Ours):
    """`x` never falls; or, unless `increasing`, never rises."""

    def __init__(self, increasing: bool = True) -> None:
        super().__init__(_numbers.flag("increasing", increasing))


class HalfSpace(_Ours):
    """``normal @ x <= bound``."""

    def __init__(self, normal: _ArrayLike, bound: float) -> None:
        super().__init__(_arrays.vector("normal", normal).copy(), _numbers.signed("bound", bound))


class SecondOrderCone(_Ours):
    """``norm(x[1:]) <= x[0]``."""

    def __init__(self) -> None:
        super().__init__()


class SemidefiniteCone(_Ours):
    """A square matrix of this order is symmetric and positive semidefinite."""

    def __init__(self, order: int) -> None:
        super().__init__(_numbers.count("order", order, 1))


class AffineSet(_Ours):
    """``A @ x == b``, which every iterate then meets. Each solve factors A as a dense matrix."""

    def __init__(self, A: _Any, b: _ArrayLike) -> None:
        matrix = _arrays.matrix("A", A).copy()
        super().__init__(matrix, _arrays.vector("b", b, matrix.shape[0]).copy())


class Blocks(_Ours):
    """A penalty for each of some slices of `x`, which do not overlap. The rest is free.

    ``Blocks([(slice(0, 2), L1(0.1)), (slice(2, 5), Simplex())])``
    """

    def __init__(self, blocks: _Iterable[tuple[slice | range, Penalty]]) -> None:
        super().__init__(list(blocks))

    def _arguments_for(self, size: int) -> _Description:
        described = []
        for part, penalty in self._arguments[0]:
            is_run = isinstance(part, (slice, range)) and part.step in (None, 1)
            if not is_run or max(abs(part.start or 0), abs(part.stop or 0)) > size:
                raise ValueError(f"the block {part!r} must be a slice of x, without a step")
            places = range(size)[part.start : part.stop]
            described.append((places.start, places.stop, _describe(penalty, len(places))))
        return (described,)
