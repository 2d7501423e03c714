"""What all estimators share.

They are dataclasses, so a parameter that an old pickle lacks has its default from the class.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from .. import _arrays, _native, _problem
from .._arrays import Array, Matrix

# The entries of a float32 matrix that are widened at a time, for a product.
_BLOCK = 1 << 18

_SHARED_DOC = """

    Besides scikit-learn's parameters, of which those that only steer its solvers are not used:

    penalty_factors : a factor of the penalty for each column; 0 leaves it unpenalised.
    lower_bounds, upper_bounds : of the coefficients; one number, or one for each column.
    standardize : whether the penalty is on each coefficient times its column's standard deviation.
    tol : the most that the duality gap may be, as a share of the objective. It is never above 1e-9.

    `fit` and the predictions take an `offset`, which is added to each row's linear prediction.
    `dual_gap_` is a proven bound on the objective minus its optimum; it is infinite where
    nothing is proven, as without a penalty. A fit that stops short gives a ConvergenceWarning.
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

    def _read(self, X: Any, y: Any) -> Matrix:
        """The matrix of a fit, whose columns are then the expected ones."""
        matrix = _arrays.matrix("X", X)
        validate_data(self, X, y, skip_check_array=True, ensure_2d=False)
        self.n_features_in_: int = matrix.shape[1]
        return matrix

    def _pose(
        self, matrix: Matrix, targets: Array, loss: tuple[str, float], weights: Any, offset: Any
    ) -> _problem.Problem:
        return _problem.pose(
            matrix,
            targets,
            *loss,
            sample_weight=weights,
            offset=offset,
            fit_intercept=self.fit_intercept,
            standardize=self.standardize,
            penalty_factors=self.penalty_factors,
            lower_bounds=self.lower_bounds,
            upper_bounds=self.upper_bounds,
            tol=self.tol,
            max_iter=self.max_iter,
            positive=getattr(self, "positive", False),
        )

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

    def _scores(self, X: Any, offset: Any) -> Array:
        """The linear predictions, with a column for each output."""
        check_is_fitted(self)
        matrix = _arrays.matrix("X", X)
        validate_data(self, X, reset=False, skip_check_array=True, ensure_2d=False)
        coefficients = np.atleast_2d(self.coef_)
        if matrix.shape[1] != coefficients.shape[1]:
            raise ValueError(
                f"X has {matrix.shape[1]} features, but {type(self).__name__} is expecting "
                f"{coefficients.shape[1]} features as input"
            )
        _native.check_matrix(matrix)
        scores: Array = product(matrix, coefficients) + self.intercept_
        offsets = _problem.offsets(offset, *scores.shape)
        return scores if offsets is None else scores + offsets


def product(matrix: Matrix, coefficients: Array) -> Array:
    """With each row of the coefficients."""
    if not isinstance(matrix, np.ndarray) or matrix.dtype == np.float64:
        return np.asarray(matrix @ coefficients.T)
    rows = max(1, _BLOCK // matrix.shape[1])
    return np.vstack(
        [matrix[at : at + rows] @ coefficients.T for at in range(0, len(matrix), rows)]
    )


def one_column(y: Any) -> Any:
    return column_or_1d(y, warn=True) if np.shape(y)[1:] == (1,) else y


class Regressor(RegressorMixin, Linear):
    def predict(self, X: Any, *, offset: ArrayLike | None = None) -> Array:
        """The predicted mean of each row."""
        scores = self._scores(X, offset)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def score(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
    ) -> float:
        """The share of the variance that the predictions explain."""
        return float(r2_score(y, self.predict(X, offset=offset), sample_weight=sample_weight))

    def _keep(self, fit: _native.Fits, divisor: float) -> None:
        """`divisor` turns our objective into the estimator's."""
        self.coef_: Array = fit.coefficients
        self.intercept_: Any = fit.intercepts[0]
        self.dual_gap_: Any = fit.gaps[0] / divisor
        # scikit-learn counts the pass that finds the start optimal.
        self.n_iter_: Any = max(1, int(fit.iterations[0]))

    def _fit_one(self, problem: _problem.Problem, alpha: float, l1_ratio: float) -> None:
        """For a mean loss."""
        start, total = self._last_fit(1), problem.total_weight
        penalty = _problem.split(total * alpha, l1_ratio)
        fit = _native.fit(problem, penalty, start and (start[0][0], start[1][0]))
        self._keep(fit, total)
        _problem.report(fit)
