"""The one intake for tables: any file, as sheets of text cells."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from gumlink.core.errors import Finding, GumlinkError, suggestion
from gumlink.core.names import name_key
from gumlink.sheets.consensus_builder import is_consensus_builder, read_consensus_builder
from gumlink.sheets.content import Content, text_of_file
from gumlink.sheets.grid import Grid, TooLarge
from gumlink.sheets.latex import is_latex, read_latex
from gumlink.sheets.text_tables import Known, is_markdown, read_text
from gumlink.sheets.word import DOCUMENT, word_pages
from gumlink.sheets.workbooks import Archive, Pages, ods_pages, xls_pages, xlsx_pages

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_sheets(
    content: Content, sheet: str | None, encoding: str | None, is_known: Known
) -> tuple[list[Grid], list[Finding]]:
    """The format is told from the content, whatever the extension says."""
    if content.data.startswith((_ZIP, _OLE)):
        with _opening(content):
            return _chosen(content.name, _pages(content), sheet)
    if sheet is not None:
        raise GumlinkError(f"{content.name}: a sheet is named, but the file is not a workbook")
    if content.data.startswith(b"%PDF"):
        raise GumlinkError(f"{content.name}: this is a PDF; copy the table into a text file")
    text, findings = text_of_file(content, encoding)
    if is_consensus_builder(text):
        return [read_consensus_builder(content.name, text)], findings
    if is_latex(text) and not is_markdown(text):
        return [read_latex(content.name, text)], findings
    return [read_text(content.name, text, is_known)], findings


@contextmanager
def _opening(content: Content) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            yield
    except GumlinkError:
        raise
    except Exception:  # the libraries raise many kinds for a damaged file
        raise GumlinkError(
            f"{content.name}: cannot open the file; it is damaged, protected by a password, or "
            "neither a workbook nor a .docx document"
        ) from None


def _pages(content: Content) -> Pages:
    if content.data.startswith(_OLE):
        return xls_pages(content)
    archive = Archive(content)
    if DOCUMENT in archive.names:
        return word_pages(archive)
    return ods_pages(archive) if "content.xml" in archive.names else xlsx_pages(archive)


def _chosen(file: str, pages: Pages, sheet: str | None) -> tuple[list[Grid], list[Finding]]:
    """The sheet that is asked for, or all that hold something and are within the limits."""
    grids, names, too_large = [], [], {}
    for name, read in pages:
        names.append(name)
        if sheet is None or name_key(name) == name_key(sheet):
            try:
                grids += [grid] if (grid := read()).rows else []
            except TooLarge as error:
                too_large[name] = error
    if too_large and not grids:
        raise next(iter(too_large.values()))
    if sheet is not None and not grids:
        known = suggestion(sheet, (name for name in names if name_key(name) != name_key(sheet)))
        raise GumlinkError(f'{file}: no sheet "{sheet}" with anything on it{known}')
    return grids, [
        Finding(
            "table-not-read",
            "warning",
            f'{file}, sheet "{name}"',
            f"{str(error).partition(': ')[2]}, so it is not read; the option sheet chooses another",
        )
        for name, error in too_large.items()
    ]
