"""What a budget table's rows of totals state. They are audited, and never added in."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from gumlink.budget.audit import Total, exactly
from gumlink.core.errors import Finding, GumlinkError
from gumlink.sheets.cells import is_number
from gumlink.tables.budget_lines import LineReader
from gumlink.tables.budget_rows import Row, words
from gumlink.tables.headings import read_heading
from gumlink.tables.numbers import Figure
from gumlink.units.parsing import conversion, in_degrees


def _stated(reader: LineReader, row: Row) -> tuple[dict[str, Figure], float]:
    """A total's figures by type, and the coverage factor that their column has."""
    layout, cells = reader.layout, reader.layout.grid.rows[row.index]
    if reader.result_column is not None and (figure := reader.figure(row, reader.result_column)):
        return {"": figure}, 1.0
    k = layout.headings[min(layout.figures.values())].k or 1.0
    # Conversion from a PDF splits a figure that is centred under two columns.
    across = "|".join(cells[column] for column in layout.figures.values())
    if split := re.fullmatch(r"(\d)(?:\.\|\.?|\|\.)(\d+)", across):
        message = f'"{across}" is read as one figure, {split[1]}.{split[2]}'
        reader.findings.append(Finding("split-total", "note", layout.where(row.index), message))
        return {"": Figure(float(f"{split[1]}.{split[2]}"), 0.5 * 0.1 ** len(split[2]))}, k
    figures = {kind: reader.figure(row, column) for kind, column in layout.figures.items()}
    return {kind: figure for kind, figure in figures.items() if figure}, k


def stated_total(reader: LineReader, row: Row, position: int) -> Total | None:
    """A stated figure. One that cannot be read is a finding, since nothing depends on it."""
    where, label = reader.layout.where(row.index), words(row.label)
    try:
        stated, k = _stated(reader, row)
    except GumlinkError as error:
        message = f'"{row.label}" is not checked: {str(error).rpartition(": ")[2]}'
        reader.findings.append(Finding("unreadable-total", "warning", where, message))
        return None
    figures = {}
    for kind, figure in stated.items():
        scale = conversion(figure.unit or reader.unit, reader.unit) or 1.0
        figures[kind] = figure.printed.times(exactly(scale * reader.size))
    named = re.findall(r"\btype ([ab])\b", label)
    if len(figures) == len(named) == 1:
        figures = {named[0].upper(): next(iter(figures.values()))}
    expanded = re.search("expand|élargie|erweitert", label) or (
        row.label.startswith("U") and len(label) < 4
    )
    own = read_heading(re.sub("</?math>", "", row.label)).k
    return Total(row.label, where, position, figures, own or (math.nan if expanded else k))


@dataclass(frozen=True)
class Estimate:
    """The value of a result. `scale` turns the table's absolute figures into its unit."""

    value: float
    unit: str
    scale: float = 1.0


def stated_estimate(reader: LineReader, row: Row) -> Estimate | None:
    """In the table's unit, unless that is relative or may have another zero, as K beside °C."""
    column = reader.layout.columns.get("estimate")
    if column is None or not is_number(reader.layout.grid.rows[row.index][column]):
        return None
    if (figure := reader.figure(row, column)) is None:
        return None
    unit = figure.unit or reader.layout.headings[column].unit
    if reader.relative:
        return Estimate(figure.value, unit) if figure.value else None
    scale = conversion(unit or reader.unit, reader.unit)
    if scale is None:
        message = (
            f"the result's value is not used: it is in {unit}, but its uncertainty is "
            f"{f'in {reader.unit}' if reader.unit else 'without a unit'}"
        )
        where = reader.layout.where(row.index, column)
        reader.findings.append(Finding("row-not-used", "warning", where, message))
        return None
    if unit and (in_degrees(unit) or in_degrees(reader.unit)):
        return Estimate(figure.value, unit, 1 / scale)
    return Estimate(figure.value * scale, reader.unit)
