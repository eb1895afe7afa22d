"""What is said about a decision of conformity, and about global risks."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from gumlink.budget.conformity.decision import Conformity
from gumlink.budget.conformity.risk import Risk
from gumlink.budget.conformity.wording import METHOD_NAMES, chance, span
from gumlink.report import maths
from gumlink.report.document import Block, Cell, Figure, Paragraph, Table, finding_blocks, general
from gumlink.report.figures import conformity_plots
from gumlink.report.maths import joined, rich

_ENDS = ("Lower", "Upper")


def statement(found: Conformity, name: str = "") -> Iterator[Block]:
    """`name` is the result's, if it is to be set as a symbol."""
    verdict, _, rest = found.statement.partition(f"{found.name} = ")
    marks = {"U = ": rich("$U$ = "), "(k = ": rich("($k$ = ")}
    if found.unit:
        marks[f" {found.unit}"] = joined([" ", maths.unit(found.unit)])
    parts = re.split(f"({'|'.join(map(re.escape, marks))})", rest)
    typeset = [marks.get(part) or maths.figures(part) for part in parts]
    yield Paragraph(joined([verdict, name or found.name, " = ", *typeset]), "summary")
    for method, probability in found.probabilities.items():
        if method != found.method:
            yield Paragraph(
                f"By {METHOD_NAMES[method]}, that probability is {chance(probability)}."
            )


def brief(found: Conformity) -> Iterator[Block]:
    yield from statement(found)
    yield from finding_blocks(found.findings)


def table(decisions: Sequence[Conformity]) -> Table:
    columns = ["Output", "Value", "Unit"]
    columns += [f"{end} {kind} limit" for kind in ("tolerance", "acceptance") for end in _ENDS]
    columns += ["Probability of conformity", "Method", "Decision"]
    rows: list[list[Cell]] = [
        [
            found.name,
            general(found.value, 12),
            found.unit,
            *(general(end, 12) for end in (*found.tolerance, *(found.acceptance or (None, None)))),
            general(found.probability, 6),
            METHOD_NAMES[found.method],
            found.decision,
        ]
        for found in decisions
    ]
    return Table(columns, rows, sheet="Conformity").without_empty_columns()


def flat(found: Conformity) -> Table:
    return table([found])


def figures(found: Conformity) -> dict[str, Figure]:
    return {found.name: conformity_plots.conformity(found)}


def risk(found: Risk) -> Iterator[Block]:
    yield Paragraph(f"Tolerance: {span(found.tolerance)}. Accepted: {span(found.acceptance)}.")
    yield risk_flat(found)


def risk_flat(found: Risk) -> Table:
    shares = {
        "In tolerance": found.conforming,
        "Accepted": found.accepted,
        "Out of tolerance, yet accepted (consumer's risk)": found.consumer,
        "In tolerance, yet rejected (producer's risk)": found.producer,
        "Out of tolerance, among the accepted": found.consumer_given_accepted,
    }
    rows: list[list[Cell]] = [[name, general(share, 4, 100)] for name, share in shares.items()]
    return Table(["Items", "Share"], rows, ["", "%"])


def risk_figures(found: Risk) -> dict[str, Figure]:
    return {"risk": conformity_plots.risk(found)}
