"""A row of a budget table, whose name may run over two rows in a table taken from a PDF."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from gumlink.tables.budgets.labels import NUMBERING
from gumlink.tables.options import Settings

_UNFINISHED = re.compile(r"(?:[,/-]| (?:of|the|and|for|in|to|at|from|with|by|during|or))$")
_COUNTED_ONCE = "ends the line above and repeats its figure, which is counted once"
_COUNTED = (
    "is counted as a component, but looks like the end of the line above; if so, set "
    'kind = "skip" for it'
)


@dataclass(eq=False)
class Row:
    """`kind` is "component", "total", "heading", "remark", "continued", "empty" or "skipped".

    `figures` holds the row's cells under the uncertainties, if any of them is filled.
    """

    index: int
    kind: str
    label: str
    figures: Sequence[str] = ()
    section: str = ""
    settings: Settings = field(default_factory=dict)
    detail: str = ""

    def skip(self, why: str) -> None:
        self.kind, self.detail = "skipped", why


def join_wrapped(rows: Sequence[Row]) -> Iterator[tuple[Row, str]]:
    """Joins the names, and yields each row that is in doubt with what to say of it."""
    labels = [row.label for row in rows if row.figures]
    capitalised = 2 * sum(label[:1].islower() for label in labels) < len(labels)
    above: Row | None = None
    wraps = False  # whether this table is seen to wrap its names at all
    doubtful = []
    for row in rows:
        if row.kind not in ("heading", "component"):
            above = None
            continue
        if above is not None and not NUMBERING.match(row.label):
            sure, small = _runs_on(above.label, row.label)
            likely, numbered = small and capitalised, bool(NUMBERING.match(above.label))
            unfinished = "heading" in (row.kind, above.kind) and _UNFINISHED.search(above.label)
            same = row.figures == above.figures
            if row.kind == "heading" and (sure or likely or unfinished):
                above.label, row.kind, wraps = f"{above.label} {row.label}", "continued", True
            elif above.kind == "heading":
                if sure or unfinished or (likely and wraps and not numbered):
                    row.label, above.kind = f"{above.label} {row.label}", "continued"
            elif row.kind == "component" and sure and same:
                above.label, row.kind = f"{above.label} {row.label}", "continued"
                yield row, _COUNTED_ONCE
            elif row.kind == "component" and (sure or (likely and (same or numbered))):
                doubtful.append((row, sure or numbered))
        above = above if row.kind == "continued" else row
    yield from ((row, _COUNTED) for row, strong in doubtful if strong or wraps)


def _runs_on(above: str, label: str) -> tuple[bool, bool]:
    """Whether a name closes a bracket of the one above, and whether it starts in lower case."""
    closes = above.count("(") > above.count(")") and label.count(")") > label.count("(")
    return closes, bool(re.match(r"[a-z]+\b(?!_)|\(", label)) and not re.match("[a-z]", above)
