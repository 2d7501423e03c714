"""Logistic regression, of two classes or more."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from .. import _arrays, _labels, _native, _numbers, _problem
from .._arrays import Array
from . import measures
from .base import Finish, Linear

_SOLVERS = ("auto", "lbfgs", "liblinear", "newton-cg", "newton-cholesky", "sag", "saga")


@dataclass(eq=False, repr=False, kw_only=True)
class Classifier(ClassifierMixin, Linear):
    class_weight: dict[Any, float] | str | None = None
    solver: str = "lbfgs"
    intercept_scaling: float = 1
    dual: bool = False
    random_state: Any = None
    verbose: int = 0
    n_jobs: int | None = None

    def decision_function(self, X: Any, *, offset: ArrayLike | None = None) -> Array:
        """The log-odds of the second class; with more classes, a score for each."""
        scores: Array = self._predict(X, offset, measures.squeezed)
        return scores

    def predict(self, X: Any, *, offset: ArrayLike | None = None) -> NDArray[Any]:
        """The likeliest class of each row."""
        labels: NDArray[Any] = self._predict(X, offset, self._labeller())
        return labels

    def predict_proba(self, X: Any, *, offset: ArrayLike | None = None) -> Array:
        """The probability of each row and class."""
        probabilities: Array = self._predict(X, offset, measures.probabilities)
        return probabilities

    def predict_log_proba(self, X: Any, *, offset: ArrayLike | None = None) -> Array:
        """Its logarithm."""
        logarithms: Array = self._predict(X, offset, measures.log_probabilities)
        return logarithms

    def score(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
    ) -> float:
        """The share of rows whose likeliest class is right."""
        if _arrays.is_dask(X):
            rows = y, sample_weight, offset
            return measures.mean_of_blocks(
                self._summarize(X, rows, self._labeller(), measures.sum_hits)
            )
        return float(accuracy_score(y, self.predict(X, offset=offset), sample_weight=sample_weight))

    def _labeller(self) -> Finish:
        check_is_fitted(self)
        return partial(measures.labels, self.classes_)

    def _pose_classes(
        self, X: Any, y: Any, sample_weight: Any, offset: Any
    ) -> tuple[_problem.Posed, NDArray[Any]]:
        if self.solver not in _SOLVERS:
            raise ValueError(f"solver is {self.solver!r}, but must be one of {', '.join(_SOLVERS)}")
        # liblinear's intercept is the coefficient of a constant column, and so is penalised.
        constant = None
        if self.solver == "liblinear" and _numbers.flag("fit_intercept", self.fit_intercept):
            constant = _numbers.positive("intercept_scaling", self.intercept_scaling)
        rows = self._read(X, y, sample_weight, offset, kind="labels", constant=constant)
        classes, factors = rows.classes, None
        if classes.dtype.kind not in "biuU":
            # It would warn of a sample whose labels all differ.
            check_classification_targets(_strangers_first(classes)[:2])
        if self.class_weight is not None:
            factors = compute_class_weight(
                self.class_weight, classes=classes, y=classes, sample_weight=rows.class_totals()
            )
        model = self._model("logistic" if len(classes) == 2 else "multinomial")
        if self.solver == "liblinear":
            _imitate_liblinear(model)
        return rows.pose(model, class_factors=factors), classes

    def _unpack(self, fits: _native.Fits, problem: _problem.Posed) -> tuple[Array, Array]:
        coefficients, intercepts = _labels.unpack(fits, problem)
        if coefficients.shape[2] == self.n_features_in_:
            return coefficients, intercepts
        return coefficients[..., :-1], coefficients[..., -1] * self.intercept_scaling

    def _fit_one(self, problem: _problem.Posed, penalty: tuple[float, float], outputs: int) -> int:
        """Returns the iterations."""
        is_warm = getattr(self, "warm_start", False) and self.solver != "liblinear"
        last = self._last_fit(outputs) if is_warm and problem.has_every_class() else None
        start = last and (last[0][0], last[1][0])
        if last and outputs > 1:
            start = np.append(last[0], last[1] if problem.model.intercept else []), 0.0
        fit = problem.fit(penalty, start)
        self.coef_, self.intercept_ = (part[0] for part in self._unpack(fit, problem))
        self.dual_gap_: float = fit.gaps[0] / problem.total_weight
        self._count_rounds(problem)
        _problem.report(fit)
        return max(1, int(fit.iterations[0]))


def _imitate_liblinear(model: _problem.Model) -> None:
    """For a matrix whose last column stands for any intercept."""
    if model.loss == "multinomial":
        raise ValueError("solver='liblinear' has no model of over two classes: leave it out")
    if not model.intercept:
        return
    if model.standardize:
        raise ValueError("solver='liblinear' penalises the intercept, which standardize cannot")
    model.intercept = False
    for name, last in [("penalty_factors", 1), ("lower_bounds", -np.inf), ("upper_bounds", np.inf)]:
        if getattr(model, name) is not None:
            setattr(model, name, np.append(getattr(model, name), last))


def _strangers_first(classes: NDArray[Any]) -> NDArray[Any]:
    """Those with a fraction, which make the labels a measurement."""
    return classes[np.argsort(classes % 1 == 0)] if classes.dtype.kind == "f" else classes


def ratio_of(penalty: str | None, l1_ratio: Any) -> float:
    """`penalty` is scikit-learn's older way to say it, and prevails."""
    if penalty in ("l1", "l2"):
        return float(penalty == "l1")
    if penalty not in ("deprecated", "elasticnet"):
        raise ValueError(f"penalty is {penalty!r}, but must be 'l1', 'l2' or 'elasticnet'")
    is_default = l1_ratio is None and penalty == "deprecated"
    return 0.0 if is_default else _numbers.real("l1_ratio", l1_ratio, 0, 1)


@dataclass(eq=False, repr=False)
class LogisticRegression(Classifier):
    """As `sklearn.linear_model.LogisticRegression`; multinomial with over two classes.

    With ``S`` the sum of the weights, it minimises
    ``mean(log_loss) + (l1_ratio * |w|_1 + (1 - l1_ratio) / 2 * |w|^2) / (S * C)``.
    ``solver="liblinear"`` penalises the intercept, as it does there, and for that copies `X`.
    """

    penalty: str | None = "deprecated"
    _: KW_ONLY
    C: float = 1.0
    l1_ratio: float | None = 0.0
    warm_start: bool = False

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
    ) -> "LogisticRegression":
        """With over two classes, `offset` has a column for each."""
        strength = 1 / _numbers.positive("C", self.C, math.inf)
        penalty = (0.0, 0.0)
        if self.penalty is not None:
            penalty = _problem.split(strength, ratio_of(self.penalty, self.l1_ratio))
        problem, classes = self._pose_classes(X, y, sample_weight, offset)
        iterations = self._fit_one(problem, penalty, len(classes) if len(classes) > 2 else 1)
        self.classes_, self.n_iter_ = classes, np.array([iterations])
        return self
