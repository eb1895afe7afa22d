"""The figure in a cell that also holds a symbol, some working or a remark."""

from __future__ import annotations

import re

from gumlink.sheets.cells import NO_CACHED_VALUE, has_uncertainty, is_unit, match_figure, plain
from gumlink.tables.headings import read_heading
from gumlink.units.parsing import ratio_size

_PARTS = re.compile(
    r"(?P<working>(?:[^(),;]|\([^()]*\)|,\d)*[=≈→])? ?(?P<figure>.+?)"
    r"(?P<remark> ?\(.*\)|[,;] \D.*)?"
)
_WORDS_AFTER = re.compile(r"(?P<figure>[^=]*?\d ?(?P<unit>[^\s\d]+))(?P<remark> [^\W\d]{2}.*)")
# A remark with one of these may say that the figure is no standard uncertainty, or of what it is.
_MEANINGS = ("expanded", "limit", "coverage", "confidence", "variance", "rectangular", "triangular")
_SIGNS = re.compile(r"[√±×+]|\b(?:per|range|span|scale|fs|max\w*|peak|p-?p|reading|rdg)\b", re.I)
_LONGEST = 300


def without_remark(cell: str, any_remark: bool = False) -> str:
    """The figure in "uc = 1.58" or "0.8 (mean of 5 scans)", unless the rest may alter its meaning.

    With `any_remark`, the figure is known to need no divisor, so that nothing can alter it.
    """
    if " " not in cell and match_figure(cell):
        return cell
    if has_uncertainty(cell) or cell.startswith(NO_CACHED_VALUE) or len(cell) > _LONGEST:
        return cell
    if (parts := _PARTS.fullmatch(plain(cell))) is None:
        return cell
    figure, remark = parts["figure"], parts["remark"] or ""
    words = _WORDS_AFTER.fullmatch(figure)
    if words and _is_a_unit(words["unit"]) and not is_unit(words["remark"].split()[0]):
        figure, remark = words["figure"], words["remark"] + remark
        if _SIGNS.search(words["remark"]):
            return cell
    elif match_figure(cell):
        return cell
    harmless = any_remark or not _alters(parts["working"] or "", remark)
    return figure if harmless and match_figure(figure) else cell


def _is_a_unit(text: str) -> bool:
    return is_unit(text) or bool(ratio_size(text))


def _alters(working: str, remark: str) -> bool:
    said = read_heading(remark)
    unit_alone = said.unit and not said.words.text and _is_a_unit(said.unit)  # as in "3 (mg)"
    divided = re.search(r"^U\b|[/√]", working)
    more_figures = re.match(r"[,;].*\d", remark)
    meaning = said.expanded or said.words.mean(*_MEANINGS) or _SIGNS.search(remark)
    return bool(meaning or unit_alone or divided or more_figures)
