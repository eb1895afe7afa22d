"""The one table of functions: each with its float, umath, numpy and sympy form."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Form = Callable[..., Any]


@dataclass(frozen=True)
class Function:
    """`umath` and `sympy` take that module first, so that neither is imported here."""

    arity: int
    real: Callable[..., float]
    numpy: Form
    umath: Form
    sympy: Form


def _attribute(name: str) -> Form:
    return lambda module, *x: getattr(module, name)(*x)


def _standard(name: str, numpy: Form, sympy: Form | None = None, arity: int = 1) -> Function:
    return Function(arity, getattr(math, name), numpy, _attribute(name), sympy or _attribute(name))


def _arithmetic(real: Callable[..., float], numpy: Form, symbol: Form) -> Function:
    return Function(2, real, numpy, lambda _, a, b: symbol(a, b), lambda _, a, b: symbol(a, b))


def _nominal(x: Any) -> float:
    return float(getattr(x, "nominal_value", x))


def _no_derivative(*_: Any) -> Any:
    raise ValueError


def _median(*values: Any) -> Any:
    return np.median(np.broadcast_arrays(*values), axis=0)


def _scipy(name: str) -> Form:
    """A ufunc of scipy.special under its own name, which is imported on first use."""

    def ufunc(x: Any) -> Any:
        from scipy import special

        return getattr(special, name)(x)

    ufunc.__name__ = name
    return ufunc


def _with_slope(real: Callable[[float], float], slope: Callable[[float], float]) -> Form:
    """For a function that `uncertainties` would differentiate numerically."""

    def form(_: Any, x: Any) -> Any:
        at = _nominal(x)
        return (x - at) * float(slope(at)) + real(at)

    return form


_digamma = _scipy("digamma")

FUNCTIONS: dict[str, Function] = {
    "multiply": _arithmetic(operator.mul, np.multiply, operator.mul),
    "divide": _arithmetic(operator.truediv, np.divide, operator.truediv),
    "power": _arithmetic(math.pow, np.power, operator.pow),
    "sqrt": _standard("sqrt", np.sqrt),
    "exp": _standard("exp", np.exp),
    "expm1": _standard("expm1", np.expm1, lambda sp, x: sp.exp(x) - 1),
    "log": _standard("log", np.log),
    "log10": _standard("log10", np.log10, lambda sp, x: sp.log(x, 10)),
    "log1p": _standard("log1p", np.log1p, lambda sp, x: sp.log(1 + x)),
    "sin": _standard("sin", np.sin),
    "cos": _standard("cos", np.cos),
    "tan": _standard("tan", np.tan),
    "asin": _standard("asin", np.arcsin),
    "acos": _standard("acos", np.arccos),
    "atan": _standard("atan", np.arctan),
    "sinh": _standard("sinh", np.sinh),
    "cosh": _standard("cosh", np.cosh),
    "tanh": _standard("tanh", np.tanh),
    "asinh": _standard("asinh", np.arcsinh),
    "acosh": _standard("acosh", np.arccosh),
    "atanh": _standard("atanh", np.arctanh),
    "atan2": _standard("atan2", np.arctan2, arity=2),
    "hypot": _standard("hypot", np.hypot, lambda sp, x, y: sp.sqrt(x**2 + y**2), arity=2),
    "erf": _standard("erf", _scipy("erf")),
    "erfc": _standard("erfc", _scipy("erfc")),
    "gamma": Function(
        1,
        math.gamma,
        _scipy("gamma"),
        _with_slope(math.gamma, lambda x: math.gamma(x) * _digamma(x)),
        _attribute("gamma"),
    ),
    "lgamma": Function(
        1,
        math.lgamma,
        _scipy("gammaln"),
        _with_slope(math.lgamma, _digamma),
        _attribute("loggamma"),
    ),
    "abs": Function(1, abs, np.abs, lambda _, x: -x if _nominal(x) < 0 else x, _attribute("Abs")),
    "max": Function(2, max, np.maximum, lambda _, *x: max(x, key=_nominal), _attribute("Max")),
    "min": Function(2, min, np.minimum, lambda _, *x: min(x, key=_nominal), _attribute("Min")),
    # The median has no fixed weights, so only Monte Carlo evaluates it.
    "median": Function(
        0,
        lambda *x: float(_median(*x)),
        _median,
        _no_derivative,
        lambda sp, *x: sp.Function("median")(*x),
    ),
}

PIECEWISE = frozenset({"abs", "max", "min"})
