"""A linear model and its data, checked, and what to say of its fits."""

import os
import sys
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import LinAlgWarning

from . import _arrays, _native, _numbers
from ._arrays import Array, Matrix

TOLERANCE = 1e-9
MAX_ITER = 100_000


@dataclass
class Problem:
    """The compiled part reads these attributes. Its loss is a sum over the rows."""

    matrix: Matrix
    targets: Array
    loss: str
    shape: float
    intercept: bool
    standardize: bool
    non_negative: bool
    tolerance: float
    max_iterations: int
    weights: Array | None
    offsets: Array | None
    penalty_factors: Array | None
    lower_bounds: Array | None
    upper_bounds: Array | None

    @property
    def total_weight(self) -> float:
        return float(len(self.targets) if self.weights is None else self.weights.sum())

    @property
    def row_weights(self) -> Array:
        return np.ones(len(self.targets)) if self.weights is None else self.weights


def pose(
    matrix: Matrix,
    targets: Array,
    loss: str,
    shape: float = 0.0,
    *,
    sample_weight: Any,
    offset: Any,
    fit_intercept: bool,
    standardize: bool,
    penalty_factors: Any,
    lower_bounds: Any,
    upper_bounds: Any,
    tol: float,
    max_iter: int | None,
    positive: bool = False,
) -> Problem:
    def of_columns(name: str, values: Any) -> Array | None:
        if values is None:
            return None
        return _arrays.filled(name, values, matrix.shape[1], may_be_infinite=True)

    outputs = int(targets.max()) + 1 if loss == "multinomial" else 1
    known = offsets(offset, len(targets), outputs)
    return Problem(
        matrix,
        targets,
        loss,
        shape,
        _numbers.flag("fit_intercept", fit_intercept),
        _numbers.flag("standardize", standardize),
        _numbers.flag("positive", positive),
        # scikit-learn's solvers each mean something else by it, and a looser one saves us little.
        min(_numbers.real("tol", tol), TOLERANCE),
        MAX_ITER if max_iter is None else _numbers.count("max_iter", max_iter),
        weights(sample_weight, len(targets)),
        None if known is None else known.ravel(),
        of_columns("penalty_factors", penalty_factors),
        of_columns("lower_bounds", lower_bounds),
        of_columns("upper_bounds", upper_bounds),
    )


def weights(sample_weight: Any, rows: int) -> Array | None:
    if sample_weight is None:
        return None
    found = _arrays.filled("sample_weight", sample_weight, rows)
    if found.min() < 0:
        raise ValueError(f"sample_weight is negative at [{(found < 0).argmax()}]")
    if not 0 < found.sum() < np.inf:
        raise ValueError("sample_weight needs a sum that is finite and above zero")
    return found


def offsets(offset: Any, rows: int, outputs: int) -> Array | None:
    """A row for each sample, and a column for each output."""
    if offset is None:
        return None
    found = _arrays.reals("offset", offset)
    if found.shape != (rows, outputs):
        return np.repeat(_arrays.filled("offset", found, rows)[:, None], outputs, axis=1)
    _arrays.check_values("offset", found)
    return _arrays.contiguous(found)


def split(strength: float, l1_ratio: float) -> tuple[float, float]:
    """The l1 and l2 of a penalty."""
    if strength == np.inf:
        raise ValueError("the penalty overflows: alpha is too large, or C too small")
    return strength * l1_ratio, strength * (1 - l1_ratio)


def falling_alphas(alphas: Any) -> Array:
    found = _arrays.vector("alphas", alphas)
    if len(found) == 0 or found.min() < 0:
        raise ValueError(f"alphas is {alphas!r}, but needs at least one value, and none negative")
    return np.sort(found)[::-1]


def report(fits: _native.Fits, subject: str = "The fit") -> None:
    if fits.shortfalls:
        index, cause = fits.shortfalls[0]
        if len(fits.gaps) > 1:
            subject = f"{len(fits.shortfalls)} of {len(fits.gaps)} fits, first at index {index},"
        warn_of_shortfall(subject, cause)
    if fits.dependent_columns:
        columns = np.array2string(np.array(fits.dependent_columns), threshold=20, separator=", ")
        message = f"The columns {columns} depend on others, so their coefficients are not unique"
        _warn(message, LinAlgWarning)


def warn_of_shortfall(subject: str, cause: str) -> None:
    try:
        from sklearn.exceptions import ConvergenceWarning as category
    except ImportError:
        category = UserWarning
    advice = "; raise max_iter" * cause.startswith("iteration limit")
    _warn(f"{subject} did not converge: {cause}{advice}", category)


def _warn(message: str, category: type[Warning]) -> None:
    """Points at the first caller outside the package."""
    frame, level, package = sys._getframe(), 1, os.path.dirname(__file__) + os.sep
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
