"""The tables of a budget: its contributions, and the formulas of its sensitivities."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from gumlink.budget.result import Output
from gumlink.core import contributions
from gumlink.core.contributions import Contribution
from gumlink.core.graph import walk
from gumlink.core.quantity import node_of
from gumlink.report import formulas, maths
from gumlink.report.document import Cell, Number, Table, fixed, general, rounder
from gumlink.report.maths import joined, rich
from gumlink.report.sensitivities import sensitivities

_COLUMNS = (
    "Input",
    "Section",
    "Value",
    "$u$",
    "Unit",
    "Distribution",
    "dof",
    "$c$",
    "$c·u$",
    "Share",
)
_MOST_FORMULAS = 60


def name_of(output: Output, name: str) -> str:
    """A symbol of the model is set as one. Any other name is its user's text."""
    return formulas.named(name) if name in output.input_units else name


def _has_units(output: Output) -> bool:
    return any(c.unit for c in output.contributions)


def _row(output: Output, c: Contribution, wide: bool) -> list[Cell]:
    unit = c.unit or output.input_units.get(c.name, "")
    in_percent = (output.relative and not unit) or unit == "relative"
    scale = 100 / output.value if output.relative else 1.0
    value: Cell = None
    if c.value is not None and output.equation and (c.value or c.name in output.input_units):
        value = rounder(c.u or 0.0)(c.value)
    return [
        name_of(output, c.name),
        c.section if wide and not c.name.startswith(f"{c.section}: ") else None,
        value,
        general(c.u, 3, 100 if in_percent else 1),
        "%" * _has_units(output) if in_percent else maths.unit(unit),
        c.distribution if wide else None,
        general(c.dof),
        general(c.sensitivity, 4, scale / 100 if in_percent else scale),
        general(c.contribution, 3, scale),
        fixed(100 * c.variance / output.u**2, 1) if output.u > 0 else None,
    ]


def _table(output: Output, rows: list[list[Cell]]) -> Table:
    for column, usual in ((6, math.inf), (7, 1.0)):  # dof and c, where they say nothing
        if (column == 6 or not output.equation) and all(
            not isinstance(c := row[column], Number) or math.isclose(c.value, usual) for row in rows
        ):
            for row in rows:
                row[column] = None
    unit = "%" if output.relative else maths.unit(output.unit)
    of_u = "" if _has_units(output) or output.equation else unit
    units = ["", "", "", of_u, "", "", "", "", unit, "%"]
    return Table(list(map(rich, _COLUMNS)), rows, units)


def contributions_table(output: Output, wide: bool = True) -> Table:
    """A row for each source."""
    table = _table(output, [_row(output, c, wide) for c in output.contributions])
    return replace(table, sheet=f"Budget {output.name}").without_empty_columns()


def _groups(output: Output) -> dict[str, list[Contribution]]:
    """The lines of each input that came from a table, and of each curve."""
    groups: dict[str, list[Contribution]] = {}
    for c in output.contributions if output.equation else ():
        if c.contribution is not None and c.name.startswith(f"{c.section}: "):
            groups.setdefault(c.section, []).append(c)
    return groups


def _wholes(output: Output) -> dict[str, Contribution]:
    """Each group as one contribution. A curve has no value of its own."""
    groups, node = _groups(output), node_of(output.quantity)
    inputs = (
        [n for n in walk([node]) if n.name in groups and n.name != output.name] if groups else []
    )
    found = {c.name: c for c in contributions.budget(node, inputs)} if inputs else {}
    wholes = {}
    for name, lines in groups.items():
        variance = math.fsum(c.variance for c in lines)
        summed = Contribution(name, variance, contribution=math.sqrt(variance))
        wholes[name] = replace(found[name], variance=variance) if name in found else summed
    return wholes


def grouped_table(output: Output, wide: bool = True) -> Table:
    """Each input with its value, and beneath it the lines of its own table. Shares add to 100."""
    groups, wholes = _groups(output), _wholes(output)
    if not groups:
        return contributions_table(output, wide)
    members = {id(c) for lines in groups.values() for c in lines}
    rows, nested = [], set()
    for c in output.contributions:
        if id(c) not in members:
            rows.append(_row(output, c, wide))
        elif c.section in wholes:
            rows.append(_row(output, wholes.pop(c.section), wide))
            for line in groups[c.section]:
                nested.add(len(rows))
                rows.append(
                    [line.name[len(c.section) + 2 :], *_row(output, line, wide)[1:-1], None]
                )
    return replace(_table(output, rows), nested=frozenset(nested)).without_empty_columns()


def formulas_table(output: Output) -> Iterator[Table]:
    """The sensitivity to each uncertain input that the equations name."""
    wholes = _wholes(output)
    listed = (wholes.get(c.section, c) if ": " in c.name else c for c in output.contributions)
    rows = {c.name: c for c in listed}
    rows = {name: c for name, c in rows.items() if name in output.input_units and c.u is not None}
    if not 0 < len(rows) <= _MOST_FORMULAS:
        return
    zero = [name for name, c in rows.items() if c.value == 0] + [output.name] * (output.value == 0)
    results = {node.name for node in walk([node_of(output.quantity)])} - wholes.keys()
    found = sensitivities(output.name, output.equations, results, [*rows], zero)
    cells: list[list[Cell]] = [
        [formulas.named(name), joined([formulas.from_sympy(x)]), general(rows[name].sensitivity, 4)]
        for name, x in found.items()
    ]
    if cells:
        caption = rich("The sensitivity coefficients of {}", formulas.named(output.name))
        yield Table(["Input", "Formula", rich("$c$")], cells, caption=caption)
