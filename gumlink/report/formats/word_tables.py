"""A report's table as one or more Word tables that fit the page."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from docx.oxml.ns import qn

from gumlink.report import maths
from gumlink.report.document import Cell, Number, Table, text_of
from gumlink.report.formats.word_text import Element, element, inline, line_break, paragraph

TABLE_STYLE = "LightShading"  # Word's own; without its bands, it has three rules
TEXT_STYLE, NUMBER_STYLE = "TableText", "TableNumber"
# In twentieths of a point, for the tables' font.
_CHARACTER, _MARGIN, _INDENT = 105, 80, 200
_BOLD = 1.12  # how much wider a heading is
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


def _needs(text: str, factor: float = 1.0) -> tuple[int, int]:
    """The width of its longest word, and of it all."""
    words = [word[:_LONGEST_WORD] for word in _WORD.findall(text)]
    return int(factor * max(map(_width, ["", *words]))), int(factor * _width(text))


def _measured(table: Table) -> Iterator[_Column]:
    for i, name in enumerate(table.columns):
        needs = [_needs(_shown(row[i])) for row in table.rows]
        needs += [_needs(text_of(text), _BOLD) for text in (name, *table.units[i : i + 1])]
        indent = _INDENT * (i == 0 and bool(table.nested))
        yield _Column(i, *(max(widths) + indent for widths in zip(*needs, strict=True)))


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
    lines = sum(max(-(-_width(_shown(x[i])) // widths[i]) for i in widths) for x in table.rows)

    def row(cells: list[list[Element]], kept: bool, indent: int, *marks: Element) -> Element:
        tall = any(x.tag == qn("m:oMath") for content in cells for x in content)
        made = element("w:tr", element("w:trPr", element("w:cantSplit"), *marks))
        for (i, width), content in zip(widths.items(), cells, strict=True):
            look = [element("w:keepNext")] if kept else []
            look += [element("w:ind", left=indent)] if indent and i == 0 else []
            size = element("w:tcPr", element("w:tcW", w=width, type="dxa"))
            size.extend([element("w:vAlign", val="center")] if tall else [])
            style = NUMBER_STYLE if numeric[i] else TEXT_STYLE
            made.append(element("w:tc", size, paragraph(style, content, *look)))
        return made

    yield row([list(_heading(table, i)) for i in widths], True, 0, element("w:tblHeader"))
    for n, cells in enumerate(table.rows):
        kept = n < count - 1 and (lines <= _KEPT_TOGETHER or n in (0, count - 2))
        yield row([list(inline(cells[i])) for i in widths], kept, _INDENT * (n in table.nested))


def _heading(table: Table, column: int) -> Iterator[Element]:
    yield from inline(table.columns[column])
    if table.units and (unit := table.units[column]):
        yield line_break()
        yield from inline(unit if isinstance(unit, maths.Rich) else maths.unit(unit))
