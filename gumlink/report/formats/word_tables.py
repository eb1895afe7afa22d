"""A report's table as one or more Word tables that fit the page."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gumlink.report import maths
from gumlink.report.document import Cell, Number, Table, text_of
from gumlink.report.formats.word_text import Element, element, inline, line_break, paragraph

TABLE_STYLE = "LightShading"  # Word's own; without its bands, it has three rules
TEXT_STYLE, NUMBER_STYLE = "TableText", "TableNumber"
# In twentieths of a point, for the tables' font.
_CHARACTER, _MARGIN, _INDENT = 105, 80, 200
_WORD = re.compile(r"\S+?-(?=[a-z])|\S+")  # a line can end at a hyphen
_LONGEST_WORD = 24  # characters; a longer one is broken
_KEPT_TOGETHER = 20  # lines, up to which a table stays on one page


@dataclass(frozen=True)
class _Column:
    """It needs `least` to break no word or number, and `most` to break no line."""

    index: int
    least: int
    most: int


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    extra = sum(c.isupper() or c in "mw%" for c in text) - sum(c in "fijlrt .,/-" for c in text)
    return int(_CHARACTER * (len(text) + wide + 0.3 * extra)) + 2 * _MARGIN


def _shown(cell: Cell) -> str:
    """About as long as it is typeset."""
    return cell.text.replace("e", "×10") if isinstance(cell, Number) else text_of(cell)


def _measured(table: Table) -> Iterator[_Column]:
    for i, name in enumerate(table.columns):
        texts = [_shown(row[i]) for row in table.rows]
        heading = [text_of(name), *table.units[i : i + 1]]
        words = [w[:_LONGEST_WORD] for text in texts + heading for w in _WORD.findall(text)]
        words += [_shown(row[i]) for row in table.rows if isinstance(row[i], Number)]
        indent = _INDENT * (i == 0 and bool(table.nested))
        least = max(map(_width, ["", *words])) + indent
        yield _Column(i, least, max(max(map(_width, texts + heading)) + indent, least))


def parts(table: Table, room: int) -> Iterator[Element]:
    """A table too wide for the `room` is continued in another, which repeats the first column."""
    first, *others = _measured(table)
    part = [first]
    for column in others:
        if part[1:] and sum(c.least for c in part) + column.least > room:
            yield _table(table, _fitted(part, room))
            part = [first]
        part.append(column)
    yield _table(table, _fitted(part, room))


def _fitted(columns: Sequence[_Column], room: int) -> dict[int, int]:
    """The width of each column. Those that lack little get it all, and the rest share by need."""
    widths, spare = {}, max(room - sum(c.least for c in columns), 0)
    wanted = sum(c.most - c.least for c in columns)
    for column in sorted(columns, key=lambda c: c.most - c.least):
        lack = column.most - column.least
        little = lack <= min(12 * _CHARACTER, spare // 4)
        given = lack if little or wanted <= spare else spare * lack // wanted
        widths[column.index], spare, wanted = column.least + given, spare - given, wanted - lack
    padding = min(spare // len(columns), 3 * _CHARACTER)
    return {column.index: widths[column.index] + padding for column in columns}


def _table(table: Table, widths: dict[int, int]) -> Element:
    margins = (element(f"w:{side}", w=_MARGIN, type="dxa") for side in ("left", "right"))
    properties = element(
        "w:tblPr",
        element("w:tblStyle", val=TABLE_STYLE),
        element("w:tblW", w=sum(widths.values()), type="dxa"),
        element("w:tblLayout", type="fixed"),
        element("w:tblCellMar", *margins),
        element("w:tblLook", val="0620", firstRow=1, firstColumn=0, noHBand=1, noVBand=1),
    )
    grid = element("w:tblGrid", *(element("w:gridCol", w=width) for width in widths.values()))
    return element("w:tbl", properties, grid, *_rows(table, widths))


def _rows(table: Table, widths: dict[int, int]) -> Iterator[Element]:
    numeric, count = table.numeric(), len(table.rows)
    lines = sum(max(-(-_width(_shown(row[i])) // widths[i]) for i in widths) for row in table.rows)

    def cell(i: int, content: Iterator[Element], kept: bool, nested: bool = False) -> Element:
        look = [element("w:keepNext")] if kept else []
        look += [element("w:ind", left=_INDENT)] if nested and i == 0 else []
        text = paragraph(NUMBER_STYLE if numeric[i] else TEXT_STYLE, content, *look)
        return element("w:tc", element("w:tcPr", element("w:tcW", w=widths[i], type="dxa")), text)

    repeated = element("w:trPr", element("w:cantSplit"), element("w:tblHeader"))
    yield element("w:tr", repeated, *(cell(i, _heading(table, i), True) for i in widths))
    for n, row in enumerate(table.rows):
        kept = n < count - 1 and (lines <= _KEPT_TOGETHER or n in (0, count - 2))
        cells = (cell(i, inline(row[i]), kept, n in table.nested) for i in widths)
        yield element("w:tr", element("w:trPr", element("w:cantSplit")), *cells)


def _heading(table: Table, column: int) -> Iterator[Element]:
    yield from inline(table.columns[column])
    if table.units and (unit := table.units[column]):
        yield line_break()
        yield from inline(unit if isinstance(unit, maths.Rich) else maths.unit(unit))
