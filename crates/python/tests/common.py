import subprocess
import sys
import textwrap

import numpy as np

import firstorder

ESTIMATORS = [
    kind for name in firstorder.__all__ if hasattr(kind := getattr(firstorder, name), "fit")
]


def table(rows=60, columns=5, seed=0):
    """A matrix, and positive targets that depend on its first columns."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, columns))
    return X, np.exp(0.5 * X[:, 0] - 0.3 * X[:, 1] + 0.3 * rng.normal(size=rows))


def targets_for(kind, y):
    return (y > 1).astype(int) if "Logistic" in kind.__name__ else y


def run_script(code, **options):
    """In a process of its own; returns what it printed."""
    command = [sys.executable, "-c", textwrap.dedent(code)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout
