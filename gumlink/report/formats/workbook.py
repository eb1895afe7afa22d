"""A report's tables as a workbook: numbers as numbers, and text never as a formula."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING

from gumlink.report.document import Block, Cell, Number, Paragraph, Table, clean, text_of
from gumlink.report.formats.workbook_page import Page, Styles, aligned

if TYPE_CHECKING:
    from gumlink.report.live.sheet import Sheet

_WIDEST = 110  # characters in a column


def render(title: str, blocks: Iterable[Block], calculations: Sequence[Sheet] = ()) -> bytes:
    """A table with a `sheet` name has a sheet to itself; the others share one.

    The `calculations` follow the summary and the tables for publication.
    """
    from xlsxwriter import Workbook

    from gumlink.report.formats import workbook_formulas

    stream, listed = io.BytesIO(), list(blocks)
    book = Workbook(stream, {"in_memory": True})
    book.set_properties({"author": "gumlink", "title": text_of(title)[:250]})
    styles, names = Styles(book), ["Summary"]
    tables = [block for block in listed if isinstance(block, Table)]
    tables.sort(key=lambda t: (not t.sheet.startswith("KCDB"), not t.sheet))
    own = [(_sheet_name(t.sheet, names), t) for t in tables if t.sheet]
    first = sum(t.sheet.startswith("KCDB") for t in tables)

    def page(name: str) -> Page:
        return Page(book.add_worksheet(name), styles)

    _summary(page("Summary"), title, listed)
    for name, table in own[:first]:
        _own_sheet(page(name), table)
    for sheet in calculations:
        workbook_formulas.write(page(_sheet_name(sheet.name, names)), sheet)
    for name, table in own[first:]:
        _own_sheet(page(name), table)
    if others := tables[len(own) :]:
        _details(page(_sheet_name("Details", names)), others)
    book.close()
    return stream.getvalue()


def _sheet_name(wanted: str, taken: list[str]) -> str:
    """One that a workbook allows, which is then taken."""
    stem = re.sub(r"[\[\]:*?/\\']", "_", clean(wanted).replace("\n", " "))
    name, number = stem[:31], 1
    while name.casefold() in (other.casefold() for other in taken):
        number += 1
        name = f"{stem[: min(26, 28 - len(str(number)))]} ({number})"
    taken.append(name)
    return name


def _summary(page: Page, title: str, blocks: Iterable[Block]) -> None:
    texts = [title, *(block.text for block in blocks if isinstance(block, Paragraph))]
    for row, text in enumerate(map(text_of, texts)):
        page.text(row, 0, text, bold=row == 0, text_wrap=True, valign="top")
        page.fit_height(row, [(text, _WIDEST)])
    page.set_widths([_WIDEST])


def _own_sheet(page: Page, table: Table) -> None:
    _table(page, 0, table)
    page.sheet.freeze_panes(1 + any(table.units), 1)
    _fit(page, [table])


def _details(page: Page, tables: Sequence[Table]) -> None:
    row = 1
    for table in tables:
        page.text(row, 0, text_of(table.caption) or " ", bold=True)
        page.sheet.set_row(row, 32)  # which parts it from the table above
        row = _table(page, row + 1, table)
    _fit(page, tables)


def _table(page: Page, top: int, table: Table) -> int:
    """Returns the row below it."""
    rows: list[Sequence[Cell]] = [table.columns, *[table.units] * any(table.units), *table.rows]
    sides = [aligned(*column) for column in enumerate(table.numeric())]
    first = top + len(rows) - len(table.rows)
    for row, cells in enumerate(rows, top):
        for column, cell in enumerate(cells):
            if isinstance(cell, Number) and math.isfinite(cell.value):
                page.number(row, column, float(cell.value), num_format=_as_shown(cell.text))
            else:
                nested = {"indent": 2} if column == 0 and row - first in table.nested else {}
                page.text(row, column, text_of(cell), bold=row == top, **sides[column] | nested)
    return top + len(rows)


def _as_shown(text: str) -> str:
    """The format that shows as many digits as the report does."""
    if not (match := re.fullmatch(r"-?\d+(\.\d+)?(e.\d+)?", text)):
        return "General"
    return "0" + re.sub(r"\d", "0", match[1] or "") + "E+00" * bool(match[2])


def _fit(page: Page, tables: Sequence[Table]) -> None:
    """Among several tables, one's last column may run on, and so widens no other's."""
    kept = slice(-1 if tables[1:] else None)
    rows = (row[kept] for table in tables for row in [table.columns, *table.texts()])
    longest = (max(map(len, column)) for column in zip_longest(*rows, fillvalue=""))
    page.set_widths([min(max(length + 4, 13), _WIDEST) for length in longest])
