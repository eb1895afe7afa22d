"""A report as plain text that fits a terminal."""

from __future__ import annotations

import re
import shutil
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from gumlink.report.document import Block, Heading, Paragraph, Table, Verbatim, clean
from gumlink.report.formats.code_pages import legible

WIDTH = 80
_WIDEST, _WIDEST_PROSE = 200, 100
_GAP = 2
_NARROWEST = 14  # to which a column of words gives way before its table is cut in two
_ENCODING = ContextVar("encoding", default="utf-8")
_COLUMNS = ContextVar("columns", default=WIDTH)


@contextmanager
def for_encoding(encoding: str) -> Iterator[None]:
    """Within this, text is laid out for standard output.

    Signs that its encoding lacks are spelt out before columns are lined up, and a terminal that
    is wider than 80 columns is used. The variable COLUMNS overrides its width, even in a pipe.
    """
    columns = min(max(shutil.get_terminal_size((WIDTH, 0)).columns, WIDTH), _WIDEST)
    tokens = _ENCODING.set(encoding), _COLUMNS.set(columns)
    try:
        yield
    finally:
        _ENCODING.reset(tokens[0])
        _COLUMNS.reset(tokens[1])


def _shown(text: str) -> str:
    return legible(clean(text).replace("\N{EM SPACE}", " "), _ENCODING.get())


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )


def _words(text: str, width: int) -> list[str]:
    """A figure stays with its per cent sign, a letter with its value, and a short bracket whole."""
    text = re.sub(r"(?<![^ (])(\w) = ", "\\1\0=\0", text.replace(" %", "\0%"))
    if width >= WIDTH:
        text = re.sub(r"\[[^\[\]]{1,30}\]", lambda match: match[0].replace(" ", "\0"), text)
    # Scripts that are written without spaces may break after any character.
    wide = "\u2e80-\u9fff\uff00-\uff60"
    return [word.replace("\0", " ") for word in re.findall(f" *(?:[{wide}]|[^ {wide}]+)", text)]


def _wrap(text: str, width: int, indent: str = "") -> list[str]:
    """No word is broken: one that is longer than a line overhangs it."""
    if _width(text) <= width:
        return [text]
    first, *rest = _words(text, width) or [""]
    lines = [first]
    for word in rest:
        if _width(lines[-1] + word) <= width:
            lines[-1] += word
        else:
            word = word.lstrip(" ")
            lines.append(indent * (_width(indent + word) <= width) + word)
    return lines


def render(title: str, blocks: Iterable[Block]) -> str:
    prose = min(_COLUMNS.get(), _WIDEST_PROSE)
    parts = ["\n".join(_wrap(_shown(title).replace("\n", " "), prose))]
    for block in blocks:
        if isinstance(block, Heading):
            lines = _wrap(_shown(block.text).replace("\n", " "), prose)
            parts.append("\n".join([*lines, "=" * max(map(_width, lines))]))
        elif isinstance(block, Paragraph):
            indent = "  " * (block.style in ("note", "warning", "equation"))
            parts.append("\n".join(_wrap(_shown(block.text).replace("\n", " "), prose, indent)))
        elif isinstance(block, Verbatim):
            lines = _shown(block.text).split("\n")
            parts.append(
                "\n".join(x for line in lines for x in _wrap(line, _COLUMNS.get(), " " * 6))
            )
        elif isinstance(block, Table):
            caption = _wrap(_shown(block.caption), prose) if block.caption else []
            parts.append("\n".join([*caption, *_table(block)]))
    return "\n\n".join(parts)


def _table(table: Table) -> list[str]:
    """Figures never wrap. A table that is too wide goes on beneath, with its first column again."""
    numeric = table.numeric()
    head = [list(map(_shown, row)) for row in (table.columns, table.units) if any(row)]
    body = [[legible(cell, _ENCODING.get()) for cell in row] for row in table.texts()]
    for index in table.nested:
        body[index][0] = f"  {body[index][0]}"
    full = [max(_width(row[i]) for row in head + body) for i in range(len(numeric))]
    least = []
    for i, right in enumerate(numeric):
        cells = [row[i] for row in body]
        words = [word.strip() for row in head for word in _words(row[i], 0)]
        words += cells if right else [word for cell in cells for word in _words(cell, 0)]
        least.append(max(*map(_width, words), 0, 0 if right else min(full[i], _NARROWEST)))
    out: list[str] = []
    for shown in _parts(least):
        widths = _fitted(*([sizes[i] for i in shown] for sizes in (full, least, numeric)))
        rule = [["-" * width for width in widths]]
        upper, lower = ([[row[i] for i in shown] for row in rows] for rows in (head, body))
        out += [""] * bool(out)
        for number, row in enumerate([*upper, *rule, *lower]):
            out += _lines(row, widths, [numeric[i] for i in shown], number > len(upper))
    return out


def _parts(least: list[int]) -> list[list[int]]:
    """The columns of each part of a table."""
    parts = [[0]]
    for column in range(1, len(least)):
        needed = sum(least[i] + _GAP for i in parts[-1]) + least[column]
        # A column that would not fit beside the first one alone may as well overhang here.
        if needed > _COLUMNS.get() >= least[0] + _GAP + least[column]:
            parts.append([0])
        parts[-1].append(column)
    return parts


def _fitted(full: Sequence[int], least: Sequence[int], numeric: Sequence[int]) -> list[int]:
    """Headings over figures give way first, and then the widest column of words."""
    widths = list(full)
    while sum(widths) + _GAP * (len(widths) - 1) > _COLUMNS.get():
        yielding = [i for i in range(len(widths)) if widths[i] > least[i]]
        if not yielding:
            break
        widths[max(yielding, key=lambda i: (widths[i] > 24, numeric[i], widths[i]))] -= 1
    return widths


def _lines(row: list[str], widths: list[int], numeric: list[bool], hanging: bool) -> Iterator[str]:
    cells = [
        _wrap(
            cell, width, (" " * (3 + len(cell) - len(cell.lstrip(" ")))) * (hanging and width > 12)
        )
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
