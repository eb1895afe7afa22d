"""The derivatives of an array with respect to all its inputs, by one pass over its expression."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Collection
from dataclasses import dataclass
from typing import cast

import numpy as np

from gumlink.core.arrays.nodes import ArrayNode, element
from gumlink.core.arrays.norms import norms
from gumlink.core.arrays.slopes import SLOPES
from gumlink.core.arrays.steps import Apply, Index, Inputs, Map, Pack, Product, Sum, Take
from gumlink.core.arrays.terms import ONE, Term, Terms, added, combined, taken
from gumlink.core.covariance import Sparse
from gumlink.core.derivatives import differentiate
from gumlink.core.distributions import Array
from gumlink.core.functions import PIECEWISE
from gumlink.core.graph import Node, walk

_NEAR = 3.0  # a corner within this many u of the estimate matters
_LARGE, _FEW = 2000, 0.02


@dataclass(frozen=True)
class _Local:
    """The Jacobian of one array. `doubt` is as that of Jacobian."""

    terms: Terms
    doubt: Array | None = None


class Jacobian:
    """The Jacobian of a pruned array, as `terms`.

    Its columns are first the scalar `inputs` (sources, and the nodes in `stop`), then the
    elements of each of the `blocks`. `doubt` is None, or the share of each element's expression
    that is flat or near a corner at the estimates, where first order may mislead.
    """

    @np.errstate(all="ignore")
    def __init__(self, output: ArrayNode, stop: Collection[Node] = ()) -> None:
        order = walk([output], stop)
        self.inputs: list[Node] = []
        self._columns: dict[object, int] = {}
        for node in order:
            if node.op == "source" or node in stop:
                self._add_input(node)
        arrays = [node for node in order if isinstance(node, ArrayNode)]
        self.blocks = [node for node in arrays if isinstance(node.data, Inputs)]
        self.starts = np.cumsum([len(self.inputs), *(b.size for b in self.blocks)]).tolist()
        self._columns.update(zip(self.blocks, self.starts, strict=False))
        self.width: int = self.starts[-1]
        own = np.array([node.data.u if node.op == "source" else 0.0 for node in self.inputs])
        self.u: Array = np.concatenate(
            [own, *(b.data.block.u[b.data.positions] for b in self.blocks)]
        )

        self._stop = {node for node in order if node.op == "element"}.union(stop)
        self._packs: dict[tuple[Node, ...], _Local] = {}
        self._found: dict[Node, _Local] = {}
        for node in arrays:
            self._found[node] = self._local(node) if node.size else _Local([])
            for operand in () if isinstance(node.data, Pack) else node.operands:
                order[operand] -= 1
                if not order[operand]:
                    del self._found[operand]
        self.terms, self.doubt = self._found[output].terms, self._found[output].doubt
        del self._found, self._packs

    def _add_input(self, node: Node) -> None:
        column = self._columns.setdefault(_key(node), len(self.inputs))
        if column == len(self.inputs):
            self.inputs.append(node)
        elif node.data is not self.inputs[column].data:
            node.data.check_same(self.inputs[column].data)

    def input(self, column: int) -> Node:
        """The scalar that a column belongs to."""
        if column < len(self.inputs):
            return self.inputs[column]
        block = bisect_right(self.starts, column) - 1
        return element(self.blocks[block], column - self.starts[block])

    def suspicion(self) -> Array:
        """Above zero for each element whose first order is worth a trial on random inputs.

        A trial of a large expression is slow, and a few doubtful parts in many do not call for it.
        """
        if self.doubt is None:
            return np.zeros(0)
        return np.where(self.doubt > (_FEW if self.width > _LARGE else 0.0), self.doubt, 0.0)

    def _local(self, node: ArrayNode) -> _Local:
        step = node.data
        if isinstance(step, Inputs):
            return _Local([Term(ONE, self._columns[node] + np.arange(node.size))])
        if isinstance(step, Pack):
            if node.operands not in self._packs:
                self._packs[node.operands] = self._packed(node.operands)
            return self._packs[node.operands]
        if isinstance(step, Take):
            return self._taken(node.arrays, step.index)
        if isinstance(step, Sum):
            return self._elementwise(node, step.coefficients, None)
        if isinstance(step, Map):
            slopes = SLOPES[step.function](node.values, *(x.values for x in node.arrays))
            return self._elementwise(node, slopes, self._doubt(node, slopes))
        (operand,) = node.arrays
        if isinstance(step, Product):
            return self._product(step.matrix, self._found[operand])
        assert isinstance(step, Apply)
        local = self._product(step.procedure.jacobian(operand.values), self._found[operand])
        doubt = step.procedure.doubtful(operand.values, _NEAR * self._spread(operand))
        return _Local(local.terms, _greatest([local.doubt, doubt], node.size))

    def _elementwise(self, node: ArrayNode, slopes: tuple[Array, ...], own: Array | None) -> _Local:
        operands = [self._found[operand] for operand in node.operands]
        terms = [t.times(c) for c, x in zip(slopes, operands, strict=True) for t in x.terms]
        doubt = _greatest([own, *(x.doubt for x in operands)], node.size)
        return _Local(added(terms, node.size, self.width), doubt)

    def _doubt(self, node: ArrayNode, slopes: tuple[Array, ...]) -> Array | None:
        function, x = node.data.function, node.arrays
        if function in PIECEWISE:
            distance = np.abs(x[0].values - (x[1].values if len(x) > 1 else 0.0))
            nearness = np.fmax(1 - distance / (_NEAR * sum(map(self._spread, x))), 0.0)
            return nearness if nearness.any() else None
        if function == "multiply":
            flat = node.values == 0
        else:
            least = 0.0 if function == "divide" else 1e-12 * np.abs(node.values)
            flat = np.zeros(node.size, dtype=bool)
            for slope, operand in zip(slopes, x, strict=True):
                if self._found[operand].terms:
                    flat |= np.abs(slope) <= least
        return flat.astype(float) if flat.any() else None

    def _spread(self, node: ArrayNode) -> Array:
        """About the u of each element: correlations between sources are left out."""
        return norms(self._found[node].terms, node.size, self.u, 2)

    def _taken(self, arrays: tuple[ArrayNode, ...], index: Index) -> _Local:
        operands = [self._found[array] for array in arrays]
        terms = taken([x.terms for x in operands], [array.size for array in arrays], index)
        if all(x.doubt is None for x in operands):
            return _Local(terms)
        doubts = [
            np.zeros(array.size) if x.doubt is None else x.doubt
            for array, x in zip(arrays, operands, strict=True)
        ]
        return _Local(terms, np.concatenate(doubts)[index])

    def _product(self, matrix: Sparse, operand: _Local) -> _Local:
        columns, starts = np.asarray(matrix.indices, np.intp), np.asarray(matrix.indptr, np.intp)
        return self._combined(matrix.data, columns, starts, operand)

    def _combined(self, data: Array, columns: Index, starts: Index, operand: _Local) -> _Local:
        terms = combined(data, columns, starts, operand.terms, self.width)
        if operand.doubt is None:
            return _Local(terms)
        lengths = np.diff(starts)
        rows = np.repeat(np.arange(len(lengths)), lengths)
        total = np.bincount(rows, operand.doubt[columns], len(lengths))
        return _Local(terms, total / np.maximum(lengths, 1))

    def _packed(self, scalars: tuple[Node, ...]) -> _Local:
        """Scalars are differentiated as ever, down to sources and to elements of arrays."""
        found = differentiate(scalars, self._stop)
        known = np.array([_key(node) in self._columns for node in found.inputs], dtype=bool)
        plain = [node for node, flag in zip(found.inputs, known, strict=True) if flag]
        elements = [node for node, flag in zip(found.inputs, known, strict=True) if not flag]
        columns = np.array([self._columns[_key(node)] for node in plain], np.intp)
        operands = [(known, _Local([Term(ONE, columns)]))] if plain else []
        if elements:
            arrays = tuple(dict.fromkeys(cast(ArrayNode, node.operands[0]) for node in elements))
            offsets = dict(zip(arrays, np.cumsum([0, *(a.size for a in arrays)]), strict=False))
            index = np.array([offsets[cast(ArrayNode, n.operands[0])] + n.data for n in elements])
            operands.append((~known, self._taken(arrays, index)))

        read = np.array([j for row in found.rows for j in row], np.intp)
        slopes = np.array([c for row in found.rows for c in row.values()], dtype=float)
        ends = np.cumsum([0, *map(len, found.rows)])
        parts = []
        for own, operand in operands:
            kept = own[read]
            starts = np.concatenate([[0], np.cumsum(kept)])[ends]
            parts.append(
                self._combined(slopes[kept], (np.cumsum(own) - 1)[read[kept]], starts, operand)
            )
        doubts = [ONE if found.stationary else None, *(part.doubt for part in parts)]
        return _Local([t for part in parts for t in part.terms], _greatest(doubts, len(scalars)))


def _key(node: Node) -> object:
    return node.data.id if node.op == "source" else node


def _greatest(doubts: list[Array | None], size: int) -> Array | None:
    present = [np.broadcast_to(doubt, size) for doubt in doubts if doubt is not None]
    return np.max(present, axis=0) if present else None
