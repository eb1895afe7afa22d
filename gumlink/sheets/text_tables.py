"""Tables in text: CSV, TSV, Markdown, and what is pasted from a PDF."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Sequence

from gumlink.core.errors import GumlinkError
from gumlink.sheets.cells import is_number
from gumlink.sheets.grid import Grid, check_size, squared

Rows = list[list[str]]
Role = Callable[[str], str | None]  # what the caller takes a heading to mean, if anything
UNTYPED = "uncertainty of unknown type"
_SAMPLE = 300
_TOKEN = r"(?:<\s?)?[-+−±]?(?:\d*[.,]\d+(?:[eE][-+]?\d+)?|0)(?:\s?(?:%|ppm))?[*†]*|[-–—]+|[nN]/[aA]"
_PHRASE = re.compile(
    r"(?:\b(?:(?:relative|standard|expanded) )*(?:t[yу][pр][eе] [abАВ]|туре [АВAB]|uncertainty|u"
    r"|value)\b)"
    r"(?:\s?(?:[(\[][^)\]]*[)\]]|/?\s?%))?",
    re.I,
)


def read_text(name: str, text: str, role: Role) -> Grid:
    """Split by whichever separator makes the most sense of the headings, then of the numbers."""
    lines = text.split("\n")
    check_size(name, len(lines), 1)
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.I):
        return _grid(name, *_delimited(name, ["", *lines[1:]], declared[1]), declared[1])
    sample = lines[:_SAMPLE]
    scores = {"|": _score(_markdown(sample), role)}
    for separator in "\t;,":
        try:
            scores[separator] = _score(_delimited(name, sample, separator, False)[0], role)
        except GumlinkError:
            continue
    best = max(scores, key=scores.__getitem__)
    numbers = range(1, len(lines) + 1)
    if not scores[best][0]:
        for split in (_aligned, _trailing_figures):
            if _score(split(sample), role) > max(scores[best], (0, 10**9)):
                return _grid(name, split(lines), numbers, "")
    if best == "|":
        return _grid(name, _markdown(lines), numbers, best)
    return _grid(name, *_delimited(name, lines, best), best)


def _grid(name: str, rows: Rows, numbers: Sequence[int], separator: str) -> Grid:
    return Grid(name, "", squared(name, rows), numbers, separator)


def _score(rows: Rows, role: Role) -> tuple[int, int]:
    split = [[cell.strip()[:200] for cell in row[:60]] for row in rows if len(row) > 1]
    numbers = [sum(map(is_number, row)) for row in split]
    headings = [
        sum(bool(cell and role(cell)) for cell in row)
        for row, count in zip(split, numbers, strict=True)
        if not count or role(row[0]) == "lab"
    ]
    best = max(headings, default=0)
    return best if any(numbers) or best > 1 else 0, sum(numbers)


def _delimited(
    name: str, lines: list[str], separator: str, whole: bool = True
) -> tuple[Rows, list[int]]:
    rows, numbers, line = [], [], 0
    reader = csv.reader(
        io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=separator != " "
    )
    try:
        for row in reader:
            # A quotation mark left open swallows the rows after it.
            if whole and any(
                separator in part
                for cell in row
                for part in cell.split("\n")[1:]
                if re.search(r"\d[.,]\d", part)
            ):
                raise csv.Error
            while row and not row[-1].strip() and len(row) > 2:
                row.pop()
            rows.append(row)
            numbers.append(line + 1)
            line = reader.line_num
    except (csv.Error, TypeError, ValueError):
        raise GumlinkError(
            f"{name}, row {line + 1}: cannot split the row; is a quotation mark left open?"
        ) from None
    return rows, numbers


def _markdown(lines: list[str]) -> Rows:
    rows: Rows = []
    for line in lines:
        inner = line.strip().removeprefix("|").removesuffix("|")
        cells = [cell.replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", inner)]
        rule = "|" in line and all(re.fullmatch(r"\s*:?-+:?\s*", cell) for cell in cells)
        rows.append([] if rule else cells)
    return rows


def _aligned(lines: list[str]) -> Rows:
    """Columns lined up with spaces. Each cell goes under the nearest of the fullest row's."""
    found = [list(re.finditer(r"\S+(?: \S+)*", line[:2000])) for line in lines]
    template = max(found, key=len, default=[])
    rows = []
    for cells in found:
        row = [""] * len(template)
        for position, cell in enumerate(cells):
            if len(cells) < len(template):
                gaps = [max(t.start() - cell.end(), cell.start() - t.end()) for t in template]
                position = 0 if cell.start() == 0 == template[0].start() else gaps.index(min(gaps))
            row[position] = f"{row[position]} {cell[0]}".strip()
        rows.append(row)
    return rows


def _trailing_figures(lines: list[str]) -> Rows:
    """Single spaces only: the figures at the end of a line are its cells.

    Where a line has one figure for two columns of types, nothing says which it is.
    """
    rows: Rows = []
    width, typed = 0, False
    for line in lines:
        label = " ".join(line[:2000].split())
        figures: list[str] = []
        while match := re.search(rf"(?:^| )({_TOKEN})$", label):
            label, figures = label[: match.start()], [match[1], *figures]
        phrases = [] if figures else list(_PHRASE.finditer(label))
        types = [p for p in phrases if re.match(r"(?i)(.* )?[tт]... [abав]\b", p[0])]
        if phrases and phrases[-1].end() == len(label) and (types or not width):
            shared = next((p[0] for p in phrases if types and p not in types and "%" in p[0]), "")
            phrases = types or phrases
            width, typed = len(phrases), len(types) > 1
            headings = [f"{p[0]} {shared}".strip() for p in phrases]
            start = "" if shared else label[: phrases[0].start()]
            rows.append([start, *headings, *[UNTYPED] * typed])
        elif typed and len(figures) == 1:
            rows.append([label, *[""] * width, *figures])
        elif figures and len(figures) != width:
            rows.append([label, *[f"{len(figures)} figures for {width} columns"] * bool(width)])
        else:
            rows.append([label, *figures])
    return rows
