"""What one heading says: its role, type of evaluation, unit and coverage factor."""

from __future__ import annotations

import difflib
import re
from dataclasses import dataclass, replace
from functools import lru_cache

from gumlink.core.errors import GumlinkError, suggestion
from gumlink.sheets.cells import is_unit, plain
from gumlink.tables.vocabulary import Words, read_words
from gumlink.units import parsing as units

FIGURE_ROLES = ("u", "half-width", "contribution", "value")

# Each role, with the meanings that give it. The first that applies is taken. One table serves a
# column of figures and one a column of words, so that "Uncertainty" may also head the names.
_OVER_FIGURES = {
    "ignore": ("variance", "squared symbol"),
    "dof": ("dof", "dof symbol"),
    "contribution": ("contribution symbol",),
    "sensitivity": ("sensitivity",),
    "divisor": ("divisor",),
    "contribution ": ("contribution",),
    "half-width": ("limit",),
    "u": ("uncertainty", "type_a", "type_b", "deviation", "u symbol"),
    "k": ("coverage", "k symbol"),
    "sensitivity ": ("c symbol",),
    "estimate": ("estimate", "nominal"),
    "value": ("value", "x symbol", "size"),
    "u ": ("expanded", "total"),
    "divisor ": ("distribution",),
    "date": ("date",),
    "ignore ": ("identifier", "remark", "count", "n symbol"),
}
_OVER_WORDS = {
    "lab": ("lab",),
    "in_reference": ("consensus", "included", "excluded"),
    "use": ("use",),
    "date": ("date",),
    "distribution": ("distribution",),
    "unit": ("unit",),
    "type": ("type", "a or b"),
    "measurand": ("measurand",),
    "instrument": ("instrument",),
    "ignore": ("remark", "identifier"),
    "section": ("section",),
    "component": ("component", "quantity", "uncertainty", "contribution"),
}
# Headings that are gumlink's own.
_OWN = {
    "shared": "shared", "shared source": "shared", "shared name": "shared", "varies": "varies",
    "f": "f", "correlation factor": "f", "correlation factor f": "f", "budget": "budget",
    "kind": "kind", "table": "table", "ignore": "ignore",
}  # fmt: skip
# The GUM's symbols, as they are once the known words, spaces and punctuation are taken away.
_SYMBOLS = {
    "contribution symbol": r"u[ij]?y(?:ci?u.*)?|ci?x?u.{0,4}|u[ij]?(?:xi?)?x?ci",
    "u symbol": r"u[ic]?(?:xi?)?(?:xi?)?|ui?[ab]|si",
    "c symbol": r"ci?",
    "k symbol": r"k[ip]?",
    "dof symbol": r"(?:[νv]|nu)i?(?:[νv]|nu)?",
    "x symbol": r"xi?",
    "n symbol": r"n",
    "a or b": r"ab",
}
_SPELT_OUT = (
    "component", "uncertainty", "distribution", "divisor", "sensitivity", "section", "shared",
    "varies", "budget", "value", "instrument", "measurand", "in reference", "laboratory",
    "type a", "type b",
)  # fmt: skip

_COVERAGE = re.compile(
    r"(?<![^\W_])(?:k\s*[=≈]\s*|k_?(?=[1-3](?![\d.])))(\d+(?:[.,]\d+)?)"
    r"|(?<![\w.])([1-3])[\s_-]*(?:σ|sigma)|(?<=_)([1-3])_?sigma",
    re.I,
)
_LEVEL = re.compile(r"(?:at |p ?= ?)?\b(68|9\d)(?:[.,]\d+)?\s*%|(?<=U)_?(9\d)\b")
_POWER = re.compile(
    r"(?:[×x] ?)?(?<![\d.])(?<![\d)][×x])(?:10\^?\(?[-⁻]([\d⁰¹²³⁴⁵⁶⁷⁸⁹]{1,2})|1e-0?(\d{1,2})"
    r"|parts? (?:in|per) 10\^?([\d⁰¹²³⁴⁵⁶⁷⁸⁹]{1,2}))(?: ?([^\W\d][^\s()\[\]]*))?",
    re.I,
)
_LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]|(?<=.)/([^/]+(?:/[^/]+)?)$")
_NO_UNIT = re.compile(r"[xyXY](_?i)?|[ucνvk]_?i?|ab|[-–1]|[a-z]_\w+|.*[,=].*", re.I)
_LAST_WORD = re.compile(
    r"(?:\bin |± ?|, ?|_|(?<=\w{3}) )((?:[mµunk]?g_)?[^\s()\[\]_]{1,9})$"  # also ug_L
)


@dataclass(frozen=True)
class Heading:
    """What a heading says. `role` is that over figures, and `text_role` that over words.

    `expanded` says that figures are not standard uncertainties; `k` is then given or None. A
    heading is `loose` if it has unknown words, or only hints at its role. It is a `symbol` if it is
    u or the like alone, and `told` if an option set it.
    """

    text: str
    words: Words
    role: str | None = None
    text_role: str | None = None
    type: str = ""
    unit: str = ""
    k: float | None = None
    expanded: bool = False
    standard: bool = False
    relative: bool = False
    loose: bool = False
    symbol: bool = False
    told: bool = False

    @property
    def is_vague(self) -> bool:
        """Whether the figures below could be any stage of an uncertainty, for all that it says."""
        loose = self.loose and not self.expanded and self.role not in ("ignore", "dof")
        return not self.told and (self.role in (None, "value") or loose)

    @property
    def known(self) -> bool:
        return bool(self.role or self.text_role)


@lru_cache(maxsize=4096)
def read_heading(cell: str) -> Heading:
    text = re.sub(r"\\(?:mathrm|text|rm)|[\\{}*†]", "", plain(cell[:200]))
    k, at_a_level, text = _coverage(text.translate(str.maketrans("ᵢₓ", "ix")))
    text = re.sub(r"^u_?i\((?!x_?i?\))\w+\)(?= ?[±(\[/])", "ui(y)", text)  # y has a name
    text = re.sub(r"^[d∂] ?\w{1,3} ?/ ?[d∂] ?\w{1,3}(?!\w)(?<!/dB)", "sensitivity", text)
    unit, text = _unit(re.sub(r"(?<![^\W_])A ?(?:/|or) ?B\b", "ab", text, flags=re.I))
    words = _with_symbols(read_words(text), text)
    if own := _OWN.get(words.text) or ("ignore" if cell.strip() in ("#", "№") else None):
        return Heading(cell, words, own, own)
    role, text_role = (_first(roles, words) for roles in (_OVER_FIGURES, _OVER_WORDS))
    role = role or ("u" if words.text == "std" else None)
    if role == "sensitivity" and words.mean("uncertainty", "contribution"):
        role = "contribution"  # their product
    kind = _type(words) if role == "u" else ""
    standard = words.mean("standard", "deviation") and (k or 1) == 1 and not at_a_level
    standard = k == 1 or (standard and not words.mean("expanded"))
    capital = bool(re.search(r"(?<![^\W_])U(?:_?[ci]|_?rel)?(?![^\W_])", text)) and not kind
    return Heading(
        cell,
        words,
        role,
        text_role,
        kind,
        unit or "%" * words.mean("percent") or units.FRACTION * ("fractional" in words.text),
        k,
        expanded=not standard and bool(words.mean("expanded") or at_a_level or capital or k),
        standard=standard and role != "half-width",
        relative=words.mean("relative") or "urel" in words.text.split(),
        loose=_is_loose(words, role, text),
        symbol=words.mean("u symbol") and not words.mean("uncertainty"),
    )


def _first(roles: dict[str, tuple[str, ...]], words: Words) -> str | None:
    return next((role.strip() for role, keys in roles.items() if words.mean(*keys)), None)


def _with_symbols(words: Words, text: str) -> Words:
    rest = "".join(words.others).replace("urel", "u")
    found = {key for key, pattern in _SYMBOLS.items() if re.fullmatch(pattern, rest)}
    if re.search(r"\d", text):  # "10 V" is no ν, and "C 14" no sensitivity
        found &= {"u symbol", "contribution symbol"}
    if re.search(r"(?<![^\W\d_][^\W\d_][^\W\d_])(?:²|\^2)", text):
        found.add("squared symbol")
    if found:
        return replace(words, meanings=words.meanings | found, others=())
    if words.others[:1] == ("u",) and words.text.startswith("u "):  # such as u_drift
        return replace(words, meanings=words.meanings | {"u symbol"})
    return words


def _type(words: Words) -> str:
    if words.mean("type_a") != words.mean("type_b"):
        return "A" if words.mean("type_a") else "B"
    symbol = re.fullmatch(r"u ?i? ?([ab])|s ?i", re.sub(r" ?\brel\w*", "", words.text))
    return (symbol[1] or "a").upper() if symbol else ""


def _is_loose(words: Words, role: str | None, text: str) -> bool:
    definite = {
        "u": ("uncertainty", "type_a", "type_b", "u symbol"),
        "value": ("value", "x symbol"),
        "divisor": ("divisor",),
    }
    if role in definite and not words.mean(*definite[role]):
        return True
    numbered = bool(re.search(r"\d", text)) and role not in ("u", "contribution", "dof")
    return numbered or not words.all_known or words.mean("condition", "level", "summary")


def _coverage(text: str) -> tuple[float | None, bool, str]:
    """The coverage factor, whether a level of confidence is named, and the rest of the text."""
    k = None
    if match := _COVERAGE.search(text):
        k = float((match[1] or match[2] or match[3]).replace(",", "."))
        text = text.replace(match[0], "")
    if level := _LEVEL.search(text):
        text = text.replace(level[0], "")
    if level and level[1] == "68":
        return k or 1.0, False, text
    return k, bool(level), text


def _unit(text: str) -> tuple[str, str]:
    """The unit, from brackets or from the end of the text, and the text without it."""
    text = re.sub(r"^100 ?([su]_?i,?[AB]?)$", r"\1 %", text)  # as the BIPM heads its budgets
    for whole in re.finditer(r"[(\[]((?!in )[^()\[\]]*(?:%|ppm|/)[^()\[\]]*)[)\]]", text):
        if units.is_unit(whole[1]):  # such as %RH or ppm/K
            return whole[1].strip(), text.replace(whole[0], "")
    if match := _POWER.search(text):
        power = f"1e-{(match[1] or match[2] or match[3]).translate(_LOWERED)}"
        return f"{power} {match[4] or ''}".strip(), text.replace(match[0], "")
    if match := re.search(r"(?:\bin )?(%|‰|(?<![a-z])pp[mb](?![a-z]))(?!\s*/|\s?RH)", text, re.I):
        return match[1].casefold(), text.replace(match[0], "")
    if re.search(r"u(?:_?i)? ?\((\w+)\) ?/ ?\|?\1\|?\)?$", text):  # u(x)/x
        return units.FRACTION, text.rpartition("/")[0]
    last = _LAST_WORD.search(text.replace("_per_", "/"))
    if last and is_unit(unit := last[1].replace("_", "/")):
        before = text[: last.start()]
        if read_words(before).text not in ("", "u i"):  # in u_i,A that is a type
            return unit, before
    for match in reversed(list(_BRACKETS.finditer(text))):
        inner = (match[1] or match[2] or "").strip(" ,;±").removeprefix("in ")
        argument = re.search(r"\b[uU](?:_?[ic])?$", text[: match.start()])  # as in u(T)
        if _may_be_unit(inner, text, anything=match[2] is None and not argument):
            return inner, text.replace(match[0], "")
    return "", text


def _may_be_unit(inner: str, text: str, anything: bool) -> bool:
    """A known unit; or `anything` short that is neither a symbol nor a known word."""
    if inner in ("V", "C"):  # volts and coulombs, or the symbols for dof and sensitivity
        return not read_words(text).mean("dof", "sensitivity")
    if is_unit(inner) or units.ratio_size(inner) or re.fullmatch(r"[^\s/]*/[^\s/]{1,4}", inner):
        return True
    words = read_words(inner)
    short = 0 < len(inner) < 16 and not words.meanings - {"filler", "count"}
    return (
        short
        and not _NO_UNIT.fullmatch(inner)
        and (anything or f"/{inner}" in text.replace(" ", ""))
    )


def mapped(text: str) -> Heading:
    """The heading that the option `columns` puts in place of another."""
    heading = read_heading(text)
    if not heading.known or not (heading.words.all_known or heading.words.text in _OWN):
        roles = [*map(str.strip, (*_OVER_FIGURES, *_OVER_WORDS)), *_OWN.values()]
        known = [*roles, "type A", "type B"]
        raise GumlinkError(f'columns: unknown heading "{text}"{suggestion(text, known)}')
    # An option settles the role, whatever the cells hold.
    named = heading.text_role not in (None, "component") or heading.words.only("component")
    role = heading.text_role if named and heading.role not in ("u", "k") else None
    role = role or heading.role or heading.text_role
    return replace(
        heading,
        role=role,
        text_role=role,
        standard=role == "u" and not heading.expanded,
        loose=False,
        told=True,
    )


def misspelling(heading: Heading) -> str | None:
    """The known heading that an unknown one is very like."""
    near = difflib.get_close_matches(heading.words.text, _SPELT_OUT, n=1, cutoff=0.78)
    return near[0] if near and not heading.known and not heading.words.meanings else None
