"""SciPy's bounds and linear constraints, as arrays."""

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

from . import _arrays, _native
from ._arrays import Array, Matrix


class Rows(NamedTuple):
    """lower <= matrix @ x <= upper."""

    matrix: Matrix
    lower: Array
    upper: Array


def read_bounds(bounds: Any, size: int) -> tuple[Array, Array] | None:
    if bounds is None:
        return None
    if isinstance(bounds, optimize.Bounds):
        lower, upper = bounds.lb, bounds.ub
    elif isinstance(bounds, np.ndarray) and bounds.dtype != object and bounds.shape == (size, 2):
        lower, upper = bounds.T
    else:
        try:
            lower = [-np.inf if least is None else least for least, _ in bounds]
            upper = [np.inf if most is None else most for _, most in bounds]
        except (TypeError, ValueError):
            raise ValueError("bounds must be a Bounds, or a pair for each variable") from None
    lower, upper = _ends("bounds", lower, upper, size)
    return None if np.isinf(lower).all() and np.isinf(upper).all() else (lower, upper)


def _ends(name: str, lower: Any, upper: Any, size: int) -> tuple[Array, Array]:
    def read(end: str, values: Any) -> Array:
        found = _arrays.reals(name, values)
        found = found[0] if found.shape == (1,) else found
        return _arrays.filled(f"the {end} end of {name}", found, size, may_be_infinite=True)

    least, most = read("lower", lower), read("upper", upper)
    is_empty = (least > most) | (least == np.inf) | (most == -np.inf)
    if is_empty.any():
        at = is_empty.argmax()
        raise ValueError(f"no number meets {name} at [{at}]: from {least[at]} to {most[at]}")
    return least, most


def read_constraints(constraints: Any, size: int) -> list[Rows]:
    if constraints is None:
        return []
    found = []
    for index, own in enumerate(
        constraints if isinstance(constraints, (list, tuple)) else [constraints]
    ):
        name = f"constraints[{index}]"
        if not isinstance(own, optimize.LinearConstraint):
            raise ValueError(f"{name} is a {type(own).__name__}, but must be a LinearConstraint")
        if np.any(own.keep_feasible):
            raise ValueError(f"{name} has keep_feasible, but the steps meet it only in the end")
        if own.A.shape[0] == 0:
            continue
        matrix = _arrays.matrix(name, own.A)
        if matrix.shape[1] != size:
            raise ValueError(f"{name} has {matrix.shape[1]} columns, but x0 has {size} entries")
        _native.check_matrix(matrix)
        found.append(Rows(matrix, *_ends(name, own.lb, own.ub, matrix.shape[0])))
    return found


def rows_of_bounds(lower: Array, upper: Array) -> Rows:
    return Rows(sparse.identity(len(lower), format="csr"), lower, upper)


def stack(parts: list[Rows]) -> Rows | None:
    """Always a copy, which the user's function cannot change during the solve."""
    if not parts:
        return None
    matrices, lowers, uppers = zip(*parts, strict=True)
    if any(sparse.issparse(matrix) for matrix in matrices):
        whole = sparse.vstack([sparse.csr_matrix(part) for part in matrices], format="csr").copy()
    else:
        whole = np.vstack(matrices)
    return Rows(
        _arrays.matrix("constraints", whole), np.concatenate(lowers), np.concatenate(uppers)
    )
