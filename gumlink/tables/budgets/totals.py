"""What a budget table's rows of totals state. They are audited, and never added in."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from gumlink.budget.audit import Total, exactly
from gumlink.core.errors import Finding, GumlinkError
from gumlink.sheets.cells import is_number
from gumlink.tables.budgets.cells import CellReader
from gumlink.tables.budgets.labels import is_expanded
from gumlink.tables.budgets.remarks import without_remark
from gumlink.tables.budgets.wrapping import Row
from gumlink.tables.headings import FIGURE_ROLES, read_heading
from gumlink.tables.numbers import Figure
from gumlink.tables.vocabulary import read_words
from gumlink.units.parsing import conversion, in_degrees, ratio_size


def _stated(reader: CellReader, row: Row, findings: list[Finding]) -> dict[int, Figure]:
    """A total's figures by column: in the last stage that has any, or else anywhere."""
    layout, cells = reader.layout, reader.layout.grid.rows[row.index]
    typed = layout.figures[1:] and all(is_number(cells[column]) for column in layout.figures)
    for column in () if typed else reversed(layout.worked_out):
        if re.search(r"\d", cells[column]) and (figure := reader.figure(row, column)):
            return {column: figure}
    # Conversion from a PDF splits a figure that is centred under two columns.
    across = "|".join(cells[column] for column in layout.figures)
    if split := re.fullmatch(r"(\d)(?:\.\|\.?|\|\.)(\d+)", across):
        message = f'"{across}" is read as one figure, {split[1]}.{split[2]}'
        findings.append(Finding("split-total", "note", layout.where(row.index), message))
        return {-1: Figure(float(f"{split[1]}.{split[2]}"), 0.5 * 0.1 ** len(split[2]))}
    columns = list(layout.figures)
    if not re.search(r"\d", across):
        aside = (*FIGURE_ROLES, "dof", "divisor", "k", "sensitivity")
        free = [
            i
            for i in layout.header.block.columns
            if i in layout.spare or layout.header[i].role not in aside
        ]
        columns = [i for i in free if is_number(without_remark(cells[i], True))][-1:]
    return {column: figure for column in columns if (figure := reader.figure(row, column))}


def stated_total(
    reader: CellReader, row: Row, position: int, findings: list[Finding]
) -> Total | None:
    """A stated figure. One that cannot be read is a finding, since nothing depends on it."""
    layout, where = reader.layout, reader.layout.where(row.index)
    try:
        stated = _stated(reader, row, findings)
    except GumlinkError as error:
        message = f'"{row.label}" is not checked: {str(error).rpartition(": ")[2]}'
        findings.append(Finding("unreadable-total", "warning", where, message))
        return None
    if not stated:
        return None
    named, words, first = read_heading(row.label), read_words(row.label), next(iter(stated))
    figures, comparable = {}, reader.relative or not (named.relative or ratio_size(named.unit))
    for column, figure in stated.items():
        unit = figure.unit or (column in layout.worked_out and layout.header[column].unit)
        scale = conversion(unit or (reader.unit and named.unit) or reader.unit, reader.unit)
        comparable = comparable and (scale is not None or not (figure.unit and reader.unit))
        kind = layout.header[column].type if column in layout.figures else ""
        figures[kind] = figure.printed.times(exactly((scale or 1.0) * reader.size))
    if len(figures) == 1 and words.mean("type_a") != words.mean("type_b"):
        figures = {"A" if words.mean("type_a") else "B": next(iter(figures.values()))}
    in_place = first in (-1, *layout.figures, *layout.worked_out)
    aside = words.mean("uncertainty") and layout.header[first].role in (
        None,
        "component",
        "type",
        "distribution",
        "unit",
    )
    texts = [row.label, *layout.header.block.texts(row.index)]
    k = next((k for text in texts if (k := read_heading(text).k)), None)
    headed = layout.header[layout.figures[0]].k if first not in layout.worked_out else None
    expanded = is_expanded(row.label) or (named.expanded and not named.k)
    k = named.k or ((k or math.nan) if expanded else headed or 1.0)
    return Total(row.label, where, position, figures, k, bool(comparable and (in_place or aside)))


@dataclass(frozen=True)
class Estimate:
    """The value of a result. `scale` turns the table's absolute figures into its unit."""

    value: float
    unit: str
    scale: float = 1.0


def stated_estimate(reader: CellReader, row: Row, findings: list[Finding]) -> Estimate | None:
    """In the table's unit, unless that is relative or may have another zero, as K beside °C."""
    layout, column = reader.layout, reader.layout.columns.get("estimate")
    if column is None or not row.figures or not is_number(layout.grid.rows[row.index][column]):
        return None
    if (figure := reader.figure(row, column)) is None:
        return None
    unit = figure.unit or layout.header[column].unit
    if reader.relative:
        return Estimate(figure.value, unit) if figure.value else None
    scale = conversion(unit or reader.unit, reader.unit)
    if scale is None:
        message = (
            f"the result's value is not used: it is in {unit}, but its uncertainty is "
            f"{f'in {reader.unit}' if reader.unit else 'without a unit'}"
        )
        findings.append(
            Finding("row-not-used", "warning", layout.where(row.index, column), message)
        )
        return None
    if unit and (in_degrees(unit) or in_degrees(reader.unit)):
        return Estimate(figure.value, unit, 1 / scale)
    return Estimate(figure.value * scale, reader.unit)
