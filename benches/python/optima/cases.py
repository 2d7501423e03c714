"""Models of public data. crates/problems/tests/real_data/recipes.rs builds the same ones."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special
from sklearn.datasets import load_svmlight_file

Array = NDArray[np.float64]
INF = np.inf
NUMBERS = ["temp", "atemp", "hum", "windspeed", "day", "holiday", "workingday"]
CATEGORIES = ["mnth", "hr", "weathersit"]
POWERS = {"poisson": 1.0, "tweedie": 1.5, "gamma": 2.0}


@dataclass(frozen=True)
class Case:
    """`options` names the recipes that it takes, apart by spaces."""

    data: str
    loss: str
    l1: float
    l2: float
    options: str


@cache
def bikeshare(folder: Path) -> tuple[Any, dict[str, Array]]:
    """A category has a column for each level but the first, in the order of their appearance."""
    with open(folder / "csv/Bikeshare.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    columns = [[float(row[name]) for row in rows] for name in NUMBERS]
    for name in CATEGORIES:
        levels = list(dict.fromkeys(row[name] for row in rows))
        columns += [[float(row[name] == level) for row in rows] for level in levels[1:]]
    counts = {name: np.array([float(row[name]) for row in rows]) for name in ["casual", "bikers"]}
    return sparse.csc_matrix(np.array(columns).T), counts


def read(folder: Path, case: Case) -> tuple[Any, Array, Array]:
    """The matrix, the targets and the weights that the data itself has."""
    if case.data == "bikeshare":
        matrix, counts = bikeshare(folder)
        targets = counts["bikers"]
        if case.loss == "proportion":
            return matrix, counts["casual"] / targets, targets
        if case.loss == "logistic":
            targets = (targets > 100).astype(float)
    elif case.data == "khan":
        matrix, targets = (
            np.loadtxt(folder / f"csv/Khan_{part}train.csv", delimiter=",", skiprows=1)
            for part in "xy"
        )
    else:
        matrix, targets = load_svmlight_file(folder / "libsvm/news20")
    return sparse.csc_matrix(matrix), targets, np.ones(len(targets))


class Problem:
    """A case as arrays. Coefficients are columns by outputs."""

    def __init__(self, folder: Path, case: Case) -> None:
        self.case = case
        self.matrix, self.targets, self.weights = read(folder, case)
        nrows, ncols = self.matrix.shape
        options = case.options.split()

        def cycle(option: str, values: list[float], default: float, length: int) -> Array:
            return np.resize(np.array(values if option in options else [default], float), length)

        self.weights = self.weights * cycle("weights", [1, 0.5, 0, 2, 3], 1, nrows)
        self.offsets = cycle("offsets", [0, 0.25, -0.5, 0.1, 0.4, -0.2, 0], 0, nrows)
        self.factors = cycle("factors", [1, 0, 2, 0.5], 1, ncols)
        # More free columns than these would separate the classes of wide data.
        self.factors[4:][(self.factors[4:] == 0) & (ncols > nrows)] = 1.5
        self.lower = cycle("bounds", [-INF, -0.05, 0, -INF, -1], -INF, ncols)
        self.upper = cycle("bounds", [INF, INF, 0.5, 0.03, 1], INF, ncols)
        if "forced" in options:
            self.lower[2], self.upper[3] = 0.125, -0.75
        self.standardize = "standardize" in options
        self.deviations = np.ones(ncols)
        if self.standardize:
            dense = self.matrix.toarray()
            centred = dense - np.average(dense, 0, self.weights)
            self.deviations = np.sqrt(np.average(centred**2, 0, self.weights))
        self.huber_threshold = 30.0

    def classes(self) -> NDArray[np.intp]:
        return np.unique(self.targets, return_inverse=True)[1]

    def losses(self, scores: Array) -> Any:
        y, z = self.targets, scores[:, 0]
        match self.case.loss:
            case "squared":
                return (z - y) ** 2 / 2
            case "huber":
                return special.huber(self.huber_threshold, z - y)
            case "logistic" | "proportion":
                return np.logaddexp(0, z) - y * z
            case "poisson":
                return special.kl_div(y, np.exp(z))
            case "gamma":
                return z - np.log(y) + y * np.exp(-z) - 1
            case "tweedie":
                a, b = 1 - POWERS["tweedie"], 2 - POWERS["tweedie"]
                return y**b / (a * b) - y * np.exp(a * z) / a + np.exp(b * z) / b
            case _:
                return special.logsumexp(scores, 1) - scores[np.arange(len(y)), self.classes()]

    def objective(self, coefficients: Array, intercepts: Array) -> float:
        """At the nearest point within the bounds, so that it is never below the optimum."""
        w = np.clip(coefficients, self.lower[:, None], self.upper[:, None])
        scores = self.matrix @ w + intercepts + self.offsets[:, None]
        sizes = np.abs(w) * self.deviations[:, None]
        penalty = self.factors @ (self.case.l1 * sizes + self.case.l2 / 2 * sizes**2).sum(1)
        return float(self.weights @ self.losses(scores) + penalty)
