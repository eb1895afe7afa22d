"""The plain text of a cell, and whether it holds a number."""

from __future__ import annotations

import re
from functools import lru_cache

from gumlink.core.names import latin

NO_CACHED_VALUE = "\ufffe"  # starts a workbook's formula that has never been calculated

_BLANK = re.compile(r"[-–—―_.]*|n/?a|n\.a\.?|none|nil|negl(\.|igible)?|not applicable|null", re.I)
_FOOTNOTE = re.compile(
    r"\s*(?:[*†‡§]+|\^\{?[a-z\d]\)?\}?|\[\^?\w{1,2}\]|\([a-z]\)|(?<=\s)\(?\w\)"
    r"|⁽?[¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉ]+⁾?)$"
)
_REMEMBERED = 2**15  # cells; each is looked at several times
_SIMPLE = re.compile(r"[0-9]+(?:[.,][0-9]+)?")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff\u00ad"))
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_FIGURE = re.compile(
    r"(?P<bound><=?|≤)?\s*[≈~]?\s*(?P<sign>\+/-|[-+±])?\s*"
    r"(?P<digits>[0-9]+(?:[ '’][0-9]{3}(?![0-9]))*(?:[.,][0-9]*)*"
    r"(?:(?<=[.,][0-9]{3})(?: [0-9]{1,3})+)?|[.,][0-9]+)"
    r"(?:[eE](?P<exponent>[-+]?[0-9]{1,3}))?\s*(?P<unit>.*)"
)
_PAIR = re.compile(
    r"\(?[-+]?\d[\d.,]*(?: \d{1,3})*(?:[eE][-+]?\d+)? ?"
    r"(?:(?:±|\+/?-) ?[\d.,]+|(?<! )\([\d.,]+\)|\(\d+\))"
)
_BASE_UNIT = (
    r"[fpnµμumchkMG]?(?:m|g|s|A|V|Ω|Ω|[Oo]hm|K|Hz|Pa|Nm|N|J|W|Gy|Sv|Bq|C|F|H|T|l|L|mol|rad|bar|eV)"
    r"|m?°[CF]?|℃|deg[CF]?|dBm?|psi|rpm|mmHg|Torr|arcsec|lx|cd|min|h|µin"
)
_POWER_OF_UNIT = rf"(?:{_BASE_UNIT})(?:\^?-?[1-4]|⁻?[¹²³⁴])?"
_KNOWN_UNIT = re.compile(rf"{_POWER_OF_UNIT}(?:[/·⋅* ]{_POWER_OF_UNIT}){{0,3}}")
_UNIT = re.compile(r"(?:1 ?/|[^\W\d_]|[%‰°/])(?:[^\W\d_]|[%‰°/·* ⁻]|\^?-?[1-4](?!\d))*")


def tidy(cell: str) -> str:
    """One kind of space, and no invisible characters. The text is otherwise the user's."""
    return " ".join((cell if cell.isascii() else cell.translate(_INVISIBLE)).split())


@lru_cache(maxsize=_REMEMBERED)
def plain(cell: str) -> str:
    """The cell with one spelling of digits, minus signs and look-alike letters."""
    if cell.isascii():
        return tidy(cell)
    return latin(tidy(re.sub(r"^[−–]\s*(?=[\d.,])|−", "-", cell.translate(_FULL_WIDTH))))


@lru_cache(maxsize=_REMEMBERED)
def is_blank(cell: str) -> bool:
    return not cell or bool(_BLANK.fullmatch(plain(cell)))


@lru_cache(maxsize=_REMEMBERED)
def match_figure(cell: str) -> re.Match[str] | None:
    if _SIMPLE.fullmatch(cell):
        return _FIGURE.fullmatch(cell)
    if not re.match(r"[\W\d]", cell):
        return None
    text = re.sub(
        r"\s*[×x·⋅*]\s*10(?:\^\{?\(?([-+]?\d+)\)?\}?|([⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)|(-\d+))",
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
    return bool(_PAIR.match(plain(cell)))


def is_unit(text: str) -> bool:
    """Whether a text is made of common units' symbols. A lone A or C is more often a label."""
    return text not in ("A", "C", "F", "H", "L", "T") and bool(_KNOWN_UNIT.fullmatch(text))
