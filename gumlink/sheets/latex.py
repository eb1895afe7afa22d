"""The tabulars of a LaTeX file, each with its caption as the row above it."""

from __future__ import annotations

import bisect
import re
from collections.abc import Iterator

from gumlink.core import limits
from gumlink.sheets.grid import Grid, Span, TooLarge, check_size, merge, squared
from gumlink.sheets.markup import from_tex

_NAMES = r"(?:tabular[*xy]?|long(?:table|tblr)|tblr|tabu|supertabular|NiceTabular)"
_BEGIN = re.compile(rf"\\begin\{{({_NAMES})\}}")
_EDGE = re.compile(rf"\\(begin|end)\{{{_NAMES}\}}")
_FLOAT = re.compile(r"\\(?:begin|end)\{(?:sideways)?table\*?\}")
_PIECE = re.compile(r"\\\\(?:\*?\s*\[-?[\d.]+\s*\w+\])?|\\tabularnewline|\\cr\b|\\.|[{}&]", re.S)
_RULES = re.compile(
    r"\\(?:c(?:mid|dash)?(?:line|rule)(?:\[[^\]]*\])?(?:\([^)]*\))?\s*\{[^}]*\}|hhline\{[^}]*\}"
    r"|noalign\{(?:[^{}]|\{[^{}]*\})*\}|specialrule(?:\{[^}]*\}){3}"
    r"|(?:(?:top|mid|bottom)rule|addlinespace|hline)(?:\[[\d.]+\w+\])?)"
)
_SPANNING = re.compile(r"\s*\\multi(column|row)\s*(?:\[\w\])?\{(-?\d{1,4})\}")
_CAPTION_REACH = 3000  # characters on either side of a tabular


def is_latex(text: str) -> bool:
    """Whether a text has a tabular, or is the rows of one."""
    rows = re.findall(r"^[^&\n]*&.*\\\\\s*(?:\\\w+\s*)?$", text[:20_000], re.M)
    return bool(_BEGIN.search(text)) or 2 * len(rows) > max(text[:20_000].count("\n"), 2)


def read_latex(name: str, source: str) -> Grid:
    text = re.sub(r"(\\.)|%.*", lambda m: m[1] or "", source)
    lines = [match.start() for match in re.finditer("\n", text)]
    check_size(name, len(lines), 1)
    rows: list[list[str]] = []
    numbers: list[int] = []
    spans: list[Span] = []
    prose = set()
    for start, end in list(_tabulars(text)) or [(0, len(text))]:
        prose.add(len(rows))
        rows.append([from_tex(_caption(text, start, end))[:300]])
        numbers.append(bisect.bisect_left(lines, start) + 1)
        for position, cells in _rows(text, start, end):
            if max(map(len, cells)) > limits.CELL_CHARACTERS:
                raise TooLarge(
                    f"{name}, row {bisect.bisect_left(lines, position) + 1}: a cell is longer than "
                    f"the limit of {limits.CELL_CHARACTERS} characters; is a brace left open?"
                )
            rows.append(_spread(cells, len(rows), spans))
            numbers.append(bisect.bisect_left(lines, position) + 1)
            check_size(name, len(rows), len(rows[-1]))
    cells_of = squared(name, rows)
    merged = merge(cells_of, _within(spans, cells_of, prose))
    return Grid(name, "", cells_of, numbers, "&", merged, prose=frozenset(prose))


def _group(text: str, start: int) -> tuple[str, int]:
    """The argument in braces that begins at `start`, after any in brackets, and where it ends."""
    opening = re.compile(r"\s*(?:\[[^\]]{0,200}\]\s*)?\{").match(text, start)
    if opening is None:
        return "", start
    depth = 1
    for piece in _PIECE.finditer(text, opening.end(), opening.end() + limits.CELL_CHARACTERS):
        depth += (piece[0] == "{") - (piece[0] == "}")
        if not depth:
            return text[opening.end() : piece.start()], piece.end()
    return "", start


def _tabulars(text: str) -> Iterator[tuple[int, int]]:
    """Where the rows of each outermost tabular start and end."""
    depth = start = 0
    for edge in _EDGE.finditer(text):
        if edge[1] == "begin" and not depth:
            start = _group(text, edge.end())[1]
            if re.search(r"tabular[*xy]", edge[0]):  # a width comes before the columns
                start = _group(text, start)[1]
        elif edge[1] == "end" and depth == 1:
            yield start, edge.start()
        depth = max(depth + (1 if edge[1] == "begin" else -1), 0)


def _caption(text: str, start: int, end: int) -> str:
    """That of the float around a tabular."""
    before = _FLOAT.split(text[max(start - _CAPTION_REACH, 0) : start])[-1]
    around = before + _FLOAT.split(text[end : end + _CAPTION_REACH])[0]
    found = re.search(r"\\caption\*?", around)
    return _group(around, found.end())[0] if found else ""


def _rows(text: str, start: int, end: int) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row, with the position of its first separator."""
    body = _EDGE.sub(lambda m: "{}"[m[1] == "end"].ljust(len(m[0])), text[start:end]) + " \\\\"
    cells: list[str] = []
    depth = last = first = 0
    for piece in _PIECE.finditer(body):
        depth = max(depth + (piece[0] == "{") - (piece[0] == "}"), 0)
        ends_row = piece[0].startswith(("\\\\", "\\tabularnewline", "\\cr"))
        if not depth and (ends_row or piece[0] == "&"):
            first = first if cells else piece.start()
            cells.append(body[last : piece.start()])
            last = piece.end()
            if ends_row:
                yield start + first, cells
                cells = []
    if depth:
        yield start + last, [body[last:].ljust(limits.CELL_CHARACTERS + 1)]


def _spread(cells: list[str], index: int, spans: list[Span]) -> list[str]:
    """A row's texts, each in its own column."""
    row: list[str] = []
    for source in cells:
        cell = re.sub(r"\{ +(?:\[\w\])?\{(?:@\{\})?[lcr](?:@\{\})?\}", "{", _RULES.sub("", source))
        size = {"column": 1, "row": 1}
        while spanning := _SPANNING.match(cell):
            size[spanning[1]] = max(int(spanning[2]), 1)
            cell = _group(cell, _group(cell, spanning.end())[1])[0] or cell[spanning.end() + 1 :]
        spans.append((index, index + size["row"], len(row), len(row) + size["column"]))
        row += [from_tex(re.sub(r"\\(?:makecell|shortstack)\[\w+\]", "", cell))]
        row += [""] * (min(size["column"], limits.COLUMNS + 1) - 1)
    return row


def _within(spans: list[Span], rows: list[list[str]], prose: set[int]) -> Iterator[Span]:
    """The spans, cut short where the rows that they claim are not left empty for them."""
    for top, bottom, left, right in spans:
        end = top + 1
        while end < min(bottom, len(rows)) and end not in prose and not rows[end][left]:
            end += 1
        yield top, end, left, right
