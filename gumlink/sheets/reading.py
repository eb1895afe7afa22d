"""The one intake for budget and results tables: any file, as sheets of text cells."""

from __future__ import annotations

from gumlink.core.errors import Finding, GumlinkError, suggestion
from gumlink.core.names import name_key
from gumlink.sheets.content import Content, text_of_file
from gumlink.sheets.grid import Grid
from gumlink.sheets.text_tables import Role, read_text
from gumlink.sheets.workbooks import is_workbook, read_workbook


def read_sheets(
    content: Content, sheet: str | None, encoding: str | None, role: Role
) -> tuple[list[Grid], list[Finding]]:
    """The format is told from the content, whatever the extension says."""
    if not is_workbook(content):
        if sheet is not None:
            raise GumlinkError(f"{content.name}: a sheet is named, but the file is not a workbook")
        if content.data.startswith(b"%PDF"):
            raise GumlinkError(f"{content.name}: this is a PDF; copy the table into a text file")
        text, findings = text_of_file(content, encoding)
        return [read_text(content.name, text, role)], findings
    grids = read_workbook(content)
    if sheet is None:
        return grids, []
    for grid in grids:
        if name_key(grid.sheet) == name_key(sheet):
            return [grid], []
    known = suggestion(sheet, (grid.sheet for grid in grids))
    raise GumlinkError(f'{content.name}: no sheet "{sheet}" with anything on it{known}')
