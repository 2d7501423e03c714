"""Logistic regression, of two classes or more."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse, special
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets

from .. import _arrays, _labels, _native, _numbers, _problem
from .._arrays import Array
from .base import Linear, one_column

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
        scores = self._scores(X, offset)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def predict(self, X: Any, *, offset: ArrayLike | None = None) -> NDArray[Any]:
        """The likeliest class of each row."""
        places = likeliest(self._scores(X, offset))
        return np.asarray(self.classes_[places])

    def predict_proba(self, X: Any, *, offset: ArrayLike | None = None) -> Array:
        """The probability of each row and class."""
        return np.asarray(np.exp(self.predict_log_proba(X, offset=offset)))

    def predict_log_proba(self, X: Any, *, offset: ArrayLike | None = None) -> Array:
        """Its logarithm."""
        return log_probabilities(self._scores(X, offset))

    def score(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
    ) -> float:
        """The share of rows whose likeliest class is right."""
        return float(accuracy_score(y, self.predict(X, offset=offset), sample_weight=sample_weight))

    def _pose_classes(
        self, X: Any, y: Any, sample_weight: Any, offset: Any
    ) -> tuple[_problem.Problem, NDArray[Any]]:
        if self.solver not in _SOLVERS:
            raise ValueError(f"solver is {self.solver!r}, but must be one of {', '.join(_SOLVERS)}")
        matrix = self._read(X, y)
        labels = one_column(y if isinstance(y, np.ma.MaskedArray) else np.asarray(y))
        classes, targets = _labels.encode(labels, matrix.shape[0])
        if classes.dtype.kind not in "biuU":
            check_classification_targets(classes[:2] if _are_whole(classes) else labels)
        weights = _problem.weights(sample_weight, len(targets))
        if self.class_weight is not None:
            of_class = compute_class_weight(
                self.class_weight, classes=classes, y=labels, sample_weight=weights
            )
            weights = of_class[targets.astype(int)] * (1 if weights is None else weights)
        loss = "logistic" if len(classes) == 2 else "multinomial"
        problem = self._pose(matrix, targets, (loss, 0.0), weights, offset)
        if self.solver == "liblinear":
            self._imitate_liblinear(problem)
        return problem, classes

    def _imitate_liblinear(self, problem: _problem.Problem) -> None:
        """Its intercept is the coefficient of a constant column, and so is penalised."""
        if problem.loss == "multinomial":
            raise ValueError("solver='liblinear' has no model of over two classes: leave it out")
        if not problem.intercept:
            return
        if problem.standardize:
            raise ValueError("solver='liblinear' penalises the intercept, which standardize cannot")
        matrix = problem.matrix
        _native.check_matrix(matrix)
        scaling = _numbers.positive("intercept_scaling", self.intercept_scaling)
        column = np.full((matrix.shape[0], 1), scaling, matrix.dtype)
        if sparse.issparse(matrix):
            wider = sparse.hstack([matrix, type(matrix)(column)], format=matrix.format)
        else:
            wider = np.hstack([matrix, column])
        problem.matrix, problem.intercept = _arrays.matrix("X", wider), False
        for name, last in [
            ("penalty_factors", 1),
            ("lower_bounds", -np.inf),
            ("upper_bounds", np.inf),
        ]:
            if getattr(problem, name) is not None:
                setattr(problem, name, np.append(getattr(problem, name), last))

    def _unpack(self, fits: _native.Fits, problem: _problem.Problem) -> tuple[Array, Array]:
        coefficients, intercepts = _labels.unpack(fits, problem)
        if coefficients.shape[2] == self.n_features_in_:
            return coefficients, intercepts
        return coefficients[..., :-1], coefficients[..., -1] * self.intercept_scaling

    def _fit_one(
        self, problem: _problem.Problem, penalty: tuple[float, float], outputs: int
    ) -> int:
        """Returns the iterations."""
        has_all = (
            problem.weights is None or len(set(problem.targets[problem.weights > 0])) >= outputs
        )
        last = self._last_fit(outputs) if has_all and self.solver != "liblinear" else None
        start = last and (last[0][0], last[1][0])
        if last and outputs > 1:
            start = np.append(last[0], last[1] if problem.intercept else []), 0.0
        fit = _native.fit(problem, penalty, start)
        self.coef_, self.intercept_ = (part[0] for part in self._unpack(fit, problem))
        self.dual_gap_: float = fit.gaps[0] / problem.total_weight
        _problem.report(fit)
        return max(1, int(fit.iterations[0]))


def _are_whole(classes: NDArray[Any]) -> bool:
    return classes.dtype.kind == "f" and bool((classes % 1 == 0).all())


def likeliest(scores: Array) -> NDArray[np.intp]:
    """Outputs run along the last axis, here and below."""
    return np.asarray(scores[..., 0] > 0 if scores.shape[-1] == 1 else scores.argmax(-1), np.intp)


def log_probabilities(scores: Array) -> Array:
    if scores.shape[-1] == 1:
        return np.asarray(special.log_expit(np.concatenate([-scores, scores], axis=-1)))
    return np.asarray(special.log_softmax(scores, axis=-1))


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
