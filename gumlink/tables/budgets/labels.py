"""What the name of a row, or a word in one of its cells, says."""

from __future__ import annotations

import re
from enum import IntEnum
from functools import lru_cache

from gumlink.core.distributions import shape_name
from gumlink.core.errors import GumlinkError
from gumlink.sheets.cells import plain
from gumlink.tables.headings import read_heading
from gumlink.tables.vocabulary import Words, read_words

NUMBERING = re.compile(r"(?:\d{1,2}(?:\.\d{1,2})*[.)](?!\d)|[·•])\s*")
_IN_A_TOTAL = {
    "total", "subtotal", "expanded", "filler", "uncertainty", "deviation", "standard", "relative",
    "absolute", "type", "type_a", "type_b", "coverage", "confidence", "percent", "size",
    "contribution", "claim", "value",
}  # fmt: skip
_SYMBOLS_OF_A_TOTAL = {"u", "uc", "c", "k", "y", "a", "b", "p", "ua", "ub", "r", "s", "x"}
_TOTAL_SYMBOL = re.compile(
    r"[Σ∑]|[uU] ?_?(?:[cC]|9\d|k)?(?: ?\((?:y|k ?=.*|9\d.*)\))?(?:,? k ?=.*)?"
)
_ABOUT_A_TYPE = {
    "type_a", "type_b", "type", "filler", "relative", "standard", "uncertainty", "component",
    "contribution", "remark",
}  # fmt: skip
_TYPE_ADDED = re.compile(r"(?:[(\[,:]|\s[-–]) ?type ([ab])[)\]]?$", re.I)
_SHAPES = {
    "rectangular": "rectangular", "triangular": "triangular", "arcsine": "arcsine", "student": "t",
    "normal": "normal",
}  # fmt: skip


class Totality(IntEnum):
    """How surely a name is that of a total."""

    NONE = 0
    HINTED = 1  # "Total scatter factor", "Standard uncertainty": a total only if the figures say so
    LIKELY = 2  # "Combined uncertainty of the standard"
    SURE = 3  # "Combined standard uncertainty", "Total", "u_c"


@lru_cache(maxsize=2**14)
def totality(label: str) -> Totality:
    if label[:1] in "uUΣ∑" and _TOTAL_SYMBOL.fullmatch(plain(label)):
        return Totality.SURE
    words = read_words(label)
    if not words.mean("total", "expanded") or words.text == "exp":
        named = words.mean("uncertainty") and words.meanings <= _IN_A_TOTAL and words.all_known
        symbol = re.match(r"u_?c\b|U\b", label)
        return Totality.HINTED if named or symbol or not label else Totality.NONE
    if _only_a_total(read_heading(label).words):
        return Totality.SURE
    unknown = [word for word in words.others if word not in _SYMBOLS_OF_A_TOTAL]
    listed = words.text.split()
    start = read_words(" ".join(listed[: listed.index(unknown[0])])) if unknown else words
    opens = start.mean("total", "expanded") and (start.mean("uncertainty") or "quadr" in start.text)
    return Totality.LIKELY if opens or words.mean("subtotal") else Totality.HINTED


def _only_a_total(words: Words) -> bool:
    meanings = {meaning for meaning in words.meanings if not meaning.endswith(("symbol", "or b"))}
    meanings -= {"component"} if "components" in words.text else set()
    return meanings <= _IN_A_TOTAL and set(words.others) <= _SYMBOLS_OF_A_TOTAL


def is_expanded(label: str) -> bool:
    return read_words(label).mean("expanded") or bool(re.match(r"U(?![a-z]{2})", label))


def closes(label: str) -> bool:
    """Whether the name of a total is that of a budget's final figure, not of a subtotal."""
    words = read_words(label)
    partial = words.mean("subtotal") or words.mean("type_a") != words.mean("type_b")
    return not partial and (totality(label) != Totality.LIKELY or words.mean("expanded"))


def is_remark(label: str, after_a_total: bool) -> bool:
    """Whether a row gives k, a level of confidence, the effective dof, or a sum of another kind.

    Among the lines, a short name such as "k" or "df" is that of a quantity.
    """
    words = read_words(label)
    if words.mean("linear"):
        return words.only("linear", "total", "uncertainty", "size")
    if words.mean("uncertainty", "expanded"):
        return False
    if after_a_total:
        symbol = read_heading(label).words.mean("k symbol", "dof symbol")
        symbol = symbol or bool(re.fullmatch(r"[kt][_ (]*9\d.{0,6}", label))
        return symbol or words.mean("coverage", "confidence", "dof", "variance")
    whole = words.only("coverage", "confidence", "dof", "level") and words.text != "level"
    whole = whole or (words.mean("total") and words.only("total", "variance"))
    return (whole and len(words.text) > 3) or words.text in ("dof", "v eff", "ν eff")


def is_claim(label: str) -> bool:
    """Whether a name is that of a requirement, a margin or a claimed capability."""
    return read_words(label).mean("claim")


def is_result(label: str) -> bool:
    """Whether a name below the total may be that of the result, or of its tolerance."""
    keys = ("limit", "value", "estimate", "nominal", "summary", "count", "date", "size")
    return read_words(label).mean(*keys)


def type_in_cell(cell: str) -> str:
    """The type in a cell such as "A", "Type B", "B (certificate)" or "statistical"."""
    words = read_words(cell.partition("(")[0])
    if words.mean("type_a") != words.mean("type_b"):
        return "A" if words.mean("type_a") else "B"
    letter = re.fullmatch(r"([abав])(?: [^ab].*)?", words.text)
    return letter[1].upper().translate(str.maketrans("АВ", "AB")) if letter else ""


@lru_cache(maxsize=2**14)
def type_named(label: str) -> str:
    """The type that a line's or a section's name states, as in "Type A" or "Drift (type B)"."""
    if added := _TYPE_ADDED.search(label):
        return added[1].upper()
    words = read_words(label.partition("(")[0])
    lettered = re.search(r"(?<!\w)[abав](?!\w)", words.text)  # "Random effects" has no letter
    alone = lettered and words.meanings <= _ABOUT_A_TYPE and not words.others
    return type_in_cell(label) if alone else ""


@lru_cache(maxsize=1024)
def shape_named(cell: str) -> str:
    """The distribution that a cell names, in any language; nothing if it names none."""
    words = read_words(cell)
    if found := [shape for key, shape in _SHAPES.items() if words.mean(key)]:
        return found[0] if len(found) == 1 or found[0] == "t" else ""
    try:
        return shape_name(re.sub(r"\(.*\)|,?\s*\bk\s*=.*|,?\s*\d\s*σ", "", plain(cell)))
    except GumlinkError:
        return ""
