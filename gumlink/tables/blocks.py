"""Where each table on a sheet starts and ends, apart from titles, prose and lists."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

from gumlink.core import limits
from gumlink.core.errors import Finding, GumlinkError
from gumlink.sheets.cells import NO_CACHED_VALUE, is_blank, is_number, is_unit, plain
from gumlink.sheets.content import Content
from gumlink.sheets.grid import Grid
from gumlink.tables.headings import FIGURE_ROLES, Heading
from gumlink.tables.options import TableOptions
from gumlink.tables.vocabulary import says

MOST_BLOCKS = 2_000  # in one file
_LOOK_AHEAD = 12  # rows of figures, which show what stands under a row of headings
_STARTS_AS_A_FIGURE = re.compile(
    r"[-+±<>≈~( ]*(?:\d*[.,]\d+(?![\d.]* [^\W\d]{4})|\d+ *[(±/%]|\d*√ ?\d|∞|\d[^=]*= ?±?\d)"
    r"|(?![kp]\b)\w{1,4} ?= ?\d*[.,]\d"
)
_HEADER_REACH = 3  # rows of headings on either side of the main one


@dataclass(frozen=True)
class Block:
    """One table. `above` holds the rows between it and the table before it."""

    grid: Grid
    above: range
    header: range
    body: Sequence[int]
    columns: range

    def cells(self, column: int) -> list[str]:
        """Those of a column that hold something."""
        rows = self.grid.rows
        return [cell for r in self.body if not is_blank(cell := rows[r][column])]

    def texts(self, row: int) -> list[str]:
        return [
            cell for cell in self.grid.rows[row][self.columns.start : self.columns.stop] if cell
        ]

    @property
    def where(self) -> str:
        return self.grid.where((self.header or self.body)[0])

    def follows(self, other: Block) -> bool:
        """Whether it is in the same columns of the same sheet as another."""
        return self.grid is other.grid and self.columns == other.columns

    def adjoins(self, other: Block) -> bool:
        """Whether it comes next after another, with no prose between."""
        nearest = self.follows(other) and self.above.start == other.body[-1] + 1
        return nearest and self.grid.prose.isdisjoint(self.above)

    @property
    def captions(self) -> list[int]:
        """The rows above that may be about this table. Prose is so only just above it."""
        filled = [r for r in self.above if any(self.grid.rows[r])]
        return [r for r in filled if r not in self.grid.prose or r in filled[-2:]]

    @property
    def notes(self) -> list[int]:
        """The captions, and the texts that stand alone in the table or just below it."""
        grid, end = self.grid, self.body[-1] + 1
        below = [r for r in range(end, min(end + 2, len(grid.rows))) if r in grid.prose]
        alone = [
            r for r in (*self.body, *below * (grid.separator == "|")) if len(self.texts(r)) == 1
        ]
        return [*self.captions, *alone]

    @property
    def name(self) -> str:
        """The title, unless that is a whole paragraph."""
        return title if len(title := self.title) < 120 else ""

    @property
    def title(self) -> str:
        """The nearest text that stands alone above, or the name in a row such as "Name, ratio"."""
        for row in reversed([r for r in self.captions if r >= self.header.start - 3]):
            first, *rest = self.texts(row) or [""]
            if not rest:
                return first
            if first.casefold().rstrip(":") in ("name", "title", "measurand"):
                return rest[0]
        return ""


@lru_cache(maxsize=2**15)
def is_figure(cell: str) -> bool:
    """Whether a cell is a number, or starts as one does: "0.4 (k=2)", "√3", "10.0 ± 0.2"."""
    if re.match(r"100 ?[su]_?i|[1-3] ?(?:σ|sigma)|(?:68|9\d) ?% ?[^\W\d]", cell):
        return False  # these are headings
    if re.match(r"\d{1,2}(?:[.)] ?[^\W\d]{2}| [A-Z][a-z]{4})", cell):
        return False  # and these are numbered names
    if is_number(cell):
        return True
    return cell.startswith(NO_CACHED_VALUE) or bool(_STARTS_AS_A_FIGURE.match(plain(cell)))


def _says_nothing(cell: str) -> bool:
    return is_blank(cell) or says(cell, "negligible") or says(cell, "withdrawn")


def blocks_of(content: Content, options: TableOptions) -> tuple[list[Block], list[Finding]]:
    """The tables on all the sheets of a file, and what there is to say about reading it."""
    grids, findings = options.sheets(content)
    blocks = [block for grid in grids for block in _blocks(grid, options)]
    if len(blocks) > MOST_BLOCKS:
        raise GumlinkError(
            f"{content.name}: the file has more than the limit of {MOST_BLOCKS} tables"
        )
    return blocks, findings


def _blocks(grid: Grid, options: TableOptions) -> list[Block]:
    finder = _Finder(grid, options)
    headers = list(finder.headers()) or finder.without_figures()
    blocks, end = [], 0
    for header, following in pairwise([*headers, range(len(grid.rows), len(grid.rows))]):
        body = finder.body(header, following.start)
        if any(any(grid.rows[row]) for row in body):
            block = Block(grid, range(end, header.start), header, body, range(len(grid.rows[0])))
            blocks += _side_by_side(block, options)
            end = body[-1] + 1
    return blocks


class _Finder:
    def __init__(self, grid: Grid, options: TableOptions) -> None:
        self._grid, self._options = grid, options
        self._figures = [
            set() if r in grid.prose else {i for i, c in enumerate(row) if c and is_figure(c)}
            for r, row in enumerate(grid.rows)
        ]
        self._figured = [r for r, figures in enumerate(self._figures) if figures]

    def _words(self, row: int) -> dict[int, Heading]:
        cells = enumerate(() if row in self._grid.prose else self._grid.rows[row])
        return {i: self._options.heading(cell) for i, cell in cells if not _says_nothing(cell)}

    def _figures_below(self, row: int) -> set[int]:
        """The columns that have figures, where the next figures below a row begin."""
        start = next(iter(self._figured[(n := bisect_right(self._figured, row)) : n + 1]), row + 1)
        return set().union(*self._figures[start : start + _LOOK_AHEAD])

    def _after_a_gap(self, row: int) -> bool:
        """Whether a row comes first, or after an empty row or prose and at most a title."""
        rows, prose = self._grid.rows, self._grid.prose
        row -= row > 0 and row - 1 not in prose and sum(map(bool, rows[row - 1])) == 1
        return row == 0 or row - 1 in prose or not any(rows[row - 1])

    def _strength(self, row: int) -> tuple[int, int, int]:
        """How much a row is like headings: 2 for a known one over figures, 1 for any word there."""
        words, below = self._words(row), self._figures_below(row)
        over = [heading for i, heading in words.items() if i in below]
        known = [heading for heading in words.values() if heading.known and not heading.loose]
        figures = [heading for heading in over if heading.role in FIGURE_ROLES]
        named = any(
            h.text_role == "lab" and h.words.others in ((), ("i",)) for h in known
        ) and bool(over)
        if len(words) == 1 and not (figures and min(words) > 0 and figures[0] in known):
            return 0, 0, 0  # a title, unless it stands over figures that have names beside them
        if not figures and any(heading.text.endswith(":") for heading in words.values()):
            return 0, 0, 0  # a row of a form, such as "Date:" with its value
        sure = named or any(heading in known for heading in figures) or (figures and known)
        return 2 if sure else bool(over), len(known), len(words)

    def _heads_despite_figures(self, row: int, run: list[int]) -> bool:
        """The first row of a table may have headings such as "100 kV", after a known one."""
        words, grid = self._words(row), self._grid
        marked = row - 1 in grid.prose
        if self._spans_headings(row):
            return True
        if not words or (not marked and any(self._strength(r)[0] > 1 for r in run[-3:])):
            return False
        first = words[min(words)]
        named = first.text_role in ("component", "lab") and not first.loose
        figures = [grid.rows[row][i] for i in self._figures[row]]
        bare = any(re.fullmatch(r"[-±]?\d*[.,]\d+(?:e.*)?", cell) for cell in figures)
        mostly_words = 2 * len(figures) < len(words) and self._strength(row)[1] > 1
        return not bare and (named or (marked and mostly_words)) and bool(self._figures_below(row))

    def _spans_headings(self, row: int) -> bool:
        """Whether a row has only names such as "1 kg", over a row of known headings."""
        cells, below = self._grid.rows[row], row + 1
        if cells[0] or below == len(self._figures) or self._figures[below]:
            return False
        with_units = all(re.search(r"[^\W\d]$", cells[i]) for i in self._figures[row])
        return with_units and self._strength(below)[0] > 1

    def headers(self) -> Iterator[range]:
        """The rows of headings of each table. A table without any has an empty range."""
        grid, current, run = self._grid, None, list[int]()
        for row in range(len(grid.rows)):
            fresh = current is None or row - 1 in grid.prose
            if row in grid.prose:
                run = []
            elif not self._figures[row] or (fresh and self._heads_despite_figures(row, run)):
                run += [row] * any(grid.rows[row])
            else:
                ends = sorted({*run[:_LOOK_AHEAD], *run[-_LOOK_AHEAD:]}, reverse=True)
                anchor = max(ends, key=self._strength, default=None)
                if anchor is not None and self._starts_a_table(anchor, current):
                    current = anchor
                    yield self._around(anchor, run)
                elif fresh and not self._continues(row, current):
                    current = row
                    yield range(row, row)
                run = []

    def without_figures(self) -> list[range]:
        """The headings of a sheet without a figure, whose lines may carry other tables over."""
        for row in range(min(len(self._grid.rows) - 1, _LOOK_AHEAD)):
            roles = [h.role for h in self._words(row).values() if not h.loose]
            if "u" in roles[1:]:
                return [range(row, row + 1)]
        return []

    def _starts_a_table(self, row: int, current: int | None) -> bool:
        strength, _, width = self._strength(row)
        if strength != 1 or current is None:
            return strength > 0
        known, _, before = self._strength(current)
        return self._after_a_gap(row) or (known < 2 and width > before + 1)

    def _continues(self, row: int, current: int | None) -> bool:
        """A page break leaves a Markdown table in two parts, the second without headings."""
        if current is None or self._grid.separator != "|":
            return False
        widths = [max(self._words(r), default=0) for r in (row, current)]
        return self._figures[row] <= self._figures_below(current) and widths[0] == widths[1]

    def _around(self, anchor: int, run: list[int]) -> range:
        """The main row of headings, with those next to it that belong to it."""
        top = bottom = anchor
        while top - 1 in run and anchor - top < _HEADER_REACH and self._belongs_above(top - 1):
            top -= 1
        while bottom + 1 in run and bottom - anchor < _HEADER_REACH and self._belongs_below(bottom):
            bottom += 1
        return range(top, bottom + 1)

    def _belongs_above(self, row: int) -> bool:
        """A row with a first cell of its own is a name and its value, unless it has headings."""
        words, lower = self._words(row), self._words(row + 1)
        over = [h for i, h in words.items() if i >= min(self._figures_below(row + 1) - {0} or {1})]
        if not over or not lower or min(words) != min(lower):
            return bool(over)
        return len(words) == len(lower) > 2 or any(h.role in FIGURE_ROLES for h in over)

    def _belongs_below(self, last: int) -> bool:
        """Likewise it is a line without figures, unless it has units, symbols or headings."""
        words, below = self._words(last + 1), self._figures_below(last + 1)
        first = min(below - {0} or {1})
        over = [h for i, h in words.items() if i >= first]
        if not over or min(words) >= first or min(words) > min(self._words(last), default=0):
            return bool(over)
        return any(
            h.unit or is_unit(h.text) or h.words.text in ("a", "b") or h.role in FIGURE_ROLES
            for i, h in words.items()
            if i in below and not h.loose
        )

    def body(self, header: range, stop: int) -> list[int]:
        """Up to the prose after the table, or to the titles of the next."""
        grid = self._grid
        last = max((r for r in range(header.stop, stop) if self._figures[r]), default=header.stop)
        for row in range(last + 1, stop):
            titles = stop < len(grid.rows) and (not any(grid.rows[row]) or stop - row == 1)
            if row in grid.prose or (titles and sum(map(bool, grid.rows[row])) < 2):
                stop = row
                break
        return [row for row in range(header.stop, stop) if row not in grid.prose]


def _are_readings(headings: Sequence[Heading]) -> bool:
    """Whether headings are unknown, or those of a list of values set beside the table."""
    known = [h for h in headings if h.known]
    listed = len([h for h in headings if h.text]) > 1 and all(h.role == "value" for h in known)
    return not known or (listed and len(known) == 1)


def _side_by_side(block: Block, options: TableOptions) -> list[Block]:
    """Tables part where the heading of the names comes again, or at an empty column."""
    grid = block.grid
    texts = [" ".join(grid.spread(r, c) for r in block.header).strip() for c in block.columns]
    heads = [options.heading(text) for text in texts]
    filled = [
        bool(text) or any(grid.rows[r][c] for r in block.body) for c, text in enumerate(texts)
    ]
    starts = [0]
    for c in block.columns[1:]:
        left, right = heads[starts[-1] : c], heads[c:]
        names = heads[c].text_role == "component" and heads[c].role not in FIGURE_ROLES
        again = names and texts[c] in texts[starts[-1] : c - 1]
        apart = filled[c] and not filled[c - 1] and (names or _are_readings(right))
        if (again or apart) and any(h.role in FIGURE_ROLES for h in left):
            whole = any(h.role in FIGURE_ROLES for h in right) or not names
            starts += [c] * (whole and (grid.separator != "," or any(texts[c:])))
    return [replace(block, columns=range(a, b)) for a, b in pairwise([*starts, len(texts)])]


def turned(block: Block, headings: Sequence[Heading], columns: Sequence[int]) -> Block | None:
    """The table the other way round: the first of `columns` becomes its row of headings.

    If that is also the second, the rows have no names, and their numbers head the columns.
    """
    grid = block.grid
    body = [r for r in block.body if len(block.texts(r)) > 1]
    if not block.header or not 0 < len(body) < limits.COLUMNS or len(columns) < 2:
        return None
    rows = [[headings[c].text, *(grid.spread(r, c) for r in body)] for c in columns]
    if columns[0] == columns[1]:
        rows[0] = ["", *(f"row {grid.numbers[r]}" for r in body)]
    other = Grid(
        grid.file,
        grid.sheet,
        rows,
        [c + 1 for c in columns],
        grid.separator,
        hidden=frozenset(i for i, c in enumerate(columns) if c in grid.hidden_columns),
        hidden_columns=frozenset(i for i, r in enumerate(body, 1) if r in grid.hidden),
        hidden_sheet=grid.hidden_sheet,
        turned=[grid.numbers[r] for r in (block.header[-1], *body)],
    )
    return Block(other, range(0), range(1), range(1, len(rows)), range(len(rows[0])))
