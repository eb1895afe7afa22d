"""A report's tables as a workbook: numbers as numbers, and text never as a formula."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from gumlink.report.document import Block, Cell, Number, Paragraph, Table, clean, text_of


def render(title: str, blocks: Iterable[Block]) -> bytes:
    """A table with a `sheet` name has a sheet to itself; the others share one."""
    from openpyxl import Workbook

    book = Workbook()
    book.properties.creator, book.properties.title = "gumlink", clean(title)[:250]
    listed = list(blocks)
    summary = book.worksheets[0]
    summary.title = "Summary"
    _append(summary, [title], bold=True)
    for block in listed:
        if isinstance(block, Paragraph):
            _append(summary, [block.text])
    tables = [block for block in listed if isinstance(block, Table)]
    details = None
    for table in sorted(tables, key=lambda t: (not t.sheet.startswith("KCDB"), not t.sheet)):
        if table.sheet:
            sheet = book.create_sheet(_sheet_name(table.sheet, book.sheetnames))
            sheet.freeze_panes = "B3" if any(table.units) else "B2"
        else:
            sheet = details = details or book.create_sheet(_sheet_name("Details", book.sheetnames))
            if sheet["A1"].value:
                _append(sheet, [" "])
            _append(sheet, [table.caption or " "], bold=True)
        _append(sheet, table.columns, bold=True)
        for row in [table.units] * any(table.units) + list(table.rows):
            _append(sheet, row)
        _fit(sheet, [table.columns, *table.texts()])
    _fit(summary, [["x" * 110]])
    _wrap(summary)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _sheet_name(wanted: str, taken: Sequence[str]) -> str:
    stem = re.sub(r"[\[\]:*?/\\']", "_", clean(wanted).replace("\n", " "))
    name, number = stem[:31], 1
    while name.casefold() in (other.casefold() for other in taken):
        number += 1
        name = f"{stem[:26]} ({number})"
    return name


def _append(sheet: Any, row: Sequence[Cell], bold: bool = False) -> None:
    from openpyxl.cell import Cell as SheetCell
    from openpyxl.styles import Font

    cells = []
    for content in row:
        cell = SheetCell(sheet, row=1, column=1)
        if isinstance(content, Number) and math.isfinite(content.value):
            cell.value = float(content.value)
            if match := re.fullmatch(r"-?\d+(\.\d+)", content.text):
                cell.number_format = "0." + "0" * (len(match[1]) - 1)
        elif text := text_of(content):
            cell.value = text
            cell.data_type = "s"
            cell.quotePrefix = text[0] in "=+-@"
        if bold:
            cell.font = Font(bold=True)
        cells.append(cell)
    sheet.append(cells)


def _fit(sheet: Any, rows: Sequence[Sequence[str]]) -> None:
    from openpyxl.utils import get_column_letter

    for index, column in enumerate(zip(*rows, strict=True), 1):
        dimension = sheet.column_dimensions[get_column_letter(index)]
        dimension.width = max(dimension.width, min(max(map(len, column)) + 2, 110))


def _wrap(sheet: Any) -> None:
    from openpyxl.styles import Alignment

    for (cell,) in sheet.iter_rows(max_col=1):
        cell.alignment = Alignment(wrap_text=True, vertical="top")
