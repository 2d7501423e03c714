"""The labels of classes, as numbers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _native
from ._arrays import Array
from ._problem import Posed


def encode(labels: Any, rows: int) -> tuple[NDArray[Any], Array]:
    """The sorted classes, and each row's place among them."""
    classes, places = sort(labels, rows)
    check_count(classes)
    return classes, places.astype(np.float64)


def check_count(classes: NDArray[Any]) -> None:
    if len(classes) < 2:
        raise ValueError(f"y has only one class, {classes[0]}, but at least two are needed")


def sort(labels: Any, rows: int) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The same for some of the rows, which may all be of one class."""
    if np.ma.is_masked(labels):
        raise ValueError(f"y has a missing label at [{np.ma.getmaskarray(labels).argmax()}]")
    labels = np.asarray(labels)
    if labels.shape != (rows,):
        raise ValueError(f"y has the shape {labels.shape}, but needs the shape ({rows},)")
    if labels.dtype.kind in "fc":
        _arrays.vector("y", labels)
    if labels.dtype.kind == "O":
        for row, label in enumerate(labels):
            if label is None or not isinstance(label == label, (bool, np.bool_)) or label != label:
                raise ValueError(f"y has a missing label at [{row}]")
    try:
        return np.unique(labels, return_inverse=True)
    except TypeError as error:
        raise ValueError(f"y mixes labels of several types: {error}") from None


def unpack(fits: _native.Fits, problem: Posed) -> tuple[Array, Array]:
    """Coefficients by fit, output and column, and intercepts by fit and output.

    A class whose rows all lack weight has the probability 0, by an intercept of minus infinity.
    """
    count, columns = len(fits.gaps), problem.width
    found = fits.coefficients.reshape(count, -1, columns), fits.intercepts.reshape(count, -1)
    classes = problem.outputs if fits.classes else 0
    if len(fits.classes) == classes:
        return found
    if not problem.model.intercept:
        raise ValueError(
            "a class has no weight, in all rows or in a split: that takes an intercept"
        )
    coefficients, intercepts = (
        np.zeros((count, classes, columns)),
        np.full((count, classes), -np.inf),
    )
    present = np.array(fits.classes, dtype=int)
    coefficients[:, present], intercepts[:, present] = found
    return coefficients, intercepts
