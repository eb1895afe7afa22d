"""Titles and footnotes that say something about a table's figures which its headings do not."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from gumlink.core.errors import Finding
from gumlink.files.grid import Grid
from gumlink.files.headings import Heading, read_heading

_EXPANDED = re.compile(r"\bk ?= ?(?:[2-9]|1[.,]9)|\bexpanded uncertainties\b", re.I)
_OF_THE_TOTAL = re.compile(r"(?:expanded|combined|overall) uncertainty\b|total|^\W*[Uk]\b", re.I)


def unheeded_notes(
    grid: Grid, rows: Iterable[int], headings: Sequence[Heading]
) -> Iterator[Finding]:
    """A note is never acted on, since it may be about anything; it is pointed out."""
    unsettled = not any(h.standard or h.k or h.expanded for h in headings)
    for index in rows:
        cells = [cell for cell in grid.rows[index] if cell]
        if len(cells) != 1:
            continue
        unit = read_heading(cells[0]).unit
        if unsettled and _EXPANDED.search(cells[0]) and not _OF_THE_TOTAL.search(cells[0]):
            taken = 'as standard uncertainties; if they are not, read the column as "U (k=2)"'
        elif unit.startswith("1e-") and not any(h.unit for h in headings):
            taken = f"without a unit; if they are in {unit}, set the option unit"
        else:
            continue
        message = f'despite "{cells[0][:80]}", the figures are taken {taken}'
        yield Finding("note-not-used", "warning", grid.where(index), message)
