"""Splitting CSV and its kin into rows, so that a stray quotation mark swallows none."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence

from gumlink.core.errors import GumlinkError
from gumlink.sheets.cells import is_number

_MOST_LINES = 200  # in one quoted cell


def split_rows(name: str, lines: Sequence[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the number of the line on which it starts."""
    index = 0
    while index < len(lines):
        line = lines[index]
        row, taken = line.split(separator), 1
        if '"' in line:
            row, taken = _quoted(name, lines, index, separator) or (_alone(line, separator), 1)
        while len(row) > 2 and not row[-1].strip():
            row.pop()
        yield index + 1, row
        index += taken


def _quoted(
    name: str, lines: Sequence[str], index: int, separator: str
) -> tuple[list[str], int] | None:
    """A row that is valid CSV, and how many lines it takes."""
    following = (lines[i] + "\n" for i in range(index, min(index + _MOST_LINES, len(lines))))
    reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        row = next(reader)
    except (csv.Error, TypeError, ValueError):
        return None
    if separator in row:  # two ditto marks side by side
        return None
    own, *later = (_alone(line, separator) for line in lines[index : index + reader.line_num])
    if later and '"' in map(str.strip, own) and any(map(_has_figure, later)):
        return None  # a ditto mark
    if any(len(cells) == len(own) and _figures(cells) & _figures(own) for cells in later):
        raise GumlinkError(
            f"{name}, row {index + 1}: a quoted cell runs over lines that look like rows; is a "
            "quotation mark left open?"
        )
    return row, reader.line_num


def _figures(cells: list[str]) -> set[int]:
    return {i for i, cell in enumerate(cells) if is_number(cell.strip())}


def _has_figure(cells: list[str]) -> bool:
    return len(cells) > 1 and bool(_figures(cells))


def _alone(line: str, separator: str) -> list[str]:
    """One line's cells. A quotation mark that does not enclose a whole cell is just text."""
    mark = re.escape(separator)
    cell = re.compile(rf' *"(?!{mark})((?:[^"]|"")*+)" *(?:{mark}|$)|([^{mark}]*)(?:{mark}|$)')
    return [m[2] if m[1] is None else m[1].replace('""', '"') for m in cell.finditer(line) if m[0]]
