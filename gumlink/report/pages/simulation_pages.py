"""What is said about a simulation of a comparison."""

from __future__ import annotations

import math
from collections.abc import Iterator

from gumlink.comparison.checks.simulation import Coverage, Simulation
from gumlink.core.first_order import coverage_factor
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
from gumlink.report.pages.comparison_summary import used_lines, with_units

_METHODS = {"burns": "Burns", "model": "Model", "least-squares": "Least squares"}


def _by_measurand(result: Simulation) -> dict[str, list[Coverage]]:
    rows: dict[str, list[Coverage]] = {}
    for row in result.rows:
        rows.setdefault(row.measurand, []).append(row)
    return rows


def _taken_as_known(result: Simulation) -> str:
    comparison = result.comparison
    text = "Budgets, reported u and stabilities are taken as known, so dof do not change k"
    if comparison.method.reference_value == "hierarchical-bayes":
        text = "The truth has the real comparison's τ, and each replicate its own posterior"
    text += "; each slope is drawn with its u" * (comparison.method.drift == "linear")
    text += "; the parent is drawn too, but keeps its weights" * (comparison.parent is not None)
    return f"{text}."


def simulation(result: Simulation) -> Iterator[Block]:
    k = coverage_factor(math.inf, result.nominal)
    yield Paragraph(
        f"{result.replicates} simulated comparisons, seed {result.seed}. D ± U should cover the "
        f"truth {100 * result.nominal:.4g} % of the time, and the mean U should be "
        f"{'twice' if math.isclose(k, 2) else f'{k:.3g} times'} the actual sd of D. "
        + _taken_as_known(result)
    )
    yield from used_lines(result.used)
    for name, own in _by_measurand(result).items():
        unit = result.comparison.display_of(name)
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
    unit = result.comparison.display_of
    rows: list[list[Cell]] = [
        [
            r.measurand,
            r.lab,
            r.method,
            *(general(x, 3, unit(r.measurand).scale) for x in (r.bias, r.sd, r.mean_U)),
            general(r.coverage),
            general(r.standard_error),
        ]
        for r in result.rows
    ]
    columns = ["measurand", "lab", "method", "bias", "sd", "mean U", "coverage", "standard error"]
    return with_units(columns, rows, range(3, 6), result.comparison)


def simulation_figures(result: Simulation) -> dict[str, Figure]:
    return {
        name: comparison_plots.coverage(rows, _METHODS, result.nominal)
        for name, rows in _by_measurand(result).items()
    }
