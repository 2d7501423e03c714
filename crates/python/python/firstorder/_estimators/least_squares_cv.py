"""Least squares whose penalty is chosen by cross-validation."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _labels, _native, _numbers, _problem
from .._arrays import Array
from . import measures
from .base import Regressor
from .splits import Penalties, Splits

Self = TypeVar("Self", bound="Validated")

# What scikit-learn takes for the grid when no alpha is needed to zero the coefficients.
_LEAST_ALPHA = 1e-15


@dataclass(eq=False, repr=False, kw_only=True)
class Validated(Regressor):
    alphas: int | ArrayLike | None = 100
    eps: float = 1e-3
    cv: Any = None
    positive: bool = False
    precompute: Any = "auto"
    copy_X: bool = True
    selection: str = "cyclic"
    random_state: Any = None
    verbose: int = 0
    n_jobs: int | None = None

    def fit(
        self: Self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
    ) -> Self:
        """Choose the penalty by the mean of the splits' squared errors, and fit all rows."""
        problem = self._read(X, y, sample_weight, offset).pose(self._model("squared"))
        given = np.ravel(getattr(self, "l1_ratio", 1.0)).tolist() or [None]
        ratios = [_numbers.real("l1_ratio", ratio, 0, 1) for ratio in given]
        grids = self._grids(problem, ratios)
        if isinstance(problem, _problem.Problem):
            splits = Splits(self.cv, problem, problem.targets, classifier=False)
            errors = np.array([_errors(splits, *pair) for pair in zip(grids, ratios, strict=True)])
        else:
            errors = _errors_of_blocks(self.cv, problem, grids, ratios)

        row, best = divmod(int(np.mean(errors, axis=2).argmin()), grids.shape[1])
        alpha = float(grids[row, best])
        # From a cold start, so that it is the very model of the plain estimator at this alpha.
        self._fit_one(problem, alpha, ratios[row])
        self.alpha_, self.mse_path_ = alpha, np.squeeze(errors)
        self.alphas_ = grids if len(grids) > 1 and self._count() else grids[0]
        if hasattr(self, "l1_ratio"):
            self.l1_ratio_ = ratios[row]
        return self

    def _count(self) -> int | None:
        alphas = 100 if self.alphas is None else self.alphas
        return _numbers.count("alphas", alphas, 1) if isinstance(alphas, Integral) else None

    def _grids(self, problem: _problem.Posed, ratios: list[float]) -> Array:
        """A row of alphas for each ratio."""
        count, eps = self._count(), _numbers.positive("eps", self.eps, 1)
        if count is None:
            return np.tile(_problem.falling_alphas(self.alphas), (len(ratios), 1))
        if min(ratios) == 0:
            raise ValueError("with l1_ratio=0 no alpha zeroes the coefficients: list the alphas")
        largest = problem.fit_path((1, 1.0, 1.0)).penalties[0][0] / problem.total_weight
        if largest == 0:
            return np.full((len(ratios), count), _LEAST_ALPHA)
        return np.outer(largest / np.array(ratios), eps ** np.linspace(0, 1, count))


def _errors(splits: Splits, alphas: Array, ratio: float) -> Array:
    """The mean squared error of each alpha and split."""

    def penalties(total_weight: float) -> Penalties:
        return [_problem.split(total_weight * alpha, ratio) for alpha in alphas.tolist()]

    problem, folds = splits.problem, splits.folds()
    if folds is not None:
        losses, cause = _native.cross_validate(problem, penalties(problem.total_weight), folds)
        if cause:
            _problem.warn_of_shortfall("Some fits of the cross-validation", cause)
        return 2 * losses
    errors = []
    for held, fits in splits.paths(penalties):
        scores = splits.scores(held, problem.matrix, *_labels.unpack(fits, problem))
        squares = measures.squared_errors(scores, problem.targets[held])
        errors.append(np.average(squares, axis=0, weights=problem.row_weights[held]))
    return np.transpose(errors)


def _errors_of_blocks(cv: Any, problem: Any, grids: Array, ratios: list[float]) -> Array:
    """The same for each ratio. They make one path, whose stretches share their rounds."""
    from .._dask.splits import BlockSplits

    def penalties(total_weight: float) -> Penalties:
        pairs = zip(grids.tolist(), ratios, strict=True)
        return [
            _problem.split(total_weight * alpha, ratio) for own, ratio in pairs for alpha in own
        ]

    errors = BlockSplits(cv, problem).try_out(penalties, measures.squared_errors)[1]
    return errors.T.reshape(*grids.shape, -1)


class LassoCV(Validated):
    """A `Lasso` whose alpha is chosen by cross-validation, as `sklearn.linear_model.LassoCV`."""


@dataclass(eq=False, repr=False, kw_only=True)
class ElasticNetCV(Validated):
    """An `ElasticNet` chosen by cross-validation, as `sklearn.linear_model.ElasticNetCV`."""

    l1_ratio: ArrayLike = 0.5
