"""What is said about a budget table once its reading is chosen: assumptions, and each row."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import product

from gumlink.budget.audit import Ledger
from gumlink.budget.components import Component
from gumlink.core.errors import Finding
from gumlink.core.names import name_key
from gumlink.core.provenance import RowReading
from gumlink.sheets.cells import is_number
from gumlink.sheets.text_tables import UNTYPED
from gumlink.tables.budgets.cells import LIMITED
from gumlink.tables.budgets.reading import Evidence, Table
from gumlink.tables.budgets.rows import SET_APART, repeating_columns
from gumlink.tables.budgets.wrapping import Row
from gumlink.tables.headings import FIGURE_ROLES
from gumlink.tables.notes import says_expanded, unheeded_factors, unheeded_units
from gumlink.tables.options import TableOptions
from gumlink.tables.vocabulary import read_words

_KINDS = {"total": "stated total", "heading": "section", "continued": "part of a label"}
_KINDS["remark"] = "skipped"


def verdict(table: Table, evidence: Evidence, options: TableOptions) -> str:
    """Why the table is read as it is. `options` are the user's own."""
    keys = {key for settings in options.lines.values() for key in settings}
    if options.columns or options.unit or keys & {"kind", "divisor", "sensitivity"}:
        return "told"
    return "confirmed" if evidence.confirmed else "headings"


def assumptions(table: Table, evidence: Evidence, options: TableOptions) -> Iterator[Finding]:
    """What was taken for granted or left out. Arithmetic that confirms the reading clears some."""
    layout, header = table.layout, table.layout.header
    block, figures = header.block, [header[i] for i in layout.figures]
    yield from (
        f for f in header.findings if not (evidence.confirmed and f.code == "standard-assumed")
    )
    yield from header.hidden(layout.used)
    yield from () if evidence.confirmed else _unconfirmed(table)
    for row in table.rows:
        yield from _about_row(table, row)
    if "divisor" not in layout.columns and "k" not in layout.columns and not layout.worked_out:
        yield from unheeded_factors(block.grid, block.notes, figures)
    if not table.reader.unit and options.unit is None:
        others = (row.index for row in table.rows if row.kind == "total")
        yield from unheeded_units(block.grid, sorted({*block.notes, *others}))
    if table.reader.unit.startswith("1e-") and table.reader.relative and options.unit is None:
        yield from _about_a_power(table)
    for i in layout.spare:
        if (
            i in header.numeric
            and i > layout.label
            and (header[i].loose or header[i].role not in FIGURE_ROLES)
        ):
            message = (
                "this column of numbers is not used; say what it holds with the option columns"
            )
            harmless = evidence.confirmed or (layout.worked_out and not evidence.disagreeing)
            harmless = harmless or header[i].words.only("shift", "summary", "relative")
            where = header.where(None, i)
            yield Finding("column-not-used", "note" if harmless else "warning", where, message)
    if not evidence.confirmed and not layout.worked_out and (doubt := _about_dividing(table)):
        yield Finding("standard-assumed", "warning", header.where(None, layout.figures[0]), doubt)


def _unconfirmed(table: Table) -> Iterator[Finding]:
    """Second readings that a total would have ruled out."""
    layout, header, reader = table.layout, table.layout.header, table.reader
    for column in repeating_columns(layout, list(table.rows)):
        message = (
            "this column parts the lines into groups that repeat a name, and they are added up; "
            'read it as "table" if each is a budget, or as "section", with the option columns'
        )
        yield Finding("column-not-used", "warning", header.where(None, column), message)
    column, heading = layout.figures[0], header[layout.figures[0]]
    if heading.role != "u" or heading.standard or heading.symbol or layout.worked_out:
        return
    remarks = [i for i in header.having(None, "ignore") if i not in header.numeric]
    for row, i in product((row for row in table.rows if row.kind == "component"), remarks):
        cell = layout.grid.rows[row.index][i]
        if says_expanded(cell) and any(row.figures) and reader.divisor(row, column) == 1:
            message = (
                f'despite "{cell[:80]}", the figure is taken as a standard uncertainty; to settle '
                "it, set the line's divisor"
            )
            if "divisor" not in row.settings:
                yield Finding("note-not-used", "warning", layout.where(row.index, i), message)


def _about_a_power(table: Table) -> Iterator[Finding]:
    header, column = table.layout.header, table.layout.figures[0]
    texts = [*header.texts, header.block.title]
    if not any(read_words(text).mean("relative") or "part" in text for text in texts):
        message = (
            f"figures in {table.reader.unit} are taken to be relative; if they are not, put their "
            "unit after the power of ten"
        )
        yield Finding("unit-assumed", "warning", header.where(None, column), message)


def _about_dividing(table: Table) -> str | None:
    """Where a heading such as "Uncertainty" leaves it open whether the figures are divided."""
    reader, column = table.reader, table.layout.figures[0]
    heading = table.layout.header[column]
    if heading.role != "u" or heading.expanded or heading.standard or heading.type:
        return None
    lines = [row for row in table.rows if row.kind == "component" and "divisor" not in row.settings]
    settle = 'to settle it, read it as "u" or "half-width" with the option columns'
    if reader.is_divided(column):
        if any(reader.text(row, "divisor") not in ("", "1") for row in lines):
            return (
                "this column comes after the divisor, so its figures are taken to be divided "
                f"already; {settle}"
            )
    elif heading.symbol:
        if any(is_number(k := reader.text(row, "k")) and k != "1" for row in lines):
            return 'u is divided by k; if it is a standard uncertainty, read k as "ignore"'
    elif any(
        reader.distribution(row) in LIMITED and reader.divisor(row, column) == 1 for row in lines
    ):
        return f"the figures are taken for standard uncertainties, not for limits; {settle}"
    return None


def _about_row(table: Table, row: Row) -> Iterator[Finding]:
    layout = table.layout
    if row.detail == "no figure" and table.reader.text(row, "shared"):
        message = f'"{row.label}" names a shared source, but has no figure'
        yield Finding("row-not-used", "warning", layout.where(row.index), message)
    if row.detail == SET_APART:
        message = f'"{row.label}" is {SET_APART}; if it is one, set kind = "component" for it'
        yield Finding("row-not-used", "warning", layout.where(row.index), message)
    if row.kind != "component":
        return
    yield from table.lines[row.index].findings
    if row.index in layout.grid.hidden:
        message = f'"{row.label}" is hidden or struck through, but is counted'
        yield Finding("hidden-row", "warning", layout.where(row.index), message)
    untyped = layout.header[layout.figures[0]].text == UNTYPED
    if untyped and row.figures[0] and "type" not in row.settings:
        message = (
            "the text does not show whether a lone figure is Type A or Type B; u is not affected, "
            "but such lines count as never varying unless their type is set"
        )
        yield Finding("type-unknown", "warning", layout.grid.name, message)


def described(c: Component, ledger: Ledger) -> str:
    parts = [f"{f'Type {c.type} ' if c.type else ''}{ledger.shown(c.contribution, 4)}"]
    parts += [c.distribution] * (c.distribution != "normal")
    parts += [f"{c.dof:g} dof"] * (c.dof < float("inf"))
    parts += [f"varies by {c.varies}"] * (c.varies != "never")
    parts += [f"shared as {c.shared}" + f", f = {c.f:g}" * (c.f != 1)] * bool(c.shared)
    return ", ".join(parts)


def row_readings(table: Table, details: Mapping[int, str]) -> Iterator[RowReading]:
    block, grid = table.layout.header.block, table.layout.grid
    for index in block.captions:
        yield RowReading(
            grid.numbers[index], "skipped", grid.text(index)[:120], "above the headings"
        )
    for index in block.header[-1:]:
        yield RowReading(grid.numbers[index], "headings", "", _roles(table))
    for row in sorted(table.rows, key=lambda row: row.index):
        if row.kind != "empty":
            label = row.label or " ".join(block.texts(row.index))
            kind, detail = _KINDS.get(row.kind, row.kind), details.get(row.index) or row.detail
            yield RowReading(grid.numbers[row.index], kind, label, detail)


def _roles(table: Table) -> str:
    layout, header = table.layout, table.layout.header
    roles = dict.fromkeys(layout.spare, "not used") | {layout.label: "component"}
    roles |= {
        i: f"Type {header[i].type}" if header[i].type else "uncertainty" for i in layout.figures
    }
    roles |= {
        i: "contribution" if header[i].role == "contribution" else "u" for i in layout.worked_out
    }
    roles |= {i: role for role, i in layout.columns.items()} | dict.fromkeys(
        layout.dof.values(), "dof"
    )
    return "; ".join(
        role if name_key(role) == name_key(header[i].words.text) else f'"{header[i].text}": {role}'
        for i, role in sorted(roles.items())
    )
