"""Convex optimisation that needs no tuning and proves how good its answer is.

`minimize` takes your own function, `simplex_qp` and `SimplexQP` solve quadratic programs on the
simplex, and `fit_path` fits a linear model at many penalties. The estimators, such as `Lasso` and
`LogisticRegression`, stand in for scikit-learn's, and are the only part that needs it.
"""

from importlib import import_module as _import_module
from importlib.util import find_spec as _find_spec
from typing import TYPE_CHECKING

from . import _native, penalties
from ._minimize import Guarantee, minimize
from ._path import FitPath, fit_path
from ._qp import SimplexQP, simplex_qp

__version__: str = _native.VERSION
__all__ = [
    "FitPath",
    "Guarantee",
    "SimplexQP",
    "fit_path",
    "minimize",
    "penalties",
    "simplex_qp",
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

if TYPE_CHECKING:
    from ._estimators import (
        ElasticNet,
        ElasticNetCV,
        GammaRegressor,
        HuberElasticNet,
        Lasso,
        LassoCV,
        LogisticRegression,
        LogisticRegressionCV,
        PoissonRegressor,
        Ridge,
        TweedieRegressor,
    )
else:
    _ESTIMATORS = {name for name in __all__ if name not in globals()}
    _HAS_SKLEARN = _find_spec("sklearn") is not None
    __all__ = [name for name in __all__ if _HAS_SKLEARN or name not in _ESTIMATORS]

    def __getattr__(name: str) -> object:
        if name not in _ESTIMATORS:
            raise AttributeError(f"module 'firstorder' has no attribute {name!r}")
        if _find_spec("sklearn") is None:
            raise ImportError(f"firstorder.{name} needs scikit-learn: pip install scikit-learn")
        return getattr(_import_module("._estimators", __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


del TYPE_CHECKING
