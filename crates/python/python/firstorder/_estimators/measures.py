"""From linear predictions to what the user asked for, and to how good they are.

Outputs run along the last axis. These are plain functions, which Dask can send to its workers.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special
from sklearn.metrics import accuracy_score, log_loss, mean_tweedie_deviance

from .. import _arrays
from .._arrays import Array

# scikit-learn's log loss counts no probability as less than the rounding unit.
_LARGEST_LOSS = -math.log(np.finfo(float).eps)


def squeezed(scores: Array) -> Array:
    return scores[:, 0] if scores.shape[1] == 1 else scores


def exponentials(scores: Array) -> Array:
    return np.exp(squeezed(scores))


def likeliest(scores: Array) -> NDArray[np.intp]:
    return np.asarray(scores[..., 0] > 0 if scores.shape[-1] == 1 else scores.argmax(-1), np.intp)


def labels(classes: NDArray[Any], scores: Array) -> NDArray[Any]:
    return np.asarray(classes[likeliest(scores)])


def log_probabilities(scores: Array) -> Array:
    if scores.shape[-1] == 1:
        return np.asarray(special.log_expit(np.concatenate([-scores, scores], axis=-1)))
    return np.asarray(special.log_softmax(scores, axis=-1))


def probabilities(scores: Array) -> Array:
    return np.exp(log_probabilities(scores))


# Each of the next three takes scores by row, fit and output, and gives a measure by row and fit.


def squared_errors(scores: Array, targets: Array) -> Array:
    return np.asarray((scores[..., 0] - targets[:, None]) ** 2)


def hits(scores: Array, targets: Array) -> NDArray[np.bool_]:
    return np.asarray(likeliest(scores) == targets[:, None])


def log_likelihoods(scores: Array, targets: Array) -> Array:
    own = log_probabilities(scores)[np.arange(len(targets)), :, targets.astype(int)]
    return np.asarray(own.clip(-_LARGEST_LOSS))


# The rest score rows in blocks: each block gives a few sums, and those give the score.


def sum_hits(predictions: NDArray[Any], y: Any, weights: Array) -> Array:
    return np.array([accuracy_score(y, predictions, sample_weight=weights), weights.sum()])


def sum_log_likelihoods(classes: NDArray[Any], predictions: Array, y: Any, weights: Array) -> Array:
    return np.array(
        [-log_loss(y, predictions, sample_weight=weights, labels=classes), weights.sum()]
    )


def mean_of_blocks(sums: Array) -> float:
    return float(np.average(sums[:, 0], weights=sums[:, 1]))


def sum_deviances(power: float, predictions: Array, y: Any, weights: Array) -> Array:
    """For each target: its weight and mean, and the deviances of the predictions and the mean."""
    rows = len(weights)
    targets = _arrays.table("y", y, rows).astype(float).reshape(rows, -1)
    if targets.size != predictions.size:
        raise ValueError(
            f"y has {targets.shape[1]} targets, but the model {predictions.size // rows}"
        )
    found = []
    for own, means in zip(targets.T, predictions.reshape(rows, -1).T, strict=True):
        mean = _mean(own, weights)
        of_mean = _deviance(power, own, np.full(rows, mean), weights)
        found.append([weights.sum(), mean, _deviance(power, own, means, weights), of_mean])
    return np.array(found)


def explained_share(power: float, sums: Array) -> float:
    """The deviance of the overall mean is that of each block's own, plus that of those means."""
    shares = []
    for weights, means, left, within in sums.transpose(1, 2, 0):
        overall = np.full(len(means), _mean(means, weights))
        whole = within.sum() + _deviance(power, means, overall, weights)
        # As scikit-learn's R², for targets that do not vary.
        shares.append(1 - left.sum() / whole if whole > 0 else float(left.sum() == 0))
    return float(np.mean(shares))


def _mean(values: Array, weights: Array) -> float:
    """Equal values have their own."""
    first = values[weights.argmax()]
    return float(first + np.average(values - first, weights=weights))


def _deviance(power: float, targets: Array, means: Array, weights: Array) -> float:
    if (targets == means)[weights > 0].all():
        return 0.0
    mean = mean_tweedie_deviance(targets, means, sample_weight=weights, power=power)
    return float(mean * weights.sum())
