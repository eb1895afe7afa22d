"""The one intake for budget and results tables: any file, as sheets of text cells."""

from __future__ import annotations

from gumlink.budget.names import name_key
from gumlink.core.errors import Finding, GumlinkError, suggestion
from gumlink.files import disk
from gumlink.files.disk import Content
from gumlink.files.grid import Grid, TableOptions
from gumlink.files.text_tables import read_text
from gumlink.files.workbooks import is_workbook, read_workbook


def read_sheets(content: Content, options: TableOptions) -> tuple[list[Grid], list[Finding]]:
    """The format is told from the content, whatever the extension says."""
    if not is_workbook(content):
        if options.sheet is not None:
            raise GumlinkError(f"{content.name}: a sheet is named, but the file is not a workbook")
        if content.data.startswith(b"%PDF"):
            raise GumlinkError(f"{content.name}: this is a PDF; copy the table into a text file")
        text, findings = disk.decode(content, options.encoding)
        return [read_text(content.name, text, options)], findings
    grids = read_workbook(content)
    if options.sheet is None:
        return grids, []
    for grid in grids:
        if name_key(grid.sheet) == name_key(options.sheet):
            return [grid], []
    known = suggestion(options.sheet, (grid.sheet for grid in grids))
    raise GumlinkError(f'{content.name}: no sheet "{options.sheet}" with anything on it{known}')
