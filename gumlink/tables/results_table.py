"""Reading a table of results: long, or wide as reports print them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from gumlink.comparison.declared.description import Result
from gumlink.core.errors import Finding, GumlinkError, located, place, positive
from gumlink.core.names import latin, name_key
from gumlink.core.provenance import InputFile, RowReading
from gumlink.sheets.cells import has_uncertainty, is_blank, is_number, plain
from gumlink.sheets.content import Content
from gumlink.sheets.grid import Grid
from gumlink.tables.dates import read_dates
from gumlink.tables.headings import Heading, read_heading
from gumlink.tables.numbers import Figure, yes_or_no
from gumlink.tables.options import TableOptions
from gumlink.tables.results_columns import SUMMARY, ResultsColumns
from gumlink.units import meaning
from gumlink.units.parsing import conversion, in_degrees, ratio_size


@dataclass(frozen=True)
class ResultsTable:
    results: list[Result]
    unit: str
    file: InputFile
    findings: list[Finding]
    converted: set[str]  # the other units that values were written in


def _anchor(grid: Grid, options: TableOptions) -> int | None:
    """The row that heads the column of laboratories."""
    for index, row in enumerate(grid.rows[:200]):
        cells = [cell for cell in row if cell]
        named = any(
            options.heading(cell).role == "lab" and not cell.endswith(":") for cell in cells
        )
        below = (cell for later in grid.rows[index + 1 : index + 8] for cell in later)
        if named and len(cells) > 1 and any(is_number(c) or has_uncertainty(c) for c in below):
            return index
    if any(name_key(found).startswith("column") for found in options.columns):
        return next(
            (i - 1 for i, row in enumerate(grid.rows) if i and any(map(is_number, row))), None
        )
    return None


def holds_results(content: Content, options: TableOptions) -> bool:
    return any(_anchor(grid, options) is not None for grid in options.sheets(content)[0])


def read_results(content: Content, options: TableOptions) -> ResultsTable:
    grids, findings = options.sheets(content)
    found = [(grid, row) for grid in grids if (row := _anchor(grid, options)) is not None]
    if not found:
        raise GumlinkError(
            f'{content.name}: no table of results found; it needs a column headed "lab" and one of '
            "figures. The option columns reads other headings as these"
        )
    if found[1:]:
        sheets = ", ".join(f'"{grid.sheet}"' for grid, _ in found)
        raise GumlinkError(
            f"{content.name}: the sheets {sheets} all hold results; choose with the option sheet"
        )
    reader = _Reader(*found[0], options)
    results = list(reader.results())
    return ResultsTable(
        results,
        reader.unit if len({result.unit for result in results}) < 2 else "",
        content.record(reader.readings, found[0][0].name),
        list(dict.fromkeys(findings + reader.findings)),
        reader.converted,
    )


def _lab_name(cell: str) -> str:
    return latin(
        re.sub(r"^\*\*(.+)\*\*$|\s*(?:[*†‡]+|\^\{?[a-z]\}?|<sup>\w</sup>|[ᵃᵇᶜᵈ])$", r"\1", cell)
    )


def _described(results: list[Result]) -> str:
    parts = [f"{place(r.measurand, r.instrument)} {r.value:.12g}".strip() for r in results]
    if (u := results[0].u) is not None:
        parts.append(f"u = {u}" if isinstance(u, str) else f"u = {u:.6g}")
    return "; ".join(parts)


class _Reader(ResultsColumns):
    def _check_repeat(self, index: int, first: int, lab: str) -> None:
        """Rows that differ in a column of unknown meaning may not be repeats at all."""
        for i in list(self._unused):
            if self._grid.spread(index, i) != self._grid.spread(first, i):
                self._unused.remove(i)
                message = (
                    f"{lab}'s rows differ in this column, but are averaged as repeats; read it as "
                    '"measurand", "instrument" or "ignore" with the option columns'
                )
                self.findings.append(
                    Finding("column-not-used", "warning", self._where(index, i), message)
                )

    def _cell(self, index: int, role: str) -> str:
        return self._grid.spread(index, self._columns[role]) if role in self._columns else ""

    def _figure(self, index: int, column: int) -> Figure | None:
        with located(self._where(index, column)):
            figure = self._numbers.figure(
                self._grid.spread(index, column)
                if column not in self._values
                else self._grid.rows[index][column]
            )
            if figure and figure.bound:
                raise GumlinkError("a result needs a figure, not a bound")
            return figure

    def _not_a_result(self, index: int, lab: str) -> str | None:
        """Why a row holds no result, if it holds none."""
        row = self._grid.rows[index]
        cells = [row[i] for i in self._values]
        if list(row) == list(self._grid.rows[self._top]):
            return "headings again"
        if all(map(is_blank, cells)):
            return "no value"
        # "SD" or "SUM" may well be a laboratory, and so may "Mean 2".
        initials = (lab.isupper() and len(lab) < 4 and lab != "CRV") or re.search(r"\d", lab)
        if SUMMARY.fullmatch(read_heading(lab).words) and not initials:
            return "a summary, not a laboratory"
        if index > self._last_figure and not any(self._grid.rows[index - 1]):
            return "a note"
        return None

    def results(self) -> Iterator[Result]:
        grid = self._grid
        seen: dict[tuple[str, ...], tuple[int, int]] = {}
        block = 0
        self._dates = self._read_dates()
        self._units: dict[str, str] = {}
        self._headed = self.unit
        for index in self._body:
            lab, where = _lab_name(self._cell(index, "lab")), self._where(index)
            if why := self._not_a_result(index, lab):
                self._skip(index, why)
                filled = sum(map(bool, grid.rows[index]))
                block += why == "headings again" or filled == 1
                if lab and filled > 1 and why not in ("headings again", "a note"):
                    lost = why == "no value" and not all(
                        is_blank(grid.spread(index, i)) for i in self._u
                    )
                    message = f'"{lab}" is not used: {why}'
                    self.findings.append(
                        Finding("row-not-used", "warning" if lost else "note", where, message)
                    )
                continue
            if not lab:
                raise GumlinkError(f"{where}: there are figures but no laboratory")
            found = list(self._row(index, lab))
            for result in found:
                key = tuple(map(name_key, (lab, result.instrument, result.measurand)))
                first_block, first = seen.setdefault(key, (block, index))
                self._check_repeat(index, first, lab)
                if first_block != block:
                    raise GumlinkError(
                        f"{where}: {lab} comes again under another title or heading; "
                        'if this is another measurand, name it in a column "measurand"'
                    )
            if index in grid.hidden:
                message = f'"{lab}" is hidden or struck through, but is read'
                self.findings.append(Finding("hidden-row", "warning", where, message))
            kind = "result" if found[0].use else "not used"
            self.readings.append(RowReading(grid.numbers[index], kind, lab, _described(found)))
            yield from found

    def _read_dates(self) -> dict[int, float | None]:
        rows = [r for r in self._body if not self._not_a_result(r, self._cell(r, "lab"))]
        try:
            return dict(zip(rows, read_dates([self._cell(r, "date") for r in rows]), strict=True))
        except GumlinkError as error:
            where = self._where(self._top, self._columns["date"])
            self.findings.append(Finding("date-not-read", "note", where, str(error)))
            return {}

    def _row(self, index: int, lab: str) -> Iterator[Result]:
        flags = {}
        for role in ("use", "in_reference"):
            with located(self._where(index, self._columns.get(role))):
                flags[role] = yes_or_no(self._cell(index, role))
        with located(self._where(index, self._columns.get("dof"))):
            dof = (
                self._numbers.dof(self._cell(index, "dof")) if "dof" in self._columns else math.inf
            )
        for column, (measurand, instrument) in self._values.items():
            if figure := self._figure(index, column):
                unit = figure.unit or plain(self._cell(index, "unit"))
                key = name_key(measurand or self._cell(index, "measurand"))
                self.unit = self._units[key] = self._headed or self._units.get(key) or unit
                scale = conversion(unit, self.unit) if unit else 1.0
                degrees = bool(unit) and (in_degrees(unit) or in_degrees(self.unit))
                alike = scale == 1 and in_degrees(unit) == in_degrees(self.unit)
                if scale is None or (degrees and not alike):
                    raise GumlinkError(
                        f"{self._where(index, column)}: the value is in {unit}, but others are in "
                        f"{self.unit}"
                    )
                self.converted |= {unit} if scale != 1 else set()
                yield Result(
                    lab,
                    figure.value * scale,
                    self._uncertainty(index, unit, figure.value * scale),
                    instrument=instrument or self._cell(index, "instrument"),
                    measurand=measurand or self._cell(index, "measurand"),
                    dof=dof,
                    where=self._where(index),
                    use=flags["use"],
                    in_reference=flags["in_reference"],
                    date=self._dates.get(index),
                    unit=self.unit,
                )

    def _uncertainty(self, index: int, value_unit: str, value: float) -> float | str | None:
        parts = [
            self._part(index, column, figure, value_unit, value)
            for column in self._u
            if (figure := self._figure(index, column))
        ]
        if not parts:
            return None
        if len({relative for _, relative in parts}) > 1:
            raise GumlinkError(f"{self._where(index)}: only one of Type A and Type B is relative")
        settled = " of value" * (ratio_size(self.unit) == 0.01 or in_degrees(self.unit))
        u = math.hypot(*(size for size, _ in parts))
        return f"{u * 100:.15g} %{settled}" if parts[0][1] else u

    def _part(
        self, index: int, column: int, figure: Figure, value_unit: str, value: float
    ) -> tuple[float, bool]:
        """A standard uncertainty, and whether it is relative."""
        heading = self._headings[column]
        with located(self._where(index, column)):
            if figure.value < 0:
                raise GumlinkError(f"an uncertainty cannot be negative ({figure.value:g})")
            u = figure.value / self._coverage(index, heading)
            unit = figure.unit or self._options.unit or heading.unit
            if not unit and heading.relative:
                raise GumlinkError(
                    "the heading does not say whether the figures are in %; set the option unit "
                    'to "%", "ppm" or "fraction"'
                )
            unit = value_unit if unit in ("", "absolute") else unit
            beside = self.unit
            if unit and not beside and not ratio_size(unit):
                message = f"the values have no unit, and are taken to be in {unit} too"
                where = self._where(self._top, column)
                self.findings.append(Finding("unit-assumed", "warning", where, message))
                beside = unit
            stated = meaning.figure(u, unit, beside, "column", relative=heading.relative)
        if doubt := stated.doubt(value):
            where = self._where(index, column)
            self.findings.append(Finding("two-readings", "warning", where, doubt))
        return stated.size, stated.relative

    def _coverage(self, index: int, heading: Heading) -> float:
        stated = self._numbers.factor(self._cell(index, "k"))
        k = positive(stated.value, "k") if stated else heading.k
        if heading.expanded and k is None:
            raise GumlinkError(
                'U is an expanded uncertainty and needs its k: add a column "k", or read the '
                'column as "U (k=2)", or as "u" if it is standard, with the option columns'
            )
        if (
            heading.words == "u"
            and not heading.expanded
            and not heading.standard
            and k not in (None, 1)
        ):
            raise GumlinkError(
                'u is a standard uncertainty, but a k is given; read the column as "U", or k '
                'as "ignore", with the option columns'
            )
        return 1.0 if heading.standard else k or 1.0
