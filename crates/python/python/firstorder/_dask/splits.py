"""The splits of a cross-validation, all fitted in the same rounds."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _labels, _native, _problem
from .._arrays import Array
from . import sums
from .marks import mark
from .problem import BlockProblem


class BlockSplits:
    def __init__(self, cv: Any, problem: BlockProblem) -> None:
        store, self.problem = problem.store, problem
        with store.scheduler.releasing_on_error():
            marks = mark(cv, store.censuses, problem.view.classes)
            self.marks, view = store.scheduler.place(marks, "marks"), (problem.view, 0)
            sides = store.add_up("weigh", sums.weigh, sums.add_arrays, view, self.marks)
            if not sides.all():
                index = sides.all(axis=0).argmin()
                raise ValueError(f"a side of split {index} has only rows whose weight is zero")
        # The weight that each split sees.
        self.weights: list[float] = sides[0].tolist()

    def try_out(
        self,
        penalties: Callable[[float], Sequence[_problem.Penalty]],
        measure: Callable[[Array, Array], NDArray[Any]],
    ) -> tuple[list[_native.Fits], Array]:
        """Each split's fits, and the mean measure of each on its held-out rows."""
        problem, grids = self.problem, [penalties(weight) for weight in self.weights]
        with problem.store.scheduler.releasing_on_error():
            paths = _native.fit_splits_sharded(problem.model, grids, problem.engine(self.marks))
        fits = [path.all() for path in paths]
        _problem.report_folds([cause for own in fits for cause in own.shortfalls])

        coefficients, intercepts = zip(*(_labels.unpack(own, problem) for own in fits), strict=True)
        is_used = np.any([own.any(axis=(0, 1)) for own in coefficients], axis=0)
        # A product needs some column.
        used = np.flatnonzero(is_used) if is_used.any() else np.zeros(1, np.intp)
        packed = np.array([own[..., used] for own in coefficients])
        judge = sums.Judge(problem.view, used, packed, np.array(intercepts), measure), packed.nbytes
        totals = problem.store.add_up("judge", sums.judge, sums.add_arrays, judge, self.marks)
        return fits, totals[:, :-1] / totals[:, -1:]
