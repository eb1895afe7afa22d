"""Spreadsheet formulas that know their own values.

Each operation makes the text and the value together, so the value that a workbook stores is that
of the formula beside it. A formula holds cells, numbers and this module's words, and so never a
user's text.
"""

from __future__ import annotations

import math
import operator
import statistics
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

Address = tuple[int, int]  # row and column, from zero
_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)  # how tightly a formula holds together


class Formula:
    """`value` is infinite where the sheet shows "∞", and NaN where it would show an error."""

    def __init__(self, value: float, parts: Sequence[Part], binding: int = _ATOM) -> None:
        self.value, self.parts, self.binding = value, parts, binding

    def text(self, addresses: Mapping[Cell, Address]) -> str:
        """As a spreadsheet writes it, without the equals sign."""
        return "".join(p if isinstance(p, str) else p.text(addresses) for p in self.parts)

    def inputs(self) -> Iterator[Cell]:
        """The cells that it refers to."""
        for part in self.parts:
            if isinstance(part, Cell):
                yield part
            elif not isinstance(part, str):
                yield from part.inputs() if isinstance(part, Formula) else part.cells

    def __add__(self, other: Operand) -> Formula:
        return _binary(self, "+", other)

    def __sub__(self, other: Operand) -> Formula:
        return _binary(self, "-", other)

    def __rsub__(self, other: float) -> Formula:
        return _binary(other, "-", self)

    def __mul__(self, other: Operand) -> Formula:
        return _binary(self, "*", other)

    def __rmul__(self, other: float) -> Formula:
        return _binary(other, "*", self)

    def __truediv__(self, other: Operand) -> Formula:
        return _binary(self, "/", other)

    def __rtruediv__(self, other: float) -> Formula:
        return _binary(other, "/", self)

    def __pow__(self, other: float) -> Formula:
        return _binary(self, "^", other)

    def __gt__(self, other: Operand) -> Formula:
        return _binary(self, ">", other)


class Cell(Formula):
    """One that holds a formula or, given a number, an input for the reader to change."""

    def __init__(self, content: Operand, *, signed: bool = True) -> None:
        """An input that is not `signed` refuses a negative number."""
        self.formula = content if isinstance(content, Formula) else None
        self.signed = signed
        super().__init__(content.value if isinstance(content, Formula) else float(content), ())

    def text(self, addresses: Mapping[Cell, Address]) -> str:
        row, column = addresses[self]
        letters = ""
        while column >= 0:
            letters, column = chr(65 + column % 26) + letters, column // 26 - 1
        return f"{letters}{row + 1}"


@dataclass(frozen=True)
class Cells:
    """The arguments of a function, with neighbours joined as ranges."""

    cells: Sequence[Cell]

    def text(self, addresses: Mapping[Cell, Address]) -> str:
        return ",".join(_Range(run).text(addresses) for run in self._runs(addresses))

    def _runs(self, addresses: Mapping[Cell, Address]) -> Iterator[list[Cell]]:
        run: list[Cell] = []
        for cell in self.cells:
            if run:
                (top, left), n = addresses[run[0]], len(run)
                down = n > 1 and addresses[run[1]][0] > top
                following = [(top + n, left)] * (down or n == 1) + [(top, left + n)] * (not down)
                if addresses[cell] not in following:
                    yield run
                    run = []
            run.append(cell)
        yield run


@dataclass(frozen=True)
class _Range:
    """Cells that must fill a rectangle, row by row."""

    cells: Sequence[Cell]

    def text(self, addresses: Mapping[Cell, Address]) -> str:
        first, last = self.cells[0], self.cells[-1]
        (top, left), (bottom, right) = addresses[first], addresses[last]
        if (bottom - top + 1) * (right - left + 1) != len(self.cells):
            raise ValueError("the cells of a range are not side by side")
        return ":".join(cell.text(addresses) for cell in dict.fromkeys([first, last]))


Operand = Formula | float
Part = str | Formula | Cells | _Range
INFINITE = Formula(math.inf, ['"∞"'])
_OPERATORS: dict[str, tuple[Callable[[float, float], float], int]] = {
    ">": (operator.gt, _COMPARISON),
    "+": (operator.add, _SUM),
    "-": (operator.sub, _SUM),
    "*": (operator.mul, _PRODUCT),
    "/": (operator.truediv, _PRODUCT),
    "^": (math.pow, _POWER),
}


def constant(x: Operand) -> Formula:
    if isinstance(x, Formula):
        return x
    return Formula(float(x), [repr(float(x)).removesuffix(".0").upper()], _ATOM if x >= 0 else 0)


def _value(function: Callable[..., float], *arguments: object) -> float:
    """The branch of an IF that is not taken may well divide by zero."""
    try:
        return float(function(*arguments))
    except (ArithmeticError, ValueError):
        return math.nan


def _binary(left: Operand, symbol: str, right: Operand) -> Formula:
    (function, binding), a, b = _OPERATORS[symbol], constant(left), constant(right)
    first = a.parts if a.binding == binding else [a] if a.binding > binding else ["(", a, ")"]
    second: list[Part] = [b] if b.binding > binding else ["(", b, ")"]
    return Formula(_value(function, a.value, b.value), [*first, symbol, *second], binding)


def _call(name: str, value: float, arguments: Iterable[Part]) -> Formula:
    listed = [part for argument in arguments for part in (",", argument)]
    return Formula(value, [f"{name}(", *listed[1:], ")"])


def _of_operands(name: str, function: Callable[..., float]) -> Callable[..., Formula]:
    def call(*operands: Operand) -> Formula:
        formulas = [constant(x) for x in operands]
        return _call(name, _value(function, *(x.value for x in formulas)), formulas)

    return call


def _of_cells(
    name: str, function: Callable[[list[float]], float]
) -> Callable[[Iterable[Cell]], Formula]:
    def call(cells: Iterable[Cell]) -> Formula:
        listed = list(cells)
        return _call(name, _value(function, [c.value for c in listed]), [Cells(listed)])

    return call


def _of_ranges(name: str, function: Callable[..., float]) -> Callable[..., Formula]:
    def call(*ranges: Sequence[Cell]) -> Formula:
        values = ([cell.value for cell in cells] for cells in ranges)
        return _call(name, _value(function, *values), map(_Range, ranges))

    return call


def _squared_deviations(values: Sequence[float]) -> float:
    mean = statistics.fmean(values)
    return math.fsum((x - mean) ** 2 for x in values)


def _slope(y: Sequence[float], x: Sequence[float]) -> float:
    return statistics.linear_regression(x, y).slope


def _student(tails: float, dof: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(dof, 1 - tails / 2)) if dof >= 1 else math.nan


SQRT = _of_operands("SQRT", math.sqrt)
MAX = _of_operands("MAX", max)
INT = _of_operands("INT", math.floor)
IF = _of_operands("IF", lambda test, then, otherwise: then if test else otherwise)
ISNUMBER = _of_operands("ISNUMBER", math.isfinite)
TINV = _of_operands("TINV", _student)
NORMSINV = _of_operands("NORMSINV", statistics.NormalDist().inv_cdf)
SUM = _of_cells("SUM", math.fsum)
SUMSQ = _of_cells("SUMSQ", lambda values: math.fsum(x * x for x in values))
MIN = _of_cells("MIN", min)
COUNT = _of_cells("COUNT", len)
AVERAGE = _of_cells("AVERAGE", statistics.fmean)
MEDIAN = _of_cells("MEDIAN", statistics.median)
DEVSQ = _of_cells("DEVSQ", _squared_deviations)
STDEV = _of_cells("STDEV", statistics.stdev)
SLOPE = _of_ranges("SLOPE", _slope)
SUMPRODUCT = _of_ranges("SUMPRODUCT", lambda *v: math.fsum(map(math.prod, zip(*v, strict=True))))


def inverse(matrix: Sequence[Sequence[Cell]]) -> list[list[Formula]]:
    """Each element of the inverse as a formula of its own, so that none is an array formula."""
    values = np.linalg.inv([[cell.value for cell in row] for row in matrix])
    whole = _call("MINVERSE", math.nan, [_Range([cell for row in matrix for cell in row])])
    return [
        [_call("INDEX", x, [whole, str(i), str(j)]) for j, x in enumerate(row, 1)]
        for i, row in enumerate(values.tolist(), 1)
    ]


def total(terms: Iterable[Formula]) -> Formula:
    """a + b + ..., for a few terms that are not cells side by side."""
    return reduce(operator.add, terms)


def mean(terms: Collection[Formula]) -> Formula:
    """In the shortest form that the terms allow."""
    cells = [term for term in terms if isinstance(term, Cell)]
    if len(terms) == 1:
        return total(terms)
    return AVERAGE(cells) if len(cells) == len(terms) else total(terms) / len(terms)


def times(factor: float, formula: Formula) -> Formula:
    """A change of unit, which is left out where it is none."""
    if factor == 1:
        return formula
    return formula * factor if factor > 1 else formula / float(f"{1 / factor:.12g}")
