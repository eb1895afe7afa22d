"""What is said about a simulation of a comparison."""

from __future__ import annotations

from collections.abc import Iterator

from gumlink.comparison.checks.simulation import NOMINAL_COVERAGE, Coverage, Simulation
from gumlink.report.document import (
    Block,
    Cell,
    Figure,
    Heading,
    Paragraph,
    Table,
    finding_blocks,
    fixed,
    general,
    rounder,
)
from gumlink.report.figures import comparison_plots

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
