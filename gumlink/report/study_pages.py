"""What is said about a simulation, a convergence study and an audit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, fields

from gumlink.budget.convergence import Convergence, Step
from gumlink.comparison.simulation import NOMINAL_COVERAGE, Coverage, Simulation
from gumlink.files.check import Audit
from gumlink.report import budget_plots, comparison_plots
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
    fixed,
    general,
    reading_blocks,
    rounder,
)

_METHODS = {"burns": "Burns", "model": "Model", "least-squares": "Least squares"}


def _by_measurand(result: Simulation) -> dict[str, list[Coverage]]:
    rows: dict[str, list[Coverage]] = {}
    for row in result.rows:
        rows.setdefault(row.measurand, []).append(row)
    return rows


def simulation(result: Simulation) -> Iterator[Block]:
    unit = result.comparison.display
    yield Paragraph(
        f"{result.replicates} simulated comparisons, seed {result.seed}. D ± U should cover the "
        "truth "
        f"{100 * NOMINAL_COVERAGE:.2f} % of the time, and the mean U should be twice the actual "
        "sd of D."
    )
    for name, own in _by_measurand(result).items():
        if name:
            yield Heading(name)
        show = rounder(min(row.mean_U for row in own), 3, unit.scale)
        rows: list[list[Cell]] = [
            [
                r.lab + " (link)" * r.link,
                _METHODS[r.method],
                *map(show, (r.bias, r.sd, r.mean_U)),
                fixed(r.coverage, 2, 100),
                fixed(r.standard_error, 2, 100),
            ]
            for r in own
        ]
        columns = ["Laboratory", "Method", "Bias", "sd of D", "Mean U", "Coverage", "±"]
        yield Table(
            columns, rows, ["", "", *[unit.label] * 3, "%", "%"], sheet=f"Coverage {name}".strip()
        )
        spans = []
        for method, label in _METHODS.items():
            if found := [100 * r.coverage for r in own if r.method == method and not r.link]:
                spans.append(f"{label} {min(found):.1f} to {max(found):.1f} %")
        if spans:
            yield Paragraph(
                f"Coverage{', links aside' * any(r.link for r in own)}: {'; '.join(spans)}.",
                "summary",
            )
    yield from finding_blocks(result.findings)


def simulation_flat(result: Simulation) -> Table:
    unit = result.comparison.display
    rows: list[list[Cell]] = [
        [
            r.measurand,
            r.lab,
            r.method,
            *(general(x, 3, unit.scale) for x in (r.bias, r.sd, r.mean_U)),
            general(r.coverage),
            general(r.standard_error),
        ]
        for r in result.rows
    ]
    columns = ["measurand", "lab", "method", "bias", "sd", "mean U", "coverage", "standard error"]
    return Table(columns, rows, ["", "", "", *[unit.label] * 3, "", ""])


def simulation_figures(result: Simulation) -> dict[str, Figure]:
    return {
        name: comparison_plots.coverage(rows, _METHODS)
        for name, rows in _by_measurand(result).items()
    }


def convergence(result: Convergence) -> Iterator[Block]:
    yield Paragraph(
        f"Errors in % of the first-order u, as root mean squares over {result.repeats} runs. The "
        "distance from "
        "first order levels off where the model is not linear; the scatter between runs keeps "
        "falling, and should match the standard error that the runs claim."
    )
    rows: list[list[Cell]] = [
        [
            s.sampling,
            Number(s.trials, str(s.trials)),
            general(s.seconds, 2),
            *(
                general(x, 2, 100)
                for x in (
                    s.error_u,
                    s.scatter_u,
                    s.claimed_u,
                    s.error_ends,
                    s.scatter_ends,
                    s.claimed_ends,
                )
            ),
        ]
        for s in result.steps
    ]
    columns = ["Sampling", "Trials", "Time", *["Distance", "Scatter", "Claimed"] * 2]
    yield Table(columns, rows, ["", "", "s", *["u"] * 3, *["ends"] * 3], sheet="Convergence")


def convergence_flat(result: Convergence) -> Table:
    rows: list[list[Cell]] = [[s.sampling, *map(general, astuple(s)[1:])] for s in result.steps]
    return Table([field.name for field in fields(Step)], rows)


def convergence_figures(result: Convergence) -> dict[str, Figure]:
    return {against: budget_plots.convergence(result, against) for against in ("trials", "seconds")}


def audit(result: Audit) -> Iterator[Block]:
    yield from reading_blocks(result.files)
    yield from finding_blocks(result.findings)
    warnings = sum(finding.severity == "warning" for finding in result.findings)
    notes = len(result.findings) - warnings
    yield Paragraph(
        (
            f"{count(len(result.files), 'input')} read: {count(warnings, 'warning')}, "
            f"{count(notes, 'note')}."
        ),
        "summary",
    )
