"""Logistic regression whose penalty is chosen by cross-validation."""

import inspect
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.metrics import get_scorer, make_scorer
from sklearn.utils.validation import check_is_fitted

from .. import _arrays, _numbers, _problem
from .._arrays import Array, Matrix
from . import measures
from .logistic import Classifier, LogisticRegression, ratio_of
from .splits import Rows, Splits

# A scorer takes longer than most fits, so two do without. Only they are sums over rows.
_MEASURES = {"accuracy": measures.hits, "neg_log_loss": measures.log_likelihoods}

# A split, the place of a ratio, and for each C the coefficients, intercepts, iterations and score.
Trial = tuple[int, int, Array, Array, NDArray[np.int64], Array]


@dataclass(eq=False, repr=False, kw_only=True)
class LogisticRegressionCV(Classifier):
    """A `LogisticRegression` chosen by cross-validation.

    It stands for `sklearn.linear_model.LogisticRegressionCV`, and has the defaults of version 1.9:
    l2, accuracy, and the legacy shapes of the attributes. With ``refit=False`` the coefficients are
    a mean of fits, and so have no gap.
    """

    Cs: int | ArrayLike = 10
    l1_ratios: ArrayLike | None = None
    cv: Any = None
    scoring: Any = None
    refit: bool = True
    penalty: str = "deprecated"
    use_legacy_attributes: bool = True

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
    ) -> "LogisticRegressionCV":
        """Choose the penalty with the best mean of the splits' scores, and fit all rows."""
        Cs, listed = self._grid(), self._listed_ratios()
        ratios = [ratio_of(self.penalty, ratio) for ratio in listed]
        if (offset is not None or _arrays.is_dask(X)) and self._measure() is None:
            raise ValueError(
                "with an offset or on Dask, scoring must be 'accuracy' or 'neg_log_loss'"
            )
        problem, classes = self._pose_classes(X, y, sample_weight, offset)
        order = np.argsort(Cs, kind="stable")
        grids = [[_problem.split(1 / C, ratio) for C in Cs[order].tolist()] for ratio in ratios]
        if isinstance(problem, _problem.Problem):
            count, trials = self._try_in_memory(problem, grids, classes, sample_weight)
        else:
            count, trials = self._try_on_blocks(problem, grids)

        outputs, columns = len(classes) if len(classes) > 2 else 1, self.n_features_in_
        shape = count, len(ratios), len(Cs)
        scores, iterations = np.empty(shape), np.empty(shape, dtype=int)
        paths = np.zeros((*shape, outputs, columns + bool(self.fit_intercept)))
        for split, place, coefficients, intercepts, steps, own in trials:
            paths[split, place, order, :, :columns] = coefficients
            paths[split, place, order, :, columns:] = intercepts[..., None]
            iterations[split, place, order], scores[split, place, order] = steps.clip(1), own

        self._count_rounds(problem)
        self._choose(problem, (Cs, np.array(ratios)), scores, paths)
        self.classes_, self.Cs_, self.l1_ratios_ = classes, Cs, np.array(listed)
        self.scores_: Any = scores
        self.coefs_paths_: Any = paths
        self.n_iter_ = iterations
        if self.use_legacy_attributes:
            self._take_legacy_shapes(has_ratios=listed != [None])
        return self

    def score(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
    ) -> float:
        """By `scoring`."""
        if self._scoring() == "accuracy":
            return super().score(X, y, sample_weight, offset=offset)
        if _arrays.is_dask(X):
            if self._measure() is None:
                raise ValueError("on Dask, scoring must be 'accuracy' or 'neg_log_loss'")
            check_is_fitted(self)
            summary = partial(measures.sum_log_likelihoods, self.classes_)
            sums = self._summarize(X, (y, sample_weight, offset), measures.probabilities, summary)
            return measures.mean_of_blocks(sums)
        if offset is not None:
            raise ValueError(
                "a scorer takes no offset: score predict_proba(X, offset=offset) yourself"
            )
        return _score(self, self.scoring, X, y, sample_weight)

    def _scoring(self) -> Any:
        return "accuracy" if self.scoring in (None, "warn") else self.scoring

    def _measure(self) -> Callable[[Array, Array], NDArray[Any]] | None:
        return _MEASURES.get(self._scoring()) if isinstance(self._scoring(), str) else None

    def _grid(self) -> Array:
        if isinstance(self.Cs, Integral):
            return np.logspace(-4, 4, _numbers.count("Cs", self.Cs, 1))
        listed = _arrays.vector("Cs", self.Cs, may_be_infinite=True).tolist() or [None]
        return np.array([_numbers.positive("a value of Cs", C, math.inf) for C in listed])

    def _listed_ratios(self) -> list[Any]:
        is_default = self.l1_ratios is None or isinstance(self.l1_ratios, str)
        return (not is_default and np.ravel(self.l1_ratios).tolist()) or [None]  # type: ignore[arg-type]

    def _try_in_memory(
        self, problem: _problem.Problem, grids: list[Any], classes: NDArray[Any], sample_weight: Any
    ) -> tuple[int, Iterator[Trial]]:
        """The number of splits, and their trials."""
        splits = Splits(self.cv, problem, classes[problem.targets.astype(int)], classifier=True)
        weights = _problem.weights(sample_weight, len(problem.targets))

        def trials() -> Iterator[Trial]:
            for place, grid in enumerate(grids):
                for split, (held, fits) in enumerate(splits.paths(lambda _, own=grid: own)):  # type: ignore[misc]
                    found = self._unpack(fits, problem)
                    scores = self._judge(splits, held, found, classes, weights)
                    yield split, place, *found, fits.iterations, scores

        return len(splits.pairs), trials()

    def _try_on_blocks(self, problem: Any, grids: list[Any]) -> tuple[int, Iterator[Trial]]:
        """The ratios make one path, whose stretches share their rounds."""
        from .._dask.splits import BlockSplits

        penalties, measure = [own for grid in grids for own in grid], _MEASURES[self._scoring()]
        paths, scores = BlockSplits(self.cv, problem).try_out(lambda _: penalties, measure)

        def trials() -> Iterator[Trial]:
            for split, fits in enumerate(paths):
                arrays = *self._unpack(fits, problem), fits.iterations, scores[split]
                parts = (np.split(own, len(grids)) for own in arrays)
                for place, (w, intercepts, steps, own) in enumerate(zip(*parts, strict=True)):
                    yield split, place, w, intercepts, steps, own

        return len(paths), trials()

    def _judge(
        self,
        splits: Splits,
        held: Rows,
        fits: tuple[Array, Array],
        classes: NDArray[Any],
        weights: Array | None,
    ) -> Array:
        """The score of each fit."""
        matrix: Matrix = splits.problem.matrix
        if matrix.shape[1] > self.n_features_in_:
            matrix = matrix[:, :-1]
        truth, scoring = splits.problem.targets[held].astype(int), self._scoring()
        weights = None if weights is None else weights[held]
        if measure := self._measure():
            each = measure(splits.scores(held, matrix, *fits), truth)
            return np.asarray(np.average(each, axis=0, weights=weights))
        scoring = _knowing(get_scorer(scoring), classes)
        stand_in, rows, found = LogisticRegression(), matrix[held], []
        stand_in.classes_, stand_in.n_features_in_ = classes, self.n_features_in_
        for stand_in.coef_, stand_in.intercept_ in zip(*fits, strict=True):
            found.append(_score(stand_in, scoring, rows, classes[truth], weights))
        return np.array(found)

    def _choose(
        self, problem: _problem.Posed, grid: tuple[Array, Array], scores: Array, paths: Array
    ) -> None:
        """Of equal scores the first C wins, and then the first ratio."""
        (Cs, ratios), by_C = grid, scores.swapaxes(1, 2).reshape(len(scores), -1)
        if np.isnan(by_C).any():
            raise ValueError(f"the score of split {np.isnan(by_C).any(axis=1).argmax()} is NaN")
        best = by_C.sum(axis=0, keepdims=True).argmax(axis=1) if self.refit else by_C.argmax(axis=1)
        of_C, of_ratio = np.divmod(best, len(ratios))
        self.C_: Any = float(Cs[of_C].mean())
        self.l1_ratio_: Any = float(ratios[of_ratio].mean())
        if self.refit:
            self._fit_one(problem, _problem.split(1 / self.C_, self.l1_ratio_), paths.shape[3])
            return
        mean, columns = (
            paths[np.arange(len(paths)), of_ratio, of_C].mean(axis=0),
            self.n_features_in_,
        )
        self.coef_, self.intercept_ = mean[:, :columns], mean[:, columns:].sum(axis=1)
        self.dual_gap_ = math.inf

    def _take_legacy_shapes(self, *, has_ratios: bool) -> None:
        def by_C(values: NDArray[Any]) -> NDArray[Any]:
            return values.swapaxes(1, 2) if has_ratios else values[:, 0]

        labels = self.classes_[-len(self.coef_) :]
        self.C_, self.l1_ratio_ = (np.full(len(labels), own) for own in [self.C_, self.l1_ratio_])
        self.scores_ = {label: by_C(self.scores_) for label in labels}
        self.coefs_paths_ = {
            label: by_C(self.coefs_paths_[:, :, :, at]) for at, label in enumerate(labels)
        }
        self.n_iter_ = by_C(self.n_iter_)[None]


def _knowing(scorer: Any, classes: NDArray[Any]) -> Any:
    """A fold may lack a class. As in scikit-learn, the second of two is then the positive one."""
    metric = getattr(scorer, "_score_func", None)
    if metric is None or "labels" not in (parameters := inspect.signature(metric).parameters):
        return scorer
    options: dict[str, Any] = {"labels": classes}
    if len(classes) == 2 and "pos_label" in parameters:
        options["pos_label"] = classes[1]
    return make_scorer(
        metric,
        greater_is_better=scorer._sign > 0,
        response_method=scorer._response_method,
        **{**options, **scorer._kwargs},
    )


def _score(model: Classifier, scoring: Any, X: Any, y: Any, weights: Any) -> float:
    options = {} if weights is None else {"sample_weight": weights}
    return float(get_scorer(scoring)(model, X, y, **options))
