"""What is said about a convergence study and an audit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, fields

from gumlink.budget.convergence import Convergence, Step
from gumlink.files.check import Audit
from gumlink.report.document import (
    Block,
    Cell,
    Figure,
    Paragraph,
    Table,
    count,
    finding_blocks,
    general,
    reading_blocks,
    whole,
)
from gumlink.report.figures import budget_plots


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
            whole(s.trials),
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
