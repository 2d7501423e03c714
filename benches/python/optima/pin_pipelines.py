"""Pins what scikit-learn pipelines choose and predict, for the program's `real_data` test.

    python pin_pipelines.py DATA > crates/cli/tests/data/pipelines.json

Every fourth row is held out, and the others are dealt into five folds in turn. The penalties are
those of a loss that is a sum, and a fold scales them by its share of the rows.
"""

import json
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn import metrics
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Lasso, LogisticRegression, PoissonRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

FOLDS = 5
HELD_OUT = 4
PINNED_ROWS = 12


@dataclass
class Case:
    name: str
    loss: str
    penalties: list[float]
    features: Any
    targets: Any
    categorical: list[Any] = field(default_factory=list)


def cases(data: Path) -> list[Case]:
    hitters = pd.read_csv(data / "Hitters.csv", index_col=0)
    bikes = pd.read_csv(data / "Bikeshare.csv").drop(columns=["casual", "registered"])
    horses = pd.read_csv(data / "horse-colic.data", sep=r"\s+", header=None, na_values="?")
    genes = pd.read_csv(data / "Khan_xtrain.csv")
    salaries, bikers, lesions = hitters.pop("Salary"), bikes.pop("bikers"), horses.pop(23)
    horses = horses.drop(columns=[2, 22, 24, 25, 26, 27]).rename(columns=str)
    tumours = pd.read_csv(data / "Khan_ytrain.csv")["x"]
    leagues, times = ["League", "Division", "NewLeague"], ["mnth", "hr", "weathersit"]
    return [
        Case("Hitters", "squared", [30000, 3000, 300, 30], hitters, salaries, leagues),
        Case("Bikeshare", "poisson", [1e5, 1e3, 10], bikes, bikers, times),
        Case("horse-colic", "logistic", [30, 10, 3, 1], horses, lesions, ["6", "7", "8"]),
        Case("Khan", "multinomial", [1000, 30, 1], genes, tumours),
    ]


def estimator(loss: str, penalty: float, rows: int) -> Any:
    """l1 for the squared and the logistic loss, and l2 for the others."""
    if loss == "squared":
        return Lasso(penalty / rows, tol=1e-14, max_iter=10**7)
    if loss == "poisson":
        return PoissonRegressor(alpha=penalty / rows, solver="newton-cholesky", tol=1e-12)
    if loss == "logistic":
        return LogisticRegression(
            C=1 / penalty, l1_ratio=1, solver="saga", tol=1e-12, max_iter=10**6, random_state=0
        )
    return LogisticRegression(C=1 / penalty, solver="newton-cg", tol=1e-12, max_iter=10**4)


def fit(case: Case, rows: Any, penalty: float) -> Any:
    levels = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
    columns = make_column_transformer((levels, case.categorical), remainder=SimpleImputer())
    pipeline = make_pipeline(columns, StandardScaler(), estimator(case.loss, penalty, len(rows)))
    return pipeline.fit(case.features.iloc[rows], case.targets.iloc[rows])


def predict(case: Case, pipeline: Any, rows: Any) -> Any:
    features = case.features.iloc[rows]
    if case.loss in ("squared", "poisson"):
        return pipeline.predict(features)
    probabilities = pipeline.predict_proba(features)
    return probabilities[:, 1] if case.loss == "logistic" else probabilities


def judge(case: Case, rows: Any, predictions: Any) -> dict[str, float]:
    targets = case.targets.iloc[rows]
    if case.loss in ("squared", "poisson"):
        power = 0 if case.loss == "squared" else 1
        deviance = metrics.mean_tweedie_deviance(targets, predictions, power=power)
        return {"score": deviance / 2, "r_squared": metrics.r2_score(targets, predictions)}
    classes = np.unique(case.targets)
    chosen = (predictions > 0.5).astype(int) if predictions.ndim == 1 else predictions.argmax(1)
    return {
        "score": metrics.log_loss(targets, predictions, labels=classes),
        "accuracy": metrics.accuracy_score(targets, classes[chosen]),
    }


def pin(case: Case) -> dict[str, Any]:
    every = np.arange(len(case.targets))
    is_new, is_known = every % HELD_OUT == 0, case.targets.notna().to_numpy()
    training = every[~is_new & is_known]
    parts = [training[training % FOLDS == fold] for fold in range(FOLDS)]

    def validate(penalty: float) -> dict[str, float]:
        others = [np.setdiff1d(training, part) for part in parts]
        fits = [fit(case, rows, penalty * len(rows) / len(training)) for rows in others]
        held_out = [predict(case, *pair) for pair in zip(fits, parts, strict=True)]
        return judge(case, np.concatenate(parts), np.concatenate(held_out))

    scores = [validate(penalty) for penalty in case.penalties]
    best = case.penalties[int(np.argmin([score["score"] for score in scores]))]
    pipeline, scored = fit(case, training, best), every[is_new & is_known]
    return {
        "penalties": case.penalties,
        "cv": scores,
        "chosen": best,
        "predictions": predict(case, pipeline, every[is_new][:PINNED_ROWS]).tolist(),
        "held_out": judge(case, scored, predict(case, pipeline, scored)),
    }


if __name__ == "__main__":
    pinned = (f'"{c.name}": {json.dumps(pin(c))}' for c in cases(Path(sys.argv[1]) / "csv"))
    print("{\n" + ",\n".join(pinned) + "\n}")
