"""The heading of each column of a table, from its rows of headings, its cells and the options."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from gumlink.core.errors import Finding
from gumlink.core.names import name_key
from gumlink.sheets.cells import is_blank, is_unit
from gumlink.sheets.grid import column_letter
from gumlink.tables.blocks import Block, is_figure
from gumlink.tables.headings import FIGURE_ROLES, Heading, mapped, misspelling, read_heading
from gumlink.tables.options import TableOptions
from gumlink.tables.refusals import Refusal, Undecided
from gumlink.tables.vocabulary import read_words

_SAMPLE = 200  # cells, which show whether a column holds figures or words
_OF_FIGURES = (*FIGURE_ROLES, "divisor", "k", "sensitivity", "dof", "estimate")


@dataclass(frozen=True)
class Header:
    """A block with a heading for each column of its sheet, whose `role` suits the cells below.

    `filled` holds the columns that have anything in them, and `numeric` those that have figures.
    """

    block: Block
    headings: Sequence[Heading]
    filled: Sequence[int]
    numeric: Sequence[int]
    findings: tuple[Finding, ...] = ()

    def __getitem__(self, column: int) -> Heading:
        return self.headings[column]

    def having(self, *roles: str | None) -> list[int]:
        return [i for i in self.filled if self.headings[i].role in roles]

    @property
    def unknown_figures(self) -> list[int]:
        """The columns of figures, other than the first column, whose headings give no role."""
        return [i for i in self.having(None) if i in self.numeric and i != self.filled[0]]

    def definite(self, columns: Sequence[int]) -> list[int]:
        """Those of some columns whose headings are not loose; all of them, if none is."""
        return [i for i in columns if not self.headings[i].loose] or list(columns)

    @property
    def texts(self) -> list[str]:
        return [self.headings[i].text for i in self.block.columns]

    def where(self, row: int | None = None, column: int | None = None) -> str:
        """The place of a cell. Without a row, that of its heading."""
        block = self.block
        row = (block.header or block.body[:1])[-1] if row is None else row
        return block.grid.where(row, column, "" if column is None else self.headings[column].text)

    def read_as(self, roles: Mapping[int, str]) -> Header:
        """With some columns read as other headings."""
        headings = list(self.headings)
        for column, meant in roles.items():
            headings[column] = replace(_in_place(headings[column], mapped(meant)), told=False)
        return replace(self, headings=headings)

    def option(self, roles: Mapping[int, str]) -> TableOptions:
        """The option that has the effect of `read_as`."""
        return TableOptions(columns={self._name(c): meant for c, meant in roles.items()})

    def _name(self, column: int) -> str:
        text = self.headings[column].text
        alone = [name_key(h.text) for h in self.headings].count(name_key(text)) == 1
        simple = "=" not in re.sub(r"\([^()]*\)", "", text) and text.count("(") == text.count(")")
        return (
            text if alone and simple and 0 < len(text) < 60 else f"column {column_letter(column)}"
        )

    def refusal(self, column: int | None, message: str, *roles: Mapping[int, str]) -> Refusal:
        """About a heading. Each of the `roles` is a way to read some columns that may settle it."""
        return Refusal(f"{self.where(None, column)}: {message}", *map(self.option, roles))

    def single_columns(
        self, one_only: Sequence[str], the_first: Sequence[str], taken: Sequence[int] = ()
    ) -> dict[str, int]:
        """The column of each role. Two for a role in `one_only` are refused."""
        columns = {}
        for role in (*one_only, *the_first):
            found = self.definite([i for i in self.having(role) if i not in taken])
            if found[1:] and role in one_only:
                raise self.one_of(found, role)
            if found:
                columns[role] = found[0]
        return columns

    def one_of(self, columns: Sequence[int], what: str) -> Undecided:
        """The refusal of several columns where one is wanted."""
        message = f'two columns give the {what}; read one as "ignore" with the option columns'
        hidden = self.block.grid.hidden_columns.intersection(columns)
        message += "".join(f' ("{self.headings[i].text}" is hidden)' for i in sorted(hidden))
        likeliest = sorted(columns, key=hidden.__contains__)
        ways = ({other: "ignore" for other in columns if other != kept} for kept in likeliest)
        return Undecided(f"{self.where(None, columns[1])}: {message}", *map(self.option, ways))

    def check_spelling(self, unused: Sequence[int]) -> None:
        for column in unused:
            if near := misspelling(self.headings[column]):
                message = (
                    f'unknown heading; did you mean "{near}"? Or read it as "ignore" with the '
                    "option columns"
                )
                raise self.refusal(column, message, {column: near}, {column: "ignore"})

    def hidden(self, used: Sequence[int]) -> Iterator[Finding]:
        """Warnings for a hidden sheet, and for the hidden ones among the columns that are used."""
        grid = self.block.grid
        if grid.hidden_sheet:
            yield Finding("hidden-row", "warning", grid.name, "this sheet is hidden, but is read")
        for column in sorted(grid.hidden_columns.intersection(used)):
            message = "this column is hidden, but is read"
            yield Finding("hidden-row", "warning", self.where(None, column), message)

    def check_every_figure_is_headed(self, unused: Sequence[int], first: int) -> None:
        """In CSV, a figure beyond the headings is what an unquoted decimal comma leaves."""
        grid = self.block.grid
        for column in unused if grid.separator == "," and self.block.header else ():
            if column in self.numeric and column > first and not self.headings[column].text:
                row = next(r for r in self.block.body if grid.rows[r][column])
                raise Refusal(
                    f"{grid.where(row, column)}: there is a figure under no heading; is a comma in "
                    "this row not in quotation marks? Or read the column with the option columns",
                    self.option({column: "ignore"}),
                )


def read_header(block: Block, options: TableOptions) -> Header:
    grid, headings, numeric = block.grid, [], []
    rows = [[grid.spread(r, c) for c in range(block.columns.stop)] for r in block.header]
    filled = [column for column in block.columns if block.cells(column)]
    # The fuller rows show what a column holds; a list below the table may not line up with it.
    widths = {r: len(block.texts(r)) for r in block.body[:_SAMPLE]}
    full = [r for r, width in widths.items() if 2 * width >= max(widths.values())]
    for column in range(block.columns.stop):
        own = [row[column] for row in rows]
        heading = _combined(own, _spanning(rows, column, block.columns.start + 1))
        cells = [cell for r in full if not is_blank(cell := grid.rows[r][column])]
        cells = (cells or block.cells(column)[:_SAMPLE]) if column in filled else []
        heading, has_figures = _suited(heading, cells)
        if told := options.told(f"column {column_letter(column)}", heading.text, *reversed(own)):
            heading = _in_place(heading, told)
        headings.append(heading)
        numeric += [column] * has_figures
    return _in_capitals(Header(block, headings, filled, numeric))


def _suited(heading: Heading, cells: Sequence[str]) -> tuple[Heading, bool]:
    """A heading with the role that suits its cells, and whether those are figures.

    A definite heading of figures keeps its role however many of its cells are damaged.
    """
    figures, words = sum(map(is_figure, cells)), heading.words
    definite = heading.role in _OF_FIGURES and not (heading.loose or words.mean("component"))
    if figures and (definite or 2 * figures >= len(cells)):
        unsure = heading.role == "ignore" and heading.loose
        known = words.mean("variance", "squared symbol")
        return replace(heading, role=None) if unsure and not known else heading, True
    kept = not heading.text_role and (definite or not cells)
    return heading if kept else replace(heading, role=heading.text_role), False


def _in_place(heading: Heading, meant: Heading) -> Heading:
    return replace(
        meant,
        text=heading.text,
        unit=meant.unit or heading.unit,
        relative=heading.relative or meant.relative,
    )


def _spanning(rows: Sequence[Sequence[str]], column: int, start: int) -> list[str]:
    """The cells to the left that stand over a column's own heading, as if they were merged."""
    lowest = max((i for i, row in enumerate(rows) if row[column]), default=0)
    nearest = (
        next((cell for cell in reversed(row[start:column]) if cell), "")
        for row in rows[:lowest]
        if not row[column]
    )
    return [cell for cell in nearest if cell]


def _combined(cells: Sequence[str], spanning: Sequence[str]) -> Heading:
    """One heading from a column's own cells, top first, and those that span it from the left."""
    own = list(dict.fromkeys(cell for cell in cells if cell))
    if own[1:] and is_unit(own[-1]):  # a row of units
        own[-1] = f"({own[-1]})"
    heading = read_heading(" ".join(own))
    if not own[1:] and not spanning:
        return heading
    lowest, everything = read_heading(own[-1]), read_heading(" ".join([*spanning, *own]))
    named = not read_words(" ".join(own[:-1])).meanings  # as "value" is under "Cu"
    if lowest.words.text in ("a", "b") and everything.words.mean("uncertainty", "type"):
        lowest = heading = replace(read_heading(f"type {lowest.words.text}"), unit=lowest.unit)
    elif lowest.role and not lowest.loose and (heading.loose or named or lowest.role == "ignore"):
        heading = replace(heading, role=lowest.role, type=lowest.type, loose=False)
    elif lowest.words.text and not lowest.known and everything.role == "u":
        heading = replace(heading, role="u", loose=True)
    elif lowest.words.text and not lowest.known and heading.role in ("value", "estimate", "ignore"):
        heading = replace(heading, role=None)  # a caption over the names of instruments
    parts = [heading, *map(read_heading, reversed([*spanning, *own]))]
    parts = [h for h in parts if heading.role in FIGURE_ROLES or h.text in own or h is heading]
    parts = [h for h in parts if h.text not in spanning or h.role in (None, heading.role)]
    standard = any(h.standard for h in parts)
    return replace(
        heading,
        text=" ".join(own),
        type=next((h.type for h in parts if h.type), ""),
        unit=next((h.unit for h in parts if h.unit), ""),
        k=next((h.k for h in parts if h.k), None),
        expanded=any(h.expanded for h in parts) and not standard,
        standard=standard,
        relative=any(h.relative for h in parts),
    )


def _in_capitals(header: Header) -> Header:
    """Where every heading is in capitals, a U without any k says nothing: it is taken for u."""
    texts = [h.text for h in header.headings if len(h.words.text) > 2]
    if not texts or not all(map(str.isupper, texts)) or header.having("k", "divisor"):
        return header
    headings, findings = list(header.headings), []
    for column, h in enumerate(headings):
        if h.expanded and not (h.k or h.told or read_heading(h.text.lower()).expanded):
            headings[column] = replace(h, expanded=False)
            message = (
                f'the headings are all in capitals, so "{h.text}" is taken for a standard '
                'uncertainty; if it is expanded, add a column "k"'
            )
            findings.append(Finding("standard-assumed", "warning", header.where(), message))
    return replace(header, headings=headings, findings=tuple(findings))
