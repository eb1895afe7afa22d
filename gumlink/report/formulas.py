"""A model's equations and their derivatives, as mathematics to typeset.

An equation's text goes through the parser that evaluated it, and never to sympy's own.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial, reduce
from typing import TYPE_CHECKING

from gumlink.budget.equations import NAME, Expression, parse
from gumlink.core.errors import GumlinkError
from gumlink.report.maths import SPACE, Math, Rich, between, fenced, is_atom, plain, row

if TYPE_CHECKING:
    import sympy

_LONGEST = 600  # characters; a longer equation is shown as it was written
_WIDEST_FRACTION = 70
_GREEK = {
    spelt: unicodedata.lookup(f"GREEK {case} LETTER {name.replace('lambda', 'lamda').upper()}")
    for name in re.findall(
        r"\w+",
        "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi "
        "chi psi omega",
    )
    for spelt, case in ((name, "SMALL"), (name.title(), "CAPITAL"))
}
_SIGNS = {"add": "+", "subtract": "−"}
MINUS = Math("operator", "−")


def symbol(name: str) -> Math:
    """k_pol_Q0 as k with the subscript "pol,Q0", T0 as T₀, alpha as α. Any other stays a word."""
    if not re.fullmatch(r"[^\W\d_][^\W_]*(_[^\W_]+)*", name):
        return Math("word", name)
    parts = re.sub(r"^([^\W\d])(?=\d+(_|$))", r"\1_", name).split("_")
    base, *scripts = (_GREEK.get(part, part) for part in parts)
    head = Math("symbol", base)
    return Math("sub", parts=(head, Math("word", ",".join(scripts)))) if scripts else head


def named(name: str) -> Rich:
    """The name of an input or a result, for a sentence or a cell."""
    return Rich(name, [symbol(name)])


def _number(value: complex, digits: int = 12) -> Math:
    if isinstance(value, complex):
        return row(_number(value.imag), Math("word", "j"))
    mantissa, _, exponent = f"{abs(value):.{digits}g}".partition("e")
    found = Math("number", mantissa)
    if exponent:
        power = Math("number", str(int(exponent)).replace("-", "−"))
        ten = Math("sup", parts=(Math("number", "10"), power))
        found = ten if mantissa == "1" else row(found, Math("operator", "×"), ten)
    return row(MINUS, found) if value.real < 0 else found


def _factor(x: Math) -> Math:
    """In brackets, if it is a sum or has a sign."""
    signed = x.kind == "row" and any(p.kind == "operator" and p.text in "+−" for p in x.parts)
    return fenced(x) if signed else x


def _times(a: Math, b: Math) -> Math:
    """A leading minus sign needs no brackets, but a sum does."""
    is_sum = any(p.kind == "operator" and p.text in "+−" for p in a.parts[1:]) and a.kind == "row"
    return between("·", fenced(a) if is_sum else a, _factor(b))


def _over(above: Math, below: Math) -> Math:
    if max(len(plain(above)), len(plain(below))) > _WIDEST_FRACTION:
        return between("/", _factor(above), fenced(below) if below.kind == "row" else below)
    return Math("fraction", parts=(above, below))


def _divided(a: Math, b: Math) -> Math:
    """Only the last factor of a product goes above the line, so that fractions do not nest."""
    is_product = a.kind == "row" and _factor(a) is a and a.parts[-3:-2] == (Math("operator", "·"),)
    if is_product and any(part.kind == "fraction" for part in a.parts):
        return row(*a.parts[:-1], _divided(a.parts[-1], b))
    if a.kind == "fraction":
        return _over(a.parts[0], _times(a.parts[1], b))
    return _over(a, b)


def _power(base: Math, exponent: Math) -> Math:
    simple = is_atom(base) and base.kind not in ("sup", "root")
    return Math("sup", parts=(base if simple else fenced(base), exponent))


def _call(name: str, arguments: Sequence[Math]) -> Math:
    if name == "sqrt":
        return Math("root", parts=(arguments[0],))
    if name in ("abs", "Abs"):
        return fenced(arguments[0], "||")
    listed = [x for argument in arguments for x in (Math("operator", ","), SPACE, argument)][2:]
    word = Math("word", "ln" if name == "log" else name.removesuffix("."))
    return row(word, fenced(row(*listed)))


def _step(op: str, x: list[Math]) -> Math:
    if op in _SIGNS:
        bare = op == "add" and x[1].parts[:1] != (MINUS,)
        return between(_SIGNS[op], x[0], x[1] if bare else _factor(x[1]))
    if op == "negative":
        return row(MINUS, _factor(x[0]))
    binary = {"multiply": _times, "divide": _divided, "power": _power}
    return binary[op](*x) if op in binary else _call(op, x)


def parsed(text: str) -> Expression:
    """One side of an equation. Whatever it calls that is not a function is a curve."""
    return parse(text, re.findall(NAME, text))


def equation(text: str) -> str:
    """An equation, or one side of one, as its user wrote it; typeset if it can be."""

    def leaf(item: str | complex) -> Math:
        return symbol(item) if isinstance(item, str) else _number(item)

    if len(text) <= _LONGEST:
        with suppress(GumlinkError):
            sides = [parsed(side).evaluate(leaf, _step) for side in text.split("=")]
            return Rich(text, [reduce(partial(between, "="), sides)])
    return text


def from_sympy(x: sympy.Expr, name: Callable[[str], Math] = symbol) -> Math:
    """`name` says how a symbol is set."""
    if x.is_Symbol:
        return name(x.name)
    if x.is_Integer or x.is_Float:
        return _number(float(x), 15 if x.is_Integer else 6)
    if x.is_Add:
        terms = sorted(
            x.as_ordered_terms(), key=lambda t: (t.is_Number, bool(t.as_coeff_Mul()[0] < 0))
        )
        total = from_sympy(terms[0], name)
        for term in terms[1:]:
            negative = term.as_coeff_Mul()[0] < 0
            total = between(
                "+−"[bool(negative)], total, _factor(from_sympy(-term if negative else term, name))
            )
        return total
    if x.is_Mul or x.is_Rational or (x.is_Pow and _is_below(x)):
        return _product(x, name)
    if x.is_Pow:
        base = from_sympy(x.base, name)
        return _call("sqrt", [base]) if 2 * x.exp == 1 else _power(base, from_sympy(x.exp, name))
    if not x.args:
        return Math("word", {"E": "e", "pi": "π"}.get(str(x), str(x)))
    return _call(type(x).__name__, [from_sympy(argument, name) for argument in x.args])


def _is_below(x: sympy.Expr) -> bool:
    return bool(x.is_Pow and x.exp.is_Rational and x.exp < 0)


def _product(x: sympy.Expr, name: Callable[[str], Math]) -> Math:
    coefficient, rest = x.as_coeff_Mul()
    top, bottom = abs(coefficient).as_numer_denom()
    factors = [] if rest == 1 else rest.as_ordered_factors()
    above = [top] * (top != 1) + [f for f in factors if not _is_below(f)] or [top]
    below = [bottom] * (bottom != 1) + [f.base**-f.exp for f in factors if _is_below(f)]
    found, *under = (
        reduce(_times, [from_sympy(f, name) for f in side]) for side in (above, below) if side
    )
    found = _over(found, under[0]) if under else found
    return row(MINUS, _factor(found)) if coefficient < 0 else found
