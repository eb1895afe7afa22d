"""The sympy form of an expression. sympy is imported on first use."""

from __future__ import annotations

import re
from collections.abc import Collection
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from gumlink.core.arrays.parts import lowered
from gumlink.core.contributions import named_below
from gumlink.core.functions import FUNCTIONS
from gumlink.core.graph import Node, Residual, walk

if TYPE_CHECKING:
    from sympy import Expr, Symbol

_LATEX_ESCAPES = {
    **{character: "\\" + character for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


class Equation:
    """An expression over one symbol for each input. Inputs with one name are told apart."""

    def __init__(self, output: Node, expand: bool = True) -> None:
        import sympy

        (output,) = lowered([output])
        stop: Collection[Node] = () if expand else named_below(output)
        self.symbols: dict[str, Symbol] = {}
        first: dict[object, tuple[Symbol, float]] = {}
        forms: dict[Node, Expr] = {}
        for node in walk([output], stop):
            if node.op == "source" or node in stop:
                key = node.data.id if node.op == "source" else node
                if key not in first:
                    name = self._unused(node.data.name if node.op == "source" else node.name)
                    self.symbols[name] = sympy.Symbol(name, real=True)
                    first[key] = self.symbols[name], node.value
                symbol, value = first[key]
                forms[node] = symbol + _number(node.value - value)
            elif node.op == "constant":
                forms[node] = _number(node.value)
            else:
                forms[node] = _apply(node.op, node.data, [forms[n] for n in node.operands])
        self.expression: Expr = forms[output]

    def _unused(self, name: str) -> str:
        stem, count = name or "x", 1 if name else len(self.symbols) + 1
        candidate = name or f"x_{count}"
        while candidate in self.symbols:
            count += 1
            candidate = f"{stem}_{count}"
        return candidate

    def sensitivities(self) -> dict[str, Expr]:
        return {name: self.expression.diff(symbol) for name, symbol in self.symbols.items()}


def _number(value: float) -> Expr:
    """Whole numbers and simple fractions exactly, so that x / 3 does not print as 0.333*x."""
    import sympy

    fraction = Fraction(value).limit_denominator(100)
    simple = fraction.denominator == 1 or abs(fraction.numerator) == 1 or len(repr(value)) > 12
    if simple and float(fraction) == value and abs(value) < 1e15:
        return sympy.Rational(fraction.numerator, fraction.denominator)
    return sympy.Float(value)


def _apply(op: str, data: Any, operands: list[Expr]) -> Expr | list[Expr]:
    import sympy

    if op == "sum":
        offset, coefficients = data
        terms = (_number(c) * x for c, x in zip(coefficients, operands, strict=True))
        return sympy.Add(_number(offset), *terms)
    if op == "root":
        return _root(data, operands)
    if op == "procedure":
        stem = re.sub(r"[^A-Za-z0-9_]+", "_", data.procedure.name).strip("_") or "f"
        names = [f"{stem}_{i}" for i in range(data.size)] if data.size > 1 else [stem]
        return [sympy.Function(name, real=True)(*operands) for name in names]
    if op == "output":
        return operands[0][data]
    return FUNCTIONS[op].sympy(sympy, *operands)


def _root(residual: Residual, parameters: list[Expr]) -> Expr:
    """A function root(parameters) that sympy differentiates by the implicit function theorem."""
    import sympy

    unknown, *dummies = (sympy.Dummy(real=True) for _ in range(len(parameters) + 1))
    equation = residual(_apply, unknown, dummies)

    def fdiff(self: Expr, argindex: int = 1) -> Expr:
        derivative = -equation.diff(dummies[argindex - 1]) / equation.diff(unknown)
        return derivative.xreplace({unknown: self, **dict(zip(dummies, self.args, strict=True))})

    def evaluate(self: Expr, _precision: int) -> Expr | None:
        if not all(argument.is_number for argument in self.args):
            return None
        known = equation.xreplace(dict(zip(dummies, self.args, strict=True)))
        return sympy.nsolve(known, unknown, residual.root)

    return type("root", (sympy.Function,), {"fdiff": fdiff, "_eval_evalf": evaluate})(*parameters)


def latex_text(text: str) -> str:
    """Text that LaTeX prints as it stands."""
    return "".join(_LATEX_ESCAPES.get(character, character) for character in text)


def latex(expression: Expr) -> str:
    """Names such as rho_a are set as mathematics; any other name stays text."""
    import sympy

    names = {
        symbol: rf"\text{{{latex_text(symbol.name)}}}"
        for symbol in expression.free_symbols
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", symbol.name)
    }
    return str(sympy.latex(expression, symbol_names=names))
