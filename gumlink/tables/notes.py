"""Titles and footnotes that say something about a table's figures which its headings do not.

A note may be about anything, so it never overrules a heading; it is pointed out.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from gumlink.core.errors import Finding
from gumlink.sheets.cells import is_unit, plain
from gumlink.sheets.grid import Grid
from gumlink.tables.headings import Heading, read_heading
from gumlink.units.parsing import ratio_size

_EXPANDED = re.compile(r"\bk ?= ?(?:[2-9]|1[.,]9)|\bexpanded uncertainties\b", re.I)
_OF_THE_TOTAL = re.compile(r"(?:expanded|combined|overall) uncertainty\b|total|^\W*[Uk]\b", re.I)
_UNIT = re.compile(
    r"(?:\b(?:[Ii]n|[Uu]nits?:?) |\s[(\[]|\s/ ?)([^\s\d()\[\],;.:]+)(?![^)\],;.:\s])"
)


def _unheeded(grid: Grid, index: int, taken: str) -> Finding:
    message = f'despite "{grid.text(index)[:80]}", the figures are taken {taken}'
    return Finding("note-not-used", "warning", grid.where(index), message)


def stated_factor(grid: Grid, rows: Iterable[int]) -> float | None:
    """The k of a note such as "All uncertainties are for k = 2", if the notes give only one."""
    found = {read_heading(grid.text(index)[-200:]).k for index in rows} - {None}
    return found.pop() if len(found) == 1 else None


def unheeded_factors(
    grid: Grid, rows: Iterable[int], headings: Sequence[Heading]
) -> Iterator[Finding]:
    if any(h.standard or h.k or h.expanded for h in headings):
        return
    for index in (index for index in rows if sum(map(bool, grid.rows[index])) == 1):
        if _EXPANDED.search(grid.text(index)) and not _OF_THE_TOTAL.search(grid.text(index)):
            taken = 'as standard uncertainties; if they are not, read the column as "U (k=2)"'
            yield _unheeded(grid, index, taken)


def _units(text: str) -> list[str]:
    text = re.sub("per ?cent", "%", plain(text[:1000]), flags=re.I)
    named = [u for u in _UNIT.findall(text) if ratio_size(u) or all(map(is_unit, u.split("/")))]
    power = read_heading(text).unit
    return named + [power] * power.startswith("1e-")


def unit_of_values(grid: Grid, rows: Iterable[int]) -> str:
    """The unit in a note such as "Results in mg", which uncertainties without one then share."""
    texts = (grid.text(index) for index in rows)
    about = (text for text in texts if re.match(r"(?:all )?(?:values|results)\b", text, re.I))
    return next((unit for text in about for unit in _units(text)[:1]), "")


def unheeded_units(grid: Grid, rows: Iterable[int], assumed: str = "") -> Iterator[Finding]:
    """For figures that have no unit of their own, and so are taken in `assumed`."""
    for index in rows:
        for unit in [unit for unit in _units(grid.text(index)) if unit != assumed][:1]:
            taken = f"to be in {assumed}" if assumed else "without a unit"
            advice = f"if they are in {unit}, put that in their heading or set the option unit"
            yield _unheeded(grid, index, f"{taken}; {advice}")
