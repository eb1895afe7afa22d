"""Reading the figure in one cell of a table."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from gumlink.budget.audit import Printed
from gumlink.core import limits
from gumlink.core.errors import GumlinkError, degrees_of_freedom
from gumlink.sheets.cells import NO_CACHED_VALUE, has_uncertainty, is_blank, match_figure, plain
from gumlink.sheets.grid import Grid
from gumlink.tables.options import TableOptions
from gumlink.tables.refusals import Refusal
from gumlink.tables.vocabulary import says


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
        self._known: dict[str, Figure | None] = {"": None}

    def figure(self, cell: str) -> Figure | None:
        """The number in a cell, or None for a dash, "n/a" and the like."""
        if cell not in self._known:
            self._known[cell] = self._figure(cell)
        return self._known[cell]

    def _figure(self, cell: str) -> Figure | None:
        if cell.startswith(NO_CACHED_VALUE):
            raise GumlinkError(
                f"the formula {cell[1:]} has no stored value; open the workbook in a spreadsheet "
                "program and save it again"
            )
        match = match_figure(cell)
        if match is None and is_empty(cell):
            return None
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
        unit = re.sub(
            r"(?<=%) ?(?:of (?:the )?(?:value|reading)|rdg|rel\w*)$", "", match["unit"].strip()
        )
        unit = {"percent": "%", "ppm": "ppm", "ppb": "ppb"}.get(unit.casefold(), unit)
        return Figure(-value if match["sign"] == "-" else value, slack, unit, bool(match["bound"]))

    def pair(self, cell: str) -> tuple[Figure | None, Figure | None]:
        """The two figures of "10.0 ± 0.2 mg", "(1.2 ± 0.1)e-3" or "10.0(2)"; else the one."""
        if not has_uncertainty(cell):
            return self.figure(cell), None
        text = plain(cell).replace("+/-", "±").replace("+-", "±")
        if match := re.fullmatch(r"([^±()]+?) ?\(([\d.,]+)\)(.*)", text):
            value, digits = self.figure(match[1] + match[3]), self.figure(match[2] + match[3])
            if value is None or digits is None or re.search("[.,]", match[2]):
                return value, digits
            decimals = len(re.sub(r"^[^.,]*[.,]?|\D", "", match[1]))
            return value, replace(digits, value=float(f"{digits.value:.15g}") / 10**decimals)
        match = re.fullmatch(r"\(([^±]+)±([^)]+)\)(.*)|([^±]+)±(.+)", text)
        if match is None:
            return self.figure(cell), None
        parts = (match[1] + match[3], match[2] + match[3]) if match[1] else (match[4], match[5])
        value, u = (self.figure(re.sub(r" +(?=e[-+]?\d)", "", part.strip())) for part in parts)
        if value and u and not value.unit and u.unit != "%":
            value = replace(value, unit=u.unit)
        return value, u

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
        raise Refusal(
            f'"{cell}" could be {text.replace(",", ".")} or {text.replace(mark, "")}; set the '
            'option decimal to "." or ","',
            *(TableOptions(decimal=decimal) for decimal in ".,"),
        )

    def factor(self, cell: str) -> Figure | None:
        """A divisor or sensitivity: also "√3", "2√3", "sqrt(3)", "1/2" and "k = 2"."""
        if not cell:
            return None
        text = re.sub(r"(?<=[\d)]) +\(.*\)$|^[÷/] ?(?=[\d√])", "", plain(cell))
        text = re.split("[=≈]", text)[-1].strip()  # "k = 2", "√3 = 1.73"
        root = r"(?:√|\\?sqrt|root|raiz|wurzel)\s*[({]?\s*(\d{1,6})\s*[)}]?"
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
        if not cell:
            return math.inf
        text = plain(cell)
        typed = re.findall(r"([^\s(,;]+)\s*\((?:type\s*)?([AB])\)", text, re.I)
        if len(typed) > 1 or (typed and "type" in text.casefold()):
            text = {own.upper(): figure for figure, own in typed}.get(kind or "A", "")
        if text.lstrip("+") == "∞" or says(text, "infinite"):
            return math.inf
        figure = self.figure(cell if cell.startswith(NO_CACHED_VALUE) else text.lstrip(">≥= "))
        if figure is not None and (figure.unit or figure.bound):
            raise GumlinkError(f'cannot read "{cell}" as degrees of freedom')
        return math.inf if figure is None else degrees_of_freedom(figure.value)


def numbers_of(grid: Grid, cells: Iterable[str], options: TableOptions) -> Numbers:
    """The reader for a table that has these cells."""
    if options.decimal not in (None, ".", ","):
        raise GumlinkError(
            f'{grid.name}: the option decimal is "." or ",", not "{options.decimal}"'
        )
    if options.decimal:
        return Numbers(options.decimal, certain=True)
    listed = set(cells)
    return Numbers(decimal_mark(listed, grid.separator * any("," in cell for cell in listed)))


def is_empty(cell: str) -> bool:
    """Whether a cell has nothing, a dash, or a word such as "n/a" or "negligible"."""
    return is_blank(cell) or (cell[0].isalpha() and says(cell, "negligible"))


def flag(cell: str) -> bool | None:
    """What a yes or a no says; None for any other cell."""
    text = plain(cell)
    if re.fullmatch(r"1(?:\.0)?|[✓✔☑✅]", text) or says(text, "yes"):
        return True
    return False if re.fullmatch(r"0(?:\.0)?|[✗✘❌]", text) or says(text, "no") else None


def yes_or_no(cell: str) -> bool:
    """An empty cell means yes."""
    if (said := flag(cell or "yes")) is None:
        raise GumlinkError(f'cannot read "{cell}" as yes or no')
    return said
