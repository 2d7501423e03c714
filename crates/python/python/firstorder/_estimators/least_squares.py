"""Penalised least squares, and Huber's loss."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.utils import Tags

from .. import _numbers, _problem
from .base import Regressor

Self = TypeVar("Self", bound="LeastSquares")


@dataclass(eq=False, repr=False, kw_only=True)
class LeastSquares(Regressor):
    positive: bool = False
    copy_X: bool = True
    random_state: Any = None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _penalties(
        self, total_weight: float, targets: int
    ) -> tuple[list[tuple[float, float]], float]:
        """The l1 and l2 of each target, and our objective over the estimator's."""
        raise NotImplementedError

    def fit(
        self: Self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        check_input: bool = True,
        *,
        offset: ArrayLike | None = None,
    ) -> Self:
        """Fit each column of `y` by itself. The input is always checked."""
        rows, model = self._read(X, y, sample_weight, offset, kind="table"), self._model("squared")
        problem, count = rows.pose(model), math.prod(rows.target_shape)
        penalties, divisor = self._penalties(problem.total_weight, count)
        start, fits = self._last_fit(count), []
        for at, penalty in enumerate(penalties):
            problem = rows.pose(model, at) if at else problem
            fits.append(problem.fit(penalty, start and (start[0][at], start[1][at])))

        self._count_rounds(problem)
        self._keep(fits[0], divisor)
        if rows.target_shape and self.fit_intercept:
            self.intercept_ = np.concatenate([fit.intercepts for fit in fits])
        if len(fits) > 1:
            self.coef_ = np.array([fit.coefficients for fit in fits])
            self.dual_gap_ = np.concatenate([fit.gaps for fit in fits]) / divisor
            self.n_iter_ = np.concatenate([fit.iterations for fit in fits]).clip(1)
        for at, fit in enumerate(fits):
            _problem.report(fit, "The fit" if len(fits) == 1 else f"The fit of target {at}")
        return self


@dataclass(eq=False, repr=False)
class Sparsifying(LeastSquares):
    alpha: float = 1.0
    _: KW_ONLY
    warm_start: bool = False
    precompute: Any = False
    selection: str = "cyclic"

    def _penalties(
        self, total_weight: float, targets: int
    ) -> tuple[list[tuple[float, float]], float]:
        strength = total_weight * _numbers.real("alpha", self.alpha)
        ratio = _numbers.real("l1_ratio", self.l1_ratio, 0, 1)
        return [_problem.split(strength, ratio)] * targets, total_weight

    @property
    def sparse_coef_(self) -> Any:
        """`coef_` as a CSR matrix."""
        return sparse.csr_matrix(self.coef_)


class Lasso(Sparsifying):
    """Least squares with an l1 penalty, as `sklearn.linear_model.Lasso`.

    It minimises ``mean((y - X @ w - b)**2) / 2 + alpha * |w|_1``.
    """

    l1_ratio = 1.0


@dataclass(eq=False, repr=False, kw_only=True)
class ElasticNet(Sparsifying):
    """Least squares with l1 and l2 penalties, as `sklearn.linear_model.ElasticNet`.

    It minimises
    ``mean((y - X @ w - b)**2) / 2 + alpha * (l1_ratio * |w|_1 + (1 - l1_ratio) / 2 * |w|^2)``.
    """

    l1_ratio: float = 0.5


@dataclass(eq=False, repr=False)
class Ridge(LeastSquares):
    """Least squares with an l2 penalty, as `sklearn.linear_model.Ridge`.

    It minimises ``|y - X @ w - b|^2 + alpha * |w|^2``. Each target may have its own alpha.
    """

    alpha: ArrayLike = 1.0
    _: KW_ONLY
    max_iter: int | None = None
    solver: str = "auto"

    def _penalties(
        self, total_weight: float, targets: int
    ) -> tuple[list[tuple[float, float]], float]:
        alphas = np.ravel(self.alpha).tolist()
        if len(alphas) not in (1, targets):
            raise ValueError(f"alpha has {len(alphas)} values, but y has {targets} targets")
        penalties = [(0.0, _numbers.real("alpha", alpha)) for alpha in alphas]
        return penalties * (targets // len(alphas)), 0.5


@dataclass(eq=False, repr=False)
class HuberElasticNet(Regressor):
    """A regression that outliers sway little.

    It minimises
    ``mean(h(y - X @ w - b)) + alpha * (l1_ratio * |w|_1 + (1 - l1_ratio) / 2 * |w|^2)``,
    where ``h(r)`` is ``r**2 / 2`` up to `threshold`, in the units of `y`, and straight beyond.
    Unlike scikit-learn's `HuberRegressor`, it does not estimate a scale.
    """

    alpha: float = 1e-4
    _: KW_ONLY
    l1_ratio: float = 0.5
    threshold: float = 1.0
    positive: bool = False
    warm_start: bool = False

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
    ) -> "HuberElasticNet":
        """Fit one target."""
        threshold = _numbers.positive("threshold", self.threshold)
        self._fit_one(
            self._read(X, y, sample_weight, offset).pose(self._model("huber", threshold)),
            _numbers.real("alpha", self.alpha),
            _numbers.real("l1_ratio", self.l1_ratio, 0, 1),
        )
        return self
