"""What is said about a comparison: briefly for the terminal, and in full for a report."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from gumlink.comparison.checks.reconciliation import MEANINGS
from gumlink.comparison.explanation import account, explicable
from gumlink.comparison.results import ComparisonResult, MeasurandResult, further_columns
from gumlink.core.errors import place
from gumlink.report.document import (
    Block,
    Cell,
    Figure,
    Heading,
    Paragraph,
    Table,
    finding_blocks,
    findings_section,
    general,
    reading_blocks,
    record_section,
    with_appendices,
)
from gumlink.report.figures import comparison_plots
from gumlink.report.figures.drift_plot import drift_figure
from gumlink.report.maths import joined, rich
from gumlink.report.pages.comparison_summary import (
    coverage_label,
    coverage_text,
    estimate,
    summary,
    used_lines,
    with_units,
)
from gumlink.report.pages.comparison_tables import Tables
from gumlink.report.pages.explanation_pages import own_budget
from gumlink.report.pages.method_text import method_section, traceability


def _tables(result: ComparisonResult, measurand: MeasurandResult) -> Tables:
    comparison = result.comparison
    label = coverage_label(comparison, result.probability)
    return Tables(measurand, comparison.display_of(measurand.name), label)


def _run(result: ComparisonResult) -> str:
    kind = "Sobol trials" if result.sampling == "sobol" else "trials"
    return f"Monte Carlo (MC): {result.trials} {kind}, seed {result.seed}." if result.trials else ""


def brief(result: ComparisonResult) -> Iterator[Block]:
    comparison = result.comparison
    yield Paragraph(summary(result), "summary")
    for measurand in result.measurands:
        if measurand.name:
            yield Heading(measurand.name)
        tables = _tables(result, measurand)
        yield from estimate(measurand, comparison.display_of(measurand.name), result.probability)
        yield tables.methods()
        yield from tables.link_weights()
    yield Paragraph(joined([coverage_text(comparison, result.probability), _run(result)], " "))
    yield from used_lines(result.used)
    yield from finding_blocks(result.findings)


def _equivalence_figure(result: ComparisonResult, measurand: MeasurandResult) -> Figure:
    unit = result.comparison.display_of(measurand.name)
    label = coverage_label(result.comparison, result.probability)
    return comparison_plots.equivalence(measurand, unit, label)


def _drift_figures(result: ComparisonResult, measurand: MeasurandResult) -> dict[str, Figure]:
    """By name: "drift", with the measurand and instrument where there are several."""
    figures = {}
    for line in measurand.drift:
        subject = place(measurand.name, line.instrument * (len(measurand.drift) > 1))
        figure = drift_figure(line, measurand.model.dataset, subject, result.comparison.coded)
        figures[place("drift", subject)] = figure
    return figures


def _results(result: ComparisonResult, measurand: MeasurandResult) -> Iterator[Block]:
    tables, unit = _tables(result, measurand), result.comparison.display_of(measurand.name)
    yield Heading(measurand.name or "Degrees of equivalence")
    yield from estimate(measurand, unit, result.probability)
    yield tables.equivalence()
    yield _equivalence_figure(result, measurand)
    yield from tables.consensus()
    if measurand.drift:
        yield Heading("Drift", 3)
        yield tables.drift(result.comparison.coded)
        yield from _drift_figures(result, measurand).values()


def _each(
    result: ComparisonResult, blocks: Callable[[MeasurandResult], Iterable[Block]]
) -> Iterator[Block]:
    """The blocks of each measurand that has any, under its name."""
    for measurand in result.measurands:
        if listed := list(blocks(measurand)):
            yield from [Heading(measurand.name, 3)] * bool(measurand.name) + listed


def _side_by_side(result: ComparisonResult) -> Iterator[Block]:
    def tables(measurand: MeasurandResult) -> Iterator[Block]:
        own = _tables(result, measurand)
        yield replace(own.methods(), caption=rich("$D$, and its $U$ by each method"))
        if any(r.burns for r in measurand):
            yield own.burns()
            yield own.reconciliation()

    yield Paragraph(
        rich(
            "{} Each method has the same $k$. The Monte Carlo (MC) verdict is the number of "
            "significant digits of $u$ to which its {} % interval confirms the model's (JCGM 101, "
            "clause 8).",
            coverage_text(result.comparison, result.probability),
            f"{100 * (result.probability or 0.95):g}",
        ),
        "note",
    )
    yield from _each(result, tables)
    for name in dict.fromkeys(x for m in result.measurands for x in _tables(result, m).terms()):
        yield Paragraph(f"{name}: {MEANINGS[name]}.", "note")


def _linking(result: ComparisonResult, measurand: MeasurandResult) -> Iterator[Block]:
    tables = _tables(result, measurand)
    if any(r.through for r in measurand):
        yield tables.by_instrument()
    yield from tables.link_weights()
    yield from tables.residuals()


def _pairs(result: ComparisonResult, measurand: MeasurandResult) -> Iterator[Block]:
    if measurand.pairs:
        yield comparison_plots.pair_map(measurand, result.comparison.display_of(measurand.name))


def _budgets(result: ComparisonResult) -> Iterator[Block]:
    if explicable(result.measurands[0].model):
        first = {r.lab: m for m in reversed(result.measurands) for r in m}
        for lab in dict.fromkeys(r.lab for m in result.measurands for r in m):
            unit = result.comparison.display_of(first[lab].name)
            yield own_budget(account(first[lab].model, [lab], first[lab][lab].k), unit)


def full(result: ComparisonResult) -> Iterator[Block]:
    """The main text is what a reader needs to accept the result, and the rest is for checking."""
    comparison = result.comparison
    yield Paragraph(summary(result), "summary")
    for measurand in result.measurands:
        yield from _results(result, measurand)
    yield Heading("Method")
    if result.used:
        rows = [[line.topic.capitalize(), line.text] for line in result.used]
        yield Table(["Topic", "What was used"], rows, caption="The data", sheet="Used")
    yield from method_section(comparison)
    yield from findings_section(result.findings)
    yield from with_appendices(
        [
            ("The methods side by side", _side_by_side(result)),
            ("Pairs", _each(result, partial(_pairs, result))),
            ("Results by instrument and link", _each(result, partial(_linking, result))),
            ("Traceability", traceability(comparison)),
            ("Each laboratory's budget, and what cancels", _budgets(result)),
            ("Record", record_section(comparison.files, _run(result))[1:]),
        ]
    )


def sheets(result: ComparisonResult) -> Iterator[Table]:
    """The tables that only a workbook has. The KCDB-style ones come first."""
    for measurand in result.measurands:
        unit = measurand.model.dataset.unit * result.comparison.additive
        existing = {k.lab: k.existing_U(measurand.name, unit) for k in result.comparison.links}
        yield _tables(result, measurand).kcdb(existing)
    for measurand in result.measurands:
        tables = _tables(result, measurand)
        yield tables.pairs()
        yield tables.covariance()
        yield from tables.all_weights()
    yield from reading_blocks(result.comparison.files)


def main_tables(result: ComparisonResult) -> list[Table]:
    tables, label = [], coverage_label(result.comparison, result.probability)
    for measurand in result.measurands:
        own = _tables(result, measurand)
        methods = own.methods()
        caption = place(f"U by each method ({label})", measurand.name)
        tables += [own.equivalence(), Table(methods.columns, methods.rows, methods.units, caption)]
    return tables


def flat(result: ComparisonResult) -> Table:
    further = further_columns(result)
    rows: list[list[Cell]] = []
    for m in result.measurands:
        scale = result.comparison.display_of(m.name).scale
        for r in m:
            burns = (r.burns.D, r.burns.U) if r.burns else (None, None)
            U, digits = (
                (r.k * r.monte_carlo.u, r.monte_carlo.digits) if r.monte_carlo else (None, None)
            )
            figures = [general(x, 3, scale) for x in (r.D, r.U, *burns, U)]
            last = map(general, (digits, *(getattr(r, key) for key in further)))
            eligible = "yes" if r.eligible else "no"
            rows.append([m.name, r.lab, r.basis, eligible, general(r.R), *figures, *last])
    columns = ["measurand", "lab", "basis", "eligible", "R", "D", "U", "D Burns", "U Burns"]
    columns += ["U Monte Carlo", "digits", *further]
    return with_units(columns, rows, range(5, 10), result.comparison)


def figures(result: ComparisonResult) -> dict[str, Figure]:
    found = {m.name: _equivalence_figure(result, m) for m in result.measurands}
    for measurand in result.measurands:
        found |= _drift_figures(result, measurand)
    return found
