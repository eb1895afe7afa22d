"""What the columns of a table of results hold."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from gumlink.core.errors import Finding, GumlinkError
from gumlink.core.provenance import RowReading
from gumlink.sheets.cells import NO_CACHED_VALUE, has_uncertainty, is_blank, is_number, is_unit
from gumlink.sheets.grid import Grid
from gumlink.tables.headings import doubts, misspelt, read_header
from gumlink.tables.notes import unheeded_factors, unheeded_units, unit_of_values
from gumlink.tables.options import TableOptions
from gumlink.units.parsing import ratio_size

_ROLES = ("lab", "value", "u", "k", "dof", "use", "in_reference", "instrument", "measurand", "unit")
_ROLES += ("date",)  # type: ignore[assignment]
SUMMARY = re.compile(
    r"(?:weighted |unweighted |arithmetic |overall )?(?:mean|average|median)(?: value)?|total|sum"
    r"|s ?d|std(?: ?dev)?|stdev|standard deviation|kcrv|reference value|min(?:imum)?|max(?:imum)?"
    r"|x ?r(?:ef)?|crv|(?:ref|assigned|consensus) value"
)
_DERIVED = re.compile(r"d ?i?|e ?n")
_WHOLE = re.compile(r"u ?[ic]?(?: x ?i?)?|(?:combined |standard )+uncertainty(?: u ?[ic]?)?")
_FLAGS = {"yes", "no", "y", "n", "true", "false", "x", "✓", "✔", "included", "excluded"}


class ResultsColumns:
    """The reading of the headings, on which that of the rows builds."""

    def __init__(self, grid: Grid, anchor: int, options: TableOptions) -> None:
        options.check_mapping(grid)
        self._grid, self._options = grid, options
        self.findings: list[Finding] = []
        self.converted: set[str] = set()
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
        nominal: list[int] = []
        uncertainties: list[int] = []
        for i, heading in enumerate(headings):
            role = "value" if heading.role == "estimate" else heading.role
            if heading.text in ("N", "V", "X") and not any(
                h.role == "value" for h in headings if h is not heading
            ):
                role = None  # the name of an instrument
            if role is None and re.search(r"\buncertaint|^u\b", heading.words):
                role, headings[i] = "u", replace(heading, role="u")
            if role == "u" and self._filled(i):
                uncertainties.append(i)
            elif heading.role == "estimate" and heading.words.startswith("nominal"):
                nominal.append(i)
            elif role in _ROLES and (role == "lab" or self._filled(i)):
                if role in self._columns and role != "date":
                    raise self._twice(i, role)
                self._columns.setdefault(str(role), i)
            elif self._filled(i):
                (ignored if role == "ignore" else others).append(i)
        if "lab" not in self._columns:
            raise self._error(None, 'no column is headed "lab"')
        self._values = self._value_columns(others, rows, bool(uncertainties))
        self._u = self._uncertainty_columns(uncertainties)
        others += nominal
        ignored += [i for i in uncertainties if i not in self._u]
        numeric = [*self._values, *self._u, *(i for r, i in self._columns.items() if r == "k")]
        self._numbers = options.numbers(grid, (cell for i in numeric for cell in self._filled(i)))
        self.unit = self._value_unit()
        self._unused = [i for i in others if i not in self._values]
        self.findings += self._unused_flags()
        self.findings += self._unheeded_notes(header)
        self._last_figure = max(
            (r for r in self._body for i in self._values if re.search(r"\d", grid.rows[r][i])),
            default=0,
        )
        for index in range(header.start):
            self._skip(index, "above the headings")
        roles = [f'"{headings[i].text}": {role}' for role, i in self._columns.items()]
        roles += [f'"{headings[i].text}": {"part of u" if self._u[1:] else "u"}' for i in self._u]
        roles += [
            f'"{headings[i].text}": {"instrument" if i in self._values else "not used"}'
            for i in others + ignored
        ]
        self.readings.append(RowReading(grid.numbers[anchor], "headings", "", "; ".join(roles)))

    def _twice(self, column: int, role: str) -> GumlinkError:
        message = f'two columns give the {role}; read one as "ignore" with the option columns'
        return self._error(column, message)

    def _uncertainty_columns(self, found: list[int]) -> list[int]:
        """The column of u, or those of its Type A and Type B parts."""
        types = sorted(self._headings[i].type for i in found)
        if types in (["A"], ["B"]):
            message = f"only Type {types[0]} is given, and it is taken for the whole uncertainty"
            where = self._where(self._top, found[0])
            self.findings.append(Finding("partial-uncertainty", "warning", where, message))
        if len(found) < 2 or types == ["A", "B"]:
            return found
        rest = [i for i in found if self._headings[i].type or self._headings[i].expanded]
        whole = [i for i in found if i not in rest]
        one_type = ("A" in types) != ("B" in types)  # beside s_i, u_i is Type B
        if len(whole) != 1 or one_type or not _WHOLE.fullmatch(self._headings[whole[0]].words):
            raise self._twice(found[1], "u")
        if any(self._headings[i].expanded for i in rest):
            self._columns.pop("k", None)  # it belongs to the U that is not used
        return whole

    def _value_unit(self) -> str:
        """In a wide table, brackets hold a unit only if it is one, and the same throughout."""
        found = {self._headings[i].unit for i in self._values}
        known = sorted(unit for unit in found if is_unit(unit) or ratio_size(unit))
        if "value" in self._columns:
            return found.pop()
        if known[1:]:
            raise self._error(None, f"the values are in different units: {', '.join(known)}")
        return known[0] if known and len(found) == 1 else ""

    def _unheeded_notes(self, header: range) -> Iterator[Finding]:
        grid, headings = self._grid, [self._headings[i] for i in self._u]
        alone = [r for r in self._body if sum(map(bool, grid.rows[r])) == 1]
        rows = [*range(header.start), *alone]
        if headings and "k" not in self._columns:
            yield from unheeded_factors(grid, rows, headings)
        if headings and self._options.unit is None and not any(h.unit for h in headings):
            yield from unheeded_units(grid, rows, self.unit or unit_of_values(grid, rows))

    def _unused_flags(self) -> Iterator[Finding]:
        for i in self._unused:
            if {cell.casefold() for cell in self._filled(i)} <= _FLAGS:
                message = (
                    'this column of yes and no is not used; read it as "in_reference", "use" or '
                    '"ignore" with the option columns'
                )
                yield Finding("column-not-used", "warning", self._where(self._top, i), message)

    def _header(self, anchor: int) -> range:
        rows = self._grid.rows
        lab = next(
            (i for i, c in enumerate(rows[anchor]) if c and self._options.heading(c).role == "lab"),
            0,
        )

        def words_only(index: int) -> bool:
            cells = [cell for i, cell in enumerate(rows[index]) if i != lab and not is_blank(cell)]
            figures = any(
                (is_number(c) and not re.search(r"[^\W\d]", c))
                or c[0] == NO_CACHED_VALUE
                or has_uncertainty(c)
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
        self, others: list[int], rows: list[list[str]], has_u: bool
    ) -> dict[int, tuple[str, str]]:
        """Each column of values, with the measurand and instrument that its heading names."""
        numeric = []
        for i in others:
            heading = self._headings[i]
            if (advice := misspelt(heading)) and not re.search(r"\d| [A-Z]$", heading.text):
                raise self._error(i, advice)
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
                and not SUMMARY.fullmatch(heading.words)
            ):
                numeric.append(i)
            elif heading.text:
                message = (
                    "this column of numbers is not used; say what it holds with the option columns"
                )
                derived = SUMMARY.fullmatch(heading.words) or _DERIVED.fullmatch(heading.words)
                severity: Literal["note", "warning"] = "note" if derived and has_u else "warning"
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
