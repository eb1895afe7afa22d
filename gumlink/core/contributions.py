"""The uncertainty budget of one quantity: signed contributions and correlation terms."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from gumlink.core.arrays import condensed
from gumlink.core.arrays.linearised import Linearised
from gumlink.core.arrays.nodes import ArrayNode, element
from gumlink.core.covariance import independent_parts
from gumlink.core.derivatives import HoldsArrays, differentiate
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError, choice
from gumlink.core.first_order import FirstOrder, effective_dof
from gumlink.core.graph import Node, walk
from gumlink.core.source import Source, grouped

if TYPE_CHECKING:
    import pandas as pd

GROUPINGS = ("source", "section", "laboratory", "role", "intermediate")
ARRAY_ROWS = 1_000_000  # of the budget of a whole array


@dataclass(frozen=True)
class Contribution:
    """A row of a budget. The rows' `variance` add up to u². A correlation term has only that."""

    name: str
    variance: float
    value: float | None = None
    u: float | None = None
    distribution: str | None = None
    dof: float | None = None
    sensitivity: float | None = None
    contribution: float | None = None
    section: str = ""
    unit: str = ""


def budget(output: Node, by: str | Sequence[Node] = "source") -> list[Contribution]:
    if not isinstance(by, str):
        return _by_intermediate(output, set(by))
    choice(by, GROUPINGS, "grouping")
    if by == "intermediate":
        return _by_intermediate(output, named_below(output))
    first_order = FirstOrder([output])
    row = first_order.sensitivities[0]
    return _of_sources([(node, row.get(j, 0.0)) for j, node in enumerate(first_order.inputs)], by)


def _of_sources(slopes: condensed.Entries, by: str) -> list[Contribution]:
    sources: list[Source] = [node.data for node, _ in slopes]
    components = [c * node.data.u if node.data.u else 0.0 for node, c in slopes]
    if by != "source":
        return _by_origin(sources, components, by)
    rows = [_input_row(node, node.data.u, node.data.dof, c) for node, c in slopes]
    for i, j, variance in _cross_terms(sources, components):
        rows.append(_correlation_row(sources[i].label, sources[j].label, variance))
    return rows


def named_below(output: Node) -> set[Node]:
    """The named intermediate results, apart from names given to the output itself."""
    while output.name:
        output = output.operands[0]
    return {node for node in walk([output]) if node.name}


def _input_row(node: Node, u: float, dof: float, sensitivity: float) -> Contribution:
    contribution = sensitivity * u if u else 0.0
    source: Source | None = node.data if node.op == "source" else None
    return Contribution(
        _label(node),
        contribution * contribution,
        node.value,
        u,
        _shape(source) if source else None,
        dof,
        sensitivity,
        contribution,
        source.origin.section if source else "",
        source.origin.unit if source else "",
    )


def _shape(source: Source) -> str:
    sampled = source.group is not None and source.group.draws is not None
    return "samples" if sampled else source.distribution.name


def _label(node: Node) -> str:
    return str(node.data.label) if node.op == "source" else node.name or "unnamed"


def _correlation_row(a: str, b: str, variance: float) -> Contribution:
    return Contribution(f"correlation of {a} and {b}", variance)


def _cross_terms(sources: list[Source], components: list[float]) -> list[tuple[int, int, float]]:
    return [
        (i, j, 2 * float(r) * components[i] * components[j])
        for group, positions in grouped(sources)
        for n, i in enumerate(positions)
        for j in positions[n + 1 :]
        if (r := group.correlation[sources[i].index, sources[j].index])
    ]


def _by_origin(sources: list[Source], components: list[float], by: str) -> list[Contribution]:
    labels = [getattr(source.origin, by) or f"(no {by})" for source in sources]
    members: dict[str, list[tuple[Source, float]]] = {}
    for label, source, component in zip(labels, sources, components, strict=True):
        members.setdefault(label, []).append((source, component))
    rows = []
    for label, own in members.items():
        parts = independent_parts(own)
        u = math.hypot(*(part for part, _ in parts))
        rows.append(Contribution(label, u * u, dof=effective_dof(parts), contribution=u))
    between: dict[tuple[str, ...], float] = {}
    for i, j, variance in _cross_terms(sources, components):
        if labels[i] != labels[j]:
            pair = tuple(sorted((labels[i], labels[j])))
            between[pair] = between.get(pair, 0.0) + variance
    return rows + [_correlation_row(a, b, variance) for (a, b), variance in between.items()]


def _by_intermediate(output: Node, stop: set[Node]) -> list[Contribution]:
    if not stop <= walk([output]).keys():
        raise GumlinkError("a quantity to group by is not part of this result's equation")
    try:
        found = differentiate([output], stop)
    except HoldsArrays:
        found = condensed.down_to([output], stop)
    inputs = FirstOrder(found.inputs)
    slopes = np.array([found.rows[0].get(j, 0.0) for j in range(len(found.inputs))])
    rows = [
        _input_row(node, inputs.u(j), inputs.dof(j), float(slopes[j]))
        for j, node in enumerate(found.inputs)
    ]
    covariance = inputs.covariance()
    for i, j in np.argwhere(np.triu(covariance, 1)):
        variance = float(2 * slopes[i] * slopes[j] * covariance[i, j])
        rows.append(_correlation_row(rows[i].name, rows[j].name, variance))
    return rows


def frame(rows: Sequence[Contribution]) -> pd.DataFrame:
    import pandas as pd

    columns = [f.name for f in fields(Contribution) if f.name != "variance"]
    table = pd.DataFrame([vars(row) for row in rows], columns=[*columns, "variance"])
    table["share"] = _shares(rows)
    return table


def _shares(rows: Sequence[Contribution]) -> Array:
    total = math.fsum(row.variance for row in rows)
    return np.array([row.variance / total if total > 0 else 0.0 for row in rows])


def frame_of_array(
    array: ArrayNode, shape: tuple[int, ...], by: str | Sequence[Node]
) -> pd.DataFrame:
    """The budgets of all the elements, one after the other."""
    if isinstance(by, str) and by != "intermediate":
        choice(by, GROUPINGS, "grouping")
        slopes = condensed.entries(Linearised(array).jacobian, array.size)
        budgets = (_of_sources(row, by) for row in slopes)
    else:
        budgets = (budget(element(array, i), by) for i in range(array.size))
    rows: list[Contribution] = []
    places: list[object] = []
    shares: list[float] = []
    for place, own in zip(np.ndindex(shape), budgets, strict=True):
        rows += own
        places += [place if len(shape) > 1 else place[0]] * len(own)
        shares += _shares(own).tolist()
        if len(rows) > ARRAY_ROWS:
            raise GumlinkError(
                f"the budget of an array has up to {ARRAY_ROWS} rows; take that of a part of it"
            )
    table = frame(rows).assign(share=shares, element=np.fromiter(places, object, len(places)))
    return table[["element", *table.columns[:-1]]].infer_objects()
