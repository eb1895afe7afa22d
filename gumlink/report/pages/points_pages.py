"""What is said about a model that is evaluated over a table of points."""

from __future__ import annotations

from collections.abc import Iterator

from gumlink.budget.conformity.wording import chance
from gumlink.budget.points import PointColumn, PointsResult
from gumlink.budget.result import Output
from gumlink.report import formulas
from gumlink.report.document import (
    Block,
    Cell,
    Figure,
    Heading,
    Number,
    Paragraph,
    Table,
    finding_blocks,
    findings_section,
    fixed,
    general,
    record_section,
    rounder,
    whole,
)
from gumlink.report.figures import points_plots
from gumlink.report.pages import budget_tables, curve_pages


def _by_output(result: PointsResult) -> dict[str, list[Output]]:
    return {output.name: [each[output.name] for each in result] for output in result[0]}


def _cell(column: PointColumn, row: int) -> Cell:
    text = column.texts[row]
    return Number(column.numbers[row], text) if column.numbers else text


def _chance(output: Output) -> Cell:
    """The probability of conformity in per cent, rounded as it is in a statement."""
    if output.conformity is None or output.specification is None:
        return None
    p = output.conformity.probability
    text = chance(p, output.specification.min_probability).removesuffix(" %")
    return Number(100 * p, text.replace("less than", "<").replace("more than", ">"))


def _row(output: Output) -> list[Cell]:
    show, sampled, found = rounder(output.U), output.monte_carlo, output.conformity
    return [
        show(output.value),
        rounder(output.u)(output.u),
        fixed(output.k, 2),
        show(output.U),
        rounder(output.u)(output.second_order_u),
        *(map(show, (sampled.low, sampled.high)) if sampled else (None, None)),
        _chance(output),
        found.decision if found is not None else None,
    ]


def _table(result: PointsResult, outputs: list[Output]) -> Table:
    columns, name, unit = result.points.columns, outputs[0].name, outputs[0].unit
    rows = [
        [whole(row + 1), *(_cell(column, row) for column in columns), *_row(output)]
        for row, output in enumerate(outputs)
    ]
    own = [name, "u", "k", "U", "u, 2nd order", "MC low", "MC high", "Conforms", "Decision"]
    units = [unit, unit, "", unit, unit, unit, unit, "%", ""]
    return Table(
        ["Point", *(column.name for column in columns), *own],
        rows,
        ["", *(column.unit for column in columns), *units],
        sheet=f"Points {name}",
    ).without_empty_columns()


def _results(result: PointsResult) -> Iterator[Block]:
    for outputs in _by_output(result).values():
        first = outputs[0]
        yield Heading(formulas.equation(first.equation))
        yield _table(result, outputs)
        if first.probability:
            yield Paragraph(f"Each k is for {100 * first.probability:g} %, from the effective dof.")
        if first.monte_carlo:
            yield Paragraph(
                f"MC is the {100 * first.monte_carlo.probability:g} % interval by Monte Carlo."
            )
        yield from _rules(outputs)


def _rules(outputs: list[Output]) -> Iterator[Paragraph]:
    """A guard band follows U, so each point may have its own acceptance limits."""
    rules = {row: o.conformity.rule for row, o in enumerate(outputs, 1) if o.conformity is not None}
    if len(set(rules.values())) == 1:
        yield Paragraph(next(iter(rules.values())))
    else:
        yield from (Paragraph(f"Point {row}. {rule}") for row, rule in rules.items())


def brief(result: PointsResult) -> Iterator[Block]:
    yield from _results(result)
    yield from finding_blocks(result.findings)


def full(result: PointsResult) -> Iterator[Block]:
    yield from _results(result)
    yield from figures(result).values()
    yield from findings_section(result.findings)
    for name, outputs in _by_output(result).items():
        row = max(range(len(outputs)), key=lambda i: outputs[i].u)
        yield Heading(f"Budget of {name} at point {row + 1}, where u is largest")
        yield budget_tables.grouped_table(outputs[row])
    for curve in result[0].curves:
        yield from curve_pages.figures(curve).values()
    sampled = result[0].outputs[0].monte_carlo
    run = (
        f"Monte Carlo: {sampled.trials} trials at each point, seed {result[0].seed}."
        if sampled
        else ""
    )
    yield from record_section(result.files, run)


def main_tables(result: PointsResult) -> list[Table]:
    return [_table(result, outputs) for outputs in _by_output(result).values()]


def sheets(result: PointsResult) -> Iterator[Table]:
    rows: list[list[Cell]] = [
        [
            whole(row),
            o.name,
            c.name,
            general(c.contribution),
            general(c.variance),
            o.unit,
        ]
        for row, each in enumerate(result, 1)
        for o in each
        for c in o.contributions
    ]
    yield Table(["Point", "Output", "Input", "c·u", "Variance", "Unit"], rows, sheet="Budgets")


def flat(result: PointsResult) -> Table:
    columns, keys = result.points.columns, ("u", "dof", "k", "U")
    rows: list[list[Cell]] = [
        [
            whole(row + 1),
            *(_cell(column, row) for column in columns),
            *(o.name, general(o.value), o.unit),
            *(general(getattr(o, key)) for key in keys),
            *(
                [general(o.conformity.probability), o.conformity.decision]
                if o.conformity is not None
                else [None] * 2
            ),
        ]
        for row, each in enumerate(result)
        for o in each
    ]
    own = ["output", "value", "unit", *keys, "probability of conformity", "decision"]
    units = ["", *(column.unit for column in columns), *[""] * len(own)]
    return Table(["point", *(c.name for c in columns), *own], rows, units).without_empty_columns()


def figures(result: PointsResult) -> dict[str, Figure]:
    return {
        name: points_plots.against_points(result.points, outputs)
        for name, outputs in _by_output(result).items()
    }
