"""The first derivatives of the table of functions, for whole arrays at once."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gumlink.core.distributions import Array


def _power(y: Array, x: Array, p: Array) -> tuple[Array, Array]:
    by_base = np.where(p == 0, 0.0, p * np.power(x, p - 1))
    return by_base, np.where(y == 0, 0.0, y * np.log(x))


def _either(first: NDArray[np.bool_]) -> tuple[Array, Array]:
    return np.where(first, 1.0, 0.0), np.where(first, 0.0, 1.0)


def _digamma(x: Array) -> Array:
    from scipy.special import digamma

    return np.asarray(digamma(x))


def _bell(x: Array) -> Array:
    return 2 / math.sqrt(math.pi) * np.exp(-x * x)


# Each takes the function's value and then its operands, and gives a derivative for each operand.
# At a corner it takes the side that a scalar takes.
SLOPES: dict[str, Callable[..., tuple[Array, ...]]] = {
    "multiply": lambda y, a, b: (b, a),
    "divide": lambda y, a, b: (1 / b, -y / b),
    "power": _power,
    "sqrt": lambda y, x: (np.divide(0.5, y),),
    "exp": lambda y, x: (y,),
    "expm1": lambda y, x: (np.exp(x),),
    "log": lambda y, x: (1 / x,),
    "log10": lambda y, x: (1 / (x * math.log(10)),),
    "log1p": lambda y, x: (1 / (1 + x),),
    "sin": lambda y, x: (np.cos(x),),
    "cos": lambda y, x: (-np.sin(x),),
    "tan": lambda y, x: (1 + y * y,),
    "asin": lambda y, x: (1 / np.sqrt(1 - x * x),),
    "acos": lambda y, x: (-1 / np.sqrt(1 - x * x),),
    "atan": lambda y, x: (1 / (1 + x * x),),
    "sinh": lambda y, x: (np.cosh(x),),
    "cosh": lambda y, x: (np.sinh(x),),
    "tanh": lambda y, x: (1 - y * y,),
    "asinh": lambda y, x: (1 / np.hypot(x, 1),),
    "acosh": lambda y, x: (1 / np.sqrt(x * x - 1),),
    "atanh": lambda y, x: (1 / (1 - x * x),),
    "atan2": lambda y, a, b: (b / (r := np.hypot(a, b)) / r, -a / r / r),
    "hypot": lambda y, a, b: (np.divide(a, y), np.divide(b, y)),
    "abs": lambda y, x: (np.where(x < 0, -1.0, 1.0),),
    "max": lambda y, a, b: _either(a >= b),
    "min": lambda y, a, b: _either(a <= b),
    "erf": lambda y, x: (_bell(x),),
    "erfc": lambda y, x: (-_bell(x),),
    "gamma": lambda y, x: (y * _digamma(x),),
    "lgamma": lambda y, x: (_digamma(x),),
}
