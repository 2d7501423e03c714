"""Prints crates/problems/tests/real_data/peers.json: other libraries' results, in our objective.

Usage: python pin.py DATA_FOLDER. It needs Rscript with glmnet, scikit-learn and clarabel,
and takes about a quarter of an hour.
"""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

import with_clarabel
import with_glmnet
import with_scipy
import with_sklearn
from cases import Case, Problem

PEERS = {
    "glmnet": with_glmnet.fit,
    "clarabel": with_clarabel.fit,
    "sklearn": with_sklearn.fit,
    "scipy": with_scipy.fit,
}
ALL = "weights offsets factors bounds standardize"
FITS = [
    (Case("bikeshare", "poisson", 0, 0, ""), "glmnet sklearn"),
    (Case("bikeshare", "poisson", 0, 1000, "weights"), "glmnet sklearn"),
    (Case("bikeshare", "poisson", 3000, 0, ""), "glmnet clarabel"),
    (Case("bikeshare", "poisson", 5000, 2000, ALL), "glmnet clarabel"),
    (Case("bikeshare", "poisson", 5000, 0, ALL + " forced"), "clarabel"),
    (Case("bikeshare", "gamma", 0, 0, ""), "glmnet sklearn"),
    (Case("bikeshare", "gamma", 0, 10, "weights"), "glmnet sklearn"),
    (Case("bikeshare", "gamma", 20, 0, ""), "glmnet clarabel"),
    (Case("bikeshare", "gamma", 50, 20, ALL), "clarabel"),
    (Case("bikeshare", "tweedie", 0, 100, "weights"), "glmnet sklearn"),
    (Case("bikeshare", "tweedie", 200, 0, "standardize"), "glmnet"),
    (Case("bikeshare", "tweedie", 500, 200, ALL), "glmnet clarabel"),
    (Case("bikeshare", "proportion", 0, 0, ""), "glmnet"),
    (Case("bikeshare", "proportion", 300, 0, ""), "glmnet"),
    (Case("bikeshare", "proportion", 500, 200, ALL), "glmnet"),
    (Case("bikeshare", "logistic", 0, 1, "weights"), "glmnet sklearn"),
    (Case("bikeshare", "logistic", 20, 10, ALL), "glmnet"),
    (Case("bikeshare", "squared", 5000, 0, "factors standardize"), "glmnet clarabel"),
    (Case("bikeshare", "squared", 5000, 200, ALL), "glmnet clarabel"),
    (Case("bikeshare", "squared", 0, 200, ALL + " forced"), "clarabel"),
    (Case("bikeshare", "huber", 2000, 0, "factors standardize"), "clarabel"),
    (Case("bikeshare", "huber", 2000, 100, ALL + " forced"), "clarabel"),
    (Case("khan", "multinomial", 1, 0, ""), "glmnet clarabel"),
    (Case("khan", "multinomial", 0, 10, ""), "glmnet sklearn"),
    (Case("khan", "multinomial", 1, 2, ""), "glmnet clarabel"),
    (Case("khan", "multinomial", 2, 0, "weights factors standardize"), "glmnet clarabel"),
    (Case("khan", "multinomial", 1, 1, "factors bounds"), "clarabel"),
    (Case("khan", "multinomial", 1, 0, "weights factors bounds standardize forced"), "clarabel"),
    (Case("news20", "multinomial", 100, 0, ""), "scipy"),
    (Case("news20", "multinomial", 0, 1000, ""), "sklearn"),
]
# With the values of l1, and its share of l1 + l2.
CROSS_VALIDATIONS = [
    (Case("bikeshare", "poisson", 0, 0, "standardize"), [3e5, 1e5, 1e4, 3e3, 1e3, 1e2], 1.0),
    (Case("bikeshare", "poisson", 0, 0, "weights offsets standardize"), [1e5, 1e4, 1e3, 1e2], 0.5),
    (Case("bikeshare", "squared", 0, 0, "weights"), [1e5, 3e4, 1e4, 1e3, 1e2, 10.0], 1.0),
    (Case("khan", "multinomial", 0, 0, ""), [20.0, 10.0, 5.0, 2.0, 1.0, 0.5], 1.0),
]


def optima(folder: Path, case: Case, peers: str) -> dict[str, Any]:
    problem = Problem(folder, case)
    found = {peer: problem.objective(*PEERS[peer](problem)) for peer in peers.split()}
    return asdict(case) | {"optima": found}


def scores(folder: Path, case: Case, l1: list[float], ratio: float) -> dict[str, Any]:
    # Every fifth weight is 0, and no fold should be all of those.
    folds = 3 if "weights" in case.options else 5
    means, errors = with_glmnet.cross_validate(Problem(folder, case), l1, ratio, folds).tolist()
    grid = {"grid": l1, "l1_ratio": ratio, "folds": folds}
    return asdict(case) | grid | {"scores": means, "standard_errors": errors}


def main(folder: Path) -> None:
    fits = ",\n".join(json.dumps(optima(folder, *entry)) for entry in FITS)
    validations = ",\n".join(json.dumps(scores(folder, *entry)) for entry in CROSS_VALIDATIONS)
    print(f'{{"fits": [\n{fits}\n], "cross_validations": [\n{validations}\n]}}')


if __name__ == "__main__":
    main(Path(sys.argv[1]))
