"""The Tweedie family."""

from dataclasses import dataclass
from typing import Any, TypeVar

from numpy.typing import ArrayLike
from sklearn.metrics import d2_tweedie_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .. import _arrays, _numbers
from .._arrays import Array
from . import measures
from .base import Regressor

Self = TypeVar("Self", bound="Tweedie")


@dataclass(eq=False, repr=False, kw_only=True)
class Tweedie(Regressor):
    alpha: float = 1.0
    l1_ratio: float = 0.0
    warm_start: bool = False
    solver: str = "lbfgs"
    verbose: int = 0

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.power != 0
        return tags

    def _checked_power(self) -> float:
        return float(self.power)

    def fit(
        self: Self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
    ) -> Self:
        """Under a log link, the `offset` for an exposure is its logarithm."""
        power = self._checked_power()
        loss = "tweedie" if power else "squared"
        self._fit_one(
            self._read(X, y, sample_weight, offset).pose(self._model(loss, power)),
            _numbers.real("alpha", self.alpha),
            _numbers.real("l1_ratio", self.l1_ratio, 0, 1),
        )
        self._fitted_power = power
        return self

    def predict(self, X: Any, *, offset: ArrayLike | None = None) -> Array:
        """The predicted mean of each row."""
        check_is_fitted(self)
        finish = measures.exponentials if self._fitted_power else measures.squeezed
        means: Array = self._predict(X, offset, finish)
        return means

    def score(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
    ) -> float:
        """The share of the deviance that the predictions explain."""
        if _arrays.is_dask(X):
            check_is_fitted(self)
            return self._score_blocks(X, (y, sample_weight, offset), self._fitted_power)
        means = self.predict(X, offset=offset)
        return float(
            d2_tweedie_score(y, means, sample_weight=sample_weight, power=self._fitted_power)
        )


class PoissonRegressor(Tweedie):
    """Counts, with a log link, as `sklearn.linear_model.PoissonRegressor`.

    It minimises ``mean(deviance) / 2 + alpha * (l1_ratio * |w|_1 + (1 - l1_ratio) / 2 * |w|^2)``.
    """

    power = 1.0


class GammaRegressor(Tweedie):
    """Positive amounts, with a log link, as `sklearn.linear_model.GammaRegressor`.

    It minimises ``mean(deviance) / 2 + alpha * (l1_ratio * |w|_1 + (1 - l1_ratio) / 2 * |w|^2)``.
    """

    power = 2.0


@dataclass(eq=False, repr=False, kw_only=True)
class TweedieRegressor(Tweedie):
    """As `sklearn.linear_model.TweedieRegressor`, for the models of it that are convex.

    Those have the power 0 and the identity link, or a power from 1 to 2 and the log link. It
    minimises ``mean(deviance) / 2 + alpha * (l1_ratio * |w|_1 + (1 - l1_ratio) / 2 * |w|^2)``.
    """

    power: float = 0.0
    link: str = "auto"

    def _checked_power(self) -> float:
        power = _numbers.signed("power", self.power)
        if power != 0 and not 1 <= power <= 2:
            raise ValueError(f"power is {self.power!r}, but must be 0, or from 1 to 2")
        link = "log" if power else "identity"
        if self.link not in ("auto", link):
            raise ValueError(f"link is {self.link!r}, but the power {power:g} takes only {link!r}")
        return power
