"""The formula of each input's sensitivity coefficient, from a model's equations as written."""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Sequence
from functools import cache
from typing import TYPE_CHECKING

from gumlink.core.errors import GumlinkError
from gumlink.core.functions import FUNCTIONS
from gumlink.report.formulas import parsed

if TYPE_CHECKING:
    import sympy

CHARACTERS = 3_000  # of all the equations together
OPERATIONS = 60  # in one formula
_ARITHMETIC: dict[str, Callable[..., sympy.Expr]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "negative": operator.neg,
}
_SHIFTS = ("absolute", "celsius", "from_celsius")  # these only move a temperature's zero


@cache
def _function(name: str, shift: bool = False) -> Callable[..., sympy.Expr]:
    """A function that stays a name, and whose derivative is that name with a prime."""
    import sympy

    def fdiff(self: sympy.Expr, argindex: int = 1) -> sympy.Expr:
        return sympy.S.One if shift else _function(f"{name}′")(*self.args)

    return type(name, (sympy.Function,), {"fdiff": fdiff, "is_real": True})


def _side(text: str) -> sympy.Expr:
    import sympy

    def leaf(item: str | complex) -> sympy.Expr:
        if isinstance(item, str):
            return sympy.Symbol(item, real=True)
        if isinstance(item, complex):
            raise GumlinkError("a complex equation has no single sensitivity")
        return sympy.Integer(int(item)) if item % 1 == 0 and item <= 1e6 else sympy.Float(item)

    def step(op: str, x: list[sympy.Expr]) -> sympy.Expr:
        if op in _ARITHMETIC:
            return _ARITHMETIC[op](*x)
        if op == "power" and x[1].is_Number and abs(x[1]) > 100:  # or sympy works out every digit
            return x[0] ** sympy.Float(x[1])
        if op == "abs":  # sympy's own would differentiate a real and an imaginary part
            return _magnitude()(x[0])
        if op in FUNCTIONS:
            return FUNCTIONS[op].sympy(sympy, *x)
        if op not in (*_SHIFTS, "to_dBm", "from_dBm") and "." not in op:
            raise GumlinkError(f"{op} has no single sensitivity")
        return _function(op.removesuffix("."), op in _SHIFTS)(*x)

    return parsed(text).evaluate(leaf, step)


@cache
def _magnitude() -> Callable[..., sympy.Expr]:
    import sympy

    def fdiff(self: sympy.Expr, argindex: int = 1) -> sympy.Expr:
        return _function("sign")(*self.args)

    return type("abs", (sympy.Function,), {"fdiff": fdiff})


def _partials(text: str, zero: Collection[str]) -> dict[str, sympy.Expr]:
    """The derivatives of an equation's result by each name in it, as briefly as they go.

    For a factor x of y that is y/x, unless x is among the names whose value is `zero`.
    """
    import sympy

    result, right = map(_side, text.split("="))
    found = {}
    for x in right.free_symbols:
        slope = right.diff(x)
        brief = slope / right * result
        divisors = {s.name for s in sympy.denom(brief).free_symbols}
        shorter = sympy.count_ops(brief) < sympy.count_ops(slope) and divisors.isdisjoint(zero)
        found[x.name] = brief if shorter else slope
    return found


def _implicit(text: str, unknown: str) -> dict[str, sympy.Expr]:
    left, right = map(_side, text.split("="))
    slopes = {x.name: (right - left).diff(x) for x in (right - left).free_symbols}
    return {name: -slope / slopes[unknown] for name, slope in slopes.items() if name != unknown}


def _by_equation(
    equations: Sequence[str], results: Collection[str], zero: Collection[str]
) -> dict[str, dict[str, sympy.Expr]]:
    """The partial derivatives of each result. What is left over defines an implicit one."""
    partials, others = {}, []
    for text in equations:
        left, right = (side.strip() for side in text.split("="))
        if left in partials:
            raise GumlinkError("it is not clear which of two equations is implicit")
        if left in results and left not in parsed(right).names:
            partials[left] = _partials(text, zero)
        else:
            others.append(text)
    explicit = set(partials)
    for text in others:
        names = {name for side in text.split("=") for name in parsed(side).names}
        unknowns = names.intersection(results) - explicit
        if len(unknowns) > 1:
            raise GumlinkError("equations that are solved together have no short formula")
        partials |= {unknown: _implicit(text, unknown) for unknown in unknowns}
    return partials


def sensitivities(
    output: str,
    equations: Sequence[str],
    results: Collection[str],
    inputs: Sequence[str],
    zero: Collection[str],
) -> dict[str, sympy.Expr]:
    """By the chain rule through the `equations`, which define the uncertain `results`.

    A formula that is too long, or that does not exist, is left out.
    """
    import sympy

    if sum(map(len, equations)) > CHARACTERS:
        return {}
    try:
        partials = _by_equation(equations, results, zero)
    except (ValueError, KeyError, RecursionError):
        return {}

    @cache
    def total(name: str) -> sympy.Expr | None:
        if name == output:
            return sympy.S.One
        paths = [(total(user), own[name]) for user, own in partials.items() if name in own]
        if not paths or any(outer is None for outer, _ in paths):
            return None
        found = sympy.Add(*(outer * inner for outer, inner in paths))
        return found if sympy.count_ops(found) <= OPERATIONS else None

    formulas = {name: total(name) for name in inputs}
    return {
        name: x for name, x in formulas.items() if x is not None and not x.has(sympy.Derivative)
    }
