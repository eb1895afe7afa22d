"""A report as plain blocks, which each format then lays out in its own way.

Any text in a block may be a `Rich`, which the formats that can typeset do.
"""

from __future__ import annotations

import math
import re
import string
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from gumlink.core.errors import Finding
from gumlink.core.notation import last_place, to_place_of
from gumlink.core.provenance import InputFile
from gumlink.core.version import __version__
from gumlink.report.maths import Math, Run, figures, pieces_of, runs

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Number:
    """A figure with all its digits, and the text that people read."""

    value: float
    text: str


Cell = str | Number | None


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Appendix(Heading):
    """The heading of an appendix. All that follows the first is outside the main text."""


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: str = ""  # "summary", "note", "warning", or "equation" for one on a line of its own


@dataclass(frozen=True)
class Verbatim:
    text: str


@dataclass(frozen=True)
class Table:
    """`units` is a row under the column names. `sheet` names it in a workbook.

    The rows numbered in `nested` are parts of the last row before them that is not.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    units: Sequence[str] = ()
    caption: str = ""
    sheet: str = ""
    nested: frozenset[int] = frozenset()

    def texts(self) -> list[list[str]]:
        return [[text_of(cell) for cell in row] for row in self.rows]

    def numeric(self) -> list[bool]:
        return [
            any(isinstance(row[i], Number) for row in self.rows) for i in range(len(self.columns))
        ]

    def headings(self) -> list[str]:
        """Column names with their units, for formats with one row of headings."""
        units = self.units or [""] * len(self.columns)
        return [
            f"{name} ({unit})" if unit else name
            for name, unit in zip(self.columns, units, strict=True)
        ]

    def without_empty_columns(self) -> Table:
        kept = [i for i in range(len(self.columns)) if any(text_of(row[i]) for row in self.rows)]
        if not self.rows:
            return self
        units = [self.units[i] for i in kept] if self.units else ()
        rows = [[row[i] for i in kept] for row in self.rows]
        return replace(self, columns=[self.columns[i] for i in kept], rows=rows, units=units)


@dataclass(frozen=True)
class Figure:
    """`size` is in inches."""

    caption: str
    draw: Callable[[Axes], object]
    size: tuple[float, float]


Block = Heading | Paragraph | Verbatim | Table | Figure


def clean(text: str) -> str:
    """Without control characters, which a terminal would obey and a workbook would refuse."""
    return re.sub(
        "[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]",
        "\ufffd",
        text,
    )


def text_of(cell: Cell) -> str:
    return cell.text if isinstance(cell, Number) else clean(cell or "").replace("\n", " ")


def typeset(cell: Cell) -> list[Run | Math]:
    """A text or a cell as cleaned runs, and any mathematics that needs an equation's layout."""
    found: list[Run | Math] = []
    for piece in pieces_of(figures(cell.text) if isinstance(cell, Number) else cell or ""):
        own = [Run(piece)] if isinstance(piece, str) else runs(piece)
        if own is None and isinstance(piece, Math):
            found.append(piece)
        found += [replace(run, text=clean(run.text).replace("\n", " ")) for run in own or ()]
    return found


def with_appendices(parts: Iterable[tuple[str, Iterable[Block]]]) -> Iterator[Block]:
    """Each part that has something in it, under its letter and title."""
    filled = [(title, listed) for title, blocks in parts if (listed := list(blocks))]
    for letter, (title, blocks) in zip(string.ascii_uppercase, filled, strict=False):
        yield Appendix(f"Appendix {letter}: {title}")
        yield from blocks


def whole(number: int) -> Number:
    """A count, or the number of a row."""
    return Number(number, str(number))


def general(value: float | None, digits: int = 3, scale: float = 1.0) -> Cell:
    """value * scale, shown to `digits` significant digits."""
    if value is None or math.isinf(value):
        return None if value is None else Number(value, "∞")
    if math.isnan(value):
        return "undefined"
    return Number(value * scale, f"{value * scale + 0.0:.{digits}g}")


def fixed(value: float | None, decimals: int, scale: float = 1.0) -> Cell:
    """value * scale, shown with so many `decimals`."""
    if value is None or not math.isfinite(value):
        return general(value)
    return Number(value * scale, f"{round(value * scale, decimals) + 0.0:.{max(decimals, 0)}f}")


def rounder(u: float, digits: int = 2, scale: float = 1.0) -> Callable[[float | None], Cell]:
    """Shows figures to the place at which u has `digits` significant digits."""

    def show(value: float | None) -> Cell:
        if value is None or not math.isfinite(value) or not 0 < u < math.inf:
            return general(value, 6, scale)
        if -9 <= last_place(u * scale, digits) <= 3:
            return fixed(value, -last_place(u * scale, digits), scale)
        return Number(value * scale, to_place_of(value * scale, u * scale, digits))

    return show


def _warnings_first(findings: Sequence[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: finding.severity != "warning")


def finding_blocks(findings: Sequence[Finding]) -> list[Block]:
    return [Paragraph(str(finding), finding.severity) for finding in _warnings_first(findings)]


def findings_table(findings: Sequence[Finding]) -> Table:
    rows = [[f.severity, f.code, f.where, f.message] for f in _warnings_first(findings)]
    return Table(["Severity", "Code", "Where", "Finding"], rows, sheet="Findings")


def findings_section(findings: Sequence[Finding]) -> list[Block]:
    return [Heading("Findings"), findings_table(findings) if findings else Paragraph("None.")]


VERDICTS = {
    "confirmed": "confirmed by its own arithmetic",
    "headings": "by its headings alone",
    "told": "as the options say",
}


def reading_blocks(files: Sequence[InputFile]) -> Iterator[Table]:
    for file in files:
        if file.rows:
            rows: list[list[Cell]] = [[whole(r.row), r.kind, r.label, r.detail] for r in file.rows]
            verdict = f": {VERDICTS[file.reading]}" if file.reading else ""
            caption = f"How {file.name} was read{verdict}"
            yield Table(["Row", "Read as", "Name", "Detail"], rows, caption=caption)


def record_section(files: Sequence[InputFile], run: str) -> list[Block]:
    """What is needed to reproduce a result."""
    blocks: list[Block] = [
        Heading("Record"),
        Paragraph(f"Calculated by gumlink {__version__}. {run}".strip()),
    ]
    if files:
        blocks.append(
            Table(
                ["Input", "SHA-256"], [[file.name, file.sha256] for file in files], sheet="Inputs"
            )
        )
    return blocks


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number} {noun if number == 1 else plural or noun + 's'}"
