"""Titles and footnotes that say something about a table's figures which its headings do not.

A note may be about anything, so it never overrules a heading; it is pointed out.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from gumlink.core.errors import Finding
from gumlink.sheets.cells import is_unit, plain
from gumlink.sheets.grid import Grid
from gumlink.tables.header import Header
from gumlink.tables.headings import Heading, read_heading
from gumlink.units.parsing import ratio_size

_EXPANDED = re.compile(r"\bk ?= ?(?:[2-9]|1[.,]9)|\bexpanded uncertainties\b", re.I)
_OF_THE_TOTAL = re.compile(r"(?:expanded|combined|overall) uncertainty\b|total|^\W*[Uk]\b", re.I)
_OF_ALL = re.compile(
    r"^(?!.*\b(?:standard|combined|total)\b).*\b(?:uncertainties|all values)\b", re.I
)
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


def says_expanded(text: str) -> bool:
    return bool(_EXPANDED.search(text) or re.match(r"expanded\b", text, re.I))


def with_noted_factor(header: Header) -> Header:
    """Under a bare "Uncertainty", a note such as "All uncertainties are for k = 2" gives the k."""
    grid, notes = header.block.grid, header.block.notes
    about_all = [r for r in notes if _OF_ALL.search(grid.text(r)) and says_expanded(grid.text(r))]
    k = stated_factor(grid, about_all)
    open_ = [i for i in header.having("u") if not (header[i].standard or header[i].expanded)]
    open_ = [i for i in open_ if not header[i].symbol]
    if not k or open_ != header.having("u") or header.having("k", "divisor", "contribution"):
        return header
    headings = [
        replace(h, k=k, expanded=True) if i in open_ else h for i, h in enumerate(header.headings)
    ]
    message = (
        f"the heading gives no k, but the figures are divided by {k:g}, as this note has it; to "
        f'settle it, read the column as "U (k={k:g})" or "u" with the option columns'
    )
    found = [Finding("note-not-used", "warning", grid.where(about_all[0]), message)] * bool(open_)
    return replace(header, headings=headings, findings=(*header.findings, *found))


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
