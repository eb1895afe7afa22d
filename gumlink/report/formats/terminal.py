"""A report as plain text that fits a terminal."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gumlink.report.document import Block, Heading, Paragraph, Table, Verbatim, clean
from gumlink.report.formats.code_pages import legible

WIDTH = 80
_GAP = 2
_ENCODING = ContextVar("encoding", default="utf-8")


@contextmanager
def for_encoding(encoding: str) -> Iterator[None]:
    """Within this, signs that the encoding lacks are spelt out before columns are lined up."""
    token = _ENCODING.set(encoding)
    try:
        yield
    finally:
        _ENCODING.reset(token)


def _shown(text: str) -> str:
    return legible(clean(text), _ENCODING.get())


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )


def _wrap(text: str, width: int, indent: str = "") -> list[str]:
    if _width(text) <= width:
        return [text]
    width = max(width * len(text) // _width(text), len(indent) + 1)
    # A figure stays with its per cent sign, k with its value, and a short bracket whole.
    text = text.replace(" %", "\0%").replace("k = ", "k\0=\0")
    text = (
        re.sub(r"\[[^\[\]]{1,30}\]", lambda match: match[0].replace(" ", "\0"), text)
        if width == WIDTH
        else text
    )
    return [
        line.replace("\0", " ")
        for line in textwrap.wrap(text, width, subsequent_indent=indent, break_on_hyphens=False)
    ]


def render(title: str, blocks: Iterable[Block]) -> str:
    parts = ["\n".join(_wrap(_shown(title), WIDTH))]
    for block in blocks:
        if isinstance(block, Heading):
            lines = _wrap(_shown(block.text), WIDTH)
            parts.append("\n".join([*lines, "=" * max(map(_width, lines))]))
        elif isinstance(block, Paragraph):
            parts.append(
                "\n".join(
                    _wrap(
                        _shown(block.text),
                        WIDTH,
                        "  " * (block.style in ("note", "warning", "equation")),
                    )
                )
            )
        elif isinstance(block, Verbatim):
            lines = _shown(block.text).split("\n")
            parts.append("\n".join(part for line in lines for part in _wrap(line, WIDTH, " " * 6)))
        elif isinstance(block, Table):
            parts.append(_table(block))
    return "\n\n".join(parts)


def _table(table: Table) -> str:
    numeric = table.numeric()
    head = [list(map(_shown, row)) for row in (table.columns, table.units) if any(row)]
    body = [[legible(cell, _ENCODING.get()) for cell in row] for row in table.texts()]
    widths = [max(_width(row[i]) for row in head + body) for i in range(len(numeric))]
    # Figures never wrap. Headings over them may, and then the widest column of words gives way.
    least = [
        max(
            _width(cell)
            for cell in [*(row[i] for row in body), *" ".join(row[i] for row in head).split(), ""]
        )
        if numeric[i]
        else min(widths[i], 8)
        for i in range(len(widths))
    ]
    while sum(widths) + _GAP * (len(widths) - 1) > WIDTH:
        yielding = [i for i in range(len(widths)) if widths[i] > least[i]]
        if not yielding:
            break
        widths[max(yielding, key=lambda i: (widths[i] > 24, numeric[i], widths[i]))] -= 1

    def lines(row: list[str], indent: str) -> Iterable[str]:
        cells = [
            _wrap(cell, width, indent * (width > 12))
            for cell, width in zip(row, widths, strict=True)
        ]
        for depth in range(max(map(len, cells))):
            texts = [cell[depth] if depth < len(cell) else "" for cell in cells]
            pads = [" " * (width - _width(text)) for text, width in zip(texts, widths, strict=True)]
            padded = (
                pad + text if right else text + pad
                for text, pad, right in zip(texts, pads, numeric, strict=True)
            )
            yield (" " * _GAP).join(padded).rstrip().replace("\N{NO-BREAK SPACE}", " ")

    out = _wrap(_shown(table.caption), WIDTH) if table.caption else []
    out += [line for row in head for line in lines(row, "")]
    out.append((" " * _GAP).join("-" * width for width in widths))
    return "\n".join(out + [line for row in body for line in lines(row, "   ")])
