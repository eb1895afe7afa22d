"""The plain text of a cell, and whether it holds a number."""

from __future__ import annotations

import html
import re
from functools import lru_cache

from gumlink.core.names import latin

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
def match_figure(cell: str) -> re.Match[str] | None:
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
    return match_figure(cell) is not None


def has_uncertainty(cell: str) -> bool:
    """Whether a cell is like "10.0 ± 0.2" or "10.0(2)", which does not say what its k is."""
    return bool(re.match(r"[-+(]?[\d.,]+ ?(?:(?:±|\+/-) ?[\d.,]+|\(\d+\))", plain(cell)))


def is_unit(text: str) -> bool:
    """Whether a word is a common unit's symbol. A lone A or C is more often a label."""
    base = "m|g|s|A|V|Ω|Ω|K|Hz|Pa|N|J|W|Gy|Sv|Bq|C|F|H|T|l|L|mol|rad|bar"
    return text not in ("A", "C", "F", "H", "L", "T") and bool(
        re.fullmatch(rf"[fpnµμmckMG]?(?:{base})|°C", text)
    )
