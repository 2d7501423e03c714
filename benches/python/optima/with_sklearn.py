"""Ridge and unpenalised fits by scikit-learn, without offsets, factors or bounds."""

import numpy as np
from cases import POWERS, Array, Problem
from sklearn.linear_model import LogisticRegression, TweedieRegressor


def fit(problem: Problem) -> tuple[Array, Array]:
    loss, l2 = problem.case.loss, problem.case.l2
    if loss in POWERS:
        alpha = l2 / problem.weights.sum()
        model = TweedieRegressor(power=POWERS[loss], alpha=alpha, link="log", tol=1e-13)
        model.set_params(solver="newton-cholesky")
    else:
        model = LogisticRegression(C=1 / l2, solver="newton-cg", tol=1e-10, max_iter=1000)
    model.fit(problem.matrix.tocsr(), problem.targets, sample_weight=problem.weights)
    return np.atleast_2d(model.coef_).T, np.atleast_1d(model.intercept_)
