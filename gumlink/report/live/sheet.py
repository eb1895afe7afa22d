"""A sheet that calculates: sentences and tables of cells, one below the other."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from gumlink.core.notation import last_place
from gumlink.report.live.formulas import Cell

MAX_ROWS = 5000  # of inputs on one sheet: results, or a budget's lines and correlations
HOW_TO_USE = (
    "Change a yellow cell, and the formulas on this sheet follow. Grey figures and the other "
    "sheets do not. To add a figure, remove one or change the method, run gumlink again."
)

Entry = Cell | str | float | None  # a plain number is one of gumlink's, which nothing changes


class NotLive(Exception):
    """Says why a result has no formulas, in words that follow "because"."""


@dataclass(frozen=True)
class Column:
    """`decimals` are those shown; None is for figures of any size, and shows four digits."""

    name: str
    entries: Sequence[Entry]
    unit: str = ""
    decimals: int | None = None


@dataclass(frozen=True)
class Grid:
    """A table. The `note` under its caption says how it is calculated."""

    caption: str
    columns: Sequence[Column]
    note: str = ""

    def shown(self) -> list[Column]:
        return [c for c in self.columns if any(x is not None and x != "" for x in c.entries)]


@dataclass(frozen=True)
class Sheet:
    name: str
    title: str
    notes: Sequence[str]
    grids: Sequence[Grid] = ()


def by_row(
    rows: Iterable[str], entries: Mapping[str, Entry], name: str, unit: str, decimals: int | None
) -> Column:
    """A column with a gap for each of the `rows` that has no entry."""
    return Column(name, [entries.get(row) for row in rows], unit, decimals)


def decimals_for(size: float, digits: int = 3) -> int | None:
    """Those that show `digits` of a figure of this size."""
    if not 0 < size < math.inf or not -12 <= last_place(size, digits) <= 6:
        return None
    return max(-last_place(size, digits), 0)


def confirm(cell: Cell, expected: float, size: float) -> None:
    """No sheet is written whose formulas miss gumlink's figure by a millionth of `size`."""
    if not (cell.value == expected or abs(cell.value - expected) <= 1e-6 * size):
        raise NotLive("a spreadsheet's arithmetic would not give the figures of this report")


def within(number: int, limit: int, what: str) -> None:
    if number > limit:
        raise NotLive(f"it has {number} {what}, and the limit for formulas is {limit}")
