"""Reading the budgets in a file, with the tables that they carry over."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from gumlink.budget.audit import Line, audit, check_carried, roughly
from gumlink.budget.components import Budget, Component
from gumlink.core import limits
from gumlink.core.errors import Finding, GumlinkError, choice, located, place, suggestion
from gumlink.core.provenance import InputFile, distinct
from gumlink.sheets.content import Content, PathLike, read_file
from gumlink.tables.budgets.lines import LineReader
from gumlink.tables.budgets.reading import Table
from gumlink.tables.budgets.record import assumptions, described, row_readings, verdict
from gumlink.tables.budgets.rows import line_key, row_keys
from gumlink.tables.budgets.search import Found, NoBudget, find_budgets, pick, shown
from gumlink.tables.budgets.totals import stated_estimate
from gumlink.tables.budgets.wrapping import Row
from gumlink.tables.options import LINE_KEYS, Settings, TableOptions
from gumlink.tables.refusals import Intake, Refusal
from gumlink.units.parsing import FRACTION


def read_budget(
    path: PathLike,
    *,
    sheet: str | None = None,
    table: int | str | None = None,
    columns: Mapping[str, str] | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    lines: Mapping[str, Settings] | None = None,
) -> Budget:
    """Read the uncertainty budget in a workbook, a Word document or a text file.

    The table's headings and its own arithmetic say what each column holds. Where they leave that
    open, a GumlinkError lists the options that settle it, with the result of each.

    Parameters:
        path: The file: .xlsx, .xls, .ods, .docx, CSV, Markdown, LaTeX or pasted text.
        sheet: The sheet of a workbook, or "Table 2" for the second table of a Word document.
        table: Which of several budgets, by number or title.
        columns: Headings to be read as others, as in {"Stat.": "type A (%)", "column D": "ignore"}.
        unit: That of the figures: "%", "ppm", "fraction", "absolute", or one such as "mg".
        decimal: The decimal mark, "." or ",".
        encoding: The code page of a text file, such as "cp932".
        lines: Settings by line name or "row 7", as in {"Drift": {"varies": "reading"}}.

    Returns:
        A Budget. Its `findings` hold what the audit found, and `files[0].reading` says whether the
        reading is "confirmed" by the table's arithmetic, taken from its "headings", or "told".

    >>> budget = gl.read_budget("budgets/apmp-k3/bipm.csv")
    >>> round(100 * budget.u, 2), budget.files[0].reading
    (0.37, 'confirmed')
    """
    options = TableOptions(sheet, table, columns or {}, unit, decimal, encoding, lines or {})
    return one_budget(read_file(path), options)


def one_budget(content: Content, options: TableOptions) -> Budget:
    key = "budget" if options.written else ""
    return Intake(_read_one, _outcome, "budget", key)(content, options)[0]


def all_budgets(content: Content, options: TableOptions) -> list[Budget]:
    """Each budget in the file, unless the options choose one. They are never added together."""
    return Intake(_read_all, _outcome, "budget")(content, options)


def holds_budgets(content: Content, options: TableOptions) -> bool:
    try:
        return bool(find_budgets(content, options))
    except NoBudget:
        return False


def files_of(budgets: Sequence[Budget]) -> tuple[InputFile, ...]:
    return distinct(file for budget in budgets for file in budget.files)


def _read_one(content: Content, options: TableOptions) -> list[Budget]:
    return _Reader(options).read(content, only_one=True)


def _read_all(content: Content, options: TableOptions) -> list[Budget]:
    return _Reader(options).read(content, only_one=False)


def _outcome(budgets: list[Budget]) -> str:
    sizes = [
        f"{100 * b.u:.3g} %" if b.relative else f"{b.u:.3g} {b.unit}".strip() for b in budgets[:4]
    ]
    if budgets[1:]:
        return f"{len(budgets)} budgets, with u = {', '.join(sizes)}{', ...' * bool(budgets[4:])}"
    count = len(budgets[0].components)
    return f"u = {sizes[0]} from {count} component{'s' * (count > 1)}"


@dataclass
class _Gathered:
    """A table's lines once those that carry another table over have been replaced."""

    lines: list[Line] = field(default_factory=list)
    components: list[Component] = field(default_factory=list)
    files: list[InputFile] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    details: dict[int, str] = field(default_factory=dict)


class _Reader:
    """Reads one file and those that it carries over. The option `lines` applies to them all."""

    def __init__(self, options: TableOptions) -> None:
        self._options = options
        self._open: list[Found] = []
        self._done: dict[tuple[str, int], Budget] = {}
        self._files: dict[str, list[Found]] = {}

    def read(self, content: Content, only_one: bool) -> list[Budget]:
        options = self._options
        for name, settings in options.lines.items():
            with located(content.name, f'lines."{name}"'):
                for key in settings:
                    choice(key, LINE_KEYS, "key")
        found = self._files[content.path] = find_budgets(content, options)
        chosen, others = shown(found)
        if only_one or options.table is not None:
            chosen, others = [pick(found, options.table)], others * (options.table is None)
        first, *rest = (self._budget(one, options) for one in chosen)
        self._check_lines(content.name)
        return [replace(first, findings=(*others, *first.findings)) if others else first, *rest]

    def _check_lines(self, file: str) -> None:
        tables = [
            f.table for found in self._files.values() for f in found if isinstance(f.table, Table)
        ]
        rows = [(t.layout, row) for t in tables for row in t.rows] if self._options.lines else []
        keys = {key for layout, row in rows for key in row_keys(layout, row)}
        for name in self._options.lines:
            if line_key(name) not in keys:
                known = suggestion(name, (row.label for _, row in rows if row.label))
                raise GumlinkError(f'{file}: lines: no line "{name}"{known}')

    def _budget(self, found: Found, options: TableOptions) -> Budget:
        key = found.content.path, found.number
        if isinstance(found.table, Refusal):
            raise found.table
        if key not in self._done:
            if any((f.content.path, f.number) == key for f in self._open):
                loop = " → ".join(f.content.name for f in [*self._open, found])
                raise GumlinkError(f"the budgets carry one another over in a loop: {loop}")
            if len(self._open) >= limits.BUDGET_NESTING:
                raise GumlinkError(
                    f"budgets are nested deeper than the limit of {limits.BUDGET_NESTING}"
                )
            self._open.append(found)
            self._done[key] = self._build(found, found.table, options)
            self._open.pop()
        return self._done[key]

    def _gather(self, found: Found, table: Table, options: TableOptions) -> _Gathered:
        gathered, ledger = _Gathered(), table.ledger()
        for row in (row for row in table.rows if row.kind == "component"):
            line, own = table.lines[row.index].line, table.lines[row.index].components
            gathered.details[row.index] = "; ".join(described(c, ledger) for c in own)
            if carried := self._carried(found, table, row, options):
                own = _in_place(carried, row, table.reader, gathered.findings)
                gathered.findings += [*carried.findings, *check_carried(ledger, line, own)]
                gathered.files += carried.files
                gathered.details[row.index] = f"carries over {carried.files[0].name}"
                line = line if line.figures else _line_of(line, own)
            if len(gathered.components) + len(own) > limits.COMPONENTS:
                raise GumlinkError(
                    f"{line.where}: the budget has more than the limit of {limits.COMPONENTS} "
                    "components"
                )
            gathered.lines.append(line)
            gathered.components += own
        for index, total in table.totals.items():
            gathered.details[index] = ", ".join(map(ledger.as_printed, total.figures.values()))
        return gathered

    def _build(self, found: Found, table: Table, options: TableOptions) -> Budget:
        reader, grid = table.reader, table.layout.grid
        gathered = self._gather(found, table, options)
        ledger, components = table.ledger(gathered.lines), gathered.components
        evidence = table.evidence_of(ledger) if gathered.files else table.evidence
        findings = [*found.findings, *table.findings, *assumptions(table, evidence, options)]
        findings += gathered.findings
        estimates = (stated_estimate(reader, r, findings) for r in table.rows if r.kind == "total")
        estimate = next(filter(None, estimates), None)
        unit = estimate.unit if estimate else "" if reader.relative else reader.unit
        if estimate and unit != reader.unit and not reader.relative:
            components = [
                replace(c, sensitivity=c.sensitivity * estimate.scale, unit=c.unit or reader.unit)
                for c in components
            ]
        several, stem = len(self._files[found.content.path]) > 1, PurePath(found.content.name).stem
        name = place(grid.name, f"table {found.number}" if several else None)
        rows = row_readings(table, gathered.details)
        record = found.content.record(rows, name, verdict(table, evidence, options))
        said_relative = any(table.layout.header[i].relative for i in table.layout.figures)
        with located(name if not components else None):
            return Budget(
                components,
                name=f"{found.number}: {table.title or grid.sheet or stem}" if several else stem,
                unit=unit,
                value=estimate.value if estimate else None,
                findings=tuple(dict.fromkeys([*findings, *audit(ledger)])),
                files=distinct([record, *gathered.files]),
                printed_in=(FRACTION if said_relative else reader.unit) * reader.relative,
            )

    def _carried(
        self, found: Found, table: Table, row: Row, options: TableOptions
    ) -> Budget | None:
        path, number = table.reader.text(row, "budget"), row.settings.get("table")
        if not path and number is None:
            return None
        wanted = None if number is None else str(number)
        with located(table.layout.where(row.index) if len(self._open) < 4 else None):
            if not path:
                return self._budget(pick(self._files[found.content.path], wanted), options)
            path = path if "budget" in row.settings else found.content.beside(path)
            plain = TableOptions(encoding=options.encoding, lines=self._options.lines)
            key = os.path.realpath(path.replace("\0", ""))
            if key not in self._files:
                self._files[key] = find_budgets(read_file(path), plain)
            return self._budget(pick(self._files[key], wanted), plain)


def _in_place(
    carried: Budget, row: Row, reader: LineReader, findings: list[Finding]
) -> list[Component]:
    """The components of a carried table, as they stand in the line's place."""
    if reader.text(row, "shared"):
        where = reader.layout.where(row.index)
        raise GumlinkError(
            f"{where}: a line that carries a table over cannot be shared; share that table's lines"
        )
    slope = reader.carried_slope(row, carried, findings)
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
