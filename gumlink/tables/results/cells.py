"""The cells of a row of results: each value with its uncertainty, unit, date and flags."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from gumlink.comparison.declared.entries import Result
from gumlink.core.errors import Finding, GumlinkError, non_negative, positive
from gumlink.core.names import name_key
from gumlink.sheets.cells import is_blank, plain
from gumlink.sheets.grid import Grid
from gumlink.tables.dates import ADVICE, read_dates
from gumlink.tables.notes import stated_factor
from gumlink.tables.numbers import Figure, numbers_of, yes_or_no
from gumlink.tables.options import TableOptions
from gumlink.tables.refusals import Refusal, in_units, placed
from gumlink.tables.results.layout import Layout, Series
from gumlink.tables.vocabulary import says
from gumlink.units import meaning
from gumlink.units.parsing import FRACTION, conversion, in_degrees, ratio_size

_FLAGS = ("use", "in_reference")
_NO_BOUND = "a result needs a figure, not a bound"


def is_absent(cell: str) -> bool:
    return is_blank(cell) or says(cell, "withdrawn")


def skipping(grid: Grid, row: int) -> TableOptions:
    """The option that leaves a row out."""
    return TableOptions(lines={f"row {grid.numbers[row]}": {"kind": "skip"}})


class CellReader:
    """Reads the cells of one table's rows. `converted` collects the units that were converted."""

    def __init__(self, layout: Layout, rows: list[int], options: TableOptions) -> None:
        self._layout, self._header, self._options = layout, layout.header, options
        self._grid = grid = layout.header.block.grid
        self.findings: list[Finding] = []
        self.converted: set[str] = set()
        self._units: dict[str, str] = {}  # by measurand
        numeric = [i for one in layout.series for i in (one.column, *one.u)]
        parts = (part for r in rows for i in numeric for part in re.split("[±(]", grid.rows[r][i]))
        self._numbers = numbers_of(grid, map(str.strip, parts), options)
        self._dates = self._read_dates(rows)
        self._noted_k = stated_factor(grid, layout.header.block.notes)
        flags = {role: layout.columns[role] for role in _FLAGS if role in layout.columns}
        self._crossed = [r for r, i in flags.items() if {"x", "X"} & {*self._header.block.cells(i)}]

    def _cell(self, row: int, role: str) -> str:
        column = self._layout.columns.get(role)
        return "" if column is None else self._grid.spread(row, column)

    def _read_dates(self, rows: list[int]) -> dict[int, float | None]:
        """Most comparisons need no dates, so those that cannot be read are left out with a note."""
        column, cells = self._layout.columns.get("date"), [self._cell(r, "date") for r in rows]
        try:
            dates = read_dates(cells)
        except GumlinkError as error:
            where = self._header.where(None, column)
            self.findings.append(Finding("date-not-read", "note", where, str(error)))
            return {}
        for row, cell, date in zip(rows, cells, dates, strict=True):
            if date is None and not is_blank(cell):
                message = f'cannot read "{cell[:40]}" as a date; {ADVICE}'
                where = self._header.where(row, column)
                self.findings.append(Finding("date-not-read", "note", where, message))
        return dict(zip(rows, dates, strict=True))

    @contextmanager
    def _at(self, row: int, column: int | None, needed: bool = True) -> Iterator[None]:
        """Places an error. The way round it is to do without the row, or without the column."""
        try:
            yield
        except GumlinkError as error:
            way = skipping(self._grid, row)
            way = way if needed or column is None else self._header.option({column: "ignore"})
            raise placed(self._header.where(row, column), error, way) from None

    def _flag(self, row: int, role: str) -> bool:
        """An empty cell means yes, unless the column has crosses or is one of exclusions."""
        column, cell = self._layout.columns.get(role), self._cell(row, role)
        if column is None:
            return True
        excludes = self._header[column].words.mean("excluded")
        if is_blank(cell):
            return excludes or role not in self._crossed
        with self._at(row, column, needed=False):
            return (cell in ("x", "X") or yes_or_no(cell)) != excludes

    def results(self, row: int, lab: str, measurand: str) -> Iterator[Result]:
        with self._at(row, self._layout.columns.get("dof"), needed=False):
            dof = self._numbers.dof(self._cell(row, "dof"))
        for series in self._layout.series:
            if is_absent(self._grid.rows[row][series.column]):
                continue
            name = " ".join(filter(None, (measurand, series.measurand)))
            figure, spread = self._value(row, series.column)
            own = figure.unit or plain(self._cell(row, "unit")) or series.unit
            unit = self._units[name_key(name)] = (
                self._units.get(name_key(name)) or series.unit or own
            )
            result = Result(
                lab,
                figure.value * self._scale(row, series, own, unit),
                instrument=series.instrument or self._cell(row, "instrument"),
                measurand=name,
                dof=dof,
                use=self._flag(row, "use"),
                in_reference=self._flag(row, "in_reference"),
                date=self._dates.get(row),
                unit=unit,
                where=self._header.where(row),
            )
            yield replace(result, u=self._uncertainty(row, series, spread, own, result))

    def rough_value(self, row: int) -> float | None:
        """A row's first value, without regard to its unit, if it can be read."""
        try:
            return self._value(row, self._layout.series[0].column)[0].value
        except GumlinkError:
            return None

    def _value(self, row: int, column: int) -> tuple[Figure, Figure | None]:
        """With the figure after its ±, if it has one."""
        with self._at(row, column):
            figure, spread = self._numbers.pair(self._grid.rows[row][column])
            if figure is None or figure.bound:
                raise GumlinkError(_NO_BOUND)
        return figure, spread

    def _scale(self, row: int, series: Series, own: str, unit: str) -> float:
        scale = conversion(own, unit) if own else 1.0
        degrees = bool(own) and (in_degrees(own) or in_degrees(unit))
        if scale is None or (degrees and not (scale == 1 and in_degrees(own) == in_degrees(unit))):
            with self._at(row, series.column):
                raise GumlinkError(f"the value is in {own}, but others are in {unit}")
        self.converted |= {own} if scale != 1 else set()
        return scale

    def _uncertainty(
        self, row: int, series: Series, spread: Figure | None, own: str, result: Result
    ) -> float | str | None:
        parts = []
        for column in series.u or (series.column,):
            cell = self._grid.spread(row, column)
            with self._at(row, column):
                figure = (
                    None if is_absent(cell) else self._numbers.figure(cell) if series.u else spread
                )
                parts += [self._part(row, column, figure, own, result)] if figure else []
        if not parts:
            return None
        if len({part.relative for part in parts}) > 1:
            raise GumlinkError(f"{result.where}: only one of Type A and Type B is relative")
        u = math.hypot(*(part.size for part in parts))
        # Beside values in % or °C, "0.3 %" alone would be open to another reading.
        settled = " of value" * (ratio_size(result.unit) == 0.01 or in_degrees(result.unit))
        return f"{u * 100:.15g} %{settled}" if parts[0].relative else u

    def _part(
        self, row: int, column: int, figure: Figure, own: str, result: Result
    ) -> meaning.Amount:
        """A standard uncertainty. `own` is the unit in which the row's value is written."""
        heading, beside, paired = (
            self._header[column],
            result.unit,
            self._header[column].role != "u",
        )
        if figure.bound:
            raise GumlinkError(_NO_BOUND)
        k = self._coverage_of_a_pair(row, column) if paired else self._coverage(row, column)
        unit = figure.unit or ("" if paired else self._options.unit or heading.unit)
        relative = heading.relative and not paired
        if not unit and relative:
            raise Refusal(
                "the heading does not say whether the figures are in %; set the option unit to "
                '"%", "ppm" or "fraction"',
                *in_units("%", FRACTION, "ppm"),
            )
        unit = own if unit in ("", "absolute") else unit
        if unit and not beside and not ratio_size(unit):
            message = f"the values have no unit, and are taken to be in {unit} too"
            where = self._header.where(None, column)
            self.findings.append(Finding("unit-assumed", "warning", where, message))
            beside = unit
        u = non_negative(figure.value, "an uncertainty") / k
        stated = meaning.figure(u, unit, beside, "column", relative=relative)
        if doubt := stated.doubt(result.value):
            where = self._header.where(row, column)
            self.findings.append(Finding("two-readings", "warning", where, doubt))
        return stated

    def _stated_k(self, row: int, column: int) -> float | None:
        stated = self._numbers.factor(self._cell(row, "k"))
        return positive(stated.value, "k") if stated else self._header[column].k

    def _coverage(self, row: int, column: int) -> float:
        """What a column's figure is divided by. A note gives k only to a U that has none."""
        heading, option, k = self._header[column], self._header.option, self._stated_k(row, column)
        if heading.standard:
            return 1.0
        if heading.expanded and not (k := k or self._noted_k):
            raise Refusal(
                'U is an expanded uncertainty and needs its k: add a column "k", or read the '
                'column as "U (k=2)", or as "u" if it is standard, with the option columns',
                *(option({column: meant}) for meant in ("U (k=2)", "u")),
            )
        if heading.words.text == "u" and not heading.expanded and k not in (None, 1):
            raise Refusal(
                'u is a standard uncertainty, but a k is given; read the column as "U", or k as '
                '"ignore", with the option columns',
                option({self._layout.columns["k"]: "ignore"}),
                option({column: "U"}),
            )
        return 1.0 if heading.symbol and not heading.expanded else k or 1.0

    def _coverage_of_a_pair(self, row: int, column: int) -> float:
        """For "10.0 ± 0.2", a column, the heading or a note must give it."""
        heading = self._header[column]
        standard = heading.words.mean("standard") or re.search(r"± ?u\b|\(u\)", heading.text)
        if k := self._stated_k(row, column) or (1.0 if standard else self._noted_k):
            return k
        raise Refusal(
            f'"{self._grid.rows[row][column][:80]}" holds two figures, and nothing gives the k of '
            'the second; read the column as "value (k=1)" or "value (k=2)" with the option columns',
            *(self._header.option({column: f"value (k={k})"}) for k in (1, 2)),
        )
