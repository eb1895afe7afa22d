"""Finding the budget tables on a sheet, and what their columns hold."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from gumlink.core.errors import Finding, GumlinkError
from gumlink.sheets.cells import NO_CACHED_VALUE, is_blank, is_number
from gumlink.sheets.grid import Grid, column_letter
from gumlink.sheets.text_tables import UNTYPED
from gumlink.tables.headings import (
    FIGURE_ROLES,
    Heading,
    doubts,
    misspelt,
    read_header,
    read_heading,
)
from gumlink.tables.notes import unheeded_factors
from gumlink.tables.options import TableOptions

_SINGLE = ["distribution", "divisor", "sensitivity", "type", "unit", "section", "shared", "f"]
_SINGLE += ["varies", "budget", "kind", "estimate", "contribution"]


@dataclass(frozen=True)
class Layout:
    """One budget's place on a sheet. `figures` and `dof` are keyed by type: "A", "B" or "".

    `spare` holds the columns of unknown meaning, and `alternative` a column that may be either
    the standard uncertainty or the contribution, worked out from the figure.
    """

    grid: Grid
    title: str
    above: range
    header: range
    body: range
    headings: Sequence[Heading]
    label: int
    figures: Mapping[str, int]
    dof: Mapping[str, int]
    columns: Mapping[str, int]
    spare: Sequence[int]
    alternative: int | None
    findings: tuple[Finding, ...]

    def where(self, row: int, column: int | None = None) -> str:
        return self.grid.where(row, column, "" if column is None else self.headings[column].text)


def _has_number(row: Sequence[str]) -> bool:
    cells = (cell for cell in row if cell and not re.match(r"100 ?[su]_?i", cell))  # a BIPM heading
    return any(is_number(cell) or cell.startswith(NO_CACHED_VALUE) for cell in cells)


def _is_anchor(row: Sequence[str], options: TableOptions) -> bool:
    """Whether a row holds the heading of a column of figures."""
    cells = [(i, options.heading(cell)) for i, cell in enumerate(row) if cell]
    roles = [heading.role for _, heading in cells]
    figures = [i for i, heading in cells if heading.role in FIGURE_ROLES]
    if not figures or "lab" in roles or _has_number(row):
        return False
    return len(cells) > 1 and (figures[-1] > cells[0][0] or "component" in roles)


def _header_rows(grid: Grid, anchor: int, first: int, options: TableOptions) -> range:
    """The rows around an anchor that have words, but no figures, over the columns of figures."""
    start = min(
        i for i, c in enumerate(grid.rows[anchor]) if c and options.heading(c).role in FIGURE_ROLES
    )

    def belongs(index: int, below: bool) -> bool:
        cells = [cell for cell in grid.rows[index][max(start, 1) :] if not is_blank(cell)]
        headings = [options.heading(cell) for cell in cells]
        if not cells or _has_number(grid.rows[index]):
            return False
        if below and any(re.match(r"[±<≈~ ]*\d*[.,]\d|\d+ *\(", cell) for cell in cells):
            return False  # a figure with a remark, such as "0.4 (k=2)"
        if below and grid.rows[index][0] and not re.search("[)(%]", "".join(cells)):
            return any(h.role in FIGURE_ROLES or h.words in ("a", "b") for h in headings)
        return True

    def step(index: int, direction: int) -> int:
        """The next row, past the rule under a Markdown heading."""
        rule = grid.separator == "|" and 0 <= index + direction < len(grid.rows)
        return index + direction * (2 if rule and not any(grid.rows[index + direction]) else 1)

    top = bottom = anchor
    while (up := step(top, -1)) >= max(first, anchor - 4) and belongs(up, False):
        top = up
    while (down := step(bottom, 1)) < min(len(grid.rows), anchor + 5) and belongs(down, True):
        bottom = down
    return range(top, bottom + 1)


def find_layouts(grid: Grid, options: TableOptions) -> list[Layout]:
    headers: list[range] = []
    by_letter = any(found.casefold().startswith("column") for found in options.columns)
    for index, row in enumerate(grid.rows):
        end = headers[-1].stop if headers else 0
        if index < end or not any(row):
            continue
        lone = [i for i, cell in enumerate(row) if cell]
        if _is_anchor(row, options) or (
            # A heading may stand alone over its column, with nothing over the labels.
            len(lone) == 1
            and lone[0] > 0
            and options.heading(row[lone[0]]).role == "u"
            and any(any(later[: lone[0]]) for later in grid.rows[index + 1 : index + 5])
        ):
            headers.append(_header_rows(grid, index, end, options))
        elif by_letter and not headers and _has_number(row):
            headers.append(range(max(index - 1, 0), index))
    if headers:
        options.check_mapping(grid)
    layouts: list[Layout] = []
    for number, header in enumerate(headers):
        above = range(0 if number == 0 else header.start, header.start)
        body = range(
            header.stop, headers[number + 1].start if headers[number + 1 :] else len(grid.rows)
        )
        if any(_has_number(grid.rows[i]) or any(grid.rows[i][1:]) for i in body):
            layouts += _layouts(grid, above, header, body, options)
    units = {layout.headings[i].unit for layout in layouts for i in layout.figures.values()}
    if options.unit is None and units == {"%", ""}:
        return [_in_percent(layout) for layout in layouts]
    return layouts


def _in_percent(layout: Layout) -> Layout:
    """Relative figures without a unit take the % of the other tables on their sheet."""
    first = layout.headings[min(layout.figures.values())]
    if first.unit or not first.relative:
        return layout
    headings = [replace(h, unit="%") if h.relative else h for h in layout.headings]
    message = "the heading gives no unit; % is taken from the other tables on the sheet"
    note = Finding("unit-assumed", "note", layout.grid.where(layout.header[-1]), message)
    return replace(layout, headings=headings, findings=(*layout.findings, note))


def _title(grid: Grid, header: range) -> str:
    for row in reversed(grid.rows[max(header.start - 3, 0) : header.start]):
        cells = [cell for cell in row if cell]
        if cells:
            return cells[0] if len(cells) == 1 and len(cells[0]) < 120 else ""
    return ""


def _layouts(
    grid: Grid, above: range, header: range, body: range, options: TableOptions
) -> Iterator[Layout]:
    """One layout, or several if budgets stand side by side."""
    width = len(grid.rows[0])
    rows = [[grid.spread(r, c) for c in range(width)] for r in header] or [[""] * width]
    headings = read_header(rows, options.columns)
    if any(h.words in ("s i", "si") for h in headings):  # the BIPM's s_i and u_i
        headings = [
            replace(h, type="B") if h.role == "u" and h.words in ("u i", "ui") else h
            for h in headings
        ]
    top = max(header.stop - 1, 0)

    def fail(column: int | None, message: str) -> GumlinkError:
        text = "" if column is None else headings[column].text
        return GumlinkError(f"{grid.where(top, column, text)}: {message}")

    def having(*roles: str) -> list[int]:
        return [i for i, heading in enumerate(headings) if heading.role in roles]

    def filled(column: int) -> list[str]:
        return [grid.rows[r][column] for r in body if not is_blank(grid.rows[r][column])]

    findings = doubts(headings, grid.where(top))
    for i in having("contribution"):
        if _are_shares(filled(i), headings[i], grid, options):
            message = "these figures add up to 100 %, so they are shares and not uncertainties"
            if having(*FIGURE_ROLES) == [i]:
                raise fail(i, f'{message}; if not, read them as "u (%)" with the option columns')
            where = grid.where(top, i, headings[i].text)
            findings.append(Finding("column-not-used", "note", where, message))
            headings[i] = replace(headings[i], role="ignore")
    words = [i for i in range(width) if any(not is_number(cell) for cell in filled(i))]
    named = sorted(having("component"), key=lambda i: headings[i].words.startswith("quantit"))
    unnamed = [i for i in words if headings[i].role in (None, "ignore")]
    if not named + unnamed:
        raise fail(None, 'no column names the components; head it "component"')
    label = (named + unnamed)[0]
    figures, alternative = _figure_columns(grid, body, headings)
    if alternative is not None and headings[alternative].role == "value":
        headings[alternative], alternative = replace(headings[alternative], role="estimate"), None
    columns = {}
    for role in (*_SINGLE, "k"):
        found = [i for i in having(role) if i not in figures and filled(i)]
        if found[1:] and role not in ("unit", "estimate"):
            raise fail(
                found[1],
                f'two columns give the {role}; read one as "ignore" with the option columns',
            )
        if found:
            columns["divisor" if role == "k" and "divisor" not in columns else role] = found[0]
    used = {
        label,
        alternative,
        *figures,
        *columns.values(),
        *having("dof", "ignore", "unit", "estimate", "date"),
    }
    spare = [i for i in range(width) if i not in used and filled(i)]
    if "divisor" not in columns:
        findings += unheeded_factors(grid, [*above, *body], [headings[i] for i in figures])
    for i in spare:
        if advice := misspelt(headings[i]):
            raise fail(i, advice)
        numeric = [r for r in body if is_number(grid.rows[r][i])]
        if numeric and not headings[i].text and i > label:
            raise GumlinkError(
                f"{grid.where(numeric[0], i)}: there is a figure under no heading; is a comma in "
                "this row not in quotation marks? Or read the column with the option columns"
            )
        if numeric and i > label and headings[i].role not in FIGURE_ROLES:
            message = (
                "this column of numbers is not used; say what it holds with the option columns"
            )
            findings.append(
                Finding("column-not-used", "warning", grid.where(top, i, headings[i].text), message)
            )

    groups: list[dict[str, int]] = [{}]
    for i in figures:
        if headings[i].type in groups[-1]:
            groups.append({})
        groups[-1][headings[i].type] = i
    if not figures:
        raise fail(None, 'no column holds uncertainties; head it "u", "u (%)" or "type B (%)"')
    if groups[1:] and len({(headings[i].unit, headings[i].expanded) for i in figures}) > 1:
        raise fail(
            figures[-1],
            'two columns give the uncertainty; read one as "ignore" with the option columns',
        )
    for group in groups:
        if "" in group and len(group) > 1 and headings[group[""]].text != UNTYPED:
            del group[""]  # each line's two types combined
    _share_units(headings, figures, [cell for row in rows for cell in row], _title(grid, header))
    for group in groups:
        first, by_type = min(group.values()), dict(sorted(group.items()))
        own = [next((c for c in reversed(row[1 : first + 1]) if c), "") for row in rows]
        names = [cell for cell in own if cell and options.heading(cell).role is None]
        title = (
            (" ".join(names) or f"column {column_letter(first)}")
            if groups[1:]
            else _title(grid, header)
        )
        dof = {headings[i].type: i for i in having("dof")}
        yield Layout(
            grid,
            title,
            above,
            header,
            body,
            headings,
            label,
            by_type,
            dof,
            columns,
            spare,
            alternative,
            tuple(findings),
        )


def _are_shares(cells: list[str], heading: Heading, grid: Grid, options: TableOptions) -> bool:
    """Whether percentages add up linearly to 100, as shares of the variance do."""
    numbers = options.numbers(grid, cells)
    try:
        figures = [figure for cell in cells if is_number(cell) and (figure := numbers.figure(cell))]
    except GumlinkError:  # reported, with its place, when the cell is read
        return False
    parts = [figure for figure in figures if round(figure.value, 6) != 100] or figures
    in_percent = all((figure.unit or heading.unit) == "%" for figure in figures)
    slack = sum(figure.slack for figure in parts) + 1e-6
    return in_percent and abs(sum(figure.value for figure in parts) - 100) <= slack


def _figure_columns(
    grid: Grid, body: range, headings: Sequence[Heading]
) -> tuple[list[int], int | None]:
    """The columns that give the uncertainty itself, and one that merely follows from them.

    Beside a divisor (the UKAS layout) "value" is the uncertainty; without one it is the estimate.
    """
    found = {
        role: [i for i, h in enumerate(headings) if h.role == role]
        for role in (*FIGURE_ROLES, "divisor", "k", "sensitivity")
    }
    u, value, divisor = found["u"], found["value"], found["divisor"] + found["k"]
    raw = found["half-width"] + [i for i in u if headings[i].expanded]
    standard = [i for i in u if i not in raw]
    if any(headings[i].type for i in u):
        return [i for i in u if headings[i].type or not headings[i].expanded], None
    if raw and standard:
        # Each line may fill only one of the two, so the standard one serves only if it is whole.
        complete = all(
            not is_blank(grid.rows[r][standard[0]]) for r in body if is_number(grid.rows[r][raw[0]])
        )
        return (standard[:1], None) if complete and not divisor else (raw[:1], standard[0])
    if raw:
        return raw, next(iter(value), None)
    if (
        value
        and divisor
        and not (
            standard
            and standard[0] < divisor[0]
            and not headings[standard[0]].standard
            and value[0] < standard[0]
        )
    ):
        return value[:1], next(iter(standard), None)
    if len(standard) == 2 and any(
        standard[0] < i < standard[1] for i in divisor + found["sensitivity"]
    ):
        return standard[:1], standard[1]
    if standard:
        return standard, next(iter(value), None)
    if value and not found["contribution"]:
        return value[:1], None
    return found["contribution"][:1], next(iter(value), None)


def _share_units(headings: list[Heading], figures: list[int], cells: list[str], title: str) -> None:
    """A unit set over one column of figures, or in the title, is meant for those that have none."""
    own = [headings[i] for i in figures]
    loose = [
        h for h in map(read_heading, cells) if h.role in (None, "u", "component") and h.unit == "%"
    ]
    if re.search(r"\(%\)|\bin (%|per ?cent)", title, re.I):
        loose.append(read_heading("%"))
    unit = next((h.unit for h in own + loose if h.unit), "")
    for i in figures:
        relative = any(h.relative for h in own)
        headings[i] = replace(headings[i], unit=headings[i].unit or unit, relative=relative)
