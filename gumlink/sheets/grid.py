"""A sheet of text cells."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from gumlink.core import limits
from gumlink.core.errors import GumlinkError, place
from gumlink.sheets.cells import tidy
from gumlink.sheets.markup import unmarked

Position = tuple[int, int]
Span = tuple[int, int, int, int]  # top, bottom, left, right; half-open
_DITTO = frozenset(['"', "''", "〃", "”", "“", "„", '-"-', "-//-", "ditto", "idem", "dito", "同上"])


class TooLarge(GumlinkError):
    """A sheet is beyond a size limit."""


@dataclass(frozen=True)
class Grid:
    """Rows of equal length. `numbers` holds their row numbers as the user's program shows them.

    `merged` maps each cell that a merged range covers to the cell that holds its text. `prose`
    holds the rows that a document's markup puts outside any table. `hidden` holds the rows that
    are hidden or struck out. A grid that is `turned` has the sheet's columns for its rows, and
    `turned` then holds the row numbers of its columns.
    """

    file: str
    sheet: str
    rows: Sequence[Sequence[str]]
    numbers: Sequence[int]
    separator: str = ""
    merged: Mapping[Position, Position] = field(default_factory=dict)
    hidden: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    hidden_sheet: bool = False
    formulas: Mapping[Position, str] = field(default_factory=dict)
    prose: frozenset[int] = frozenset()
    turned: Sequence[int] = ()

    @property
    def name(self) -> str:
        return place(self.file, self.sheet and f'sheet "{self.sheet}"')

    def where(self, row: int, column: int | None = None, heading: str = "") -> str:
        if self.turned:
            number = None if column is None else f"row {self.turned[column]}"
            return place(self.name, number, f"column {column_letter(self.numbers[row] - 1)}")
        named = None if column is None else f'"{heading}"' if heading else column_letter(column)
        return place(self.name, f"row {self.numbers[row]}", named and f"column {named}")

    def spread(self, row: int, column: int) -> str:
        """The cell's text, or that of the merged range that covers it."""
        row, column = self.merged.get((row, column), (row, column))
        return self.rows[row][column]

    def text(self, row: int) -> str:
        return " ".join(filter(None, self.rows[row]))


def check_size(name: str, rows: int, columns: int) -> None:
    for count, most, what in (
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (rows * columns, limits.CELLS, "cells"),
    ):
        if count > most:
            raise TooLarge(f"{name}: the table has more than the limit of {most} {what}")


def squared(name: str, rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """Rows of one length, without markup, and with each ditto mark as the cell above it."""
    width = max(map(len, rows), default=0)
    check_size(name, len(rows), width)
    result: list[list[str]] = []
    for number, row in enumerate(rows, 1):
        if max(map(len, row), default=0) > limits.CELL_CHARACTERS:
            raise TooLarge(
                f"{name}, row {number}: a cell is longer than the limit of "
                f"{limits.CELL_CHARACTERS} characters; is a quotation mark left open?"
            )
        cells = [cell and tidy(unmarked(cell)) for cell in row] + [""] * (width - len(row))
        if result and not _DITTO.isdisjoint(cells):
            cells = [up if c in _DITTO else c for c, up in zip(cells, result[-1], strict=True)]
        result.append(cells)
    return result


def merge(rows: list[list[str]], spans: Iterable[Span]) -> dict[Position, Position]:
    """Empties the cells that each span covers, and maps them to the one that holds its text."""
    merged = {}
    for top, bottom, left, right in spans:
        for r in range(top, min(bottom, len(rows))):
            for c in range(left, min(right, len(rows[r]))):
                if (r, c) != (top, left):
                    merged[r, c], rows[r][c] = (top, left), ""
    return merged


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


def column_index(letters: str) -> int:
    return (column_index(letters[:-1]) + 1) * 26 + ord(letters[-1]) - 65 if letters else -1
