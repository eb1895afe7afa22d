"""One way to read a block as budgets, carried through, with the evidence for it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from gumlink.budget.audit import Ledger, Line, Total, agrees, closing_total, near
from gumlink.core.errors import Finding, GumlinkError
from gumlink.tables.blocks import Block
from gumlink.tables.budgets.layout import Layout, lay_out
from gumlink.tables.budgets.lines import LineReader, LineReading
from gumlink.tables.budgets.rows import Part, read_rows
from gumlink.tables.budgets.sums import Sums
from gumlink.tables.budgets.totals import stated_total
from gumlink.tables.budgets.wrapping import Row
from gumlink.tables.header import read_header
from gumlink.tables.options import TableOptions
from gumlink.tables.refusals import with_headings
from gumlink.units.parsing import FRACTION


@dataclass(frozen=True)
class Evidence:
    """What a table's own arithmetic says of a reading.

    `total` is 1 if the closing total agrees with two or more lines, -1 if it disagrees, and 0 if
    there is none or its agreement could be chance. `formula` says that it is calculated from them.
    The rest counts the lines whose printed result agrees, tellingly agrees, and disagrees.
    """

    formula: bool = False
    total: int = 0
    agreeing: int = 0
    telling: int = 0
    disagreeing: int = 0

    @property
    def rank(self) -> tuple[int, ...]:
        """Formulas outrank a printed total, which outranks the lines. Headings only break ties."""
        return self.formula, self.total > 0, -self.disagreeing, self.telling > 1, self.total

    @property
    def confirmed(self) -> bool:
        return self.total > 0 or (self.telling > 1 and not self.disagreeing and not self.total)

    @property
    def settles(self) -> bool:
        """Whether no other reading could do better."""
        return self.total > 0 and not self.disagreeing

    @property
    def refuted(self) -> bool:
        return self.disagreeing > self.agreeing


@dataclass(frozen=True)
class Table:
    """One budget as its block gives it, before any table is carried over into it."""

    title: str
    reader: LineReader
    rows: Sequence[Row]
    lines: Mapping[int, LineReading]
    totals: Mapping[int, Total]
    findings: tuple[Finding, ...]
    by_formula: bool

    @property
    def layout(self) -> Layout:
        return self.reader.layout

    def ledger(self, lines: Sequence[Line] | None = None) -> Ledger:
        own = [reading.line for reading in self.lines.values()] if lines is None else lines
        unit = "" if self.reader.unit == FRACTION else self.reader.unit
        return Ledger(own, list(self.totals.values()), unit, 1 / self.reader.size)

    def evidence_of(self, ledger: Ledger) -> Evidence:
        total, closing = 0, closing_total(ledger)
        if closing is not None:
            sized = sum(any(f.value for f in line.figures.values()) for line in ledger.lines)
            precise = self.by_formula or any(f.is_precise for f in closing.figures.values())
            if agrees(ledger, closing, near):
                total = int(sized > 1 and precise)
            elif closing.binding and not agrees(ledger, closing):
                total = -1
        lines = self.lines.values()
        return Evidence(
            self.by_formula and total > 0,
            total,
            sum(line.agrees is True for line in lines),
            sum(line.telling for line in lines),
            sum(line.agrees is False for line in lines),
        )

    @cached_property
    def evidence(self) -> Evidence:
        return self.evidence_of(self.ledger())

    @property
    def u(self) -> float:
        return float(sum(line.size.value**2 for line in self.lines.values()) ** 0.5)

    def with_findings(self, *findings: Finding) -> Table:
        return replace(self, findings=(*self.findings, *findings))


def read_block(block: Block, options: TableOptions) -> list[Table]:
    """The budgets of a block, as its headings and the options have them."""
    header = read_header(block, options)
    try:
        layouts = lay_out(header, options)
        parts = (part for layout in layouts for part in read_rows(layout, options.lines))
        return [table for part in parts if (table := _table(part, options)).lines]
    except GumlinkError as error:
        raise with_headings(error, header.texts) from None


def _table(part: Part, options: TableOptions) -> Table:
    layout = part.layout
    reader = LineReader(layout, part.rows, options)
    sums = Sums(reader, part.rows)
    findings = [*part.findings, *sums.findings]
    totals = dict(_totals(reader, sums.rows, findings))
    by_formula = any(sums.has_sum_formula(row) for row in sums.rows if row.kind == "total")
    title = " ".join(filter(None, (layout.title * (not part.title or _shares(layout)), part.title)))
    return Table(title, reader, sums.rows, sums.readings, totals, tuple(findings), by_formula)


def _shares(layout: Layout) -> bool:
    """Whether a budget is one of several that stand side by side."""
    return layout.title != layout.header.block.name


def _totals(
    reader: LineReader, rows: Sequence[Row], findings: list[Finding]
) -> Iterator[tuple[int, Total]]:
    position = 0
    for row in rows:
        position += row.kind == "component"
        if row.kind == "total" and (total := stated_total(reader, row, position, findings)):
            yield row.index, total
