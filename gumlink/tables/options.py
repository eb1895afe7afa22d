"""The options that settle how a table is read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from gumlink.core.errors import Finding, GumlinkError, suggestion
from gumlink.core.names import name_key
from gumlink.sheets.content import Content
from gumlink.sheets.grid import Grid
from gumlink.sheets.markup import unmarked
from gumlink.sheets.reading import read_sheets
from gumlink.tables.headings import Heading, mapped, read_heading

Settings = Mapping[str, str | float]  # what the option `lines` sets for one line
LINE_KEYS = (
    "kind", "varies", "shared", "f", "type", "distribution", "divisor", "sensitivity", "dof",
    "budget", "table",
)  # fmt: skip


@dataclass(frozen=True)
class TableOptions:
    """Each is described in docs/tables.md, but for `written`: how a TOML file names the table."""

    sheet: str | None = None
    table: int | str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    lines: Mapping[str, Settings] = field(default_factory=dict)
    written: str = field(default="", compare=False)

    def plus(self, more: TableOptions) -> TableOptions:
        """These options with those that `more` sets."""
        names = {**self.lines, **more.lines}
        return replace(
            self,
            sheet=more.sheet or self.sheet,
            table=more.table or self.table,
            columns={**self.columns, **more.columns},
            unit=more.unit or self.unit,
            decimal=more.decimal or self.decimal,
            lines={n: {**self.lines.get(n, {}), **more.lines.get(n, {})} for n in names},
        )

    def told(self, *names: str) -> Heading | None:
        """What the option `columns` puts in place of the first of these names that it has."""
        wanted = {name_key(unmarked(found)): meant for found, meant in self.columns.items()}
        keys = (name_key(name) for name in names if name and wanted)
        return next((mapped(wanted[key]) for key in keys if key in wanted), None)

    def heading(self, cell: str) -> Heading:
        return self.told(cell) or read_heading(cell)

    def sheets(self, content: Content) -> tuple[list[Grid], list[Finding]]:
        grids, findings = read_sheets(content, self.sheet, self.encoding, self._is_known)
        self._check_columns(content.name, grids)
        return grids, findings

    def _is_known(self, cell: str) -> bool:
        heading = self.heading(cell)
        return heading.known and not heading.loose and not any(mark in cell for mark in "\t;|")

    def _check_columns(self, file: str, grids: Sequence[Grid]) -> None:
        """A mapping for a heading that is not there is a mistake, not something to pass over."""
        for found in self.columns:
            key = name_key(unmarked(found))
            cells = dict.fromkeys(cell for g in grids for row in g.rows for cell in row if cell)
            # A heading may be put together from several cells.
            if not key.startswith("column") and not any(
                name_key(cell) == key or (name_key(cell) in key and cell[2:]) for cell in cells
            ):
                known = suggestion(found, list(cells)[:1000])
                raise GumlinkError(f'{file}: columns: no heading "{found}"{known}')
