"""Quadratic programs on the simplex, with bounds."""

import operator
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from . import _arrays, _native, _numbers
from ._arrays import Array


def simplex_qp(
    Q: ArrayLike,
    c: ArrayLike | None = None,
    lower: ArrayLike = 0.0,
    upper: ArrayLike | None = None,
    total: float = 1.0,
    *,
    precision: float | None = None,
    check_convexity: bool = True,
) -> OptimizeResult:
    """Minimise ``x @ Q @ x / 2 + c @ x`` over ``lower <= x <= upper`` and ``sum(x) == total``.

    Parameters
    ----------
    Q : a symmetric, positive semidefinite matrix.
    c : the linear term; 0 by default.
    lower, upper : one number, or one for each variable. Lower bounds must be finite.
    precision : how far an entry of Q may be from that of a semidefinite matrix, as a share of the
        largest diagonal entry. Rounding to float32 needs no mention.
    check_convexity : whether to check all of Q, which can cost more than the solve. Without
        that, the gap holds only if Q is indeed semidefinite.

    Returns
    -------
    An OptimizeResult with `x`, `fun`, `success`, `status`, `message` and `nit`; `gap`, a proven
    bound on `fun` minus the optimum; and the multipliers in
    ``Q @ x + c == sum_multiplier + lower_multipliers - upper_multipliers``.
    """
    return SimplexQP(
        Q, c, lower, upper, total, precision=precision, check_convexity=check_convexity
    ).solve()


class SimplexQP:
    """A problem of `simplex_qp` that can be edited, and is then solved from its last solution.

    `capacity` is the most variables that it will have; by default, those that it starts with.
    The check of convexity is repeated after each change of Q but `scale_quadratic` and `remove`.
    """

    __module__ = "firstorder"

    def __init__(
        self,
        Q: ArrayLike,
        c: ArrayLike | None = None,
        lower: ArrayLike = 0.0,
        upper: ArrayLike | None = None,
        total: float = 1.0,
        *,
        capacity: int | None = None,
        precision: float | None = None,
        check_convexity: bool = True,
    ) -> None:
        square = _square(Q)
        self._capacity = len(square) if capacity is None else _numbers.count("capacity", capacity)
        self._workspace = _native.Workspace(
            self._capacity,
            None if precision is None else _numbers.real("precision", precision),
        )
        self._checks = _numbers.flag("check_convexity", check_convexity)
        self._is_unchecked, self._is_resized = True, False
        # Bounds that are given first make an error tell how far Q is from convex.
        self._set_bounds(lower, upper, total, len(square))
        self._set_problem(square, c)

    def __len__(self) -> int:
        return len(self._workspace)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a SimplexQP cannot be copied or pickled: make another from Q and c")

    def solve(self) -> OptimizeResult:
        """The result, as that of `simplex_qp`."""
        if self._checks and self._is_unchecked:
            self._workspace.check_convexity()
            self._is_unchecked = False
        if self._is_resized and self._uniform_bounds:
            self.set_bounds(*self._uniform_bounds)
        return OptimizeResult(self._workspace.solve())

    def set_problem(self, Q: ArrayLike, c: ArrayLike | None = None) -> None:
        """Replace Q and c."""
        self._set_problem(_square(Q), c)

    def set_linear(self, c: ArrayLike) -> None:
        """Replace c."""
        self._workspace.set_linear(_arrays.vector("c", c, len(self)))

    def scale_quadratic(self, factor: float) -> None:
        """Multiply Q by a positive factor."""
        self._workspace.scale_quadratic(_numbers.positive("factor", factor))

    def set_bounds(self, lower: ArrayLike, upper: ArrayLike | None, total: float) -> None:
        """Replace the bounds and the total. Two single numbers hold for later variables too."""
        self._set_bounds(lower, upper, total, len(self))

    def push(self, column: ArrayLike, cost: float = 0.0) -> None:
        """Append a variable, with its column of Q, the diagonal entry last, and its entry of c."""
        if len(self) == self._capacity:
            raise ValueError(f"there is room for {len(self)} variables: make it with more capacity")
        entries = _arrays.vector("column", column, len(self) + 1)
        self._workspace.push(entries, _numbers.signed("cost", cost))
        self._is_unchecked = self._is_resized = True

    def replace(self, index: int, column: ArrayLike, cost: float = 0.0) -> None:
        """Replace a variable's row and column of Q, and its entry of c."""
        entries = _arrays.vector("column", column, len(self))
        self._workspace.replace(self._place(index), entries, _numbers.signed("cost", cost))
        self._is_unchecked = True

    def remove(self, index: int) -> None:
        """Remove a variable, with its bounds. Those after it move down by one."""
        self._workspace.remove(self._place(index))

    def _place(self, index: int) -> int:
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"there is no variable {index} among {len(self)}")
        return index % len(self)

    def _set_problem(self, square: Array, c: ArrayLike | None) -> None:
        size, before = len(square), len(self)
        costs = np.zeros(size) if c is None else _arrays.vector("c", c, size)
        self._workspace.set_problem(square.ravel(), costs)
        self._is_unchecked = True
        self._is_resized |= size != before

    def _set_bounds(
        self, lower: ArrayLike, upper: ArrayLike | None, total: float, size: int
    ) -> None:
        least = _arrays.reals("lower", lower)
        most = _arrays.reals("upper", np.inf if upper is None else upper)
        self._workspace.set_bounds(
            _arrays.filled("lower", least, size),
            _arrays.filled("upper", most, size, may_be_infinite=True),
            _numbers.signed("total", total),
        )
        is_uniform = least.ndim == most.ndim == 0
        self._uniform_bounds = (float(least), float(most), total) if is_uniform else None
        self._is_resized = False


def _square(Q: ArrayLike) -> Array:
    found = _arrays.reals("Q", Q)
    if found.ndim != 2 or found.shape[0] != found.shape[1] or found.size == 0:
        raise ValueError(f"Q has the shape {found.shape}, but must be square and not empty")
    return _arrays.contiguous(found)
