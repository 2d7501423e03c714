"""The user's function and callback, as the compiled part calls them."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from . import _arrays
from ._arrays import Array

_DIFFERENCES = ("2-point", "3-point", "cs")


class Coarse(Exception):
    """The first value has less than double precision, so the run must start again knowing that."""

    def __init__(self, noise: float) -> None:
        self.noise = noise


class Function:
    def __init__(self, fun: Callable[..., Any], jac: Any, args: tuple[Any, ...]) -> None:
        self._fun, self._jac, self._args = fun, jac, args
        self.seeks_noise, self.has_gradient = False, True
        self.call: Callable[[Array], float | tuple[float, Array]]
        if callable(jac):
            self.call = self._of_two
        elif jac is None or jac is False or (isinstance(jac, str) and jac in _DIFFERENCES):
            self.call, self.has_gradient = self._of_value, False
        elif isinstance(jac, (int, np.bool_)) and jac:
            self.call = self._of_pair
        else:
            raise ValueError(f"jac is {jac!r}, but must be a function, True or None")

    def _of_value(self, x: Array) -> float:
        return self._value(self._fun(x, *self._args))

    def _of_pair(self, x: Array) -> tuple[float, Array]:
        pair = self._fun(x, *self._args)
        if not isinstance(pair, (tuple, list)) or len(pair) != 2:
            raise ValueError("with jac=True, fun must return a pair of the value and the gradient")
        return self._value(pair[0]), _gradient(pair[1])

    def _of_two(self, x: Array) -> tuple[float, Array]:
        value = self._of_value(x.copy())
        # Outside the domain, the gradient may not exist.
        return value, _gradient(self._jac(x, *self._args)) if abs(value) < np.inf else x

    def _value(self, value: Any) -> float:
        is_first, self.seeks_noise = self.seeks_noise, False
        if isinstance(value, float):
            return value
        found = np.asarray(value)
        if value is None or found.size != 1:
            given = "None" if value is None else f"the shape {found.shape}"
            raise ValueError(f"fun must return one number as its value, but gave {given}")
        if is_first and found.dtype in (np.float32, np.float16):
            raise Coarse(float(np.finfo(found.dtype).eps))
        return float(_arrays.reals("the value of fun", found).item())


def _gradient(gradient: Any) -> Array:
    return _arrays.contiguous(_arrays.reals("the gradient", gradient).ravel())


def callback(own: Callable[..., object]) -> Callable[[Array, float], bool]:
    try:
        takes_result = set(inspect.signature(own).parameters) == {"intermediate_result"}
    except ValueError:
        takes_result = False

    def asks_to_stop(x: Array, objective: float) -> bool:
        try:
            if takes_result:
                own(intermediate_result=OptimizeResult(x=x, fun=objective))
            else:
                own(x)
        except StopIteration:
            return True
        return False

    return asks_to_stop
