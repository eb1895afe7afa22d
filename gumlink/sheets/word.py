"""The tables of a Word document (.docx), each as a sheet with its caption for row 0."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from xml.etree.ElementTree import Element

from gumlink.sheets.cells import is_number
from gumlink.sheets.grid import Grid, check_size
from gumlink.sheets.markup import RAISED
from gumlink.sheets.workbooks import Archive, Pages, Sheet, parse_xml

DOCUMENT = "word/document.xml"
_CAPTION_CHARACTERS = 300
_CHARACTERS = {"tab": " ", "br": " ", "cr": " ", "noBreakHyphen": "-"}
# What Word stores for the characters of the font Symbol that budgets use.
_SYMBOL_FONT = dict(zip("mnsdDWa\xb1\xb4\xa5\xd6\xb0-", "µνσδΔΩα±×∞√°-", strict=True))


def word_pages(archive: Archive) -> Pages:
    caption, number = "", 0
    for element in _children(parse_xml(archive.read(DOCUMENT)), "p", "tbl"):
        if _name(element) == "p":
            caption = _text(element).strip()[:_CAPTION_CHARACTERS] or caption
        else:
            number += 1
            name = f"Table {number}"
            yield name, partial(_table, archive.content.name, name, caption, element)
            caption = ""


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _children(parent: Element, *names: str) -> Iterator[Element]:
    """The outermost elements with these names. What a tracked change deletes is passed over."""
    for child in parent:
        if _name(child) in names:
            yield child
        elif _name(child) not in ("del", "moveFrom", "Fallback"):
            yield from _children(child, *names)


def _setting(element: Element, path: str, attribute: str = "val") -> str | None:
    """The value of a property: None if it is absent or switched off, "" if it has no value."""
    found = element.find("/".join(f"{{*}}{step}" for step in path.split("/")))
    if found is None:
        return None
    value = next((v for key, v in found.items() if key.endswith(f"}}{attribute}")), "")
    return None if value in ("0", "false", "off") else value


def _text(element: Element) -> str:
    """The text of a paragraph, or of an equation's part."""
    parts = []
    for run in _children(element, "r", "rad", "sup", "sub", "den"):
        kind = _name(run)
        if kind == "r":
            raised = _setting(run, "rPr/vertAlign") == "superscript"
            parts.append(_run_text(run).translate(RAISED) if raised else _run_text(run))
        elif kind == "sup":
            parts.append(_text(run).translate(RAISED))
        else:
            parts.append({"rad": "√", "sub": "_", "den": "/"}[kind] + _text(run))
    return "".join(parts)


def _run_text(run: Element) -> str:
    text = "".join(
        part.text or "" if _name(part) == "t" else _CHARACTERS.get(_name(part), "") for part in run
    )
    if code := _setting(run, "sym", "char"):
        text += chr(int(code, 16) | 0xF000)
    symbols = _setting(run, "rPr/rFonts", "ascii") == "Symbol"
    return "".join(
        _SYMBOL_FONT.get(chr(ord(c) & 0xFF), c) if symbols or ord(c) >> 8 == 0xF0 else c
        for c in text
    )


def _is_struck(cell: Element) -> bool:
    marks = ("rPr/strike", "rPr/dstrike", "rPr/vanish")
    return any(
        _setting(run, mark) is not None and _run_text(run).strip()
        for run in _children(cell, "r")
        for mark in marks
    )


def _table(file: str, name: str, caption: str, table: Element) -> Grid:
    sheet = Sheet(name, cells={(0, 0): caption})
    started: dict[int, int] = {}  # the last span in each column, as an index into the merges
    rows = (row for row in _children(table, "tr") if _setting(row, "trPr/del") is None)
    for r, row in enumerate(rows, 1):
        c = int(_setting(row, "trPr/gridBefore") or 0)
        for cell in _children(row, "tc"):
            wide = int(_setting(cell, "tcPr/gridSpan") or 1)
            check_size(file, r, c + wide)
            if _setting(cell, "tcPr/vMerge") in ("", "continue") and c in started:
                top, _, left, right = sheet.merges[started[c]]
                sheet.merges[started[c]] = (top, r + 1, left, right)
            else:
                started[c] = len(sheet.merges)
                sheet.merges.append((r, r + 1, c, c + wide))
                sheet.cells[r, c] = " ".join(map(_text, _children(cell, "p")))
                if is_number(sheet.cells[r, c].strip()) and _is_struck(cell):
                    sheet.hidden_rows.add(r)
            c += wide
    return replace(sheet.grid(file, first_number=0), prose=frozenset([0]))
