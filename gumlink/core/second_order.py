"""The higher-order terms of JCGM 100, 5.1.2 (note), carried through the expression.

With z the inputs in units of their uncertainty, made independent, and γ and κ their skewness and
excess kurtosis, the variance to the fourth order is

    u² = g·g + ½ Σ H_ij² + g·t + Σ (γ_i g_i H_ii + κ_i (H_ii² / 4 + g_i d_i / 3)),

    g_i = ∂f/∂z_i,  H_ij = ∂²f/∂z_i∂z_j,  t_i = Σ_j ∂³f/∂z_i∂z_j²,  d_i = ∂³f/∂z_i³.

The note's formula is the first three terms, which are all that normal inputs have. Each operation
passes on g, H, t and d by the chain rule, with its own derivatives from sympy. The cost is the
number of operations times the square of the number of sources.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any, cast

import numpy as np
import sympy

from gumlink.core import limits
from gumlink.core.arrays.parts import lowered
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, GumlinkWarning
from gumlink.core.first_order import FirstOrder
from gumlink.core.functions import FUNCTIONS, PIECEWISE
from gumlink.core.graph import Node, walk
from gumlink.core.procedure import Procedure
from gumlink.core.source import Source, grouped
from gumlink.core.systems import System

_HEAVY = 6.0  # the excess kurtosis by which to judge an input that has none: that of t with 5 dof
_MATTERS = 0.02  # of the variance, which is 1 % of u


@dataclass(frozen=True)
class _Series:
    value: float
    g: Array
    H: Any = 0.0  # a matrix, or zero
    t: Any = 0.0
    d: Any = 0.0


def second_order_u(output: Node) -> float:
    """The standard uncertainty, with a warning for any doubt about it."""
    u, doubt = second_order(output)
    if doubt:
        warnings.warn(doubt, GumlinkWarning, stacklevel=3)
    return u


def second_order(output: Node) -> tuple[float, str | None]:
    """The standard uncertainty, and a sentence if an input had to be taken as normal."""
    (output,) = lowered([output])
    sources = FirstOrder([output]).sources
    if len(sources) > limits.SECOND_ORDER_SOURCES:
        raise GumlinkError(
            f"second order takes up to {limits.SECOND_ORDER_SOURCES} sources, "
            f"not {len(sources)}; use Monte Carlo"
        )
    y = _expanded(output, sources)
    variance = float(y.g @ y.g + np.sum(np.square(y.H)) / 2 + np.sum(y.g * y.t))
    H_ii = np.diag(y.H) if np.ndim(y.H) else np.zeros(len(sources))
    per_skewness, per_excess = y.g * H_ii, H_ii**2 / 4 + y.g * y.d / 3
    left_out = {}
    for i in np.flatnonzero((per_skewness != 0) | (per_excess != 0)):
        source = sources[i]
        skewness, excess = _moments(source)
        known = math.isfinite(skewness + excess)
        if not known:
            skewness, excess = 0.0, _HEAVY
        term = skewness * per_skewness[i] + excess * per_excess[i]
        # The u of a t input is not its standard deviation, and correlated inputs have joint
        # moments that nobody has stated.
        if known and not _is_correlated(source) and source.distribution.name != "t":
            variance += term
        else:
            left_out[source] = abs(term)
    if not variance >= 0:
        raise GumlinkError("the model is too far from linear for second order; use Monte Carlo")
    if sum(left_out.values()) <= _MATTERS * variance:
        return math.sqrt(variance), None
    source = max(left_out, key=left_out.__getitem__)
    kind = "correlated" if _is_correlated(source) else source.distribution.name
    return math.sqrt(variance), (
        f'second order takes "{source.label}" ({kind}) for a normal input, and its shape matters '
        "here; use Monte Carlo"
    )


def _is_correlated(source: Source) -> bool:
    return source.group is not None and len(source.group.members) > 1


def _moments(source: Source) -> tuple[float, float]:
    if source.group is None or source.group.draws is None:
        return source.distribution.skewness_and_excess()
    z = source.group.draws[source.index]
    return float(np.mean(z**3)), float(np.mean(z**4)) - 3


def _expanded(output: Node, sources: list[Source]) -> _Series:
    root = np.eye(len(sources))
    for group, positions in grouped(sources):
        members = [sources[p].index for p in positions]
        root[np.ix_(positions, positions)] = group.root_of(members)
    loadings = {source.id: source.u * row for source, row in zip(sources, root, strict=True)}
    series: dict[Node, Any] = {}  # a list of them for a procedure
    remaining = walk([output])
    for node in remaining:
        if node.op == "source":
            series[node] = _Series(node.value + node.data.shift, loadings[node.data.id])
        elif not node.operands:
            series[node] = _Series(node.value, np.zeros(len(sources)))
        else:
            series[node] = _apply(node.op, node.data, [series[n] for n in node.operands])
        for operand in node.operands:
            remaining[operand] -= 1
            if not remaining[operand]:
                del series[operand]
    return cast(_Series, series[output])


def _apply(op: str, data: Any, x: list[Any]) -> Any:
    if op == "sum":
        return _linear(data[0], data[1], x)
    if op == "procedure":
        return _solved(data.procedure, x)
    if op == "output":
        return x[0][data]
    if op == "root":  # each step of the chord method makes one more order exact
        unknown = _Series(data.root, np.zeros_like(x[0].g))
        for _ in range(3):
            unknown = _linear(0.0, (1.0, -1 / data.slope), [unknown, data(_apply, unknown, x)])
        return unknown
    return _chained(op, x)


def _solved(procedure: Procedure, x: list[_Series]) -> list[_Series]:
    """The chord method again, for several unknowns. No other procedure has higher derivatives."""
    if not isinstance(procedure, System):
        raise GumlinkError(f'"{procedure.name}" has no higher derivatives; use Monte Carlo')

    def step(node: Node, operands: list[_Series]) -> Any:
        return _apply(node.op, node.data, operands) if operands else _Series(node.value, 0 * x[0].g)

    root, inverse, _ = procedure.solution(np.array([a.value for a in x]))
    unknowns = [_Series(value, 0 * x[0].g) for value in root.tolist()]
    for _ in range(3):
        f = procedure.residuals(step, [*unknowns, *x])
        pairs = zip(unknowns, inverse, strict=True)
        unknowns = [_linear(0.0, (1.0, *-row), [unknown, *f]) for unknown, row in pairs]
    return unknowns


def _chained(op: str, x: list[_Series]) -> _Series:
    values = [a.value for a in x]
    value = FUNCTIONS[op].real(*values)
    if op in PIECEWISE:
        chosen = min(x, key=lambda a: abs(a.value - value))
        return _linear(0.0, (-1.0 if op == "abs" and chosen.value < 0 else 1.0,), [chosen])

    def f(*orders: int) -> float:
        result = _derivative(op, len(x), tuple(sorted(orders)))
        for symbol, number in reversed(list(zip(_symbols(len(x)), values, strict=True))):
            # An exponent goes in first, so that x**2 has a third derivative at zero.
            result = result.subs(symbol, sympy.Rational(number) if number % 1 == 0 else number)
        if not (result.is_number and result.is_real and result.is_finite):
            raise GumlinkError(f"{op} has no higher derivatives at the estimates; use Monte Carlo")
        return float(result)

    live = [i for i, a in enumerate(x) if np.any(a.g) or np.any(a.H) or np.any(a.t)]
    first = _linear(0.0, [f(a) if a in live else 0.0 for a in range(len(x))], x)
    H, t, d = first.H, first.t, first.d
    for a, b in product(live, repeat=2):
        f_ab = f(a, b)
        H = H + f_ab * np.outer(x[a].g, x[b].g)
        if np.ndim(x[a].H):
            t = t + f_ab * (np.trace(x[a].H) * x[b].g + 2 * x[a].H @ x[b].g)
            d = d + 3 * f_ab * np.diag(x[a].H) * x[b].g
        for c in live:
            f_abc = f(a, b, c)
            t = t + f_abc * (x[a].g @ x[b].g) * x[c].g
            d = d + f_abc * x[a].g * x[b].g * x[c].g
    return _Series(value, first.g, H, t, d)


def _linear(offset: float, coefficients: Any, x: list[_Series]) -> _Series:
    def total(part: str) -> Any:
        return sum(c * getattr(a, part) for c, a in zip(coefficients, x, strict=True))

    return _Series(offset + total("value"), total("g"), total("H"), total("t"), total("d"))


def _symbols(count: int) -> tuple[Any, ...]:
    return tuple(sympy.symbols(f"a:{count}", real=True))


@cache
def _derivative(op: str, arity: int, orders: tuple[int, ...]) -> Any:
    symbols = _symbols(arity)
    return sympy.powsimp(FUNCTIONS[op].sympy(sympy, *symbols).diff(*(symbols[i] for i in orders)))
