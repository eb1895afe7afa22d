"""A budget table's rows as components: each figure times its sensitivity, in the table's unit."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field

from gumlink.budget.audit import Line, Printed, exactly, near, overlap, quadrature
from gumlink.budget.components import Budget, Component
from gumlink.core.errors import Finding, GumlinkError
from gumlink.sheets.cells import is_number, plain
from gumlink.sheets.formulas import references
from gumlink.tables.budgets.cells import LIMITED, CellReader, times
from gumlink.tables.budgets.rows import set_for
from gumlink.tables.budgets.wrapping import Row
from gumlink.tables.numbers import Figure
from gumlink.tables.refusals import Refusal, in_units
from gumlink.units.parsing import conversion, ratio_size

_ONE = Figure(1.0, 0.0)
_ROUNDED_DIVISOR = Printed(1, 0.997, 1.003)  # such as 1.73


@dataclass(frozen=True)
class _Entry:
    """One figure of a line, before it is put into the table's unit."""

    kind: str
    column: int
    figure: Figure
    unit: str
    divisor: float = 1.0


@dataclass
class LineReading:
    """One row as read. `agrees` says whether its figures give what the table has worked out.

    It is None if there is nothing to compare. The agreement is `telling` if it took a divisor or a
    sensitivity, and holds to two digits.
    """

    line: Line
    components: list[Component]
    findings: list[Finding] = field(default_factory=list)
    agrees: bool | None = None
    telling: bool = False

    @property
    def size(self) -> Printed:
        return quadrature(list(self.line.figures.values()))


class LineReader(CellReader):
    """Turns the rows of one table into components, and into lines for the audit."""

    def line(self, row: Row) -> LineReading:
        """From the line's own figures; where those fail, from what the table has worked out."""
        try:
            entries = self._entries(row)
            reading = self._reading(row, entries, *self.sensitivity(row))
        except GumlinkError as error:
            if (printed := self._as_worked_out(row)) is None:
                raise
            return self._printed(printed, str(error).partition(": ")[2].partition(";")[0])
        if not entries:
            return self._as_worked_out(row, strict=True) or reading
        return self._checked(row, reading, entries)

    def _entries(self, row: Row) -> list[_Entry]:
        entries = []
        for column in self.layout.figures:
            if (figure := self.figure(row, column)) is None:
                continue
            if figure.value < 0 and self.header[column].role != "contribution":
                raise self._negative(row, column, figure.value)
            kind, unit = (
                self.header[column].type or self.type(row),
                self.unit_of(row, column, figure),
            )
            entries.append(_Entry(kind, column, figure, unit, self.divisor(row, column)))
        return entries

    def _negative(self, row: Row, column: int, value: float) -> GumlinkError:
        """A column without a type may hold contributions, which have a sign."""
        where = self.layout.where(row.index, column)
        message = f"{where}: an uncertainty cannot be negative ({value:g})"
        if self.header[column].type:
            return GumlinkError(message)
        return Refusal(message, self.header.option({column: "contribution"}))

    def _as_worked_out(self, row: Row, strict: bool = False) -> LineReading | None:
        """From the first later stage that can be read. `strict` raises the failure of the last."""
        failure = None
        for column in self.layout.worked_out:
            try:
                if figure := self.figure(row, column):
                    return self._from_stage(row, column, figure)
            except GumlinkError as error:
                failure = error
        if failure and strict:
            raise failure
        return None

    def _from_stage(self, row: Row, column: int, figure: Figure) -> LineReading:
        entry = _Entry(
            self.type(row), column, figure, self.unit_of(row, column, figure) or self.unit
        )
        last = column == self.layout.result
        included = self.header[column].role == "contribution" or (
            last and column > self.layout.columns.get("sensitivity", column)
        )
        reading = self._reading(row, [entry], *((None, "") if included else self.sensitivity(row)))
        return reading if last else self._checked(row, reading, [entry])

    def _reading(
        self, row: Row, entries: list[_Entry], factor: Figure | None, per: str
    ) -> LineReading:
        c, figures, bare = factor or _ONE, dict[str, Printed](), dict[str, Printed]()
        reading = LineReading(
            Line(
                row.label,
                self.layout.where(row.index),
                row.section,
                figures,
                bare,
                self.is_described(row),
            ),
            [],
        )
        for entry in entries:
            scale = self._scale(row, entry, factor, per, reading.findings) * self.size
            bare[entry.kind] = entry.figure.printed.times(exactly(scale / entry.divisor))
            figures[entry.kind] = bare[entry.kind].times(c.printed)
            slope = math.copysign(1.0, entry.figure.value) * c.value * scale
            reading.components.append(self._component(row, entry, slope, not entries[1:], reading))
            if entry.figure.bound:
                message = f'"{self._cells[row.index][entry.column]}" is taken at its bound'
                reading.findings.append(Finding("upper-bound", "note", reading.line.where, message))
        return reading

    def _printed_result(self, row: Row) -> Printed | None:
        """The last stage as the table prints it, if that can be read."""
        column = self.layout.result
        with suppress(GumlinkError):
            if column is not None and (figure := self.figure(row, column)):
                scale = conversion(self.unit_of(row, column, figure), self.unit) or 1.0
                return figure.printed.times(exactly(scale * self.size))
        return None

    def _checked(self, row: Row, reading: LineReading, entries: list[_Entry]) -> LineReading:
        """Compares a line with its printed result, which prevails if it has more to go on."""
        printed, column = self._printed_result(row), self.layout.result
        if printed is None or column is None:
            return reading
        whole, bare = reading.size, quadrature(list(reading.line.bare.values()))
        is_contribution = self.header[column].role == "contribution"
        allowed = [x.times(_ROUNDED_DIVISOR) for x in (whole, bare)[: 1 if is_contribution else 2]]
        reading.agrees = any(overlap(printed, x) for x in allowed)
        worked = entries[0].divisor != 1 or whole.value != bare.value
        reading.telling = worked and printed.is_precise and any(near(printed, x) for x in allowed)
        if reading.agrees:
            return reading
        calculated = references(self.layout.grid.formulas.get((row.index, column), ""))
        unstated = not ("sensitivity" in self.layout.columns or "sensitivity" in row.settings)
        heading = self.header[entries[0].column]
        if not (calculated or (unstated and (is_contribution or heading.role == "value"))):
            advice = (
                f'check their units, or read "{heading.text}" as "ignore" with the option columns'
            )
            return self._mismatch(reading, printed, whole, f"which is used; {advice}")
        own = self._from_stage(row, column, self.figure(row, column) or _ONE)
        if not (calculated or is_contribution):
            own.agrees = False
            return self._mismatch(
                own, printed, whole, "so a sensitivity is taken to be left unsaid"
            )
        cause = "its formula has" if calculated else "it implies a sensitivity, or"
        factor = f"{own.size.value / whole.value:.3g}" if whole.value else "∞"
        return self._printed(own, f"{cause} a further factor of {factor}")

    def _mismatch(
        self, reading: LineReading, printed: Printed, whole: Printed, outcome: str
    ) -> LineReading:
        message = (
            f'"{reading.line.label}" is printed as contributing {printed.value / self.size:.6g}, '
            f"but its figures give {whole.value / self.size:.3g}, {outcome}"
        )
        finding = Finding("contribution-mismatch", "warning", reading.line.where, message)
        reading.findings.append(finding)
        return reading

    def _printed(self, reading: LineReading, cause: str) -> LineReading:
        message = f'for "{reading.line.label}", the printed result is used: {cause}'
        reading.findings.append(Finding("printed-figure", "note", reading.line.where, message))
        return reading

    def _scale(
        self, row: Row, entry: _Entry, factor: Figure | None, per: str, findings: list[Finding]
    ) -> float:
        """What turns figure times sensitivity into the table's unit."""
        unit = times(entry.unit, per) if per and entry.unit else entry.unit
        if unit == self.unit:
            return 1.0
        scale, printed = conversion(unit, self.unit), self._printed_result(row)
        converts = factor and (abs(factor.value) != 1 or printed or not ratio_size(entry.unit))
        if scale is None and not per and (printed or factor) and (converts or not entry.unit):
            return 1.0  # the sensitivity does the converting
        if scale is None and per and not entry.unit:  # the figure is in what the sensitivity is per
            scale = conversion(per.partition("/")[0].strip(), self.unit)
        if scale is None:
            raise self._in_another_unit(row, entry, unit)
        if per or factor is None:
            return scale
        if printed is None:
            return self._once(row, entry.unit, factor, scale, findings)
        # A plain sensitivity may hold the conversion already.
        plainly = entry.figure.printed.times(factor.printed).times(
            exactly(self.size / entry.divisor)
        )
        holds = overlap(plainly, printed) and not overlap(plainly.times(exactly(scale)), printed)
        return 1.0 if holds else scale

    def _in_another_unit(self, row: Row, entry: _Entry, unit: str) -> Refusal:
        remedies = in_units(unit or self.unit) if not (unit and self.unit) else []
        return Refusal(
            f"{self.layout.where(row.index, entry.column)}: this figure is {_in(unit)}, but the "
            f"table is {_in(self.unit)}; give it a sensitivity, or set the option unit",
            *remedies,
            set_for(self.layout, [row], kind="skip"),
        )

    def _once(
        self, row: Row, unit: str, factor: Figure, scale: float, findings: list[Finding]
    ) -> float:
        """A conversion of units, which a sensitivity without a unit may hold already."""
        if scale == 1 or abs(factor.value) in (0, 1):
            return scale
        held = math.isclose(abs(factor.value), scale)
        message = (
            f'the sensitivity of "{row.label}" has no unit, and is taken to apply '
            f"{'to the figure in' if held else 'after converting the figure from'} {unit}; to "
            'settle it, give it a unit (as in "2 mK/K"), or add a column "contribution"'
        )
        findings.append(Finding("unit-assumed", "warning", self.layout.where(row.index), message))
        return 1.0 if held else scale

    def carried_slope(self, row: Row, carried: Budget, findings: list[Finding]) -> float:
        """What turns a carried table's contributions into this table's.

        Its result stands for the line's own figure, so it is put into the line's unit first.
        """
        factor, per = self.sensitivity(row)
        column = self.layout.figures[0]
        units = self._unit_columns[column]
        beside = "" if units is None else plain(self.text(row, "unit", units))
        own = next((entry.unit for entry in self._entries(row)), beside)
        unit, into = ("%", 100.0) if carried.relative else (carried.unit, 1.0)
        if not (own or per) and (self.relative if carried.relative else not factor):
            own = self.unit
        scale = conversion(unit, own) if unit else None if ratio_size(own) else 1.0
        if own and scale:
            unit, into = own, into * scale
        elif not per and (carried.relative or not factor) and (unit or own):
            raise GumlinkError(
                f"{self.layout.where(row.index)}: the table carried over is {_in(unit)}, but this "
                f"line is {_in(own or self.unit)}; give it a sensitivity with its unit"
            )
        entry = _Entry("", column, Figure(carried.u * into, carried.u * into / 20), unit)
        slope = (factor or _ONE).value * into * self._scale(row, entry, factor, per, findings)
        return float(f"{slope * self.size:.15g}")

    def _dof(self, row: Row, kind: str, findings: list[Finding]) -> float:
        """A cell that cannot be read changes no u, so it is a warning. An option must be right."""
        column = self.layout.dof.get(kind, self.layout.dof.get(""))
        try:
            return self.read(row, "dof", lambda text: self.numbers.dof(text, kind), column)
        except GumlinkError as error:
            if "dof" in row.settings:
                raise
            message = f"{str(error).rpartition(': ')[2]}; the dof are taken to be infinite"
            where = self.layout.where(row.index, column)
            findings.append(Finding("cell-not-used", "warning", where, message))
            return math.inf

    def _shape(self, row: Row, dof: float, findings: list[Finding]) -> str:
        """A word that is not known changes no u either. Monte Carlo then draws from a normal."""
        shape, cell = self.distribution(row), self.text(row, "distribution")
        if shape in ("normal", *LIMITED) or (shape == "t" and dof < math.inf):
            return shape
        if cell:
            message = f'"{cell[:60]}" is taken for a normal distribution, which changes no u'
            where = self.layout.where(row.index, self.layout.columns.get("distribution"))
            findings.append(Finding("cell-not-used", "note", where, message))
        return "normal"

    def _component(
        self, row: Row, entry: _Entry, slope: float, alone: bool, reading: LineReading
    ) -> Component:
        """`slope` turns the figure, in its own unit, into a contribution."""
        layout, may_share = self.layout, alone or entry.kind == "B"
        size = ratio_size(entry.unit) if self.relative else None
        shared = self.text(row, "shared") if may_share else ""
        if is_number(shared) and not re.search(r"[^\W\d]", shared):
            raise GumlinkError(
                f'{layout.where(row.index, layout.columns.get("shared"))}: "{shared}" is a '
                "number, not the name of a source; is a comma in this row not in quotation marks?"
            )
        f = self.read(row, "f", self.numbers.factor) if may_share else None
        dof = self._dof(row, entry.kind, reading.findings)
        return Component(
            row.label,
            abs(entry.figure.value) / entry.divisor * (size or 1.0),
            type=str(row.settings.get("type", entry.kind)).upper(),
            sensitivity=float(f"{slope / (size or 1.0):.15g}"),
            distribution=self._shape(row, dof, reading.findings),
            dof=dof,
            shared=shared,
            f=1.0 if f is None else f.value * (ratio_size(f.unit) or 1.0),
            varies=plain(self.text(row, "varies")).casefold(),
            section=row.section,
            relative=self.relative,
            unit="" if size or entry.unit == self.unit else entry.unit,
            where=reading.line.where,
        )


def _in(unit: str) -> str:
    return f"in {unit}" if unit else "without a unit"
