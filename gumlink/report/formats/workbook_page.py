"""Writing the cells of one sheet, each as the kind of thing that it is."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from gumlink.core.errors import GumlinkError
from gumlink.report.document import text_of

if TYPE_CHECKING:
    from xlsxwriter import Workbook
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

Look = str | int  # the value of one of XlsxWriter's properties of a format
_LINE = 15  # points; a row can be 27 lines high
_A4, _BEYOND_THE_SHEET = 9, -1  # XlsxWriter's codes


def aligned(column: int, numeric: bool) -> dict[str, Look]:
    """Words are set in a little, to part them from a number on their left."""
    return {"align": "right"} if numeric else {"align": "left", "indent": min(column, 1)}


class Styles:
    """A workbook's formats, each made once."""

    def __init__(self, book: Workbook) -> None:
        self._book = book
        self._made: dict[tuple[tuple[str, Look], ...], Format] = {}

    def of(self, look: dict[str, Look]) -> Format:
        key = tuple(look.items())
        if key not in self._made:
            self._made[key] = self._book.add_format(look)
        return self._made[key]


class Page:
    """A sheet that prints one page wide. Rows and columns count from zero."""

    def __init__(self, sheet: Worksheet, styles: Styles) -> None:
        self.sheet, self._styles = sheet, styles
        sheet.set_paper(_A4)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&R&P")  # the sheet's name and the page's number

    def text(self, row: int, column: int, text: str, **look: Look) -> None:
        """With a mark that keeps it text when it is edited, if it starts as a formula does."""
        if text := text_of(text):
            style = self._styles.of(look | {"quote_prefix": text[0] in "=+-@"})
            self._check(self.sheet.write_string(row, column, text, style))

    def across(self, row: int, columns: int, text: str, **look: Look) -> None:
        """Text that is wrapped over several columns."""
        look |= {"text_wrap": True, "valign": "top"}
        self.sheet.merge_range(row, 0, row, columns - 1, "", self._styles.of(look))
        self.text(row, 0, text, **look)

    def blank(self, row: int, column: int, **look: Look) -> None:
        self.sheet.write_blank(row, column, None, self._styles.of(look))

    def number(self, row: int, column: int, value: float, **look: Look) -> None:
        self._check(self.sheet.write_number(row, column, value, self._styles.of(look)))

    def formula(self, row: int, column: int, text: str, value: float | str, **look: Look) -> None:
        """`value` is stored with it, for readers that do not calculate."""
        self._check(self.sheet.write_formula(row, column, text, self._styles.of(look), value))

    def fit_height(self, row: int, texts: Iterable[tuple[str, int]]) -> None:
        """To texts that are wrapped at some widths, which not every spreadsheet does by itself."""
        lines = max(len(textwrap.wrap(text, width)) for text, width in texts)
        self.sheet.set_row(row, _LINE * min(max(lines, 1), 27))

    def set_widths(self, widths: Sequence[float]) -> None:
        for column, width in enumerate(widths):
            self.sheet.set_column(column, column, width)

    def _check(self, status: int) -> None:
        if status == _BEYOND_THE_SHEET:
            raise GumlinkError(
                f'the sheet "{self.sheet.name}" has more rows or columns than a workbook can hold; '
                "write .csv or .json"
            )
