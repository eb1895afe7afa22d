"""The cells of a budget table's rows: figures, units, divisors, sensitivities and types."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

from gumlink.core.distributions import Distribution, shape_name
from gumlink.core.errors import Finding, GumlinkError, located, positive
from gumlink.sheets.cells import is_blank, plain
from gumlink.tables.budget_columns import Layout
from gumlink.tables.budget_rows import Row, type_named, words
from gumlink.tables.headings import read_heading
from gumlink.tables.numbers import Figure
from gumlink.tables.options import TableOptions
from gumlink.units.parsing import conversion, parse_unit, ratio_size

T = TypeVar("T")


def product(unit: str, per: str) -> str:
    return f"({unit}) * ({'1' * per.startswith('/')}{per})"


class CellReader:
    """Reads the cells of one table. `unit` is that of its contributions, and `size` its size.

    `result_column` holds the contributions as the table itself works them out, if it does.
    """

    def __init__(self, layout: Layout, rows: Sequence[Row], options: TableOptions) -> None:
        self.layout, self._rows, self._options = layout, rows, options
        numeric = [*layout.figures.values(), layout.alternative]
        numeric += [
            layout.columns.get(r)
            for r in ("contribution", "divisor", "sensitivity", "f", "estimate")
        ]
        cells = [
            layout.grid.rows[r.index][i]
            for r in rows
            if r.kind in ("component", "total")
            for i in numeric
            if i is not None
        ]
        self._numbers = options.numbers(layout.grid, cells)
        self.findings: list[Finding] = []
        self.result_column = layout.columns.get("contribution", layout.alternative)
        self.unit = self._table_unit()
        self.relative = ratio_size(self.unit) is not None
        self.size = ratio_size(self.unit) or 1.0

    def text(self, row: Row, role: str, column: int | None = None) -> str:
        """A setting for the line, else its cell."""
        column = self.layout.columns.get(role) if column is None else column
        if role in row.settings:
            return str(row.settings[role])
        cell = "" if column is None else self.layout.grid.spread(row.index, column)
        return "" if is_blank(cell) else cell

    def _read(self, row: Row, role: str, read: Callable[[str], T], column: int | None = None) -> T:
        column = self.layout.columns.get(role) if column is None else column
        with located(self.layout.where(row.index, None if role in row.settings else column)):
            return read(self.text(row, role, column))

    def figure(self, row: Row, column: int | None) -> Figure | None:
        if column is None:
            return None
        with located(self.layout.where(row.index, column)):
            return self._numbers.figure(self.layout.grid.rows[row.index][column])

    def _unit_of(self, row: Row, column: int, figure: Figure) -> str:
        heading, stated = self.layout.headings[column], self._options.unit
        own = (
            "" if heading.unit and re.fullmatch("[a-f]", figure.unit) else figure.unit
        )  # a footnote
        beside = self.text(row, "unit") if column in self.layout.figures.values() else ""
        unit = own or plain(beside) or stated or heading.unit
        if heading.unit.startswith("1e-") and not heading.relative and not (own or stated):
            unit = ""
        if not unit and heading.unit:
            raise GumlinkError(
                f"{self.layout.where(row.index, column)}: the heading does not say whether the "
                f'figures are relative; if they are, set the option unit to "{heading.unit}"'
            )
        if re.search(r"[×x*] ?100\b", heading.text) and unit == heading.unit == "%" and not stated:
            raise GumlinkError(
                f"{self.layout.where(row.index, column)}: the heading has both % and a factor of "
                '100; set the option unit to "%" or "1e-4"'
            )
        if not unit and heading.relative:
            raise GumlinkError(
                f"{self.layout.where(row.index, column)}: the heading does not say whether the "
                'figures are in %; set the option unit to "%", "ppm" or "fraction"'
            )
        return "" if unit == "absolute" else unit

    def sensitivity(self, row: Row) -> tuple[Figure | None, str]:
        figure = self._read(row, "sensitivity", self._numbers.factor)
        column = self.layout.columns.get("sensitivity")
        if figure is None or column is None:
            return figure, ""
        if self.layout.headings[min(self.layout.figures.values())].role == "contribution":
            return None, ""  # the figure includes it already
        return figure, figure.unit or self.layout.headings[column].unit

    def _table_unit(self) -> str:
        candidates = []
        for row in (row for row in self._rows if row.kind == "component"):
            result = self.figure(row, self.result_column)
            if (
                result
                and self.result_column is not None
                and (result.unit or self.layout.headings[self.result_column].unit)
            ):
                return self._unit_of(row, self.result_column, result)
            factor, per = self.sensitivity(row)
            for column in self.layout.figures.values():
                if figure := self.figure(row, column):
                    unit = self._unit_of(row, column, figure)
                    if per and unit:
                        unit = self._simplified(row, product(unit, per))
                    headed = self._options.unit or self.layout.headings[column].unit
                    if headed and not per and conversion(unit, headed) is None and not factor:
                        unit = "" if headed == "absolute" else headed
                    candidates.append(
                        (not per and factor is not None and abs(factor.value) != 1, not unit, unit)
                    )
        headings = [self.layout.headings[column].unit for column in self.layout.figures.values()]
        return (
            min(candidates, key=lambda c: c[:2])[2]
            if candidates
            else self._options.unit or headings[0]
        )

    def _simplified(self, row: Row, unit: str) -> str:
        with located(self.layout.where(row.index)):
            parsed = parse_unit(unit)
        return "%" if parsed.is_ratio or not parsed.simplest() else str(parsed.simplest())

    def distribution(self, row: Row) -> tuple[str, float | None]:
        """Its name, and any coverage factor beside it, as in "normal (k = 2)"."""

        def read(cell: str) -> tuple[str, float | None]:
            name = re.sub(r"\(.*\)|,?\s*\bk\s*=.*|,?\s*\d\s*σ", "", plain(cell)).strip()
            return shape_name(name) if name else "", read_heading(cell).k

        return self._read(row, "distribution", read)

    def _divisor(self, row: Row, column: int) -> float:
        layout = self.layout
        heading, (name, k) = layout.headings[column], self.distribution(row)
        stated = self._read(row, "divisor", self._numbers.factor)
        if heading.role == "contribution":
            return 1.0
        if stated and self._follows_divisor(row, column):
            if stated.value != 1 and not heading.standard and self.result_column is None:
                message = (
                    "this column comes after the divisor, so its figures are taken to be divided "
                    'already; to settle it, read it as "u" or "half-width" with the option columns'
                )
                where = layout.where(layout.header[-1], column)
                self.findings.append(Finding("standard-assumed", "warning", where, message))
            return 1.0
        if heading.standard and "divisor" not in row.settings:
            if (
                stated
                and stated.value != 1
                and column < layout.columns["divisor"]
                and heading.words != "u"
            ):
                raise GumlinkError(
                    f"{layout.where(row.index, column)}: the heading says standard uncertainty, "
                    'but a divisor follows; read it as "half-width", or the divisor as "ignore", '
                    "with the option columns"
                )
            if not stated or heading.words != "u":
                return 1.0
        with located(layout.where(row.index, layout.columns.get("divisor") if stated else column)):
            if stated:
                return positive(stated.value, "a divisor")
            if k and not heading.k and heading.words != "u":
                return k
            limit = layout.grid.rows[row.index][column].startswith("±") and name not in (
                "",
                "normal",
            )
            if heading.k or (heading.role == "u" and not heading.expanded and not limit):
                return heading.k or 1.0
            if k or (heading.role != "u" and name in ("rectangular", "triangular", "arcsine")):
                return k or Distribution(name).divisor
            raise GumlinkError(
                "nothing says whether this is a standard uncertainty, an expanded one or a limit; "
                'add a divisor, or read the column as "u" or "U (k=2)" with the option columns'
            )

    def _follows_divisor(self, row: Row, column: int) -> bool:
        headings, divisor = self.layout.headings, self.layout.columns.get("divisor", column)
        return (
            divisor < column
            and (headings[divisor].role, headings[column].role) == ("divisor", "u")
            and not headings[column].expanded
            and "divisor" not in row.settings
        )

    def _type(self, row: Row) -> str:
        def read(cell: str) -> str:
            letter = words(cell).removeprefix("type").strip().upper()
            if letter not in ("A", "B", ""):
                raise GumlinkError(f'the type is A or B, not "{cell}"')
            return letter

        return self._read(row, "type", read) or type_named(row.label) or type_named(row.section)
