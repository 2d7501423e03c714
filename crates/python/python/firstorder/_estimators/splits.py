"""scikit-learn's splits of the rows, as folds or as weights."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.model_selection import check_cv

from .. import _arrays, _native, _problem
from .._arrays import Array, Matrix

Rows = NDArray[np.intp]
Penalties = Sequence[tuple[float, float]]

# The paths that are handed over at once. Each holds a weight for every row.
_BATCH = 32


class Splits:
    def __init__(self, cv: Any, problem: _problem.Problem, y: Any, *, classifier: bool) -> None:
        splitter, rows = check_cv(cv, y, classifier=classifier), np.arange(len(problem.targets))
        self.problem = problem
        if sparse.issparse(problem.matrix):
            # SciPy's conversions trust the indices.
            _native.check_matrix(problem.matrix)
        try:
            self.pairs: list[tuple[Rows, Rows]] = [
                (rows[np.asarray(seen)], rows[np.asarray(held)])
                for seen, held in splitter.split(problem.matrix, y)
            ]
        except IndexError as error:
            raise ValueError(f"cv has a split that is no list of rows of X: {error}") from None
        if not self.pairs:
            raise ValueError("cv has no splits")
        weights = problem.row_weights
        for index, pair in enumerate(self.pairs):
            if not all(weights[part].any() for part in pair):
                raise ValueError(f"a side of split {index} has only rows whose weight is zero")

    def folds(self) -> NDArray[np.uintp] | None:
        """Each row's fold, if each is held out once, and each split sees all the others."""
        rows = len(self.problem.targets)
        if sum(len(held) for _, held in self.pairs) != rows:
            return None
        folds = np.full(rows, len(self.pairs), np.uintp)
        for index, (seen, held) in enumerate(self.pairs):
            folds[held] = index
            if not np.array_equal(np.bincount(seen, minlength=rows), folds != index):
                return None
        return folds if folds.max() < len(self.pairs) else None

    def paths(self, penalties: Callable[[float], Penalties]) -> Iterator[tuple[Rows, _native.Fits]]:
        """Each split's held-out rows and fits. `penalties` takes the weight that the split sees."""
        problem, all_weights = self.problem, self.problem.row_weights
        if sparse.issparse(problem.matrix) and problem.matrix.format == "csr":
            # Each path would make this copy.
            problem = replace(problem, matrix=problem.matrix.tocsc())
        shortfalls = []
        for first in range(0, len(self.pairs), _BATCH):
            batch = self.pairs[first : first + _BATCH]
            weights = [
                all_weights * np.bincount(seen, minlength=len(all_weights)) for seen, _ in batch
            ]
            tasks = [(own, penalties(float(own.sum()))) for own in weights]
            for (_, held), path in zip(batch, _native.fit_paths(problem, tasks), strict=True):
                fits = path.all()
                shortfalls += fits.shortfalls
                yield held, fits
        _problem.report_folds(shortfalls)

    def scores(self, held: Rows, matrix: Matrix, coefficients: Array, intercepts: Array) -> Array:
        """The linear predictions of the held-out rows, by row, fit and output."""
        flat = coefficients.reshape(-1, coefficients.shape[2])
        used = np.flatnonzero(flat.any(axis=0))
        part = matrix[held]
        if 2 * len(used) < flat.shape[1] and len(used) > 0:
            part, flat = part[:, used], flat[:, used]
        scores: Array = (
            _arrays.product(part, flat).reshape(len(held), *intercepts.shape) + intercepts
        )
        if self.problem.offsets is not None:
            scores += self.problem.offsets.reshape(len(self.problem.targets), 1, -1)[held]
        return scores
