"""A budget table's rows as components: each figure times its sensitivity, in the table's unit."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from gumlink.budget.audit import Line, Printed, exactly, overlap, quadrature
from gumlink.budget.components import Budget, Component
from gumlink.core.errors import Finding, GumlinkError
from gumlink.sheets.cells import is_number, plain
from gumlink.tables.budget_cells import CellReader, product
from gumlink.tables.budget_rows import Row
from gumlink.tables.numbers import Figure
from gumlink.units.parsing import conversion, ratio_size


@dataclass(frozen=True)
class _Entry:
    """One figure of a line, before it is put into the table's unit."""

    kind: str
    column: int
    figure: Figure
    unit: str
    divisor: float


class LineReader(CellReader):
    """Turns the rows of one table into components, and into lines for the audit."""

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
            foreign = entry.unit != self.unit and not (self.relative and ratio_size(entry.unit))
            own = 1.0 if foreign else ratio_size(entry.unit) or 1.0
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
        unit = product(entry.unit, per) if per and entry.unit else entry.unit
        scale, printed = conversion(unit, self.unit), self._printed_result(row)
        converts = factor and (abs(factor.value) != 1 or printed or not ratio_size(entry.unit))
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
        return scale if printed or per else self._once(row, entry.unit, factor, scale)

    def _once(self, row: Row, unit: str, factor: Figure | None, scale: float) -> float:
        """A conversion of units, which a sensitivity without a unit may hold already."""
        if scale == 1 or factor is None or abs(factor.value) in (0, 1):
            return scale
        held = math.isclose(abs(factor.value), scale)
        message = (
            f'the sensitivity of "{row.label}" has no unit, and is taken to apply '
            f"{'to the figure in' if held else 'after converting the figure from'} {unit}; to "
            'settle it, give it a unit (as in "2 mK/K"), or add a column "contribution"'
        )
        self.findings.append(
            Finding("unit-assumed", "warning", self.layout.where(row.index), message)
        )
        return 1.0 if held else scale

    def carried_slope(self, row: Row, carried: Budget) -> float:
        """What turns a carried table's contributions into this table's.

        Its result stands for the line's own figure, so it is put into the line's unit first.
        """
        factor, per = self.sensitivity(row)
        column = min(self.layout.figures.values())
        own = next((e.unit for e in self._entries(row)), plain(self.text(row, "unit")))
        unit, into = ("%", 100.0) if carried.relative else (carried.unit, 1.0)
        if not (own or per) and (self.relative if carried.relative else not factor):
            own = self.unit
        scale = conversion(unit, own) if unit else None if ratio_size(own) else 1.0
        if own and scale:
            unit, into = own, into * scale
        elif not per and (carried.relative or not factor) and (unit or own):
            raise GumlinkError(
                f"{self.layout.where(row.index)}: the table carried over is "
                f"{f'in {unit}' if unit else 'without a unit'}, but this line is "
                f"{f'in {own or self.unit}' if own or self.unit else 'without one'}; give it a "
                "sensitivity with its unit"
            )
        entry = _Entry("", column, Figure(carried.u * into, carried.u * into / 20), unit, 1.0)
        c = factor.value if factor else 1.0
        return float(f"{c * into * self._scale(row, entry, factor, per) * self.size:.15g}")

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
