"""Finding all the budgets in a file, and picking the one that is wanted."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal

from gumlink.core.errors import Finding, place
from gumlink.core.names import name_key
from gumlink.sheets.content import Content
from gumlink.tables.blocks import Block, blocks_of, is_figure
from gumlink.tables.budgets.candidates import Figures
from gumlink.tables.budgets.choice import choose
from gumlink.tables.budgets.layout import is_headed_as_a_budget
from gumlink.tables.budgets.reading import Table
from gumlink.tables.header import read_header
from gumlink.tables.options import TableOptions
from gumlink.tables.refusals import MOST_COMMANDS, Refusal, with_headings
from gumlink.tables.vocabulary import read_words

Read = tuple[Block, Sequence[Table | Refusal]]  # a block, with what it gives


class NoBudget(Refusal):
    """The file holds nothing that looks like a budget table."""


@dataclass(frozen=True)
class Found:
    """A budget in a file, or the refusal of a block that is headed as one. Both have a number."""

    content: Content
    number: int
    block: Block
    table: Table | Refusal
    findings: tuple[Finding, ...]

    @property
    def title(self) -> str:
        return self.table.title if isinstance(self.table, Table) else self.block.name

    @property
    def is_doubtful(self) -> bool:
        """Whether it may be a table of something else that happens to have an uncertainty."""
        if not isinstance(self.table, Table):
            roles = ("u", "half-width", "contribution", "divisor", "distribution")
            return not read_header(self.block, TableOptions()).having(*roles)
        layout = self.table.layout
        unexplained = any(i in layout.header.numeric for i in layout.spare)
        return unexplained and not (layout.header.having("component") or self.table.totals)

    def __str__(self) -> str:
        grid, first = self.block.grid, self.block.body[0]
        if isinstance(self.table, Table) and not self.table.layout.grid.turned:
            first = self.table.rows[0].index
        return f"{self.number}: {place(self.title, grid.sheet, f'row {grid.numbers[first]}')}"


def find_budgets(content: Content, options: TableOptions) -> list[Found]:
    blocks, findings = blocks_of(content, options)
    alone = len(blocks) < 3 and not any(
        is_headed_as_a_budget(read_header(block, options)) for block in blocks
    )
    read: list[Read] = []
    for block in blocks:
        tables = _read(block, _with_sheet_unit(block, blocks, options, findings), alone)
        if read and tables and (joined := _joined(read[-1], (block, tables), options)):
            read[-1] = joined
        elif tables:
            read.append((block, tables))
        elif read:
            findings += _left_over(read[-1], block)
    pairs = [(block, table) for block, tables in read for table in tables]
    if not pairs:
        raise _no_budget(content, blocks, options)
    return [Found(content, n, *pair, tuple(findings)) for n, pair in enumerate(pairs, 1)]


def _read(block: Block, options: TableOptions, alone: bool) -> Sequence[Table | Refusal]:
    try:
        return choose(block, options, alone)
    except Refusal as refusal:
        return [refusal]


def _with_sheet_unit(
    block: Block, blocks: Sequence[Block], options: TableOptions, findings: list[Finding]
) -> TableOptions:
    """Relative figures without a unit take the % of the other tables on their sheet."""
    others = [other for other in blocks[:20] if other.grid is block.grid and other is not block]
    if options.unit or not others:
        return options
    own, *rest = (read_header(b, options) for b in (block, *others))
    figures = [own[i] for i in own.having("u")]
    units = {header[i].unit for header in rest for i in header.having("u")} - {""}
    if units != {"%"} or any(h.unit for h in figures) or not any(h.relative for h in figures):
        return options
    message = "the heading gives no unit; % is taken from the other tables on the sheet"
    findings.append(Finding("unit-assumed", "note", own.where(), message))
    return replace(options, unit="%")


def _joined(first: Read, second: Read, options: TableOptions) -> Read | None:
    """Two blocks as one budget, if they have the same headings and only their sum has the total.

    That is how a page break leaves a table, and how Type A and Type B are often set apart.
    """
    (upper, (above, *others)), (lower, (below, *more)) = first, second
    if others or more or not (isinstance(above, Table) and isinstance(below, Table)):
        return None
    same = lower.follows(upper) and above.layout.header.texts == below.layout.header.texts
    if not same or below.evidence.total >= 0:
        return None
    whole = replace(upper, body=[*upper.body, *lower.captions[-1:], *lower.body])
    tables = [table for table in _read(whole, options, False) if isinstance(table, Table)]
    return (whole, tables) if len(tables) == 1 and tables[0].evidence.total > 0 else None


def _left_over(last: Read, block: Block) -> Iterator[Finding]:
    """Figures just below a budget without a total may be lines that were taken for a new table."""
    upper, (*_, table) = last
    if not block.adjoins(upper) or not isinstance(table, Table) or table.totals:
        return
    if any(map(is_figure, block.cells(table.layout.figures[0]))) and (
        len(block.texts(block.body[0])) >= len(upper.texts(next(iter(table.lines))))
    ):
        message = "the rows from here on are taken for another table, which is no budget"
        yield Finding("table-not-read", "warning", block.where, message)


def _no_budget(content: Content, blocks: Sequence[Block], options: TableOptions) -> Refusal:
    def unlikeliness(block: Block) -> bool:
        texts = [block.title, *(text for r in block.header for text in block.texts(r))]
        return not any(read_words(text).mean("uncertainty", "component", "size") for text in texts)

    headers = [read_header(block, options) for block in sorted(blocks, key=unlikeliness)[:3]]
    remedies: list[TableOptions] = []
    for header in (header for header in headers if header.filled):
        columns = [
            i for i in header.numeric if i != header.filled[0] and header[i].role != "ignore"
        ]
        if figures := Figures.of(header, options):  # formulas without values confirm nothing
            remedies += map(header.option, islice(figures.formulas(), 1))
        remedies += [header.option({i: "u"}) for i in reversed(columns[-MOST_COMMANDS:])]
        several = (dict.fromkeys(columns, "u"), {header.filled[0]: "table"})
        remedies += map(header.option, several) if columns[1:] else []
    refusal = NoBudget(
        f"{content.name}: no budget table found; it needs a column of names and, under a heading "
        'such as "u", "u (%)" or "type B (%)", a column of figures. The option columns reads other '
        "headings as these",
        *remedies,
    )
    return with_headings(refusal, [text for header in headers for text in header.texts])


def _in_question(found: Sequence[Found]) -> list[Found]:
    """Tables on hidden sheets, and doubtful ones, give way to any others."""
    visible = [f for f in found if not f.block.grid.hidden_sheet] or list(found)
    return [f for f in visible if not f.is_doubtful] or visible


def shown(found: Sequence[Found]) -> tuple[list[Found], list[Finding]]:
    """The budgets that stand for a file when none is chosen, with a finding for each other."""
    likely = _in_question(found)
    read = [f for f in likely if isinstance(f.table, Table)] or likely[:1]
    numbers = {f.number for f in read}
    return read, [_not_read(f) for f in found if f.number not in numbers]


def _not_read(found: Found) -> Finding:
    if isinstance(found.table, Refusal):
        cause = str(found.table).partition(": ")[2].partition(";")[0]
    else:
        cause = "its sheet is hidden" if found.block.grid.hidden_sheet else "it is unlike a budget"
    message = f"table {found} is not read ({cause}); the option table chooses it"
    severity: Literal["note", "warning"] = "note" if found.is_doubtful else "warning"
    return Finding("table-not-read", severity, found.block.grid.name, message)


def pick(found: Sequence[Found], wanted: int | str | None) -> Found:
    """The only budget, or the one with this number or title."""
    if wanted is None and len(likely := _in_question(found)) == 1:
        return likely[0]
    for one in found if wanted is not None else ():
        if name_key(str(wanted)) in (str(one.number), name_key(one.title)):
            return one
    listed = "; ".join(map(str, found[:20]))
    cause = f"it holds {len(found)} budgets" if wanted is None else f'it has no table "{wanted}"'
    raise Refusal(
        f"{found[0].content.name}: {cause}; choose with the option table or sheet ({listed})",
        *(TableOptions(table=one.number) for one in found[:MOST_COMMANDS]),
    )
