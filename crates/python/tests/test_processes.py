"""Threads, signals, forks and pickles."""

import os
import pickle
import sys
from pathlib import Path

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import firstorder
from common import ESTIMATORS, run_script, table, targets_for

on_unix = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and signals")


@on_unix
@pytest.mark.parametrize(
    "work",
    [
        "firstorder.fit_path(X, y, loss='logistic', alphas=10_000)",
        "firstorder.LassoCV(alphas=10_000, cv=1000).fit(X, y)",
        "firstorder.LogisticRegressionCV(Cs=10_000).fit(X, y)",
    ],
)
def test_ctrl_c_from_a_thread_that_runs_during_the_fit(work):
    """The fit would outlast the test's patience, and the thread sends only while it is in it."""
    run_script(f"""
        import linecache, os, signal, sys, threading, time
        import numpy as np, firstorder
        signal.signal(signal.SIGINT, signal.default_int_handler)
        X = np.random.default_rng(0).normal(size=(40_000, 300))
        y = np.random.default_rng(1).normal(size=len(X)) > X[:, 0]

        def interrupt():
            while True:
                time.sleep(0.01)
                frame = sys._current_frames()[threading.main_thread().ident]
                # Some instructions belong to no line.
                line = linecache.getline(frame.f_code.co_filename, frame.f_lineno or 0)
                if "_native.fit_path" in line or "_native.cross_validate" in line:
                    return os.kill(os.getpid(), signal.SIGINT)

        threading.Thread(target=interrupt, daemon=True).start()
        try:
            {work}
        except KeyboardInterrupt:
            assert firstorder.Ridge().fit(X[:50], y[:50]).dual_gap_ < 1e-6
        else:
            sys.exit("it was not interrupted")
    """)


@on_unix
def test_a_forked_child_fits_as_its_parent_did():
    run_script("""
        import os, signal, numpy as np, firstorder
        from scipy.optimize import LinearConstraint
        X = np.random.default_rng(0).normal(size=(4000, 100))

        def work():
            square = lambda x: (((x - 1) ** 2).sum(), 2 * (x - 1))
            rows = LinearConstraint(X, ub=1)
            point = firstorder.minimize(square, X[0], jac=True, constraints=rows, maxiter=5).x
            return point.tolist(), firstorder.LassoCV(alphas=5).fit(X, X[:, 0] ** 3).coef_.tolist()

        expected = work()
        if os.fork() == 0:
            signal.alarm(60)
            os._exit(work() != expected)
        assert os.wait()[1] == 0
    """)


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_joblib_gives_the_same_bits(backend):
    X, y = table(4000, 100)
    models = [firstorder.Lasso(alpha) for alpha in [0.1, 0.01, 0.001]]
    found = joblib.Parallel(2, backend=backend)(joblib.delayed(own.fit)(X, y) for own in models)
    for model in found:
        assert_array_equal(model.coef_, firstorder.Lasso(model.alpha).fit(X, y).coef_)


def test_only_the_estimators_need_scikit_learn():
    printed = run_script(
        """
        import sys, warnings
        sys.modules["sklearn"] = None
        from firstorder import *
        import firstorder
        assert minimize(lambda x: x @ x, [1.0]).success and simplex_qp([[1.0]]).success
        with warnings.catch_warnings(record=True) as seen:
            fit_path([[1.0], [2.0], [4.0]], [1.0, 3.0, 2.0], max_iter=0)
        print(seen[0].message)
        try:
            firstorder.Lasso
        except ImportError as error:
            print(error)
        """,
        env={**os.environ, "RAYON_NUM_THREADS": "1"},
    )
    assert "did not converge" in printed and "needs scikit-learn" in printed


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("data/*.pickle")))
def test_a_pinned_pickle_opens_and_predicts(path):
    stored = pickle.loads(path.read_bytes())
    for model, predictions in stored["models"]:
        assert_allclose(model.predict(stored["X"]), predictions, rtol=1e-12)
        model.fit(stored["X"], targets_for(type(model), stored["y"]))
        assert_allclose(model.predict(stored["X"]), predictions, rtol=1e-3)
    assert_allclose(stored["path"].coefs[-1], stored["last_coefs"])
    assert stored["result"].guarantee.is_proven
    for penalty, expected in stored["penalties"]:
        assert_allclose(penalty.prox(stored["X"][0, :4], 0.5), expected, atol=1e-12)


def test_every_estimator_is_pinned_under_its_public_name():
    paths = list(Path(__file__).parent.glob("data/*.pickle"))
    pinned = {
        type(model) for path in paths for model, _ in pickle.loads(path.read_bytes())["models"]
    }
    assert pinned == set(ESTIMATORS)
    assert not any(b"firstorder._" in path.read_bytes() for path in paths)


def test_a_parameter_that_a_pickle_lacks_has_its_default():
    X, y = table()
    model = firstorder.Lasso(0.1).fit(X, y)
    del model.standardize
    opened = pickle.loads(pickle.dumps(model))
    assert opened.get_params()["standardize"] is False
    assert np.array_equal(opened.fit(X, y).coef_, model.coef_)
