"""A problem as the suite hands it over, and what a package must offer to solve it."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

Array = NDArray[np.float64]

THREADS = int(os.environ.get("OMP_NUM_THREADS", "1"))
LARGEST_DENSE = 10_000_000


@dataclass(frozen=True)
class Fits:
    """A row for each penalty. Coefficients, dense or sparse, run class after class."""

    coefficients: Any
    intercepts: Array


@dataclass(frozen=True)
class Solver:
    """`path(matrix, targets, tolerance)` is timed, and the function that it returns is not.

    `cross_validate(tolerance)` is the package's own driver, if that takes folds and penalties.
    """

    matrix: Any
    path: Callable[[Any, Array, float], Callable[[], Fits]]
    cross_validate: Callable[[float], Array] | None = None
    has_cross_validation: bool = True


class Problem:
    def __init__(self, folder: Path, request: dict[str, Any]) -> None:
        self.folder = folder
        self.loss: str = request["loss"]
        self.power: float = request["power"]
        self.intercept, self.nonneg = bool(request["intercept"]), bool(request["nonneg"])
        self.targets = self.read("targets")
        self.nrows, self.ncols = len(self.targets), int(request["ncols"])
        indices, starts = (self.read(name).astype(np.int32) for name in ["indices", "starts"])
        shape = (self.nrows, self.ncols)
        self.rows = sparse.csr_matrix((self.read("values"), indices, starts), shape=shape)
        self.density: float = self.rows.nnz / (self.nrows * self.ncols)
        self.outputs = int(self.targets.max()) + 1 if self.loss == "multinomial" else 1
        self.strengths, self.l1_ratio = np.zeros(0), 1.0

    def read(self, name: str) -> Array:
        return np.fromfile(self.folder / name)

    def read_penalties(self) -> None:
        """For a mean loss, which also scales them to the rows of a fold."""
        l1, l2 = self.read("l1"), self.read("l2")
        self.strengths = (l1 + l2) / self.nrows
        self.l1_ratio = float(l1[0] / (l1[0] + l2[0])) if l2[0] else 1.0

    @cached_property
    def layouts(self) -> dict[str, Any]:
        """By columns, each under a suffix for the solver's name. In doubt there are two."""
        if self.density >= 0.25:
            return {"": self.rows.toarray(order="F")}
        layouts = {"": self.rows.tocsc()}
        if self.density > 0.05 and self.nrows * self.ncols <= LARGEST_DENSE:
            layouts[", dense"] = self.rows.toarray(order="F")
        return layouts

    def splits(self) -> list[tuple[NDArray[np.intp], NDArray[np.intp]]]:
        folds = self.read("folds")
        return [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in np.unique(folds)]

    def held_out_losses(self, matrix: Any, y: Array, fits: Fits) -> Any:
        """Their sum over these rows, for each penalty."""
        scores = fits.coefficients.reshape((-1, self.ncols)) @ matrix.T
        scores = scores.toarray() if sparse.issparse(scores) else scores
        scores = scores.reshape(-1, self.outputs, len(y)) + fits.intercepts[:, :, None]
        z = scores[:, 0]
        match self.loss:
            case "squared":
                losses = (z - y) ** 2 / 2
            case "logistic":
                losses = np.logaddexp(0, z) - y * z
            case "poisson":
                losses = special.kl_div(y, np.exp(z))
            case "gamma":
                losses = y * np.exp(-z) - 1 - np.log(y) + z
            case "multinomial":
                losses = special.logsumexp(scores, 1) - scores[:, y.astype(int), np.arange(len(y))]
            case _:
                raise ValueError(f"no score for the {self.loss} loss")
        return losses.sum(1)
