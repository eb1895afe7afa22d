"""What a budget table's rows of totals state. They are audited, and never added in."""

from __future__ import annotations

import math
import re

from gumlink.budget.audit import Total, exactly
from gumlink.core.errors import Finding, GumlinkError
from gumlink.files.budget_lines import LineReader
from gumlink.files.budget_rows import Row, words
from gumlink.files.cells import Figure, is_number
from gumlink.files.headings import read_heading
from gumlink.files.table_units import conversion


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


def stated_estimate(reader: LineReader, row: Row) -> float | None:
    """The value of the result, where its row gives one in a unit that fits."""
    column = reader.layout.columns.get("estimate")
    if column is None or not is_number(reader.layout.grid.rows[row.index][column]):
        return None
    figure = reader.figure(row, column)
    if figure is None or reader.relative:
        return figure.value if figure and figure.value else None
    scale = conversion(
        figure.unit or reader.layout.headings[column].unit or reader.unit, reader.unit
    )
    return (
        None
        if scale is None or ("°" in figure.unit + reader.unit and figure.unit != reader.unit)
        else figure.value * scale
    )
