"""What each column of a budget table is for, given its headings.

A line goes through up to three stages, and a table may print any of them: a limit or an expanded
uncertainty, the standard uncertainty, and the contribution. The first stage printed is the
line's figure. The later ones are worked out from it, and so are checks.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from gumlink.core.errors import Finding, GumlinkError
from gumlink.sheets.cells import is_blank, is_number
from gumlink.sheets.grid import Grid, column_letter
from gumlink.sheets.text_tables import UNTYPED
from gumlink.tables.budgets.labels import shape_named, type_in_cell
from gumlink.tables.header import Header
from gumlink.tables.headings import FIGURE_ROLES, read_heading
from gumlink.tables.numbers import numbers_of
from gumlink.tables.options import TableOptions
from gumlink.tables.vocabulary import read_words

KINDS = ("component", "total", "skip")
_ONE_ONLY = ("divisor", "k", "sensitivity", "shared", "f", "varies", "budget", "kind")
_THE_FIRST = ("contribution", "distribution", "type", "section", "estimate", "table")
_SAMPLE = 200


@dataclass(frozen=True)
class Layout:
    """One budget's columns. `figures` has one for each type, or for each way to state a figure.

    `worked_out` holds the later stages, in order. `dof` is keyed by type: "A", "B" or "".
    `spare` holds the columns of unknown meaning.
    """

    header: Header
    title: str
    label: int
    figures: tuple[int, ...]
    worked_out: tuple[int, ...]
    dof: Mapping[str, int]
    columns: Mapping[str, int]
    spare: tuple[int, ...]

    @property
    def grid(self) -> Grid:
        return self.header.block.grid

    @property
    def result(self) -> int | None:
        """The column of the last stage, if that is not the figure itself."""
        return self.worked_out[-1] if self.worked_out else None

    @property
    def used(self) -> list[int]:
        return [*self.figures, *self.worked_out, *self.dof.values(), *self.columns.values()]

    def where(self, row: int, column: int | None = None) -> str:
        return self.header.where(row, column)


def is_headed_as_a_budget(header: Header) -> bool:
    """Whether the headings alone make a block a budget, whether or not it can be read."""
    header = _by_context(header)
    names = [h.words for h in header.headings if h.role == "component"]
    if not names and any(h.role == "lab" and not h.loose for h in header.headings):
        return False
    uncertainties = [h for h in header.headings if h.role in ("u", "contribution")]
    if any(not h.loose or h.words.mean("uncertainty", "u symbol") for h in uncertainties):
        return True
    described = header.having("divisor", "distribution", "sensitivity", "type", "k")
    if uncertainties or header.having("half-width"):
        return bool(names or described)
    about = described or any(words.mean("uncertainty", "component") for words in names)
    return any(about or header[i].told for i in header.having("value"))


def lay_out(header: Header, options: TableOptions) -> list[Layout]:
    """One layout, or several if budgets share their column of names."""
    header = _by_context(_without_shares(_by_contents(header), options))
    label = _label(header)
    figures, later = _stages(header)
    if not figures:
        numeric = [i for i in header.numeric if i != label]
        message = 'no column holds uncertainties; head it "u", "u (%)" or "type B (%)"'
        raise header.refusal(
            None, message, dict.fromkeys(numeric, "u"), *({i: "u"} for i in reversed(numeric))
        )
    # A value that is not the uncertainty is that of the quantity.
    header = header.read_as(
        {i: "estimate" for i in header.having("value") if i not in figures and not header[i].loose}
    )
    columns = header.single_columns(_ONE_ONLY, _THE_FIRST, taken=figures)
    dof = {header[i].type: i for i in header.having("dof")}
    worked_out = (*later, *([columns.pop("contribution")] if "contribution" in columns else []))
    used = {label, *figures, *worked_out, *columns.values(), *dof.values()}
    known = header.having("ignore", "unit", "estimate", "date")
    spare = tuple(i for i in header.filled if i not in used and i not in known)
    header.check_spelling(spare)
    header.check_every_figure_is_headed(spare, label)
    header, groups = _with_common_unit(header, figures), _groups(header, figures)
    titles = [_own_title(header, g[0]) for g in groups] if groups[1:] else [header.block.name]
    return [
        Layout(header, title, label, group, worked_out, dof, columns, spare)
        for title, group in zip(titles, groups, strict=True)
    ]


def _by_contents(header: Header) -> Header:
    """Columns of words are what their cells show them to be, unless an option says otherwise."""
    headings = list(header.headings)
    for i in (i for i in header.filled if not header[i].told):
        cells, role = header.block.cells(i)[:_SAMPLE], header[i].role
        unfit = (
            (role == "kind" and not any(cell.casefold() in KINDS for cell in cells))
            or (role == "budget" and (i in header.numeric or not re.search("[./]", "".join(cells))))
            or (role == "f" and not any(h.role == "shared" for h in headings))
            or (role == "type" and not any(map(type_in_cell, cells)))
        )
        role = None if unfit else role
        if role in (None, "ignore", "u") and i not in header.numeric:
            if 2 * sum(len(c) > 3 and bool(shape_named(c)) for c in cells) > len(cells):
                role = None if header.having("distribution") else "distribution"
            elif all(map(type_in_cell, cells)) and len(header.filled) - len(header.numeric) > 1:
                role = "type"
        headings[i] = replace(headings[i], role=role)
    if any(h.words.text in ("s i", "si") for h in headings):  # the BIPM's s_i and u_i
        headings = [replace(h, type="B") if h.words.text in ("u i", "ui") else h for h in headings]
    return replace(header, headings=headings)


def _by_context(header: Header) -> Header:
    """Beside names that are headed as uncertainties, the only figures are those uncertainties."""
    names = [header[i].words for i in header.having("component")]
    titled = read_words(header.block.title).mean("uncertainty")
    about = any(
        words.mean("uncertainty") or "error" in words.text or (titled and words.mean("component"))
        for words in names
    )
    figures = sorted(header.having("value") + header.unknown_figures)
    alike = all(re.search(r"\d", header[i].text) for i in figures)  # such as "2016" and "2017"
    others = header.having("u", "half-width", "contribution", "divisor", "k", "distribution")
    if not about or others or not figures or (figures[1:] and not alike) or header[figures[0]].told:
        return header
    headings = [replace(h, role="u") if i in figures else h for i, h in enumerate(header.headings)]
    message = (
        'these figures are taken for standard uncertainties; to settle it, read them as "u", '
        '"U (k=2)" or "half-width" with the option columns'
    )
    finding = Finding("standard-assumed", "warning", header.where(None, figures[0]), message)
    return replace(header, headings=headings, findings=(*header.findings, finding))


def _without_shares(header: Header, options: TableOptions) -> Header:
    """Contributions that add up linearly to the whole are shares of the variance."""
    for i in header.having("contribution", None):
        if i in header.numeric and not header[i].told and _are_shares(header, i, options):
            message = "these figures add up to 100 %, so they are shares and not uncertainties"
            if header.having(*FIGURE_ROLES) == [i]:
                advice = 'if not, read them as "u (%)" with the option columns'
                raise header.refusal(i, f"{message}; {advice}", {i: "u (%)"})
            note = Finding("column-not-used", "note", header.where(None, i), message)
            header = replace(header.read_as({i: "ignore"}), findings=(*header.findings, note))
    return header


def _are_shares(header: Header, column: int, options: TableOptions) -> bool:
    cells = [cell for cell in header.block.cells(column) if is_number(cell)]
    numbers = numbers_of(header.block.grid, cells, options)
    try:
        figures = [figure for cell in cells if (figure := numbers.figure(cell))]
    except GumlinkError:  # reported, with its place, if the cell is needed
        return False
    units = {figure.unit or header[column].unit for figure in figures}
    alone = header.having(*FIGURE_ROLES) in ([column], [])
    for whole in (100,) if units == {"%"} else (100, 1) if units == {""} and not alone else ():
        parts = [figure for figure in figures if round(figure.value / whole, 8) != 1]
        parts = parts if any(figure.value for figure in parts) else figures
        slack = sum(figure.value if figure.bound else figure.slack for figure in parts) + 1e-6
        near = abs(sum(figure.value for figure in parts) - whole) <= min(slack, whole / 20)
        if near and (units == {"%"} or (len(parts) > 2 and slack < whole / 30)):
            return True
    return False


def is_grouping(cells: Sequence[str]) -> bool:
    """Whether a column names groups of rows: each name comes again, or stands over empty cells."""
    names = [cell for cell in cells if cell]
    return 2 * len(set(names)) <= len(cells) > 2


def _label(header: Header) -> int:
    """The column of names: the likeliest by its heading that does not name groups of lines."""
    block, taken = header.block, (*_ONE_ONLY, "distribution", "unit", "dof", *FIGURE_ROLES)
    rows = [
        block.grid.rows[r] for r in block.body if any(block.grid.rows[r][i] for i in header.numeric)
    ]

    def unlikeliness(i: int) -> tuple[bool, ...]:
        h = header[i]
        return (
            not (h.told and h.role == "component"),
            h.role != "component",
            i in header.numeric,
            h.role in ("type", "table", "section"),
            is_grouping([row[i] for row in rows[:_SAMPLE]]),
            h.words.mean("quantity") and not h.words.mean("component"),
            h.role == "ignore",
        )

    possible = [i for i in header.filled if header[i].role not in taken]
    possible = [i for i in possible if i not in header.numeric or i == header.filled[0]]
    if not possible:
        message = 'no column names the components; head it "component"'
        raise header.refusal(None, message, *({i: "component"} for i in header.filled[:1]))
    return min(possible, key=unlikeliness)


def _stages(header: Header) -> tuple[list[int], list[int]]:
    """The columns of the first stage, and that of the standard uncertainty if it comes later."""
    empty = [
        i for i, h in enumerate(header.headings) if h.role == "u" and i in header.block.columns
    ]
    u = header.having("u") or empty * (not header.having(*FIGURE_ROLES))
    if any(header[i].type and not header[i].loose for i in u):
        untyped = [i for i in u if header[i].text == UNTYPED]
        return header.definite([i for i in empty if header[i].type]) + untyped, []
    standard = [i for i in u if not header[i].expanded]
    factors = header.having("divisor", "k", "sensitivity")
    if len(standard) == 2 and any(standard[0] < i < standard[1] for i in factors):
        return standard[:1], standard[1:]
    standard = header.definite(standard)
    if header.unknown_figures and standard and all(header[i].words.only("total") for i in standard):
        return [], []  # "Total" among unknown headings is only one of several columns
    if raw := _raw(header, [i for i in u if header[i].expanded], standard):
        return raw, standard[:1]
    return standard or header.having("contribution")[:1] or header.having("value")[:1], []


def _raw(header: Header, expanded: list[int], standard: list[int]) -> list[int]:
    """The columns whose figures are still to be divided.

    Beside a divisor (the UKAS layout) "value" is one, unless an uncertainty stands between them.
    """
    divisor, later = header.having("divisor", "k"), standard + header.having("contribution")
    if header.having("divisor", "sensitivity") or not divisor:  # then a last U is worked out
        expanded = [i for i in expanded if not later or i < min(later)]
    raw = header.definite(sorted(header.having("half-width") + expanded))
    values = header.definite(header.having("value"))
    if not raw and divisor:
        raw = [i for i in values if not any(i < j < divisor[0] for j in standard)][-1:]
    if not standard:
        return raw
    rows = [header.block.grid.rows[r] for r in header.block.body]
    whole = not any(is_blank(row[standard[0]]) and is_number(row[i]) for row in rows for i in raw)
    return [] if whole and (not divisor or all(header[i].loose for i in raw)) else raw


def _groups(header: Header, figures: list[int]) -> list[tuple[int, ...]]:
    """The figures of each budget. Columns belong together if they differ in type or never meet."""
    rows = [header.block.grid.rows[r] for r in header.block.body]
    kinds = {(header[i].role, header[i].expanded) for i in figures}
    if len(kinds) == len(figures) and not any(
        sum(not is_blank(row[i]) for i in figures) > 1 for row in rows
    ):
        return [tuple(figures)]
    groups: list[dict[str, int]] = [{}]
    for i in figures:
        if header[i].type in groups[-1]:
            groups.append({})
        groups[-1][header[i].type] = i
    alike = {(h.role, h.unit, h.expanded, h.relative) for h in map(header.__getitem__, figures)}
    factors = header.having("divisor", "k", "sensitivity", "contribution")
    apart = len(alike) > 1 and not all(header[i].told for i in figures)
    if groups[1:] and (apart or any(figures[0] < i < figures[-1] for i in factors)):
        raise header.one_of(figures, "uncertainty")
    return [tuple(i for _, i in sorted(group.items())) for group in groups]


def _own_title(header: Header, column: int) -> str:
    """What the headings say of one of several budgets that stand side by side."""
    grid, start = header.block.grid, header.block.columns.start + 1
    cells = (
        next((cell for cell in reversed(grid.rows[r][start : column + 1]) if cell), "")
        for r in header.block.header
    )
    own = [cell for cell in cells if cell and (not (h := read_heading(cell)).known or h.loose)]
    return " ".join(own) or f"column {column_letter(column)}"


def _with_common_unit(header: Header, figures: list[int]) -> Header:
    """A unit set over one column of figures, or a % in the title, serves those that have none."""
    block, own = header.block, [header[i] for i in figures]
    free = [i for i in block.columns if i in figures or i not in header.numeric]
    around = [read_heading(block.grid.rows[r][i]) for r in block.header for i in free]
    units = [h.unit for h in own if h.unit]
    units += [h.unit for h in around if h.unit == "%" and h.role in (None, "u") and not h.loose]
    units += ["%"] * bool(re.search(r"[(\[]%[)\]]|\bin (%|per ?cent)", block.title, re.I))
    if header.having("sensitivity") and not own[0].unit and not own[0].relative:
        units = units[-1:] * ("%" in block.title)  # the % of a contribution is not the figure's
    headings = list(header.headings)
    for i in figures:
        unit = headings[i].unit or next(iter(units), "")
        headings[i] = replace(headings[i], unit=unit, relative=any(h.relative for h in own))
    return replace(header, headings=headings)
