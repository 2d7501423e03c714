"""Which rows of each block a split of scikit-learn's has, found without the rows.

A stratified splitter looks only at each row's class, and its place among the rows of that class.
The counts of the census tell those. Without strata, all rows are of one class.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn import model_selection

from .block import Census

Counts = NDArray[np.int64]

_STRATIFIED = (
    model_selection.StratifiedKFold,
    model_selection.RepeatedStratifiedKFold,
    model_selection.StratifiedShuffleSplit,
)


def _in_row_order(by_class: NDArray[Any], strata: NDArray[np.intp] | None) -> NDArray[Any]:
    if strata is None:
        return by_class
    found = np.empty_like(by_class)
    found[..., strata.argsort(kind="stable")] = by_class
    return found


@dataclass(frozen=True)
class Dealt:
    """Folds that take their rows in turn."""

    # The rows of each class in each fold.
    sizes: Counts

    def counts(self, strata: NDArray[np.intp] | None, rows: int) -> tuple[Any, Any]:
        classes, count = self.sizes.shape
        folds = np.tile(np.arange(count), classes).repeat(self.sizes.ravel())
        held = _in_row_order(folds, strata if classes > 1 else None) == np.arange(count)[:, None]
        return ~held, held


@dataclass(frozen=True)
class Listed:
    """Any splits."""

    # By side, split and row, with the rows class after class if they are stratified.
    times: NDArray[np.uint8]
    is_stratified: bool

    def counts(self, strata: NDArray[np.intp] | None, rows: int) -> tuple[Any, Any]:
        seen, held = _in_row_order(self.times, strata if self.is_stratified else None)
        return seen, held


def mark(
    cv: Any, censuses: list[Census | None], classes: NDArray[Any]
) -> list[Dealt] | list[Listed]:
    """For each block."""
    labels = np.arange(len(classes)) if len(classes) else None
    splitter = model_selection.check_cv(cv, labels, classifier=labels is not None)
    is_stratified = isinstance(splitter, _STRATIFIED)
    if is_stratified and labels is None:
        raise ValueError(f"{type(splitter).__name__} needs classes, and a regression has none")
    # The rows of each block and class, and the classes in the order of their first rows.
    counts, order = np.zeros((len(censuses), len(classes) if is_stratified else 1), np.int64), [0]
    places = []
    for index, own in enumerate(censuses):
        if own is not None and is_stratified:
            places += classes.searchsorted(own.classes).tolist()
            counts[index, classes.searchsorted(own.classes)] = own.counts
        elif own is not None:
            counts[index] = own.rows
    order = list(dict.fromkeys(places)) or order

    # Where each block's rows of each class end, if all rows are sorted by class in that order.
    totals, firsts = counts.sum(axis=0), np.zeros(counts.shape[1], np.int64)
    firsts[order] = totals[order].cumsum() - totals[order]
    ends = firsts + counts.cumsum(axis=0)
    kinds = (model_selection.KFold, model_selection.StratifiedKFold)
    if type(splitter) in kinds and not splitter.shuffle:
        return _deal(splitter.n_splits, (firsts, totals), ends - counts, ends)
    stand_in = np.repeat(order, totals[order]) if is_stratified else None
    times = _list(splitter, int(totals.sum()), stand_in)
    spans = (zip(own - size, own, strict=True) for own, size in zip(ends, counts, strict=True))
    return [Listed(np.dstack([times[..., a:b] for a, b in own]), is_stratified) for own in spans]


def _deal(count: int, classes: tuple[Counts, Counts], starts: Counts, ends: Counts) -> list[Dealt]:
    """Dealing out the sorted rows gives each fold's share of a class, which is then one run."""
    firsts, totals = (own[:, None] for own in classes)
    if count > totals.max():
        raise ValueError(f"cv has {count} folds, but at most {totals.max()} rows for them")
    folds = np.arange(count)
    shares = (firsts + totals - 1 - folds) // count - (firsts - 1 - folds) // count
    edges = firsts + np.hstack([0 * firsts, shares.cumsum(axis=1)])
    clipped = (edges.clip(a[:, None], b[:, None]) for a, b in zip(starts, ends, strict=True))
    return [Dealt(np.diff(own)) for own in clipped]


def _list(splitter: Any, rows: int, labels: NDArray[Any] | None) -> NDArray[np.uint8]:
    """This takes the client two bytes for each row and split, besides the splitter's indices."""
    sides: list[list[NDArray[np.uint8]]] = [[], []]
    for split in splitter.split(np.empty((rows, 0)), labels):
        for side, part in zip(sides, split, strict=True):
            try:
                times = np.bincount(np.arange(rows)[np.asarray(part)], minlength=rows)
            except IndexError as error:
                raise ValueError(f"cv has a split that is no list of rows of X: {error}") from None
            if times.max() > np.iinfo(np.uint8).max:
                raise ValueError(f"a split of cv has one row {times.max()} times")
            side.append(times.astype(np.uint8))
    if not sides[0]:
        raise ValueError("cv has no splits")
    return np.array(sides)
