"""The options that settle how a table is read."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from gumlink.core.errors import Finding, GumlinkError, suggestion
from gumlink.core.names import name_key
from gumlink.sheets.content import Content
from gumlink.sheets.grid import Grid
from gumlink.sheets.reading import read_sheets
from gumlink.tables.headings import Heading, mapped, read_heading
from gumlink.tables.numbers import Numbers, decimal_mark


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

    def numbers(self, grid: Grid, cells: Iterable[str]) -> Numbers:
        if self.decimal not in (None, ".", ","):
            raise GumlinkError(
                f'{grid.name}: the option decimal is "." or ",", not "{self.decimal}"'
            )
        if self.decimal:
            return Numbers(self.decimal, certain=True)
        listed = list(cells)
        commas = grid.separator if any("," in cell for cell in listed) else ""
        return Numbers(decimal_mark(listed, commas))

    def check_mapping(self, grid: Grid) -> None:
        """A mapping for a heading that is not there is a mistake, not something to pass over."""
        cells = [cell for row in grid.rows[:200] for cell in row if cell]
        for found in self.columns:
            key = name_key(found)
            if not key.startswith("column") and not any(name_key(cell) in key for cell in cells):
                raise GumlinkError(
                    f'{grid.name}: columns: no heading "{found}"{suggestion(found, cells)}'
                )

    def role(self, cell: str) -> str | None:
        return self.heading(cell).role

    def sheets(self, content: Content) -> tuple[list[Grid], list[Finding]]:
        return read_sheets(content, self.sheet, self.encoding, self.role)
