"""The method and the options of `minimize`."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from scipy.optimize import OptimizeWarning

from . import _numbers

SMOOTH_METHODS = ("ogm", "item", "tmm", "ogmm")
METHODS = ("auto", "acgm", "eacgm", "prox-item", *SMOOTH_METHODS)


@dataclass
class Settings:
    """The compiled part reads these attributes."""

    method: str
    tol: float = 1e-9
    gap: float = 0.0
    relative_gap: float = 0.0
    distance: float = 0.0
    noise: float = 0.0
    maxiter: int = 100_000
    oracle_calls: int | None = None
    time_limit: float | None = None
    lipschitz: float | None = None
    min_lipschitz: float = 0.0
    strong_convexity: float = 0.0
    convex: bool = True
    restart: bool = False
    dampening: str = "largest"
    bundle_size: int = 8

    @property
    def stays_in_bounds(self) -> bool:
        """SciPy's users expect it. The paper's methods need their function outside too."""
        return self.method == "auto"

    def for_differences(self) -> "Settings":
        """Their error is not known, so it would pass for a proof, or for too little curvature."""
        if self.gap or self.relative_gap or self.distance:
            raise ValueError("a proof of the gap or distance needs the gradient: give jac")
        return replace(self, strong_convexity=0.0) if self.method == "auto" else self


_CHECKS: dict[str, Callable[[str, Any], object]] = {
    **dict.fromkeys(["tol", "gap", "relative_gap", "distance", "noise"], _numbers.real),
    **dict.fromkeys(["lipschitz", "min_lipschitz", "strong_convexity"], _numbers.real),
    **dict.fromkeys(["maxiter", "maxfun", "bundle_size"], _numbers.count),
    **dict.fromkeys(["convex", "restart"], _numbers.flag),
    "time_limit": lambda name, value: _numbers.real(name, value, 0, math.inf),
    "dampening": lambda _, value: str(value),
}
_ONLY_FOR = {"dampening": ["eacgm"], "min_lipschitz": ["acgm", "eacgm"], "bundle_size": ["ogmm"]}


def read(method: str | None, options: dict[str, Any], evaluations_a_call: int) -> Settings:
    name = "auto" if method is None else str(method).lower().replace("_", "-")
    if name not in METHODS:
        raise ValueError(
            f"method is {method!r}, but must be left out or one of {', '.join(METHODS)}"
        )
    given = {key: value for key, value in options.items() if value is not None}
    used = {key for key in _CHECKS if name in _ONLY_FOR.get(key, METHODS)}
    if unknown := [key for key in given if key not in used and (key != "disp" or given[key])]:
        warnings.warn(f"These options are ignored: {', '.join(unknown)}", OptimizeWarning, 3)
    known: dict[str, Any] = {
        key: _CHECKS[key](key, value) for key, value in given.items() if key in _CHECKS
    }
    if "maxfun" in known:
        known["oracle_calls"] = known.pop("maxfun") // evaluations_a_call
    if any(known.get(key) for key in ["gap", "relative_gap", "distance"]):
        # Who asks for a proof does not want success without one.
        known["tol"] = 0.0
    settings = Settings(name, **known)
    if not settings.convex and name != "auto":
        raise ValueError(f"{name} needs a convex function: leave the method out")
    return settings
