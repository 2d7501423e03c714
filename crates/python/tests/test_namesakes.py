"""The estimators give the models of scikit-learn's, on its bundled data."""

import inspect
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import datasets, linear_model, model_selection
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale

import firstorder
from common import ESTIMATORS

DIABETES = datasets.load_diabetes(return_X_y=True)
LINNERUD = datasets.load_linnerud(return_X_y=True)
CANCER, WINE = (
    (scale(data.data[:, :8]), data.target_names[data.target])
    for data in [datasets.load_breast_cancer(), datasets.load_wine()]
)
NEWTON = {"solver": "newton-cholesky"}


def fit_both(name, data, options, is_weighted):
    X, y = data
    weights = np.random.default_rng(0).uniform(0.2, 3, len(y)) if is_weighted else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = getattr(linear_model, name)(tol=1e-11, max_iter=100_000, **options)
        theirs.fit(X, y, sample_weight=weights)
    ours = getattr(firstorder, name)(**options).fit(X, y, sample_weight=weights)
    assert_same(ours, theirs, "coef_", "intercept_")
    return ours, theirs


def assert_same(ours, theirs, *names):
    for name in names:
        found, expected = getattr(ours, name), getattr(theirs, name)
        if isinstance(expected, dict):
            assert list(found) == list(expected)
            found, expected = (np.array(list(own.values())) for own in [found, expected])
        assert np.shape(found) == np.shape(expected), name
        assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max(), err_msg=name)


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize(
    ("name", "data", "options"),
    [
        ("Lasso", DIABETES, {}),
        ("Lasso", DIABETES, {"alpha": 0.01, "positive": True, "selection": "random"}),
        ("Lasso", LINNERUD, {}),
        ("Lasso", (LINNERUD[0], LINNERUD[1][:, :1]), {}),
        ("ElasticNet", DIABETES, {"alpha": 0.01, "l1_ratio": 0.7, "fit_intercept": False}),
        ("Ridge", DIABETES, {}),
        ("Ridge", LINNERUD, {"alpha": np.array([1.0, 100.0, 1e4])}),
        ("Ridge", LINNERUD, {"fit_intercept": False}),
        ("PoissonRegressor", DIABETES, {"alpha": 0.1, **NEWTON}),
        ("GammaRegressor", DIABETES, {"alpha": 1e-3, **NEWTON}),
        ("TweedieRegressor", DIABETES, {"alpha": 1e-3, **NEWTON}),
        ("TweedieRegressor", DIABETES, {"alpha": 0, "power": 1.5, **NEWTON}),
        ("LogisticRegression", CANCER, NEWTON),
        ("LogisticRegression", CANCER, {"C": np.inf, **NEWTON}),
        ("LogisticRegression", CANCER, {"C": 0.05, "l1_ratio": 0.5, "solver": "saga"}),
        ("LogisticRegression", CANCER, {"C": 0.05, "penalty": "l1", "solver": "liblinear"}),
        ("LogisticRegression", CANCER, {"solver": "liblinear", "intercept_scaling": 0.1}),
        ("LogisticRegression", WINE, {"class_weight": "balanced", **NEWTON}),
        ("LogisticRegression", WINE, {"C": 0.1, "l1_ratio": 1, "solver": "saga"}),
    ],
)
def test_a_fit(name, data, options, is_weighted):
    ours, theirs = fit_both(name, data, options, is_weighted)
    if hasattr(theirs, "sparse_coef_"):
        assert (ours.sparse_coef_.toarray() == ours.coef_).all()
    for method in {"predict_proba", "decision_function"} & set(dir(theirs)) or ["predict"]:
        expected = getattr(theirs, method)(data[0])
        assert_allclose(getattr(ours, method)(data[0]), expected, atol=1e-4 * abs(expected).max())
    assert ours.score(*data) == pytest.approx(theirs.score(*data), rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("LassoCV", {}),
        ("LassoCV", {"alphas": [0.01, 1, 0.1], "cv": model_selection.TimeSeriesSplit(3)}),
        ("LassoCV", {"alphas": 9, "positive": True, "fit_intercept": False}),
        ("ElasticNetCV", {"l1_ratio": [0.5, 0.99], "alphas": 12, "cv": 3}),
        ("ElasticNetCV", {"alphas": 5, "cv": model_selection.ShuffleSplit(40, random_state=0)}),
    ],
)
def test_least_squares_by_cross_validation(name, options, is_weighted):
    ours, theirs = fit_both(name, DIABETES, options, is_weighted)
    assert_same(ours, theirs, "alpha_", "alphas_", "mse_path_")
    assert getattr(ours, "l1_ratio_", None) == getattr(theirs, "l1_ratio_", None)


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("is_legacy", [False, True])
@pytest.mark.parametrize(
    ("data", "options"),
    [
        (CANCER, NEWTON),
        (CANCER, {"Cs": [1, 0.01, 0.1], "scoring": "roc_auc", "refit": False, **NEWTON}),
        (CANCER, {"Cs": [0.03, 0.1], "l1_ratios": [1], "solver": "liblinear"}),
        (WINE, {"Cs": [0.1, 1], "scoring": "neg_log_loss", "class_weight": "balanced", **NEWTON}),
        (WINE, {"Cs": [0.05, 0.1], "l1_ratios": [0.2, 0.8], "solver": "saga", "cv": 3}),
    ],
)
def test_logistic_regression_by_cross_validation(data, options, is_legacy, is_weighted):
    options = {**options, "use_legacy_attributes": is_legacy}
    ours, theirs = fit_both("LogisticRegressionCV", data, options, is_weighted)
    assert_same(ours, theirs, "C_", "Cs_", "scores_", "coefs_paths_")
    assert ours.n_iter_.shape == theirs.n_iter_.shape
    assert ours.score(*data) == pytest.approx(theirs.score(*data), rel=1e-4)


@pytest.mark.parametrize("labels", [(1, 2), ("no", "yes")])
def test_a_scorer_takes_the_second_class_as_positive(labels):
    data = CANCER[0], np.where(CANCER[1] == "benign", *labels)
    options = {"Cs": [1e-4, 0.1, 10], "scoring": "recall", **NEWTON}
    assert_same(*fit_both("LogisticRegressionCV", data, options, False), "C_", "scores_")


@pytest.mark.parametrize(
    "kind", [kind for kind in ESTIMATORS if hasattr(linear_model, kind.__name__)]
)
def test_the_parameters_and_their_defaults(kind):
    ours = inspect.signature(kind).parameters
    for name, theirs in inspect.signature(getattr(linear_model, kind.__name__)).parameters.items():
        assert ours[name].kind == theirs.kind
        if name not in ("tol", "max_iter") and theirs.default != "warn":
            assert ours[name].default == theirs.default, name


def test_a_grid_search_of_a_pipeline_chooses_as_theirs_does():
    def search(library):
        pipeline = make_pipeline(StandardScaler(with_mean=False), library.ElasticNet(tol=1e-10))
        grid = {"elasticnet__alpha": [0.1, 1, 10], "elasticnet__l1_ratio": [0.5, 0.9]}
        X, y = DIABETES
        return model_selection.GridSearchCV(pipeline, grid).fit(sparse.csr_matrix(X), y)

    ours, theirs = search(firstorder), search(linear_model)
    assert ours.best_params_ == theirs.best_params_
    assert_allclose(*(own.cv_results_["mean_test_score"] for own in [ours, theirs]), rtol=1e-5)


@pytest.mark.parametrize(
    ("model", "data", "cause"),
    [
        (firstorder.TweedieRegressor(power=3), DIABETES, "power"),
        (firstorder.TweedieRegressor(power=0, link="log"), DIABETES, "link"),
        (firstorder.TweedieRegressor(power=1, link="identity"), DIABETES, "link"),
        (firstorder.LogisticRegression(solver="liblinear"), WINE, "liblinear"),
        (firstorder.LogisticRegression(penalty="l3"), WINE, "penalty"),
        (firstorder.LogisticRegression(solver="LibLinear"), CANCER, "solver"),
        (firstorder.LogisticRegression(C=0), WINE, "C is 0"),
        (firstorder.Lasso(alpha=-1), DIABETES, "alpha is -1"),
        (firstorder.Lasso(fit_intercept="no"), DIABETES, "fit_intercept"),
        (firstorder.ElasticNet(l1_ratio=2), DIABETES, "l1_ratio"),
        (firstorder.ElasticNetCV(l1_ratio=0), DIABETES, "list the alphas"),
        (firstorder.LassoCV(cv=[([0, 1], [999])]), DIABETES, "cv"),
    ],
)
def test_what_cannot_be_honoured_is_refused(model, data, cause):
    with pytest.raises(ValueError, match=cause):
        model.fit(*data)
