"""Which rows of a table hold results, of which laboratory, and for which measurand."""

from __future__ import annotations

import re
import statistics
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from gumlink.core.errors import Finding
from gumlink.core.names import latin, name_key
from gumlink.sheets.cells import is_blank
from gumlink.tables.blocks import is_figure
from gumlink.tables.headings import read_heading
from gumlink.tables.options import TableOptions
from gumlink.tables.refusals import Refusal
from gumlink.tables.results.cells import is_absent, skipping
from gumlink.tables.results.layout import Layout
from gumlink.tables.vocabulary import says

Names = dict[int, str]  # by row
_SUMMARIES = ("summary", "consensus", "total", "deviation")
_APART = 10  # how many times their scatter the values of two measurands differ by, at least


def _lab_name(cell: str) -> str:
    """Without a footnote mark."""
    return latin(re.sub(r"\s*(?:[*†‡]+|\^\{?[a-z]\}?|[ᵃᵇᶜᵈ])$", "", cell))


def _is_summary(lab: str) -> bool:
    """Whether a name is that of a mean or the like. "SD" may well be a laboratory, or "Mean 2"."""
    words = read_heading(lab).words
    initials = lab.isupper() and len(lab) < 4 and lab != "CRV"
    if initials or words.others or re.search(r"\d(?![^(]*\))", lab):
        return False
    return words.mean(*_SUMMARIES) and words.only(*_SUMMARIES, "value", "variance")


class Rows:
    """`labs` names the laboratory of each row of results; `skipped` says why others have none.

    Once `measurands` has run, `keys` holds the columns that name the measurand.
    """

    def __init__(self, layout: Layout, options: TableOptions) -> None:
        self._layout, self._header, self._options = layout, layout.header, options
        self._block, self._grid = layout.header.block, layout.header.block.grid
        self.findings: list[Finding] = []
        self.skipped: Names = {}
        self.keys: list[int] = []
        self._titles: Names = {}  # the nearest title above each row
        self.labs = dict(self._named_rows())

    def _values(self, row: int) -> list[str]:
        return [self._grid.rows[row][series.column] for series in self._layout.series]

    def _named_rows(self) -> Iterator[tuple[int, str]]:
        """A row without a name continues the laboratory above, if another cell tells them apart."""
        grid, layout, title, above = self._grid, self._layout, self._block.name, ""
        telling = [*layout.others, *self._header.having("measurand", "instrument", "date")]
        last = max((r for r in self._block.body if any(map(is_figure, self._values(r)))), default=0)
        for row in self._block.body:
            lab, texts = _lab_name(grid.spread(row, layout.lab)), self._block.texts(row)
            if why := self._not_a_result(row, lab, last):
                self._leave_out(row, lab, why)
                title = texts[0] if len(texts) == 1 and not any(self._values(row)) else title
                continue
            above = lab or above * any(grid.rows[row][i] for i in telling)
            if not above:
                message = f"{grid.where(row)}: there are figures but no laboratory"
                raise Refusal(message, skipping(grid, row))
            self._titles[row] = title
            yield row, above

    def _not_a_result(self, row: int, lab: str, last: int) -> str | None:
        grid, cells = self._grid, self._values(row)
        for name, settings in self._options.lines.items():
            named = name_key(name) in (name_key(lab), f"row{grid.numbers[row]}")
            if named and settings.get("kind") == "skip":
                return "as set"
        if lab and lab == self._header[self._layout.lab].text:
            return "headings again"
        if all(map(is_absent, cells)):
            return next((cell for cell in cells if not is_blank(cell)), "no value")
        remarks = (grid.rows[row][i] for i in self._header.having(None, "ignore"))
        if status := next((c for c in remarks if len(c) > 2 and says(c, "withdrawn")), None):
            return status
        if _is_summary(lab):
            return "a summary, not a laboratory"
        return "a note" if row > last and not any(grid.rows[row - 1]) else None

    def _leave_out(self, row: int, lab: str, why: str) -> None:
        self.skipped[row] = why
        if lab and self._block.texts(row)[1:] and why not in ("headings again", "a note"):
            cells = (self._grid.spread(row, i) for series in self._layout.series for i in series.u)
            lost = why == "no value" and not all(map(is_blank, cells))
            message, where = f'"{lab}" is not used: {why}', self._grid.where(row)
            finding = Finding("row-not-used", "warning" if lost else "note", where, message)
            self.findings.append(finding)

    def _names(self, column: int) -> Names:
        """A column that names groups of rows. A name serves the empty cells below it."""
        cells = {row: self._grid.spread(row, column) for row in self.labs}
        for above, row in pairwise(cells):
            cells[row] = cells[row] or cells[above]
        return cells

    def repeats(self, columns: Sequence[Names]) -> list[list[int]]:
        """The sets of rows that would be averaged, if these columns named the measurand."""
        instrument = self._layout.columns.get("instrument")
        groups: dict[tuple[str, ...], list[int]] = {}
        for row, lab in self.labs.items():
            own = "" if instrument is None else self._grid.spread(row, instrument)
            key = (lab, own, *(column[row] for column in columns))
            groups.setdefault(tuple(map(name_key, key)), []).append(row)
        return [rows for rows in groups.values() if rows[1:]]

    def measurands(self, value: Callable[[int], float | None]) -> Names:
        """Named by the columns so headed, and by others that tell a laboratory's rows apart."""
        names = {i: self._names(i) for i in self._header.having("measurand")}
        for i in self._layout.others:
            cells, repeats = self._names(i), self.repeats(list(names.values()))
            differing = next((rows for rows in repeats if len({cells[r] for r in rows}) > 1), None)
            if differing and self._parts_measurands(i, cells, value):
                names[i] = cells
            elif differing:
                self._averaged(i, differing)
        self.keys = sorted(names)
        columns = [names[i] for i in self.keys]
        columns = [self._titles] * self._titles_part(self.repeats(columns)) + columns
        return {row: " ".join(filter(None, (c[row] for c in columns))) for row in self.labs}

    def _averaged(self, column: int, rows: list[int]) -> None:
        message = (
            f"{self.labs[rows[0]]}'s rows differ in this column, but are averaged as repeats; read "
            'it as "measurand", "instrument" or "ignore" with the option columns'
        )
        where = self._header.where(rows[1], column)
        self.findings.append(Finding("column-not-used", "warning", where, message))

    def _parts_measurands(
        self, column: int, cells: Names, value: Callable[[int], float | None]
    ) -> bool:
        """Its groups are common to laboratories, and are so headed or lie far apart in value."""
        groups: dict[str, list[int]] = {}
        for row, cell in cells.items():
            groups.setdefault(name_key(cell), []).append(row)
        shared = [rows for rows in groups.values() if len({self.labs[row] for row in rows}) > 1]
        if 2 * len(shared) <= len(groups):
            return False
        if self._header[column].role == "level":
            return True
        values = [[v for v in map(value, rows) if v is not None] or [0.0] for rows in shared]
        middles = [statistics.median(group) for group in values]
        scatter = statistics.median(
            abs(v - middle) for group, middle in zip(values, middles, strict=True) for v in group
        )
        return max(middles) - min(middles) > _APART * scatter > 0

    def _titles_part(self, repeats: list[list[int]]) -> bool:
        """Whether laboratories come again under other titles, which then name the measurands."""
        again = next((rows for rows in repeats if len({self._titles[r] for r in rows}) > 1), None)
        if again and not all(self._titles.values()):
            raise Refusal(
                f"{self._grid.where(again[-1])}: {self.labs[again[0]]} comes again under another "
                'title or heading; if this is another measurand, name it in a column "measurand"',
                *(TableOptions(table=number) for number in (1, 2)),
            )
        return bool(again)
