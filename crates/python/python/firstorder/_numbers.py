"""Checks of single settings, whose errors name them."""

import math
import sys
from numbers import Integral, Real

import numpy as np


def real(name: str, value: object, least: float = 0.0, most: float = sys.float_info.max) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, (float, int, Real)) and least <= float(value) <= most:
        return float(value)
    limits = [f"at least {least:g}"] * (least > -sys.float_info.max)
    limits += [f"at most {most:g}"] * (most < sys.float_info.max)
    kind = "a number" if most == math.inf else "a finite number"
    raise ValueError(f"{name} is {value!r}, but must be {', '.join([kind, *limits])}")


def signed(name: str, value: object) -> float:
    return real(name, value, -sys.float_info.max)


def positive(name: str, value: object, most: float = sys.float_info.max) -> float:
    found = real(name, value, most=most)
    if found == 0:
        raise ValueError(f"{name} is {value!r}, but must be above 0")
    return found


def count(name: str, value: object, least: int = 0) -> int:
    """It may be written as a float, such as 1e6 or infinity."""
    if isinstance(value, (int, Integral)) and int(value) >= least:
        return min(int(value), sys.maxsize)
    if isinstance(value, float) and value >= least and (value.is_integer() or value == math.inf):
        return int(min(value, sys.maxsize))
    raise ValueError(f"{name} is {value!r}, but must be a whole number, at least {least}")


def flag(name: str, value: object) -> bool:
    if isinstance(value, (int, np.bool_)) and value in (0, 1):
        return bool(value)
    raise ValueError(f"{name} is {value!r}, but must be True or False")
