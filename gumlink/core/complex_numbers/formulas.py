"""Complex arithmetic and functions in terms of real ones, on the principal branches of cmath.

A part may be a quantity, an array of them, or plain numbers. Since only real operations are
recorded, a complex result has every evaluation that a real one has.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gumlink.core.errors import GumlinkError


class Z(NamedTuple):
    """x + iy. A real number has `y` None, which spares operations on an exact zero."""

    x: Any
    y: Any = None

    @property
    def imag(self) -> Any:
        return 0.0 if self.y is None else self.y


def add(a: Z, b: Z) -> Z:
    return Z(a.x + b.x, a.y if b.y is None else b.y if a.y is None else a.y + b.y)


def subtract(a: Z, b: Z) -> Z:
    return Z(a.x - b.x, a.y if b.y is None else a.imag - b.y)


def product(times: Callable[[Any, Any], Any], a: Z, b: Z) -> Z:
    """For any multiplication that is linear in each factor, such as that of matrices."""
    if a.y is None:
        return Z(times(a.x, b.x), None if b.y is None else times(a.x, b.y))
    if b.y is None:
        return Z(times(a.x, b.x), times(a.y, b.x))
    return Z(times(a.x, b.x) - times(a.y, b.y), times(a.x, b.y) + times(a.y, b.x))


multiply = partial(product, lambda a, b: a * b)


def divide(a: Z, b: Z) -> Z:
    if b.y is None:
        return Z(a.x / b.x, a.imag / b.x)
    norm = b.x**2 + b.y**2
    if np.any(getattr(norm, "value", norm) == 0):
        raise GumlinkError("division by a complex zero is undefined")
    return divide(multiply(a, conjugate(b)), Z(norm))


def conjugate(z: Z) -> Z:
    return Z(z.x, -z.imag)


def modulus(z: Z) -> Any:
    return np.hypot(z.x, z.imag)


def phase(z: Z) -> Any:
    return np.arctan2(z.imag, z.x)


def polar(r: Any, phi: Any) -> Z:
    return Z(r * np.cos(phi), r * np.sin(phi))


def exp(z: Z) -> Z:
    return polar(np.exp(z.x), z.imag)


def log(z: Z) -> Z:
    return Z(np.log(modulus(z)), phase(z))


def sqrt(z: Z) -> Z:
    return polar(np.sqrt(modulus(z)), phase(z) / 2)


def power(a: Z, b: Z) -> Z:
    """A whole power by repeated squaring, which has derivatives at zero too."""
    if b.y is not None or not isinstance(b.x, float) or b.x % 1 or abs(b.x) > 1024:
        return exp(multiply(b, log(a)))
    n = int(b.x)
    if n < 0:
        return divide(Z(1.0), power(a, Z(-b.x)))
    if n < 2:
        return a if n else Z(a.x * 0 + 1, 0.0)
    half = power(a, Z(float(n // 2)))
    square = Z(half.x**2 - half.y**2, 2 * half.x * half.y)
    return multiply(square, a) if n % 2 else square


def sinh(z: Z) -> Z:
    return Z(np.sinh(z.x) * np.cos(z.y), np.cosh(z.x) * np.sin(z.y))


def cosh(z: Z) -> Z:
    return Z(np.cosh(z.x) * np.cos(z.y), np.sinh(z.x) * np.sin(z.y))


def tanh(z: Z) -> Z:
    """By the addition formula, which does not overflow for a long, lossy line."""
    t, c, s = np.tanh(z.x), np.cos(z.y), np.sin(z.y)
    return divide(Z(t * c, s), Z(c, t * s))


def asin(z: Z) -> Z:
    a, b = sqrt(subtract(Z(1.0), z)), sqrt(add(Z(1.0), z))
    return Z(np.arctan2(z.x, a.x * b.x - a.y * b.y), np.arcsinh(a.x * b.y - a.y * b.x))


def acos(z: Z) -> Z:
    return subtract(Z(math.pi / 2), asin(z))


def acosh(z: Z) -> Z:
    a, b = sqrt(subtract(z, Z(1.0))), sqrt(add(z, Z(1.0)))
    return Z(np.arcsinh(a.x * b.x + a.y * b.y), 2 * np.arctan2(a.y, b.x))


def atanh(z: Z) -> Z:
    return divide(subtract(log(add(Z(1.0), z)), log(subtract(Z(1.0), z))), Z(2.0))


def _turned(function: Callable[[Z], Z]) -> Callable[[Z], Z]:
    """f(iz) / i, which takes a hyperbolic function to the circular one and back."""

    def turned(z: Z) -> Z:
        w = function(Z(-z.y, z.x))
        return Z(w.y, -w.x)

    return turned


# By the names of numpy's ufuncs. All give a Z, but for the modulus, which is real.
UFUNCS: dict[str, Callable[..., Any]] = {
    "add": add,
    "subtract": subtract,
    "multiply": multiply,
    "divide": divide,
    "power": power,
    "float_power": power,
    "matmul": partial(product, lambda a, b: a @ b),
    "negative": lambda z: Z(-z.x, -z.y),
    "positive": lambda z: z,
    "conjugate": conjugate,
    "absolute": modulus,
    "square": lambda z: power(z, Z(2.0)),
    "reciprocal": lambda z: divide(Z(1.0), z),
    "sqrt": sqrt,
    "exp": exp,
    "log": log,
    "log10": lambda z: divide(log(z), Z(math.log(10))),
    "log2": lambda z: divide(log(z), Z(math.log(2))),
    "sin": _turned(sinh),
    "cos": lambda z: cosh(Z(-z.y, z.x)),
    "tan": _turned(tanh),
    "sinh": sinh,
    "cosh": cosh,
    "tanh": tanh,
    "arcsin": asin,
    "arccos": acos,
    "arctan": _turned(atanh),
    "arcsinh": _turned(asin),
    "arccosh": acosh,
    "arctanh": atanh,
}
