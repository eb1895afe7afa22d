"""Reading one cell of a table."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from gumlink.budget.audit import Printed
from gumlink.budget.names import latin
from gumlink.core import limits
from gumlink.core.errors import GumlinkError, degrees_of_freedom

NO_CACHED_VALUE = "\ufffe"  # starts a workbook's formula that has never been calculated

_BLANK = re.compile(r"[-–—―_.]*|n/?a|n\.a\.?|none|nil|negl(\.|igible)?|not applicable|null", re.I)
_FOOTNOTE = re.compile(
    r"\s*(?:[*†‡§]+|\^\{?[a-z\d]\)?\}?|\[\^?\w{1,2}\]|\([a-z]\)|(?<=\s)\(?\w\)"
    r"|⁽?[¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉ]+⁾?)$"
)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_FIGURE = re.compile(
    r"(?P<bound><=?|≤)?\s*[≈~]?\s*(?P<sign>\+/-|[-+±])?\s*"
    r"(?P<digits>[0-9]+(?:[ '’][0-9]{3}(?![0-9]))*(?:[.,][0-9]*)*"
    r"(?:(?<=[.,][0-9]{3})(?: [0-9]{1,3})+)?|[.,][0-9]+)"
    r"(?:[eE](?P<exponent>[-+]?[0-9]{1,3}))?\s*(?P<unit>.*)"
)
_UNIT = re.compile(r"(?:1 ?/|[^\W\d_]|[%‰°/])(?:[^\W\d_]|[%‰°/·* ⁻]|\^?-?[1-4](?!\d))*")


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


def tidy(cell: str) -> str:
    """One kind of space, and no invisible characters. The text is otherwise the user's."""
    return " ".join(re.sub("[\u200b\u200e\u200f\ufeff\u00ad]", "", cell).split())


@lru_cache(maxsize=4096)
def plain(cell: str) -> str:
    """The cell without the markup that conversion from a PDF leaves, for recognising it."""
    text = re.sub(r"<sup>(\w\)?)</sup>", r"^\1", cell.translate(_FULL_WIDTH))
    text = html.unescape(re.sub(r"</?(?:b|i|u|em|strong|sub|sup|br)\s*/?>", "", text))
    text = re.sub(r"^(\*\*|__)(.+)\1$", r"\2", text.replace(r"\infty", "∞").replace("$", ""))
    return latin(tidy(re.sub(r"^[−–]\s*(?=[\d.,])|−", "-", text.replace(r"\%", "%"))))


def is_blank(cell: str) -> bool:
    return not cell or bool(_BLANK.fullmatch(plain(cell)))


@lru_cache(maxsize=4096)
def _match(cell: str) -> re.Match[str] | None:
    text = re.sub(
        r"\s*[×x·*]\s*10(?:\^\{?\(?([-+]?\d+)\)?\}?|([⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)|(-\d+))",
        lambda m: "e" + (m[1] or m[2] or m[3]).translate(_SUPERSCRIPTS),
        plain(cell).lstrip("'"),
    )
    if re.search(r"(?<![\d.,])10[⁻⁰¹²³⁴⁵⁶⁷⁸⁹^]", text):  # a bare power of ten is not a footnote
        text = re.sub(
            r"^10\^?\{?([-⁻]?[\d⁰¹²³⁴⁵⁶⁷⁸⁹]+)\}?",
            lambda m: "1e" + m[1].translate(_SUPERSCRIPTS),
            text,
        )
    match = _FIGURE.fullmatch(text)
    if (
        match is None
        or not _UNIT.fullmatch(match["unit"] or "%")
        or match["unit"].endswith("*")
        or not re.search(r"[^\W\d¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉ]|^[%‰°]?$", match["unit"])
    ):
        match = _FIGURE.fullmatch(_FOOTNOTE.sub("", text))
    if match is None or not _UNIT.fullmatch(match["unit"] or "%"):
        return None
    # A letter that touches the digits is more likely a misprint, as in "0.l2" or "0.1O".
    touching = match["unit"][:1].isalpha() and match.string[match.start("unit") - 1] != " "
    misprint = touching and (match["unit"][0] in "lIOoSBeE" or match["digits"][-1] in ".,")
    return None if misprint else match


def is_number(cell: str) -> bool:
    return _match(cell) is not None


def has_uncertainty(cell: str) -> bool:
    """Whether a cell is like "10.0 ± 0.2" or "10.0(2)", which does not say what its k is."""
    return bool(re.match(r"[-+(]?[\d.,]+ ?(?:(?:±|\+/-) ?[\d.,]+|\(\d+\))", plain(cell)))


def decimal_mark(cells: Iterable[str], separator: str = "") -> str | None:
    """The mark that a table's own numbers show it to use; None if they leave it open."""
    marks = set()
    for match in filter(None, map(_match, cells)):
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
        match = _match(cell)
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
