"""What each column of a table of results is for, given its headings and what its cells hold."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from gumlink.core.errors import Finding
from gumlink.sheets.cells import has_uncertainty, is_unit
from gumlink.tables.header import Header
from gumlink.tables.headings import FIGURE_ROLES, Heading
from gumlink.tables.notes import with_noted_factor
from gumlink.tables.numbers import flag
from gumlink.tables.vocabulary import read_words
from gumlink.units.parsing import ratio_size

_ONE_ONLY = ("k", "dof", "use", "in_reference", "instrument")
_THE_FIRST = ("unit", "date")
_NOT_USED = "this column of numbers is not used; say what it holds with the option columns"


@dataclass(frozen=True)
class Series:
    """A column of values, with what its heading names and the columns that give its u."""

    column: int
    u: tuple[int, ...]
    measurand: str = ""
    instrument: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Layout:
    """`others` holds the columns that are not used, unless they tell measurands apart."""

    header: Header
    lab: int
    series: Sequence[Series]
    columns: Mapping[str, int]
    others: Sequence[int]
    findings: Sequence[Finding]


def lab_column(header: Header) -> int | None:
    """The column that is headed as that of the laboratories: their names, before their codes."""
    found = [
        i
        for i in header.block.columns
        if header[i].text_role == "lab"
        and not (i in header.numeric and (header[i].role in FIGURE_ROLES or header[i].loose))
        and not header[i].text.endswith(":")
        and not header[i].words.mean("uncertainty")
    ]
    rank = [(not header[i].told, header[i].loose, i in header.numeric, i) for i in found]
    return min(rank)[-1] if rank else None


def lay_out(header: Header, lab: int, bare: bool) -> Layout:
    """A `bare` table is a whole comparison, so that no budget can give its uncertainties."""
    roles = {i: _role(header, i) for i in header.filled} | {lab: "lab"}
    if bare and "value" in roles.values():
        roles |= {i: "u" for i in header.numeric if roles[i] is None and _is_a_spread(header[i])}
    spreads = [i for i, role in roles.items() if role == "u" and _is_a_spread(header[i])]
    counted = any(header[i].words.mean("count", "n symbol") for i in header.numeric)
    if counted or not bare or list(roles.values()).count("u") > len(spreads):
        roles |= dict.fromkeys(spreads, "derived")
    headings = [replace(h, role=roles.get(i, h.role)) for i, h in enumerate(header.headings)]
    header = with_noted_factor(replace(header, headings=headings))
    unknown = header.having(None)
    header.check_spelling([i for i in unknown if not re.search(r"\d| [A-Z]$", header[i].text)])
    header.check_every_figure_is_headed(unknown, lab)
    columns = header.single_columns(_ONE_ONLY, _THE_FIRST)
    values = _values(header)
    series = _series(header, values)
    uncertainties = {i for one in series for i in one.u}
    expanded = {i for i in header.having("u") if header[i].expanded}
    if expanded and expanded.isdisjoint(uncertainties):
        columns.pop("k", None)  # it belongs to the U that is not used
    used = {lab, *values, *columns.values(), *uncertainties}
    others = [i for i in header.having(None, "level", "condition") if i not in used]
    findings = [*header.findings, *header.hidden(sorted(used)), *_left_out(header, used, series)]
    return Layout(header, lab, series, columns, others, [*findings, *_assumed(header, series)])


def _role(header: Header, column: int) -> str | None:
    """A column's role among results. A "level", "condition" or "derived" figure is no result."""
    h, cells, numeric = header[column], header.block.cells(column), column in header.numeric
    if h.told:
        return "value" if h.role == "estimate" else h.role
    if 2 * sum(map(has_uncertainty, cells)) > len(cells) and not _is_derived(h):
        return "value" if h.role in FIGURE_ROLES or h.words.mean("summary") else None
    if h.text_role in ("use", "in_reference"):
        return h.text_role if _are_flags(cells) or not (numeric or h.loose) else "derived"
    # Over figures, "chamber 1" or "Chamber A" is the name of an instrument.
    plainly = not (h.loose or (numeric and (h.words.others or h.role == "u")))
    if h.text_role == "date" or (h.text_role in ("measurand", "instrument", "unit") and plainly):
        return h.text_role
    if numeric:
        return _of_figures(h, whole=all(re.fullmatch(r"\d{1,3}", cell) for cell in cells))
    if h.words.mean("level", "quantity", "nominal", "measurand"):
        return "level"
    kept = h.role in ("u", "value", "dof", "ignore", "lab") and h.words.text != "method"
    return {"lab": "ignore"}.get(h.role or "", h.role) if kept else None


def _are_flags(cells: Sequence[str]) -> bool:
    return all(flag(cell) is not None or cell in ("x", "X") for cell in cells)


def _is_derived(h: Heading) -> bool:
    symbol = re.fullmatch("d ?i?|z|e ?n|u d ?i?|u ref", h.words.text)
    return h.words.mean("derived", "consensus") or bool(symbol)


def _of_figures(h: Heading, whole: bool) -> str | None:
    """The first rule that applies. None is for a column that may hold an instrument's values."""
    words, named = h.words, bool(h.words.others or re.search(r"\d", h.text))
    uncertainty = words.mean("uncertainty") or h.role == "u" or words.text == "u y"
    rules = (
        (_is_derived(h), "derived"),
        (words.mean("variance"), "condition"),  # or a weight or an index, which may be the value
        (uncertainty and not words.only("total"), "u"),
        (h.text in ("N", "V", "X") and not whole, None),
        (words.mean("count", "n symbol") and whole, "ignore"),
        (
            words.mean("nominal") or (words.mean("level") and not named and h.role != "value"),
            "level",
        ),
        (h.role in ("value", "estimate") and (not h.loose or words.mean("summary")), "value"),
        (h.role in ("k", "dof") or (h.role == "ignore" and not h.loose), h.role),
        (words.mean("condition") or (words.mean("repeat") and not named), "condition"),
    )
    return next((role for applies, role in rules if applies), None)


def _values(header: Header) -> list[int]:
    """The one column headed as the value; failing that, the columns that may be instruments."""
    unknown = [i for i in header.having(None) if i in header.numeric and header[i].text]
    summaries = [i for i in unknown if header[i].words.only("summary", "total")]
    series = [i for i in unknown if i not in summaries]
    decimals = [
        i for i in series if not all(c.isdigit() and len(c) < 3 for c in header.block.cells(i))
    ]
    conditions = [i for i in header.having("condition") if i in header.numeric]
    values = (
        header.definite(header.having("value")) or decimals or series or summaries[:1] or conditions
    )
    if not values or (values[1:] and header.having("instrument") and header.having("measurand")):
        message = 'no single column holds the values; head it "value"'
        raise header.refusal(None, message, *({i: "value"} for i in values or header.numeric))
    return values


def _series(header: Header, values: list[int]) -> list[Series]:
    uncertainties = _own_uncertainties(header, values)
    paired = all(any(map(has_uncertainty, header.block.cells(i))) for i in values)
    if values[1:] and header[values[0]].role is not None and not (uncertainties or paired):
        raise header.one_of(values, "value")
    common = () if uncertainties else _uncertainty(header, header.having("u"))
    if not values[1:] and header[values[0]].role is not None:
        return [Series(values[0], common, unit=header[values[0]].unit)]
    apart = bool(header.having("instrument") or (uncertainties and not header.having("measurand")))
    apart = apart and not any(header[i].words.mean("instrument") for i in values)
    names = _names(header, values, apart)
    units = [u if is_unit(u := header[i].unit) or ratio_size(u) else "" for i in values]
    if not apart and len(known := sorted(set(units) - {""})) > 1:
        message = f"the values are in different units: {', '.join(known)}"
        ways = ({other: "ignore" for other in values if other != i} for i in values)
        raise header.refusal(None, message, *ways)
    return [
        Series(
            i, uncertainties.get(i, common), *name, unit if apart or len(set(units)) == 1 else ""
        )
        for i, name, unit in zip(values, names, units, strict=True)
    ]


def _own_uncertainties(header: Header, values: list[int]) -> dict[int, tuple[int, ...]]:
    """Where each of several columns of values has its own u: after it, or headed with its name."""
    found = header.having("u")
    if not values[1:] or len(found) < len(values):
        return {}
    ends = [*values[1:], len(header.headings)]
    groups = {i: [j for j in found if i < j < end] for i, end in zip(values, ends, strict=True)}
    if not all(groups.values()):
        groups = {
            i: [j for j in found if _own_words(header[i]) == _own_words(header[j])] for i in values
        }
    if not all(groups.values()):
        return {}
    return {i: _uncertainty(header, group) for i, group in groups.items()}


def _own_words(heading: Heading) -> set[str]:
    """Those of a heading that say neither "value" nor "uncertainty"."""
    words = re.findall(r"[^\W_]+", heading.text.replace(f"({heading.unit})", "").casefold())
    general = ("value", "uncertainty", "standard", "relative", "expanded", "percent", "filler")
    return {
        word for word in words if word not in ("u", "x") and not read_words(word).mean(*general)
    }


def _uncertainty(header: Header, found: list[int]) -> tuple[int, ...]:
    """The column of u, or those of its Type A and Type B parts."""
    types = sorted(header[i].type for i in found)
    if len(found) < 2 or types == ["A", "B"]:
        return tuple(found)
    whole = [i for i in found if not header[i].type and not header[i].expanded]
    whole = header.definite([i for i in whole if header[i].standard] or whole)
    if len(whole) == 2 and sum(header[i].relative or header[i].unit == "%" for i in whole) == 1:
        whole = [i for i in whole if not (header[i].relative or header[i].unit == "%")]
    plain = len(whole) == 1 and not header[whole[0]].loose
    vague = plain and header[whole[0]].words.only("uncertainty")  # beside U, it may be either
    if not plain or vague or ("A" in types) != ("B" in types):  # beside s_i, u_i is Type B
        raise header.one_of(found, "u")
    return tuple(whole)


def _is_a_spread(heading: Heading) -> bool:
    """A standard deviation may be that of single readings, and "±" or "error" may have any k."""
    words = heading.words
    if heading.told or words.mean("uncertainty"):
        return False
    plus_minus = re.match(r"±|\+/?-", heading.text) or words.text in ("error", "err")
    return bool(plus_minus) or (words.mean("deviation") and not re.search(r"err|^se", words.text))


def _names(header: Header, values: list[int], apart: bool) -> list[tuple[str, str]]:
    """The measurand and the instrument that the headings of each column of values name."""
    block = header.block
    rows = [[block.grid.spread(r, c) for c in range(block.columns.stop)] for r in block.header]
    lowest = [next((row[i] for row in reversed(rows) if row[i]), "") for i in values]
    if len(set(lowest)) < len(lowest):  # the same headings under each measurand
        above = [next((c for c in reversed(rows[0][1 : i + 1]) if c), "") for i in values]
        names = list(zip(above, lowest if len(set(lowest)) > 1 else [""] * len(above), strict=True))
        if len(rows) < 2 or len(set(names)) < len(names) or header.having("measurand"):
            ends = dict(zip(values, [*values[1:], len(header.headings)], strict=True))
            own = [[i, *(j for j in header.having("u") if i < j < ends[i])] for i in values]
            ways = ({j: "ignore" for rest in own if rest is not kept for j in rest} for kept in own)
            raise header.refusal(values[-1], "two columns have the same heading", *ways)
        return names
    # A row that is the same over all the instruments, or stands over only one, is a caption.
    telling = [row for row in rows if len({row[i] for i in values} - {""}) > 1 or not values[1:]]
    texts = [" ".join(dict.fromkeys(row[i] for row in telling if row[i])) for i in values]
    return [(text, "") if apart else ("", text) for text in texts]


def _left_out(header: Header, used: set[int], series: Sequence[Series]) -> Iterator[Finding]:
    """A known kind of figure is left out with a note, unless it may be the missing uncertainty."""
    for i in (i for i in header.having(None, "condition", "derived", "value") if i not in used):
        known, where = header[i].role or header[i].words.mean("summary"), header.where(None, i)
        if not known and _are_flags(header.block.cells(i)):
            message = (
                'this column of yes and no is not used; read it as "in_reference", "use" or '
                '"ignore" with the option columns'
            )
            yield Finding("column-not-used", "warning", where, message)
        elif i in header.numeric and header[i].text:
            harmless = known and (series[0].u or known == "condition")
            yield Finding("column-not-used", "note" if harmless else "warning", where, _NOT_USED)


def _assumed(header: Header, series: Sequence[Series]) -> Iterator[Finding]:
    for u in (one.u[0] for one in series if len(one.u) == 1):
        if header[u].type:
            message = (
                f"only Type {header[u].type} is given, and it is taken for the whole uncertainty"
            )
            yield Finding("partial-uncertainty", "warning", header.where(None, u), message)
        if _is_a_spread(header[u]):
            message = (
                "these figures are taken for the standard uncertainties of the values; to settle "
                'it, read them as "u" or "U (k=2)" with the option columns'
            )
            yield Finding("standard-assumed", "warning", header.where(None, u), message)
    # Among names such as "NE 2571", a plain word is more often something that was noted down.
    numbered = sum(bool(re.search(r"\d", one.instrument)) for one in series) > 1
    for one in series if numbered else ():
        if re.fullmatch(r"\w[^\W\dA-Z_]{4,}(?: \(.*\))?", one.instrument):
            message = 'this column is taken for an instrument; if it is none, read it as "ignore"'
            yield Finding("reading-inferred", "warning", header.where(None, one.column), message)
