"""What is said about a budget or a measurement model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from gumlink.budget.result import BudgetResult, Output
from gumlink.core.contributions import Contribution
from gumlink.core.notation import percent, to_place_of, write_pair
from gumlink.report.document import (
    Block,
    Cell,
    Figure,
    Heading,
    Number,
    Paragraph,
    Table,
    count,
    finding_blocks,
    findings_section,
    fixed,
    general,
    reading_blocks,
    record_section,
    rounder,
)
from gumlink.report.figures import budget_plots, conformity_plots, curve_plots
from gumlink.report.pages import conformity_pages, curve_pages
from gumlink.units.parsing import in_degrees


def _has_units(output: Output) -> bool:
    return any(c.unit for c in output.contributions)


def _row(output: Output, c: Contribution, wide: bool) -> list[Cell]:
    unit = c.unit or output.input_units.get(c.name, "")
    in_percent = output.relative and not unit
    scale = 100 / output.value if output.relative else 1.0
    sensitivity = general(c.sensitivity, 4, scale / 100 if in_percent else scale)
    value: Cell = None
    if (
        c.value is not None
        and output.equation
        and not (c.value == 0 and c.name not in output.input_units)
    ):
        value = rounder(c.u or 0.0)(c.value)
    return [
        c.name,
        c.section if wide and not c.name.startswith(f"{c.section}: ") else None,
        value,
        general(c.u, 3, 100 if in_percent else 1),
        unit or "%" * (in_percent and _has_units(output)),
        c.distribution if wide else None,
        general(c.dof),
        sensitivity,
        general(c.contribution, 3, scale),
        fixed(100 * c.variance / output.u**2, 1) if output.u > 0 else None,
    ]


def contributions_table(output: Output, wide: bool = True) -> Table:
    rows = [_row(output, c, wide) for c in output.contributions]
    for column, usual in ((6, math.inf), (7, 1.0)):  # dof and c, where they say nothing
        if not output.equation and all(
            not isinstance(c := row[column], Number) or math.isclose(c.value, usual) for row in rows
        ):
            for row in rows:
                row[column] = None
    unit = "%" if output.relative else output.unit
    columns = ["Input", "Section", "Value", "u", "Unit", "Distribution", "dof", "c", "c·u", "Share"]
    units = [
        "",
        "",
        "",
        unit * (not _has_units(output) and not output.equation),
        "",
        "",
        "",
        "",
        unit,
        "%",
    ]
    return Table(columns, rows, units, sheet=f"Budget {output.name}").without_empty_columns()


def _size(output: Output, u: float) -> str:
    if not math.isfinite(u):
        return "undefined"
    if output.relative:
        return percent(u / abs(output.value), 3)
    return f"{to_place_of(u, u, 3)} {output.unit}".strip()


def _statement(output: Output) -> str:
    if math.isnan(output.dof) or output.dof > 1e6:
        dof = "undefined" if math.isnan(output.dof) else "∞"
    else:  # truncated, as it is for k
        dof = f"{math.floor(output.dof * 10 + 1e-9) / 10:g}"
    coverage = f"k = {output.k:.3g}"
    coverage += f", {100 * output.probability:g} %" if output.probability else ""
    u = _size(output, output.u)
    temperature = in_degrees(output.unit)
    if not (output.relative or temperature) and 10 * output.u < abs(output.value) < 1e4 * output.u:
        u += f" ({percent(output.u / abs(output.value), 3)})"
    text = f"u = {u}, effective dof = {dof}, U = {_size(output, output.U)}"
    if not output.equation and output.value == float(output.relative):
        text += f" ({coverage})."
    elif math.isfinite(output.U):
        pair = write_pair(output.value, output.U)
        pair = (
            f"({pair}) {output.unit}" if output.unit and pair[0] != "(" else f"{pair} {output.unit}"
        )
        text = f"{output.name} = {pair.strip()} ({coverage}): {text}."
    else:
        text = (
            f"{output.name} = {output.value:.12g} {output.unit}".strip()
            + "; first order is undefined."
        )
    if output.second_order_u is not None:
        text += f" With second-order terms, u = {_size(output, output.second_order_u)}."
    return text


def _sampled(output: Output) -> Iterator[Block]:
    if (mc := output.monte_carlo) is None:
        return
    width = (mc.high - mc.low) / 4

    def at(x: float) -> str:
        if output.relative and output.value == 1:
            return f"{to_place_of(100 * (x - 1), 100 * width, 3)} %"
        return to_place_of(x, width, 3)

    verdict = (
        f"validates first order to {count(mc.digits, 'digit')}"
        if mc.digits
        else "does NOT validate first order"
    )
    low, high = mc.first_order_interval
    yield Paragraph(
        f"Monte Carlo {verdict}: mean {at(mc.mean)}, u = {_size(output, mc.u)}, "
        f"{100 * mc.probability:g} % interval "
        f"[{at(mc.low)}, {at(mc.high)}] (shortest [{at(mc.shortest[0])}, {at(mc.shortest[1])}])"
        + f", against [{at(low)}, {at(high)}] at first order" * math.isfinite(low)
        + "."
    )


def _conformity(output: Output) -> Iterator[Block]:
    if output.conformity is not None:
        yield from conformity_pages.statement(output.conformity)


def _distribution(output: Output) -> Figure | None:
    if output.monte_carlo is not None and output.monte_carlo.high > output.monte_carlo.low:
        return budget_plots.histogram(output)
    return conformity_plots.conformity(output.conformity) if output.conformity else None


def _correlations(result: BudgetResult) -> Iterator[Table]:
    names = [output.name for output in result]
    if names[1:] and result.outputs[0].equation:
        rows: list[list[Cell]] = [
            [name, *(fixed(r, 3) for r in row)]
            for name, row in zip(names, result.correlation.tolist(), strict=True)
        ]
        yield Table(
            ["Output", *names], rows, caption="Correlation of the outputs", sheet="Correlation"
        )


def _run(result: BudgetResult) -> str:
    sampled = result.outputs[0].monte_carlo
    return f"Monte Carlo: {sampled.trials} trials, seed {result.seed}." if sampled else ""


def _readings(result: BudgetResult) -> Iterator[Block]:
    """How the tables were read. Of a table of points, only rows that were left out are news."""
    files = [
        replace(file, rows=tuple(row for row in file.rows if row.kind == "skipped"))
        if any(row.kind == "point" for row in file.rows)
        else file
        for file in result.files
    ]
    return reading_blocks(files)


def brief(result: BudgetResult) -> Iterator[Block]:
    yield from _readings(result)
    yield from summary(result)


def summary(result: BudgetResult) -> Iterator[Block]:
    for curve in result.curves:
        yield Heading(f"Curve {curve.name}")
        yield from curve_pages.summary(curve)
    for output in result:
        if output.equation or result.outputs[1:]:
            yield Heading(output.equation or output.name)
        yield contributions_table(output, wide=False)
        yield Paragraph(_statement(output), "summary")
        yield from _sampled(output)
        yield from _conformity(output)
    yield from _correlations(result)
    if run := _run(result):
        yield Paragraph(run)
    yield from finding_blocks(result.findings)


def full(result: BudgetResult) -> Iterator[Block]:
    for output in result:
        if result.outputs[1:]:
            yield Heading(output.name)
        yield Paragraph(_statement(output), "summary")
        yield from _conformity(output)
        implied = "y = y₀ × (1 + Σ c_i e_i)" if output.relative else "y = y₀ + Σ c_i e_i"
        for equation in output.equations or [f"{implied}, where e_i is the error of line i"]:
            yield Paragraph(equation, "equation")
        yield contributions_table(output)
        yield budget_plots.contributions(output)
        yield from _sampled(output)
        if figure := _distribution(output):
            yield figure
    yield from _correlations(result)
    for curve in result.curves:
        yield Heading(f"Curve {curve.name}")
        yield from curve_pages.section(curve)
    yield from findings_section(result.findings)
    if readings := list(_readings(result)):
        yield Heading("How the tables were read")
        yield from readings
    yield from record_section(result.files, _run(result))


def sheets(result: BudgetResult) -> Iterator[Table]:
    rows: list[list[Cell]] = []
    for o in result:
        figures = map(general, (o.u, o.dof, o.k, o.U, o.second_order_u))
        keys = ("mean", "u", "low", "high", "digits")
        sampled = (general(getattr(o.monte_carlo, key, None), 12) for key in keys)
        rows.append([o.name, general(o.value, 12), o.unit, *figures, *sampled])
    columns = [
        "Output",
        "Value",
        "Unit",
        "u",
        "dof",
        "k",
        "U",
        "u, second order",
        "MC mean",
        "MC u",
        "MC low",
        "MC high",
        "MC digits",
    ]
    yield Table(columns, rows, sheet="Results").without_empty_columns()
    if decisions := [o.conformity for o in result if o.conformity]:
        yield conformity_pages.table(decisions)
    for curve in result.curves:
        yield from curve_pages.sheets(curve)


def main_tables(result: BudgetResult) -> list[Table]:
    tables = [contributions_table(output) for output in result]
    return [
        Table(t.columns, t.rows, t.units, f"{_statement(o)} {decided}".strip())
        for t, o in zip(tables, result, strict=True)
        for decided in [o.conformity.statement if o.conformity else ""]
    ] + [table for curve in result.curves for table in curve_pages.main_tables(curve)]


def flat(result: BudgetResult) -> Table:
    rows: list[list[Cell]] = []
    for o in result:
        for c in o.contributions:
            figures = map(general, (c.dof, c.sensitivity, c.contribution, c.variance))
            rows.append(
                [
                    o.name,
                    c.name,
                    c.section,
                    general(c.value),
                    general(c.u),
                    c.distribution,
                    *figures,
                ]
            )
        rows.append(
            [
                o.name,
                "combined",
                "",
                general(o.value),
                general(o.u),
                "",
                general(o.dof),
                None,
                None,
                general(o.u**2),
            ]
        )
    return Table(
        [
            "output",
            "input",
            "section",
            "value",
            "u",
            "distribution",
            "dof",
            "sensitivity",
            "contribution",
            "variance",
        ],
        rows,
    )


def figures(result: BudgetResult) -> dict[str, Figure]:
    found = {output.name: budget_plots.contributions(output) for output in result}
    for output in result:
        if output.conformity and (figure := _distribution(output)):
            found[f"{output.name} conformity"] = figure
    for curve in result.curves:
        found[f"curve {curve.name}" if curve.name in found else curve.name] = curve_plots.curve(
            curve
        )
    return found
