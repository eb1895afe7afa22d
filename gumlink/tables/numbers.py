"""Reading the figure in one cell of a table."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from gumlink.budget.audit import Printed
from gumlink.core import limits
from gumlink.core.errors import GumlinkError, degrees_of_freedom
from gumlink.sheets.cells import NO_CACHED_VALUE, has_uncertainty, is_blank, match_figure, plain


@dataclass(frozen=True)
class Figure:
    """A number as printed: `slack` is half its last digit, and `bound` marks "less than"."""

    value: float
    slack: float
    unit: str = ""
    bound: bool = False

    @property
    def printed(self) -> Printed:
        size = abs(self.value)
        return Printed(size, 0.0 if self.bound else max(size - self.slack, 0.0), size + self.slack)


def decimal_mark(cells: Iterable[str], separator: str = "") -> str | None:
    """The mark that a table's own numbers show it to use; None if they leave it open."""
    marks = set()
    for match in filter(None, map(match_figure, cells)):
        digits = match["digits"]
        if not re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*", digits):
            marks.update(re.findall(r"[.,]", digits)[-1:])
    if len(marks) == 1:
        return str(marks.pop())
    return "," if separator == ";" and not marks else None


class Numbers:
    """Reads the numbers of a table whose decimal mark is ".", "," or (None) not known."""

    def __init__(self, mark: str | None = None, *, certain: bool = False) -> None:
        self._mark, self._certain = mark, certain

    def figure(self, cell: str) -> Figure | None:
        """The number in a cell, or None for a dash, "n/a" and the like."""
        if cell.startswith(NO_CACHED_VALUE):
            raise GumlinkError(
                f"the formula {cell[1:]} has no stored value; open the workbook in a spreadsheet "
                "program and save it again"
            )
        if is_blank(cell):
            return None
        match = match_figure(cell)
        digits = match and self._digits(re.sub("[ '’]", "", match["digits"]), cell)
        if match is None and has_uncertainty(cell):
            raise GumlinkError(
                f'"{cell[:80]}" holds two figures; give the uncertainty its own column, headed '
                '"u" or "U (k=2)"'
            )
        if match is None or not digits:
            raise GumlinkError(f'cannot read "{cell[:80]}" as a number')
        exponent = int(match["exponent"] or 0)
        value = float(f"{digits}e{exponent}")
        if not value < limits.MAGNITUDE:
            raise GumlinkError(f'"{cell[:80]}" is too large')
        slack = float(f"0.5e{exponent - len(digits.partition('.')[2])}") if value else 0.0
        unit = match["unit"].strip()
        unit = {"percent": "%", "ppm": "ppm", "ppb": "ppb"}.get(unit.casefold(), unit)
        return Figure(-value if match["sign"] == "-" else value, slack, unit, bool(match["bound"]))

    def _digits(self, text: str, cell: str) -> str | None:
        if re.match(r"0\d", text):  # such as 01200: a decimal mark has been lost
            return None
        grouped = re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", text)
        if grouped is None:
            return text.replace(",", ".") if len(re.findall("[.,]", text)) < 2 else None
        mark = grouped[1]
        if grouped[2] or text.count(mark) > 1 or (self._certain and mark != self._mark):
            return text.replace(mark, "").replace(",", ".")
        if mark == self._mark or (mark == "." and self._mark is None):
            return text.replace(",", ".")
        raise GumlinkError(
            f'"{cell}" could be {text.replace(",", ".")} or {text.replace(mark, "")}; set the '
            'option decimal to "." or ","'
        )

    def factor(self, cell: str) -> Figure | None:
        """A divisor or sensitivity: also "√3", "2√3", "sqrt(3)", "1/2" and "k = 2"."""
        text = re.sub(r"^k\s*=\s*", "", plain(cell), flags=re.I)
        root = r"(?:√|\\?sqrt|root)\s*[({]?\s*(\d{1,6})\s*[)}]?"
        if match := re.fullmatch(rf"(-?)(\d{{1,6}})?\s*([*·×/]?)\s*{root}", text, re.I):
            outer, inner = float(match[2] or 1), math.sqrt(int(match[4]))
            if inner:
                size = outer / inner if match[3] == "/" else outer * inner
                return Figure(-size if match[1] else size, 0.0)
        if (match := re.fullmatch(r"(-?\d{1,6})\s*/\s*([1-9]\d{0,5})", text)) is not None:
            return Figure(int(match[1]) / int(match[2]), 0.0)
        figure = self.figure(cell if cell.startswith(NO_CACHED_VALUE) else text)
        if figure is not None and figure.value % 1 == 0:
            return Figure(figure.value, 0.0, figure.unit)
        return figure

    def dof(self, cell: str, kind: str = "") -> float:
        """Also "∞", ">1E4" (taken as that figure) and "99 (Type A) and ∞ (Type B)"."""
        text = plain(cell)
        typed = re.findall(r"([^\s(,;]+)\s*\((?:type\s*)?([AB])\)", text, re.I)
        if len(typed) > 1 or (typed and "type" in text.casefold()):
            text = {own.upper(): figure for figure, own in typed}.get(kind or "A", "")
        if re.fullmatch(r"\+?(∞|inf(\.|inite|inity)?|oo|large)", text, re.I):
            return math.inf
        figure = self.figure(cell if cell.startswith(NO_CACHED_VALUE) else text.lstrip(">≥= "))
        if figure is not None and (figure.unit or figure.bound):
            raise GumlinkError(f'cannot read "{cell}" as degrees of freedom')
        return math.inf if figure is None else degrees_of_freedom(figure.value)


def yes_or_no(cell: str) -> bool:
    """An empty cell means yes."""
    text = plain(cell).casefold()
    if text in ("", "yes", "y", "true", "1", "ja", "oui", "wahr", "vrai", "✓"):
        return True
    if text in ("no", "n", "false", "0", "nein", "non", "falsch", "faux"):
        return False
    raise GumlinkError(f'cannot read "{cell}" as yes or no')
