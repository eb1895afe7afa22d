"""Reading a plain table of named columns, such as calibration points."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from gumlink.core.errors import Finding, GumlinkError, located, suggestion
from gumlink.core.names import name_key
from gumlink.core.provenance import InputFile, RowReading
from gumlink.sheets.cells import NO_CACHED_VALUE, is_blank, is_number, is_unit, plain
from gumlink.sheets.content import Content
from gumlink.sheets.grid import Grid
from gumlink.tables.numbers import Numbers, numbers_of
from gumlink.tables.options import TableOptions
from gumlink.units.parsing import conversion, ratio_size

# "T (°C)", "u(T) [K]" and "T / °C" have a unit; "u(T)" has none.
_WITH_UNIT = re.compile(
    r"(?![uUs]\([^()]*\)$)(.+?)(?:\s*\[([^\[\]]+)\]|\s*\(([^()]+)\)|\s+/\s*(.+))"
)


@dataclass(frozen=True)
class Column:
    """One column. `name` is its `heading` without the `unit`; `texts` are its cells as written."""

    heading: str
    name: str
    unit: str
    texts: tuple[str, ...]
    places: tuple[str, ...] = field(repr=False)
    _numbers: Numbers = field(repr=False, compare=False)

    @property
    def numeric(self) -> bool:
        """Whether most of the cells that are filled hold numbers."""
        filled = [text for text in self.texts if not is_blank(text)]
        return 2 * sum(map(_is_figure, filled)) >= len(filled) > 0

    def figures(self) -> list[float]:
        """The numbers, in `unit`. An empty or unreadable cell is an error that names it."""
        values = []
        for text, where in zip(self.texts, self.places, strict=True):
            with located(where):
                figure = self._numbers.figure(text)
                if figure is None or figure.bound:
                    raise GumlinkError("a number is needed here")
                scale = conversion(figure.unit or self.unit, self.unit)
                if scale is None or (scale != 1 and "°" in figure.unit + self.unit):
                    raise GumlinkError(
                        f"this figure is in {figure.unit}, but the column is "
                        f"{f'in {self.unit}' if self.unit else 'without a unit'}"
                    )
                values.append(figure.value * scale)
        return values


@dataclass(frozen=True)
class PlainTable:
    """`places` says where each row is, for messages."""

    columns: tuple[Column, ...]
    places: tuple[str, ...]
    file: InputFile
    findings: tuple[Finding, ...]

    def find(self, name: str) -> Column | None:
        """The column with this name or heading. Case counts only where it tells two apart."""
        exact = [c for c in self.columns if name in (c.name, c.heading)]
        found = exact or [
            c for c in self.columns if name_key(name) in (name_key(c.name), name_key(c.heading))
        ]
        if found[1:]:
            raise GumlinkError(f'{self.file.name}: two columns are headed "{name}"')
        return found[0] if found else None

    def __getitem__(self, name: str) -> Column:
        if (column := self.find(name)) is None:
            known = suggestion(name, (c.name for c in self.columns))
            raise GumlinkError(f'{self.file.name}: no column "{name}"{known}')
        return column


def read_columns(content: Content, options: TableOptions) -> PlainTable:
    """The one table of a file. Of the options, `sheet`, `decimal` and `encoding` apply."""
    grids, findings = options.sheets(content)
    found = [(grid, top) for grid in grids if (top := _heading_row(grid)) is not None]
    if not found:
        raise GumlinkError(
            f"{content.name}: no table found; it needs a row of headings, and numbers under them"
        )
    if found[1:]:
        sheets = ", ".join(f'"{grid.sheet}"' for grid, _ in found)
        raise GumlinkError(
            f"{content.name}: the sheets {sheets} all hold tables; choose with the option sheet"
        )
    grid, top = found[0]
    first = next(r for r in range(top + 1, len(grid.rows)) if any(map(_is_figure, grid.rows[r])))
    units = next((grid.rows[r] for r in range(top + 1, first) if _is_units(grid.rows[r])), None)
    body = _body(grid, top, first)
    numbers = numbers_of(grid, (cell for r in body for cell in grid.rows[r]), options)
    columns = [
        _column(grid, heading, units[i] if units else "", i, body, numbers)
        for i, heading in enumerate(grid.rows[top])
        if heading
    ]
    for r in (r for r in body if r in grid.hidden):
        message = "this row is hidden or struck through, but is read"
        findings.append(Finding("hidden-row", "warning", grid.where(r), message))
    record = content.record(_readings(grid, top, body), grid.name)
    return PlainTable(tuple(columns), tuple(map(grid.where, body)), record, tuple(findings))


def _is_figure(cell: str) -> bool:
    return is_number(cell) or cell.startswith(NO_CACHED_VALUE)


def _is_units(row: Sequence[str]) -> bool:
    """Whether a row has a unit in it, or only the dashes that stand for none."""
    cells = [cell.strip("()[]/ ") for cell in row if not is_blank(cell)]
    return any(is_unit(cell) or ratio_size(cell) for cell in cells) or (any(row) and not cells)


def _heading_row(grid: Grid) -> int | None:
    """The last row of words, other than units, above the fullest of the first rows of figures."""
    counts = [sum(map(_is_figure, row)) for row in grid.rows[:200]]
    filled = [sum(map(bool, row)) for row in grid.rows[:200]]
    widest = max((n for n, count in zip(filled, counts, strict=True) if count), default=0)
    first = next((r for r, count in enumerate(counts) if count and 2 * filled[r] > widest), 0)
    above = [r for r in range(first) if filled[r] and not counts[r]]
    if above[1:] and _is_units(grid.rows[above[-1]]) and filled[above[-2]] >= filled[above[-1]]:
        above.pop()
    return above[-1] if above else None


def _body(grid: Grid, top: int, first: int) -> list[int]:
    """The rows with figures. Words alone are a note below them, and an error among them."""
    filled = [r for r in range(first, len(grid.rows)) if any(grid.rows[r])]
    last = max(r for r in filled if any(map(_is_figure, grid.rows[r])))
    body = [r for r in filled if r <= last or sum(map(bool, grid.rows[r])) > 1]
    for r in body:
        for i, cell in enumerate(grid.rows[r]):
            if not grid.rows[top][i] and is_number(cell) and any(grid.rows[top][:i]):
                raise GumlinkError(
                    f"{grid.where(r, i)}: there is a figure under no heading; is a comma in this "
                    "row not in quotation marks?"
                )
    return body


def _column(
    grid: Grid, heading: str, unit: str, index: int, body: list[int], numbers: Numbers
) -> Column:
    name = plain(heading)
    if match := _WITH_UNIT.fullmatch(name):
        name, unit = match[1], match[2] or match[3] or match[4]
    texts = tuple(grid.spread(r, index) for r in body)
    unit = "" if is_blank(unit) else unit.strip("[]/ ").removeprefix("(").removesuffix(")")
    if not unit and is_number(texts[0]):
        with located(grid.where(body[0], index, heading)):
            figure = numbers.figure(texts[0])
        unit = figure.unit if figure else ""
    places = tuple(grid.where(r, index, heading) for r in body)
    return Column(heading, name, unit, texts, places, numbers)


def _readings(grid: Grid, top: int, body: list[int]) -> list[RowReading]:
    used = set(body)
    return [
        RowReading(
            grid.numbers[r],
            "headings" if r == top else "point" if r in used else "skipped",
            "; ".join(filter(None, row))[:120],
        )
        for r, row in enumerate(grid.rows)
        if any(row)
    ]
