"""Other ways to read a block than its headings give, proposed from its figures and formulas.

Each is a set of roles for some columns, such as the option `columns` gives. Only a column whose
heading leaves its role open is given another, so no reading is searched for that would hide a
total that disagrees.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product

from gumlink.budget.audit import Printed, exactly, near, overlap, quadrature
from gumlink.core.distributions import Distribution
from gumlink.core.errors import GumlinkError
from gumlink.sheets.cells import is_number
from gumlink.sheets.formulas import product_of
from gumlink.tables.blocks import Block, turned
from gumlink.tables.budgets.cells import LIMITED
from gumlink.tables.budgets.labels import Totality, shape_named, totality
from gumlink.tables.budgets.layout import is_headed_as_a_budget
from gumlink.tables.budgets.reading import Table
from gumlink.tables.budgets.remarks import without_remark
from gumlink.tables.header import Header, read_header
from gumlink.tables.headings import FIGURE_ROLES
from gumlink.tables.numbers import numbers_of
from gumlink.tables.options import TableOptions

Roles = dict[int, str]
Column = list[Printed | None]
MOST_COLUMNS = 10  # of figures, among which a product is searched for
_SAMPLE = 12  # rows, on which a product is tried
_TAIL = 8  # rows, among which a total is searched for
_LEEWAY = Printed(1, 0.995, 1.005)
_BY_SHAPE = -1  # stands for a column of the divisors that the distributions imply


class Figures:
    """The numbers of a block, by column and without units. The `open` ones have no role yet."""

    def __init__(self, header: Header, columns: dict[int, Column]) -> None:
        self._header, self._columns = header, columns
        self.open = [i for i in columns if header[i].is_vague]

    @classmethod
    def of(cls, header: Header, options: TableOptions) -> Figures | None:
        """None if every column of figures has a definite heading."""
        block = header.block
        if not any(header[i].is_vague for i in header.numeric):
            return None
        cells = {i: [block.grid.rows[r][i] for r in block.body] for i in header.numeric}
        numbers = numbers_of(block.grid, (c for column in cells.values() for c in column), options)

        def read(cell: str) -> Printed | None:
            bare = without_remark(cell, True)
            with suppress(GumlinkError):
                figure = numbers.figure(bare) if is_number(bare) else numbers.factor(cell)
                return figure.printed if figure else None
            return None

        return cls(header, {i: list(map(read, column)) for i, column in cells.items()})

    def _set_aside(self, column: int) -> str:
        heading = self._header[column]
        return "estimate" if heading.role == "value" and not heading.loose else "ignore"

    def _may_be(self, *roles: str) -> list[int]:
        columns = [i for i in self._columns if i in self.open or self._header[i].role in roles]
        return columns[-MOST_COLUMNS:]

    def _is_twice_another(self, column: int) -> bool:
        """Such a column holds expanded uncertainties, whose total would agree with them too."""
        twice = Printed(2.0, 1.96, 2.01)
        return any(
            self._holds(column, [x and x.times(twice) for x in self._columns[i][:_SAMPLE]])
            for i in self._may_be("u", "contribution")
            if i < column and (i not in self.open or self._is_summed(i))
        )

    def _holds(self, column: int, expected: Column) -> int:
        """On how many rows a column is as expected; none, unless it is so on nearly all."""
        pairs = [(a, b) for a, b in zip(self._columns[column], expected, strict=False) if a and b]
        agreeing = sum((near if a.is_precise else overlap)(a, b.times(_LEEWAY)) for a, b in pairs)
        return agreeing if agreeing > 1 and len(pairs) - agreeing <= len(pairs) // 5 else 0

    def _is_summed(self, column: int) -> bool:
        """Whether one of a column's last figures is the root sum of squares of others above it."""
        block, figures = self._header.block, self._columns[column]
        lines = [
            (totality(texts[0]) if (texts := block.texts(r)) else Totality.NONE, figure)
            for r, figure in zip(block.body, figures, strict=True)
            if figure
        ]
        for n in range(max(len(lines) - _TAIL, 2), len(lines)):
            named, own = lines[n]
            whole = quadrature([f for kind, f in lines[:n] if kind < Totality.LIKELY])
            if own.value and any(
                near(own, whole.times(exactly(k))) for k in ((1, 2) if named else (1,))
            ):
                return True
        return False

    def sums(self) -> Iterator[Roles]:
        """Open columns that end in their own total: each is a budget, or holds contributions."""
        summed = [i for i in self.open if self._is_summed(i) and not self._is_twice_another(i)]
        rest = {i: self._set_aside(i) for i in self._header.having("value")}
        if summed[1:] and not self._header.having("u", "half-width", "contribution"):
            yield rest | dict.fromkeys(summed, "u")
        for column in reversed(summed):
            known = [i for i in self._header.having("u", "half-width") if i not in self.open]
            others = dict.fromkeys(self._header.having(*FIGURE_ROLES), "ignore")
            yield {column: "contribution"} if known else others | rest | {column: "contribution"}

    def _shape_divisors(self) -> Column:
        block = self._header.block
        words = [i for i in self._header.filled if i not in self._columns]
        shapes = (
            next((s for i in words[1:] if (s := shape_named(block.grid.rows[r][i]))), "")
            for r in block.body[:_SAMPLE]
        )
        return [exactly(Distribution(s).divisor) if s in LIMITED else None for s in shapes]

    def products(self) -> Iterator[Roles]:
        """Columns of which one is another, divided by a third and multiplied by a fourth."""
        table = {i: column[:_SAMPLE] for i, column in self._columns.items()}
        table[_BY_SHAPE] = self._shape_divisors()
        results = [i for i in self._may_be("u", "contribution") if not self._is_twice_another(i)]
        for result, figure in product(reversed(results), self._may_be("u", "half-width")):
            divisors = [*filter(self._is_divisor, self._may_be("divisor", "k")), _BY_SHAPE, None]
            factors = [*self._may_be("sensitivity"), None]
            for divisor, factor in product(divisors, factors) if figure < result else ():
                chosen = [i for i in (figure, divisor, factor, result) if i is not None]
                if not 2 < len(set(chosen)) == len(chosen) or not set(chosen) & set(self.open):
                    continue
                if self._holds(result, _quotients(table, figure, divisor, factor)):
                    yield self._chain(figure, divisor, factor, result)

    def _is_divisor(self, column: int) -> bool:
        return all(0.99 < figure.value < 12 for figure in self._columns[column][:_SAMPLE] if figure)

    def formulas(self) -> Iterator[Roles]:
        """The same, where the formula of a line's contribution spells it out."""
        block = self._header.block
        for result, row in product(reversed(self._may_be("u", "contribution")), block.body[:3]):
            powers = sorted(product_of(block.grid.formulas.get((row, result), "")).items())
            above, below = ([c for (_, c), power in powers if power == p] for p in (1, -1))
            own = all(r == row and c in self._columns for (r, c), _ in powers)
            fits = (len(above), len(below)) in ((1, 1), (2, 0), (2, 1))
            if own and fits and all(map(self._is_divisor, below)):
                figure, factor = [*above, None][:2]
                yield self._chain(figure or 0, next(iter(below), None), factor, result)

    def _chain(self, figure: int, divisor: int | None, factor: int | None, result: int) -> Roles:
        """The roles of a product's open columns. Whatever else was taken for one is set aside."""
        header = self._header
        rivals = header.having(*FIGURE_ROLES, "divisor", "sensitivity")
        roles: dict[int | None, str] = {i: self._set_aside(i) for i in rivals}
        later = any(i > result for i in self.open + header.having("sensitivity", "contribution"))
        roles |= {
            figure: "u" if divisor is None else "half-width",
            divisor: "divisor",
            factor: "sensitivity",
            result: "standard uncertainty" if later and factor is None else "contribution",
        }
        return {i: roles[i] for i in self.open if i in roles}


def _quotients(
    table: dict[int, Column], figure: int, divisor: int | None, factor: int | None
) -> Column:
    ones: Column = [exactly(1.0)] * len(table[figure])
    columns = (ones if i is None else table[i] for i in (figure, divisor, factor))
    return [
        x.times(_exact_if_whole(c)).times(exactly(1 / d.value))
        if x and c and d and d.value
        else None
        for x, d, c in zip(*columns, strict=True)
    ]


def _exact_if_whole(factor: Printed) -> Printed:
    return exactly(factor.value) if math.isclose(factor.value, round(factor.value)) else factor


def variations(table: Table) -> Iterator[Roles]:
    """Other meanings of the figures that a reading uses, where their heading allows any."""
    layout, header = table.layout, table.layout.header
    figure, heading = layout.figures[0], header[layout.figures[0]]
    divisors = dict.fromkeys(header.having("divisor", "k"), "ignore")
    if heading.told or layout.figures[1:]:
        return
    if heading.role == "value" and not layout.worked_out:
        yield divisors | {figure: "u"}
    elif heading.role == "u" and not heading.expanded and not heading.standard:
        if divisors:
            yield divisors if not table.reader.is_divided(figure) else {figure: "half-width"}
        elif "distribution" in layout.columns:
            yield from ({figure: meant} for meant in ("u", "half-width"))
    if heading.role == "u" and layout.columns.get("sensitivity", figure) < figure:
        yield {figure: "contribution"}
    if table.evidence.refuted or (table.evidence.disagreeing and table.evidence.total < 0):
        yield {figure: "estimate" if heading.role == "value" else "ignore"}
        yield dict.fromkeys((figure, *layout.worked_out[:-1]), "ignore")
        yield dict.fromkeys(layout.worked_out[-1:], "ignore")


def upended(header: Header) -> tuple[Block, TableOptions] | None:
    """The block the other way round, if its first column holds the headings of a budget."""
    block = turned(header.block, header.headings, header.filled)
    if block and is_headed_as_a_budget(read_header(block, TableOptions())):
        return block, TableOptions()
    return None


def across(header: Header, told: bool) -> tuple[Block, TableOptions] | None:
    """The block the other way round, if its headings name lines and each row is a budget.

    Unless an option has `told` so, one of the headings must be the name of a total.
    """
    first, *rest = header.filled
    rest = [first, *rest] if header[first].role == "u" else rest
    totals = [i for i in rest if totality(header[i].text) >= Totality.LIKELY]
    lines = _lines_across(header, [i for i in rest if i in header.numeric and i not in totals])
    units = {header[i].unit for i in lines}
    block = turned(header.block, header.headings, [first, *sorted(lines + totals)])
    if not (block and (told or totals) and lines[1:] and len(units) == 1):
        return None
    meant = f"u ({unit})" if (unit := units.pop()) else "u"
    roles = {0: "component"} | dict.fromkeys(block.columns[1:], meant)
    return block, read_header(block, TableOptions()).option(roles)


def _lines_across(header: Header, columns: Sequence[int]) -> list[int]:
    uncertainties = [i for i in columns if header[i].role in ("u", "contribution")]
    no_lines = ("value", "estimate", "k", "dof", "ignore", "date")
    named = [i for i in columns if header[i].loose or header[i].words.only("remark")]  # "Reference"
    others = [i for i in columns if i in named or header[i].role not in no_lines]
    return uncertainties if 2 * len(uncertainties) > len(others) else others
