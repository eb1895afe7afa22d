"""Lays out a sheet that calculates, and writes each formula with its value."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from gumlink.report.formats.workbook_page import Look, Page, aligned
from gumlink.report.live.formulas import Address, Cell, Cells
from gumlink.report.live.sheet import Entry, Grid, Sheet

INPUT_COLOUR = "#FFF2CC"
_INPUT: dict[str, Look] = {"bg_color": INPUT_COLOUR, "font_color": "#0000C0"}
_GREY: dict[str, Look] = {"font_color": "#595959"}
_HEADING: dict[str, Look] = {"bg_color": "#E8EDF3", "text_wrap": True}
_ROWS_TO_A_WIDTH = 0.46  # on an upright page, for each character across
_LEAST_COLUMNS, _NARROWEST, _WIDEST = 8, 12, 50


def write(page: Page, sheet: Sheet) -> None:
    """Every cell gets its place before any formula is written, so one may refer to a later one."""
    tops, addresses = _placed(sheet)
    widths = _widths(sheet.grids)
    page.set_widths(widths)
    page.sheet.set_tab_color("#D98200")
    page.text(0, 0, sheet.title, bold=True, font_size=13)
    for row, note in enumerate(sheet.notes, 1):
        _note(page, row, note, widths)
    cells = _Cells(page, addresses)
    for top, grid in zip(tops, sheet.grids, strict=False):
        page.text(top, 0, grid.caption, bold=True, font_color="#0B4F8A", font_size=12)
        if grid.note:
            _note(page, top + 1, grid.note, widths, **_GREY)
        _table(page, top + 1 + bool(grid.note), grid, widths, cells)
    cells.validate()
    _paginate(page, tops, widths)


def _placed(sheet: Sheet) -> tuple[list[int], dict[Cell, Address]]:
    """The first row of each table and that after the last, and the address of each cell."""
    tops = [len(sheet.notes) + 2]
    addresses: dict[Cell, Address] = {}
    for grid in sheet.grids:
        first = tops[-1] + bool(grid.note) + 2 + _has_units(grid)
        for column, own in enumerate(grid.shown()):
            entries = enumerate(own.entries, first)
            addresses |= {x: (row, column) for row, x in entries if isinstance(x, Cell)}
        tops.append(first + len(grid.columns[0].entries) + 1)
    return tops, addresses


def _paginate(page: Page, tops: Sequence[int], widths: Sequence[int]) -> None:
    """A table that does not fit on the rest of a page starts the next."""
    rows, breaks = _ROWS_TO_A_WIDTH * sum(widths), [0]
    for top, following in pairwise(tops):
        if following - breaks[-1] > rows and top != tops[0]:
            breaks.append(top)
    page.sheet.set_portrait()
    page.sheet.set_h_pagebreaks(breaks[1:])


def _has_units(grid: Grid) -> bool:
    return any(column.unit for column in grid.shown())


def _note(page: Page, row: int, text: str, widths: Sequence[int], **look: Look) -> None:
    page.across(row, _LEAST_COLUMNS, text, **look)
    page.fit_height(row, [(text, sum(widths[:_LEAST_COLUMNS]))])


def _widths(grids: Sequence[Grid]) -> list[int]:
    widths = dict.fromkeys(range(_LEAST_COLUMNS), _NARROWEST)
    for grid in grids:
        for n, column in enumerate(grid.shown()):
            needed = max(_length(entry, column.decimals) for entry in column.entries) + 2
            widths[n] = max(widths.get(n, _NARROWEST), min(needed, _WIDEST))
    return list(widths.values())


def _length(entry: Entry, decimals: int | None) -> int:
    if entry is None or isinstance(entry, str):
        return len(entry or "")
    value = entry.value if isinstance(entry, Cell) else entry
    return 10 if decimals is None else len(f"{value:.{decimals}f}")


def _table(page: Page, top: int, grid: Grid, widths: Sequence[int], cells: _Cells) -> None:
    columns, units = grid.shown(), _has_units(grid)
    page.fit_height(top, [(c.name, width - 2) for c, width in zip(columns, widths, strict=False)])
    for n, column in enumerate(columns):
        side = aligned(n, any(not isinstance(x, str | None) for x in column.entries))
        for row, text in enumerate([column.name, column.unit][: 1 + units], top):
            page.blank(row, n, **_HEADING)
            page.text(row, n, text, bold=row == top, **_HEADING, **side)
        for row, entry in enumerate(column.entries, top + 1 + units):
            cells.write(row, n, entry, column.decimals, side)


class _Cells:
    """An input is marked as one only if a formula uses it, as this method may not."""

    def __init__(self, page: Page, addresses: Mapping[Cell, Address]) -> None:
        self._page, self._addresses = page, addresses
        formulas = [cell.formula for cell in addresses if cell.formula]
        used = {cell for formula in formulas for cell in formula.inputs()}
        used.update(formula for formula in formulas if isinstance(formula, Cell))
        self._inputs = dict.fromkeys(c for c in addresses if c.formula is None and c in used)

    def write(
        self, row: int, column: int, entry: Entry, decimals: int | None, side: dict[str, Look]
    ) -> None:
        if entry is None or isinstance(entry, str):
            self._page.text(row, column, entry or "", **side)
            return
        value = entry.value if isinstance(entry, Cell) else entry
        look = side | {"num_format": _number_format(value, decimals)}
        if isinstance(entry, Cell) and entry.formula:
            text = entry.formula.text(self._addresses)
            self._page.formula(row, column, text, "∞" if value == math.inf else value, **look)
            return
        look |= _INPUT if entry in self._inputs else _GREY
        if value == math.inf:
            self._page.text(row, column, "∞", **look)
        else:
            self._page.number(row, column, value, **look)

    def validate(self) -> None:
        """A sum would pass over text in place of a number, so an input takes numbers only."""
        for signed, least, what in ((True, -1e300, "a number"), (False, 0, "a number, 0 or more")):
            cells = [c for c in self._inputs if c.signed == signed and math.isfinite(c.value)]
            if cells:
                rule = {"validate": "decimal", "criteria": ">=", "value": least}
                rule["multi_range"] = Cells(cells).text(self._addresses).replace(",", " ")
                rule["error_message"] = f"Enter {what}."
                self._page.sheet.data_validation(*self._addresses[cells[0]] * 2, rule)


def _number_format(value: float, decimals: int | None) -> str:
    """Without `decimals`, a short figure is shown whole and any other to four digits or more."""
    if decimals is not None:
        return f"0.{'0' * decimals}".rstrip(".")
    if float(f"{value:.6g}") == value:
        return "General"
    return "0.00000" if 0.01 <= abs(value) < 1e4 else "0.000E+00"
