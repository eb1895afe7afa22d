"""A sheet of text cells, and the options that settle how one is read."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from gumlink.budget.names import name_key
from gumlink.core import limits
from gumlink.core.errors import GumlinkError, place, suggestion
from gumlink.files.cells import Numbers, decimal_mark, tidy
from gumlink.files.headings import Heading, column_letter, mapped, read_heading


@dataclass(frozen=True)
class TableOptions:
    """Each is described in docs/tables.md."""

    sheet: str | None = None
    table: int | str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    lines: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def heading(self, cell: str) -> Heading:
        for found, meant in self.columns.items():
            if name_key(found) == name_key(cell):
                return mapped(meant)
        return read_heading(cell)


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

    def reader(self, cells: Iterable[str], options: TableOptions) -> Numbers:
        if options.decimal not in (None, ".", ","):
            raise GumlinkError(
                f'{self.name}: the option decimal is "." or ",", not "{options.decimal}"'
            )
        if options.decimal:
            return Numbers(options.decimal, certain=True)
        listed = list(cells)
        commas = self.separator if any("," in cell for cell in listed) else ""
        return Numbers(decimal_mark(listed, commas))

    def check_mapping(self, options: TableOptions) -> None:
        """A mapping for a heading that is not there is a mistake, not something to pass over."""
        cells = [cell for row in self.rows[:200] for cell in row if cell]
        for found in options.columns:
            key = name_key(found)
            if not key.startswith("column") and not any(name_key(cell) in key for cell in cells):
                raise GumlinkError(
                    f'{self.name}: columns: no heading "{found}"{suggestion(found, cells)}'
                )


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
