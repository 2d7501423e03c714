"""What the models have beyond scikit-learn's, against their optimality conditions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, special
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import enet_path
from sklearn.model_selection import KFold

import firstorder
from common import ESTIMATORS, table, targets_for

X, Y = table(80, 6)
OFFSET = np.linspace(-0.5, 0.5, len(Y))


@pytest.mark.parametrize(
    ("model", "slope"),
    [
        (firstorder.ElasticNet(0.05), lambda z, y: z - y),
        (firstorder.HuberElasticNet(0.05, threshold=0.3), lambda z, y: np.clip(z - y, -0.3, 0.3)),
        (firstorder.PoissonRegressor(alpha=0.05, l1_ratio=0.5), lambda z, y: np.exp(z) - y),
        (firstorder.GammaRegressor(alpha=0.05, l1_ratio=0.5), lambda z, y: 1 - y * np.exp(-z)),
        (firstorder.LogisticRegression(C=0.25, l1_ratio=0.5), lambda z, y: special.expit(z) - y),
    ],
)
def test_factors_bounds_offsets_and_standardisation(model, slope):
    factors, scales = np.array([1, 0, 2, 1, 0.5, 1]), np.array([1, 10, 0.1, 1, 1, 3])
    lower, upper = np.array([-1, -1, 0.2, -np.inf, -1, -1]), 0.25
    matrix, y = X * scales, targets_for(type(model), Y)
    model.set_params(penalty_factors=factors, lower_bounds=lower, upper_bounds=upper)
    model.set_params(standardize=True, tol=1e-13).fit(matrix, y, offset=OFFSET)

    w, spread = model.coef_.ravel(), matrix.std(axis=0)
    slopes = slope(matrix @ w + model.intercept_ + OFFSET, y) / len(y)
    moved = w - matrix.T @ slopes - 0.025 * factors * spread**2 * w
    shrunk = np.sign(moved) * np.maximum(abs(moved) - 0.025 * factors * spread, 0)
    assert_allclose(shrunk.clip(lower, upper), w, atol=1e-5)
    assert abs(slopes.sum()) < 1e-6 and w[2] == 0.2 and 0 <= model.dual_gap_ < 1e-10


@pytest.mark.parametrize(
    ("model", "objective"),
    [
        (firstorder.Lasso(0.01), lambda z, y, w: np.mean((z - y) ** 2) / 2 + 0.01 * abs(w).sum()),
        (firstorder.Ridge(), lambda z, y, w: np.sum((z - y) ** 2) + w @ w),
        (
            firstorder.LogisticRegression(),
            lambda z, y, w: np.mean(np.logaddexp(0, z) - y * z) + w @ w / 2 / len(y),
        ),
    ],
)
def test_a_fit_that_stops_short_warns_and_its_gap_holds(model, objective):
    y = targets_for(type(model), Y)

    def value():
        w = model.coef_.ravel()
        return objective(X @ w + model.intercept_, y, w)

    model.fit(X, y)
    optimum = value()
    assert model.dual_gap_ <= 1e-9 * optimum
    with pytest.warns(ConvergenceWarning, match="iteration limit") as seen:
        model.set_params(max_iter=0).fit(X, y)
    assert 1e-3 < value() - optimum <= model.dual_gap_ < np.inf and seen[0].filename == __file__


@pytest.mark.parametrize("kind", ESTIMATORS)
def test_every_estimator_warns_when_it_stops_short(kind):
    with pytest.warns(ConvergenceWarning, match="raise max_iter"):
        kind(max_iter=0, penalty_factors=1e-3).fit(X, targets_for(kind, Y))


def test_the_causes_of_a_fit_without_a_single_optimum():
    with pytest.warns(ConvergenceWarning, match="separable"):
        model = firstorder.LogisticRegression(C=np.inf).fit(X, X[:, 0] > 0)
    assert model.dual_gap_ == np.inf
    with pytest.warns(linalg.LinAlgWarning, match=r"\[1, 6\]"):
        firstorder.Ridge(0).fit(np.c_[X, X[:, 1]], Y)


def test_an_offset_is_added_to_the_linear_prediction():
    model = firstorder.PoissonRegressor().fit(X, Y)
    assert_allclose(model.predict(X, offset=OFFSET), model.predict(X) * np.exp(OFFSET))
    splits = list(KFold(4).split(X))
    for cv in [splits, splits[:3]]:
        shifted = firstorder.LassoCV(cv=cv, alphas=8).fit(X, Y - OFFSET)
        model = firstorder.LassoCV(cv=cv, alphas=8).fit(X, Y, offset=OFFSET)
        assert_allclose(model.mse_path_, shifted.mse_path_, rtol=1e-6)


@pytest.mark.parametrize("classes", [2, 3])
def test_a_warm_start_at_the_optimum_takes_fewer_steps(classes):
    y, model = (
        np.digitize(Y, [1, 1.5][: classes - 1]),
        firstorder.LogisticRegression(warm_start=True),
    )
    cold = model.fit(X, y).n_iter_[0]
    assert model.fit(X, y).n_iter_[0] < cold
    assert model.fit(X[:, :3], y).coef_.shape[1] == 3


def test_a_class_without_weight_is_never_predicted():
    y = np.digitize(Y, [0.8, 1.2, 1.6])
    model = firstorder.LogisticRegression().fit(X, y, sample_weight=y != 1)
    rest = firstorder.LogisticRegression().fit(X[y != 1], y[y != 1])
    assert_allclose(model.predict_proba(X), np.insert(rest.predict_proba(X), 1, 0, 1), atol=1e-5)


def test_a_path_is_that_of_scikit_learn():
    path = firstorder.fit_path(X, Y, l1_ratio=0.8, alphas=20, fit_intercept=False)
    alphas, coefs, _ = enet_path(X, Y, l1_ratio=0.8, alphas=20, tol=1e-12)
    assert_allclose(path.alphas, alphas)
    assert_allclose(path.coefs, coefs.T, atol=1e-5)
    assert path.converged.all() and path.dual_gaps.max() < 1e-8 and not path.intercepts.any()


def test_each_fit_of_a_path_is_that_of_its_estimator():
    labels = np.array(["low", "mid", "high"])[np.digitize(Y, [0.8, 1.3])]
    path = firstorder.fit_path(X, labels, loss="multinomial", alphas=[0.01, 0.1], l1_ratio=0.5)
    model = firstorder.LogisticRegression(C=1 / (0.01 * len(Y)), l1_ratio=0.5).fit(X, labels)
    assert_array_equal(path.classes, model.classes_)
    assert_allclose(path.coefs[1], model.coef_, atol=1e-4)
    assert_allclose(path.intercepts[1], model.intercept_, atol=1e-4)

    path = firstorder.fit_path(X, Y, loss="tweedie", power=1.5, l1_ratio=0, alphas=5)
    model = firstorder.TweedieRegressor(power=1.5, alpha=path.alphas[3]).fit(X, Y)
    assert_allclose(path.coefs[3], model.coef_, atol=1e-5)


def test_a_path_tells_which_fits_stopped_short():
    with pytest.warns(ConvergenceWarning, match="of 3 fits, first at index 1"):
        path = firstorder.fit_path(X, Y, alphas=[100, 0.01, 0.001], max_iter=0)
    assert path.converged.tolist() == [True, False, False]
