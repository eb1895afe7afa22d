"""Settling which rows are totals, where their names do not, by the table's own arithmetic.

A row changes its kind only if the figures then agree in a way that is no coincidence. A total
that disagrees for any other reason stays as it is, for the audit to report.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence

from gumlink.budget.audit import Printed, exactly, near, overlap, quadrature
from gumlink.core.errors import Finding, GumlinkError
from gumlink.sheets.cells import is_blank
from gumlink.sheets.formulas import is_root_sum, references
from gumlink.tables.blocks import is_figure
from gumlink.tables.budgets.labels import (
    Totality,
    closes,
    is_claim,
    is_expanded,
    is_remark,
    is_result,
    totality,
)
from gumlink.tables.budgets.lines import LineReader, LineReading
from gumlink.tables.budgets.rows import carries, set_for
from gumlink.tables.budgets.totals import stated_total
from gumlink.tables.budgets.wrapping import Row
from gumlink.tables.refusals import Refusal

_K_OF_2 = Printed(2.0, 1.96, 2.15)
_TAIL = 4  # rows that may follow a total without a known name: k, dof, U and the like
_RUN = 12  # lines that a subtotal may cover, other than all above it
_MOST_ROWS = 500  # beyond which no subtotal is searched for


class Sums:
    """Settles the kinds of one budget's rows. `readings` then holds each of its lines."""

    def __init__(self, reader: LineReader, rows: list[Row]) -> None:
        self._reader, self._layout, self.rows = reader, reader.layout, rows
        self._tried: dict[int, LineReading | GumlinkError] = {}
        self.findings: list[Finding] = []
        self._by_formulas_and_hints()
        self._total_on_top()
        self._unnamed_total()
        self._unnamed_subtotals()
        self._misnamed_lines()
        self._lines_in_words()
        self._after_the_total()
        self._unnamed_lines()
        self.readings: Mapping[int, LineReading] = {
            row.index: self._reading(row) for row in self._lines(self.rows)
        }

    def _try(self, row: Row) -> LineReading | GumlinkError:
        if row.index not in self._tried:
            try:
                self._tried[row.index] = self._reader.line(row)
            except GumlinkError as error:
                self._tried[row.index] = error
        return self._tried[row.index]

    def _reading(self, row: Row) -> LineReading:
        if isinstance(reading := self._try(row), GumlinkError):
            raise reading
        return reading

    def _lines(self, rows: Sequence[Row]) -> list[Row]:
        return [row for row in rows if row.kind == "component"]

    def _is_free(self, row: Row) -> bool:
        return "kind" not in row.settings and not carries(self._layout, row)

    def _size(self, row: Row) -> Printed:
        """A line's contribution. NaN, which agrees with nothing, if it cannot be read."""
        reading = self._try(row)
        return exactly(math.nan) if isinstance(reading, GumlinkError) else reading.size

    def _sum(self, rows: Sequence[Row]) -> Printed:
        if any(isinstance(self._try(row), GumlinkError) for row in rows):
            return exactly(math.nan)
        return quadrature([self._size(row) for row in rows])

    def _totals(self, row: Row, lines: Sequence[Row], k: Printed | None = None) -> bool:
        """Whether a row, read as a total, states the sum of two or more lines."""
        kind, row.kind = row.kind, "total"
        total = stated_total(self._reader, row, 0, [])
        row.kind = kind
        if total is None or len(lines) < 2:
            return False
        k = k or (_K_OF_2 if math.isnan(total.k) else exactly(total.k))
        return near(quadrature(list(total.figures.values())), self._sum(lines).times(k))

    def _is_bare(self, row: Row, lines: Sequence[Row]) -> bool:
        """Whether a row leaves empty a column that describes each of the lines."""
        layout, cells = self._layout, self._layout.grid.rows
        roles = ("distribution", "type", "divisor", "sensitivity")
        columns = [layout.columns[role] for role in roles if role in layout.columns]
        columns += [*layout.figures[:1]] * bool(layout.worked_out)
        columns += [i for i in layout.spare if i in layout.header.numeric or not columns]
        return any(
            is_blank(cells[row.index][i]) and all(cells[line.index][i] for line in lines)
            for i in columns
        )

    def has_sum_formula(self, row: Row) -> bool:
        """Whether a row's figure is calculated as the root sum of squares of rows of this table."""
        layout = self._layout
        for column in (*layout.figures, *layout.worked_out) if layout.grid.formulas else ():
            formula = layout.grid.formulas.get((row.index, column), "")
            rows = (
                {r for r, c in references(formula) if c == column} if is_root_sum(formula) else ()
            )
            if len(rows) > 1 and row.index not in rows and min(rows) >= self.rows[0].index:
                return True
        return False

    def _is_their_sum(self, row: Row, lines: Sequence[Row]) -> bool:
        """Whether a row is the sum of some lines, and is more like a total than like one of them.

        Unless it is bare, it must stand clear of the largest line, which any sum is near, and
        the figures must have more than one digit, since those agree by chance.
        """
        if self._reader.is_described(row) or not self._totals(row, lines):
            return False
        own, sizes = self._size(row), [self._size(line) for line in lines]
        round_only = all(size.value == float(f"{size.value:.1g}") for size in (own, *sizes))
        clear = own.low > max(size.high for size in sizes) and own.is_precise
        named = bool(totality(row.label))
        return self._is_bare(row, lines) or not row.label or (clear and (named or not round_only))

    def _by_formulas_and_hints(self) -> None:
        """A row without a name, or one such as "Total for the bridge", that is a sum."""
        above: list[Row] = []
        start = 0
        for row in self.rows:
            if row.kind == "component" and self._is_free(row):
                tried = totality(row.label) and (
                    len(self.rows) < _MOST_ROWS or row is self.rows[-1]
                )
                runs = (above, above[start:]) if tried else ()
                if self.has_sum_formula(row) or any(self._is_their_sum(row, run) for run in runs):
                    row.kind = "total"
            above += [row] * (row.kind == "component")
            start = len(above) if row.kind in ("total", "heading") else start

    def _total_on_top(self) -> None:
        lines = self._lines(self.rows)
        for first in (row for row in lines[:1] if totality(row.label) >= Totality.LIKELY):
            if self._is_free(first) and self._totals(first, lines[1:]):
                first.kind = "total"
                self.rows = [row for row in self.rows if row is not first] + [first]

    def _unnamed_total(self) -> None:
        """One of the last rows, with a name that is not known, that is the sum of all above it."""
        lines = self._lines(self.rows)
        for n in range(max(len(lines) - _TAIL, 1), len(lines)):
            row, above, below = lines[n], lines[:n], lines[n + 1 :]
            later = [r for r in self.rows if r.kind == "total" and r.index > above[-1].index]
            if not self._is_free(row) or any(not is_expanded(r.label) for r in later):
                continue
            if self._is_result(row, above, below):
                row.kind = "total"
            elif self._is_their_sum(row, above) and self._follow_a_total(below, above):
                expanded = any(self._totals(r, above, _K_OF_2) for r in (*below, *later))
                self._take_for_total(row, above, expanded or self._is_bare(row, above))
            if row.kind == "total":
                return

    def _unnamed_subtotals(self) -> None:
        """Without any total, lines that fall wholly into groups that each end in their own sum."""
        if len(self.rows) > _MOST_ROWS or any(row.kind == "total" for row in self.rows):
            return
        run, sums = list[Row](), list[Row]()
        for row in self._lines(self.rows):
            ends = self._is_free(row) and self._is_their_sum(row, run)
            run, sums = ([], [*sums, row]) if ends else ([*run, row], sums)
        for row in sums if sums[1:] and not run else ():
            row.skip("the sum of the lines above it")
            message = (
                f'"{row.label}" is the quadratic sum of its group, so it is not counted; if it is '
                'a line, set kind = "component" for it'
            )
            where = self._layout.where(row.index)
            self.findings.append(Finding("possible-subtotal", "warning", where, message))

    def _is_result(self, row: Row, above: Sequence[Row], below: Sequence[Row]) -> bool:
        """In the EA-4/02 layout the last row is the result, with a contribution but no u."""
        own = row.figures[: len(self._layout.figures)]
        if below or any(own) or "estimate" not in self._layout.columns:
            return False
        return not self._size(row).high < max(self._size(line).low for line in above)

    def _follow_a_total(self, rows: Sequence[Row], lines: Sequence[Row]) -> bool:
        """Whether rows are what comes after a total: the total expanded, its k, or a claim."""
        expanded = [row for row in rows if self._totals(row, lines, _K_OF_2)]
        return all(
            row in expanded
            or is_remark(row.label, after_a_total=True)
            or is_claim(row.label)
            or (expanded and overlap(self._size(row), _K_OF_2))
            for row in rows
        )

    def _take_for_total(self, row: Row, above: Sequence[Row], other_signs: bool) -> None:
        row.kind, whole = "total", self._sum(above)
        message = (
            f'"{row.label}" is the quadratic sum of the lines above, so it is taken for their '
            'total; if it is a line, set kind = "component" for it'
        )
        sure = other_signs or (whole.high - whole.low < 0.01 * whole.value and len(above) > 2)
        where = self._layout.where(row.index)
        self.findings.append(
            Finding("possible-total", "note" if sure else "warning", where, message)
        )

    def _closing(self) -> Row | None:
        """The total that closes the budget, if there is one in the last run of totals.

        One named as a subtotal does so if the rows after it are unlike the lines.
        """
        run: list[Row] = []
        after_line = True
        for row in self.rows:
            if row.kind == "total":
                run = [row] if after_line else [*run, row]
            after_line = row.kind == "component" or (after_line and row.kind != "total")
        if not run or (closing := next((row for row in run if closes(row.label)), None)):
            return closing if run else None
        lines = self._above(run[0])
        later = self._lines(self.rows)[len(lines) :]
        return run[0] if all(self._is_bare(row, lines) for row in later) else None

    def _above(self, total: Row) -> list[Row]:
        return self._lines(self.rows[: self.rows.index(total)])

    def _misnamed_lines(self) -> None:
        """Rows named as totals are lines if they total nothing, and the closing total has them."""
        closing = self._closing()
        if closing is None or len(self.rows) > _MOST_ROWS:
            return
        lines = self._above(closing)
        if not lines or self._totals(closing, lines):
            return
        rows = self.rows[: self.rows.index(lines[-1])]
        inputs = [
            row
            for n, row in enumerate(rows)
            if row.kind == "total" and self._is_free(row) and row.figures
            and not self._covers(row, self._lines(rows[:n]))
        ]  # fmt: skip
        if inputs and self._totals(closing, lines + inputs):
            for row in inputs:
                row.kind = "component"

    def _covers(self, row: Row, before: Sequence[Row]) -> bool:
        """Whether a row is the sum of some lines just before it."""
        runs = (before[-n:] for n in (*range(2, min(len(before), _RUN)), len(before)))
        return any(self._totals(row, run) for run in runs)

    def _lines_in_words(self) -> None:
        """A line with words for its figure, as in "included above", that the total leaves out."""
        closing = self._closing()
        lines = self._above(closing) if closing else []
        wordy = [r for r in lines if self._is_free(r) and not re.search(r"\d", "".join(r.figures))]
        if closing and wordy and self._totals(closing, [r for r in lines if r not in wordy]):
            for row in wordy:
                row.skip("no figure")
                message = f'"{row.label}" has words for its figure, and the total leaves it out'
                where = self._layout.where(row.index)
                self.findings.append(Finding("row-not-used", "note", where, message))

    def _after_the_total(self) -> None:
        """Rows with figures below the closing total are no lines, or else the table is unclear."""
        closing = self._closing()
        if closing is None:
            return
        lines, below = self._above(closing), self.rows[self.rows.index(closing) :]
        usual = self._follow_a_total(self._lines(below), lines)
        agrees, ended = self._totals(closing, lines), False
        for row in below:
            ended = ended or row.kind == "empty" or (row.kind == "total" and is_expanded(row.label))
            if row.kind != "component" or "kind" in row.settings:
                continue
            if carries(self._layout, row):
                raise self._after(row)
            known = self._follow_a_total([row], lines) or (row.label and totality(row.label))
            if usual or known or (agrees and is_result(row.label)):
                row.skip("not a line of the budget")
                ended = True
            elif not any(map(is_figure, row.figures)):
                row.skip("a note")
            elif agrees and (ended or self._is_bare(row, lines)):
                self._not_counted(row, lines)
            elif row.label:
                raise self._after(row)

    def _not_counted(self, row: Row, lines: Sequence[Row]) -> None:
        row.skip("below the total, which does not include it")
        message = (
            f'"{row.label}" has a figure but comes after the total, and is not counted; if it is a '
            'line, set kind = "component" for it'
        )
        bare, where = self._is_bare(row, lines), self._layout.where(row.index)
        self.findings.append(Finding("row-not-used", "note" if bare else "warning", where, message))

    def _after(self, row: Row) -> Refusal:
        rest = [r for r in self._lines(self.rows) if r.index >= row.index]
        return Refusal(
            f'{self._layout.where(row.index)}: "{row.label}" has a figure but comes after the '
            'total; set kind = "component" or "skip" for it, or give a second budget its own '
            "headings",
            *(set_for(self._layout, rest, kind=kind) for kind in ("skip", "component")),
        )

    def _unnamed_lines(self) -> None:
        unnamed = [row for row in self._lines(self.rows) if not row.label]
        for row in unnamed:
            if "kind" in row.settings:
                row.label = f"row {self._layout.grid.numbers[row.index]}"
                self._tried.pop(row.index, None)
                continue
            raise Refusal(
                f"{self._layout.where(row.index)}: there are figures without a name. If the table "
                "holds several budgets, such as one for each sensor, give each its own column; "
                "otherwise name the line",
                *(set_for(self._layout, unnamed, kind=kind) for kind in ("skip", "component")),
            )
