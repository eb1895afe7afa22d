"""What a column's heading says: its role, type of evaluation, unit and coverage factor."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from gumlink.core.errors import Finding, GumlinkError, suggestion
from gumlink.core.names import name_key
from gumlink.sheets.cells import is_unit, plain
from gumlink.sheets.grid import column_letter

_UNCERTAINTY = r"(?:uncertaint(?:y|ies)|unc|uncert)"
_ROLES = {
    "contribution": r"(?!.*(?:variance|square))(?:.* )?contributions?(?: .*)?"
    r"|u ?i ?y|c ?i? u ?i?(?: ?x ?i?)?",
    "component": r"(?:(?:uncertainty|error|input|influence) )?"
    r"(?:components?|sources?|quantit(?:y|ies)|effects?|factors?|parameters?|items?|terms?)"
    r"(?: of (?:the )?\w+)?(?: x ?i?)?"
    r"|description|name|influence|input|line|label",
    "half-width": r"half ?(?:width|range|interval)(?: a)?|semi ?range|limits?|tolerance|bounds?",
    "u": rf"(?:(?:combined|standard|std|expanded|reported|estimated|stated) )*{_UNCERTAINTY}"
    r"(?: (?:u|u ?[ic]|of .*|in .*))?(?: x ?i?)?"
    r"|(?:standard |std |expanded )?u(?: ?[ic])?(?: x ?i?)?",
    "value": (
        r"values?|results?|(?:measured|reported) value|x|x ?i|calibration (?:coefficient|factor)"
    ),
    "estimate": r"(?:best )?estimates?(?: x ?i?)?|estimated value|expectation|nominal(?: value)?",
    "distribution": (
        r"(?:(?:probability|prob|assumed|type of) )?(?:distribution|distr?)(?: type)?|pdf|shape"
    ),
    "divisor": r"divisor|divider|div",
    "k": r"k|(?:coverage|k) factor(?: k)?",
    "sensitivity": r"sens(?:itivity|itivities)?(?: .*)?|c ?i?",
    "dof": r"(?:effective |eff )?(?:d ?o ?f|df|degrees? of freedom|deg of freedom)(?: .*)?"
    r"|(?:[νv]|nu) ?(?:i|eff)?(?: or (?:[νv]|nu) ?eff)?",
    "type": (
        r"(?:evaluation |uncertainty )?type(?: of evaluation| a b| a or b)?|a b|a or b|evaluation"
    ),
    "unit": r"units?",
    "section": r"section|group|category",
    "shared": r"shared(?: source| name)?",
    "f": r"f|correlation factor(?: f)?",
    "varies": r"varies",
    "budget": r"budget",
    "kind": r"kind",
    "lab": r"labs?|laborator(?:y|ies)(?: i| name)?|lab (?:name|code)|participants?(?: i)?"
    r"|institutes?|nmi|participating laborator(?:y|ies)",
    "instrument": (
        r"(?:transfer |travelling )?(?:instrument|chamber|arte?i?fact|device)|transfer standard"
    ),
    "measurand": r"measurand|(?:beam|radiation) quality",
    "use": r"used?",
    "in_reference": r"included?|(?:included? |used? )?in (?:the )?(?:reference(?: value)?|k?crv)",
    "date": r"(?:measurement |calibration )?date(?: of \w+)?|(?:decimal )?year",
    "ignore": r"ignore|notes?|comments?|remarks?|symbol|no|nr|number|id|index|country"
    r"|economy|ref|references?|share|(?:.* )?variance(?: .*)?|weight|n",
}
FIGURE_ROLES = ("u", "half-width", "contribution", "value")
_SPELT_OUT = (
    "component", "uncertainty", "distribution", "divisor", "sensitivity", "section", "shared",
    "varies", "budget", "value", "instrument", "measurand", "in reference", "laboratory",
    "type a", "type b",
)  # fmt: skip
_TYPES = {
    "B": r"\btyp(?:e|o)? ?b\b|\bb type\b|^u ?i? ?b$|\bnon ?statistical\b|^systematic\b",
    "A": r"\btyp(?:e|o)? ?a\b|\ba type\b|^u ?i? ?a$|^statistical\b|^random\b|^s ?i$",
}


@dataclass(frozen=True)
class Heading:
    """`expanded` says that figures are not standard uncertainties; `k` is then given or None."""

    text: str
    role: str | None = None
    type: str = ""
    unit: str = ""
    k: float | None = None
    expanded: bool = False
    standard: bool = False
    relative: bool = False
    words: str = ""
    doubtful: bool = False


@lru_cache(maxsize=4096)
def read_heading(cell: str) -> Heading:
    text = re.sub(r"\\(?:mathrm|text|rm)|[\\{}*†]", "", plain(cell[:200])).replace("ᵢ", "i")
    k = None
    if match := re.search(r"\bk\s*=\s*(\d+(?:[.,]\d+)?)|\b([1-3])\s*(?:σ|sigma)", text, re.I):
        k, text = float((match[1] or match[2]).replace(",", ".")), text.replace(match[0], "")
    text, levels = re.subn(
        r"(?:at |p ?= ?)?\b9\d(?:[.,]\d+)?\s*%(?: ?(?:c\.?l\.?|confidence|level))*", "", text
    )
    text = re.sub(r"^u_?i\((?!x_?i?\))\w+\)(?= ?[±(\[/])", "ui(y)", text)  # y has a name
    unit, text = _unit(text)
    capital = bool(re.search(r"(?<![^\W_])U(?:_?[ci]|95|_?rel)?(?![^\W_])", text))
    words = " ".join(re.findall(r"[^\W\d_]+", text.casefold()))
    words, relative = re.subn(r"\b(?:rel|relative|fractional)\b|(?<=\bu)rel\b", "", words)
    words = " ".join(re.sub(r"\b(?:abs|absolute)\b", "", words).split())
    kind = ""
    if not re.fullmatch(_ROLES["type"], words):
        kind = next((t for t, pattern in _TYPES.items() if re.search(pattern, words)), "")
    rest = " ".join(re.sub(_TYPES[kind], "", words).split()) if kind else words
    role = next((r for r, pattern in _ROLES.items() if re.fullmatch(pattern, rest)), None)
    if kind and role in (None, "component", "value", "type"):
        role = "u" if len(rest.split()) < 4 else None
    if re.search(r"\d", text) and role not in ("u", "contribution", "dof", "sensitivity"):
        role = None  # "chamber 1" is a name
    if cell.strip() == "#":
        role = "ignore"
    standard = bool(re.search(r"\b(?:standard|std)\b", words)) or k == 1
    expanded = not standard and bool("expanded" in words or levels or (capital and not kind) or k)
    return Heading(
        cell, role, kind if role else "", unit, k, expanded, standard, bool(relative), words
    )


def _unit(text: str) -> tuple[str, str]:
    """The unit, from brackets or after "/" or "in", and the text without it."""
    text = re.sub(r"per ?cent(age)?", "%", text, flags=re.I)
    text = re.sub(r"^100 ?([su]_?i,?[AB]?)$", r"\1 %", text)  # as the BIPM heads its budgets
    powers = (
        r"(?:[×x] ?)?10\^?[-⁻]([\d³⁴⁵⁶⁹]{1,2})|1e-0?(\d{1,2})"
        r"|parts? (?:in|per) 10\^?([\d³⁴⁵⁶⁹]{1,2})"
    )
    if match := re.search(powers, text, re.I):
        exponent = (match[1] or match[2] or match[3]).translate(str.maketrans("³⁴⁵⁶⁹", "34569"))
        return f"1e-{exponent}", text.replace(match[0], "")
    if match := re.search(r"(?:\bin )?(%|‰|\bppm\b|\bppb\b)(?!\s*/)", text, re.I):
        return match[1].casefold(), text.replace(match[0], "")
    if (match := re.search(r"(?:\bin |± ?)([^\s()\[\]]{1,5})$", text)) and is_unit(match[1]):
        return match[1], text[: match.start()]
    for match in reversed(
        list(re.finditer(r"[(\[]([^()\[\]]*)[)\]]|(?<=..)/([^/]+(?:/[^/]+)?)$", text))
    ):
        inner = (match[1] or match[2] or "").strip(" ,;±")
        symbol = (
            r"[xyXY](_?i)?|[ucνv]_?i?|dof|type [ab]|a ?(/|or) ?b|B|rel\.?|relative|abs\.?|absolute"
            r"|expanded|standard"
        )
        # V and C are volts and coulombs, not the symbols for dof and sensitivity.
        electrical = inner in ("V", "C") and not re.search(r"freedom|d\.?o\.?f|sens", text, re.I)
        if electrical or (inner and not re.fullmatch(symbol, inner, re.I)):
            return inner, text.replace(match[0], "")
    return "", text


def combine(cells: Sequence[str], spanning: Sequence[str]) -> Heading:
    """One heading from a column's own cells, top first, and those that span it from the left."""
    own = [read_heading(cell) for cell in reversed(cells) if cell]
    everything = own + [read_heading(cell) for cell in reversed(spanning)]
    text = " ".join(dict.fromkeys(cell for cell in cells if cell))
    if len(own) > 1 and not own[0].role and is_unit(own[0].text):  # a row of units
        own[0] = everything[0] = Heading(own[0].text, unit=own[0].text)
        text = f"{text.removesuffix(own[0].text)}({own[0].text})"
    joined = read_heading(text)
    over_symbol = joined.role == "component" and own[0].role == "value" if own else False
    if len(own) > 1 and (over_symbol or joined.role not in (None, "component", "ignore")):
        own, everything = [joined], [joined, *everything]
    if any(h.words in ("a", "b") for h in own) and any(h.role in ("u", "type") for h in everything):
        letter = next(h.words for h in own if h.words in ("a", "b"))
        everything = [replace(read_heading(f"type {letter}"), unit=own[0].unit), *everything]
        own = everything[:1]
    role = next((h.role for h in own if h.role), None)
    if role in ("value", "estimate", "instrument", "ignore") and own[0].words and not own[0].role:
        role = None  # a caption over the names of instruments
    if role is None and own and any(h.role == "u" for h in everything):
        role = "u"
    if role not in FIGURE_ROLES:
        everything = own + [replace(h, unit="") for h in everything if role == "dof"]
    return Heading(
        text,
        role,
        next((h.type for h in everything if h.type), ""),
        next((h.unit for h in everything if h.unit), ""),
        next((h.k for h in everything if h.k), None),
        any(h.expanded for h in everything) and not any(h.standard for h in everything),
        any(h.standard for h in everything),
        any(h.relative for h in everything),
        read_heading(text).words,
    )


def read_header(rows: Sequence[Sequence[str]], mapping: Mapping[str, str]) -> list[Heading]:
    """The heading of each column. `mapping` reads a heading, or "column C", as another."""
    wanted = {name_key(found): meant for found, meant in mapping.items()}
    headings = []
    for column in range(len(rows[0])):
        cells = [row[column] for row in rows]
        lowest = max((i for i, cell in enumerate(cells) if cell), default=0)
        spanning = [
            next((cell for cell in reversed(row[1:column]) if cell), "")
            for row in rows[:lowest]
            if not row[column]
        ]
        heading = combine(cells, [cell for cell in spanning if cell])
        for text in (f"column {column_letter(column)}", heading.text, *reversed(cells)):
            if text and name_key(text) in wanted:
                meant = mapped(wanted[name_key(text)])
                unit = meant.unit or heading.unit
                heading = replace(
                    meant,
                    text=heading.text or text,
                    unit=unit,
                    relative=heading.relative,
                    standard=not meant.expanded,
                )
                break
        headings.append(heading)
    return _in_capitals(headings)


def _in_capitals(headings: list[Heading]) -> list[Heading]:
    """Where every heading is in capitals, a U without any k says nothing: it is taken for u."""
    texts = [heading.text for heading in headings if len(heading.words) > 2]
    if not texts or not all(map(str.isupper, texts)):
        return headings
    if any(heading.role in ("k", "divisor") for heading in headings):
        return headings
    return [
        replace(h, expanded=False, doubtful=True)
        if h.expanded and not read_heading(h.text.lower()).expanded and h.text.isupper() and not h.k
        else h
        for h in headings
    ]


def doubts(headings: Sequence[Heading], where: str) -> list[Finding]:
    message = (
        'the headings are all in capitals, so "{}" is taken for a standard uncertainty; if it is '
        'expanded, add a column "k"'
    )
    return [
        Finding("standard-assumed", "warning", where, message.format(heading.text))
        for heading in headings
        if heading.doubtful
    ]


def mapped(text: str) -> Heading:
    heading = read_heading(text)
    if heading.role is None:
        known = [*_ROLES, "type A", "type B"]
        raise GumlinkError(f'columns: unknown heading "{text}"{suggestion(text, known)}')
    return heading


def misspelt(heading: Heading) -> str | None:
    """What to tell the user if an unknown heading is very like a known one."""
    near = difflib.get_close_matches(heading.words, _SPELT_OUT, n=1, cutoff=0.72)
    if not near or heading.role is not None:
        return None
    return (
        f'unknown heading; did you mean "{near[0]}"? Or read it as "ignore" with the option columns'
    )
