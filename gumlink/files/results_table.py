"""Reading a table of results: long, or wide as reports print them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from gumlink.budget.names import latin, name_key
from gumlink.budget.provenance import InputFile, RowReading
from gumlink.comparison.description import Result
from gumlink.core.errors import Finding, GumlinkError, located, place, positive
from gumlink.core.notation import ratio_size
from gumlink.files.budget_lines import FRACTION, conversion
from gumlink.files.cells import NO_CACHED_VALUE, Figure, is_blank, is_number, plain, yes_or_no
from gumlink.files.disk import Content
from gumlink.files.grid import Grid, TableOptions
from gumlink.files.headings import Heading, doubts, misspelt, read_header, read_heading
from gumlink.files.sheets import read_sheets

_ROLES = ("lab", "value", "u", "k", "dof", "use", "in_reference", "instrument", "measurand", "unit")
_SUMMARY = re.compile(
    r"(?:weighted |unweighted |arithmetic |overall )?(?:mean|average|median)(?: value)?|total|sum"
    r"|s ?d|std(?: ?dev)?|stdev|standard deviation|kcrv|reference value|min(?:imum)?|max(?:imum)?"
)


@dataclass(frozen=True)
class ResultsTable:
    results: list[Result]
    unit: str
    file: InputFile
    findings: list[Finding]


def _anchor(grid: Grid, options: TableOptions) -> int | None:
    """The row that heads the column of laboratories."""
    for index, row in enumerate(grid.rows[:200]):
        cells = [cell for cell in row if cell]
        named = any(
            options.heading(cell).role == "lab" and not cell.endswith(":") for cell in cells
        )
        if (
            named
            and len(cells) > 1
            and any(is_number(c) for later in grid.rows[index + 1 : index + 8] for c in later)
        ):
            return index
    if any(name_key(found).startswith("column") for found in options.columns):
        return next(
            (i - 1 for i, row in enumerate(grid.rows) if i and any(map(is_number, row))), None
        )
    return None


def holds_results(content: Content, options: TableOptions) -> bool:
    return any(_anchor(grid, options) is not None for grid in read_sheets(content, options)[0])


def read_results(content: Content, options: TableOptions) -> ResultsTable:
    grids, findings = read_sheets(content, options)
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
        reader.unit,
        content.record(reader.readings, found[0][0].name),
        findings + reader.findings,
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


class _Reader:
    def __init__(self, grid: Grid, anchor: int, options: TableOptions) -> None:
        grid.check_mapping(options)
        self._grid, self._options = grid, options
        self.findings: list[Finding] = []
        self.readings: list[RowReading] = []
        header = self._header(anchor)
        self._top, self._body = anchor, range(header.stop, len(grid.rows))
        rows = [
            [grid.spread(r, c) for c in range(len(grid.rows[0]))]
            for r in header
            if any(grid.rows[r])
        ]
        self._headings = headings = read_header(rows, options.columns)
        self.findings += doubts(headings, grid.where(anchor))
        self._columns: dict[str, int] = {}
        others: list[int] = []
        ignored: list[int] = []
        for i, heading in enumerate(headings):
            role = "value" if heading.role == "estimate" else heading.role
            if heading.text in ("N", "V", "X") and not any(
                h.role == "value" for h in headings if h is not heading
            ):
                role = None  # the name of an instrument
            if role is None and re.search(r"\buncertaint|^u\b", heading.words):
                role, headings[i] = "u", replace(heading, role="u")
            if role in _ROLES and (role == "lab" or self._filled(i)):
                if role in self._columns:
                    raise self._error(
                        i,
                        (
                            f'two columns give the {role}; read one as "ignore" with the option '
                            "columns"
                        ),
                    )
                self._columns[str(role)] = i
            elif self._filled(i):
                (ignored if role == "ignore" else others).append(i)
        if "lab" not in self._columns:
            raise self._error(None, 'no column is headed "lab"')
        self._values = self._value_columns(others, rows)
        numeric = [*self._values, *(self._columns[r] for r in ("u", "k") if r in self._columns)]
        self._numbers = grid.reader((cell for i in numeric for cell in self._filled(i)), options)
        self.unit = headings[self._columns["value"]].unit if "value" in self._columns else ""
        self._last_figure = max(
            (r for r in self._body for i in self._values if re.search(r"\d", grid.rows[r][i])),
            default=0,
        )
        for index in range(header.start):
            self._skip(index, "above the headings")
        roles = [f'"{headings[i].text}": {role}' for role, i in self._columns.items()]
        roles += [
            f'"{headings[i].text}": {"instrument" if i in self._values else "not used"}'
            for i in others + ignored
        ]
        self.readings.append(RowReading(grid.numbers[anchor], "headings", "", "; ".join(roles)))

    def _header(self, anchor: int) -> range:
        rows = self._grid.rows
        lab = next(
            (i for i, c in enumerate(rows[anchor]) if c and self._options.heading(c).role == "lab"),
            0,
        )

        def words_only(index: int) -> bool:
            cells = [cell for i, cell in enumerate(rows[index]) if i != lab and not is_blank(cell)]
            figures = any(
                (is_number(c) and not re.search(r"[^\W\d]", c)) or c[0] == NO_CACHED_VALUE
                for c in cells
            )
            return bool(cells) and not figures and not rows[index][lab]

        top, bottom = anchor, anchor
        while (
            top > max(anchor - 2, 0)
            and words_only(top - 1)
            and sum(map(bool, rows[top - 1])) + len(self._grid.merged) > 1
        ):
            top -= 1
        for index in range(anchor + 1, min(anchor + 5, len(rows))):
            if words_only(index):
                bottom = index
            elif any(rows[index]) or self._grid.separator != "|":
                break
        return range(top, bottom + 1)

    def _filled(self, column: int) -> list[str]:
        return [cell for r in self._body if not is_blank(cell := self._grid.rows[r][column])]

    def _error(self, column: int | None, message: str) -> GumlinkError:
        return GumlinkError(f"{self._where(self._top, column)}: {message}")

    def _where(self, row: int, column: int | None = None) -> str:
        return self._grid.where(row, column, "" if column is None else self._headings[column].text)

    def _value_columns(
        self, others: list[int], rows: list[list[str]]
    ) -> dict[int, tuple[str, str]]:
        """Each column of values, with the measurand and instrument that its heading names."""
        numeric = []
        for i in others:
            heading = self._headings[i]
            if (meant := misspelt(heading)) and not re.search(r"\d| [A-Z]$", heading.text):
                raise self._error(
                    i,
                    (
                        f'unknown heading; did you mean "{meant}"? Or read it as "ignore" with '
                        "the option columns"
                    ),
                )
            if not any(is_number(cell) or cell[0] == NO_CACHED_VALUE for cell in self._filled(i)):
                continue
            if not heading.text and i > self._columns["lab"]:
                row = next(r for r in self._body if not is_blank(self._grid.rows[r][i]))
                raise GumlinkError(
                    f"{self._where(row, i)}: there is a figure under no heading; is a comma in "
                    "this row not in quotation marks?"
                )
            if (
                heading.text
                and "value" not in self._columns
                and not _SUMMARY.fullmatch(heading.words)
            ):
                numeric.append(i)
            elif heading.text:
                message = (
                    "this column of numbers is not used; say what it holds with the option columns"
                )
                severity: Literal["note", "warning"] = (
                    "note"
                    if _SUMMARY.fullmatch(heading.words) and "u" in self._columns
                    else "warning"
                )
                self.findings.append(
                    Finding("column-not-used", severity, self._where(self._top, i), message)
                )
        if "value" in self._columns:
            return {self._columns["value"]: ("", "")}
        if not numeric or (
            numeric[1:] and "instrument" in self._columns and "measurand" in self._columns
        ):
            raise self._error(None, 'no single column holds the values; head it "value"')
        lowest = [next(row[i] for row in reversed(rows) if row[i]) for i in numeric]
        if len(set(lowest)) < len(lowest):  # instruments repeated under each measurand
            above = [next((c for c in reversed(rows[0][1 : i + 1]) if c), "") for i in numeric]
            names = list(zip(above, lowest, strict=True))
            if len(rows) < 2 or len(set(names)) < len(names) or "measurand" in self._columns:
                raise self._error(numeric[-1], "two columns have the same heading")
            return dict(zip(numeric, names, strict=True))
        # A row that is the same over all the instruments, or stands over only one, is a caption.
        telling = [
            row for row in rows if len({row[i] for i in numeric} - {""}) > 1 or not numeric[1:]
        ]
        texts = [" ".join(dict.fromkeys(row[i] for row in telling if row[i])) for i in numeric]
        as_measurands = "instrument" in self._columns
        return {
            i: (text, "") if as_measurands else ("", text)
            for i, text in zip(numeric, texts, strict=True)
        }

    def _skip(self, index: int, why: str) -> None:
        if text := " ".join(filter(None, self._grid.rows[index])):
            self.readings.append(RowReading(self._grid.numbers[index], "skipped", text[:120], why))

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
        initials = (lab.isupper() and len(lab) < 4) or re.search(r"\d", lab)
        if _SUMMARY.fullmatch(read_heading(lab).words) and not initials:
            return "a summary, not a laboratory"
        if index > self._last_figure and not any(self._grid.rows[index - 1]):
            return "a note"
        return None

    def results(self) -> Iterator[Result]:
        grid = self._grid
        seen: dict[tuple[str, ...], int] = {}
        block = 0
        for index in self._body:
            lab, where = _lab_name(self._cell(index, "lab")), self._where(index)
            if why := self._not_a_result(index, lab):
                self._skip(index, why)
                filled = sum(map(bool, grid.rows[index]))
                block += why == "headings again" or filled == 1
                if lab and filled > 1 and why not in ("headings again", "a note"):
                    lost = why == "no value" and not is_blank(self._cell(index, "u"))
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
                if seen.setdefault(key, block) != block:
                    raise GumlinkError(
                        f"{where}: {lab} comes again under another title or heading; "
                        'if this is another measurand, name it in a column "measurand"'
                    )
            if index in grid.hidden:
                message = f'"{lab}" is hidden, but is read'
                self.findings.append(Finding("hidden-row", "warning", where, message))
            kind = "result" if found[0].use else "not used"
            self.readings.append(RowReading(grid.numbers[index], kind, lab, _described(found)))
            yield from found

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
                self.unit = self.unit or unit
                scale = conversion(unit, self.unit) if unit else 1.0
                if (
                    scale is None
                    or (scale != 1 and "°" in unit + self.unit)
                    or ("°" in unit) != ("°" in self.unit and bool(unit))
                ):
                    raise GumlinkError(
                        f"{self._where(index, column)}: the value is in {unit}, but others are in "
                        f"{self.unit}"
                    )
                yield Result(
                    lab,
                    figure.value * scale,
                    self._uncertainty(index, unit),
                    instrument=instrument or self._cell(index, "instrument"),
                    measurand=measurand or self._cell(index, "measurand"),
                    dof=dof,
                    where=self._where(index),
                    **flags,
                )

    def _uncertainty(self, index: int, value_unit: str) -> float | str | None:
        column = self._columns.get("u")
        figure = None if column is None else self._figure(index, column)
        if figure is None or column is None:
            return None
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
            size = 1.0 if unit == FRACTION else ratio_size(unit)
            if size and self.unit and ratio_size(self.unit) and not heading.relative:
                size = None  # the values are in % or ppm themselves
            if size:
                return f"{u * size * 100:.15g} %"
            unit = value_unit if unit in ("", "absolute") else unit
            scale = conversion(unit, self.unit) if unit and self.unit else 1.0
            if scale is None:
                raise GumlinkError(
                    f"the uncertainty is in {unit}, but the values are in {self.unit}"
                )
            return u * scale

    def _coverage(self, index: int, heading: Heading) -> float:
        stated = self._numbers.factor(self._cell(index, "k"))
        k = positive(stated.value, "k") if stated else heading.k
        if heading.expanded and k is None:
            raise GumlinkError(
                'U is an expanded uncertainty and needs its k: add a column "k", or read the '
                "column "
                'as "U (k=2)", or as "u" if it is standard, with the option columns'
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
