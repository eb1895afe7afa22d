"""The figures of a budget table's rows: divisors, sensitivities and units."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from gumlink.budget import units
from gumlink.budget.audit import Line, Printed, exactly, overlap, quadrature
from gumlink.budget.components import Component
from gumlink.core.distributions import Distribution, shape_name
from gumlink.core.errors import Finding, GumlinkError, located, positive
from gumlink.core.notation import ratio_size
from gumlink.files.budget_columns import Layout
from gumlink.files.budget_rows import Row, words
from gumlink.files.cells import Figure, is_blank, is_number, plain
from gumlink.files.grid import TableOptions
from gumlink.files.headings import read_heading
from gumlink.files.table_units import conversion, relative_size

T = TypeVar("T")


def _product(unit: str, per: str) -> str:
    return f"({unit}) * ({'1' * per.startswith('/')}{per})"


@dataclass(frozen=True)
class _Entry:
    """One figure of a line, before it is put into the table's unit."""

    kind: str
    column: int
    figure: Figure
    unit: str
    divisor: float


class LineReader:
    """Reads the rows of one table. `unit` is that of its contributions, and `size` its size.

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
        self._numbers = layout.grid.reader(cells, options)
        self.findings: list[Finding] = []
        self.result_column = layout.columns.get("contribution", layout.alternative)
        self.unit = self._table_unit()
        self.relative = relative_size(self.unit) is not None
        self.size = relative_size(self.unit) or 1.0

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
                        unit = self._simplified(row, _product(unit, per))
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
            parsed = units.parse_unit(unit)
        return "%" if parsed.dimensionless else units.unit_text(units.simplest_unit(parsed))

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

    def _entries(self, row: Row) -> list[_Entry]:
        entries = []
        for kind, column in self.layout.figures.items():
            if (figure := self.figure(row, column)) is not None:
                if figure.value < 0 and self.layout.headings[column].role != "contribution":
                    where = self.layout.where(row.index, column)
                    raise GumlinkError(
                        f"{where}: an uncertainty cannot be negative ({figure.value:g})"
                    )
                unit = self._unit_of(row, column, figure)
                entries.append(
                    _Entry(
                        kind or self._type(row), column, figure, unit, self._divisor(row, column)
                    )
                )
        return entries

    def _type(self, row: Row) -> str:
        def read(cell: str) -> str:
            letter = words(cell).removeprefix("type").strip().upper()
            if letter not in ("A", "B", ""):
                raise GumlinkError(f'the type is A or B, not "{cell}"')
            return letter

        return self._read(row, "type", read)

    def line(self, row: Row) -> tuple[Line, list[Component]]:
        """A row's printed figures for the audit, and its components."""
        layout, entries = self.layout, self._entries(row)
        factor, per = self.sensitivity(row)
        if not entries and (worked := self._worked_out(row)):
            column, printed = worked
            included = column == layout.columns.get("contribution") or column > layout.columns.get(
                "sensitivity", column
            )
            entries = [
                _Entry(
                    self._type(row),
                    column,
                    printed,
                    self._unit_of(row, column, printed) or self.unit,
                    1.0,
                )
            ]
            factor, per = (None, "") if included else (factor, per)
        c = factor or Figure(1.0, 0.0)
        figures, bare, components = {}, {}, []
        for entry in entries:
            scale = self._scale(row, entry, factor, per) * self.size
            bare[entry.kind] = entry.figure.printed.times(exactly(scale / entry.divisor))
            figures[entry.kind] = bare[entry.kind].times(c.printed)
            own = relative_size(entry.unit) or 1.0
            foreign = entry.unit != self.unit and not (self.relative and relative_size(entry.unit))
            u = abs(entry.figure.value) / entry.divisor * own
            slope = math.copysign(1.0, entry.figure.value) * c.value * (scale / own)
            typed = entry is entries[-1] or entry.kind == "B"
            components.append(
                self._component(
                    row,
                    entry,
                    u,
                    slope,
                    typed and (entry.kind != "A" or len(entries) == 1),
                    entry.unit * foreign,
                )
            )
            if entry.figure.bound:
                message = f'"{layout.grid.rows[row.index][entry.column]}" is taken at its bound'
                self.findings.append(
                    Finding("upper-bound", "note", layout.where(row.index), message)
                )
        self._check_worked_out(row, figures, bare)
        return Line(row.label, layout.where(row.index), row.section, figures, bare), components

    def _worked_out(self, row: Row) -> tuple[int, Figure] | None:
        for column in (self.layout.alternative, self.layout.columns.get("contribution")):
            if column is not None and (figure := self.figure(row, column)):
                return column, figure
        return None

    def _printed_result(self, row: Row) -> Printed | None:
        figure = self.figure(row, self.result_column)
        if figure is None or self.result_column is None:
            return None
        unit = figure.unit or self.layout.headings[self.result_column].unit
        return figure.printed.times(exactly((conversion(unit, self.unit) or 1.0) * self.size))

    def _scale(self, row: Row, entry: _Entry, factor: Figure | None, per: str) -> float:
        """What turns figure times sensitivity into the table's unit."""
        unit = _product(entry.unit, per) if per and entry.unit else entry.unit
        scale, printed = conversion(unit, self.unit), self._printed_result(row)
        converts = factor and (abs(factor.value) != 1 or printed or not relative_size(entry.unit))
        if scale is None and not per and (printed or factor) and (converts or not entry.unit):
            return 1.0  # the sensitivity does the converting
        if scale is None and per and not entry.unit:  # the figure is in what the sensitivity is per
            scale = conversion(per.partition("/")[0].strip(), self.unit)
        if scale is None:
            raise GumlinkError(
                f"{self.layout.where(row.index, entry.column)}: this figure is "
                f"{f'in {unit}' if unit else 'without a unit'}, but the table is "
                f"{f'in {self.unit}' if self.unit else 'without one'}; give it a sensitivity, or "
                "set the option unit"
            )
        if printed and factor and not per:  # a plain sensitivity may already hold the conversion
            plain_product = entry.figure.printed.times(factor.printed).times(
                exactly(self.size / entry.divisor)
            )
            if overlap(plain_product, printed) and not overlap(
                plain_product.times(exactly(scale)), printed
            ):
                return 1.0
        return scale

    def _check_worked_out(
        self, row: Row, figures: dict[str, Printed], bare: dict[str, Printed]
    ) -> None:
        printed = self._printed_result(row)
        whole = quadrature(list(figures.values()))
        allowed = [whole] + [quadrature(list(bare.values()))] * (
            self.result_column == self.layout.alternative
        )
        # A divisor such as 1.73 is rounded too.
        if (
            printed
            and figures
            and not any(overlap(printed, x.times(Printed(1, 0.997, 1.003))) for x in allowed)
        ):
            message = (
                f'"{row.label}" is printed as contributing {printed.value / self.size:.6g}, but '
                f"its figures give {whole.value / self.size:.3g}, which is used; check their units"
            )
            self.findings.append(
                Finding("contribution-mismatch", "warning", self.layout.where(row.index), message)
            )

    def _component(
        self, row: Row, entry: _Entry, u: float, slope: float, may_share: bool, unit: str
    ) -> Component:
        layout = self.layout
        shared = self.text(row, "shared") if may_share else ""
        if is_number(shared) and not re.search(r"[^\W\d]", shared):
            raise GumlinkError(
                f'{layout.where(row.index, layout.columns.get("shared"))}: "{shared}" is a '
                "number, not the name of a source; is a comma in this row not in quotation marks?"
            )
        f = self._read(row, "f", self._numbers.factor) if may_share else None
        column = layout.dof.get(entry.kind, layout.dof.get(""))
        return Component(
            row.label,
            u,
            type=str(row.settings.get("type", entry.kind)).upper(),
            sensitivity=float(f"{slope:.15g}"),
            distribution=self.distribution(row)[0] or "normal",
            dof=self._read(row, "dof", lambda cell: self._numbers.dof(cell, entry.kind), column),
            shared=shared,
            f=1.0 if f is None else f.value * (ratio_size(f.unit) or 1.0),
            varies=plain(self.text(row, "varies")).casefold(),
            section=row.section,
            relative=self.relative,
            unit=unit,
            where=layout.where(row.index),
        )
