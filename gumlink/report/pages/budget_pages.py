"""What is said about a budget or a measurement model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from gumlink.budget.result import BudgetResult, Output
from gumlink.core.notation import percent, to_place_of, write_dof, write_pair
from gumlink.report import formulas, maths
from gumlink.report.document import (
    Block,
    Cell,
    Figure,
    Heading,
    Paragraph,
    Table,
    count,
    finding_blocks,
    findings_section,
    fixed,
    general,
    reading_blocks,
    record_section,
    with_appendices,
)
from gumlink.report.figures import budget_plots, conformity_plots, curve_plots
from gumlink.report.maths import Rich, joined, rich
from gumlink.report.pages import conformity_pages, curve_pages
from gumlink.report.pages.budget_tables import (
    contributions_table,
    formulas_table,
    grouped_table,
    name_of,
)
from gumlink.report.pages.readings import reading_lines
from gumlink.units.parsing import in_degrees


def _size(output: Output, u: float) -> Rich:
    if not math.isfinite(u):
        return rich("undefined")
    if output.relative:
        return maths.figures(percent(u / abs(output.value), 3))
    return _with_unit(to_place_of(u, u, 3), output)


def _with_unit(figure: str, output: Output) -> Rich:
    return joined([maths.figures(figure), maths.unit(output.unit)], " ")


def _statement(output: Output) -> Rich:
    if math.isnan(output.dof) or output.dof > 1e6:
        dof = "undefined" if math.isnan(output.dof) else "∞"
    else:
        dof = write_dof(output.dof)
    level = f", {100 * output.probability:g} %" if output.probability else ""
    coverage = rich("($k$ = {}{})", f"{output.k:.3g}", level)
    u, name = _size(output, output.u), name_of(output, output.name)
    temperature = in_degrees(output.unit)
    if not (output.relative or temperature) and 10 * output.u < abs(output.value) < 1e4 * output.u:
        u = rich("{} ({})", u, percent(output.u / abs(output.value), 3))
    text = rich("$u$ = {}, effective dof = {}, $U$ = {}", u, dof, _size(output, output.U))
    if _has_no_value(output):
        text = rich("{} {}.", text, coverage)
    elif math.isfinite(output.U):
        pair = write_pair(output.value, output.U)
        pair = f"({pair})" if output.unit and pair[0] != "(" else pair
        text = rich("{} = {} {}: {}.", name, _with_unit(pair, output), coverage, text)
    else:
        value = _with_unit(f"{output.value:.12g}", output)
        text = rich("{} = {}; first order is undefined.", name, value)
    if output.second_order_u is None:
        return text
    return rich("{} With second-order terms, $u$ = {}.", text, _size(output, output.second_order_u))


def _has_no_value(output: Output) -> bool:
    return not output.equation and output.value == float(output.relative)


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
    intervals = (
        f"{100 * mc.probability:g} % interval "
        f"[{at(mc.low)}, {at(mc.high)}] (shortest [{at(mc.shortest[0])}, {at(mc.shortest[1])}])"
        + f", against [{at(low)}, {at(high)}] at first order"
        * math.isfinite(low)
    )
    figures = maths.figures(at(mc.mean)), _size(output, mc.u), maths.figures(intervals)
    yield Paragraph(rich("Monte Carlo {}: mean {}, $u$ = {}, {}.", verdict, *figures))


def _answers(result: BudgetResult) -> Iterator[Block]:
    """Each result, and a word at once on any warnings, since those come last."""
    for output in result:
        label = f"{output.name}: " * bool(result.outputs[1:] and _has_no_value(output))
        yield Paragraph(joined([label, _statement(output)]), "summary")
        if output.conformity is not None:
            yield from conformity_pages.statement(output.conformity, name_of(output, output.name))
    codes = [finding.code for finding in result.findings if finding.severity == "warning"]
    if codes:
        listed = ", ".join(dict.fromkeys(codes))
        yield Paragraph(f"See {count(len(codes), 'warning')} below ({listed}).", "warning")


def _distribution(output: Output) -> Figure | None:
    if output.monte_carlo is not None and output.monte_carlo.high > output.monte_carlo.low:
        return budget_plots.histogram(output)
    return conformity_plots.conformity(output.conformity) if output.conformity is not None else None


def _correlations(result: BudgetResult) -> Iterator[Table]:
    names = [name_of(output, output.name) for output in result]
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


def _rows_read(result: BudgetResult) -> Iterator[Block]:
    """The curve's own table has its points, so of those only rows that were left out are news."""
    return reading_blocks(
        [
            replace(file, rows=tuple(row for row in file.rows if row.kind == "skipped"))
            if any(row.kind == "point" for row in file.rows)
            else file
            for file in result.files
        ]
    )


def brief(result: BudgetResult) -> Iterator[Block]:
    yield from summary(result)
    yield from reading_lines(result.files)


def summary(result: BudgetResult) -> Iterator[Block]:
    yield from _answers(result)
    for output in result:
        if output.equation or result.outputs[1:]:
            yield Heading(rich("Budget of {}", name_of(output, output.name)))
        if output.equation:
            yield Paragraph(formulas.equation(output.equation), "equation")
        yield grouped_table(output, wide=False)
        yield from _sampled(output)
    yield from _correlations(result)
    for curve in result.curves:
        yield Heading(f"Curve {curve.name}")
        yield from curve_pages.summary(curve)
    if run := _run(result):
        yield Paragraph(run)
    yield from finding_blocks(result.findings)


def _equations(output: Output, shown: set[str]) -> Iterator[Block]:
    """Its own equation, and those behind it that no earlier output has shown."""
    for text in output.equations:
        if text == output.equation or text not in shown:
            yield Paragraph(formulas.equation(text), "equation")
    shown.update(output.equations)
    if not output.equations:
        implied = "$y = y_0 (1 + Σ_i c_i e_i)$" if output.relative else "$y = y_0 + Σ_i c_i e_i$"
        yield Paragraph(rich(f"{implied}, where $e_i$ is the error of line $i$"), "equation")


def _sensitivities(result: BudgetResult) -> Iterator[Block]:
    if tables := [table for output in result for table in formulas_table(output)]:
        yield Paragraph(
            rich(
                "Each formula relates quantities, and each $c$ is in the result's unit over the "
                "input's.{}",
                " The formulas take the fitted curves as fixed." * bool(result.curves),
            ),
            "note",
        )
        yield from tables


def full(result: BudgetResult) -> Iterator[Block]:
    yield from _answers(result)
    shown: set[str] = set()
    for output in result:
        yield Heading(rich("Budget of {}", name_of(output, output.name)))
        yield from _equations(output, shown)
        caption = rich("The contributions to the uncertainty of {}", name_of(output, output.name))
        yield replace(grouped_table(output), caption=caption)
        yield budget_plots.contributions(output)
        yield from _sampled(output)
        if figure := _distribution(output):
            yield figure
    yield from _correlations(result)
    for curve in result.curves:
        yield Heading(f"Curve {curve.name}")
        yield from curve_pages.section(curve)
    yield from findings_section(result.findings)
    yield from with_appendices(
        [
            ("Sensitivity coefficients", _sensitivities(result)),
            ("How the tables were read", _rows_read(result)),
            ("Record", record_section(result.files, _run(result))[1:]),
        ]
    )


def sheets(result: BudgetResult) -> Iterator[Table]:
    keys = ("mean", "u", "low", "high", "digits")
    rows: list[list[Cell]] = []
    for o in result:
        figures = map(general, (o.u, o.dof, o.k, o.U, o.second_order_u))
        sampled = (general(getattr(o.monte_carlo, key, None), 12) for key in keys)
        rows.append([o.name, general(o.value, 12), o.unit, *figures, *sampled])
    columns = ["Output", "Value", "Unit", "u", "dof", "k", "U", "u, second order"]
    columns += [f"MC {key}" for key in keys]
    yield Table(columns, rows, sheet="Results").without_empty_columns()
    yield from (contributions_table(o) for o in result if grouped_table(o).nested)
    if decisions := [o.conformity for o in result if o.conformity is not None]:
        yield conformity_pages.table(decisions)
    for curve in result.curves:
        yield from curve_pages.sheets(curve)


def main_tables(result: BudgetResult) -> list[Table]:
    tables = [contributions_table(output) for output in result]
    return [
        Table(t.columns, t.rows, t.units, f"{_statement(o)} {decided}".strip())
        for t, o in zip(tables, result, strict=True)
        for decided in [o.conformity.statement if o.conformity is not None else ""]
    ] + [table for curve in result.curves for table in curve_pages.main_tables(curve)]


def flat(result: BudgetResult) -> Table:
    """A row for each contribution, and after those of an output a row for the output itself."""
    keys = ("dof", "sensitivity", "contribution", "variance")
    rows: list[list[Cell]] = []
    for o in result:
        for c in o.contributions:
            stated = c.name, c.section, general(c.value), general(c.u), c.distribution
            rows.append([o.name, *stated, *(general(getattr(c, key)) for key in keys)])
        combined = "combined", "", general(o.value), general(o.u), "", general(o.dof)
        rows.append([o.name, *combined, None, None, general(o.u**2)])
    return Table(["output", "input", "section", "value", "u", "distribution", *keys], rows)


def figures(result: BudgetResult) -> dict[str, Figure]:
    found = {output.name: budget_plots.contributions(output) for output in result}
    for output in result:
        if output.conformity is not None and (figure := _distribution(output)):
            found[f"{output.name} conformity"] = figure
    for curve in result.curves:
        name = f"curve {curve.name}" if curve.name in found else curve.name
        found[name] = curve_plots.curve(curve)
    return found
