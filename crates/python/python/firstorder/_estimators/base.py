"""What all estimators share.

They are dataclasses, so a parameter that an old pickle lacks has its default from the class.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from .. import _arrays, _native, _problem, _rows
from .._arrays import Array
from . import measures

Finish = Callable[[Array], NDArray[Any]]

_SHARED_DOC = """

    Besides scikit-learn's parameters, of which those that only steer its solvers are not used:

    penalty_factors : a factor of the penalty for each column; 0 leaves it unpenalised.
    lower_bounds, upper_bounds : of the coefficients; one number, or one for each column.
    standardize : whether the penalty is on each coefficient times its column's standard deviation.
    tol : the most that the duality gap may be, as a share of the objective. It is never above 1e-9.

    `fit` and the predictions take an `offset`, which is added to each row's linear prediction.
    `dual_gap_` is a proven bound on the objective minus its optimum; it is infinite where
    nothing is proven, as without a penalty. A fit that stops short gives a ConvergenceWarning.

    `X` may be a Dask array or data frame. `n_rounds_` then counts the passes over its blocks, and
    predictions are lazy Dask arrays.
    """


@dataclass(eq=False, repr=False, kw_only=True)
class Linear(BaseEstimator):
    fit_intercept: bool = True
    tol: float = _problem.TOLERANCE
    max_iter: int | None = _problem.MAX_ITER
    penalty_factors: ArrayLike | None = None
    lower_bounds: ArrayLike | None = None
    upper_bounds: ArrayLike | None = None
    standardize: bool = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.__doc__ and cls.__module__.startswith(f"{__package__}."):
            cls.__doc__ = cls.__doc__.rstrip() + _SHARED_DOC

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def _read(
        self,
        X: Any,
        y: Any,
        sample_weight: Any,
        offset: Any,
        *,
        kind: _rows.Kind = "numbers",
        constant: float | None = None,
    ) -> _rows.Rows:
        """The rows of a fit, whose columns are then the expected ones."""
        validate_data(self, _header(X), y, skip_check_array=True, ensure_2d=False)
        if kind == "numbers" and not _arrays.is_dask(X):
            y = one_column(_arrays.reals("y", y))
        elif kind == "labels" and not _arrays.is_dask(X):
            y = one_column(y if isinstance(y, np.ma.MaskedArray) else np.asarray(y))
        rows = _rows.read(X, y, sample_weight, offset, kind=kind, constant=constant)
        self.n_features_in_: int = rows.width - (constant is not None)
        return rows

    def _model(self, loss: str, shape: float = 0.0) -> _problem.Model:
        return _problem.model(
            self.n_features_in_,
            loss,
            shape,
            fit_intercept=self.fit_intercept,
            standardize=self.standardize,
            penalty_factors=self.penalty_factors,
            lower_bounds=self.lower_bounds,
            upper_bounds=self.upper_bounds,
            tol=self.tol,
            max_iter=self.max_iter,
            positive=getattr(self, "positive", False),
        )

    def _count_rounds(self, problem: _problem.Posed) -> None:
        if problem.rounds is not None:
            self.n_rounds_: int = problem.rounds
        elif hasattr(self, "n_rounds_"):
            del self.n_rounds_

    def _last_fit(self, outputs: int) -> tuple[Array, Array] | None:
        """The coefficients and intercepts by output, if they are to be the start and can be."""
        if not (getattr(self, "warm_start", False) and hasattr(self, "coef_")):
            return None
        coefficients = np.atleast_2d(_arrays.reals("coef_", self.coef_))
        intercepts = np.resize(getattr(self, "intercept_", 0.0), outputs).astype(float)
        fits = (
            coefficients.shape == (outputs, self.n_features_in_) and np.isfinite(intercepts).all()
        )
        return (_arrays.contiguous(coefficients), intercepts * self.fit_intercept) if fits else None

    def _coefficients_for(self, X: Any, width: int) -> Array:
        """By output, if they fit the matrix."""
        validate_data(self, _header(X), reset=False, skip_check_array=True, ensure_2d=False)
        coefficients = np.atleast_2d(self.coef_)
        if width != coefficients.shape[1]:
            raise ValueError(
                f"X has {width} features, but {type(self).__name__} is expecting "
                f"{coefficients.shape[1]} features as input"
            )
        return coefficients

    def _predict(self, X: Any, offset: Any, finish: Finish) -> Any:
        """`finish` takes the linear predictions, with a column for each output."""
        check_is_fitted(self)
        if _arrays.is_dask(X):
            from .._dask.prediction import predict

            return predict(self._predictor(X, finish), X, offset)
        matrix = _arrays.matrix("X", X)
        coefficients = self._coefficients_for(X, matrix.shape[1])
        return finish(_problem.scores(matrix, coefficients, self.intercept_, offset))

    def _predictor(self, X: Any, finish: Finish) -> Any:
        from .._dask.prediction import Predictor

        check_is_fitted(self)
        header = _header(X)
        if header.ndim != 2:
            raise ValueError(f"X has {header.ndim} dimensions, but needs two")
        coefficients = self._coefficients_for(X, header.shape[1])
        return Predictor(coefficients.copy(), np.copy(self.intercept_), finish)

    def _summarize(self, X: Any, rows: tuple[Any, Any, Any], finish: Finish, summary: Any) -> Array:
        """The sums of each block, for a score. The rows are `y`, `sample_weight` and `offset`."""
        from .._dask.prediction import summarize

        y, weights, offset = rows
        predictor = self._predictor(X, finish)
        return summarize(predictor, summary, X, y=y, sample_weight=weights, offset=offset)


def _header(X: Any) -> Any:
    """What has the matrix's columns, and can be looked at without computing anything."""
    return getattr(X, "_meta", X) if _arrays.is_dask(X) and not hasattr(X, "chunks") else X


def one_column(y: Any) -> Any:
    return column_or_1d(y, warn=True) if np.shape(y)[1:] == (1,) else y


class Regressor(RegressorMixin, Linear):
    def predict(self, X: Any, *, offset: ArrayLike | None = None) -> Array:
        """The predicted mean of each row."""
        means: Array = self._predict(X, offset, measures.squeezed)
        return means

    def score(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
    ) -> float:
        """The share of the variance that the predictions explain."""
        if _arrays.is_dask(X):
            return self._score_blocks(X, (y, sample_weight, offset), 0.0)
        return float(r2_score(y, self.predict(X, offset=offset), sample_weight=sample_weight))

    def _score_blocks(self, X: Any, rows: tuple[Any, Any, Any], power: float) -> float:
        finish = measures.exponentials if power else measures.squeezed
        sums = self._summarize(X, rows, finish, partial(measures.sum_deviances, power))
        return measures.explained_share(power, sums)

    def _keep(self, fit: _native.Fits, divisor: float) -> None:
        """`divisor` turns our objective into the estimator's."""
        self.coef_: Array = fit.coefficients
        self.intercept_: Any = fit.intercepts[0]
        self.dual_gap_: Any = fit.gaps[0] / divisor
        # scikit-learn counts the pass that finds the start optimal.
        self.n_iter_: Any = max(1, int(fit.iterations[0]))

    def _fit_one(self, problem: _problem.Posed, alpha: float, l1_ratio: float) -> None:
        """For a mean loss."""
        start, total = self._last_fit(1), problem.total_weight
        penalty = _problem.split(total * alpha, l1_ratio)
        fit = problem.fit(penalty, start and (start[0][0], start[1][0]))
        self._keep(fit, total)
        self._count_rounds(problem)
        _problem.report(fit)
