"""A linear model and its data, checked, and what to say of its fits."""

import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from scipy.linalg import LinAlgWarning

from . import _arrays, _native, _numbers
from ._arrays import Array, Matrix

TOLERANCE = 1e-9
MAX_ITER = 100_000


Penalty: TypeAlias = tuple[float, float]
# The pairs of l1 and l2; or their count, the ratio of the last to the first, and the l1 ratio.
Grid: TypeAlias = Sequence[Penalty] | tuple[int, float, float]
# The coefficients and the intercept.
Start: TypeAlias = tuple[Array, float] | None


@dataclass
class Model:
    """The compiled part reads these attributes. Its loss is a sum over the rows."""

    loss: str
    shape: float
    intercept: bool
    standardize: bool
    non_negative: bool
    tolerance: float
    max_iterations: int
    penalty_factors: Array | None
    lower_bounds: Array | None
    upper_bounds: Array | None


class Posed(Protocol):
    """A model and its rows, wherever those are."""

    model: Model

    @property
    def width(self) -> int: ...
    @property
    def outputs(self) -> int:
        """The linear predictions of a row."""

    @property
    def total_weight(self) -> float: ...
    @property
    def rounds(self) -> int | None:
        """Those so far, if the rows are on Dask."""

    def has_every_class(self) -> bool:
        """Whether each has some weight."""

    def fit(self, penalty: Penalty, start: Start) -> _native.Fits: ...
    def fit_path(self, grid: Grid) -> _native.Path: ...


@dataclass
class Problem:
    """A model and its rows in memory. The compiled part reads the fields."""

    model: Model
    matrix: Matrix
    targets: Array
    weights: Array | None
    offsets: Array | None
    outputs: int
    rounds = None

    @property
    def width(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def total_weight(self) -> float:
        return float(len(self.targets) if self.weights is None else self.weights.sum())

    @property
    def row_weights(self) -> Array:
        return np.ones(len(self.targets)) if self.weights is None else self.weights

    def has_every_class(self) -> bool:
        return self.weights is None or len(set(self.targets[self.weights > 0])) >= self.outputs

    def fit(self, penalty: Penalty, start: Start) -> _native.Fits:
        return _native.fit(self, penalty, start)

    def fit_path(self, grid: Grid) -> _native.Path:
        return _native.fit_path(self, grid)


def model(
    width: int,
    loss: str,
    shape: float = 0.0,
    *,
    fit_intercept: bool,
    standardize: bool,
    penalty_factors: Any,
    lower_bounds: Any,
    upper_bounds: Any,
    tol: float,
    max_iter: int | None,
    positive: bool = False,
) -> Model:
    def of_columns(name: str, values: Any) -> Array | None:
        return None if values is None else _arrays.filled(name, values, width, may_be_infinite=True)

    return Model(
        loss,
        shape,
        _numbers.flag("fit_intercept", fit_intercept),
        _numbers.flag("standardize", standardize),
        _numbers.flag("positive", positive),
        # scikit-learn's solvers each mean something else by it, and a looser one saves us little.
        min(_numbers.real("tol", tol), TOLERANCE),
        MAX_ITER if max_iter is None else _numbers.count("max_iter", max_iter),
        of_columns("penalty_factors", penalty_factors),
        of_columns("lower_bounds", lower_bounds),
        of_columns("upper_bounds", upper_bounds),
    )


def weights(sample_weight: Any, rows: int) -> Array | None:
    found = some_weights(sample_weight, rows)
    if found is not None:
        check_total(found.sum())
    return found


def some_weights(sample_weight: Any, rows: int) -> Array | None:
    """Of some of the rows, which need have none."""
    if sample_weight is None:
        return None
    found = _arrays.filled("sample_weight", sample_weight, rows)
    if found.min() < 0:
        raise ValueError(f"sample_weight is negative at [{(found < 0).argmax()}]")
    return found


def check_total(weight: float) -> None:
    if not 0 < weight < np.inf:
        raise ValueError("sample_weight needs a sum that is finite and above zero")


def offsets(offset: Any, rows: int, outputs: int) -> Array | None:
    """A row for each sample, and a column for each output."""
    if offset is None:
        return None
    found = _arrays.reals("offset", offset)
    if found.shape != (rows, outputs):
        return np.repeat(_arrays.filled("offset", found, rows)[:, None], outputs, axis=1)
    _arrays.check_values("offset", found)
    return _arrays.contiguous(found)


def scores(matrix: Matrix, coefficients: Array, intercepts: Any, offset: Any) -> Array:
    """The linear predictions, with a column for each output."""
    _native.check_matrix(matrix)
    found: Array = _arrays.product(matrix, coefficients) + intercepts
    known = offsets(offset, *found.shape)
    return found if known is None else found + known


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


def report_folds(shortfalls: list[tuple[int, str]]) -> None:
    if shortfalls:
        warn_of_shortfall(f"{len(shortfalls)} fits of the folds", shortfalls[0][1])


def warn_of_shortfall(subject: str, cause: str) -> None:
    try:
        from sklearn.exceptions import ConvergenceWarning as category
    except ImportError:
        category = UserWarning
    advice = "; raise max_iter" * cause.startswith("iteration limit")
    advice += "; try standardize=True, or a stronger penalty" * (cause == "stalled")
    _warn(f"{subject} did not converge: {cause}{advice}", category)


def _warn(message: str, category: type[Warning]) -> None:
    """Points at the first caller outside the package."""
    frame, level, package = sys._getframe(), 1, os.path.dirname(__file__) + os.sep
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
