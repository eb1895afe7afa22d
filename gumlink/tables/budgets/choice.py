"""Choosing among the ways to read a block, by the evidence for each.

The headings give the first reading. Unless the table's arithmetic settles that one, the candidates
are read too, and the one with the strongest evidence is taken. Rivals with equal evidence and
different results are refused.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from gumlink.core.errors import Finding
from gumlink.tables.blocks import Block
from gumlink.tables.budgets.candidates import Figures, Roles, across, upended, variations
from gumlink.tables.budgets.labels import totality
from gumlink.tables.budgets.layout import is_headed_as_a_budget
from gumlink.tables.budgets.reading import Evidence, Table, read_block
from gumlink.tables.header import read_header
from gumlink.tables.headings import FIGURE_ROLES
from gumlink.tables.options import TableOptions
from gumlink.tables.refusals import Refusal, Undecided, with_headings

MOST_CANDIDATES = 24  # for one block
_ROWS_FOR_CANDIDATES = 10_000  # a long block gets fewer
_SAME_RESULT = 0.05  # results that differ by less may differ by rounding

Candidate = tuple[Block, TableOptions]


@dataclass(frozen=True)
class _Reading:
    """The budgets of a block, and the options, beyond the user's, that give them."""

    tables: Sequence[Table]
    inferred: TableOptions

    @property
    def evidence(self) -> Evidence:
        """That of the best supported budget. Another's total that disagrees is then a finding."""
        return max((table.evidence for table in self.tables), key=lambda evidence: evidence.rank)

    @property
    def is_turned(self) -> bool:
        return bool(self.tables[0].layout.grid.turned)

    def gives_the_same_as(self, other: _Reading, within: float = _SAME_RESULT) -> bool:
        pairs = zip(self.tables, other.tables, strict=False)
        same = (math.isclose(a.u, b.u, rel_tol=within) for a, b in pairs)
        return len(self.tables) == len(other.tables) and all(same)


def choose(block: Block, options: TableOptions, alone: bool) -> list[Table]:
    """The budgets in a block: none, if neither its headings nor its arithmetic make it one.

    Among other tables, one that lacks headings needs a named total or a product to count. A block
    that is `alone` in its file needs only a sum.
    """
    choice = _Choice(block, options, alone)
    try:
        return list(choice.tables())
    except Refusal as refusal:
        raise with_headings(refusal, choice.header.texts) from None


class _Choice:
    """`first` is the reading that the headings give; `failure` is why they give none."""

    def __init__(self, block: Block, options: TableOptions, alone: bool) -> None:
        self.block, self.options, self.alone = block, options, alone
        self.header = read_header(block, options)
        self.first: _Reading | None = None
        self.failure: Refusal | None = None

    def tables(self) -> Sequence[Table]:
        header = self.header
        if not header.filled:
            return []
        if header.having("table") == header.filled[:1] and not header.having("component"):
            return self._told_to_run_across()
        if is_headed_as_a_budget(header):
            try:
                self.first = self._read((self.block, TableOptions()))
            except Refusal as refusal:
                self.failure = refusal
        if self.first and self.first.evidence.settles:
            return self.first.tables
        others = list(filter(self._is_supported, self._other_readings()))
        best = max(others, key=lambda reading: reading.evidence.rank, default=None)
        if best and not (self.first and self.first.evidence.rank >= best.evidence.rank):
            self._refuse_rivals(best, others)
            return [table.with_findings(self._explanation(best)) for table in best.tables]
        if agreed := self._if_all_agree():
            return agreed.tables
        if self.failure:
            raise self._with_other_columns(self.failure)
        return self._unless_rows_are_budgets(self.first) if self.first else []

    def _read(self, candidate: Candidate) -> _Reading | None:
        block, inferred = candidate
        tables = read_block(block, self.options.plus(inferred))
        return _Reading(tables, inferred) if tables else None

    def _other_readings(self) -> Iterator[_Reading]:
        """The candidates that can be read. One that is undecided is followed by its own choices."""
        waiting = self._candidates()
        for _ in range(min(MOST_CANDIDATES, max(_ROWS_FOR_CANDIDATES // len(self.block.body), 2))):
            if (candidate := next(waiting, None)) is None:
                return
            try:
                yield from filter(None, [self._read(candidate)])
            except Undecided as undecided:
                block, inferred = candidate
                waiting = chain(
                    [(block, inferred.plus(r)) for r in undecided.remedies[:2]], waiting
                )
            except Refusal:
                continue

    def _candidates(self) -> Iterator[Candidate]:
        """The likeliest first, since the first of those with equal evidence is chosen."""
        if isinstance(self.failure, Undecided):
            yield from ((self.block, remedy) for remedy in self.failure.remedies)
        proposed: list[Roles] = []
        for roles in self._other_roles():
            if roles and roles not in proposed:
                proposed.append(roles)
                yield self.block, self.header.option(roles)
        if not self.options.columns:
            yield from filter(None, [upended(self.header)])
        if not self.options.columns and not (self.first and self._has_named_lines()):
            yield from filter(None, [across(self.header, told=False)])

    def _other_roles(self) -> Iterator[Roles]:
        if self.first:
            yield from variations(self.first.tables[0])
        if figures := Figures.of(self.header, self.options):
            yield from figures.formulas()
            yield from islice(figures.products(), MOST_CANDIDATES // 2)
            if not (self.first and self.first.evidence.total):
                yield from figures.sums()

    def _has_named_lines(self) -> bool:
        names = (self.header[i].words for i in self.header.having("component"))
        return any(words.mean("component", "uncertainty") for words in names)

    def _is_supported(self, reading: _Reading) -> bool:
        """Whether enough speaks for a reading that the headings do not give."""
        evidence, table = reading.evidence, reading.tables[0]
        if reading.is_turned and not reading.inferred.columns:  # it has headings of its own
            definite = not table.layout.header[table.layout.figures[0]].loose
            return evidence.confirmed or (definite and not self.first and not self.failure)
        if not self.first and not self.failure:
            named = any(total.label and totality(total.label) for total in table.totals.values())
            return evidence.total > 0 and (self.alone or named or evidence.telling > 1)
        before = self.first.evidence if self.first else Evidence()
        mends = before.disagreeing and evidence.telling and not evidence.disagreeing
        return evidence.confirmed or before.refuted or bool(mends)

    def _refuse_rivals(self, best: _Reading, others: Sequence[_Reading]) -> None:
        """Without a total, a reading stands only if none as good gives another result."""
        header, first = self.header, self.first
        if best.evidence.total > 0 or (first and first.evidence.refuted):
            return
        rivals = [reading for reading in others if reading.evidence.rank == best.evidence.rank]
        layout = first.tables[0].layout if first and not first.evidence.disagreeing else None
        if first and layout and not header[layout.figures[0]].is_vague:
            unused = {i: "ignore" for i in layout.spare if i in header.numeric}
            rivals.append(_Reading(first.tables, header.option(unused)))
        if not all(map(best.gives_the_same_as, rivals)):
            message = "the table can be read in several ways, and has no total to tell them apart"
            raise Refusal(f"{header.where()}: {message}", *(rival.inferred for rival in rivals))

    def _if_all_agree(self) -> _Reading | None:
        """What the headings leave undecided does not matter, if every choice gives the same."""
        if not isinstance(self.failure, Undecided) or not 1 < len(self.failure.remedies) < 5:
            return None
        try:
            first, *rest = (self._read((self.block, way)) for way in self.failure.remedies)
        except Refusal:
            return None
        same = first and all(other and first.gives_the_same_as(other, 1e-3) for other in rest)
        return first if same else None

    def _unless_rows_are_budgets(self, reading: _Reading) -> Sequence[Table]:
        """Columns such as u_drift and u_cal may be the lines of a budget, and not budgets."""
        header, names = self.header, self.header.filled[0]
        budgets = {table.layout.figures for table in reading.tables}
        loose = all(header[i].loose for figures in budgets for i in figures)
        if (
            len(budgets) > 1
            and loose
            and not (self._has_named_lines() or reading.evidence.confirmed)
        ):
            message = (
                "nothing says whether each row is a budget or each column; read this column as "
                '"table" or as "component" with the option columns'
            )
            raise header.refusal(names, message, {names: "table"}, {names: "component"})
        return reading.tables

    def _told_to_run_across(self) -> Sequence[Table]:
        if (candidate := across(self.header, told=True)) is None:
            raise self.header.refusal(None, "no two columns in one unit could be a budget's lines")
        block, inferred = candidate
        options = self.options
        own = TableOptions(unit=options.unit, decimal=options.decimal, lines=options.lines)
        return read_block(block, own.plus(inferred))

    def _with_other_columns(self, refusal: Refusal) -> Refusal:
        """Where a line fails, a column of unknown meaning may serve in place of the figures."""
        header = self.header
        ignored = dict.fromkeys(header.having(*FIGURE_ROLES), "ignore")
        columns = header.unknown_figures[-2:] * all(way.lines for way in refusal.remedies)
        refusal.remedies += tuple(header.option(ignored | {i: "contribution"}) for i in columns)
        return refusal

    def _explanation(self, reading: _Reading) -> Finding:
        """What was inferred: a note if all the arithmetic then agrees, and otherwise a warning."""
        inferred, evidence, where = reading.inferred, reading.evidence, self.header.where()
        if reading.is_turned:
            message = "the table runs across, with a column for each line"
            return Finding("reading-inferred", "note", where, message)
        taken = [f'"{found}" is read as {meant}' for found, meant in inferred.columns.items()]
        taken += [
            f'"{name}" is divided by {own["divisor"]}' for name, own in inferred.lines.items()
        ]
        message = f"by the table's own arithmetic, {'; '.join(taken)}"
        if self.first and self.first.evidence.disagreeing and not evidence.telling:
            lines = (line for table in self.first.tables for line in table.lines.values())
            names = ", ".join(f'"{line.line.label}"' for line in lines if line.agrees is False)
            message = f"the figures of {names[:300]} do not give their printed results; {message}"
            return Finding("contribution-mismatch", "warning", where, message)
        sure = evidence.confirmed or evidence.telling
        return Finding("reading-inferred", "note" if sure else "warning", where, message)
