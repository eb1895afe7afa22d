"""What each column of a budget table is for, given its headings.

A line goes through up to three stages, and a table may print any of them: a limit or an expanded
uncertainty, the standard uncertainty, and the contribution. The first stage printed is the
line's figure. The later ones are worked out from it, and so are checks.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from gumlink.sheets.cells import is_blank, is_number
from gumlink.sheets.grid import Grid, column_letter
from gumlink.sheets.text_tables import UNTYPED
from gumlink.tables.budgets.contents import by_cells, by_context
from gumlink.tables.header import Header
from gumlink.tables.headings import FIGURE_ROLES, read_heading
from gumlink.tables.notes import with_noted_factor
from gumlink.tables.options import TableOptions
from gumlink.tables.refusals import Undecided

_ONE_ONLY = ("divisor", "k", "sensitivity", "shared", "f", "varies", "budget", "kind")
_THE_FIRST = ("use", "contribution", "distribution", "type", "section", "estimate", "table")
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
    header = by_context(header)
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
    header = with_noted_factor(by_cells(header, options))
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
        return _by_type(header, header.definite([i for i in empty if header[i].type]), u)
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


def _by_type(header: Header, typed: list[int], u: list[int]) -> tuple[list[int], list[int]]:
    """Beside Type A and Type B, a column without a type is the two combined."""
    rest = [i for i in u if not header[i].type and not header[i].expanded]
    if pasted := [i for i in rest if header[i].text == UNTYPED]:
        return typed + pasted, []
    whole = [i for i in rest if not header[i].loose or header[i].words.only("total")]
    factors = header.having("divisor", "k", "sensitivity")
    if whole and any(typed[-1] < i < whole[0] for i in factors):
        return typed, whole[:1]
    if whole and len(typed) == 1:
        message = (
            f"beside Type {header[typed[0]].type}, this column may be the other type or the two "
            "combined; read one of them as another with the option columns"
        )
        other = {whole[0]: "type B" if header[typed[0]].type == "A" else "type A"}
        ways = map(header.option, ({typed[0]: "ignore"}, other))
        raise Undecided(f"{header.where(None, whole[0])}: {message}", *ways)
    units = {header[i].unit for i in (*typed, *whole)} - {""}
    return typed, whole[:1] if len(typed) == 2 and len(units) < 2 else []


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
    free = [i for i in block.columns if i in header.having("u") or i not in header.numeric]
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
