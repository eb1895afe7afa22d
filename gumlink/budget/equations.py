"""Equations as users write them, parsed against a whitelist. Nothing is ever executed."""

from __future__ import annotations

import ast
import math
import re
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, TypeVar

from gumlink.core import limits
from gumlink.core.errors import GumlinkError, finite, suggestion
from gumlink.core.functions import FUNCTIONS
from gumlink.units.calculus import OWN_FUNCTIONS

T = TypeVar("T")

CONSTANTS = {"pi": math.pi}
NAME = r"[^\W\d]\w*"
_OPERATORS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.USub: "negative",
}
_CALLABLE = {op: op for op, f in FUNCTIONS.items() if f.arity and op not in _OPERATORS.values()}
_CALLABLE |= {f"arc{op[1:]}": op for op in ("asin", "acos", "atan", "atan2")}
_CALLABLE |= {"ln": "log"} | {name: name for name in OWN_FUNCTIONS}
_SPELLINGS = {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "²": "**2", "³": "**3"}


@dataclass(frozen=True)
class Expression:
    """Postfix steps: ("number", value), ("name", text), or (operation, count of operands)."""

    steps: tuple[tuple[str, Any], ...]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(data for op, data in self.steps if op == "name"))

    @property
    def curves(self) -> set[str]:
        return {op.partition(".")[0] for op, _ in self.steps if "." in op}

    def evaluate(self, leaf: Callable[[str | float], T], apply: Callable[[str, list[T]], T]) -> T:
        stack: list[T] = []
        for op, data in self.steps:
            if op in ("number", "name"):
                stack.append(leaf(data))
            else:
                stack[-data:] = [apply(op, stack[-data:])]
        return stack[0]


def parse(text: str, curves: Collection[str] = ()) -> Expression:
    """For a name among `curves`, `cal(x)` is the step "cal." and `cal.inverse(y)` "cal.inverse"."""
    if len(text) > limits.EQUATION_CHARACTERS:
        raise GumlinkError(
            f"the equation is longer than {limits.EQUATION_CHARACTERS} characters; "
            "split it into several"
        )
    too_deep = GumlinkError("the equation is nested too deeply; split it into several")
    if max(accumulate((c == "(") - (c == ")") for c in text), default=0) > limits.EQUATION_NESTING:
        raise too_deep
    source = " ".join(text.translate(str.maketrans(_SPELLINGS)).split())
    if foreign := re.search(r"[^\w\s.,+\-*/()]", source):
        raise GumlinkError(f'"{foreign[0]}" is not allowed in an equation')
    # Names are swapped for placeholders, so that `lambda` and the like are ordinary names.
    names: list[str] = []

    def placeholder(match: re.Match[str]) -> str:
        names.append(match[0])
        return f"n{len(names) - 1}"

    source = re.sub(rf"(?<![\w.]){NAME}", placeholder, source)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise too_deep from None
    except (SyntaxError, ValueError):
        raise GumlinkError(
            f'cannot read the equation "{text[:200]}"; check its brackets, and write every '
            "product with *"
        ) from None
    steps = []
    pending = [tree]
    while pending:
        step, operands = _step(pending.pop(), names, curves)
        steps += step
        pending += operands
    return Expression(tuple(reversed(steps)))


def _step(
    node: ast.expr, names: list[str], curves: Collection[str]
) -> tuple[list[tuple[str, Any]], list[ast.expr]]:
    def named(key: str) -> str:
        return names[int(key[1:])] if re.fullmatch(r"n\d+", key) else ""

    match node:
        case ast.Constant(value=int() | float() as number):
            return [("number", finite(number, "a number in the equation"))], []
        case ast.Constant(value=complex() as imaginary):
            return [("number", 1j * finite(imaginary.imag, "a number in the equation"))], []
        case ast.Name(id=key) if named(key):
            return [("name", named(key))], []
        case ast.UnaryOp(op=ast.UAdd()):
            return [], [node.operand]
        case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
            return [(_OPERATORS[type(op)], 1)], [node.operand]
        case ast.BinOp(op=op) if type(op) in _OPERATORS:
            return [(_OPERATORS[type(op)], 2)], [node.left, node.right]
        case ast.Call(func=ast.Name(id=key), keywords=[], args=arguments) if named(key):
            several = named(key) in ("max", "min", "hypot") and len(arguments) > 2
            step = _call(named(key), 2 if several else len(arguments), curves)
            return [step] * (len(arguments) - 1 if several else 1), arguments
        case ast.Call(
            func=ast.Attribute(value=ast.Name(id=key), attr=use), keywords=[], args=[_, *_]
        ) if named(key) in curves:
            return [(f"{named(key)}.{use}", len(node.args))], node.args
    raise GumlinkError(
        "an equation may hold only numbers, names, + - * / ** and functions such as sqrt(x); "
        "write decimals with a point"
    )


def _call(name: str, count: int, curves: Collection[str]) -> tuple[str, int]:
    if name in _CALLABLE:
        op, arity = (
            _CALLABLE[name],
            1 if name in OWN_FUNCTIONS else FUNCTIONS[_CALLABLE[name]].arity,
        )
    elif name in curves:
        op, arity = f"{name}.", 1
    else:
        raise GumlinkError(f'no function "{name}"{suggestion(name, [*_CALLABLE, *curves])}')
    if count != arity:
        raise GumlinkError(f"{name} takes {arity} argument(s), not {count}")
    return op, arity
