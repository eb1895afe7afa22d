"""The derivatives of scalars that come from arrays, in the form that those of any scalar have.

A mean of a million readings has a million sources. Where an output has many from one block, one
input stands for all of them, so that its budget, u and dof are those of a few inputs.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from gumlink.core.arrays.jacobian import Jacobian
from gumlink.core.arrays.nodes import ArrayNode, element, evaluated, gathered
from gumlink.core.arrays.parts import pruned
from gumlink.core.arrays.steps import Index, Product, compressed
from gumlink.core.arrays.terms import in_chunks
from gumlink.core.derivatives import Derivatives
from gumlink.core.distributions import Array
from gumlink.core.graph import Node
from gumlink.core.source import new_identity

LISTED = 20  # elements of one block that a budget lists one by one
Entries = list[tuple[Node, float]]


def entries(jacobian: Jacobian, size: int, *, exact: bool = False) -> Iterator[Entries]:
    """For each element, its inputs with its derivatives by them.

    What stands for many is a new source of their u and dof or, if `exact`, their weighted sum.
    """
    for _, chunk in in_chunks(jacobian.terms, size, jacobian.width):
        chunk.sort_indices()
        for start, stop in zip(chunk.indptr, chunk.indptr[1:], strict=False):
            columns, slopes = chunk.indices[start:stop].astype(np.intp), chunk.data[start:stop]
            yield list(_row(jacobian, columns, slopes, exact))


def _row(
    jacobian: Jacobian, columns: Index, slopes: Array, exact: bool
) -> Iterator[tuple[Node, float]]:
    ends = np.searchsorted(columns, [0, *jacobian.starts])
    for part in np.flatnonzero(np.diff(ends)).tolist():
        own = slice(ends[part], ends[part + 1])
        if part == 0 or own.stop - own.start <= LISTED:
            inputs = map(jacobian.input, columns[own].tolist())
            yield from zip(inputs, slopes[own].tolist(), strict=True)
            continue
        u = jacobian.u[columns[own]]
        acting = np.where(u > 0, slopes[own], 0.0)
        block, places = jacobian.blocks[part - 1], columns[own] - jacobian.starts[part - 1]
        if not np.all(np.isfinite(acting)):
            yield element(block, int(places[np.argmin(np.isfinite(acting))])), math.nan
        else:
            yield _sum_of(block, places, acting) if exact else _like(block, acting * u), 1.0


def _name(block: ArrayNode, count: int) -> str:
    return f"{block.data.block.template.label} ({count} elements)"


def _like(block: ArrayNode, components: Array) -> Node:
    """Welch-Satterthwaite may be applied in stages, so this source acts as all of them do."""
    template, largest = block.data.block.template, float(np.max(np.abs(components)))
    squares = np.square(components / largest) if largest else np.ones(1)
    u = largest * math.sqrt(squares.sum())
    dof = template.dof * float(squares.sum() ** 2 / np.square(squares).sum())
    name = _name(block, len(components))
    return Node("source", 0.0, (), replace(template, name=name, u=u, dof=dof, id=new_identity()))


def _sum_of(block: ArrayNode, places: Index, slopes: Array) -> Node:
    matrix = compressed(slopes, places, np.array([0, len(places)]), block.size)
    total = element(evaluated(Product(matrix), block), 0)
    return Node("sum", 0.0, (total,), (-total.value, (1.0,)), _name(block, len(places)))


def derivatives(jacobian: Jacobian, size: int, *, exact: bool = False) -> Derivatives:
    columns = {node: i for i, node in enumerate(jacobian.inputs)}
    rows = [
        {columns.setdefault(node, len(columns)): slope for node, slope in row}
        for row in entries(jacobian, size, exact=exact)
    ]
    return Derivatives(list(columns), rows, bool(np.any(jacobian.suspicion())), [math.inf] * size)


def down_to(outputs: Sequence[Node], stop: Collection[Node]) -> Derivatives:
    """Derivatives with respect to the sources, or to the nodes in `stop` where they come first."""
    array = gathered(outputs)
    made = pruned([array])
    jacobian = Jacobian(cast(ArrayNode, made[array]), {made[node] for node in stop if node in made})
    return derivatives(jacobian, len(outputs), exact=True)
