"""The estimators, which need scikit-learn."""

from .least_squares import ElasticNet, HuberElasticNet, Lasso, Ridge
from .least_squares_cv import ElasticNetCV, LassoCV
from .log_link import GammaRegressor, PoissonRegressor, TweedieRegressor
from .logistic import LogisticRegression
from .logistic_cv import LogisticRegressionCV

__all__ = [
    "ElasticNet",
    "ElasticNetCV",
    "GammaRegressor",
    "HuberElasticNet",
    "Lasso",
    "LassoCV",
    "LogisticRegression",
    "LogisticRegressionCV",
    "PoissonRegressor",
    "Ridge",
    "TweedieRegressor",
]

# A pickle names the module of its class, and these files may move.
for _name in __all__:
    globals()[_name].__module__ = "firstorder"
