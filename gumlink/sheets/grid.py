"""A sheet of text cells."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from gumlink.core import limits
from gumlink.core.errors import GumlinkError, place
from gumlink.sheets.cells import tidy


@dataclass(frozen=True)
class Grid:
    """Rows of equal length. `numbers` holds their row numbers as the user's program shows them.

    `merged` maps each cell that a merged range covers to the cell that holds its text.
    """

    file: str
    sheet: str
    rows: Sequence[Sequence[str]]
    numbers: Sequence[int]
    separator: str = ""
    merged: Mapping[tuple[int, int], tuple[int, int]] = field(default_factory=dict)
    hidden: frozenset[int] = frozenset()

    @property
    def name(self) -> str:
        return place(self.file, self.sheet and f'sheet "{self.sheet}"')

    def where(self, row: int, column: int | None = None, heading: str = "") -> str:
        named = None if column is None else f'"{heading}"' if heading else column_letter(column)
        return place(self.name, f"row {self.numbers[row]}", named and f"column {named}")

    def spread(self, row: int, column: int) -> str:
        """The cell's text, or that of the merged range that covers it."""
        row, column = self.merged.get((row, column), (row, column))
        return self.rows[row][column]


def check_size(name: str, rows: int, columns: int) -> None:
    for count, most, what in (
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (rows * columns, limits.CELLS, "cells"),
    ):
        if count > most:
            raise GumlinkError(f"{name}: the table has more than the limit of {most} {what}")


def squared(name: str, rows: Sequence[Sequence[str]]) -> list[list[str]]:
    width = max(map(len, rows), default=0)
    check_size(name, len(rows), width)
    for number, row in enumerate(rows, 1):
        if any(len(cell) > limits.CELL_CHARACTERS for cell in row):
            raise GumlinkError(
                f"{name}, row {number}: a cell is longer than the limit of "
                f"{limits.CELL_CHARACTERS} characters; is a quotation mark left open?"
            )
    return [[*map(tidy, row), *[""] * (width - len(row))] for row in rows]


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)
