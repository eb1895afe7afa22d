"""Reading the budgets in a file, with the tables that they carry over."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from gumlink.budget.audit import Ledger, Line, Total, audit, check_carried, roughly
from gumlink.budget.components import Budget, Component
from gumlink.core import limits
from gumlink.core.errors import Finding, GumlinkError, choice, located, place, suggestion
from gumlink.core.names import name_key
from gumlink.core.provenance import InputFile, RowReading, distinct
from gumlink.sheets.content import Content, PathLike, read_file
from gumlink.sheets.text_tables import UNTYPED
from gumlink.tables.budget_columns import Layout, find_layouts
from gumlink.tables.budget_lines import LineReader
from gumlink.tables.budget_rows import LINE_KEYS, Row, RowReader, titled
from gumlink.tables.budget_totals import Estimate, stated_estimate, stated_total
from gumlink.tables.notes import unheeded_units
from gumlink.tables.options import TableOptions
from gumlink.units.parsing import FRACTION


@dataclass(frozen=True)
class _Table:
    content: Content
    number: int
    layout: Layout
    rows: Sequence[Row]
    findings: Sequence[Finding]

    def __str__(self) -> str:
        grid = self.layout.grid
        start = f"row {grid.numbers[self.rows[0].index]}"
        return f"{self.number}: {place(self.layout.title, grid.sheet, start)}"


def read_budget(
    path: PathLike,
    *,
    sheet: str | None = None,
    table: int | str | None = None,
    columns: Mapping[str, str] | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    lines: Mapping[str, Mapping[str, Any]] | None = None,
) -> Budget:
    """The budget in a workbook or text file. The options settle what the file leaves open."""
    options = TableOptions(sheet, table, columns or {}, unit, decimal, encoding, lines or {})
    return one_budget(read_file(path), options)


def one_budget(content: Content, options: TableOptions) -> Budget:
    return _Reader(options).read(content, only_one=True)[0]


def all_budgets(content: Content, options: TableOptions) -> list[Budget]:
    """Each budget in the file, unless the options choose one. They are never added together."""
    return _Reader(options).read(content, only_one=False)


class NoBudget(GumlinkError):
    """The file holds nothing that looks like a budget table."""


class _Reader:
    def __init__(self, options: TableOptions) -> None:
        self._options = options
        self._matched: set[str] = set()
        self._labels: list[str] = []
        self._open: list[_Table] = []
        self._done: dict[tuple[str, int], Budget] = {}
        self._files: dict[str, list[_Table]] = {}

    def read(self, content: Content, only_one: bool) -> list[Budget]:
        for name, settings in self._options.lines.items():
            with located(content.name, f'lines."{name}"'):
                for key in settings:
                    choice(key, LINE_KEYS, "key")
        tables = self._tables(content, self._options)
        if only_one or self._options.table is not None:
            tables = [_choose(tables, self._options.table)]
        budgets = [self._budget(table, self._options) for table in tables]
        for name in self._options.lines.keys() - self._matched:
            raise GumlinkError(
                f'{content.name}: lines: no line "{name}"{suggestion(name, self._labels)}'
            )
        return budgets

    def _tables(self, content: Content, options: TableOptions) -> list[_Table]:
        if content.path not in self._files:
            grids, findings = options.sheets(content)
            tables: list[_Table] = []
            for layout in (layout for grid in grids for layout in find_layouts(grid, options)):
                reader = RowReader(layout, self._options.lines, self._matched)
                for own, rows in titled(layout, reader.tables()):
                    self._labels += [row.label for row in rows if row.label]
                    found = [*findings, *layout.findings, *reader.findings]
                    tables.append(_Table(content, len(tables) + 1, own, rows, found))
            if not tables:
                raise NoBudget(
                    f"{content.name}: no budget table found; it needs a column of names and, "
                    'under a heading such as "u", "u (%)" or "type B (%)", a column of figures. '
                    "The option columns reads other headings as these"
                )
            self._files[content.path] = tables
        return self._files[content.path]

    def _budget(self, table: _Table, options: TableOptions) -> Budget:
        key = table.content.path, table.number
        if key not in self._done:
            if any((t.content.path, t.number) == key for t in self._open):
                loop = " → ".join(t.content.name for t in [*self._open, table])
                raise GumlinkError(f"the budgets carry one another over in a loop: {loop}")
            if len(self._open) >= limits.BUDGET_NESTING:
                raise GumlinkError(
                    f"budgets are nested deeper than the limit of {limits.BUDGET_NESTING}"
                )
            self._open.append(table)
            self._done[key] = self._build(table, options)
            self._open.pop()
        return self._done[key]

    def _build(self, table: _Table, options: TableOptions) -> Budget:
        layout, several = table.layout, len(self._files[table.content.path]) > 1
        reader = LineReader(layout, table.rows, options)
        lines: list[Line] = []
        totals: list[Total] = []
        shown = reader.unit if reader.unit != FRACTION else ""
        ledger = Ledger(lines, totals, shown, 1 / reader.size)
        components: list[Component] = []
        files: list[InputFile] = []
        findings, details = list(table.findings), {}
        estimate: Estimate | None = None
        if not reader.unit and options.unit is None:
            titles = range(max(layout.header.start - 3, 0), layout.header.start)
            rest = [row.index for row in table.rows if row.kind != "component"]
            findings += unheeded_units(layout.grid, sorted({*layout.above, *titles, *rest}))
        for row in table.rows:
            if row.kind == "total":
                estimate = estimate or stated_estimate(reader, row)
                if total := stated_total(reader, row, len(lines)):
                    totals.append(total)
                    details[row.index] = ", ".join(map(ledger.as_printed, total.figures.values()))
            elif row.kind == "component":
                line, own = reader.line(row)
                details[row.index] = "; ".join(_described(c, ledger) for c in own)
                if carried := self._carried(table, row, reader, options):
                    own = _in_place(carried, row, reader, layout.where(row.index))
                    findings += [*carried.findings, *check_carried(ledger, line, own)]
                    files += carried.files
                    details[row.index] = f"carries over {carried.files[0].name}"
                    line = line if line.figures else _line_of(line, own)
                if len(components) + len(own) > limits.COMPONENTS:
                    raise GumlinkError(
                        f"{layout.where(row.index)}: the budget has more than the limit of "
                        f"{limits.COMPONENTS} components"
                    )
                lines.append(line)
                components += own
                findings += _row_findings(layout, row)
            elif row.detail == "no figure" and reader.text(row, "shared"):
                message = f'"{row.label}" names a shared source, but has no figure'
                findings.append(
                    Finding("row-not-used", "warning", layout.where(row.index), message)
                )
        name = place(layout.grid.name, f"table {table.number}" if several else None)
        record = table.content.record(_readings(table, details), name)
        stem = PurePath(table.content.name).stem
        title = (layout.title or layout.grid.sheet or stem) if several else stem
        unit = estimate.unit if estimate else "" if reader.relative else reader.unit
        if estimate and unit != reader.unit and not reader.relative:
            components = [
                replace(c, sensitivity=c.sensitivity * estimate.scale, unit=c.unit or reader.unit)
                for c in components
            ]
        with located(name if not components else None):
            return Budget(
                components,
                name=f"{table.number}: {title}" if several else title,
                unit=unit,
                value=estimate.value if estimate else None,
                findings=tuple(dict.fromkeys([*findings, *reader.findings, *audit(ledger)])),
                files=distinct([record, *files]),
            )

    def _carried(
        self, table: _Table, row: Row, reader: LineReader, options: TableOptions
    ) -> Budget | None:
        path, number = reader.text(row, "budget"), row.settings.get("table")
        if not path and number is None:
            return None
        with located(table.layout.where(row.index) if len(self._open) < 4 else None):
            if not path:
                return self._budget(_choose(self._files[table.content.path], number), options)
            path = path if "budget" in row.settings else table.content.beside(path)
            plain = TableOptions(encoding=options.encoding)
            known = self._files.get(os.path.realpath(path.replace("\0", "")))
            return self._budget(
                _choose(known or self._tables(read_file(path), plain), number), plain
            )


def _choose(tables: list[_Table], wanted: int | str | None) -> _Table:
    if wanted is None and len(tables) == 1:
        return tables[0]
    key = name_key(str(wanted))
    for table in tables if wanted is not None else ():
        if key in (str(table.number), name_key(table.layout.title)):
            return table
    listed = "; ".join(map(str, tables[:20]))
    cause = f"it holds {len(tables)} budgets" if wanted is None else f'it has no table "{wanted}"'
    raise GumlinkError(
        f"{tables[0].content.name}: {cause}; choose with the option table or sheet ({listed})"
    )


def _in_place(carried: Budget, row: Row, reader: LineReader, where: str) -> list[Component]:
    """The components of a carried table, as they stand in the line's place."""
    if reader.text(row, "shared"):
        raise GumlinkError(
            f"{where}: a line that carries a table over cannot be shared; share that table's lines"
        )
    slope = reader.carried_slope(row, carried)
    varies = reader.text(row, "varies").casefold()
    theirs, ours = ("relative" if table.relative else table.unit for table in (carried, reader))
    return [
        replace(
            c,
            sensitivity=c.sensitivity * slope,
            section=" / ".join(filter(None, (row.label, c.section))),
            varies=c.varies if c.shared else varies or c.varies,
            relative=reader.relative,
            unit=c.unit or (theirs if theirs != ours else ""),
        )
        for c in carried.components
    ]


def _line_of(line: Line, components: list[Component]) -> Line:
    """A carrying line without figures of its own stands at those of its table."""
    figures = {}
    for kind in {c.type for c in components}:
        u = sum(c.contribution**2 for c in components if c.type == kind) ** 0.5
        figures[kind] = roughly(u)
    return replace(line, figures=figures)


def _described(c: Component, ledger: Ledger) -> str:
    parts = [f"{f'Type {c.type} ' if c.type else ''}{ledger.shown(c.contribution, 4)}"]
    parts += [c.distribution] * (c.distribution != "normal") + [f"{c.dof:g} dof"] * (
        c.dof < float("inf")
    )
    parts += [f"varies by {c.varies}"] * (c.varies != "never")
    parts += [f"shared as {c.shared}" + f", f = {c.f:g}" * (c.f != 1)] * bool(c.shared)
    return ", ".join(parts)


def _row_findings(layout: Layout, row: Row) -> Iterator[Finding]:
    if row.index in layout.grid.hidden:
        yield Finding(
            "hidden-row",
            "warning",
            layout.where(row.index),
            f'"{row.label}" is hidden or struck through, but is counted',
        )
    column = layout.figures.get("")
    untyped = column is not None and layout.headings[column].text == UNTYPED
    if untyped and layout.grid.rows[row.index][column or 0] and "type" not in row.settings:
        message = (
            "the text does not show whether a lone figure is Type A or Type B; u is not affected, "
            "but such lines count as never varying unless their type is set"
        )
        yield Finding("type-unknown", "warning", layout.grid.name, message)


def _readings(table: _Table, details: Mapping[int, str]) -> Iterator[RowReading]:
    layout, grid = table.layout, table.layout.grid
    for index in layout.above:
        if any(grid.rows[index]):
            text = " ".join(filter(None, grid.rows[index]))
            yield RowReading(grid.numbers[index], "skipped", text[:120], "above the headings")
    columns = [
        (layout.label, "component"),
        *((i, f"Type {t}" if t else "uncertainty") for t, i in layout.figures.items()),
    ]
    columns += [(i, role) for role, i in layout.columns.items()] + [
        (i, "dof") for i in layout.dof.values()
    ]
    columns += [(i, "not used") for i in layout.spare]
    roles = "; ".join(
        role
        if name_key(role) == name_key(layout.headings[i].words)
        else f'"{layout.headings[i].text}": {role}'
        for i, role in sorted(columns)
    )
    for index in layout.header[-1:]:
        yield RowReading(grid.numbers[index], "headings", "", roles)
    names = {
        "total": "stated total",
        "heading": "section",
        "continued": "part of a label",
        "remark": "skipped",
    }
    for row in table.rows:
        if row.kind != "empty":
            label = row.label or " ".join(filter(None, grid.rows[row.index]))
            detail = (
                details.get(row.index)
                or row.detail
                or "not an uncertainty" * (row.kind == "remark")
            )
            yield RowReading(grid.numbers[row.index], names.get(row.kind, row.kind), label, detail)


def files_of(budgets: Sequence[Budget]) -> tuple[InputFile, ...]:
    return distinct(file for budget in budgets for file in budget.files)
